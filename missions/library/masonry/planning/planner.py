"""`bondwork plan` for walls: from a TOML design, an IFC file or a job, to a job in laying order."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from bondwork.behaviours import InputError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand, Mortar
from bondwork.missions import Plan, Request
from bondwork.missions.authoring.picture import draw_sketches
from bondwork.missions.library.masonry.planning.design import FORMAT, BadWall, Design, Style
from bondwork.missions.library.masonry.planning.drawing import sketch_blocks
from bondwork.missions.library.masonry.planning.gantry_job import (
    lowest_cut,
    order_for_gantry,
    shortest_cut,
)
from bondwork.missions.library.masonry.planning.ifc import read_walls
from bondwork.missions.library.masonry.planning.job_file import job_text, read_blocks
from bondwork.missions.library.masonry.planning.neighbours import (
    WIDEST_JOINT,
    Neighbours,
    Unbuildable,
)
from bondwork.missions.library.masonry.planning.order import laying_order
from bondwork.missions.library.masonry.planning.setting_out import SettingOut

SETTINGS = ("bond", "joint", "bearing", "min_cut", "unit.length", "unit.height")
CUT, LINTEL = "#e39b5b", "#8fa3b5"


def plan_walls(request: Request) -> Plan:
    blocks, notes = blocks_of(request)
    hand = request.config.section(Hand)
    try:
        if request.config.trade == "masonry":
            order_for_gantry(blocks, request.config)
    except Unbuildable as error:
        notes.append(f"This cell cannot build the job, and would refuse it: {error}.")
    try:
        blocks = laying_order(blocks, hand)
    except Unbuildable:
        blocks.sort(key=lambda block: (round(block.box.bottom), block.x, block.y))
    whole = (
        max(each.length for each in blocks if each.kind == "block"),
        max(each.height for each in blocks),
    )
    colours = {
        block.id: LINTEL if block.kind == "lintel" else CUT
        for block in blocks
        if not _is_whole(block, whole)
    }
    litres = mortar_litres(blocks, request.config.section(Mortar).joint)
    summary = [*cut_list(blocks), f"Mortar: {litres:.1f} l in full joints", *notes]
    return Plan(
        job_text(blocks), summary, lambda path: draw_sketches(sketch_blocks(blocks), path, colours)
    )


def blocks_of(request: Request) -> tuple[list[Block], list[str]]:
    """The blocks of a TOML design, an IFC file or a job file, with notes for the reader."""
    hand, toml = request.config.section(Hand), request.toml
    set_out = functools.partial(SettingOut, shortest=shortest_cut(hand), lowest=lowest_cut(hand))
    if request.design.suffix.lower() != ".ifc":
        if request.settings or request.storey or request.walls:
            raise InputError(request.design, None, "--set, --storey and --wall are for IFC files")
        if toml is None:
            return read_blocks(request.design)[0], []
        toml.check_format(FORMAT)
        try:
            work = set_out(toml.read(Design))
            return work.blocks(), list(work.notes)
        except BadWall as error:
            raise toml.error(["walls", error.wall], f"wall {error.wall + 1}: {error}") from None
    style = request.with_settings(Style(), SETTINGS)
    walls, notes = read_walls(request.design, request.storey, request.walls, style.unit)
    while walls:
        try:
            work = set_out(Design(**dict(style), walls=tuple(walls)))
            return work.blocks(), [*notes, *work.notes]
        except BadWall as error:
            notes.append(f'Skipped "{walls.pop(error.wall).name}": {error}.')
    raise InputError(request.design, None, " ".join(["it has no wall that can be laid.", *notes]))


def cut_list(blocks: Sequence[Block]) -> Iterator[str]:
    sizes = Counter(
        (block.kind, *(round(size, 1) for size in (block.width, block.height, block.length)))
        for block in blocks
    )
    kinds = Counter(block.kind for block in blocks)
    courses = len({round(block.z - block.height / 2) for block in blocks})
    lintels = (
        f" and {kinds['lintel']} lintel{'s' * (kinds['lintel'] > 1)}" if kinds["lintel"] else ""
    )
    yield f"{kinds['block']} blocks{lintels} in {courses} courses"
    yield "Cut list (length × width × height):"
    for key in sorted(sizes, key=lambda key: (key[0], *(-float(size) for size in key[1:]))):
        kind, width, height, length = key
        yield f"{sizes[key]:>7} × {kind} {length:g} × {width:g} × {height:g}"


def mortar_litres(blocks: Sequence[Block], joint: float) -> float:
    """A full bed under every block, and every joint between two blocks of a course filled."""
    neighbours = Neighbours(blocks)
    volume = 0.0
    for index, box in enumerate(neighbours.boxes):
        volume += 4 * box.half_length * box.half_width * joint
        for other in neighbours.around(index, WIDEST_JOINT, box.bottom, box.top):
            solid = neighbours.boxes[other]
            along, across = zip(*(box.local(*corner) for corner in solid.corners()), strict=True)
            shared = max(
                min(max(values), half) - max(min(values), -half)
                for values, half in ((along, box.half_length), (across, box.half_width))
            )
            height = min(box.top, solid.top) - max(box.bottom, solid.bottom) + joint
            volume += max(shared, 0.0) * height * max(box.gap_in_plan(solid), 0.0) / 2
    return volume / 1e6


def _is_whole(block: Block, whole: tuple[float, float]) -> bool:
    return block.kind == "block" and math.dist((block.length, block.height), whole) < 0.1
