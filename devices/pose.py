"""Where a tool is, in millimetres and degrees, with z up."""

from __future__ import annotations

import math
from typing import NamedTuple

Point = tuple[float, float, float]
# In radians.
DEGREE = math.pi / 180


def wrap(degrees: float, turn: float = 360.0) -> float:
    """The equal angle nearest to zero."""
    return (degrees + turn / 2) % turn - turn / 2


class Pose(NamedTuple):
    """A place in millimetres, with yaw and roll in degrees.

    It is a frame whose axes are called along, across (to the left) and up.
    `yaw` turns it about z. `roll` then turns it about its across axis, raising the along axis.
    """

    x: float
    y: float
    z: float = 0.0
    yaw: float = 0.0
    roll: float = 0.0

    @classmethod
    def from_text(cls, text: str) -> Pose:
        """Read `x;y;z;yaw;roll`, as a tree file spells it. The last three may be left out."""
        try:
            pose = cls(*map(float, text.split(";")))
        except (TypeError, ValueError):
            pose = cls(math.nan, math.nan)
        if not all(map(math.isfinite, pose)):
            raise ValueError(f'"{text}" is not a pose: write x;y;z;yaw;roll')
        return pose

    def shifted(self, along: float = 0.0, across: float = 0.0, up: float = 0.0) -> Pose:
        """This pose moved along its own axes."""
        x, y, z, yaw, roll = self
        if roll:
            cos, sin = math.cos(roll * DEGREE), math.sin(roll * DEGREE)
            along, up = along * cos - up * sin, along * sin + up * cos
        cos, sin = math.cos(yaw * DEGREE), math.sin(yaw * DEGREE)
        x, y = x + along * cos - across * sin, y + along * sin + across * cos
        # Twice as quick as the constructor, and a world does this several times a step.
        return tuple.__new__(Pose, (x, y, z + up, yaw, roll))

    def local(self, x: float, y: float, z: float = 0.0) -> Point:
        """A point of the outer frame, as along, across and up."""
        own_x, own_y, own_z, yaw, roll = self
        dx, dy, up = x - own_x, y - own_y, z - own_z
        cos, sin = math.cos(yaw * DEGREE), math.sin(yaw * DEGREE)
        along, across = dx * cos + dy * sin, dy * cos - dx * sin
        if roll:
            cos, sin = math.cos(roll * DEGREE), math.sin(roll * DEGREE)
            along, up = along * cos + up * sin, up * cos - along * sin
        return along, across, up

    def raised(self, by: float) -> Pose:
        x, y, z, yaw, roll = self
        return Pose(x, y, z + by, yaw, roll)

    def turned(self, yaw: float = 0.0, roll: float = 0.0) -> Pose:
        return Pose(self.x, self.y, self.z, self.yaw + yaw, self.roll + roll)

    def toward(self, other: Pose, fraction: float) -> Pose:
        """The pose part of the way to another. Angles are not wrapped."""
        return Pose(*[a + (b - a) * fraction for a, b in zip(self, other, strict=True)])

    def distance(self, other: Pose) -> float:
        return math.dist(self[:3], other[:3])

    def __str__(self) -> str:
        return ";".join(f"{value:.1f}" for value in self)
