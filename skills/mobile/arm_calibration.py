"""Calibrating the arm and the scanner against the bay's posts, reflectors and laser plane.

The hand's sensors are not calibrated yet, so their errors are unknowns of the same fit.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.mobile.bay import Bay
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import Scanner, ScannerCorrections
from bondwork.devices.pose import Pose
from bondwork.skills.masonry.survey import FAILED
from bondwork.skills.mobile import fixes
from bondwork.skills.mobile.levelling import Footing, find_plane
from bondwork.skills.mobile.rangers import steady_range
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.motion.arm_calibration import Sighting, Unknown, Values, fit_arm
from bondwork.skills.skill import skill

# The body's turns for the scans, of which the last is reached turning back.
SCAN_TURNS, SCANS = (-150.0, -60.0, 30.0, 120.0, 0.0), 7
# The platform may be parked this far from the bay's middle.
PARKED_MM = 500.0
# An arm that is not calibrated may be this far out.
ROUGH_MM = 45.0
# The hand's stand-offs from each face. Going out and back in shows the slack.
STAND_OFFS = (0.0, 50.0, 20.0)
# After a post, the laser plane is also read this far above it.
RISES = (900.0, 600.0)
# Times count in this, for the air's drift.
DRIFT_S = 300.0


@dataclass
class BaySurvey:
    """Sightings of the bay. `placement` is where the scanner has the platform in it."""

    tool: MobileTool
    bay: Bay
    placement: Placement
    began: float
    sightings: list[Sighting] = field(default_factory=list)

    async def scan(self, scanner: Scanner, turn: float, radius: float) -> None:
        wrist = Pose(0.0, 0.0, self.tool.arm.pose.z, turn).shifted(radius)
        await self.tool.travel(wrist, over=0.0)
        drawn = scanner.settings.model_copy(update={"corrections": ScannerCorrections()})
        scans = [await scanner.scan() for _ in range(SCANS)]
        views = [fixes.level_echoes(echoes, drawn, turn, 0.0, 0.0) for echoes in scans]
        places = np.array([(each.x, each.y) for each in self.bay.reflectors])
        if (view := fixes.recognise(views, places, Pose(0.0, 0.0), PARKED_MM)) is None:
            raise Failure(FAILED, "the scanner does not find the bay's reflectors")
        (x, y, _, yaw, _), at = view[0], self.placement
        self.placement = Placement(x, y, at.z, yaw, at.roll, at.pitch)
        for index, point in view[1].items():
            mount = complex(-drawn.behind, drawn.across)
            beam = complex(*point) * _turned(-turn) - mount
            self._add_echo(mount, beam, complex(*places[index]), drawn.height)

    async def measure(self, post: Pose) -> None:
        tool, hand = self.tool, self.tool.hand
        top = self.placement.to_arm(post)._replace(roll=0.0)
        await tool.travel(top.raised(hand.survey_height - ROUGH_MM + hand.reach), over=0.0)
        if abs((seen := await tool.look_down()) - top.z) > ROUGH_MM:
            raise Failure(FAILED, f"there is no post at {post.x:g}, {post.y:g}")
        await self._read_top(post)
        # The jaws stay above the post, and the side ranger goes under its top.
        height = (hand.jaw_depth + hand.side_ranger_depth) / 2
        wrist = top._replace(z=seen + height + hand.reach)
        await tool.move(wrist)
        await self._read_top(post)
        await self._read_plane(post.z + height)
        await tool.still()
        for turn in (0.0, 90.0, 180.0, 270.0):
            for stand_off in STAND_OFFS:
                await tool.move(wrist.turned(turn).shifted(0.0, stand_off))
                await self._read_face(post.turned(turn))
        for rise in RISES:
            await tool.move(wrist.raised(rise)._replace(yaw=tool.arm.pose.yaw))
            await self._read_plane(post.z + height + rise)
        # Upside down, the hand shows how far it reaches from the wrist.
        await tool.move(tool.arm.forward(tool.arm.goal).turned(roll=180.0))
        await self._read_plane(post.z + height + RISES[-1] + 2 * hand.reach)
        await tool.move(tool.arm.forward(tool.arm.goal)._replace(roll=0.0))

    def unknowns(self) -> dict[str, Unknown]:
        at = self.placement
        return {
            **{name: Unknown(getattr(at, name), 50.0) for name in ("x", "y")},
            **{name: Unknown(getattr(at, name), 0.2) for name in ("roll", "pitch")},
            "yaw": Unknown(at.yaw, 5.0),
            "z": Unknown(at.z, 1.0),
            **dict.fromkeys(("behind", "across", "longer"), Unknown(0.0, 10.0)),
            **dict.fromkeys(("jaws_up", "down_ranger", "side_ranger"), Unknown(0.0, 10.0)),
            "mounted_at": Unknown(0.0, 1.0),
            **dict.fromkeys(("down_gain", "side_gain"), Unknown(1.0, 0.02)),
            "drift": Unknown(0.0, 0.01),
        }

    def air(self, found: Values, time: float) -> float:
        return 1 + found["drift"] * (time - self.began) / DRIFT_S

    def _grip(self, wrist: Pose, found: Values) -> Pose:
        """Where the grip point is in the bay."""
        return _placed(found).to_site(wrist.shifted(up=found["jaws_up"] - self.tool.hand.reach))

    async def _read_plane(self, about: float) -> None:
        if (height := await find_plane(self.tool.level, about, ROUGH_MM)) is None:
            raise Failure(FAILED, "the detector does not find the laser plane")
        self._add(lambda wrist, found: [self._grip(wrist, found).z - height], 0.3)

    async def _read_top(self, post: Pose) -> None:
        distance, top = (
            await self._distance("down", post),
            post.z - self.tool.hand.down_ranger_height,
        )
        self._add(lambda wrist, found: [self._grip(wrist, found).z - distance(found) - top], 0.4)

    async def _read_face(self, post: Pose) -> None:
        hand, distance = self.tool.hand, await self._distance("side", post)

        def miss(wrist: Pose, found: Values) -> list[float]:
            depth = hand.reach + hand.side_ranger_depth
            face = wrist.shifted(0.0, hand.side_ranger_across - distance(found), -depth)
            return [post.local(*_placed(found).to_site(face)[:3])[1] - self.bay.post_width / 2]

        self._add(miss, 0.5)

    async def _distance(self, name: str, post: Pose) -> Callable[[Values], float]:
        """A ranger's reading, as the distance that it is for given errors."""
        ranger, time = getattr(self.tool, f"{name}_ranger"), self.tool.arm.clock.now
        if (reading := await steady_range(ranger, 7, 3.0)) is None:
            raise Failure(FAILED, f"the post at {post.x:g}, {post.y:g} gives no echo")
        return lambda found: (
            reading / (found[f"{name}_gain"] * self.air(found, time)) - found[f"{name}_ranger"]
        )

    def _add(self, miss: Callable[[Pose, Values], list[float]], within: float) -> None:
        self.sightings.append(Sighting.here(self.tool.arm, miss, within))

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

        self._add(miss, 0.5)


