"""The reference board that the operator clamps under the gantry for a calibration."""

from __future__ import annotations

import math
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.facade.layout import ReferenceBoard, Spot
from bondwork.devices.sim import World, chore

# How well a board is clamped in its place, and how well its grooves and face are machined.
PLACED_MM, PLACED_DEG, MACHINED_MM = 2.0, 0.4, 0.05
GROOVE_MM = 8.0

# A groove's two ends, its half width and its depth.
Groove = tuple[Spot, Spot, float, float]


class Board:
    """Places are in the frame's coordinates, and heights are from the plane of its pads."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.drawing = world.config.section(ReferenceBoard)
        self.fitted = False
        self.grooves: list[Groove] = []
        self._boards = 0

    @chore("fit_board", 90.0)
    def fit(self) -> None:
        self._boards += 1
        draw = self.world.random(f"board {self._boards}").uniform
        off_x, off_y = draw(-PLACED_MM, PLACED_MM), draw(-PLACED_MM, PLACED_MM)
        place = Pose(off_x, off_y, 0, draw(-1, 1) * PLACED_DEG)
        x, y = self.drawing.width / 2, self.drawing.height / 2
        corners = [
            place.shifted(a + draw(-1, 1) * MACHINED_MM, b + draw(-1, 1) * MACHINED_MM)[:2]
            for a, b in ((-x, -y), (x, -y), (x, y), (-x, y))
        ]
        depth = self.drawing.groove_depth + draw(-1, 1) * MACHINED_MM
        self.grooves = [(corners[at - 1], corners[at], GROOVE_MM / 2, depth) for at in range(4)]
        self.fitted = True

    @chore("remove_board", 45.0)
    def remove(self) -> None:
        self.fitted, self.grooves = False, []

    def cut(self, start: Spot, end: Spot, radius: float, depth: float) -> None:
        self.grooves.append((start, end, radius, depth))

    def look(self, sensor: Pose, field: float) -> tuple[float, float] | None:
        """The middle of the groove that a laser line crosses, to its left, and its depth."""
        crossed = []
        for start, end, radius, depth in self.grooves:
            (a, left), (b, right) = sorted(sensor.local(*spot)[:2] for spot in (start, end))
            side = left + (right - left) * min(max(-a / (b - a), 0.0), 1.0) if b > a else left
            along = abs(right - left) <= math.tan(math.radians(20)) * (b - a) + 1e-9
            if along and a - radius < 0 < b + radius and abs(side) <= field:
                crossed.append((depth, side))
        return max(crossed)[::-1] if crossed else None

    def state(self) -> Any:
        return [self.fitted, self._boards, list(self.grooves)]

    def restore(self, state: Any) -> None:
        self.fitted, self._boards, self.grooves = state[0], state[1], list(state[2])
