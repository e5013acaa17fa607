"""Finding the openings in a leaf's face, and the lintel that spans each."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bondwork.missions.library.masonry.planning.faces import Patch, joined, patches_of
from bondwork.missions.library.masonry.planning.leaves import Leaf

# Units bridge a hole that is narrower than the first. No lintel is longer than the second.
NARROWEST, LONGEST = 150.0, 9000.0
# A lintel reaches up to the first course line that makes it this deep, or one course deep.
DEPTH = 100.0
# The thinnest packing under a lintel's end. Less than that is made up in its bed.
PACKING = 10.0


@dataclass(frozen=True)
class Lintel:
    """`patch` is the room that it takes, with its bed joint. `props` are ends with no jamb."""

    patch: Patch
    bottom: float
    props: tuple[float, ...]


@dataclass(frozen=True)
class Spanning:
    """`lines` are the tops of the courses, and `shortest` is the shortest cut."""

    lines: Sequence[float]
    joint: float
    bearing: float
    shortest: float
    # The lowest cut, with its bed joint.
    lowest: float

    def lintels(self, leaf: Leaf, near: Sequence[Leaf]) -> Iterator[Lintel]:
        """A leaf's lintels from the lowest up. It may stand on some of the leaves `near` it."""
        face = leaf.face
        for group in self._groups(leaf, near):
            if lintel := self._span(face, group):
                room = lintel.patch
                face -= room._replace(
                    start=room.start - self.joint, end=room.end + self.joint
                ).polygon
                yield lintel

    def _groups(self, leaf: Leaf, near: Sequence[Leaf]) -> list[Patch]:
        """The openings' heads. Those with no room for a unit between their lintels are one."""
        patches = patches_of(leaf.face, self.lines, self.joint / 2)
        heads = joined([each._replace(top=each.bottom) for each in patches if each.bottom > 0])
        groups: list[Patch] = []
        for head in sorted(heads, key=lambda head: (head.bottom, head.start)):
            jambs = 2 - len(self._props(leaf.face, head))
            wide = jambs and NARROWEST * (3 - jambs) <= head.length <= LONGEST
            if not wide or any(self._carries(other, leaf, head) for other in near):
                continue
            last = groups[-1] if groups and abs(groups[-1].bottom - head.bottom) < 1 else None
            between = 2 * (self.bearing + self.joint) + self.shortest
            if last and head.start - last.end < between and head.end - last.start < LONGEST:
                groups[-1] = last._replace(end=head.end)
            else:
                groups.append(head)
        return groups

    def _props(self, face: Any, head: Patch) -> tuple[float, ...]:
        from shapely import contains_xy

        under = head.bottom - 1.5 * self.joint
        ends = ((head.start, head.start - self.joint), (head.end, head.end + self.joint))
        return tuple(end for end, beyond in ends if not contains_xy(face, beyond, under))

    def _carries(self, other: Leaf, leaf: Leaf, head: Patch) -> bool:
        from shapely import contains_xy

        places = (leaf.line.at(head.start + head.length * part) for part in (0.2, 0.8))
        return all(
            abs(across) < other.thickness / 2
            and contains_xy(other.face, along, head.bottom - self.joint)
            for along, across in map(other.line.find, places)
        )

    def _span(self, face: Any, head: Patch) -> Lintel | None:
        lines, joint = self.lines, self.joint
        under = lines[bisect.bisect(lines, head.bottom + 0.01) - 1]
        bed = under if head.bottom - under <= joint + PACKING else head.bottom
        bottom = max(bed + joint, head.bottom)
        deep = bed + min(DEPTH, lines[1] - lines[0]) - 0.01
        top = lines[min(bisect.bisect(lines, deep), len(lines) - 1)]
        # The masonry that the lintel can take the place of, with its height at each place.
        room = [
            each
            for each in patches_of(face, lines, joint / 2)
            if each.bottom <= head.bottom + 0.01 and each.top > bottom + PACKING
        ]
        over = [each for each in room if each.end > head.start + 1 and each.start < head.end - 1]
        if not over:
            return None
        top = min(top, *(each.top for each in over))
        runs = joined([Patch(*each[:2], bed, top) for each in room if each.top > top - 0.01])
        run = max(runs, key=lambda run: min(run.end, head.end) - max(run.start, head.start))
        # What packs up its ends is then long enough for the robot to lay.
        bearing = max(self.bearing, self.shortest) if bed - under >= self.lowest else self.bearing
        start, end = head.start - bearing, head.end + bearing
        # It runs on to the end of the wall rather than leave a sliver.
        sliver = self.shortest + joint
        start = run.start if start - run.start < sliver else start
        end = run.end if run.end - end < sliver else end
        return Lintel(Patch(start, end, bed, top), bottom, self._props(face, head))
