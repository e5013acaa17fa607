"""The hand on its arm, with its sensors and their calibration."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Self

from bondwork.devices.accelerometer import Accelerometer
from bondwork.devices.arm import Arm
from bondwork.devices.device import DeviceError
from bondwork.devices.masonry.gripper import Gauges, Gripper
from bondwork.devices.masonry.layout import RANGER_REACH, Calibration, Hand
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.bundle import Bundle
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import Grip, check_grip, read_gauges, read_range
from bondwork.skills.motion.moves import move_to, travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.motion.sway import until_still, was_still, watch_sway

# The journal's note of how long the rangers read for the air's temperature, and of when it was so.
AIR = "air"
# That is too old after this long. No change of temperature makes it differ by more than this.
AIR_KEEPS_S, MOST_AIR = 300.0, 0.04
# What is known of the air fades in this time. It changes a reading by up to this share a second.
AIR_FADES_S, AIR_DRIFT = 60.0, 2e-5
# At least this much of what one grip shows of the air is believed.
AIR_WEIGHT = 0.4
# Its notes that a calibration has begun and not ended, and of when one was last seen to fit.
CALIBRATING, CHECKED = "calibrating", "calibration checked"
# The sway that does not spoil a look straight down, and that which does not spoil a calibration.
HASTY_MM, CAREFUL_MM = 2.0, 0.15


@dataclass(frozen=True)
class Tool(Bundle):
    """Heights are of the grip point, and all readings are corrected."""

    arm: Arm
    gripper: Gripper
    gauges: Gauges
    down_ranger: Ranger
    side_ranger: Ranger
    accelerometer: Accelerometer | None
    ringing: Ringing
    hand: Hand
    calibration: Calibration
    journal: Journal

    @property
    def reach(self) -> float:
        return self.hand.reach - self.calibration.jaws_up

    @property
    def height(self) -> float:
        """Where the grip point of a level hand is now."""
        return self.arm.pose.z - self.reach

    def wrist(self, top: Pose, height: float = 0.0, along: float = 0, across: float = 0) -> Pose:
        """The wrist's pose that puts the middle of the jaws this far from a block's top centre."""
        found = self.calibration
        wrist = top.shifted(along - found.jaws_along, across - found.jaws_across, self.reach)
        return wrist.raised(height).turned(yaw=-found.jaws_yaw)

    def carrying(self, grip: Grip, top: Pose) -> Pose:
        """The wrist's pose that puts a held block's top centre at `top`."""
        wrist = top.turned(yaw=-self.calibration.jaws_yaw, roll=-grip.tilt)
        return wrist.shifted(-grip.along, -grip.across, self.reach + grip.drop)

    async def move(self, to: Pose, speed: float = math.inf) -> None:
        await move_to(self.arm, self.ringing, to=to, speed=speed)

    async def travel(self, to: Pose, over: float) -> None:
        await travel(self.arm, self.ringing, to=to, over=over)

    @property
    def hasty(self) -> Tool:
        """The tool for a move after which a little sway does no harm."""
        return self._settling_to(max(self.ringing.settled_mm, HASTY_MM))

    @property
    def careful(self) -> Self:
        """The tool for a move after which any sway would be taken for an error of the hand."""
        return self._settling_to(min(self.ringing.settled_mm, CAREFUL_MM))

    async def watch_sway(self) -> None:
        await watch_sway(self.accelerometer)

    async def was_still(self) -> bool:
        return await was_still(self.accelerometer, self.ringing)

    async def still(self) -> None:
        await until_still(self.accelerometer, self.ringing)

    async def pressed(self) -> tuple[float, float]:
        return await read_gauges(self.gauges, self.calibration)

    async def check_grip(self, grip: Grip) -> None:
        await check_grip(self.gripper, self.gauges, self.calibration, grip)

    async def below(self, samples: int = 3) -> float:
        """How far under the grip point the nearest surface is. With no echo it is infinite."""
        if (reading := await read_range(self.down_ranger, 0.0, samples)) is None:
            return math.inf
        return self.as_below(reading)

    def as_below(self, reading: float) -> float:
        return reading / self.down_gain - self._down_offset

    async def surface(self, samples: int = 3) -> float:
        """The height of what is under the hand."""
        return self.height - await self.below(samples)

    async def beside(self, samples: int = 3) -> float | None:
        """How far to the left of the jaws' middle the nearest face is."""
        if (reading := await read_range(self.side_ranger, 0.0, samples)) is None:
            return None
        found = self.calibration
        distance = reading / (found.side_gain * self.air) - found.side_ranger
        return self.hand.side_ranger_across - distance

    @property
    def air(self) -> float:
        """Sound is slower in colder air, so both rangers read this many times as long."""
        return float((self.journal.recall(AIR) or [1.0])[0])

    @property
    def down_gain(self) -> float:
        return (self.calibration.down_gain or 1.0) * self.air

    @property
    def furthest_below(self) -> float:
        """What `below` can be, and still be heard if a little more."""
        return (RANGER_REACH - 6.0) / self.down_gain - self._down_offset

    @property
    def air_age(self) -> float:
        """The seconds since the air was last measured."""
        noted = self.journal.recall(AIR)
        # The note's time is rounded, and one from before a resume may lie ahead.
        age: float = self.arm.clock.now - noted[1] if noted else math.inf
        return max(age, 0.0) if age >= -0.5 else math.inf

    @property
    def air_is_stale(self) -> bool:
        return self.calibration.down_gain is not None and self.air_age >= AIR_KEEPS_S

    @property
    def air_doubt(self) -> float:
        """The share by which the air may have changed a reading since it was measured."""
        measured = self.calibration.down_gain is not None
        return AIR_DRIFT * min(self.air_age, AIR_KEEPS_S / 2) if measured else 0.0

    def set_air(self, air: float) -> None:
        self.journal.note(AIR, [round(air, 5), round(self.arm.clock.now)])

    def follow_air(self, read: float, true: float) -> None:
        """Learn from a `below` whose true value the gauges have shown."""
        if self.calibration.down_gain is not None:
            ratio = (read + self._down_offset) / (true + self._down_offset)
            believed = max(1 - math.exp(-self.air_age / AIR_FADES_S), AIR_WEIGHT)
            self.set_air(self.air * (1 + believed * (ratio - 1)))

    async def measure_air(self, top: float, samples: int = 8, highest: float = -math.inf) -> None:
        """Read a flat top under the hand from two heights. It ends at the lower.

        Where `top` is only the ranger's word, `highest` is how high the top may truly be.
        """
        hand, readings = self.hand, []
        heights = top + hand.survey_height - 20.0, max(top, highest) + hand.look_height
        for height in heights:
            await self.move(self.arm.forward(self.arm.goal)._replace(z=height + self.reach))
            readings.append(await self.below(samples))
        air = self.air * (readings[0] - readings[1]) / (heights[0] - heights[1])
        if not abs(air - 1) < MOST_AIR:
            raise DeviceError("bad_reading", f"{self.down_ranger.name} does not follow the arm")
        self.set_air(air)

    def corrected(self, left: str = "", **changes: float) -> Self:
        """The tool with these keys of its calibration changed, in the cell too."""
        rounded = note_calibration(self.journal, left, **changes)
        return replace(self, calibration=self.calibration.model_copy(update=rounded))

    def _settling_to(self, mm: float) -> Self:
        return replace(self, ringing=self.ringing.model_copy(update={"settled_mm": mm}))

    @property
    def _down_offset(self) -> float:
        return self.calibration.down_ranger + self.hand.down_ranger_height


def note_calibration(journal: Journal, left: str = "", **found: float) -> dict[str, float]:
    """Set keys of the cell's calibration, and give them as they were rounded."""
    for number, (key, value) in enumerate(found.items(), 1):
        ratio = key.endswith(("gain", "taper")) or key in ("pump", "hopper")
        found[key] = round(value, 5 if ratio else 2)
        unit = "" if ratio else "°" if key.endswith(("yaw", "roll")) else "mm"
        journal.calibrate(
            f"{Calibration.TABLE}.{key}", found[key], unit, left * (number == len(found))
        )
    return found
