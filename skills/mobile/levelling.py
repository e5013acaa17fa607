"""Propping the platform, levelling it, and watching that it stays so."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import fmean, median
from typing import Annotated, NoReturn

from bondwork.behaviours import Failure
from bondwork.devices.clock import next_tick
from bondwork.devices.inclinometer import Inclinometer
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.masonry.layout import Calibration, Hand
from bondwork.devices.mobile.arm import CylindricalArm
from bondwork.devices.mobile.layout import Chassis, Localising
from bondwork.devices.mobile.platform import Outriggers
from bondwork.devices.pose import Pose
from bondwork.skills.mobile.fixes import fit_tilt
from bondwork.skills.motion.moves import travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import Watch, skill

# Every leg lifts the platform by at least this much, so that the wheels carry nothing.
LIFT_MM = 15.0
# The tilt has changed once it is this far from what it was. That is 1 mm at full reach.
MOVED_DEG = 0.025
# The laser plane is read at this radius, at each of these turns.
LEVEL_RADIUS, LEVEL_TURNS = 1700.0, (-110.0, 0.0, 110.0)
# The detector's window is a little taller than this.
WINDOW_MM = 15.0
# The plane is read this far under the top of the lift, which the arm's errors may put lower.
HEADROOM_MM = 60.0


@dataclass(frozen=True)
class Footing:
    """How the propped platform stands. `reading` is what the inclinometer made of it."""

    moves: int
    reading: tuple[float, float]
    z: float
    roll: float
    pitch: float

    def __str__(self) -> str:
        return f"{self.z:.1f} mm up, roll {self.roll:+.3f}°, pitch {self.pitch:+.3f}°"


async def read_tilt(inclinometer: Inclinometer, samples: int = 3) -> tuple[float, float]:
    rolls, pitches = zip(*[await inclinometer.tilt() for _ in range(samples)], strict=True)
    return median(rolls), median(pitches)


def is_stowed(arm: CylindricalArm, chassis: Chassis) -> bool:
    return arm.state == "idle" and math.hypot(*arm.pose[:2]) < chassis.stowed_radius + 20


@skill
async def stow_arm(arm: CylindricalArm, ringing: Ringing, chassis: Chassis) -> None:
    """Draw the arm in over the platform."""
    stowed = Pose(chassis.stowed_radius, 0.0, chassis.stowed_height)
    if not is_stowed(arm, chassis) or arm.pose.z > stowed.z + 1:
        await travel(arm, ringing, to=stowed, over=0.0)
    arm.headroom = None


@skill(fails=("not_stowed",))
async def raise_outriggers(
    outriggers: Outriggers, arm: Watch[CylindricalArm], chassis: Chassis
) -> None:
    """Put the platform back on its wheels. The arm must be stowed."""
    _check_stowed(arm, chassis)
    await outriggers.refresh()
    if not outriggers.raised:
        await outriggers.lift()


@skill(gives="footing", fails=("not_stowed", "cannot_level", "outrigger_sinks"))
async def prop_and_level(
    outriggers: Outriggers,
    inclinometer: Inclinometer,
    arm: Watch[CylindricalArm],
    chassis: Chassis,
    *,
    within: Annotated[float, "Degrees that count as level"] = 0.02,
    settle: Annotated[float, "Seconds that it must stay level"] = 1.0,
) -> Footing:
    """Lift the platform on its outriggers until it is level, and see that it stays so."""
    _check_stowed(arm, chassis)
    await outriggers.find_floor()
    touching, lifts = outriggers.legs, [0.0] * 4
    roll, pitch = await read_tilt(inclinometer)
    for _ in range(4):
        left, front = math.tan(math.radians(roll)), -math.tan(math.radians(pitch))
        lifts = [
            lift - front * along - left * across
            for lift, (along, across) in zip(lifts, chassis.feet, strict=True)
        ]
        lifts = [lift - min(lifts) + LIFT_MM for lift in lifts]
        legs = [leg + lift for leg, lift in zip(touching, lifts, strict=True)]
        if max(legs) > outriggers.settings.stroke:
            raise Failure("cannot_level", "the legs are too short to level the platform here")
        await outriggers.extend(legs)
        before = math.hypot(roll, pitch)
        roll, pitch = await read_tilt(inclinometer)
        if not outriggers.bearing:
            raise Failure("outrigger_sinks", "a foot does not carry its load")
        if math.hypot(roll, pitch) <= within:
            break
        if math.hypot(roll, pitch) > 0.7 * before:
            raise Failure("cannot_level", "the inclinometer does not follow the legs")
    else:
        raise Failure("cannot_level", "the platform would not come level in four moves")
    await outriggers.clock.sleep(settle)
    reading = await read_tilt(inclinometer, 5)
    if math.dist(reading, (roll, pitch)) > MOVED_DEG or not outriggers.bearing:
        raise Failure("outrigger_sinks", "the platform does not stay level")
    return Footing(outriggers.moves, reading, fmean(lifts), *reading)


@skill(gives="footing", fails=("levels_disagree",))
async def take_levels(
    arm: CylindricalArm,
    level: LaserLevel,
    ringing: Ringing,
    hand: Hand,
    localising: Localising,
    calibration: Calibration,
    *,
    footing: Footing,
) -> Footing:
    """Read the site's laser plane at three places, for the platform's height and its exact tilt."""
    heights = []
    for turn in LEVEL_TURNS:
        wrist = Pose(0.0, 0.0, arm.settings.highest - HEADROOM_MM, turn).shifted(LEVEL_RADIUS)
        await travel(arm, ringing, to=wrist, over=0.0)
        grip = wrist.raised(calibration.jaws_up - hand.reach)
        about = grip.z + footing.z
        seen = await find_plane(level, about + calibration.level, 2 * WINDOW_MM)
        about = about if seen is None else seen - calibration.level
        heights.append((grip, await true_height(level, calibration, about)))
    z, roll, pitch = fit_tilt(heights)
    if (apart := math.dist((roll, pitch), footing.reading)) > localising.tilt_deg:
        raise Failure("levels_disagree", f"the laser and the inclinometer differ by {apart:.2f}°")
    if abs(z - footing.z) > localising.floor_mm:
        raise Failure("levels_disagree", f"the floor is {z - footing.z:+.0f} mm off the datum")
    return Footing(footing.moves, footing.reading, z, roll, pitch)


async def find_plane(level: LaserLevel, about: float, within: float) -> float | None:
    """The height that the detector reports, if the plane meets it `within` so much of `about`."""
    for step in sorted(range(-round(within / WINDOW_MM), round(within / WINDOW_MM) + 1), key=abs):
        await level.set_plane(plane := round(about + step * WINDOW_MM, 1))
        if (offset := await level.offset(1)) is not None:
            # In the middle of its window, the detector's gain does not matter.
            await level.set_plane(plane := round(plane + offset, 1))
            # One that has stuck reads as it did before.
            again = await level.offset()
            return None if again is None or abs(again) > 1.0 else plane + again
    return None


async def true_height(level: LaserLevel, calibration: Calibration, about: float) -> float:
    """The grip point's height on the site. Two planes must agree, which a stuck detector cannot."""
    heights = []
    for plane in (round(about - 1.5, 1), round(about + 1.5, 1)):
        await level.set_plane(plane)
        if (offset := await level.offset(3)) is None:
            raise Failure("levels_disagree", "the laser plane misses the detector")
        heights.append(plane + offset - calibration.level)
    if abs(heights[0] - heights[1]) > 1.0:
        raise Failure("levels_disagree", "the detector does not follow the laser plane")
    return fmean(heights)


@skill(fails=("not_propped", "outrigger_sinks"))
async def watch_footing(
    outriggers: Watch[Outriggers], inclinometer: Inclinometer, *, footing: Footing
) -> NoReturn:
    """Run for as long as the platform stands as it did. It never succeeds."""
    if outriggers.moves != footing.moves:
        raise Failure("not_propped", "the outriggers have moved since the platform was levelled")
    stamp, doubts = -1.0, 0
    while True:
        await next_tick()
        outriggers.check()
        inclinometer.check()
        if inclinometer.stamp == stamp:
            continue
        stamp, values = inclinometer.stamp, inclinometer.values
        moved = math.dist((values["roll"], values["pitch"]), footing.reading)
        # One odd reading may be a spike.
        doubts = doubts + 1 if moved > MOVED_DEG or not outriggers.bearing else 0
        if doubts >= 3:
            what = f"tilted {moved:.2f}°" if outriggers.bearing else "lost the load on a foot"
            raise Failure("outrigger_sinks", f"the platform has {what}")


def _check_stowed(arm: CylindricalArm, chassis: Chassis) -> None:
    if not is_stowed(arm, chassis):
        raise Failure("not_stowed", "the arm is not stowed")
