"""The mobile bricklayer's hand: the masonry one, with a level's detector and two more rangers."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.mobile.arm import CylindricalArm
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.mobile.rangers import feel_end, steady_range

# A top is within this of its height.
TOP_MM = 12.0
# How closely the down ranger feels for an edge.
EDGE_BELOW_MM = 0.3
# The readings of a top from each of two heights, and the weight of what they show of the air.
AIR_SAMPLES, AIR_BELIEVED = 16, 0.8


@dataclass(frozen=True)
class MobileTool(Tool):
    """Its looks pass over a stray reading, since a search makes many."""

    arm: CylindricalArm
    level: LaserLevel
    front_ranger: Ranger
    back_ranger: Ranger
    chassis: Chassis

    def jaws(self, wrist: Pose) -> Pose:
        """Where the grip point of a level hand is, for a pose of the wrist."""
        found = self.calibration
        turned = wrist.turned(yaw=found.jaws_yaw)
        return turned.shifted(found.jaws_along, found.jaws_across, -self.reach)

    async def travel(self, to: Pose, over: float) -> None:
        """Even a short crossing is level: a slanting one would clip a course that steps up."""
        await super().travel(to, max(over, to.z, self.arm.forward(self.arm.goal).z))

    async def look_down(self, samples: int = 3, scatter: float = math.inf) -> float:
        """The height of what is under the hand. With no steady echo it is infinitely low."""
        reading = await steady_range(self.down_ranger, samples, scatter)
        return self.height - self.as_below(reading or math.inf)

    async def look_beside(self, ranger: Ranger, samples: int, scatter: float) -> float | None:
        """How far to the left of the jaws' middle one of the pod's rangers has a face."""
        if (reading := await steady_range(ranger, samples, scatter)) is None:
            return None
        found = self.calibration
        gain, bias = found.side_gain, found.side_ranger
        if ranger is not self.side_ranger:
            gain, bias = (
                1.0,
                found.front_ranger if ranger is self.front_ranger else found.back_ranger,
            )
        return self.hand.side_ranger_across - reading / (gain * self.air) + bias

    async def feel_edge_below(self, top: float, inside: Pose, outside: Pose) -> Pose | None:
        """Where the down ranger last hears a top between two wrist poses, if the edge is clean."""

        async def hears() -> float | None:
            return 1.0 if abs(await self.look_down(1) - top) < TOP_MM else None

        await self.travel(inside.toward(outside, 0.5), over=0.0)
        await self.still()
        return await feel_end(self.arm, self.ringing, hears, inside, outside, EDGE_BELOW_MM)

    async def follow_air_down(self, wrist: Pose, top: float) -> bool:
        """Read a top from here and from lower down, to learn the air. False if it is not there."""
        start, far = self.height, await self.look_down(AIR_SAMPLES, 1.5)
        if not abs(far - top) < TOP_MM:
            return False
        await self.hasty.move(wrist)
        # A greater difference is another surface at the beam's edge, or a broken ranger.
        longer = await self.look_down(AIR_SAMPLES, 1.5) - far
        if abs(longer) < 1.0 and self.calibration.down_gain is not None:
            self.set_air(self.air * (1 + AIR_BELIEVED * longer / (start - self.height)))
        return True

    async def go_over_floor(self, height: float) -> None:
        """Take the hand to the floor just ahead of the platform, which a station keeps clear."""
        ahead = Pose((3 * self.chassis.radius + self.chassis.keep_clear) / 4, 0.0)
        await self.travel(self.wrist(ahead, height), over=0.0)

    async def measure_air_over_floor(self) -> None:
        # From here the down ranger hears the floor, which the outriggers have put a little lower.
        await self.go_over_floor(self.hand.survey_height - 50.0)
        floor = await self.look_down()
        await self.measure_air(floor if math.isfinite(floor) else 0.0, highest=0.0)
