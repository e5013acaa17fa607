"""Upright boxes, for clearance tests in a plan and collisions in a world."""

from __future__ import annotations

import math


class Box:
    """A box that is turned about z only. x and y are its centre."""

    __slots__ = ("bottom", "cos", "half_length", "half_width", "radius", "sin", "top", "x", "y")

    def __init__(
        self, x: float, y: float, yaw: float, length: float, width: float, bottom: float, top: float
    ) -> None:
        self.x, self.y, self.bottom, self.top = x, y, bottom, top
        self.cos, self.sin = math.cos(turn := math.radians(yaw)), math.sin(turn)
        self.half_length, self.half_width = length / 2, width / 2
        self.radius = math.hypot(length, width) / 2

    def local(self, x: float, y: float) -> tuple[float, float]:
        dx, dy = x - self.x, y - self.y
        return dx * self.cos + dy * self.sin, dy * self.cos - dx * self.sin

    def distance_in_plan(self, x: float, y: float) -> float:
        dx, dy = x - self.x, y - self.y
        along = abs(dx * self.cos + dy * self.sin) - self.half_length
        across = abs(dy * self.cos - dx * self.sin) - self.half_width
        return math.hypot(along if along > 0 else 0.0, across if across > 0 else 0.0)

    def gap_in_plan(self, other: Box) -> float:
        """The widest gap along either box's axes. It is negative by the depth of an overlap."""
        cos = abs(self.cos * other.cos + self.sin * other.sin)
        sin = abs(self.cos * other.sin - self.sin * other.cos)
        along, across = self.local(other.x, other.y)
        other_along, other_across = other.local(self.x, self.y)
        return max(
            abs(along) - self.half_length - other.half_length * cos - other.half_width * sin,
            abs(across) - self.half_width - other.half_length * sin - other.half_width * cos,
            abs(other_along) - other.half_length - self.half_length * cos - self.half_width * sin,
            abs(other_across) - other.half_width - self.half_length * sin - self.half_width * cos,
        )

    def gap(self, other: Box, far: float = math.inf) -> float:
        """The gap in plan or in height, whichever is wider. From `far` on, it may be too small."""
        gap = max(self.bottom - other.top, other.bottom - self.top)
        if gap >= far:
            return gap
        apart = math.hypot(self.x - other.x, self.y - other.y) - self.radius - other.radius
        return apart if apart >= far else max(gap, self.gap_in_plan(other))

    def strikes(self, other: Box, margin: float = 0.0) -> bool:
        """Whether the boxes come nearer than `margin`. A negative one allows that much overlap."""
        if self.bottom - other.top >= margin or other.bottom - self.top >= margin:
            return False
        reach = self.radius + other.radius + margin
        if abs(self.x - other.x) > reach or abs(self.y - other.y) > reach:
            return False
        return self.gap_in_plan(other) < margin

    def corners(self) -> list[tuple[float, float]]:
        return [
            (
                self.x + along * self.half_length * self.cos - across * self.half_width * self.sin,
                self.y + along * self.half_length * self.sin + across * self.half_width * self.cos,
            )
            for along, across in ((1, 1), (-1, 1), (-1, -1), (1, -1))
        ]
