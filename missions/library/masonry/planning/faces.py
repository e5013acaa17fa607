"""The face of a leaf: its outline in elevation, as a shapely polygon of `along` and height."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bondwork.missions.library.masonry.planning.lines import Span

# An edge that rises by less than this is level.
LEVEL_MM = 3.0
# A slope is followed by steps that rise about this much, and are at least this long.
RISE_MM, TREAD_MM = 75.0, 60.0


class Patch(NamedTuple):
    """A rectangle of a face."""

    start: float
    end: float
    bottom: float
    top: float

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def polygon(self) -> Any:
        from shapely import box

        return box(self.start, self.bottom, self.end, self.top)


def solid_part(shape: Any) -> Any:
    """A shape without the lines and hairs that cutting it may leave."""
    return shape.buffer(-0.4, join_style="mitre").buffer(0.4, join_style="mitre").simplify(0.05)


def heights_at(face: Any, along: float) -> list[Span]:
    """From where to where a face is solid, up one vertical line."""
    import shapely

    cut = face.intersection(shapely.LineString([(along, -1e7), (along, 1e7)]))
    return [(part.bounds[1], part.bounds[3]) for part in shapely.get_parts(cut) if part.length]


def edges_of(face: Any) -> Iterator[tuple[float, float, float, float]]:
    """Each edge as along, height, along, height. The masonry is on its left."""
    import shapely

    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(face))):
        for first, second in itertools.pairwise(shapely.get_coordinates(ring).tolist()):
            yield first[0], first[1], second[0], second[1]


def patches_of(face: Any, lines: Sequence[float], snap: float) -> list[Patch]:
    """A face as upright rectangles, from its start to its end. Slopes are stepped, inside it.

    `lines` are the tops of the courses. A height within `snap` of one is moved to it.
    """
    rows = [edge for edge in edges_of(face) if abs(edge[0] - edge[2]) > 0.5]
    if not rows:
        return []
    edges = np.array(rows)
    first, last = edges[:, [0, 2]].min(axis=1), edges[:, [0, 2]].max(axis=1)
    slopes = (edges[:, 3] - edges[:, 1]) / (edges[:, 2] - edges[:, 0])
    patches: list[Patch] = []
    for start, end in itertools.pairwise(np.unique(np.round([first, last], 2)).tolist()):
        middle = (start + end) / 2
        over = np.flatnonzero((first < middle) & (last > middle))
        heights = edges[over, 1] + slopes[over] * (middle - edges[over, 0])
        ranked = sorted(zip(heights.tolist(), slopes[over].tolist(), strict=True))
        for under, above in zip(ranked[::2], ranked[1::2], strict=False):
            patches += _stepped(start, end, under, above, lines)
    snapped = (
        Patch(start, end, _snapped(bottom, lines, snap), _snapped(top, lines, snap))
        for start, end, bottom, top in patches
    )
    return [patch for patch in snapped if patch.height > LEVEL_MM]


def joined(patches: Sequence[Patch]) -> list[Patch]:
    """Patches from start to end, with those that carry on at the same heights made one."""
    runs: list[Patch] = []
    for patch in sorted(patches, key=lambda patch: (round(patch.bottom), round(patch.top), patch)):
        level = runs and math.dist(runs[-1][2:], patch[2:]) < 1.0
        if level and patch.start - runs[-1].end < 1.0:
            runs[-1] = runs[-1]._replace(end=max(patch.end, runs[-1].end))
        else:
            runs.append(patch)
    return sorted(runs)


def _stepped(
    start: float, end: float, under: Span, above: Span, lines: Sequence[float]
) -> Iterator[Patch]:
    """The rectangles between two edges, each of which is its height at the middle and its slope."""
    middle, places = (start + end) / 2, {start, end}
    levels = [_step_levels(lines, slope) for _, slope in (under, above)]
    for (height, slope), steps in zip((under, above), levels, strict=True):
        places.update(middle + (level - height) / slope for level in steps)
    for low, high in itertools.pairwise(sorted(at for at in places if start <= at <= end)):
        bottom = max(under[0] + under[1] * (at - middle) for at in (low, high))
        top = min(above[0] + above[1] * (at - middle) for at in (low, high))
        if levels[0]:
            bottom = next((level for level in levels[0] if level > bottom - 0.1), math.inf)
        if levels[1]:
            top = next((level for level in levels[1][::-1] if level < top + 0.1), -math.inf)
        if top > bottom:
            yield Patch(low, high, bottom, top)


def _step_levels(lines: Sequence[float], slope: float) -> list[float]:
    """The heights at which a slope steps. A level edge has none."""
    if abs(slope) < 1e-3:
        return []
    levels = [lines[0]]
    for low, high in itertools.pairwise(lines):
        count = max(
            min(round((high - low) / RISE_MM), int((high - low) / abs(slope) / TREAD_MM)), 1
        )
        levels += [low + (high - low) * step / count for step in range(1, count + 1)]
    return levels


def _snapped(height: float, lines: Sequence[float], snap: float) -> float:
    index = bisect.bisect(lines, height)
    line = min(lines[max(index - 1, 0) : index + 1], key=lambda line: abs(line - height))
    return line if abs(line - height) <= snap else round(height, 1)
