"""A Grbl or grblHAL controller and the axes that it drives."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from random import Random

from bondwork.devices.axes import AxesSettings, Joints
from bondwork.devices.grbl_setup import Needs, mask_of
from bondwork.devices.sim import firmware as fw
from bondwork.devices.sim.as_built import Errors
from bondwork.devices.sim.drivetrain import Drivetrain
from bondwork.devices.sim.faults import CHECK_DEVICES, Undo, chore, fault
from bondwork.devices.sim.firmware import GRBL_HAL, Firmware
from bondwork.devices.sim.grbl_controller import EMERGENCY_STOP, GrblController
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

    It has the settings that its cell needs, and obeys them when they are changed. `homing` lists
    the axes that home together, group after group. The rest home last. It is kinder than a machine
    in one way: a switch in mid-travel is found from either side, and trips no hard limit.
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
        self._settings = settings
        # The motors' true places at machine position zero. Only homing makes them `Axis.origin`.
        self.origin = self.motors = self.joints = joints
        self.drivetrain: Drivetrain | None = None
        self.mode = "Alarm"
        self.force_origin = True
        values = {each.number: each.value for each in Needs(settings, firmware.hal).settings()}
        values[fw.SEEK_RATE] = 60 * max(axis.speed for axis in self.axes)
        last = [n for n in range(len(self.axes)) if not any(n in group for group in homing)]
        self._groups = [list(group) for group in (*homing, last) if group]
        if firmware.hal:
            masks = [*map(mask_of, self._groups), 0, 0][: max(len(self.axes), 3)]
            values |= {fw.CYCLE + 1: 0, fw.CYCLE + 2: 0} | dict(enumerate(masks, fw.CYCLE))
        for number, value in values.items():
            decimals = len(self.settings.get(number, "").partition(".")[2])
            self.settings[number] = f"{value:.{decimals}f}"
        self._configure()
        # How much further stalled motors may fall behind before their drives notice.
        self._stall: float | None = None

    @property
    def moving(self) -> bool:
        return self.planner.speed > 0

    @property
    def holding(self) -> bool:
        """Whether the motors have current. Unless $1 is 255, they have none at rest."""
        return self.moving or self._number(fw.IDLE_DELAY) == 255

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
                self.motors = motors = tuple(map(operator.add, self.origin, planner.position))
                self.joints = self.drivetrain.follow(motors) if self.drivetrain else motors
            else:
                self._fall_behind(self._stall - math.dist(before, planner.position))
        if self.mode != "Idle" or self._then or self._rx or self._blocked or self._alarm_at_rest:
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

    @fault("{name}.emergency_stop", "machine")
    def press_stop(self) -> Undo:
        """The emergency stop is pressed, until the operator checks the devices."""
        if not self.stop_pressed:
            self.stop_pressed = True
            self.raise_alarm(EMERGENCY_STOP)
        return self.release_stop

    @chore(CHECK_DEVICES, seconds=0.0)
    def check_stop(self) -> None:
        self.release_stop()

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

    def _seek_switches(self) -> None:
        end = list(self.planner.position)
        seek, then = float(self.settings[fw.SEEK_RATE]) / 60, self._found_home
        for group in self._cycles() if self.firmware.hal else self._groups:
            start, seconds = tuple(end), 0.0
            for index in group:
                way = self._switch(index) - self.origin[index] - start[index]
                if abs(way) > (furthest := self._search(index)):
                    way, then = math.copysign(furthest, way), self._found_no_switch
                end[index] += way
                seconds = max(seconds, abs(way) / min(HOMING_SPEED * self.axes[index].speed, seek))
            if seconds:
                self.planner.add(tuple(end), math.dist(start, end) / seconds)
            if then != self._found_home:
                break
        self._after_motion(then)

    def _switch(self, index: int) -> float:
        """An axis that looks the wrong way finds the limit switch at its other end."""
        axis = self.axes[index]
        if axis.min < axis.origin < axis.max:
            return axis.origin
        return axis.min if self._seeks_down(index) else axis.max

    def _search(self, index: int) -> float:
        """How far an axis looks for its switch."""
        rotary = index >= 3 and int(self.settings.get(fw.ROTARY, 0)) >> index - 3 & 1
        return 1.5 * (self._travel(index) or 360.0 * rotary)

    def _found_home(self) -> None:
        super()._found_home()
        self._recount()
