"""Dividing the stretches of one leaf into units, with the joints' tolerance used before the saw."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bondwork.missions.library.masonry.planning.bonds import (
    Division,
    Rules,
    divide,
    pattern_perpends,
)
from bondwork.missions.library.masonry.planning.design import Style
from bondwork.missions.library.masonry.planning.leaves import Leaf
from bondwork.missions.library.masonry.planning.lines import Span

LEAST_LAP = 40.0
# Units vary, so no perpend is squeezed below this to save a cut.
THINNEST = 8.0
# On a curve, units are halved if whole ones would open a wedge by more than this.
WIDEST_WEDGE = 25.0
# The shortest piece that is cut to keep the bond, where the robot's shortest cut will not do.
SHORTEST_PIECE = 45.0
# A division that costs less than this has one cut at most.
ONE_CUT = 1.5
# A stretch of more units than this is divided without a look at the next course, for speed.
LOOK_AHEAD = 20


def perpends_of(units: Sequence[Span]) -> list[float]:
    return [round((a[1] + b[0]) / 2, 2) for a, b in itertools.pairwise(units)]


class Divider:
    """Lengths are along the leaf's line. On a curve that is more than a unit's own length."""

    def __init__(self, leaf: Leaf, style: Style, shortest: float) -> None:
        self.leaf, self.bend = leaf, abs(leaf.line.bend)
        self.whole = leaf.unit.length
        self.half = (self.whole - style.joint) / 2
        if leaf.thickness * self.whole * self.bend > WIDEST_WEDGE and not leaf.double:
            self.whole, self.half = self.half, (self.half - style.joint) / 2
        # A unit on a curve is moved inward, to stand as far out of the leaf as into it.
        self.inset = self.whole**2 * leaf.line.bend / 24
        self._inner = 1 - (leaf.thickness / 2 + abs(self.inset)) * self.bend
        thinnest = max(style.joint - style.joint_tolerance, min(style.joint, THINNEST))
        self.joints = (thinnest, style.joint + style.joint_tolerance)
        self.joint = thinnest / self._inner if self.bend else style.joint
        self.shortest = self._arc(min(shortest, self.whole))
        module = self._arc(self.whole) + self.joint
        # The lap is 0.4 of a unit's height and at least 40 mm, but never over a quarter bond's.
        self.lap = min(max(0.4 * leaf.unit.height, LEAST_LAP), module / 4 - 3)
        if leaf.bond != "stretcher":
            self.joint = next(self._exact_joints(leaf.end - leaf.start), self.joint)
        self._known: dict[object, tuple[list[Span], float]] = {}

    def is_narrow(self, length: float) -> bool:
        """Whether a stretch takes two units, and their perpend cannot move a lap each way."""
        return self._arc(self.whole) < length < 2 * (self.shortest + self.lap) + self.joint

    def units(
        self,
        stretch: Span,
        course: int,
        below: Sequence[float],
        above: Sequence[float],
        following: Sequence[Span],
    ) -> tuple[list[Span], float]:
        """The ends of each unit of a stretch, and the lap that was kept with the course below.

        Of equal ways, it takes one that lets the `following` course's stretches have fewer cuts.
        """
        best = self._best(stretch, course, below, above)
        over = [each for each in following if each[0] < stretch[1] and each[1] > stretch[0]]
        long = stretch[1] - stretch[0] > LOOK_AHEAD * self.whole
        if self.leaf.bond != "stretcher" or over in ([], [stretch]) or long:
            return best

        def cuts(spans: list[Span]) -> int:
            later = (self._best(each, course, perpends_of(spans), ())[0] for each in over)
            clashes = sum(abs(a - b) < self.lap - 0.1 for a in perpends_of(spans) for b in above)
            lengths = map(self.length_of, itertools.chain(spans, *later))
            return sum(length != self.whole for length in lengths) + 10 * clashes

        ideal = [self._best(each, course, (), ())[0] for each in over]
        wished = [at for spans in ideal for at in perpends_of(spans)]
        if all(abs(a - b) >= self.lap for a in perpends_of(best[0]) for b in wished):
            return best
        other = self._best(stretch, course, below, sorted([*above, *wished]))
        return other if other[1] >= best[1] and cuts(other[0]) < cuts(best[0]) else best

    def _best(
        self, stretch: Span, course: int, below: Sequence[float], above: Sequence[float]
    ) -> tuple[list[Span], float]:
        low, high = stretch[0] - self.lap, stretch[1] + self.lap
        below, above = (tuple(at for at in each if low < at < high) for each in (below, above))
        key = (stretch, self.leaf.bond != "stretcher" and course % 4, below, above)
        if key not in self._known:
            self._known[key] = self._divide(stretch, course, below, above)
        return self._known[key]

    def length_of(self, span: Span) -> float:
        """The length of the unit that fills a span. Near a whole or a half unit's, it is that."""
        arc = span[1] - span[0]
        length = 2 * self._inner * math.tan(arc * self.bend / 2) / self.bend if self.bend else arc
        if abs(length - self.whole) < 1.0:
            return self.whole
        return self.half if abs(length - self.half) < 1.6 else round(length, 1)

    def _arc(self, length: float) -> float:
        if not self.bend:
            return length
        return 2 * math.atan(length * self.bend / 2 / self._inner) / self.bend

    def _rules(self, joint: float) -> Rules:
        return Rules(self._arc(self.whole) + joint, self.shortest + joint, self.lap)

    def _exact_joints(self, length: float) -> Iterator[float]:
        """The joints, within the tolerance, at which whole units and any half fill a length."""
        whole = self._arc(self.whole)
        nearest = round(2 * (length + self.joint) / (whole + self.joint))
        for halves in sorted(range(max(nearest - 1, 3), nearest + 2), key=lambda each: each % 2):
            joint = (length - halves / 2 * whole) / (halves / 2 - 1)
            if max(self.joints[0], self.joint * bool(self.bend)) <= joint <= self.joints[1]:
                yield joint

    def _divide(
        self, stretch: Span, course: int, below: Sequence[float], above: Sequence[float]
    ) -> tuple[list[Span], float]:
        leaf, (low, high) = self.leaf, stretch
        if high - low < self.shortest:
            return [stretch], self.lap
        joints, pattern = [self.joint], None
        if leaf.bond == "stretcher":
            joints += self._exact_joints(high - low)
            # These may leave one cut where the usual joint leaves a sliver, and so two.
            joints += () if self.bend else self.joints
        else:
            origin, module = leaf.start - self.joint / 2, self._rules(self.joint).longest
            places = pattern_perpends(leaf.bond, course, module, leaf.end - origin)
            pattern = [origin + at for at in places]
        tight, piece = min(self.lap, LEAST_LAP), min(self.shortest, SHORTEST_PIECE)
        for lap, shortest in (
            (self.lap, self.shortest),
            (tight, self.shortest),
            (tight, piece),
            (0, piece),
        ):
            found: list[tuple[float, float, Division]] = []
            for joint in joints:
                if found and min(found)[0] < (ONE_CUT if joint in self.joints else ONE_CUT / 2):
                    break
                rules = replace(self._rules(joint), lap=lap, shortest=shortest + joint)
                if best := divide(low - joint / 2, high + joint / 2, pattern, below, above, rules):
                    found.append((best.cost + 0.3 * (abs(joint - self.joint) > 0.01), joint, best))
            if found:
                _, joint, best = min(found)
                ends = itertools.pairwise(best.perpends)
                return [(start + joint / 2, end - joint / 2) for start, end in ends], lap
        return [stretch], 0.0
