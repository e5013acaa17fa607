"""Walls as straight leaves of masonry, and the junctions where they bond into each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from bondwork.devices import Pose
from bondwork.devices.pose import wrap
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.design import BadWall, Design, Opening, Unit

Span = tuple[float, float]

SQUARE_DEG = 0.05
# Two points this near are the same point.
SAME_MM = 1.0
LONGEST_MM = 1e6


@dataclass(eq=False)
class Leaf:
    """`start`, `end` and its openings are measured along `frame`, which is on its centre line."""

    wall: int
    frame: Pose
    start: float
    end: float
    height: float
    bond: str
    unit: Unit
    double: bool
    cavity: float
    openings: list[Opening] = field(default_factory=list)

    @property
    def thickness(self) -> float:
        return self.unit.length if self.double else self.unit.width

    @property
    def box(self) -> Box:
        x, y, *_ = self.frame.shifted((self.start + self.end) / 2)
        return Box(x, y, self.frame.yaw, self.end - self.start, self.thickness, 0.0, self.height)

    def band_of(self, other: Leaf) -> Span:
        """Where a leaf at right angles has its two faces, along this one."""
        middle = self.frame.local(*other.frame[:2])[0]
        return middle - other.thickness / 2, middle + other.thickness / 2


@dataclass(frozen=True)
class Junction:
    """Two leaves that pass through each other. In each course one gives way: `second` at first."""

    first: Leaf
    second: Leaf


def leaves_of(design: Design) -> tuple[list[Leaf], list[Junction]]:
    legs = [leg for index in range(len(design.walls)) for leg in _legs(design, index)]
    legs = _merge_lines(legs, design.joint)
    corners: dict[tuple[int, int], list[Leaf]] = {}
    for leg in legs:
        for along in (leg.start, leg.end):
            corners.setdefault(_corner(leg, along), []).append(leg)
    leaves = [leaf for leg in legs for leaf in _split_cavity(leg, corners)]
    return leaves, _join(leaves, design.joint)


def _legs(design: Design, index: int) -> Iterator[Leaf]:
    wall = design.walls[index]
    unit, height = wall.unit or design.unit, wall.height or design.height
    if height is None:
        raise BadWall(index, "it has no height, and nor has the design")
    if wall.double and abs(2 * unit.width + design.joint - unit.length) > SAME_MM:
        raise BadWall(index, "a double wall needs a unit as long as two widths and a joint")
    points = list(wall.points)
    if wall.closed and math.dist(points[0], points[-1]) > SAME_MM:
        points.append(points[0])
    left, done = list(wall.openings), 0.0
    for (x, y), (to_x, to_y) in itertools.pairwise(points):
        length = math.hypot(to_x - x, to_y - y)
        if not SAME_MM < length < LONGEST_MM:
            raise BadWall(index, f"the leg from {x:g}, {y:g} is {length:g} mm long")
        frame = Pose(x, y, 0.0, math.degrees(math.atan2(to_y - y, to_x - x)))
        here = [each for each in left if each.at + each.width / 2 <= done + length]
        left = [each for each in left if each not in here]
        openings = [_moved(each, each.at - done) for each in here]
        bond = wall.bond or design.bond
        yield Leaf(
            index, frame, 0, length, height, bond, unit, wall.double, wall.cavity or 0, openings
        )
        done += length
    if left:
        raise BadWall(index, f"the opening at {left[0].at:g} is past its end, at {done:g}")


def _moved(opening: Opening, at: float) -> Opening:
    return opening.model_copy(update={"at": at})


def _corner(leaf: Leaf, along: float) -> tuple[int, int]:
    x, y, *_ = leaf.frame.shifted(along)
    return round(x / SAME_MM), round(y / SAME_MM)


def _square(a: Leaf, b: Leaf) -> bool:
    return abs(abs(wrap(a.frame.yaw - b.frame.yaw, 180)) - 90) < SQUARE_DEG


def _near_pairs(leaves: list[Leaf], within: float) -> list[tuple[Leaf, Leaf]]:
    from shapely import Polygon, STRtree

    outlines = [Polygon(leaf.box.corners()) for leaf in leaves]
    pairs = STRtree(outlines).query(outlines, "dwithin", within).T.tolist()
    return [(leaves[a], leaves[b]) for a, b in sorted(pairs) if a < b]


def _merge_lines(legs: list[Leaf], joint: float) -> list[Leaf]:
    """Legs that carry on in one line become one if they are alike, or get a joint between them."""
    merged: dict[Leaf, Leaf] = {}
    for a, b in _near_pairs(legs, joint):
        while a in merged:
            a = merged[a]
        if b in merged or a is b or abs(wrap(a.frame.yaw - b.frame.yaw, 180)) > SQUARE_DEG:
            continue
        (first, across, _), (last, *_) = (
            a.frame.local(*b.frame.shifted(at)[:2]) for at in (b.start, b.end)
        )
        low, high = sorted((first, last))
        if (overlap := min(high, a.end) - max(low, a.start)) > SAME_MM:
            continue
        alike = all(
            getattr(a, key) == getattr(b, key)
            for key in ("height", "bond", "unit", "double", "cavity")
        )
        if alike and abs(across) < SAME_MM:
            for each in b.openings:
                jambs = (b.frame.shifted(at) for at in (each.at, each.at + each.width))
                a.openings.append(_moved(each, min(a.frame.local(*at[:2])[0] for at in jambs)))
            a.start, a.end, merged[b] = min(a.start, low), max(a.end, high), a
        elif (first < last) == (low > a.start):
            b.start += joint + overlap
        else:
            b.end -= joint + overlap
    return [leg for leg in legs if leg not in merged]


def _split_cavity(leg: Leaf, corners: dict[tuple[int, int], list[Leaf]]) -> Iterator[Leaf]:
    """A cavity wall's two leaves. At a corner the outer ones meet, and so do the inner ones."""
    if not leg.cavity:
        yield leg
        return
    for side in (1, -1):
        ends = []
        for along, outward in ((leg.start, -1), (leg.end, 1)):
            for other in corners[_corner(leg, along)]:
                if other.cavity and _square(leg, other):
                    inside = side * leg.frame.local(other.box.x, other.box.y)[1] > 0
                    along += outward * (-1 if inside else 1) * (other.cavity + other.thickness) / 2
                    break
            ends.append(along)
        frame = leg.frame.shifted(0.0, side * (leg.cavity + leg.thickness) / 2)
        yield replace(leg, frame=frame, start=ends[0], end=ends[1])


