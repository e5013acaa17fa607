"""`bondwork plan` for walls: from a TOML design, an IFC file or a job, to a job in laying order."""

from __future__ import annotations

import contextlib
import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bondwork.behaviours import InputError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Mortar
from bondwork.missions import Plan, Request
from bondwork.missions.library.masonry.planning.bricklayers import (
    MOST,
    Bricklayer,
    extent_of,
    shipped_for,
    would_do,
)
from bondwork.missions.library.masonry.planning.coverage import Body, measure
from bondwork.missions.library.masonry.planning.design import FORMAT, BadWall, Design, Style
from bondwork.missions.library.masonry.planning.gantry_job import order_for_gantry
from bondwork.missions.library.masonry.planning.hand_work import share_out
from bondwork.missions.library.masonry.planning.ifc import Masonry, read_masonry
from bondwork.missions.library.masonry.planning.job_file import as_written, job_text, read_blocks
from bondwork.missions.library.masonry.planning.leaves import Leaf, leaves_of
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.masonry.planning.order import laying_order
from bondwork.missions.library.masonry.planning.picture import draw_walls
from bondwork.missions.library.masonry.planning.setting_out import SettingOut
from bondwork.missions.library.masonry.planning.summary import Walls, cut_list, mortar_litres

MODELS = (".ifc", ".ifczip")
SETTINGS = (
    *("bond", "joint", "joint_tolerance", "bearing", "min_cut", "lift"),
    *("unit.length", "unit.width", "unit.height"),
)
# The keys of these end in the name of a material.
BY_MATERIAL = ("material.", "thickness.")
# If the gripper cannot get at more than this share of the units, the cell is wrong for the job.
OUT_OF_REACH = 0.25
NO_ROOM = "the gripper has no room beside the units, as between two leaves"


def plan_walls(request: Request, bricklayer: Bricklayer | None = None) -> Plan:
    """The bricklayer is the cell's gantry, unless another is given."""
    bricklayer = bricklayer or Bricklayer.gantry(request.config)
    walls = walls_of(request, bricklayer)
    if not walls.refusal:
        try:
            if bricklayer.floor:
                walls.blocks = order_for_gantry(walls.blocks, request.config)
            elif not walls.placed:
                bricklayer.check_sizes(walls.blocks)
        except Unbuildable as error:
            walls.refusal = str(error)
    if not walls.placed:
        walls.blocks = _in_order(walls.blocks, bricklayer)
    litres = mortar_litres(walls.blocks, request.config.section(Mortar).joint)
    refusal = f"This cell cannot build the job, and would refuse it: {walls.refusal}"
    summary = [
        *walls.result(),
        *cut_list(walls.blocks),
        f"Mortar: {litres:.1f} l in full joints",
        *walls.notes(),
        *[refusal] * bool(walls.refusal),
    ]
    return walls.plan(job_text(walls.blocks), summary, functools.partial(draw_walls, walls))


# shapely warns of the flat corners that it meets, and copes with, in a ragged outline.
@np.errstate(divide="ignore", invalid="ignore")
def walls_of(request: Request, bricklayer: Bricklayer) -> Walls:
    """The units of a TOML design, an IFC file or a job file."""
    if request.design.suffix.lower() in MODELS:
        settings = request.settings or {}
        named = {key: value for key, value in settings.items() if key.startswith(BY_MATERIAL)}
        rest = {key: value for key, value in settings.items() if key not in named}
        keys = (*SETTINGS, *(f"{prefix}NAME" for prefix in BY_MATERIAL))
        style = replace(request, settings=rest).with_settings(Style(), keys)
        try:
            return _set_out(read_masonry(request, style, named), style, bricklayer, request)
        except BadWall as error:
            raise InputError(request.design, None, str(error)) from None
    if request.settings or request.storey or request.walls:
        raise InputError(request.design, None, "--set, --storey and --wall are for IFC files")
    if (toml := request.toml) is None:
        return Walls(read_blocks(request.design)[0])
    toml.check_format(FORMAT)
    design = toml.read(Design)
    try:
        return _set_out(Masonry(leaves_of(design)), design, bricklayer, request)
    except BadWall as error:
        raise toml.error(["walls", error.wall], f"wall {error.wall + 1}: {error}") from None


