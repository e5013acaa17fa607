"""Locating the conveyor from its target."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from statistics import fmean

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.masonry.layout import Feed
from bondwork.devices.pose import Pose, wrap
from bondwork.skills.masonry.dropped import note_fixtures
from bondwork.skills.masonry.grip import BEAM_RADIUS, PICKS
from bondwork.skills.masonry.tool import CALIBRATING, Tool
from bondwork.skills.motion.moves import move_to, travel
from bondwork.skills.motion.profiles import RIGID, Array
from bondwork.skills.search.patterns import raster
from bondwork.skills.search.probing import find_edge, search, sweep
from bondwork.skills.skill import skill

PITCH, SCAN_SPEED = 130.0, 800.0
# The target and the belt are within this of their drawn heights.
HEIGHT_MM = 8.0
# The side ranger may be this far along the hand from its drawn place, until that is calibrated.
MOUNT_MM = 4.0
# The raster turns as sharply as it can, and the sway would bias the readings that come next.
SCAN_RINGS_S = 2.0
# How far on each side of a rough edge it is looked for again, and in how many places.
COMB, TEETH = 2.0, 25
# The published conveyor, and how far it goes on past the stop beam.
BELT_LENGTH, BELT_AHEAD = 5000.0, 500.0


@skill(gives="target", fails=("target_not_found",))
async def scan_for_target(tool: Tool, feed: Feed) -> Pose:
    """Raster the target's area with the down ranger, and give the target's rough pose."""
    arm, expected, height = tool.arm, feed.target.pose, _scan_height(tool)
    wrist = expected.raised(height + tool.reach)
    hits: list[tuple[float, float]] = []
    sample = partial(tool.down_ranger.sample, "distance")
    for turn in (90.0, 0.0):
        for start, end in _raster(arm, wrist, turn, feed.search_radius):
            await travel(arm, RIGID, to=start, over=wrist.z)
            readings = await sweep(arm, sample, end, SCAN_SPEED)
            line = [
                pose[:2]
                for pose, reading in readings
                if abs(tool.as_below(reading.value) - height) < HEIGHT_MM
            ]
            hits += line
            # The rest of the area is passed over once the whole target lies behind.
            if not line and target_among(np.array(hits), feed.target_length) is not None:
                break
        if (found := target_among(np.array(hits), feed.target_length)) is not None:
            x, y, yaw = found
            await arm.clock.sleep(0.0 if tool.accelerometer else SCAN_RINGS_S)
            return Pose(x, y, expected.z, expected.yaw + wrap(yaw - expected.yaw, 180))
    raise Failure("target_not_found", "nothing of the target's height and shape is in its area")


@skill(gives="target", fails=("target_not_found",))
async def measure_target(tool: Tool, feed: Feed, *, target: Pose) -> Pose:
    """Refine a rough pose from both faces and both ends, so that the ranger's biases cancel."""
    arm, ringing, hand = tool.arm, tool.ringing, tool.hand
    over = target.z + _scan_height(tool) + tool.reach
    span, beyond = feed.target_length / 2 - 100, feed.target_length / 2 + BEAM_RADIUS + 130
    top = target.z

    def wrist(along: float, turn: float = 0.0) -> Pose:
        beside = top + hand.check_height + tool.reach
        return target.shifted(along)._replace(z=beside).turned(yaw=turn)

    async def is_over_target(place: Pose) -> bool:
        nonlocal top
        await tool.travel(place, over=over)
        if abs((seen := await tool.surface()) - target.z) < HEIGHT_MM:
            top = seen
        return seen > target.z - HEIGHT_MM

    async def face(turn: float, end: int) -> tuple[dict[float, float], Pose]:
        """How far a face is from the line of `target` at two places, and where it ends."""
        start = wrist(-end * span, turn)._replace(z=over)
        # The pod comes down beside the target, and would strike one that has since been moved.
        if not await is_over_target(start):
            if await is_over_target(start.shifted(across=(hand.pod_near + hand.pod_far) / 2)):
                raise Failure("target_not_found", "the target is not where the scan saw it")
            await tool.travel(start, over=over)
        offsets = {}
        for along in (-end * span, end * span):
            await tool.move(wrist(along, turn))
            await tool.still()
            if (found := await tool.beside(8)) is None:
                raise Failure("target_not_found", "the target's side gives no echo")
            offsets[along] = found + tool.calibration.jaws_across
        echo = partial(tool.beside, 1)
        rough = await find_edge(
            arm, ringing, echo, wrist(end * span, turn), wrist(end * beyond, turn), 0.5
        )
        # The beam's edge is not sharp, so count the echoes on a fine comb across it.
        outward = end * math.cos(math.radians(turn))
        comb = [rough.shifted(outward * at) for at in np.linspace(-COMB, COMB, TEETH)]
        heard = [await search(arm, ringing, echo, [place]) is not None for place in comb]
        return offsets, rough.shifted(outward * (2 * fmean(heard) - 1) * COMB * TEETH / (TEETH - 1))

    (right, back_end), (left, front_end) = await face(180.0, -1), await face(0.0, 1)
    await move_to(arm, ringing, to=arm.pose._replace(z=over))
    front, back = ((left[along] - right[along]) / 2 for along in (span, -span))
    skew = math.atan2(front - back, 2 * span)
    width = max(
        (left[along] + right[along] for along in left),
        key=lambda each: abs(each - feed.target_width),
    )
    # The ranger stands off to the side, so a skew moves both edges in, or both out.
    length = back_end.distance(front_end) * math.cos(skew) - 2 * BEAM_RADIUS
    length += 2 * hand.side_ranger_across * math.sin(skew)
    found = tool.calibration
    length += 2 * (found.side_along + found.jaws_along)
    slack = 4.0 + 4 * MOUNT_MM * bool(tool.journal.recall(CALIBRATING))
    if abs(width - feed.target_width) > 2.5 or abs(length - feed.target_length) > slack:
        raise Failure("target_not_found", f"what was found is {length:.1f} by {width:.1f} mm")
    middle = target.local(*back_end.toward(front_end, 0.5)[:3])[0]
    across = (front + back) / 2 + middle * math.tan(skew)
    return target.shifted(middle, across).turned(yaw=math.degrees(skew))


