"""Verifying a grip with the laser profiler."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.masonry.gripper import Gauges, Gripper
from bondwork.devices.masonry.layout import Calibration, Hand, Stations
from bondwork.devices.masonry.profiler import Profiler, ProfilerSettings
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import PICKS, Grip, Size, check_grip
from bondwork.skills.motion.moves import move_to, travel
from bondwork.skills.motion.profiles import Array, Ringing
from bondwork.skills.skill import Watch, skill

MEDIAN_OF = 7
# The standard deviation of one scan's offset, from 0.8 mm on each edge.
SCAN_SCATTER = 0.85
# A block that seems out by this many standard deviations is scanned again, up to so many times.
DOUBTED, MORE_SCANS = 2.2, 4
# Thresholds behind the jaws' face: between it and the marks, and between the block and nothing.
MARK_MM, BLOCK_MM = 6.0, 45.0


@skill
async def show_block(
    arm: Arm, profiler: Watch[Profiler] | None, ringing: Ringing, hand: Hand, stations: Stations
) -> None:
    """Lift the held block straight up, and bring it in front of the profiler if there is one."""
    if profiler is None or stations.profiler is None:
        clear = stations.clutter_height + hand.tallest + hand.look_height + hand.reach
        await move_to(arm, ringing, to=arm.pose._replace(z=max(clear, arm.pose.z + 120.0)))
        return
    wrist = stations.profiler.pose.raised(hand.reach)
    await travel(arm, ringing, to=wrist, over=min(arm.pose.z + 120.0, wrist.z))


@skill(gives="grip", fails=("block_dropped", "block_slipped", "grip_unclear", "grip_off_centre"))
async def verify_grip(
    gripper: Watch[Gripper],
    gauges: Gauges,
    profiler: Profiler,
    journal: Journal,
    hand: Hand,
    calibration: Calibration,
    *,
    grip: Grip,
    off_centre: Annotated[float, "Millimetres that the block may be off the jaws' centre"] = 6.0,
) -> Grip:
    """Sweep the laser over the held block, and find where it sits along the jaws."""
    await check_grip(gripper, gauges, calibration, grip)
    seen = [await scan_block(profiler, grip.size) for _ in range(hand.scans)]
    scans = [offset - calibration.profiler for offset, _ in seen]
    length = fmean(each for _, each in seen) - calibration.profiler_length
    picks = journal.recall(PICKS)
    usual, scatter = usual_pick(picks, hand.pick_scatter)
    # One scan cannot tell its own scatter from a block that was moved a little.
    for _ in range(MORE_SCANS if scatter else 0):
        doubt = math.hypot(scatter or 0.0, SCAN_SCATTER / math.sqrt(len(scans)))
        if abs(fmean(scans) - usual) > DOUBTED * doubt:
            scans.append(await scan_offset(profiler, grip.size) - calibration.profiler)
    along = fmean(scans)
    await check_grip(gripper, gauges, calibration, grip)
    if abs(along) > off_centre:
        raise Failure("grip_off_centre", f"the block is {along:.1f} mm off the jaws' centre")
    if journal.current:
        journal.measure(journal.current, "grip off centre", along, "mm", -off_centre, off_centre)
    if picks and abs(along - usual) < 3.0 * SCAN_SCATTER:
        journal.note(PICKS, [picks[0] + 1, round(picks[1] + along, 2)])
    along = usual + weigh_offset(along - usual, scatter, len(scans))
    return replace(grip, along=calibration.jaws_along + along, length=length)


async def scan_offset(profiler: Profiler, size: Size) -> float:
    """How far the laser sees the block's centre ahead of the jaws', before calibration."""
    return (await scan_block(profiler, size))[0]


async def scan_block(profiler: Profiler, size: Size) -> tuple[float, float]:
    """The same, with the block's length."""
    edges = find_edges(np.array(await profiler.sweep()), profiler.settings)
    if len(edges) != 8:
        raise Failure("grip_unclear", f"the laser saw {len(edges)} edges, not 8")
    if abs((length := edges[7] - edges[0]) - size.length) > 6.0 + size.within:
        raise Failure("grip_unclear", f"the laser makes the block {length:.1f} mm long")
    return offset_along_jaws(edges), length


def usual_pick(picks: Sequence[float] | None, scatter: float | None) -> tuple[float, float | None]:
    """Where along the jaws a block is expected, and how far from that it scatters.

    Half of `scatter`'s variance is the error in the conveyor's place, which all its picks share.
    """
    if not picks or scatter is None:
        return 0.0, scatter
    count, total = picks
    half = scatter**2 / 2
    each = half + SCAN_SCATTER**2
    unsure = 1 / (1 / half + count / each)
    return unsure * total / each, math.sqrt(half + unsure)


def weigh_offset(scanned: float, pick_scatter: float | None, scans: int = 1) -> float:
    """The likeliest offset, given that the pick aimed at zero.

    A scan that the two scatters cannot explain means that the block was moved, and stands alone.
    """
    scatter = SCAN_SCATTER / math.sqrt(scans)
    if pick_scatter is None or abs(scanned) > 3.0 * math.hypot(pick_scatter, scatter):
        return scanned
    return scanned * pick_scatter**2 / (pick_scatter**2 + scatter**2)


def find_edges(ranges: Array, settings: ProfilerSettings) -> list[float]:
    """Where a scan meets the block, the jaws and their marks, in millimetres along the axis."""
    if len(ranges) < 2 * MEDIAN_OF:
        return []
    # Undo the laser's slow response, so that an edge is in the same place whatever its height.
    sharp = ranges[:-1] + np.diff(ranges) / settings.response_per_step
    padded = np.pad(sharp, MEDIAN_OF // 2, "edge")
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(padded, MEDIAN_OF), axis=1)
    jaw = np.median(smooth[smooth < np.percentile(smooth, 2) + MARK_MM])
    outer, inner = (np.flatnonzero(np.diff(smooth > jaw + depth)) for depth in (BLOCK_MM, MARK_MM))
    if len(inner) == 8 and (widths := np.diff(inner)).min() <= MEDIAN_OF // 2:
        # Noise has got through the filter: no rim or mark is so narrow.
        inner = np.delete(inner, [widths.argmin(), widths.argmin() + 1])
    edges = [*outer[:1], *inner, *outer[1:]]
    return [float(index + 1.5) * settings.step for index in edges]


def offset_along_jaws(edges: Sequence[float]) -> float:
    """How far the block's centre is ahead of the jaws': half the difference of its overhangs."""
    return ((edges[7] - edges[6]) - (edges[1] - edges[0])) / 2