def _set_out(masonry: Masonry, style: Style, own: Bricklayer, request: Request) -> Walls:
    """If the cell cannot build the walls, they are planned whole, for a shipped one that can."""
    why, shipped = _suited(masonry.leaves, own)
    bricklayers = shipped if why else [own, *shipped]
    first, height = next(iter(bricklayers), None), masonry.leaves[0].unit.height
    # With no gripper to suit, cuts are kept to what a mason would lay.
    shortest = first.lengths[0] if first else masonry.leaves[0].unit.length / 3
    work = SettingOut(masonry, style, shortest, first.heights[0] if first else height / 2)
    lift = style.lift or (math.inf if why else own.highest(height))
    placed = [each for each in work.units(request.progress) if each.patch.top <= lift + 0.01]
    if not placed:
        raise BadWall(0, "it is too small to take a unit" + " under its lift" * bool(style.lift))
    able, blocks = _first_with_room([as_written(a.block) for a in placed], bricklayers, request)
    refusal = ""
    if able is not own:
        lacking = "has room beside the units" if shipped else "takes such units"
        refusal = f"{why or NO_ROOM}. {would_do(able) if able else f'No shipped cell {lacking}'}"
    top = max(block.top.z for block in blocks) if lift < work.lines[-1] else math.inf
    bodies = masonry.bodies or [Body.of(leaf) for leaf in work.leaves]
    coverage = measure(bodies, blocks, style.joint, top)
    masonry.notes += work.notes
    return Walls(blocks, {each.block.id: each for each in placed}, masonry, coverage, refusal)


def _suited(leaves: Sequence[Leaf], own: Bricklayer) -> tuple[str, list[Bricklayer]]:
    """Why the cell's reach or sizes do not suit the walls, and the shipped cells whose do."""
    sizes: Counter[tuple[float, float, float]] = Counter()
    for leaf in leaves:
        sizes[leaf.unit.length, leaf.unit.width, leaf.unit.height] += round(leaf.face.area) + 1
    units = [(size, float(amount)) for size, amount in sizes.most_common()]
    extent = extent_of(leaf.line.at(at) for leaf in leaves for at in (leaf.start, leaf.end))
    # Walls that are drawn from the origin overhang a gantry's floor by less than a unit.
    inner = [(low + 250, high - 250) for low, high in extent]
    why = "" if own.covers(inner) else "its walls are out of the gantry's reach"
    if own.share_of(units) < MOST:
        why = "a unit " + next(filter(None, (own.misfit(size) for size, _ in units)))
    shipped = shipped_for(units, inner, mobile=not own.floor)
    return why, [each for each in shipped if each.share_of(units) >= MOST]


def _first_with_room(
    blocks: Sequence[Block], bricklayers: Sequence[Bricklayer], request: Request
) -> tuple[Bricklayer | None, list[Block]]:
    """The first whose gripper gets at the units, if any does, and the units in its order."""
    for bricklayer in bricklayers:
        shared = share_out(blocks, bricklayer, request.progress)
        ordered = laying_order(shared, bricklayer.hand, hand_over=True, progress=request.progress)
        before, after = (sum(not block.by_hand for block in each) for each in (shared, ordered))
        if after >= (1 - OUT_OF_REACH) * before:
            return bricklayer, ordered
    shared = share_out(blocks, next(iter(bricklayers), None), request.progress)
    return None, laying_order(shared, None, progress=request.progress)


def _in_order(blocks: Sequence[Block], bricklayer: Bricklayer) -> list[Block]:
    """In laying order. Failing that, in a mason's order, or just from the lowest up."""
    for hand in (bricklayer.hand, None):
        with contextlib.suppress(Unbuildable):
            return laying_order(blocks, hand)
    return sorted(blocks, key=lambda block: (round(block.box.bottom), block.x, block.y))
