"""Deciding which units of a plan the operator lays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from bondwork.devices.masonry.block import Block
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.bricklayers import Bricklayer, size_of
from bondwork.missions.library.masonry.planning.courses import CRUMB_MM
from bondwork.missions.library.masonry.planning.neighbours import THINNEST_JOINT, Neighbours
from bondwork.skills.masonry.grip import BEAM_RADIUS
from bondwork.skills.masonry.lay import side_looks

# A unit that clashes is shortened in steps of this.
TRIM_MM = 5.0


def share_out(
    blocks: Sequence[Block],
    bricklayer: Bricklayer | None,
    progress: Callable[[str, int, int], None],
) -> list[Block]:
    """The same units, with those that are too small or have no sound bed made pieces.

    With no bricklayer, sizes are not looked at.
    """
    neighbours = Neighbours(_untangled(blocks, progress))
    shared = []
    for index, block in enumerate(neighbours.blocks):
        if index % 500 == 0:
            progress("Sharing out", index, len(blocks))
        misfit = bricklayer and not block.by_hand and bricklayer.misfit(size_of(block))
        under = neighbours.under(index)
        sound = neighbours.stands(index, under)
        if sound and under and not block.by_hand:
            sound = _shows_its_bed(block, [neighbours.boxes[other] for other in under])
        shared.append(block if sound and not misfit else replace(block, kind="piece"))
    return shared


def _shows_its_bed(block: Block, carriers: Sequence[Box]) -> bool:
    """Whether a look down at its middle, or at both sides of that, finds what carries it."""
    spots = (block.top.shifted(along) for along in (0.0, *side_looks(block)))
    middle, *sides = (
        any(box.distance_in_plan(at.x, at.y) < BEAM_RADIUS / 2 for box in carriers) for at in spots
    )
    return middle or all(sides)


def _untangled(blocks: Sequence[Block], progress: Callable[[str, int, int], None]) -> list[Block]:
    """Where walls meet in a way that the bond did not foresee, the smaller unit is cut back."""
    neighbours = Neighbours(blocks)
    kept = dict(enumerate(blocks))
    for index in range(len(blocks)):
        if index % 500 == 0:
            progress("Checking joints", index, len(blocks))
        for other in neighbours.clashes(index):
            if index in kept and other in kept:
                small, large = sorted((index, other), key=lambda at: _rank(kept[at]))
                if cut := _cut_back(kept[small], kept[large]):
                    kept[small] = cut
                else:
                    del kept[small]
    return list(kept.values())


def _rank(block: Block) -> tuple[bool, float]:
    return block.kind == "lintel", block.length * block.width * block.height


def _cut_back(block: Block, other: Block) -> Block | None:
    solid = other.box
    if not block.box.strikes(solid, THINNEST_JOINT):
        return block
    for step in range(1, int((block.length - CRUMB_MM) / TRIM_MM) + 1):
        less = step * TRIM_MM
        cuts = [
            replace(block, z=block.z + way * less / 2, height=block.height - less)
            for way in (-1, 1)
        ]
        for way in (1, -1):
            x, y, *_ = block.top.shifted(way * less / 2)
            cuts.append(replace(block, x=x, y=y, length=block.length - less))
        for cut in cuts:
            if cut.height >= CRUMB_MM and not cut.box.strikes(solid, THINNEST_JOINT + 1):
                return cut
    return None
