"""What the other wires bear when one breaks, and the frame drops and is caught."""

from __future__ import annotations

import math
from dataclasses import replace

from bondwork.devices.facade.layout import FramePose
from bondwork.missions.library.facade.world.equilibrium import RADIUS, Hanging

STEP_S, SWING_S = 0.001, 1.5
# The share of its speed that the frame loses each second, to its wheels and the air. Assumed.
DAMPING = 0.5


def peak_tension(hanging: Hanging, broken: int | None = None) -> float:
    """The highest tension in the first swings from rest. The frame itself is left as it is.

    The pads' friction is left out, since a frame that drops bounces off the wall.
    """
    cables = [
        replace(cable, broken=cable.broken or index == broken)
        for index, cable in enumerate(hanging.cables)
    ]
    frame = hanging.frame
    falling = Hanging(frame, cables, hanging.pose, hanging.give)
    # Millimetres a second squared for each newton. A turn counts as an arc of RADIUS.
    slides, turns = 1000 / frame.mass, RADIUS**2 / 1000 / frame.inertia
    (x, y, tilt), peak, vx, vy, va = hanging.pose, 0.0, 0.0, 0.0, 0.0
    for _ in range(round(SWING_S / STEP_S)):
        fx, fy, fa = falling.forces(FramePose(x, y, tilt))[0]
        peak = max(peak, *[cable.tension for cable in cables])
        vx += (fx * slides - DAMPING * vx) * STEP_S
        vy += (fy * slides - DAMPING * vy) * STEP_S
        va += (fa * turns - DAMPING * va) * STEP_S
        x, y, tilt = x + vx * STEP_S, y + vy * STEP_S, tilt + math.degrees(va * STEP_S / RADIUS)
    return peak
