"""The centre line of a leaf of masonry: straight, or an arc."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bondwork.devices import Pose
from bondwork.skills.motion.profiles import Array

Span = tuple[float, float]
# An arc is outlined by chords that each turn this far, in radians.
CHORD_TURN = 0.03


@dataclass(frozen=True)
class Line:
    """Places are `along` it from `origin`, and `across` it to the left.

    `bend` is one over the radius, and is positive if the line turns left. An arc can be followed
    for half a turn each way, so its origin is near its middle.
    """

    origin: Pose
    bend: float = 0.0

    def at(self, along: float, across: float = 0.0) -> Pose:
        """A place, facing along the line."""
        if not self.bend:
            return self.origin.shifted(along, across)
        centre = self.origin.shifted(0.0, 1 / self.bend)
        return centre.turned(math.degrees(along * self.bend)).shifted(0.0, across - 1 / self.bend)

    def local(self, points: Array) -> Array:
        """Points with x and y replaced by along and across. Any z is kept."""
        cos, sin = self._heading
        dx, dy = points[..., 0] - self.origin.x, points[..., 1] - self.origin.y
        along, across = dx * cos + dy * sin, dy * cos - dx * sin
        if self.bend:
            x, y = along * self.bend, 1 - across * self.bend
            along, across = np.arctan2(x, y) / self.bend, (1 - np.hypot(x, y)) / self.bend
        found = np.array(points, float)
        found[..., 0], found[..., 1] = along, across
        return found

    def placed(self, points: Array) -> Array:
        """The reverse of `local`."""
        cos, sin = self._heading
        along, across = points[..., 0], points[..., 1]
        if self.bend:
            radius, turn = 1 / self.bend - across, along * self.bend
            along, across = radius * np.sin(turn), 1 / self.bend - radius * np.cos(turn)
        found = np.array(points, float)
        found[..., 0] = self.origin.x + along * cos - across * sin
        found[..., 1] = self.origin.y + along * sin + across * cos
        return found

    def find(self, place: Pose) -> Span:
        """How far along and across a place is."""
        along, across = self.local(np.array(place[:2])).tolist()
        return along, across

    def stretch(self, across: float) -> float:
        """How much longer than this line is the one that runs beside it."""
        return 1 - across * self.bend

    def beside(self, across: float) -> Line:
        return Line(self.at(0.0, across), self.bend / self.stretch(across))

    def strip(self, along: Span, across: Span) -> Any:
        """The shapely polygon between two places along the line and two across it."""
        from shapely import Polygon

        count = 2 + int(abs(self.bend) * (along[1] - along[0]) / CHORD_TURN)
        steps = np.linspace(*along, count).tolist()
        ring = [(at, across[0]) for at in steps] + [(at, across[1]) for at in reversed(steps)]
        return Polygon(self.placed(np.array(ring)))

    @property
    def _heading(self) -> Span:
        return math.cos(math.radians(self.origin.yaw)), math.sin(math.radians(self.origin.yaw))
