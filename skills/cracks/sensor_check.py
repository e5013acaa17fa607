"""Proving the line sensor on the reference groove. A blind or stuck one also says "no crack"."""

from __future__ import annotations

import math
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.layout import ReferenceGroove
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.scanning import Scanner
from bondwork.skills.skill import skill

ASIDE_MM, READINGS, NEEDED = 10.0, 8, 7


@skill(fails=("sensor_faulty",))
async def check_sensor(
    arm: Scara,
    sensor: LineSensor,
    groove: ReferenceGroove,
    *,
    every: Annotated[float, "Seconds for which a check that has passed still holds"] = 0.0,
) -> None:
    """Read the reference groove from two places. Only a sensor that passes may say "no crack"."""
    if arm.clock.now - sensor.checked < every:
        return
    sensor.checked = -math.inf
    for offset in (ASIDE_MM, -ASIDE_MM):
        over = Pose(groove.x, groove.y, 0.0, groove.yaw).shifted(-sensor.lead, -offset)
        Scanner(arm, sensor).glide(over)
        await arm.finish()
        sightings = await sensor.look(READINGS)
        errors = [abs(each.offset - offset) for each in sightings if each.offset is not None]
        if (good := sum(error <= groove.within for error in errors)) < NEEDED:
            message = f"only {good} of {READINGS} readings of the reference groove are right"
            raise Failure("sensor_faulty", message)
    sensor.checked = arm.clock.now
