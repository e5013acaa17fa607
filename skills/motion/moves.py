"""Straight moves and travel, for any arm."""

from __future__ import annotations

import itertools
import math
from typing import Annotated

from bondwork.devices.arm import Arm
from bondwork.devices.axes import Axes, Joints
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.motion.profiles import Ringing, feed_steps, plan_move, quickest
from bondwork.skills.skill import skill

FEED_PERIOD_S = 0.06
# A jointed arm follows a straight line through support points that are this far apart.
SUPPORT_MM = 40.0
STRAIGHT_MM = 0.01
# The journal's note of the joint move that frees the tool from where homing would strike.
WAY_OUT = "way out"
# The journal's note of how many times the axes have been homed.
HOMED = "homed"


@skill
async def home_arm(arm: Axes, journal: Journal) -> None:
    """Home the axes unless they know where they are, after backing out of any tight place."""
    if way_out := journal.recall(WAY_OUT):
        await arm.move_by(tuple(way_out))
        journal.note(WAY_OUT, None)
    if arm.state != "idle":
        journal.note(HOMED, (journal.recall(HOMED) or 0) + 1)
        await arm.home()


@skill
async def move_to(
    arm: Arm,
    ringing: Ringing,
    *,
    to: Pose,
    speed: Annotated[float, "Millimetres a second; by default the arm's most"] = math.inf,
) -> None:
    """Move the tool in a straight line, no faster than `speed`, and wait until it is still."""
    await come_to_rest(arm, queue_line(arm, ringing, to, speed))


@skill
async def travel(
    arm: Arm, ringing: Ringing, *, to: Pose, over: Annotated[float, "A height, in millimetres"]
) -> None:
    """Go up, across and down, so that the tool is never lower than `over` while it crosses."""
    start = arm.forward(arm.goal)
    arm.check_reach(arm.inverse(to, arm.goal))
    if (swing := arm.swing_height(start, to)) is not None:
        over = max(over, swing, start.z, to.z)
    queue_line(arm, ringing, start._replace(z=max(start.z, over)))
    settling = queue_line(arm, ringing, to._replace(z=max(to.z, over)), geared=swing is not None)
    queue_line(arm, ringing, to)
    await come_to_rest(arm, settling)


async def come_to_rest(arm: Arm, settling: float) -> None:
    await arm.finish()
    await arm.clock.sleep(settling)


def queue_line(
    arm: Arm, ringing: Ringing, to: Pose, speed: float = math.inf, *, geared: bool = False
) -> float:
    """Queue a straight move that ends at rest. Returns how long its sway will take to settle.

    A `geared` move is straight in the joints and not for the tool.
    """
    start = arm.forward(arm.goal)
    end = arm.inverse(to, arm.goal)
    arm.check_reach(end)
    to = arm.forward(end)
    length = start.distance(to)
    direct = arm.CARTESIAN or geared or _is_straight(arm, end, start.toward(to, 0.5))
    count = 1 if direct else max(math.ceil(length / SUPPORT_MM), 1)
    points = [arm.goal]
    for index in range(1, count):
        points.append(arm.inverse(start.toward(to, index / count), points[-1]))
        arm.check_reach(points[-1])
    points.append(end)
    rate, acceleration = _path_limits(arm, points)
    if rate == math.inf:
        return 0.0
    rate = min(rate, speed / length) if length else rate
    # Only the level part of a move drives the sway.
    level = math.dist(start[:2], to[:2])
    pieces, settling = [(1.0, rate)], 0.0
    if level * ringing.gain > ringing.settled_mm:
        profile, settling = plan_move(level, rate * level, acceleration * level, ringing)
        # The quickest trapezoid is what the controller makes of a single piece.
        if profile != quickest("trapezoid", level, rate * level, acceleration * level):
            steps = feed_steps(profile, acceleration * level, FEED_PERIOD_S)
            pieces = [(covered / level, pace / level) for covered, pace in steps]
    _queue_pieces(arm, points, pieces)
    return settling


def _is_straight(arm: Arm, end: Joints, middle: Pose) -> bool:
    """Whether a joint move keeps to the line by itself, as one along a slide does."""
    halfway = tuple([(a + b) / 2 for a, b in zip(arm.goal, end, strict=True)])
    return arm.forward(halfway).distance(middle) < STRAIGHT_MM


def _path_limits(arm: Arm, points: list[Joints]) -> tuple[float, float]:
    """The top speed and acceleration along a path, in whole paths a second and a second squared."""
    rate = acceleration = math.inf
    for before, after in itertools.pairwise(points):
        for axis, a, b in zip(arm.axes, before, after, strict=True):
            if (span := abs(b - a) * (len(points) - 1)) > 1e-3:
                rate = min(rate, axis.speed / span)
                acceleration = min(acceleration, axis.acceleration / span)
    return rate, acceleration


def _queue_pieces(arm: Arm, points: list[Joints], pieces: list[tuple[float, float]]) -> None:
    """Queue pieces, each a fraction of the path and a rate, split at the support points."""
    count, reached = len(points) - 1, 0.0
    for end, rate in pieces:
        end = min(end, 1.0)
        while reached < end - 1e-9:
            index = min(int(reached * count + 1e-9), count - 1)
            stop = min(end, (index + 1) / count)
            part = stop * count - index
            ends = zip(points[index], points[index + 1], strict=True)
            arm.queue_move(tuple([a + (b - a) * part for a, b in ends]), (stop - reached) / rate)
            reached = stop