@skill(gives="conveyor", fails=("target_not_found",))
async def find_belt(tool: Tool, feed: Feed, *, target: Pose) -> Pose:
    """Look on each side of the target for the belt, and give the stop beam's pose."""
    for turn in (0.0, 180.0):
        stop = feed.stop_beam(target.turned(yaw=turn))
        # Just past the stop beam the belt is bare even when a block waits.
        look = stop.shifted(100.0, 0.0, tool.hand.survey_height + tool.reach)
        await tool.travel(look, over=target.z + _scan_height(tool) + tool.reach)
        if abs(await tool.surface() - stop.z) < HEIGHT_MM:
            note_fixtures(
                tool.journal,
                (belt_centre(stop), BELT_LENGTH, feed.belt_width),
                (target, feed.target_length, feed.target_width),
            )
            tool.journal.note(PICKS, [0, 0.0])
            return stop
    raise Failure("target_not_found", "there is no belt on either side of the target")


def belt_centre(stop: Pose) -> Pose:
    return stop.shifted(BELT_AHEAD - BELT_LENGTH / 2)


def _scan_height(tool: Tool) -> float:
    return tool.hand.look_height + 10.0


def target_among(hits: Array, length: float) -> tuple[float, float, float] | None:
    """The centre and direction of the hits, if their radii of gyration are the target's."""
    if len(hits) < 12:
        return None
    # A spike that happens to read as the target's height lies alone.
    neighbours = (np.linalg.norm(hits[:, None] - hits, axis=2) < 1.2 * PITCH).sum(axis=1)
    hits = hits[neighbours >= 2]
    if len(hits) < 12:
        return None
    moments, directions = np.linalg.eigh(np.cov(hits.T))
    short, long = np.sqrt(np.maximum(moments, 0.0))
    if short > 45 or not 0.2 * length < long < 0.42 * length:
        return None
    x, y = hits.mean(axis=0)
    return float(x), float(y), math.degrees(math.atan2(directions[1, 1], directions[0, 1]))


def _raster(arm: Arm, centre: Pose, turn: float, radius: float) -> Iterator[tuple[Pose, Pose]]:
    """Lines to and fro across the area, cut short at the ends of the x and y axes."""

    def within_travel(end: Pose) -> Pose:
        x, y = (min(max(end[index], axis.min), axis.max) for index, axis in enumerate(arm.axes[:2]))
        return centre._replace(x=x, y=y)

    for start, end in raster(centre.turned(yaw=turn), PITCH, radius):
        yield within_travel(start), within_travel(end)
