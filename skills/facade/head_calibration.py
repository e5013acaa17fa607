"""Calibrating the gantry, the joint sensor and the cutter on the reference board.

The board has a machined rectangle of grooves, and room inside it for one test cut.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.facade.layout import Calibration, ReferenceBoard
from bondwork.devices.facade.wheels import Wheels
from bondwork.devices.pose import Pose
from bondwork.skills.facade.machine import Head
from bondwork.skills.journal import Journal
from bondwork.skills.motion.moves import move_to, queue_line
from bondwork.skills.search.probing import find_edge
from bondwork.skills.skill import Watch, skill

FAILED = "head_calibration_failed"
# The journal's notes: whether the board may be on the frame, and how often the head was calibrated.
BOARD, ROUNDS = "board fitted", "head calibrations"
SAMPLES = 16
# A run-up that takes up any slack, and the step to each side that shows the sensor's gain.
RUN_UP_MM, STEP_MM = 3.0, 6.0
# Readings of one place scatter less than this, and two ways to one figure agree to it.
SCATTER_MM, AGREE_MM = 0.35, 0.35
# No part that is properly fitted is further than this from where it was drawn.
MOST_MM = 7.0
TEST_CUT_MM = 40.0


@dataclass(frozen=True)
class Look:
    """The mean of the sensor's raw readings at one place."""

    offset: float
    depth: float
    range: float


@skill
def is_board_fitted(journal: Journal) -> bool:
    """Whether the reference board may still be on the frame."""
    return bool(journal.recall(BOARD))


@skill
def note_board(
    journal: Journal, *, fitted: Annotated[bool, "False once it is seen gone"] = True
) -> None:
    """Keep in the journal whether the reference board may be on the frame."""
    journal.note(BOARD, fitted)


@skill(fails=("board_still_there",))
async def check_board_gone(head: Head, wheels: Watch[Wheels]) -> None:
    """Fail unless the joint sensor sees past the pads to the wall, as it cannot with a board on."""
    await wheels.refresh()
    beyond = await head.stand_off()
    if wheels.out and beyond < wheels.settings.stroke / 2:
        raise Failure("board_still_there", "the reference board is still on the frame")


@skill(fails=(FAILED,))
async def calibrate_gantry(head: Head, board: ReferenceBoard, journal: Journal) -> None:
    """Find the gantry's scale, squareness and backlash from the board's rectangle."""
    x, y, clear = board.width / 2, board.height / 2, head.raking.clear
    # Two places on each groove, by the axis that runs across it, its side, and the end.
    seen, slack = np.zeros((2, 2, 2)), np.zeros((2, 2, 2))
    for axis, side, end in np.ndindex(2, 2, 2):
        across, along = 2 * side - 1, 0.8 * (2 * end - 1)
        # Both headings have the axis's own direction to their left.
        pose = (
            Pose(along * x, across * y, clear) if axis else Pose(across * x, along * y, clear, -90)
        )
        pose = pose.shifted(across=(await _look(head, pose, 3)).offset)
        rising, falling = [(await _look(head, pose, way=way)).offset for way in (1, -1)]
        seen[axis, side, end] = pose[axis] + (rising + falling) / 2
        slack[axis, side, end] = rising - falling
    lowered = [
        (await _look(head, pose.raised(RUN_UP_MM), way=way, upward=True)).range for way in (-1, 1)
    ]
    spans = seen[:, 1] - seen[:, 0]
    slopes = (seen[..., 1] - seen[..., 0]) / (1.6 * np.array([[y], [x]]))
    left = max(np.ptp(spans, axis=1).max(), np.ptp(slack, axis=(1, 2)).max()) / 2
    scales = np.array([board.width, board.height]) / spans.mean(1)
    if left > AGREE_MM or np.abs(scales - 1).max() > 0.01:
        raise Failure(FAILED, "the board's grooves do not make the rectangle that the cell gives")
    former, count = head.gantry.settings.corrections, len(head.gantry.axes)
    scale, backlash = np.ones(count) * (former.scale or 1), np.zeros(count) + (former.backlash or 0)
    scale[:2] *= scales
    backlash[:3] += (*slack.mean((1, 2)), lowered[0] - lowered[1])
    square = np.zeros(3) + (former.square_deg or 0)
    square[0] -= math.degrees(slopes.mean(1).sum())
    found = {"scale": scale, "backlash": backlash.clip(0).round(2), "square_deg": square.round(3)}
    journal.calibrate(f"devices.{head.gantry.name}.corrections", found, left=f"{left:.2f} mm")


