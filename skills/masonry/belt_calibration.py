"""Calibrating the conveyor, by passing the reference block along it to a calibrated hand."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.conveyor import Conveyor
from bondwork.devices.masonry.layout import Calibration, Feed
from bondwork.devices.pose import Pose
from bondwork.skills.masonry.feeling import feel_ends, feel_side
from bondwork.skills.masonry.grip import Size
from bondwork.skills.masonry.measure import Reports, Staged, bare_belt, fit_pass, pass_along
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.motion.profiles import Array
from bondwork.skills.skill import skill

# An uncalibrated conveyor puts a block within this of its place.
ROUGH_MM = 20.0
# Its measurements of one block scatter by half of this, and those of ordinary blocks by more.
SCATTER_MM = 1.0
# What is usual, as standard deviations: a width's scatter, the difference of the side rangers'
# gains, and how far along the belt their readings are displaced.
READING_MM, TAPER, LATE_MM = 0.25, 0.006, 10.0


@skill(fails=("calibration_failed", "no_block", "bad_block", "block_not_found"))
async def calibrate_conveyor(
    tool: Tool,
    belt: Conveyor,
    feed: Feed,
    *,
    block: Block,
    conveyor: Pose,
    passes: Annotated[int, "Passes of the reference block"] = 12,
) -> None:
    """Find the errors of the belt's rangers and beams, and where it truly stops a block."""
    size, found = Size(block.length, block.width, block.height), tool.calibration
    logs, tops = [], []
    for _ in range(max(passes, 3)):
        logs.append(await pass_along(belt, block))
        top = Staged("", 0, *fit_pass(logs[-1], feed, found)).seen_from(conveyor)
        tops.append(conveyor.local(*(await _feel(tool, size, top))[:3]))
    await belt.clear()
    found = found.model_copy(update={"belt_bare": bare_belt(logs[-1], feed)})
    for _ in range(3):
        found, left = _refined(found, feed, size, logs, tops)
    if left > SCATTER_MM:
        raise Failure("calibration_failed", f"the conveyor's measurements scatter by {left:.1f} mm")
    changed = {key: value for key, value in found if value != getattr(tool.calibration, key)}
    tool.corrected(f"{left:.2f} mm scatter on the conveyor", **changed)


async def _feel(tool: Tool, size: Size, top: Pose) -> Pose:
    hand = tool.hand
    stand_off = hand.probe_stand_off + ROUGH_MM
    await tool.travel(tool.wrist(top, hand.approach_height, 0.0, stand_off), over=tool.arm.pose.z)
    if abs(await tool.surface() - top.z) > ROUGH_MM:
        raise Failure("block_not_found", "the reference block is not at the stop beam")
    await tool.measure_air(top.z)
    top = top._replace(z=await tool.surface(8))
    await tool.move(tool.wrist(top, hand.check_height, 0.0, stand_off))
    await tool.still()
    offset, skew = await feel_side(tool, top, size, stand_off)
    top = top.shifted(0.0, offset).turned(yaw=skew)
    ahead, _ = await feel_ends(tool, top, size, ROUGH_MM)
    await tool.move(tool.arm.pose.raised(hand.approach_height - hand.check_height))
    return top.shifted(ahead)


def _refined(
    found: Calibration,
    feed: Feed,
    size: Size,
    logs: list[Reports],
    tops: list[tuple[float, float, float]],
) -> tuple[Calibration, float]:
    """The calibration less the errors that it leaves, and the worst scatter among those."""
    sizes, seen = zip(*(fit_pass(log, feed, found) for log in logs), strict=True)
    lengths, widths, heights = np.array([(s.length, s.width, s.height) for s in sizes]).T
    along, across, up = (np.array([top[:3] for top in seen]) - tops).T
    # A ranger that is late, or out of its place, misreads a skewed block by its slope times that.
    slopes = np.tan(np.radians([top.yaw for top in seen]))
    offsets = np.array([top.y + found.belt_offset for top in seen])
    width, taper, apart = _fit(widths - size.width, (offsets, TAPER), (slopes, LATE_MM))
    offset, both = _fit(across, (slopes, LATE_MM))
    changes = {
        "beam_length": found.beam_length + lengths.mean() - size.length,
        "belt_width": found.belt_width + width,
        "belt_taper": found.belt_taper + taper,
        "belt_gain": found.belt_gain * heights.mean() / size.height,
        "belt_offset": found.belt_offset + offset,
        "belt_level": found.belt_level - up.mean() + heights.mean() - size.height,
        "stop_beam": found.stop_beam + along.mean() + (lengths.mean() - size.length) / 2,
        "left_late": found.left_late + both + apart / 2,
        "right_late": found.right_late + both - apart / 2,
    }
    scatter = max(each.std() for each in (lengths, widths, heights, along, across))
    return found.model_copy(update={k: float(v) for k, v in changes.items()}), float(scatter)


def _fit(errors: Array, *causes: tuple[Array, float]) -> list[float]:
    """A constant, and a factor for each cause. One that hardly varied keeps to its usual size."""
    columns = np.column_stack([np.ones_like(errors), *(values for values, _ in causes)])
    doubts = np.diag([0.0, *((READING_MM / usual) ** 2 for _, usual in causes)])
    return list(np.linalg.solve(columns.T @ columns + doubts, columns.T @ errors))
