"""Calibrating the arm and the scanner against the bay's posts, reflectors and laser plane.

The hand's sensors are not calibrated yet, so their errors are unknowns of the same fit.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.mobile.arm import CylindricalArm
from bondwork.devices.mobile.bay import Bay
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import Scanner, ScannerCorrections
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Journal
from bondwork.skills.mobile import fixes
from bondwork.skills.mobile.levelling import Footing, find_plane
from bondwork.skills.mobile.rangers import steady_range
from bondwork.skills.motion.arm_calibration import Sighting, Unknown, Values, fit_arm
from bondwork.skills.motion.moves import move_to, travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill

# The body's turns for the scans, of which the last is reached turning back.
SCAN_TURNS, SCANS = (-150.0, -60.0, 30.0, 120.0, 0.0), 7
# The platform may be parked this far from the bay's middle.
PARKED_MM = 500.0
# An arm that is not calibrated may be this far out, so it first looks at a post from well above.
ROUGH_MM, LOOK_HEIGHT = 45.0, 200.0
# The hand's stand-offs from each face. Going out and back in shows the slack.
STAND_OFFS = (0.0, 50.0, 20.0)
# After a post, the laser plane is also read this far above it.
RISES = (900.0, 700.0)
# Times count in this, for the air's drift.
DRIFT_S = 300.0


@dataclass
class BaySurvey:
    """Sightings of the bay. `placement` is where the scanner has the platform in it."""

    arm: CylindricalArm
    ringing: Ringing
    hand: Hand
    bay: Bay
    placement: Placement
    began: float
    sightings: list[Sighting] = field(default_factory=list)

    async def scan(self, scanner: Scanner, turn: float, radius: float) -> None:
        wrist = Pose(0.0, 0.0, self.arm.pose.z, turn).shifted(radius)
        await travel(self.arm, self.ringing, to=wrist, over=0.0)
        drawn = scanner.settings.model_copy(update={"corrections": ScannerCorrections()})
        scans = [await scanner.scan() for _ in range(SCANS)]
        views = [fixes.level_echoes(echoes, drawn, turn, 0.0, 0.0) for echoes in scans]
        places = np.array([(each.x, each.y) for each in self.bay.reflectors])
        if (view := fixes.recognise(views, places, Pose(0.0, 0.0), PARKED_MM)) is None:
            raise Failure("bay_not_seen", "the scanner does not find the bay's reflectors")
        (x, y, _, yaw, _), at = view[0], self.placement
        self.placement = Placement(x, y, at.z, yaw, at.roll, at.pitch)
        for index, point in view[1].items():
            mount = complex(-drawn.behind, drawn.across)
            beam = complex(*point) * _turned(-turn) - mount
            self._add_echo(mount, beam, complex(*places[index]), drawn.height)

    async def measure(self, post: Pose, down: Ranger, side: Ranger, level: LaserLevel) -> None:
        arm, hand = self.arm, self.hand
        top = self.placement.to_arm(post)._replace(roll=0.0)
        above = top.raised(LOOK_HEIGHT + hand.reach)
        await travel(arm, self.ringing, to=above, over=arm.settings.highest)
        distance = await steady_range(down, 5, 3.0) or math.inf
        if abs(high := LOOK_HEIGHT + hand.down_ranger_height - distance) > ROUGH_MM:
            raise Failure("bay_not_seen", f"there is no post at {post.x:g}, {post.y:g}")
        # The jaws stay above the post, and the side ranger goes under its top.
        height = (hand.jaw_depth + hand.side_ranger_depth) / 2
        wrist = top.raised(high + height + hand.reach)
        await move_to(arm, self.ringing, to=wrist)
        await self._read_plane(level, post.z + height)
        for turn in (0.0, 90.0, 180.0, 270.0):
            for stand_off in STAND_OFFS:
                await move_to(arm, self.ringing, to=wrist.turned(turn).shifted(0.0, stand_off))
                if (distance := await steady_range(side, 5, 3.0) or math.inf) == math.inf:
                    raise Failure(
                        "bay_not_seen", f"the post at {post.x:g}, {post.y:g} gives no echo"
                    )
                self._add_face(post.turned(turn), distance)
        for rise in RISES:
            await move_to(arm, self.ringing, to=wrist.raised(rise)._replace(yaw=arm.pose.yaw))
            await self._read_plane(level, post.z + height + rise)

    def unknowns(self) -> dict[str, Unknown]:
        at = self.placement
        return {
            **{name: Unknown(getattr(at, name), 50.0) for name in ("x", "y")},
            **{name: Unknown(getattr(at, name), 0.2) for name in ("roll", "pitch")},
            "yaw": Unknown(at.yaw, 5.0),
            "z": Unknown(at.z, 1.0),
            **dict.fromkeys(("behind", "across", "longer", "bias"), Unknown(0.0, 10.0)),
            "mounted_at": Unknown(0.0, 1.0),
            **dict.fromkeys(("gain", "drift"), Unknown(0.0, 0.02)),
        }

    async def _read_plane(self, level: LaserLevel, about: float) -> None:
        if (height := await find_plane(level, about, ROUGH_MM)) is None:
            raise Failure("bay_not_seen", "the detector does not find the laser plane")
        reach = self.hand.reach

        def miss(wrist: Pose, found: Values) -> list[float]:
            return [_placed(found).to_site(wrist).z - reach - height]

        self.sightings.append(Sighting.here(self.arm, miss))

    def _add_face(self, post: Pose, distance: float) -> None:
        hand, half = self.hand, self.bay.post_width / 2
        time = (self.arm.clock.now - self.began) / DRIFT_S

        def miss(wrist: Pose, found: Values) -> list[float]:
            true = distance * (1 - found["gain"] - found["drift"] * time) - found["bias"]
            depth = hand.reach + hand.side_ranger_depth
            face = _placed(found).to_site(wrist.shifted(0, hand.side_ranger_across - true, -depth))
            return [post.local(*face[:3])[1] - half]

        self.sightings.append(Sighting.here(self.arm, miss, 0.5))

    def _add_echo(self, mount: complex, beam: complex, place: complex, height: float) -> None:
        """`beam` runs from `mount` to a reflector. The real parts lie along the boom."""

        def miss(wrist: Pose, found: Values) -> list[float]:
            true = beam * (1 - found["longer"] / abs(beam)) * _turned(found["mounted_at"])
            point = mount + complex(-found["behind"], found["across"]) + true
            point *= _turned(math.degrees(math.atan2(wrist.y, wrist.x)))
            seen = complex(*_placed(found).to_site(Pose(point.real, point.imag, height))[:2])
            way = place - complex(found["x"], found["y"])
            off = (seen - place) * abs(way) / way
            # A range scatters several times more than a bearing does.
            return [off.real / 5, off.imag]

        self.sightings.append(Sighting.here(self.arm, miss, 0.5))


@skill(gives="placement", fails=("bay_not_seen", "poor_calibration"))
async def calibrate_arm(
    arm: CylindricalArm,
    scanner: Scanner,
    down_ranger: Ranger,
    side_ranger: Ranger,
    level: LaserLevel,
    journal: Journal,
    ringing: Ringing,
    hand: Hand,
    chassis: Chassis,
    bay: Bay,
    *,
    footing: Footing,
    within: Annotated[float, "Millimetres RMS that may be left over"] = 1.0,
) -> Placement:
    """Find the axes' errors and the scanner's mounting. Gives the platform's place in the bay."""
    arm.headroom = None
    parked = Placement(0.0, 0.0, footing.z, 0.0, footing.roll, footing.pitch)
    survey = BaySurvey(arm, ringing, hand, bay, parked, arm.clock.now)
    for turn in SCAN_TURNS:
        await survey.scan(scanner, turn, chassis.stowed_radius)
    for post in bay.posts:
        await survey.measure(post.pose, down_ranger, side_ranger, level)
    fit = fit_arm(arm.settings, type(arm.settings).forward, survey.sightings, survey.unknowns())
    if fit.rms > within:
        why = f"{fit.rms:.1f} mm RMS is left over, so a post, its survey or a sensor is wrong"
        raise Failure("poor_calibration", why)
    fit.apply(arm, journal)
    mounting = {key: round(fit.values[key], 3) for key in ScannerCorrections.model_fields}
    journal.calibrate(f"devices.{scanner.name}.corrections", mounting)
    return _placed(fit.values)


def _placed(found: Values) -> Placement:
    return Placement(*(found[name] for name in ("x", "y", "z", "yaw", "roll", "pitch")))


def _turned(degrees: float) -> complex:
    return cmath.rect(1.0, math.radians(degrees))
