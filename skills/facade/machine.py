"""The frame's many devices in two bundles, so that a skill's signature stays readable."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Coroutine

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.clock import next_tick
from bondwork.devices.facade.grinder import SPIN_UP_S, Grinder, Groove, JointSensor
from bondwork.devices.facade.layout import INCLINOMETERS, WIRES, Calibration, Frame, Raking
from bondwork.devices.facade.load_pins import LoadPins
from bondwork.devices.facade.wheels import Wheels
from bondwork.devices.facade.winch import Winch
from bondwork.devices.inclinometer import Inclinometer
from bondwork.devices.pose import Pose
from bondwork.skills.bundle import Bundle
from bondwork.skills.facade.job import FacadeJob
from bondwork.skills.facade.statics import Array
from bondwork.skills.journal import Journal
from bondwork.skills.motion.profiles import Ringing

# The journal's act of having an anchor moved.
MOVE_ANCHOR = "move anchor"


@dataclasses.dataclass(frozen=True)
class Rigging(Bundle):
    """All that holds, moves and locates the frame."""

    top_left: Winch
    top_centre: Winch
    top_right: Winch
    bottom_right: Winch
    bottom_left: Winch
    load_pins: LoadPins
    frame_tilt: Inclinometer
    left_angle: Inclinometer
    right_angle: Inclinometer
    wheels: Wheels
    frame: Frame
    job: FacadeJob
    journal: Journal

    @functools.cached_property
    def winches(self) -> list[Winch]:
        return [getattr(self, wire) for wire in WIRES]

    @property
    def inclinometers(self) -> list[Inclinometer]:
        return [getattr(self, name) for name in INCLINOMETERS]

    @property
    def anchors(self) -> Array:
        """As drawn, with the moves that have been made."""
        return anchors_now(self.job, self.journal)


@dataclasses.dataclass(frozen=True)
class Head(Bundle):
    """The inner gantry and what it carries."""

    gantry: Arm
    grinder: Grinder
    joint_sensor: JointSensor
    ringing: Ringing
    raking: Raking
    calibration: Calibration

    def for_cutter(self, tip: Pose) -> Pose:
        """The gantry's pose that puts the cutter's tip at a pose."""
        found = self.calibration
        return tip.shifted(-found.cutter_along, -found.cutter_across)

    def for_sensor(self, sensor: Pose) -> Pose:
        """The gantry's pose that puts the middle of the laser line at a pose."""
        return sensor.shifted(-self.calibration.sensor_along, -self.calibration.sensor_across)

    def sensor_at(self, gantry: Pose) -> Pose:
        return gantry.shifted(self.calibration.sensor_along, self.calibration.sensor_across)

    async def groove(self) -> Groove | None:
        """A fresh reading of the joint sensor, corrected."""
        if (raw := await self.joint_sensor.groove()) is None:
            return None
        gain = self.calibration.sensor_gain
        return Groove(raw.offset / gain, (raw.depth - self.calibration.sensor_depth) / gain)

    async def stand_off(self) -> float:
        """How far beyond the plane of the pads the joint sensor sees a surface."""
        await self.gantry.refresh()
        ranges = sorted([(await self.joint_sensor.sample("range")).value for _ in range(3)])
        return ranges[1] - self.calibration.sensor_range - self.gantry.pose.z

    async def while_grinding(
        self, work: Coroutine[None, None, None], guard: Callable[[], None]
    ) -> None:
        """Do the work with a guard run on each tick, and feed only with the cutter at speed."""

        def ready() -> bool:
            guard()
            return self.grinder.at_speed

        try:
            while True:
                if not ready():
                    # After a pause the gantry would be away before the grinder has spun up again.
                    self.gantry.pause()
                    await self.grinder.until(ready, SPIN_UP_S, "come up to speed")
                    self.gantry.resume()
                    continue
                work.send(None)
                await next_tick()
        except StopIteration:
            return
        finally:
            work.close()


def anchors_now(job: FacadeJob, journal: Journal) -> Array:
    moves = (each.id for each in job.stations if each.move)
    return job.anchors_after({name for name in moves if journal.outcome(name, MOVE_ANCHOR)})


async def require_withdrawn(head: Head) -> None:
    """The interlock of every move of the frame."""
    gantry = head.gantry
    gantry.check()
    head.grinder.check()
    await gantry.refresh()
    if not gantry.homed or gantry.pose.z < head.raking.clear - 0.5:
        raise Failure("cutter_in_wall", "the cutter is not known to be clear of the wall")
