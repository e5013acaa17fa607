"""The joint at a block's end. At a skew corner or on a curve it is a wedge."""

from __future__ import annotations

import math
from typing import NamedTuple

from bondwork.devices import Pose
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import WIDEST_JOINT

# The gap is measured at these places across the end, as shares of its width.
ACROSS = (-0.5, -0.25, 0.0, 0.25, 0.5)
# Blocks that are this near to parallel or to square, as a sine, have no wedge between them.
SQUARE = 0.01


class Joint(NamedTuple):
    """`to_side` is whether the end meets the other block's side, and not its end."""

    mean: float
    to_side: bool


def joint_between(face: Pose, end: int, width: float, other: Box) -> Joint | None:
    """The joint between an end and another block, if they have one.

    `face` is the middle of the end, and `end` is 1 if it looks along that pose's yaw, or else -1.
    """
    cos, sin = math.cos(math.radians(face.yaw)), math.sin(math.radians(face.yaw))
    skew = abs(cos * other.sin - sin * other.cos)
    along, across = (abs(at) for at in other.local(face.x, face.y))
    middle = other.distance_in_plan(face.x, face.y)
    if min(skew, math.sqrt(max(1 - skew**2, 0.0))) < SQUARE:
        if middle >= WIDEST_JOINT:
            return None
        # An end meets a side squarely, even with its middle opposite a joint.
        if skew > SQUARE:
            return Joint(across - other.half_width, True) if across > other.half_width else None
        return Joint(along - other.half_length, False) if along > other.half_length else None
    points = [(face.x - at * width * sin, face.y + at * width * cos) for at in ACROSS]
    gaps = [other.distance_in_plan(*point) for point in points]
    ahead = other.distance_in_plan(face.x + end * cos, face.y + end * sin) < middle
    if not ahead or min(gaps) >= WIDEST_JOINT + width / 8 * skew:
        return None
    mean = (sum(gaps) - (gaps[0] + gaps[-1]) / 2) / (len(gaps) - 1)
    to_side = across - other.half_width > along - other.half_length
    return Joint(mean / max(skew, 0.5) if to_side else mean, to_side)
