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

ASIDE_MM, READINGS, NEEDED = 8.0, 6, 5
SPEED = 200.0


@skill(fails=("sensor_faulty",))
async def check_sensor(
    arm: Scara,
    sensor: LineSensor,
    groove: ReferenceGroove,
    *,
    every: Annotated[float, "Seconds for which a check that has passed still holds"] = 0.0,
) -> None:
    """Sweep across the reference groove, and read it. Only a sensor that passes may say "no crack"."""
    if arm.clock.now - sensor.checked < every:
        return
    sensor.checked = -math.inf
    middle, scanner = Pose(groove.x, groove.y, 0.0, groove.yaw), Scanner(arm, sensor)
    side = math.copysign(ASIDE_MM, middle.local(*scanner.goal[:2])[1])
    if not await scanner.sweep([middle.shifted(across=by) for by in (side, -side)], SPEED):
        raise Failure("sensor_faulty", "the reading does not follow the reference groove")
    seen = [each.offset for each in await sensor.look(READINGS) if each.offset is not None]
    if (good := sum(abs(offset - side) <= groove.within for offset in seen)) < NEEDED:
        message = f"only {good} of {READINGS} readings of the reference groove are right"
        raise Failure("sensor_faulty", message)
    sensor.checked = arm.clock.now
