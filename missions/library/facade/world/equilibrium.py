"""The frame on five elastic wires that can only pull, against the wall's friction.

It is quasi-static: the frame slides until the forces on it are within what friction holds.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bondwork.devices.facade.layout import Frame, FramePose, Spot

# Friction acts about this far from the centre of mass. Turns are measured as arcs of this radius.
RADIUS = 400.0
BALANCED_N = 2.0
# How far one try may slide the frame, and how many tries one step of the world gets.
LONGEST_SLIDE_MM, TRIES = 12.0, 6


@dataclass(slots=True)
class Cable:
    """`length` is what is off the drum, unstretched. `reach` is from the exit to the anchor."""

    anchor: Spot
    exit: Spot
    length: float = 0.0
    broken: bool = False
    tension: float = 0.0
    reach: float = 0.0
    direction: Spot = (0.0, 1.0)


class Hanging:
    def __init__(self, frame: Frame, cables: Sequence[Cable], pose: FramePose, give: float) -> None:
        """`give` is the wires' true compliance, as a share of what the cell file says."""
        self.frame = frame
        self.cables = cables
        self.pose = pose
        self.give = give
        self.friction = 0.0
        self._per_mm, self._mount = give / frame.wire_stiffness, give / frame.mount_stiffness
        self._weight = frame.weight
        self.forces(pose)

    def stretch(self, cable: Cable, tension: float) -> float:
        return tension * (cable.reach * self._per_mm + self._mount)

    def settle(self) -> bool:
        """Slide towards balance, and bring the tensions up to date. Returns whether it is there."""
        longest, last = LONGEST_SLIDE_MM, (0.0, 0.0, 0.0)
        for left in range(TRIES, -1, -1):
            (fx, fy, fa), stiffness, pressing = self.forces(self.pose)
            force, held = math.sqrt(fx * fx + fy * fy + fa * fa), self.friction * pressing
            if force <= held + BALANCED_N:
                return True
            if not left:
                break
            # Friction opposes the net force. The stiffness turns what is left over into a slide.
            over = 1 - held / force
            dx, dy, arc = _solve(stiffness, fx * over, fy * over, fa * over)
            if fx * last[0] + fy * last[1] + fa * last[2] < 0:
                longest = math.hypot(*last) / 2
            part = min(1.0, longest / math.hypot(dx, dy, arc))
            last = dx, dy, arc = dx * part, dy * part, arc * part
            x, y, tilt = self.pose
            self.pose = FramePose(x + dx, y + dy, tilt + math.degrees(arc / RADIUS))
        return False

    def forces(
        self, pose: FramePose
    ) -> tuple[tuple[float, float, float], tuple[float, ...], float]:
        """The net force in the wall's plane, its stiffness, and the force that presses on the wall.

        The stiffness is the upper triangle of a symmetric matrix, row by row.
        """
        x, y, tilt = pose
        cos, sin = math.cos(math.radians(tilt)), math.sin(math.radians(tilt))
        out = self.frame.standoff
        fx, fy, fa, pressing = 0.0, -self._weight, 0.0, 0.0
        xx = yy = aa = 0.05
        xy = xa = ya = 0.0
        for cable in self.cables:
            ex, ey = cable.exit
            rx, ry = ex * cos - ey * sin, ex * sin + ey * cos
            dx, dy = cable.anchor[0] - x - rx, cable.anchor[1] - y - ry
            reach = cable.reach = math.sqrt(dx * dx + dy * dy + out * out)
            ux, uy = cable.direction = dx / reach, dy / reach
            if cable.broken or reach <= cable.length:
                cable.tension = 0.0
                continue
            spring = 1 / (reach * self._per_mm + self._mount)
            pull = cable.tension = spring * (reach - cable.length)
            ua, side = (rx * uy - ry * ux) / RADIUS, pull / reach
            along = (rx * ux + ry * uy) / RADIUS
            fx, fy, fa = fx + pull * ux, fy + pull * uy, fa + pull * ua
            pressing += side * out
            xx += spring * ux * ux + side * uy * uy
            yy += spring * uy * uy + side * ux * ux
            xy += (spring - side) * ux * uy
            xa += spring * ux * ua - side * uy * along
            ya += spring * uy * ua + side * ux * along
            aa += spring * ua * ua + side * along * along + pull * abs(along) / RADIUS
        return (fx, fy, fa), (xx, xy, xa, yy, ya, aa), pressing


def _solve(upper: tuple[float, ...], p: float, q: float, r: float) -> tuple[float, float, float]:
    a, b, c, d, e, f = upper
    m11, m12, m13 = d * f - e * e, c * e - b * f, b * e - c * d
    m22, m23, m33 = a * f - c * c, b * c - a * e, a * d - b * b
    determinant = a * m11 + b * m12 + c * m13
    return (
        (m11 * p + m12 * q + m13 * r) / determinant,
        (m12 * p + m22 * q + m23 * r) / determinant,
        (m13 * p + m23 * q + m33 * r) / determinant,
    )
