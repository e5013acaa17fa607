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
    best_shipped,
    extent_of,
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
    *("unit.length", "unit.height"),
)
# The keys of these end in the name of a material.
BY_MATERIAL = ("material.", "thickness.")
# If the gripper cannot get at more than this share of the units, the cell is wrong for the job.
OUT_OF_REACH = 0.25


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
    bricklayer, refusal = _suited(masonry.leaves, own)
    height = masonry.leaves[0].unit.height
    # With no gripper to suit, cuts are kept to what a mason would lay.
    shortest = bricklayer.lengths[0] if bricklayer else masonry.leaves[0].unit.length / 3
    lowest = bricklayer.heights[0] if bricklayer else height / 2
    work = SettingOut(masonry, style, shortest, lowest)
    lift = style.lift or (math.inf if refusal else own.highest(height))
    placed = [each for each in work.units(request.progress) if each.patch.top <= lift + 0.01]
    if not placed:
        raise BadWall(0, "it is too small to take a unit" + " under its lift" * bool(style.lift))
    blocks = share_out([as_written(each.block) for each in placed], bricklayer, request.progress)
    tool = bricklayer.hand if bricklayer else None
    ordered = laying_order(blocks, tool, hand_over=True, progress=request.progress)
    before, after = (sum(not block.by_hand for block in each) for each in (blocks, ordered))
    if after < (1 - OUT_OF_REACH) * before:
        refusal = refusal or "the gripper has no room beside the units"
        ordered = laying_order(blocks, None, progress=request.progress)
    blocks = ordered
    top = max(block.top.z for block in blocks) if lift < work.lines[-1] else math.inf
    bodies = masonry.bodies or [Body.of(leaf) for leaf in work.leaves]
    coverage = measure(bodies, blocks, style.joint, top)
    masonry.notes += work.notes
    return Walls(blocks, {each.block.id: each for each in placed}, masonry, coverage, refusal)


def _suited(leaves: Sequence[Leaf], own: Bricklayer) -> tuple[Bricklayer | None, str]:
    """The bricklayer to plan for, if there is one, and why that is not the cell's own."""
    sizes: Counter[tuple[float, float, float]] = Counter()
    for leaf in leaves:
        sizes[leaf.unit.length, leaf.unit.width, leaf.unit.height] += round(leaf.face.area) + 1
    units = [(size, float(amount)) for size, amount in sizes.most_common()]
    extent = extent_of(leaf.line.at(at) for leaf in leaves for at in (leaf.start, leaf.end))
    # Walls that are drawn from the origin overhang a gantry's floor by less than a unit.
    inner = [(low + 250, high - 250) for low, high in extent]
    if own.share_of(units) >= MOST and own.covers(inner):
        return own, ""
    why = "its walls are out of the gantry's reach"
    if own.share_of(units) < MOST:
        why = "a unit " + next(filter(None, (own.misfit(size) for size, _ in units)))
    best = best_shipped(units, inner, mobile=not own.floor)
    if best.share_of(units) < MOST:
        return None, f"{why}. No shipped cell takes such units"
    return best, f"{why}. {would_do(best)}"


def _in_order(blocks: Sequence[Block], bricklayer: Bricklayer) -> list[Block]:
    """In laying order. Failing that, in a mason's order, or just from the lowest up."""
    for hand in (bricklayer.hand, None):
        with contextlib.suppress(Unbuildable):
            return laying_order(blocks, hand)
    return sorted(blocks, key=lambda block: (round(block.box.bottom), block.x, block.y))
