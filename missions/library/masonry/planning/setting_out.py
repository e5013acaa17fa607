"""Setting out a design: every block and lintel of every course."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from bondwork.devices.masonry.block import Block
from bondwork.missions.library.masonry.planning.bonds import (
    Rules,
    clear_of,
    divide,
    pattern_perpends,
)
from bondwork.missions.library.masonry.planning.courses import course_lines, nearest_line
from bondwork.missions.library.masonry.planning.design import BadWall, Design
from bondwork.missions.library.masonry.planning.leaves import Junction, Leaf, Span, leaves_of

MOST_BLOCKS = 1_000_000
LEAST_LAP = 40.0


@dataclass
class Course:
    """One course of one leaf: where its blocks go, its lintels, and the perpends that they fix."""

    solid: list[Span]
    lintels: list[Span] = field(default_factory=list)
    perpends: list[float] = field(default_factory=list)


class SettingOut:
    """Raises `BadWall`. `notes` says where the work departs from the drawing or from the bond."""

    def __init__(self, design: Design, shortest: float, lowest: float) -> None:
        self.design = design
        self.joint = design.joint
        self.shortest = design.min_cut or shortest
        self.leaves, self.junctions = leaves_of(design)
        self.notes: dict[str, None] = {}
        height = self.leaves[0].unit.height
        for leaf in self.leaves:
            if leaf.unit.height != height:
                raise BadWall(leaf.wall, "all the units of a design must be of one height")
            if leaf.unit.length < self.shortest:
                raise BadWall(
                    leaf.wall, f"its unit is shorter than the shortest cut, {self.shortest:g} mm"
                )
        sizes = [
            (each.end - each.start) / each.unit.length * each.height / height
            for each in self.leaves
        ]
        if sum(sizes) > MOST_BLOCKS:
            raise BadWall(
                0, f"the design has more than {MOST_BLOCKS:,} blocks: is it in millimetres?"
            )
        wanted = {level for leaf in self.leaves for level in _levels(leaf)}
        gauge, least = height + self.joint, min(lowest, height) + self.joint
        self.lines = course_lines(wanted, gauge, least, self.joint)
        self._line_of = {level: nearest_line(self.lines, level) for level in wanted}
        for level, line in sorted(self._line_of.items()):
            if abs(self.lines[line] - level) > self.joint / 2:
                self.notes[
                    f"The height {level:g} is built at {self.lines[line]:g}, the nearest course."
                ] = None
        self._divided: dict[object, list[float] | None] = {}

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        laid: dict[Leaf, list[float]] = {}
        for number in range(len(self.lines) - 1):
            course, following = self._course(number, laid), self._course(number + 1, {})
            for leaf, work in course.items():
                units = self._units(leaf, number, work, laid.get(leaf, []), following.get(leaf))
                laid[leaf] = work.perpends
                for span in units:
                    self._add(blocks, leaf, number, span, lintel=False)
                for span in work.lintels:
                    self._add(blocks, leaf, number, span, lintel=True)
        for leaf in self.leaves:
            if not self._line_of[leaf.height]:
                raise BadWall(
                    leaf.wall, f"it is {leaf.height:g} mm high, which is less than a course"
                )
        return blocks

    def _course(self, number: int, below: dict[Leaf, list[float]]) -> dict[Leaf, Course]:
        course = {
            leaf: self._open_up(leaf, number, below.get(leaf, []))
            for leaf in self.leaves
            if number < self._line_of[leaf.height]
        }
        for junction in self.junctions:
            if junction.first in course and junction.second in course:
                self._bond(junction, number, course)
        for leaf, work in course.items():
            work.perpends.sort()
            for low, high in work.solid:
                if high - low < self.shortest:
                    where = _place(leaf, low)
                    why = f"course {number + 1} has a piece of {high - low:.0f} mm at {where}"
                    raise BadWall(leaf.wall, f"{why}, and the shortest cut is {self.shortest:g}")
        return course

    def _open_up(self, leaf: Leaf, number: int, below: list[float]) -> Course:
        """A leaf's course, less its openings and lintels."""
        work, bearing = Course([(leaf.start, leaf.end)]), self.design.bearing
        for opening in sorted(leaf.openings, key=lambda opening: opening.at):
            low, high = opening.at, opening.at + opening.width
            sill, head = (
                self._line_of[min(at, leaf.height)]
                for at in (opening.sill, opening.sill + opening.height)
            )
            if sill <= number < head:
                work.solid = _without(work.solid, low, high)
            elif sill < head == number:
                if low < leaf.start + bearing / 2 or high > leaf.end - bearing / 2:
                    why = f"the opening at {_place(leaf, low)} leaves its lintel nothing to rest on"
                    raise BadWall(leaf.wall, why)
                # A lintel's ends are perpends too, so it is lengthened to stagger them.
                half, lap = self.joint / 2, self._rules(leaf).lap
                low = clear_of(low - bearing - half, -1, below, lap) + half
                high = clear_of(high + bearing + half, 1, below, lap) - half
                # A lintel runs on to the next, or to the end, rather than leave a sliver.
                if work.lintels and low - work.lintels[-1][1] < self.shortest + 2 * self.joint:
                    low, before = work.lintels.pop()
                    high = max(high, before)
                sliver = self.shortest + self.joint
                low = leaf.start if low - leaf.start < sliver else low
                work.lintels.append((low, leaf.end if leaf.end - high < sliver else high))
        for low, high in work.lintels:
            work.solid = _without(work.solid, low - self.joint, high + self.joint)
            ends = (low - self.joint / 2, high + self.joint / 2)
            work.perpends += [at for at in ends if leaf.start < at < leaf.end]
        return work

    def _bond(self, junction: Junction, number: int, course: dict[Leaf, Course]) -> None:
        """Let one of two leaves give way: each in turn, unless that leaves a sliver or a hole."""
        pair = (junction.first, junction.second)
        turns = [pair, pair[::-1]] if number % 2 == 0 else [pair[::-1], pair]
        for fussy, (keeper, giver) in itertools.product((True, False), turns):
            work, kept = course[giver], course[keeper]
            low, high = giver.band_of(keeper)
            solid = _without(work.solid, low - self.joint, high + self.joint)
            fills = _covers(kept.solid + kept.lintels, keeper.band_of(giver))
            crosses = _covers(work.solid + work.lintels, (low, high)) or _is_end(giver, low, high)
            sound = fills and crosses and all(end - start >= self.shortest for start, end in solid)
            lintels = [
                span
                for span in work.lintels
                if span[0] < high + self.joint and span[1] > low - self.joint
            ]
            if fussy and (lintels or not sound):
                continue
            if lintels and not _is_end(giver, low, high):
                continue
            work.solid = solid
            work.lintels = _without(work.lintels, low - self.joint, high + self.joint)
            joints = (low - self.joint / 2, high + self.joint / 2)
            work.perpends += [at for at in joints if giver.start < at < giver.end]
            if (keeper, giver) != turns[0]:
                where = _place(giver, (low + high) / 2)
                self.notes[f"The junction at {where} cannot bond in every course: tie it."] = None
            return
        raise BadWall(junction.second.wall, "two lintels cross")

    def _rules(self, leaf: Leaf) -> Rules:
        """The lap is 0.4 of a unit's height and at least 40 mm, but never over a quarter bond's."""
        module = leaf.unit.length + self.joint
        lap = min(max(0.4 * leaf.unit.height, LEAST_LAP), module / 4 - 3)
        return Rules(module, self.shortest + self.joint, lap)

    def _units(
        self, leaf: Leaf, number: int, work: Course, below: list[float], over: Course | None
    ) -> list[Span]:
        rules = self._rules(leaf)
        half, module = self.joint / 2, rules.longest
        origin = leaf.start - half
        pattern = [
            origin + at for at in pattern_perpends(leaf.bond, number, module, leaf.end - origin)
        ]
        if leaf.bond != "stretcher" and module / 2 < rules.shortest:
            raise BadWall(
                leaf.wall, f"its headers are shorter than the shortest cut, {self.shortest:g} mm"
            )
        above = list(over.perpends) if over else []
        # A perpend under the middle of a pier would leave the pier's own nowhere to go.
        for low, high in over.solid if over else ():
            if rules.is_pier(high - low + self.joint) and (low, high) not in work.solid:
                bisect.insort(above, (low + high) / 2)
        context = (rules, tuple(pattern), tuple(below), tuple(above))
        units, perpends = [], []
        for low, high in work.solid:
            if (key := (low, high, context)) not in self._divided:
                self._divided[key] = divide(low - half, high + half, pattern, below, above, rules)
            if (points := self._divided[key]) is None:
                where = (
                    f"course {number + 1}, over the {high - low:.0f} mm from {_place(leaf, low)}"
                )
                tight = replace(rules, lap=min(rules.lap, LEAST_LAP))
                points = divide(low - half, high + half, pattern, below, above, tight)
                if points is None:
                    raise BadWall(leaf.wall, f"{where}, cannot be staggered")
                self.notes[f"In {where}, the lap is under {rules.lap:.0f} mm."] = None
            units += [(start + half, end - half) for start, end in itertools.pairwise(points)]
            perpends += points[1:-1]
        work.perpends = sorted(work.perpends + perpends)
        return units

    def _add(
        self, blocks: list[Block], leaf: Leaf, number: int, span: Span, *, lintel: bool
    ) -> None:
        bottom, top = self.lines[number] + self.joint, self.lines[number + 1]
        length, width = span[1] - span[0], leaf.unit.width
        # Across the leaf, the turn, the length and the width of each unit.
        parts = [(0.0, 0.0, length, leaf.thickness)]
        if leaf.double and not lintel and abs(length - width) < 0.5:
            parts = [(0.0, 90.0, leaf.thickness, width)]
        elif leaf.double and not lintel:
            parts = [(side * (width + self.joint) / 2, 0.0, length, width) for side in (1, -1)]
        for across, turn, *size in parts:
            x, y, _, yaw, _ = leaf.frame.shifted(sum(span) / 2, across).turned(yaw=turn)
            place = (str(len(blocks) + 1), x, y, (bottom + top) / 2, yaw % 180)
            blocks.append(
                Block(*place, size[0], size[1], top - bottom, "lintel" if lintel else "block")
            )


def _levels(leaf: Leaf) -> Iterator[float]:
    yield leaf.height
    for opening in leaf.openings:
        yield from (min(at, leaf.height) for at in (opening.sill, opening.sill + opening.height))


def _without(spans: list[Span], low: float, high: float) -> list[Span]:
    parts = (part for a, b in spans for part in ((a, min(b, low)), (max(a, high), b)))
    return [(a, b) for a, b in parts if b - a > 1.0]


def _covers(spans: list[Span], band: Span) -> bool:
    return any(low <= band[0] + 1.0 and high >= band[1] - 1.0 for low, high in spans)


def _is_end(leaf: Leaf, low: float, high: float) -> bool:
    return low <= leaf.start + 1.0 or high >= leaf.end - 1.0


def _place(leaf: Leaf, along: float) -> str:
    x, y, *_ = leaf.frame.shifted(along)
    return f"{x:.0f}, {y:.0f}"
