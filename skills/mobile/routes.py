"""Where a round platform can go among solids, and the shortest chain of straight legs there."""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.solid import Box

Spot = tuple[float, float]
# A corner is rounded by this many legs to a right angle.
CORNER_LEGS = 2


class Floor:
    """The floor, less all that is within `radius` of a solid."""

    def __init__(self, solids: Iterable[Box], radius: float) -> None:
        import shapely

        # Courses mostly repeat those under them, and growing by a joint closes the perpends.
        rows = np.unique(Skyline.of(solids).rows[:, :6].round(4), axis=0)
        centres, ways, halves = (rows[:, at : at + 2] @ (1, 1j) for at in (0, 2, 4))
        halves += 8 + 8j
        corners = centres + ways * np.array([halves, -halves.conj(), -halves, halves.conj()])
        boxes = shapely.polygons(np.dstack([corners.T.real, corners.T.imag]).round())
        self.solid = shapely.union_all(boxes).simplify(2)
        # The legs round a corner are chords of an arc, so the arc is widened to keep them clear.
        widened = (radius - 8.0) / math.cos(math.pi / 4 / CORNER_LEGS)
        self.barred = self.solid.buffer(widened, quad_segs=CORNER_LEGS)
        self._inside = self.barred.buffer(-1.0, join_style="mitre")
        shapely.prepare(self._inside)

    def joined_to(self, spot: Sequence[float], spots: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which of the spots can be driven to from one."""
        import shapely

        (left, low), (right, high) = np.min([*spots, spot[:2]], 0), np.max([*spots, spot[:2]], 0)
        around = shapely.box(left, low, right, high).union(self.barred).envelope.buffer(1000.0)
        for part in shapely.get_parts(around.difference(self.barred)):
            if shapely.contains_xy(part, spot[0], spot[1]):
                return np.asarray(shapely.contains_xy(part, spots[:, 0], spots[:, 1]))
        return np.zeros(len(spots), bool)

    def route(self, start: Sequence[float], end: Sequence[float]) -> list[Spot] | None:
        """The ends of the legs, or None if there is no way. It first backs out of a tight spot."""
        import shapely

        first, last = (start[0], start[1]), (end[0], end[1])
        if shapely.contains_xy(self._inside, *last):
            return None
        if not shapely.contains_xy(self._inside, *first):
            return self._shortest(first, last)
        way_out = shapely.shortest_line(shapely.Point(first), self.barred.boundary)
        x, y = way_out.coords[-1]
        rest = self._shortest((x, y), last)
        return None if rest is None else [(x, y), *rest]

    def is_open(self, start: Sequence[float], end: Sequence[float]) -> bool:
        import shapely

        return not self._inside.intersects(shapely.LineString([start[:2], end[:2]]))

    @functools.cached_property
    def _corners(self) -> list[Spot]:
        import shapely

        return list(dict.fromkeys((x, y) for x, y in shapely.get_coordinates(self.barred).tolist()))

    def _shortest(self, start: Spot, end: Spot) -> list[Spot] | None:
        """A* over the corners that can see each other."""
        import shapely

        spots = [end, *self._corners]
        queue: list[tuple[float, float, list[Spot]]] = [(0.0, 0.0, [start])]
        settled = set()
        while queue:
            _, length, path = heapq.heappop(queue)
            if (here := path[-1]) == end:
                return path[1:]
            if here in settled:
                continue
            settled.add(here)
            legs: Any = shapely.linestrings([(here, spot) for spot in spots])
            for spot, barred in zip(spots, shapely.intersects(self._inside, legs), strict=True):
                if not barred and spot not in settled:
                    further = length + math.dist(here, spot)
                    heapq.heappush(queue, (further + math.dist(spot, end), further, [*path, spot]))
        return None
