"""Setting out leaves of masonry: every unit and lintel of every course."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from bondwork.devices.masonry.block import Block
from bondwork.missions.library.masonry.planning.courses import CRUMB_MM, gauge_leaves
from bondwork.missions.library.masonry.planning.design import BadWall, Style
from bondwork.missions.library.masonry.planning.faces import Patch, joined, patches_of, solid_part
from bondwork.missions.library.masonry.planning.ifc import Masonry
from bondwork.missions.library.masonry.planning.junctions import ground_taken, join
from bondwork.missions.library.masonry.planning.leaves import Leaf
from bondwork.missions.library.masonry.planning.lintels import PACKING, Lintel, Spanning
from bondwork.missions.library.masonry.planning.units import Divider, perpends_of

# A large house has 20,000 bricks, and a storey of a block of flats 50,000.
MOST_UNITS = 250_000
# The most that a bed joint is made thicker or thinner, to save a cut course.
BED_PLAY = 2.0


@dataclass
class Course:
    """One course of one leaf: the stretches to fill, and the perpends that are already fixed."""

    stretches: list[Patch]
    perpends: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Placed:
    """A unit, with its leaf and the patch of that leaf's face that it fills."""

    block: Block
    leaf: Leaf
    patch: Patch


class SettingOut:
    """Raises `BadWall`. `notes` says where the work departs from the drawing or from the bond.

    `shortest` and `lowest` are the smallest cuts that the robot lays. Smaller ones are avoided.
    """

    def __init__(self, masonry: Masonry, style: Style, shortest: float, lowest: float) -> None:
        self.joint = joint = style.joint
        self.shortest = style.min_cut or shortest
        self.notes: dict[str, None] = {}
        _check_size(masonry.leaves, joint)
        self.leaves, self.junctions = join(masonry.leaves, joint, masonry.bodies)
        self.height = self.leaves[0].unit.height
        self.play = min(style.joint_tolerance, BED_PLAY)
        least = min(lowest, self.height) + joint
        self.lines = gauge_leaves(self.leaves, self.height + joint, least, joint, self.play)
        self._dividers = {leaf: Divider(leaf, style, self.shortest) for leaf in self.leaves}
        self._taken = functools.cache(functools.partial(ground_taken, joint=joint))
        # Each leaf's face as it is drawn, before its lintels are taken out of it.
        self.faces = {leaf: leaf.face for leaf in self.leaves}
        self._lintels: dict[Leaf, list[Lintel]] = {}
        self._add_lintels(Spanning(self.lines, joint, style.bearing, self.shortest, least))
        self._patches = {leaf: patches_of(leaf.face, self.lines, joint / 2) for leaf in self.leaves}
        for leaf, face in self.faces.items():
            leaf.face = face

    def units(self, progress: Callable[[str, int, int], None]) -> list[Placed]:
        """The units from the lowest course up, numbered from 1."""
        placed: list[Placed] = []
        below: dict[Leaf, list[float]] = {}
        count = len(self.lines) - 1
        courses = itertools.chain(map(self._course, range(count)), [{}])
        for number, (course, following) in enumerate(itertools.pairwise(courses)):
            progress("Setting out", number, count)
            for leaf, work in course.items():
                over = following.get(leaf, Course([]))
                for patch in self._divide(leaf, number, work, below.get(leaf, []), over):
                    self._add_unit(placed, leaf, patch)
                below[leaf] = work.perpends
                for lintel in self._lintels[leaf]:
                    if self.lines[number] <= lintel.patch.bottom < self.lines[number + 1]:
                        self._add_lintel(placed, leaf, lintel)
        return placed

    def _add_lintels(self, spanning: Spanning) -> None:
        near: dict[Leaf, list[Leaf]] = {leaf: [] for leaf in self.leaves}
        for a, b in self.junctions:
            near[a].append(b)
            near[b].append(a)
        for leaf in self.leaves:
            self._lintels[leaf] = list(spanning.lintels(leaf, near[leaf]))
            for lintel in self._lintels[leaf]:
                start, end, bottom, top = lintel.patch
                rooms = [(leaf, start - self.joint, end + self.joint)]
                for other in near[leaf]:
                    whole = self.faces[other].bounds[::2]
                    taken = self._taken(leaf, (start, end), other, whole)
                    rooms += [(other, low - 0.01, high + 0.01) for low, high, _ in taken]
                for each, low, high in rooms:
                    each.face = solid_part(each.face - Patch(low, high, bottom, top).polygon)
                for at in lintel.props:
                    self._note(f"The lintel at {leaf.place(at)} has no jamb there: prop it.")

    def _course(self, number: int) -> dict[Leaf, Course]:
        course = {
            leaf: self._open_up(leaf, *self.lines[number : number + 2]) for leaf in self.leaves
        }
        for pair in self.junctions:
            self._bond(pair[::-1] if number % 2 else pair, course)
        for work in course.values():
            work.stretches = [each for each in work.stretches if each.length >= CRUMB_MM]
            work.perpends.sort()
        return course

    def _open_up(self, leaf: Leaf, low: float, high: float) -> Course:
        """A leaf's course, less its openings and lintels. A stretch has one height."""
        work, joint = Course([]), self.joint
        beds = {each.patch.bottom for each in self._lintels[leaf]}
        parts = [
            Patch(start, end, max(bottom, low), min(top, high))
            for start, end, bottom, top in self._patches[leaf]
            if bottom < high and top > low
        ]
        parts = joined(parts)
        for part in list(parts):
            if part.height - joint < (PACKING if part.top in beds else min(CRUMB_MM, self.height)):
                parts.remove(part)
                if part.length > leaf.unit.length and part.height > joint:
                    strip = f"The {part.height:.0f} mm under the level of {part.top:.0f} mm"
                    self._note(f"{strip} is too low for a unit: make it up in mortar.")
        for part in parts:
            # Of two stretches that meet, the lower gives up the joint, so that a jamb is plumb.
            start, end = part[:2]
            for other in parts:
                if _overlap(part, other) > 1 and (other.height, other) > (part.height, part):
                    if abs(other.end - part.start) < 1:
                        start += joint
                        work.perpends.append(start - joint / 2)
                    elif abs(other.start - part.end) < 1:
                        end -= joint
                        work.perpends.append(end + joint / 2)
            work.stretches.append(part._replace(start=start, end=end))
        for lintel in self._lintels[leaf]:
            if _overlap(lintel.patch, Patch(0, 0, low, high)) > 1:
                work.perpends += [lintel.patch.start - joint / 2, lintel.patch.end + joint / 2]
        return work

    def _bond(self, turn: tuple[Leaf, ...], course: dict[Leaf, Course]) -> None:
        """Let the second of two leaves give way, unless that leaves a hole or more slivers."""
        ways = [self._give_way(a, b, course) for a, b in (turn, turn[::-1])]
        if ways[0][1].stretches == course[turn[1]].stretches:
            return
        hole = min(leaf.thickness for leaf in turn) ** 2 * self.height / 4
        slivers = [
            self._slivers(work) - self._slivers(course[giver])
            for (_, work), giver in zip(ways, turn[::-1], strict=True)
        ]
        worse = ways[0][0] - ways[1][0]
        swap = worse > hole or (worse > -hole and slivers[0] > slivers[1])
        giver = turn[0] if swap else turn[1]
        course[giver] = ways[swap][1]
        if swap and worse <= hole and course[giver].perpends:
            where = giver.place(course[giver].perpends[-1])
            self._note(f"The junction near {where} cannot bond in every course: tie it.")

    def _slivers(self, work: Course) -> int:
        return sum(each.length < self.shortest for each in work.stretches)

    def _give_way(
        self, keeper: Leaf, giver: Leaf, course: dict[Leaf, Course]
    ) -> tuple[float, Course]:
        """The volume that would be left empty, and what is left of the giver's course."""
        work, empty = Course([], list(course[giver].perpends)), 0.0
        for stretch in course[giver].stretches:
            parts = [stretch]
            for kept in course[keeper].stretches:
                if (shared := _overlap(stretch, kept)) <= 1 or min(kept.length, stretch.length) < 1:
                    continue
                for low, high, area in self._taken(keeper, kept[:2], giver, stretch[:2]):
                    empty += (high - low) * giver.thickness * stretch.height - area * shared
                    sides = (
                        (
                            each._replace(end=min(each.end, low)),
                            each._replace(start=max(each.start, high)),
                        )
                        for each in parts
                    )
                    parts = [part for both in sides for part in both if part.length > 1]
                    ends = (low + self.joint / 2, high - self.joint / 2)
                    inner = (low > stretch.start + 1, high < stretch.end - 1)
                    work.perpends += itertools.compress(ends, inner)
            work.stretches += parts
        return empty, work

    def _divide(
        self, leaf: Leaf, number: int, work: Course, below: list[float], over: Course
    ) -> Iterator[Patch]:
        divider, above = self._dividers[leaf], list(over.perpends)
        # A perpend under the middle of a narrow pier would leave the pier's own nowhere to go.
        own = [each[:2] for each in work.stretches]
        for each in over.stretches:
            if divider.is_narrow(each.length) and each[:2] not in own:
                above.append((each.start + each.end) / 2)
        following = [each[:2] for each in over.stretches]
        for stretch in work.stretches:
            spans, lap = divider.units(stretch[:2], number, below, sorted(above), following)
            if lap < divider.lap:
                where = f"over the {stretch.length:.0f} mm from {leaf.place(stretch.start)}"
                self._note(f"In some courses {where}, the lap is under {divider.lap:.0f} mm.")
            work.perpends += perpends_of(spans)
            yield from (stretch._replace(start=start, end=end) for start, end in spans)
        work.perpends = sorted(round(at, 2) for at in work.perpends)

    def _add_unit(self, placed: list[Placed], leaf: Leaf, patch: Patch) -> None:
        divider, width = self._dividers[leaf], leaf.unit.width
        length, height = divider.length_of(patch[:2]), patch.height - self.joint
        height = self.height if abs(height - self.height) <= self.play + 0.01 else height
        # Across the leaf, the turn, the length and the width of each unit.
        parts = [(0.0, 0.0, length, leaf.thickness)]
        if leaf.double and abs(length - width) < 1.0:
            parts = [(0.0, 90.0, leaf.thickness, width)]
        elif leaf.double:
            parts = [(side * (width + self.joint) / 2, 0.0, length, width) for side in (1, -1)]
        for across, turn, long, wide in parts:
            x, y, _, yaw, _ = leaf.line.at((patch.start + patch.end) / 2, across + divider.inset)
            place = (x, y, patch.top - height / 2, (yaw + turn) % 180)
            block = Block(str(len(placed) + 1), *place, long, wide, height)
            placed.append(Placed(block, leaf, patch._replace(bottom=patch.top - height)))

    def _add_lintel(self, placed: list[Placed], leaf: Leaf, lintel: Lintel) -> None:
        """A curved lintel is drawn as short straight lengths, since the job has only boxes."""
        divider, (start, end, _, top) = self._dividers[leaf], lintel.patch
        count = math.ceil((end - start) / divider.whole) if leaf.line.bend else 1
        step = (end - start + divider.joint) / count
        for low in (start + step * number for number in range(count)):
            patch = Patch(low, low + step - divider.joint, lintel.bottom, top)
            x, y, _, yaw, _ = leaf.line.at((patch.start + patch.end) / 2, divider.inset)
            length = divider.length_of(patch[:2]) if leaf.line.bend else round(patch.length, 1)
            place = (x, y, top - patch.height / 2, yaw % 180)
            block = Block(
                str(len(placed) + 1), *place, length, leaf.thickness, patch.height, "lintel"
            )
            placed.append(Placed(block, leaf, patch))

    def _note(self, text: str) -> None:
        self.notes[text] = None


def _overlap(a: Patch, b: Patch) -> float:
    """How much height two patches share."""
    return min(a.top, b.top) - max(a.bottom, b.bottom)


def _check_size(leaves: Sequence[Leaf], joint: float) -> None:
    sizes = [
        leaf.face.area / (leaf.unit.length + joint) / (leaf.unit.height + joint) * (1 + leaf.double)
        for leaf in leaves
    ]
    if sum(sizes) > MOST_UNITS:
        why = f"the design has about {sum(sizes):,.0f} units, and the most is {MOST_UNITS:,}"
        raise BadWall(leaves[sizes.index(max(sizes))].wall, f"{why}. Plan it in parts")
