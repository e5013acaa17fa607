"""A wall's true solid, as triangles, and the slabs that it is made of."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose
from bondwork.missions.library.masonry.planning.faces import Patch, solid_part
from bondwork.missions.library.masonry.planning.lines import Line, Span
from bondwork.skills.motion.profiles import Array

THINNEST, THICKEST = 40.0, 2000.0
# Upright faces are parallel within this angle, and in one plane within this distance.
PARALLEL_DEG, PLANE_MM = 0.15, 4.0
# A mesh may have cracks twice as wide as this.
CRACK_MM = 0.75


@dataclass(frozen=True)
class Slab:
    """A part of a solid that has one thickness. `across` is where its two faces are."""

    line: Line
    across: Span
    face: Any

    @property
    def thickness(self) -> float:
        return self.across[1] - self.across[0]


class Solid:
    """`triangles` has the x, y and z of each corner of each triangle."""

    def __init__(self, triangles: Array) -> None:
        self.triangles, self._bent = triangles, False
        self._middles, self._angles, self._areas = _upright_faces(triangles)
        # The lines that its walls may run along, from the likeliest.
        self.lines = self._straight_lines()
        if self._share_along(self.lines[0]) < 0.6 and (arc := self._arc()):
            self.lines = [arc]

    def along(self, line: Line) -> Array:
        """The triangles, measured along and across a line. A curved wall comes out flat."""
        local = line.local(self.triangles)
        if line.bend:
            # A ring's triangles that lie across the seam are put at both of its sides.
            turn = 2 * math.pi / abs(line.bend)
            seam = local[np.ptp(local[..., 0], axis=1) > turn / 2]
            seam[..., 0] %= turn
            rest = local[np.ptp(local[..., 0], axis=1) <= turn / 2]
            local = np.concatenate([rest, seam, seam - (turn, 0, 0)])
        return local

    def slabs(self) -> list[Slab]:
        """A plain wall is one slab. One that is bent, or has a rebate, is several."""
        first = self.triangles - self.triangles[0, 0]
        volume = abs(float(np.linalg.det(first).sum())) / 6
        found = self._slabs(volume)
        # A cut down the middle of one leg of a bent wall runs on into the next leg.
        if len({slab.line for slab in found}) > 1:
            self._bent = True
            found = self._slabs(volume)
        return found or list(self._tapered())

    def _slabs(self, volume: float) -> list[Slab]:
        found: list[Slab] = []
        for line in self.lines:
            for slab in self.slabs_along(line):
                start, _, end, _ = slab.face.bounds
                if line is self.lines[0] or end - start > slab.thickness:
                    found.append(slab)
            if sum(slab.face.area * slab.thickness for slab in found) > 0.97 * volume:
                break
        return found

    def section(self, line: Line, across: float) -> Any:
        """The face that a cut along a line shows."""
        import shapely

        local = self.along(line)
        depth = local[..., 1] - across
        cut = (depth.min(axis=1) < 0) & (depth.max(axis=1) >= 0)
        first, second = local[cut], np.roll(local[cut], 1, axis=1)
        crosses = (first[..., 1] < across) != (second[..., 1] < across)
        first, second = first[crosses], second[crosses]
        part = (across - first[:, 1]) / (second[:, 1] - first[:, 1])
        ends = (first + (second - first) * part[:, None])[:, ::2].reshape(-1, 2, 2)
        edges = shapely.buffer(shapely.linestrings(ends), CRACK_MM, cap_style="square")
        half = math.pi / abs(line.bend) if line.bend else 1e7
        cells = shapely.get_parts(shapely.box(-half, -1e7, half, 1e7) - shapely.union_all(edges))
        cells = cells[shapely.bounds(cells)[:, 3] < 1e7]
        along, height = shapely.get_coordinates(shapely.point_on_surface(cells)).T
        points = np.column_stack([along + 1e-3, np.full(len(cells), across), height + 2e-3])
        solid = shapely.buffer(cells[holds(local, points)], CRACK_MM + 0.01, join_style="mitre")
        face = shapely.union_all(solid).buffer(-0.01, join_style="mitre")
        return solid_part(face).simplify(0.5)

    def slabs_along(self, line: Line, layer: Span = (-math.inf, math.inf)) -> Iterator[Slab]:
        """The slabs that run along one line, of the whole solid or of one layer of it."""
        planes = sorted({min(max(at, layer[0]), layer[1]) for at in self._planes(line)})
        planes = [
            at for at in planes if at in layer or min(at - layer[0], layer[1] - at) > PLANE_MM
        ]
        faces = [self._face_between(line, *pair) for pair in itertools.pairwise(planes)]
        for first, last in itertools.combinations_with_replacement(range(len(faces)), 2):
            across = planes[first], planes[last + 1]
            if not THINNEST <= round(across[1] - across[0]) <= THICKEST:
                continue
            face = faces[first]
            for other in faces[first + 1 : last + 1]:
                face &= other
            for other in (*faces[max(first - 1, 0) : first], *faces[last + 1 : last + 2]):
                face -= other
            if len(faces) > 1:
                face = face.buffer(-10, join_style="mitre").buffer(10, join_style="mitre")
            if face.area > 2500:
                yield Slab(line, across, face)

    def _face_between(self, line: Line, low: float, high: float) -> Any:
        """Under a roof that slopes across the wall, it stops below the middle of the slope."""
        _, across, up = np.abs(_normals(self.along(line))).T
        if not (self._bent or ((across > 0.05 * up) & (up > 0.2 * across) & (up > 2e4)).any()):
            return self.section(line, (low + high) / 2)
        inset = (high - low) * (0.05 if self._bent else 0.36)
        first, second = self.section(line, low + inset), self.section(line, high - inset)
        return solid_part(first & second)

    def _planes(self, line: Line) -> list[float]:
        """Where the solid has faces of any size, across a line."""
        local = self.along(line)
        flat = local[np.ptp(local[..., 1], axis=1) < PLANE_MM * (4 if line.bend else 1)]
        across, areas = flat[..., 1].mean(axis=1), np.abs(_normals(flat)[:, 1])
        planes: list[tuple[float, float]] = []
        most, within = 0.0, PLANE_MM * (4 if line.bend else 2)
        while len(areas) and len(planes) < 24:
            near = np.abs(across - across[areas.argmax()]) < within
            most = max(most, area := float(areas[near].sum()))
            if area > 0:
                planes.append((float(np.average(across[near], weights=areas[near])), area))
            across, areas = across[~near], areas[~near]
        return sorted(at for at, area in planes if area > 0.01 * most)

    def _tapered(self) -> Iterator[Slab]:
        """A wall whose faces are not parallel, taken at its mean thickness."""
        local = self.along(line := self.lines[0])
        facing, across = _normals(local)[:, 1], local[..., 1].mean(axis=1)
        if (facing > 0).any() and (facing < 0).any():
            sides = (np.average(across, weights=np.maximum(way * facing, 0)) for way in (1, -1))
            low, high = sorted(map(float, sides))
            face = self.section(line, (low + high) / 2)
            if THINNEST <= high - low <= THICKEST and face.area:
                yield Slab(line, (low, high), face)

    def _straight_lines(self) -> list[Line]:
        x, y, _ = self.triangles.reshape(-1, 3).mean(axis=0).tolist()
        angles, areas = self._angles, self._areas
        found: list[tuple[float, float]] = []
        while len(angles) and len(found) < 64:
            angle = float(angles[areas.argmax()])
            near = _apart(angles, angle) < PARALLEL_DEG
            found.append((float(areas[near].sum()), round(angle, 4) % 180))
            angles, areas = angles[~near], areas[~near]
        ranked = sorted(found, reverse=True) or [(0.0, 0.0)]
        return [Line(Pose(x, y, 0.0, angle)) for _, angle in ranked]

    def _share_along(self, line: Line) -> float:
        parallel = _apart(self._angles, line.origin.yaw) < PARALLEL_DEG
        return float(self._areas[parallel].sum() / max(self._areas.sum(), 1.0))

    def _arc(self) -> Line | None:
        """The circle that most of its faces are short chords of, if there is one."""
        ways = np.column_stack([np.cos(np.radians(self._angles)), np.sin(np.radians(self._angles))])
        # The line across the middle of a chord runs through the centre.
        offsets, areas = (ways * self._middles).sum(axis=1), self._areas
        best = np.zeros(len(areas), bool)
        for pair in map(list, itertools.combinations(np.argsort(-areas)[:40].tolist(), 2)):
            if abs(np.linalg.det(ways[pair])) > 0.01:
                agree = np.abs(ways @ np.linalg.solve(ways[pair], offsets[pair]) - offsets) < 10
                best = agree if areas[agree].sum() > areas[best].sum() else best
        if areas[best].sum() < 0.3 * areas.sum() or len(set(self._angles[best].round())) < 3:
            return None
        centre = np.linalg.lstsq(ways[best], offsets[best], rcond=None)[0]
        rays = self.triangles[..., :2].reshape(-1, 2) - centre
        radii, bearings = np.hypot(*rays.T), np.sort(np.arctan2(rays[:, 1], rays[:, 0]))
        inner, outer = float(radii.min()), float(radii.max())
        on_faces = np.minimum(radii - inner, outer - radii) < 4 * PLANE_MM
        sag = outer - np.hypot(*(self._middles[best] - centre).T).max()
        if on_faces.mean() < 0.8 or sag > 4 * PLANE_MM or outer - inner > min(THICKEST, inner):
            return None
        gaps = np.diff(bearings, append=bearings[0] + 2 * math.pi)
        middle = math.degrees(bearings[gaps.argmax()] + gaps.max() / 2) + 180
        radius = (inner + outer) / 2
        origin = Pose(float(centre[0]), float(centre[1]), 0.0, middle).shifted(radius).turned(90)
        return Line(origin, 1 / radius)


def halves(slab: Slab) -> Sequence[Slab]:
    """An arc of much more than half a turn as two, each with its line's origin at its middle."""
    from shapely.affinity import translate

    start, _, end, _ = slab.face.bounds
    if (end - start) * abs(slab.line.bend) < 1.2 * math.pi:
        return [slab]
    parts = []
    for low, high in itertools.pairwise((start, (start + end) / 2, end)):
        face = translate(slab.face & Patch(low, high, -1e8, 1e8).polygon, -(low + high) / 2)
        line = Line(slab.line.at((low + high) / 2), slab.line.bend)
        parts.append(Slab(line, slab.across, solid_part(face)))
    return parts