def _join(leaves: list[Leaf], joint: float) -> list[Junction]:
    """Run each end that meets another leaf on to that leaf's far face, and list the junctions."""
    meets: dict[tuple[Leaf, int], list[Leaf]] = {}
    for pair in _near_pairs(leaves, joint + max(leaf.cavity for leaf in leaves)):
        for leaf, other in (pair, pair[::-1]) if _square(*pair) else ():
            (low, high), (other_low, other_high) = leaf.band_of(other), other.band_of(leaf)
            slack = max(joint, other.cavity / 2) + SAME_MM
            if other_high > other.start - joint and other_low < other.end + joint:
                for end, along in ((-1, leaf.start), (1, leaf.end)):
                    if low - slack <= along <= high + slack:
                        meets.setdefault((leaf, end), []).append(other)
    starts = set()
    for (leaf, end), others in meets.items():
        other = min(others, key=lambda other: end * leaf.band_of(other)[0])
        if end == 1:
            leaf.end = leaf.band_of(other)[1]
        else:
            leaf.start = leaf.band_of(other)[0]
            starts.add((leaf, other))
    junctions = []
    for a, b in _near_pairs(leaves, joint / 2):
        if not _square(a, b):
            raise BadWall(b.wall, "it touches another leg, and not at a right angle")
        junctions.append(Junction(b, a) if (b, a) in starts else Junction(a, b))
    return junctions
