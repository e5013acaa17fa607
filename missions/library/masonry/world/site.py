"""The solid things that an arm can strike and a ranger can see."""

from __future__ import annotations

import math
from collections.abc import Iterator

from bondwork.devices import Pose
from bondwork.devices.solid import Box

BEAM_RADIUS = 39.9
ECHO_DEG = 12.7
TILE_MM = 600.0
# `near` finds all that is within this distance, and the built solids are filed accordingly.
NEAR_MM = 600.0


class Site:
    """`loose` solids may move or go. Built ones stay, and are filed by place."""

    def __init__(self) -> None:
        self.loose: dict[str, Box] = {}
        self._tiles: dict[tuple[int, int], list[tuple[str, Box]]] = {}
        self._built_top = 0.0

    def build(self, name: str, box: Box) -> None:
        reach = box.radius + NEAR_MM
        self._built_top = max(self._built_top, box.top)
        for column in range(int((box.x - reach) // TILE_MM), int((box.x + reach) // TILE_MM) + 1):
            for row in range(int((box.y - reach) // TILE_MM), int((box.y + reach) // TILE_MM) + 1):
                self._tiles.setdefault((column, row), []).append((name, box))

    def near(self, x: float, y: float, radius: float, above: float) -> Iterator[tuple[str, Box]]:
        """The solids within `radius` in plan whose tops are higher than `above`."""
        for name, box in self.loose.items():
            if box.top > above and box.distance_in_plan(x, y) <= radius:
                yield name, box
        if self._built_top > above:
            for name, box in self._tiles.get((int(x // TILE_MM), int(y // TILE_MM)), ()):
                if box.top > above and box.distance_in_plan(x, y) <= radius:
                    yield name, box

    def height_at(self, x: float, y: float, radius: float, below: float = math.inf) -> float:
        """The highest top within `radius`, or the floor's."""
        tops = [box.top for _, box in self.near(x, y, radius, 0.0) if box.top <= below]
        return max(tops, default=0.0)

    def range_down(self, ranger: Pose) -> float:
        return ranger.z - self.height_at(ranger.x, ranger.y, BEAM_RADIUS, ranger.z)

    def range_ahead(self, ranger: Pose) -> float:
        """The distance to the nearest long face that echoes to a ranger looking along its yaw."""
        nearest = math.inf
        cos, sin = math.cos(math.radians(ranger.yaw)), math.sin(math.radians(ranger.yaw))
        for _, box in self.near(ranger.x, ranger.y, NEAR_MM, ranger.z):
            along, across = box.local(ranger.x, ranger.y)
            facing = (cos * box.sin - sin * box.cos) * math.copysign(1.0, across)
            if (
                box.bottom < ranger.z
                and facing >= math.cos(math.radians(ECHO_DEG))
                and abs(along) <= box.half_length + BEAM_RADIUS
            ):
                nearest = min(nearest, abs(across) - box.half_width)
        return nearest
