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
from bondwork.missions.library.masonry.planning.bricklayers import Bricklayer, advice
from bondwork.missions.library.masonry.planning.job_file import read_blocks
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.masonry.planning.order import STAND_OFF, laying_order
from bondwork.skills import Job
from bondwork.skills.masonry.lay import CLEARANCE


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
    Bricklayer.gantry(config).check_sizes(blocks)
    ordered = laying_order(blocks, hand)
    try:
        for block in ordered:
            if not block.by_hand:
                _check_reach(block, hand, axes)
            _check_clear(block, hand, stations)
    except Unbuildable as error:
        why = str(error).removeprefix(f"{error.block} ") + advice(blocks, mobile=True)
        raise Unbuildable(error.block, why) from None
    return ordered


def _check_reach(block: Block, hand: Hand, settings: AxesSettings) -> None:
    carried = block.over + CLEARANCE + block.height
    highest = max(carried, block.top.z + hand.look_height + 10) + hand.reach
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
        where = f"the conveyor's area, at x = {block.x:.0f}, y = {block.y:.0f}"
        raise Unbuildable(block, f"is out of reach: it stands too near {where}")
    if box.distance_in_plan(waste.x, waste.y) < 2 * hand.pod_far:
        raise Unbuildable(block, "is out of reach: it stands at the waste station")
    # A rolling block swings about the wrist, which itself circles the nozzle.
    swing = 2 * math.hypot(hand.reach + block.height, 250.0)
    if box.top > nozzle.z - swing and box.distance_in_plan(nozzle.x, nozzle.y) < swing:
        raise Unbuildable(block, "is out of reach: it stands where blocks are buttered")