@skill(fails=(FAILED, "wheels_not_out"))
async def calibrate_head(
    head: Head, wheels: Watch[Wheels], board: ReferenceBoard, journal: Journal
) -> None:
    """Make a test cut in the board, and find where the sensor and the cutter truly are."""
    await wheels.refresh()
    if not wheels.out:
        raise Failure("wheels_not_out", "the board fits only while the frame is on its wheels")
    clear = head.raking.clear
    groove = Pose(0.0, board.height / 2, clear)
    ahead, behind = await _both_ways(head, groove)
    centred = groove.shifted(across=ahead.offset)
    right, left = [await _look(head, centred.shifted(across=by)) for by in (-STEP_MM, STEP_MM)]
    gain = (right.offset - left.offset) / (2 * STEP_MM)
    if not 0.9 < gain < 1.1:
        raise Failure(FAILED, f"the joint sensor moves {gain:.2f} mm for each that the gantry does")
    sensor_across = -(ahead.offset + behind.offset) / 2 / gain
    sensor_depth = ahead.depth - gain * board.groove_depth

    middle = Pose(0.0, 0.0, clear)
    await _test_cut(head, middle, board.thickness / 2)
    cut, turned = await _both_ways(head, middle)
    ways = (sensor_across + cut.offset / gain, -sensor_across - turned.offset / gain)
    ends = [await _middle_of_cut(head, middle.shifted(across=ways[0]), yaw) for yaw in (0, 180)]
    again = await _look(head, groove)
    miss = max(abs(ways[0] - ways[1]), *(abs(a - b) for a, b in _pairs(ahead, again)))
    found = Calibration(
        cutter_along=fmean(ends),
        cutter_across=fmean(ways),
        cutter_height=board.thickness / 2 - (cut.depth - sensor_depth) / gain,
        sensor_along=(ends[1] - ends[0]) / 2,
        sensor_across=sensor_across,
        sensor_gain=gain,
        sensor_depth=sensor_depth,
        sensor_range=ahead.range - clear,
    )
    if miss > AGREE_MM:
        raise Failure(FAILED, f"two measurements of one groove differ by {miss:.1f} mm")
    if (furthest := max(found, key=lambda each: abs(each[1]))) and abs(furthest[1]) > MOST_MM:
        raise Failure(FAILED, f"{furthest[0]} is {furthest[1]:.1f} mm: check its mounting")
    rounded = {key: round(value, 4 if key == "sensor_gain" else 2) for key, value in found}
    journal.calibrate("calibration", rounded, left=f"{miss:.2f} mm")
    journal.note(ROUNDS, journal.recall(ROUNDS, 0) + 1)


def _pairs(first: Look, second: Look) -> list[tuple[float, float]]:
    return list(zip(vars(first).values(), vars(second).values(), strict=True))


async def _both_ways(head: Head, pose: Pose) -> list[Look]:
    """The sensor's own offset turns round with it, and a groove's does not."""
    return [await _look(head, pose.turned(yaw=yaw)) for yaw in (0.0, 180.0)]


async def _look(
    head: Head, pose: Pose, samples: int = SAMPLES, *, way: int = 0, upward: bool = False
) -> Look:
    """With a `way`, the gantry arrives going to its left or its right, or else up or down."""
    if way:
        back = -way * RUN_UP_MM
        start = pose.raised(back) if upward else pose.shifted(across=back)
        await move_to(head.gantry, head.ringing, to=start)
    await move_to(head.gantry, head.ringing, to=pose)
    sensor, rows = head.joint_sensor, []
    for _ in range(samples):
        if groove := await sensor.groove():
            rows.append((*groove, sensor.values["range"]))
    if len(rows) < 0.75 * samples:
        raise Failure(
            FAILED, f"the sensor sees no groove in the board at {pose.x:.0f};{pose.y:.0f}"
        )
    kept = np.sort(rows, 0)[len(rows) // 8 : len(rows) - len(rows) // 8]
    if samples == SAMPLES and not (np.ptp(kept, 0).all() and kept.std(0).max() < SCATTER_MM):
        raise Failure(FAILED, "the joint sensor's readings are frozen, or scatter too widely")
    return Look(*kept.mean(0).tolist())


async def _test_cut(head: Head, middle: Pose, depth: float) -> None:
    gantry, raking = head.gantry, head.raking
    start, end = (middle.shifted(way * TEST_CUT_MM / 2) for way in (-1, 1))
    await move_to(gantry, head.ringing, to=start)
    await head.grinder.spin_up()
    queue_line(gantry, head.ringing, start._replace(z=-depth), raking.plunge_speed)
    queue_line(gantry, head.ringing, end._replace(z=-depth), raking.feed)
    queue_line(gantry, head.ringing, end)
    await head.while_grinding(gantry.finish(), head.grinder.check)
    head.grinder.stop()


async def _middle_of_cut(head: Head, middle: Pose, yaw: float) -> float:
    """The gantry's x at which the sensor is halfway between the test cut's ends."""
    inside, ends = middle.turned(yaw=yaw), []
    for way in (-1, 1):
        outside = inside.shifted(way * (TEST_CUT_MM / 2 + 3 * MOST_MM))
        probe = head.joint_sensor.groove
        ends.append((await find_edge(head.gantry, head.ringing, probe, inside, outside, 0.1)).x)
    return fmean(ends)
