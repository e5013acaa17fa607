"""A masonry job for the gantry cell: in order, and within what the cell can handle and reach."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from bondwork.behaviours import InputError
from bondwork.devices import CellConfig
from bondwork.devices.axes import AxesSettings
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand, Stations
from bondwork.devices.masonry.profiler import ProfilerSettings
from bondwork.missions.library.masonry.planning.job_file import read_blocks
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.masonry.planning.order import STAND_OFF, laying_order
from bondwork.skills import Job
from bondwork.skills.masonry.lay import CLEARANCE
from bondwork.skills.masonry.level import LOOK_HEIGHT

RANGER_REACH = 500.0
# Blocks vary by this much, and the jaws and the gauges need the rest.
WIDTH_SPARE, LENGTH_SPARE = 6.0, 6.0


def read_gantry_job(path: Path, config: CellConfig) -> Job:
    blocks, lines = read_blocks(path)
    try:
        return Job(order_for_gantry(blocks, config))
    except Unbuildable as error:
        raise InputError(path, lines[error.block.id], str(error)) from None
    except LookupError as error:
        raise InputError(path, None, f"a masonry job {error.args[0]} in its cell") from None


def order_for_gantry(blocks: Sequence[Block], config: CellConfig) -> list[Block]:
    """Raises `Unbuildable` for the first block that the cell cannot lay."""
    hand, stations = config.section(Hand), config.section(Stations)
    axes = config.settings("gantry", AxesSettings)
    longest = longest_block(config)
    for block in blocks:
        if block.kind == "block":
            check_size(block, hand, longest)
    ordered = laying_order(blocks, hand)
    for block in ordered:
        if block.kind == "block":
            _check_reach(block, hand, axes)
        _check_clear(block, hand, stations)
    return ordered


def longest_block(config: CellConfig) -> float:
    """The profiler must see past both ends."""
    return config.settings("profiler", ProfilerSettings).travel - 40


def shortest_cut(hand: Hand) -> float:
    """Both gauges must rest on a block."""
    return hand.gauge_span + LENGTH_SPARE


def lowest_cut(hand: Hand) -> float:
    """The pod must clear what a block stands on."""
    return hand.pod_depth + 5


def check_size(block: Block, hand: Hand, longest: float) -> None:
    tallest = RANGER_REACH - hand.down_ranger_height - LOOK_HEIGHT - 15
    for name, least, most in (
        ("length", shortest_cut(hand), longest),
        ("width", hand.closed + WIDTH_SPARE, hand.opening - WIDTH_SPARE),
        ("height", lowest_cut(hand), tallest),
    ):
        if not least <= (size := getattr(block, name)) <= most:
            why = f"has a {name} of {size:g} mm, and the gripper takes {least:g} to {most:g}"
            raise Unbuildable(block, why)


def _check_reach(block: Block, hand: Hand, settings: AxesSettings) -> None:
    carried = block.over + CLEARANCE + block.height
    highest = max(carried, block.top.z + LOOK_HEIGHT + 10) + hand.reach
    spare = STAND_OFF + 8
    needed = ((block.x - spare, block.x + spare), (block.y - spare, block.y + spare), (highest,))
    for axis, values in zip(settings.axes, needed, strict=False):
        for value in values:
            if not axis.min <= value <= axis.max:
                limits = f"{axis.min:g} to {axis.max:g}"
                raise Unbuildable(
                    block, f"is out of reach: it needs {axis.name} = {value:.0f}, outside {limits}"
                )


def _check_clear(block: Block, hand: Hand, stations: Stations) -> None:
    box, nozzle, waste = block.box, stations.nozzle, stations.waste
    if stations.clutter and box.gap_in_plan(stations.clutter.box) < hand.pod_far - 50:
        raise Unbuildable(block, "is out of reach: it stands too near the conveyor's area")
    if box.distance_in_plan(waste.x, waste.y) < 2 * hand.pod_far:
        raise Unbuildable(block, "is out of reach: it stands at the waste station")
    # A rolling block swings about the wrist, which itself circles the nozzle.
    swing = 2 * math.hypot(hand.reach + block.height, 250.0)
    if box.top > nozzle.z - swing and box.distance_in_plan(nozzle.x, nozzle.y) < swing:
        raise Unbuildable(block, "is out of reach: it stands where blocks are buttered")
