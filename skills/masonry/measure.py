"""Feeding a block, and measuring it as it passes the conveyor's rangers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.conveyor import Conveyor
from bondwork.devices.masonry.layout import Calibration, Feed, Marks
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import Size
from bondwork.skills.skill import Watch, skill

# Readings this near an end may be of the corner.
END_MARGIN = 15.0
# A face that departs from a straight line by more than this, as RMS, is broken or misread.
ROUGH_MM = 0.8
# The top ranger's reading of the bare belt is within this of its drawn height.
BARE_MM = 25.0
# One reference block does not show the side rangers' gain, which may be out by this share.
SIDE_GAIN = 0.012

Reports = Sequence[Mapping[str, float]]


@dataclass(frozen=True)
class Staged:
    """A measured block at the stop beam. `top` is its top centre, in the stop beam's frame."""

    block: str
    serial: int
    size: Size
    top: Pose

    def seen_from(self, conveyor: Pose) -> Pose:
        return conveyor.shifted(*self.top[:3]).turned(yaw=self.top.yaw)


@skill(gives="staged", fails=("no_block", "bad_block"))
async def measure_block(
    conveyor: Conveyor,
    feed: Feed,
    calibration: Calibration,
    marks: Marks,
    *,
    block: Block,
    wait: Annotated[float, "Seconds for the block to reach the stop beam"] = 30.0,
) -> Staged:
    """Order a block, bring it to the stop beam, and measure it on the way."""
    staged = await stage(conveyor, feed, calibration, block, wait)
    within = round(SIDE_GAIN * abs(block.width - marks.reference.width), 1)
    return replace(staged, size=replace(staged.size, within=within))


async def stage(
    conveyor: Conveyor, feed: Feed, calibration: Calibration, block: Block, wait: float = 30.0
) -> Staged:
    reports = await pass_along(conveyor, block, wait)
    size, top = fit_pass(reports, feed, calibration)
    return Staged(block.id, int(reports[-1]["serial"]), size, top)


async def pass_along(conveyor: Conveyor, block: Block, wait: float = 30.0) -> Reports:
    await conveyor.refresh()
    if conveyor.values["loaded"]:
        await conveyor.clear()
    if (reports := await conveyor.feed(block.length, wait)) is None:
        raise Failure("no_block", f"no block came in {wait:g} s")
    return reports


def bare_belt(reports: Reports, feed: Feed) -> float:
    """What the top ranger read before and after the block."""
    bare = [each["top"] for each in reports if abs(each["top"] - feed.top_ranger_height) < BARE_MM]
    if len(bare) < 5:
        raise Failure("bad_block", "the top ranger did not see the bare belt")
    return float(np.median(bare))


@skill(fails=("bad_block",))
def accept_block(
    journal: Journal,
    *,
    block: Block,
    staged: Staged,
    length: Annotated[float, "Millimetres"] = 4.5,
    width: Annotated[float, "Millimetres"] = 2.8,
    height: Annotated[float, "Millimetres"] = 2.6,
) -> None:
    """Fail unless each measured size is within this much of the block's nominal size."""
    limits = {"length": length, "width": width + staged.size.within, "height": height}
    for name, allowed in limits.items():
        measured, nominal = getattr(staged.size, name), getattr(block, name)
        if abs(measured - nominal) > allowed:
            raise Failure("bad_block", f"its {name} is {measured:.1f} mm, not {nominal:g}")
    for name, allowed in limits.items():
        over = getattr(staged.size, name) - getattr(block, name)
        journal.measure(block.id, f"{name} over nominal", over, "mm", -allowed, allowed)


@skill
async def reject_block(conveyor: Conveyor) -> None:
    """Run whatever is on the belt off its end."""
    await conveyor.clear()


@skill
def is_staged(conveyor: Watch[Conveyor], *, block: Block, staged: Staged | None = None) -> bool:
    """Whether the block that was measured for this place still waits at the stop beam."""
    waiting = conveyor.state == "idle" and conveyor.values["at_stop"]
    same = staged and (staged.block, staged.serial) == (block.id, conveyor.values.get("serial"))
    return bool(waiting and same)


def block_length(beam_length: float, width: float, skew: float) -> float:
    """A skewed block breaks the beam for longer than its length. `skew` is in degrees."""
    angle = math.radians(skew)
    return (beam_length - width * abs(math.sin(angle))) / math.cos(angle)


def fit_pass(reports: Reports, feed: Feed, calibration: Calibration) -> tuple[Size, Pose]:
    """A block's size, and its top centre from the stop beam, from the reports of its pass."""
    extent = reports[-1]["beam_length"] - calibration.beam_length
    # The belt is as far off as it ever was, so what has changed is the speed of sound.
    air = bare_belt(reports, feed) / calibration.belt_bare if calibration.belt_bare else 1.0
    travel = np.array([report["travel"] for report in reports])

    def line(ranger: str, station: float) -> tuple[float, float]:
        along = station - (travel - extent / 2)
        ranges = np.array([report[ranger] for report in reports]) / air
        keep = (np.abs(along) < extent / 2 - END_MARGIN) & (ranges > 0)
        if keep.sum() < 5 or np.ptp(along[keep]) < extent / 3:
            raise Failure("bad_block", f"the {ranger} ranger saw too little of it")
        slope, middle = np.polyfit(along[keep], ranges[keep], 1)
        if np.std(ranges[keep] - slope * along[keep]) > ROUGH_MM:
            raise Failure("bad_block", f"its {ranger} face is not flat")
        return float(slope), float(middle)

    left_slope, left = line("left", feed.left_ranger_at + calibration.left_late)
    right_slope, right = line("right", feed.right_ranger_at + calibration.right_late)
    _, top = line("top", feed.top_ranger_at)
    skew = math.atan((right_slope - left_slope) / 2)
    width = (feed.ranger_spacing - left - right) * math.cos(skew) - calibration.belt_width
    width -= calibration.belt_taper * (right - left) / 2
    bare = calibration.belt_bare or feed.top_ranger_height
    height = (bare - top) / calibration.belt_gain - calibration.belt_height
    length = block_length(extent, width, math.degrees(skew))
    along = -extent / 2 - calibration.stop_beam
    across = (right - left) / 2 - calibration.belt_offset
    return Size(length, width, height), Pose(
        along, across, height + calibration.belt_level, math.degrees(skew)
    )