@skill(gives="placement", fails=(FAILED,))
async def calibrate_arm(
    tool: MobileTool,
    scanner: Scanner,
    bay: Bay,
    *,
    footing: Footing,
    within: Annotated[float, "Millimetres RMS that may be left over"] = 1.0,
) -> Placement:
    """Find the axes' errors and the scanner's mounting. Gives the platform's place in the bay."""
    arm, journal = tool.arm, tool.journal
    arm.headroom = None
    parked = Placement(0.0, 0.0, footing.z, 0.0, footing.roll, footing.pitch)
    survey = BaySurvey(tool, bay, parked, arm.clock.now)
    for turn in SCAN_TURNS:
        await survey.scan(scanner, turn, tool.chassis.stowed_radius)
    for post in bay.posts:
        await survey.measure(post.pose)
    fit = fit_arm(arm.settings, type(arm.settings).forward, survey.sightings, survey.unknowns())
    if fit.rms > within:
        why = f"{fit.rms:.1f} mm RMS is left over, so a post, its survey or a sensor is wrong"
        raise Failure(FAILED, why)
    fit.apply(arm, journal)
    mounting = {key: round(fit.values[key], 3) for key in ScannerCorrections.model_fields}
    journal.calibrate(f"devices.{scanner.name}.corrections", mounting)
    air = survey.air(fit.values, arm.clock.now)
    gains = {key: fit.values[key] * air for key in ("down_gain", "side_gain")}
    zeros = {key: fit.values[key] for key in ("jaws_up", "down_ranger", "side_ranger")}
    tool.corrected("", level=0.0, **gains, **zeros).set_air(1.0)
    return _placed(fit.values)


def _placed(found: Values) -> Placement:
    return Placement(*(found[name] for name in ("x", "y", "z", "yaw", "roll", "pitch")))


def _turned(degrees: float) -> complex:
    return cmath.rect(1.0, math.radians(degrees))
