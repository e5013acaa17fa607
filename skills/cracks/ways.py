"""The ways that the sensor goes to look round sealant. Each place of a way faces out from it.

The laser line lies along the way. A branch, a sharp turn and a crack that was lost too soon must
all cross it, at whatever angle they leave.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import Line, lengths, pose_at, resample
from bondwork.skills.cracks.trail import Trail

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# Clear of the band of sealant. Past a trail's end it is nearer, where the lance has blown clean.
ASIDE_MM, END_NEARER_MM = 34.0, 3.0
# The way round has a place each PITCH. It does not go into a notch that is tighter than BEND.
PITCH_MM, BEND_MM = 6.0, 8.0
# It is cut at a fork, where it turns outward by this much within this many places. The ends of the
# laser line cover the corner, and the wrist is spared the turn.
CORNER_RAD, CORNER = 0.9, 2
# To keep the arm's speed up, it may stray this far, and face this far off straight out.
EASE_MM, EASE_RAD = 6.0, 0.5
# It stands this much farther off for each radian that it faces away.
SLANT_MM = 12.0
# It goes no farther than this outside the workspace.
OUTSIDE_MM = 12.0
# A gap between two trails may lie inside the way round them both, and is looked at this far in.
GAP_MM = 17.0
# The arc past the end of a trail that is this long: its radius, and its reach each way.
LONG_MM, BEYOND_MM, ARC_RAD = 100.0, 105.0, 0.4


def ways_round(
    trails: Sequence[Trail], new: Sequence[Trail], aside: float, margin: Callable[[complex], float]
) -> list[list[Pose]]:
    """The parts of the way round all the trails that are beside the new ones, facing out."""
    import shapely

    def band(some: Sequence[Trail], width: float) -> BaseGeometry:
        spines = [_spine(trail) for trail in some]
        lines = [shapely.LineString(np.column_stack([s.real, s.imag])) for s in spines]
        return shapely.union_all(shapely.buffer(lines, width))

    if not new:
        return []
    sealed, beside = band(trails, aside + BEND_MM).buffer(-BEND_MM), band(new, aside + BEND_MM)
    ways: list[list[Pose]] = []
    for part in shapely.get_parts(sealed):
        for number, ring in enumerate(shapely.get_rings(part)):
            points = shapely.get_coordinates(ring) @ np.array([1, 1j])
            line = resample(points[:: -1 if ring.is_ccw == (number == 0) else 1], PITCH_MM)[:-1]
            wanted = shapely.contains_xy(beside, line.real, line.imag)
            wanted &= [margin(place) > -OUTSIDE_MM for place in line.tolist()]
            ways += _parts(line, wanted)
    for trail in trails:
        for end, way in ((trail.nodes[-1], trail.heading()), (trail.nodes[0], trail.backwards())):
            gap = end + GAP_MM * way
            near = any(
                each.distance(gap) < aside + 2 * GAP_MM for each in trails if each is not trail
            )
            bare = near and not any(each.covers(gap) for each in trails)
            if bare and shapely.contains_xy(beside, gap.real, gap.imag):
                ways.append([pose_at(gap, way).shifted(by) for by in (-PITCH_MM, PITCH_MM)])
    return ways


def ways_beyond(
    trails: Sequence[Trail], new: Sequence[Trail], far: float, margin: Callable[[complex], float]
) -> Iterator[list[Pose]]:
    """An arc past each loose end. The crack may go on there, after a break or under debris."""
    for trail in new if far > ASIDE_MM else ():
        ends = ((trail.nodes[0], trail.backwards()), (trail.nodes[-1], trail.heading()))
        # The sensor is already past the end of the last stroke, so that look is nearly free.
        last = [-1] * (trail is new[-1] and trail.ending == "ended")
        for end, way in [ends[which] for which in {*trail.loose, *last} if trail.length > LONG_MM]:
            if any(each.distance(end) < far / 2 for each in trails if each is not trail):
                continue
            out = way * np.exp(1j * np.arange(-ARC_RAD, ARC_RAD, 2 * PITCH_MM / far))
            if arc := [
                pose_at(end + far * w, w) for w in out.tolist() if margin(end + far * w) > 0
            ]:
                yield arc


def ways_along(line: Line, aside: float) -> list[list[Pose]]:
    """A way on each side of a line, facing along it. They round off its bends."""
    line = _smoothed(resample(line, PITCH_MM), 6.0, "odd")
    places = [place.turned(yaw=-90.0) for place in _eased(line, "odd")]
    return [[place.shifted(across=by) for place in places] for by in (-aside, aside)]


def _parts(ring: Line, wanted: NDArray[np.bool_]) -> Iterator[list[Pose]]:
    """The wanted stretches of a clockwise ring, between corners. A whole one ends at its start."""
    chords = np.roll(ring, -CORNER) - ring
    corners = np.angle(chords * np.roll(chords, CORNER).conj()) > CORNER_RAD
    kept = wanted & ~corners & (len(ring) > 4 * CORNER)
    if kept.all():
        places = _eased(ring, "wrap")
        yield [*places, places[0]]
        return
    order = np.roll(np.arange(len(ring)), -int(kept.argmin()))
    edges = np.flatnonzero(np.diff(kept[order], append=False)).reshape(-1, 2) + 1
    parts = [ring[order[first:last]] for first, last in edges if last - first > 1]
    parts = [part[(inset := min(CORNER, len(part) // 2 - 1)) : len(part) - inset] for part in parts]
    if not parts and wanted.any() and (corners.any() or wanted.all()):
        # A small hole in the sealant is all corners, and is crossed.
        far = ring[np.abs(ring - ring.mean()).argmax()]
        parts = [np.array([far, 2 * ring.mean() - far + 0.1])]
    yield from (_eased(part, "odd") for part in parts)


def _eased(way: Line, ends: str) -> list[Pose]:
    """Places near a clockwise way, facing roughly out, on a curve that an arm takes fast."""
    chords = np.roll(way, -1) - np.roll(way, 1) if ends == "wrap" else np.gradient(way)
    turning = "wrap" if ends == "wrap" else "edge"
    normals = 1j * np.exp(1j * np.angle(_smoothed(chords, 2.0, turning)))
    line, facing = way, normals
    for _ in range(6):
        off = (_smoothed(line, 2.7, ends) - way) / normals
        line = way + normals * (off.real.clip(-EASE_MM / 4, EASE_MM) + 1j * off.imag)
        turn = np.angle(_smoothed(facing, 5.4, turning) / normals)
        facing = normals * np.exp(1j * turn.clip(-EASE_RAD, EASE_RAD))
    facing = _smoothed(facing, 3.3, turning)
    # A slanting line has one end over the sealant, which hides a crack. So it stands farther off.
    line = _smoothed(line + normals * SLANT_MM * np.abs(np.angle(facing / normals)), 2.0, ends)
    return list(map(pose_at, line.tolist(), facing.tolist()))


def _spine(trail: Trail) -> Line:
    """A trail without its roughness, and a little short of each end."""
    line = resample(_smoothed(np.array([*trail.nodes, trail.nodes[-1] + 0.1]), 3.0, "odd"), 3.0)
    along = lengths(line)
    inset = min(END_NEARER_MM, along[-1] / 3)
    return np.asarray(np.interp(np.linspace(inset, along[-1] - inset, len(line)), along, line))


def _smoothed(line: Line, spread: float, ends: str) -> Line:
    reach = int(3 * spread)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    if ends == "odd":
        padded = np.pad(line, reach, "reflect", reflect_type="odd")
    else:
        padded = np.pad(line, reach, "wrap" if ends == "wrap" else "edge")
    return np.asarray(np.convolve(padded, weights / weights.sum(), "valid"), complex)
