"""The joint at a block's end. At a skew corner or on a curve it is a wedge."""

from __future__ import annotations

import math
from statistics import median
from typing import NamedTuple

from bondwork.devices import Pose
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import WIDEST_JOINT

# The gap is measured at these places across the end, as shares of its width.
ACROSS = tuple((step - 4.5) / 10 for step in range(10))
# Blocks that are this near to parallel or to square, as a sine, have no wedge between them.
SQUARE = 0.01
# An end that is turned further than this to a block meets its side, even opposite a perpend.
ACROSS_IT = 0.9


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
    ahead = [_ahead(point, (end * cos, end * sin), other) for point in points]
    aside = [other.distance_in_plan(*point) for point in points]
    if sum(map(math.isfinite, ahead)) < len(ACROSS) / 3 or min(aside) >= WIDEST_JOINT + width / 20:
        return None
    if skew > ACROSS_IT or across - other.half_width > along - other.half_length:
        # The rest of the end may meet the next block of that course, or look into their perpend.
        return Joint(median(filter(math.isfinite, ahead)), True)
    gaps = [gap if gap < math.inf else near for gap, near in zip(ahead, aside, strict=True)]
    return Joint(sum(gaps) / len(gaps), False)


def _ahead(point: tuple[float, float], way: tuple[float, float], box: Box) -> float:
    """How far a ray goes before it meets a box that is skew to it."""
    steps = box.local(box.x + way[0], box.y + way[1])
    axes = zip(box.local(*point), steps, (box.half_length, box.half_width), strict=True)
    spans = [sorted(((-half - at) / step, (half - at) / step)) for at, step, half in axes]
    enters, leaves = max(span[0] for span in spans), min(span[1] for span in spans)
    return enters if 0 <= enters <= leaves else math.inf
