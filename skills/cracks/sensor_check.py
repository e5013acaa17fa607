"""Proving the line sensor on the reference groove. A blind or stuck one also says "no crack"."""

from __future__ import annotations

import math
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.layout import Calibration, ReferenceGroove
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.scanning import Scanner
from bondwork.skills.skill import skill

ASIDE_MM, SPEED, READINGS = 8.0, 200.0, 6
# A few readings may all be good by chance. After a miss among them, or this share of misses on the
# road, it takes many, of which this share must show the groove.
BLINKING, MANY, SEEN = 0.1, 50, 0.8
# Readings from an arm that is still scatter less than this. One that rings is waited for this long.
# A check needs only their mean, which twice as much hardly moves.
STILL_MM, SETTLING_S = 2.0, 3.0


@skill(fails=("sensor_faulty", "out_of_calibration"))
async def check_sensor(
    arm: Scara,
    sensor: LineSensor,
    groove: ReferenceGroove,
    calibration: Calibration,
    *,
    every: Annotated[float, "Seconds for which a check that has passed still holds"] = 0.0,
    if_in_doubt: Annotated[
        bool, "Whether to check only if a crack was expected and not seen"
    ] = False,
    can_calibrate: Annotated[bool, "Whether the tree has a remedy for out_of_calibration"] = False,
) -> None:
    """Sweep across the reference groove, and read it. Only a sensor that passes may say "no crack".

    One that follows the groove, but has it in the wrong place, is `out_of_calibration`.
    """
    if arm.clock.now - sensor.checked < every:
        return
    if if_in_doubt and not sensor.doubted and sensor.filter.blinking < BLINKING:
        return
    sensor.checked, scanner = -math.inf, Scanner(arm, sensor)
    middle = Pose(groove.x, groove.y, 0.0, groove.yaw).shifted(across=calibration.groove_across)
    side = math.copysign(ASIDE_MM, middle.local(*scanner.goal[:2])[1])
    if not await scanner.cross([middle.shifted(across=by) for by in (side, -side)], SPEED):
        raise Failure("sensor_faulty", "the reading does not follow the reference groove")
    missed = any(each.offset is None for each in await sensor.look(READINGS, scanner.arrived))
    count = MANY if missed or sensor.filter.blinking > BLINKING else READINGS
    if (offset := await still_reading(sensor, count, scanner.arrived, 2 * STILL_MM)) is None:
        raise Failure("sensor_faulty", "the readings of the reference groove drop out, or scatter")
    if abs(offset - side) > groove.within:
        reason = "out_of_calibration" if can_calibrate else "sensor_faulty"
        raise Failure(reason, f"the reference groove reads {abs(offset - side):.1f} mm out")
    sensor.checked, sensor.doubted = arm.clock.now, False


async def still_reading(
    sensor: LineSensor, count: int, since: float = math.inf, scatter: float = STILL_MM
) -> float | None:
    """The mean of some readings, once the arm has stopped ringing. None if it sees no groove."""
    end = sensor.clock.active + SETTLING_S
    while sensor.clock.active < end:
        sightings = await sensor.look(count, since)
        since, seen = sightings[-1].time, [s.offset for s in sightings if s.offset is not None]
        if len(seen) < SEEN * count:
            break
        if max(last := seen[-READINGS:]) - min(last) < scatter:
            return fmean(seen)
    return None
