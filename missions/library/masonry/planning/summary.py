"""A plan of walls, and what is said about it."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bondwork.devices.masonry.block import Block
from bondwork.missions import Plan
from bondwork.missions.library.masonry.planning.coverage import Coverage
from bondwork.missions.library.masonry.planning.ifc import Masonry
from bondwork.missions.library.masonry.planning.neighbours import WIDEST_JOINT, Neighbours
from bondwork.missions.library.masonry.planning.setting_out import Placed

# A wall is named if less than this share of it is planned.
WHOLE = 0.9
# The cut list's lines are no longer than this.
LINE = 80


@dataclass
class Walls:
    """A design's units. Those of a job file have nothing but `blocks`."""

    blocks: list[Block]
    # Where each is in its leaf, by its id.
    placed: Mapping[str, Placed] = field(default_factory=dict)
    masonry: Masonry = field(default_factory=lambda: Masonry([]))
    coverage: Coverage | None = None
    # Why the cell cannot build them.
    refusal: str = ""

    def cut(self) -> set[str]:
        """The ids of the units that must be sawn. In a job file the commonest size is whole."""
        units = [block for block in self.blocks if block.kind != "lintel"]
        sizes = Counter((block.length, block.height) for block in units)
        commonest = max(sizes, key=lambda size: (sizes[size], size), default=(0.0, 0.0))

        def is_whole(block: Block) -> bool:
            unit = self.placed[block.id].leaf.unit if self.placed else None
            length, height = (unit.length, unit.height) if unit else commonest
            return block.length > length - 0.1 and block.height > height - 0.1

        return {block.id for block in units if not is_whole(block)}

    def result(self) -> Iterator[str]:
        """How the plan compares with the design."""
        if (found := self.coverage) is None:
            return
        yield (
            f"Planned {found.planned / found.masonry:.1%} of {found.masonry:.2f} m³ of masonry. "
            f"{found.outside:.1%} of the plan is outside the walls."
        )
        if found.next_lift:
            top, share = max(each.top.z for each in self.blocks), found.next_lift / found.masonry
            yield f"This lift is {top:.0f} mm high. The {share:.1%} above it is the next lift."
        for name, share in found.walls.items():
            if share < WHOLE:
                rest = "the rest is too short, too low or too thin for another unit"
                yield f'Only {share:.0%} of "{name}" is planned: {rest}.'
        for name, why in self.masonry.skipped:
            yield f'Skipped "{name}": {why}.'

    def notes(self) -> Iterator[str]:
        if self.masonry.materials:
            yield 'Materials (change one with --set "material.NAME=masonry", or =other):'
            yield from (f"  {name}: {how}" for name, how in self.masonry.materials.items())
        if any(self.masonry.offset):
            yield "The model is moved by {:.0f}, {:.0f}, {:.0f} mm.".format(*self.masonry.offset)
        yield from self.masonry.notes
        if self.placed:
            units = sum(block.kind != "lintel" for block in self.blocks)
            yield f"{len(self.cut())} of the {units} units are cut."
        if by_hand := sum(block.by_hand for block in self.blocks):
            share, calls = 1 - by_hand / len(self.blocks), calls_in(self.blocks)
            yield (
                f"The robot lays {share:.1%} of the items. "
                f"The operator sets {by_hand}, in {counted(calls, 'call')}."
            )

    def plan(self, job: str, summary: Sequence[str], draw: Callable[[Path], None]) -> Plan:
        facts: dict[str, object] = {
            "kinds": dict(Counter(block.kind for block in self.blocks)),
            "cut": len(self.cut()),
            "operator_calls": calls_in(self.blocks),
            "materials": self.masonry.materials,
            "refusal": self.refusal or None,
        }
        if found := self.coverage:
            facts |= {
                "masonry_m3": round(found.masonry, 3),
                "planned_fraction": round(found.planned / found.masonry, 4),
                "outside_fraction": round(found.outside, 4),
                "next_lift_fraction": round(found.next_lift / found.masonry, 4),
            }
        masonry = self.masonry
        return Plan(job, summary, draw, len(self.blocks), masonry.offset, masonry.skipped, facts)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def calls_in(blocks: Sequence[Block]) -> int:
    """How often the operator is called to set items, if they are laid in this order."""
    return sum(by_hand for by_hand, _ in itertools.groupby(block.by_hand for block in blocks))


def cut_list(blocks: Sequence[Block]) -> Iterator[str]:
    sizes = Counter(
        (block.kind, *(round(size, 1) for size in (block.width, block.height, block.length)))
        for block in blocks
    )
    kinds = Counter(block.kind for block in blocks)
    *first, last = (counted(kinds[kind], kind) for kind in sorted(kinds))
    # Some units are cut to height, and some courses stand beside others, so a course is counted
    # only if it starts above the top of a unit of the last.
    courses, level = 0, -math.inf
    for box in sorted((each.box for each in blocks if not each.by_hand), key=lambda box: box.top):
        if box.bottom >= level:
            courses, level = courses + 1, box.top
    yield f"{', '.join(first)}{' and ' * bool(first)}{last} in {counted(courses, 'course')}"
    yield "Cut list (width × height: number × length):"
    keys = sorted(sizes, key=lambda key: (key[0], *(-float(size) for size in key[1:])))
    for (kind, width, height), group in itertools.groupby(keys, lambda key: key[:3]):
        lengths = ", ".join(f"{sizes[key]}×{key[3]:g}" for key in group)
        line = f"  {kind} {width:g} × {height:g}: {lengths}"
        yield from textwrap.wrap(line, LINE, subsequent_indent=" " * 6)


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
