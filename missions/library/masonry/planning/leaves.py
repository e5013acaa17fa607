"""Leaves of masonry, and those of a design's walls."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bondwork.devices import Pose
from bondwork.missions.library.masonry.planning.design import BadWall, Design, Unit, Wall
from bondwork.missions.library.masonry.planning.faces import Patch, solid_part
from bondwork.missions.library.masonry.planning.lines import Line, Span

# Two points this near are the same point.
SAME_MM = 1.0
LONGEST_MM = 1e6


@dataclass(eq=False)
class Leaf:
    """One thickness of masonry. `face` is its outline in elevation, measured along `line`."""

    name: str
    # Its wall's place in the design or the model.
    wall: int
    line: Line
    face: Any
    bond: str
    unit: Unit
    # Where the two faces of its whole wall are, across its line, with any cavity and finishes.
    body: Span
    # The leaves of a cavity wall share this. Any object will do.
    leg: object
    double: bool = False

    @property
    def thickness(self) -> float:
        return self.unit.length if self.double else self.unit.width

    @property
    def start(self) -> float:
        return float(self.face.bounds[0])

    @property
    def end(self) -> float:
        return float(self.face.bounds[2])

    def outline(self, start: float, end: float) -> Any:
        """The plan of a part of it."""
        return self.line.strip((start, end), (-self.thickness / 2, self.thickness / 2))

    def place(self, along: float) -> str:
        x, y, *_ = self.line.at(along)
        return f"{x:.0f}, {y:.0f}"

    def moved(self, across: float) -> Leaf:
        """The same leaf on a line beside its own."""
        from shapely.affinity import scale

        face = scale(self.face, self.line.stretch(across), origin=(0, 0))
        body = (self.body[0] - across, self.body[1] - across)
        return replace(self, line=self.line.beside(across), face=face, body=body)


def near_pairs(leaves: Sequence[Leaf], within: float) -> list[tuple[Leaf, Leaf]]:
    """The leaves whose walls come near each other in plan."""
    from shapely import STRtree

    outlines = [leaf.line.strip((leaf.start, leaf.end), leaf.body) for leaf in leaves]
    pairs = STRtree(outlines).query(outlines, "dwithin", within).T.tolist()
    return [(leaves[a], leaves[b]) for a, b in sorted(pairs) if a < b]


def leaves_of(design: Design) -> list[Leaf]:
    """Each leg of each wall as it is drawn, before it is joined to any other. Raises `BadWall`."""
    leaves = [leaf for index in range(len(design.walls)) for leaf in _wall_leaves(design, index)]
    for leaf in leaves:
        if leaf.unit.height != leaves[0].unit.height:
            raise BadWall(leaf.wall, "all the units of a design must be of one height")
    if not leaves:
        raise BadWall(0, "its openings leave nothing to build")
    return leaves


def _wall_leaves(design: Design, index: int) -> Iterator[Leaf]:
    wall = design.walls[index]
    unit, height = wall.unit or design.unit, wall.height or design.height
    if height is None:
        raise BadWall(index, "it has no height, and nor has the design")
    if height < min(unit.height, 100) / 2:
        raise BadWall(index, f"it is {height:g} mm high, which is less than a course")
    if wall.double and abs(2 * unit.width + design.joint - unit.length) > SAME_MM:
        raise BadWall(index, "a double wall needs a unit as long as two widths and a joint")
    thickness = unit.length if wall.double else unit.width
    half = thickness + wall.cavity / 2 if wall.cavity else thickness / 2
    legs = list(_legs(wall, index, half))
    whole = sum(length for _, length in legs)
    for opening in wall.openings:
        if opening.at + opening.width / 2 > whole:
            raise BadWall(index, f"the opening at {opening.at:g} is past its end, at {whole:g}")
    done, name, bond = 0.0, wall.name or f"wall {index + 1}", wall.bond or design.bond
    for line, length in legs:
        face = Patch(-length / 2, length / 2, 0.0, height).polygon
        for each in wall.openings:
            at = each.at - done - length / 2
            face -= Patch(at, at + each.width, each.sill, each.sill + each.height).polygon
        done += length
        leaf = Leaf(name, index, line, solid_part(face), bond, unit, (-half, half), object())
        leaf.double = wall.double
        if not leaf.face.is_empty:
            sides = (1, -1) if wall.cavity else (0,)
            yield from (leaf.moved(side * (half - thickness / 2)) for side in sides)


def _legs(wall: Wall, index: int, half: float) -> Iterator[tuple[Line, float]]:
    """Each leg's line, with its origin at the leg's middle, and its length."""
    points = list(wall.points)
    if wall.closed and math.dist(points[0], points[-1]) > SAME_MM:
        points.append(points[0])
    count = len(points) - 1
    radii = wall.radius if isinstance(wall.radius, tuple) else (wall.radius,) * count
    if len(radii) != count:
        raise BadWall(index, f"it has {count} legs, and radius lists {len(radii)}")
    for ((x, y), (to_x, to_y)), radius in zip(itertools.pairwise(points), radii, strict=True):
        chord, leg = math.hypot(to_x - x, to_y - y), f"the leg from {x:g}, {y:g}"
        if not SAME_MM < chord < LONGEST_MM:
            raise BadWall(index, f"{leg} is {chord:g} mm long")
        yaw = math.degrees(math.atan2(to_y - y, to_x - x))
        middle = Pose((x + to_x) / 2, (y + to_y) / 2, 0.0, yaw)
        if not radius:
            yield Line(middle), chord
            continue
        if abs(radius) < (least := max(chord / 2 - SAME_MM, 3 * half)):
            raise BadWall(index, f"{leg} needs a radius of at least {least + SAME_MM:.0f} mm")
        turn = math.asin(min(chord / 2 / abs(radius), 1.0))
        apex = middle.shifted(0.0, -radius * (1 - math.cos(turn)))
        yield Line(apex, 1 / radius), 2 * turn * abs(radius)
