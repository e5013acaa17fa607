"""The path of one buttering pass: down the front end, along the bed, and up the back end."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bondwork.skills.masonry.grip import Size

STEP_S = 0.25
CORNER_STEPS = 4
# The block is at speed for this far before the pump starts, and after it stops.
RUN_UP = 6.0
# The nozzle stays this near a face. A thicker bead, as for a wedge, swells round its tip.
WIDEST_GAP = 16.0


@dataclass(frozen=True)
class Bead:
    """The mortar's thickness on each face. An end with none is left bare."""

    front: float
    bed: float
    back: float


@dataclass(frozen=True)
class Waypoint:
    """When the nozzle's tip is `along` and `up` from the block's top centre, and the roll."""

    time: float
    along: float
    up: float
    roll: float


def bead_path(size: Size, bead: Bead, area_rate: float) -> list[Waypoint]:
    """The pass for a pump that gives `area_rate`, which is its flow over the bead's width.

    The pump runs from the second waypoint to the one before the last.
    """
    from scipy.interpolate import PchipInterpolator

    half, foot = size.length / 2, -size.height
    points: list[tuple[float, ...]] = []  # along, up, and the speed on the way there
    rolls: dict[int, float] = {}

    def face(start: tuple[float, float], end: tuple[float, float], thickness: float) -> None:
        speed = area_rate / thickness
        if not points:
            lead = RUN_UP / math.dist(start, end)
            points.append((*np.subtract(start, np.subtract(end, start) * lead), speed))
            points.append((*start, speed))
        steps = math.ceil(math.dist(start, end) / speed / STEP_S)
        points.extend((along, up, speed) for along, up in np.linspace(start, end, steps + 1)[1:])

    def corner(at: float, angle: float, radii: tuple[float, float], roll: float) -> None:
        speed = (area_rate / radii[0] + area_rate / radii[1]) / 2
        rolls[len(points) + CORNER_STEPS // 2 - 1] = roll
        for part in np.linspace(0, 1, CORNER_STEPS + 1)[1:]:
            radius, turned = radii[0] + (radii[1] - radii[0]) * part, angle - part * math.pi / 2
            points.append((at + radius * math.cos(turned), foot + radius * math.sin(turned), speed))

    front, bed, back = (min(each, WIDEST_GAP) for each in (bead.front, bead.bed, bead.back))
    if bead.front:
        face((half + front, 0.0), (half + front, foot), bead.front)
        corner(half, 0.0, (front, bed), 135.0)
    # A block that was not measured may be short, and mortar past a bare end peels off.
    end = -half if bead.back else size.within - half
    face((half, foot - bed), (end, foot - bed), bead.bed)
    if bead.back:
        corner(-half, -math.pi / 2, (bed, back), 225.0)
        face((-half - back, foot), (-half - back, 0.0), bead.back)
    last, before = np.array(points[-1][:2]), np.array(points[-2][:2])
    points.append((*(last + (last - before) * RUN_UP / math.dist(last, before)), points[-1][2]))

    table = np.array(points)
    lengths = np.linalg.norm(np.diff(table[:, :2], axis=0), axis=1)
    times = np.concatenate([[0.0], np.cumsum(lengths / table[1:, 2])])
    knots = {0: 90.0 if bead.front else 180.0, **rolls, -1: 270.0 if bead.back else 180.0}
    roll = PchipInterpolator(times[list(knots)], list(knots.values()))(times)
    return [Waypoint(*row) for row in np.column_stack([times, table[:, :2], roll]).tolist()]
