"""A self-locking winch on one axis of an ODrive, with its brake on the ODrive's brake output."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat

from bondwork.devices.device import Device, DeviceError, Transition
from bondwork.devices.settings import DeviceSettings
from bondwork.devices.wire import odrive
from bondwork.devices.wire.odrive import Answer, ODriveLink

BUSY_POLL_S, IDLE_POLL_S = 0.1, 1.0
# A winch is lost when this many questions in a row get no answer.
TRIES = 3
# A stop holds the last setpoint this long before it brakes, so that all five reach theirs.
SETTLE_S = 0.2
# The drum may lag its setpoint by this much, plus what it travels in `LAG_S`.
LAG_MM, LAG_S = 3.0, 0.12


class WinchSettings(DeviceSettings):
    # Which of the ODrive's two motors it is.
    motor: Literal[0, 1] = 0
    # Wire paid out by one turn of the motor. [mm]
    mm_per_turn: PositiveFloat
    # The fastest that it pays out or takes in. [mm/s]
    speed: PositiveFloat
    # The drive stops by itself after this long with no word from Bondwork.
    watchdog_s: float = Field(0.5, ge=0.3, le=5)


class Winch(Device):
    """`paid` is the wire paid out, from a zero that lasts only as long as this run."""

    KIND = "winch"
    SETTINGS: ClassVar[type[DeviceSettings]] = WinchSettings
    LINK = ODriveLink
    BUSY = ("checking", "arming", "running")
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "braked"),
        ("check", "braked", "checking"),
        ("arm", "checking", "arming"),
        ("armed", "arming", "running"),
    ]
    settings: WinchSettings

    def __init__(self, name: str, settings: WinchSettings, link: ODriveLink) -> None:
        super().__init__(name, settings, link)
        self.settings = settings
        self.link = link
        link.axis = self
        self.paid = self.setpoint = 0.0
        self.stalled = False
        self._zero = self._rate = self._torque = 0.0
        self._fastest = self._asked_for = 0.0
        self._asked = self._brake_at = -math.inf
        self._unanswered = 0
        self._asked_setup = False
        # The brake's pin, once this check has read it.
        self._pin = 0
        self._axis = f"axis{settings.motor}"

    @property
    def running(self) -> bool:
        return self.state == "running"

    def arm(self) -> None:
        """Start to lift the brake. The state becomes `running` once the motor holds the drum."""
        self.fire("check")
        self._pin = 0
        self._asked, self.link.due = -math.inf, 0.0

    def follow(self, paid: float, rate: float = 0.0, tension: float = 0.0) -> None:
        """Stream one setpoint, with the speed and the wire's tension as feed-forward."""
        if self.state != "running":
            self.check()
            raise DeviceError("refused", f"{self.name} cannot turn while it is {self.state}")
        self._fastest = max(self._fastest, abs(rate))
        self.setpoint, self._rate = paid, rate
        self._torque = -tension * self.settings.mm_per_turn / (2000 * math.pi)
        self.link.tell(self._setpoint_line())

    def stop(self) -> None:
        if self.can("stop"):
            self._brake_at = self.clock.now + (SETTLE_S if self.state == "running" else 0.0)
            # A feed-forward speed stays in force until it is replaced.
            if self.running and self._rate:
                self._rate = 0.0
                self.link.tell(self._setpoint_line())
            self.fire("stop")
            self.link.abandon()

    def pause(self) -> None:
        """A pause may be long, so it brakes. The winch's owner arms it again."""
        self.stop()

    def fail(self, trouble: str) -> None:
        if not self.troubled:
            super().fail(trouble)
            self.link.tell(*self._brake_lines())

    def lose(self, trouble: str) -> None:
        self.link.tell(*self._brake_lines())
        super().lose(trouble)

    def clear_fault(self) -> None:
        super().clear_fault()
        self.stalled = False
        self.link.tell(*self._brake_lines(), "sc")
        self.link.abandon()

    def describe(self) -> str:
        # A passive cell sends no stop, so one that is not confirmed means that the motor is armed.
        return "armed" if self.link.passive and self.state == "stopping" else self.state

    def readings(self) -> Mapping[str, object]:
        return {} if self.state == "disconnected" else {"paid": self.paid}

    def attend(self) -> None:
        now, link = self.clock.now, self.link
        if link.asking:
            return
        if self._unanswered >= TRIES and self.state != "disconnected":
            self.lose("it does not answer")
        period = IDLE_POLL_S if self.at_rest else BUSY_POLL_S
        if not self._unanswered and now < self._asked + period - 1e-6:
            link.due = self._asked + period - 1e-6 if self.at_rest else 0.0
            return
        self._asked, self._asked_for = now, self.setpoint
        self._unanswered += 1
        motor, axis = self.settings.motor, self._axis
        self._asked_setup = self.state == "checking"
        status = f"{axis}.error", f"{axis}.current_state"
        if self._asked_setup:
            pin = f"{axis}.mechanical_brake.config.gpio_num"
            brake = f"config.gpio{self._pin}_mode" if self._pin else pin
            link.ask(motor, f"{axis}.config.enable_watchdog", brake, self._setup_lines())
        elif self.state in self.BUSY or now < self._brake_at - 1e-6:
            link.ask(motor, *status, [f"u {motor}"])
        else:
            lines = () if self.state == "braked" else self._brake_lines()
            link.ask(motor, *status, lines)

    def answered(self, answer: Answer) -> None:
        self._unanswered = 0
        paid = answer.position * self.settings.mm_per_turn + self._zero
        error, state = int(answer.first), odrive.IDLE if self._asked_setup else answer.second
        if state < odrive.IDLE:
            return
        if self.state == "disconnected":
            self.fire("connected")
            self.link.tell(*self._brake_lines())
            self.setpoint = self._asked_for = paid
        elif self._restarted(paid, state):
            self._zero += self.paid - paid
            self.fail("its controller restarted")
            return
        self.paid = paid
        if self._asked_setup:
            if self.state == "checking":
                self._checked(watchdog=answer.first == 1, brake=round(answer.second))
        elif error:
            watchdog = error & odrive.WATCHDOG_EXPIRED
            self.fail("its watchdog stopped it" if watchdog else f"it reports error {error:#x}")
        elif state == odrive.CLOSED_LOOP:
            self._holding()
        elif self.state == "running":
            self.fail("its motor disarmed itself")
        elif self.state == "stopping" and state == odrive.IDLE:
            self.fire("stopped")

    def _checked(self, *, watchdog: bool, brake: int) -> None:
        """`brake` is first the number of the brake's pin, and then that pin's mode."""
        pin, self._pin = self._pin, 0
        if not watchdog:
            self.fail("its watchdog would not turn on")
        elif not pin and brake not in odrive.GPIOS:
            self.fail(f"it has no brake output: set {self._axis}.mechanical_brake.config.gpio_num")
        elif not pin:
            self._pin, self._asked = brake, -math.inf
        elif brake != odrive.BRAKE_MODE:
            self.fail(
                f"its brake is not driven: config.gpio{pin}_mode is {brake}. "
                f"Set it to {odrive.BRAKE_MODE} (GPIO_MODE_MECH_BRAKE), save and reboot"
            )
        else:
            # The motor holds the position at which it is armed.
            self.setpoint, self._rate, self._fastest = self.paid, 0.0, 0.0
            self.fire("arm")
            self.link.tell(f"w {self._axis}.requested_state {odrive.CLOSED_LOOP}")
            self._asked = -math.inf

    def _holding(self) -> None:
        if self.state == "arming":
            self.fire("armed")
        elif self.state == "braked":
            self.fail("its motor was armed by something else")
        elif self.running or self._asked < self._brake_at:
            lag = abs(self.paid - self._asked_for)
            if lag > LAG_MM + LAG_S * self._fastest:
                self.stalled = True
                self.fail(f"it has stalled, {lag:.0f} mm behind its setpoint")
            self._fastest = abs(self._rate)

    def _restarted(self, paid: float, state: float) -> bool:
        """A restart zeroes the encoder, which shows as a jump that the drum cannot have made."""
        jump = abs(paid - self.paid)
        if self.state in ("braked", "checking", "arming"):
            return jump > 0.5
        return state == odrive.IDLE and jump > self.settings.speed * self.settings.watchdog_s

    def _setpoint_line(self) -> str:
        settings = self.settings
        turns = (self.setpoint - self._zero) / settings.mm_per_turn
        rate = self._rate / settings.mm_per_turn
        return f"p {settings.motor} {turns:.3f} {rate:.2f} {self._torque:.2f}"

    def _setup_lines(self) -> list[str]:
        axis, settings = self._axis, self.settings
        return [
            f"w {axis}.controller.config.control_mode {odrive.POSITION_CONTROL}",
            f"w {axis}.controller.config.input_mode {odrive.PASSTHROUGH}",
            f"w {axis}.controller.config.vel_limit {settings.speed / settings.mm_per_turn:.2f}",
            f"w {axis}.controller.input_vel 0",
            f"w {axis}.config.watchdog_timeout {settings.watchdog_s:g}",
            f"u {settings.motor}",
            f"w {axis}.config.enable_watchdog 1",
        ]

    def _brake_lines(self) -> list[str]:
        """The ODrive drops the brake whenever its axis goes idle."""
        axis = self._axis
        return [f"w {axis}.requested_state {odrive.IDLE}", f"w {axis}.config.enable_watchdog 0"]