def holds(triangles: Array, points: Array) -> NDArray[np.bool_]:
    """Which points are inside a mesh. Where it lacks a face across y, it is tried along z."""
    sides = _enclosed(triangles, points)
    if (unsure := sides[0] != sides[1]).any():
        sides[:, unsure] = _enclosed(triangles[..., [0, 2, 1]], points[unsure][:, [0, 2, 1]])
    return np.asarray(sides.all(axis=0))


def _enclosed(triangles: Array, points: Array) -> NDArray[np.bool_]:
    """For each way along y, which points are inside by the faces that a ray from them meets."""
    facing = _normals(triangles)[:, 1]
    triangles, facing = triangles[np.abs(facing) > 1e-3], facing[np.abs(facing) > 1e-3]
    # For each side of a point, how many faces there are, and how many more face one way.
    counts, windings = np.zeros((2, len(points)), int), np.zeros((2, len(points)), int)
    for (a, b, c), area in zip(triangles.tolist(), facing.tolist(), strict=True):
        x, z = points[:, 0] - a[0], points[:, 2] - a[2]
        u = (z * (c[0] - a[0]) - x * (c[2] - a[2])) / area
        v = (x * (b[2] - a[2]) - z * (b[0] - a[0])) / area
        hit = np.flatnonzero((u >= 0) & (v >= 0) & (u + v <= 1))
        depth = a[1] + u[hit] * (b[1] - a[1]) + v[hit] * (c[1] - a[1])
        side = (depth > points[hit, 1]).astype(int)
        counts[side, hit] += 1
        windings[side, hit] += 1 if area > 0 else -1
    # A mesh that has each face twice, once each way round, shows only that there are faces.
    doubled = abs(facing @ triangles[..., 1].mean(axis=1)) < 0.01 * np.abs(facing).sum()
    return np.asarray(counts > 0 if doubled else (counts % 2 == 1) | (windings != 0))


def _normals(triangles: Array) -> Array:
    """Each is twice as long as its triangle's area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _apart(angles: Array, angle: float) -> Array:
    return np.abs((angles - angle + 90) % 180 - 90)


def _upright_faces(triangles: Array) -> tuple[Array, Array, Array]:
    """The middle in plan, the direction and the area of each triangle that is nearly upright."""
    normals = _normals(triangles)
    areas = np.hypot(normals[:, 0], normals[:, 1])
    upright = areas > np.maximum(5 * np.abs(normals[:, 2]), 1.0)
    plans = triangles[upright][..., :2]
    angles = np.degrees(np.arctan2(normals[upright, 0], -normals[upright, 1])) % 180
    return (plans.min(axis=1) + plans.max(axis=1)) / 2, angles, areas[upright] / 2
