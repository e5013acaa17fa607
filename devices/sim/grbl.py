"""A Grbl or grblHAL controller and the axes that it drives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

from bondwork.devices.axes import AxesSettings, Joints
from bondwork.devices.sim import firmware as fw
from bondwork.devices.sim.as_built import Errors
from bondwork.devices.sim.drivetrain import Drivetrain
from bondwork.devices.sim.faults import fault
from bondwork.devices.sim.firmware import GRBL_HAL, Firmware
from bondwork.devices.sim.grbl_controller import GrblController
from bondwork.devices.wire.grbl import POSITION_KEPT

HOMING_SPEED = 0.5  # of each axis's top speed
# Stopping dead loses the steps of this much time. Assumed.
SLIP_S = 0.004
MOTOR_FAULT = 17


def parked(settings: AxesSettings, random: Random, furthest: float) -> Joints:
    """Where axes were left: a little way from home, and up to this share of their travel."""
    return tuple(
        axis.home + random.uniform(0.02, furthest) * (axis.min + axis.max - 2 * axis.home)
        for axis in settings.axes
    )


class GrblEmulator(GrblController):
    """A world calls `step`, and reads `joints` and `velocity`, which are the truth.

    `homing` lists the axes that home together, group after group. The rest home last.
    """

    def __init__(
        self,
        settings: AxesSettings,
        joints: Joints,
        homing: Sequence[Sequence[int]] = ((2,),),
        firmware: Firmware = GRBL_HAL,
    ) -> None:
        super().__init__(firmware, len(settings.axes))
        self.axes = settings.axes
        self.homing = [*homing, range(len(self.axes))]
        self._settings = settings
        # The motors' true places at machine position zero. Only homing makes them `Axis.home`.
        self.origin = self.motors = self.joints = joints
        self.drivetrain: Drivetrain | None = None
        self.mode = "Alarm"
        self.settings.update({fw.SOFT_LIMITS: "1", fw.HOMING: "77" if firmware.hal else "1"})
        for index, axis in enumerate(self.axes):
            self.settings[fw.RATE + index] = f"{60 * axis.speed:.3f}"
            self.settings[fw.ACCELERATION + index] = f"{axis.acceleration:.3f}"
            self.settings[fw.TRAVEL + index] = f"{axis.max - axis.min:.3f}"
        self._configure()
        # How much further stalled motors may fall behind before their drives notice.
        self._stall: float | None = None

    @property
    def moving(self) -> bool:
        return self.planner.speed > 0

    @property
    def velocity(self) -> Joints:
        return self.planner.velocity if self._stall is None else (0.0,) * len(self.axes)

    def stand_at(self, joints: Sequence[float]) -> None:
        """Put the axes where a power cut left them."""
        self.joints = tuple(joints)
        self.motors = self.drivetrain.stand_at(joints) if self.drivetrain else self.joints
        self.origin = self.motors

    def build_with(self, errors: Errors) -> None:
        """Take the errors that the world file gives this device."""
        drivetrain = Drivetrain(self._settings, self.name, errors)
        if not drivetrain.perfect:
            self.drivetrain = drivetrain
            self.stand_at(self.joints)

    def step(self, seconds: float) -> None:
        planner = self.planner
        if planner.queue:
            before = planner.position
            planner.step(seconds)
            if self._stall is None:
                places = zip(self.origin, planner.position, strict=True)
                self.motors = motors = tuple([a + b for a, b in places])
                self.joints = self.drivetrain.follow(motors) if self.drivetrain else motors
            else:
                self._fall_behind(self._stall - math.dist(before, planner.position))
        self.attend(seconds)

    def raise_alarm(self, code: int) -> None:
        slip = zip(self.planner.position, self.planner.velocity, strict=True)
        self.planner.position = tuple([at + speed * SLIP_S for at, speed in slip])
        self._recount()
        super().raise_alarm(code)

    @fault("{name}.alarm", "machine")
    def alarm(self, code: int = 1) -> None:
        """The controller raises this alarm. All but 2, 4 and 5 stop it dead, and lose steps."""
        if code in POSITION_KEPT and self.moving and self.mode != "Home":
            self._brake_then_alarm(code)
        else:
            self.raise_alarm(code)

    @fault("{name}.stall", "machine", mm=(1.0, 20.0))
    def stall(self, mm: float = 5.0) -> None:
        """The motors stall in their next move, and their drives trip when this far behind."""
        self._stall = mm

    @fault("{name}.reset", "machine")
    def brown_out(self) -> None:
        """The controller loses power for a moment, and with it its queue and its position."""
        self.power_up()
        self._recount()

    def _fall_behind(self, left: float) -> None:
        self._stall = left
        self._recount()
        if left <= 0 or not self.moving:
            self._stall = None
            self.raise_alarm(MOTOR_FAULT if self.firmware.hal else 1)

    def _recount(self) -> None:
        """The machine position has changed, and the axes have not."""
        self.origin = tuple(
            [a - b for a, b in zip(self.motors, self.planner.position, strict=True)]
        )

    def _within_travel(self, end: Joints) -> bool:
        places = zip(self.axes, end, strict=True)
        return not self.homed or all(
            axis.min - 0.002 <= axis.home + at <= axis.max + 0.002 for axis, at in places
        )

    def _seek_switches(self) -> None:
        end = list(self.planner.position)
        for group in self.homing:
            start = tuple(end)
            for index in group:
                end[index] = self.axes[index].home - self.origin[index]
            seconds = max(
                abs(end[index] - start[index]) / self.axes[index].speed for index in group
            )
            if seconds:
                self.planner.add(tuple(end), HOMING_SPEED * math.dist(start, end) / seconds)
        self._after_motion(self._found_home)

    def _found_home(self) -> None:
        super()._found_home()
        self._recount()
