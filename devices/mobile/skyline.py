"""Many solids at once: how near they are, and which level lines they cut."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bondwork.devices.solid import Box

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Skyline:
    """Solids that count from the floor up to their tops. Indexing it chooses among them."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows

    @classmethod
    def of(cls, boxes: Iterable[Box]) -> Skyline:
        rows = [(b.x, b.y, b.cos, b.sin, b.half_length, b.half_width, b.top) for b in boxes]
        return cls(np.array(rows, float).reshape(-1, 7))

    def __getitem__(self, chosen: ArrayLike) -> Skyline:
        return Skyline(self.rows[np.asarray(chosen)])

    def __add__(self, other: Skyline) -> Skyline:
        return Skyline(np.concatenate([self.rows, other.rows]))

    @property
    def tops(self) -> Array:
        return self.rows[:, 6]

    def distances(self, points: ArrayLike) -> Array:
        """In plan, with a row for each point and a column for each solid."""
        along, across = self._local(points)
        beyond = np.abs(along) - self.rows[:, 4], np.abs(across) - self.rows[:, 5]
        return np.asarray(np.hypot(*np.maximum(beyond, 0.0)))

    def gaps(self, box: Box) -> Array:
        """As `Box.gap_in_plan`, for each solid."""
        x, y, cos, sin, length, width, _ = self.rows.T
        dx, dy = box.x - x, box.y - y
        c, s = np.abs(cos * box.cos + sin * box.sin), np.abs(cos * box.sin - sin * box.cos)
        gaps = (
            np.abs(dx * cos + dy * sin) - length - box.half_length * c - box.half_width * s,
            np.abs(dy * cos - dx * sin) - width - box.half_length * s - box.half_width * c,
            np.abs(dx * box.cos + dy * box.sin) - box.half_length - length * c - width * s,
            np.abs(dy * box.cos - dx * box.sin) - box.half_width - length * s - width * c,
        )
        return np.asarray(np.max(gaps, axis=0))

    def cuts(
        self, starts: ArrayLike, ends: ArrayLike, heights: ArrayLike, margin: float = 0.0
    ) -> Mask:
        """For each level line, whether something higher stands on it or within `margin` of it."""
        levels = np.reshape(heights, (-1, 1))
        tall = self[self.tops > levels.min(initial=np.inf)]
        enters, leaves = np.zeros(1), np.ones(1)
        pairs = zip(tall._local(starts), tall._local(ends), tall.rows.T[4:6], strict=True)
        for start, end, half in pairs:
            span = np.where(end == start, 1e-9, end - start)
            one, other = (-half - margin - start) / span, (half + margin - start) / span
            enters = np.maximum(enters, np.minimum(one, other))
            leaves = np.minimum(leaves, np.maximum(one, other))
        return np.asarray(((enters < leaves) & (tall.tops > levels)).any(axis=1))

    def _local(self, points: ArrayLike) -> tuple[Array, Array]:
        x, y, cos, sin = self.rows.T[:4]
        places = np.reshape(points, (-1, 2))
        dx, dy = places[:, :1] - x, places[:, 1:] - y
        return dx * cos + dy * sin, dy * cos - dx * sin
