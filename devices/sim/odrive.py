"""An ODrive with firmware 0.5.6 and one motor, behind its ASCII protocol."""

from __future__ import annotations

import functools
import math
import re

from bondwork.devices.sim.faults import fault
from bondwork.devices.sim.wire import Endpoint
from bondwork.devices.wire import odrive

POSITION_GAIN = 20.0
MOTOR_FAILED = 0x40
BRAKE_PIN = 5
VELOCITY_CONTROL, TORQUE_CONTROL = 2, 1

_GPIO_MODE = re.compile(r"config\.gpio(\d+)_mode")
_LINE_END = re.compile(rb"[\r\n!]")
# The properties that can be written, with their values after a restart.
_SAVED = {
    "config.enable_watchdog": 0.0,
    "config.watchdog_timeout": 0.0,
    "controller.config.control_mode": odrive.POSITION_CONTROL,
    "controller.config.input_mode": odrive.PASSTHROUGH,
    "controller.config.vel_limit": 2.0,
    "controller.input_pos": 0.0,
    "controller.input_vel": 0.0,
    "controller.input_torque": 0.0,
    "mechanical_brake.config.gpio_num": float(BRAKE_PIN),
}
# What each setpoint command sets, and its control mode. `t` moves at the velocity limit.
_SETPOINTS = {
    "p": (("controller.input_pos", "controller.input_vel", "controller.input_torque"), 3),
    "q": (("controller.input_pos", "controller.config.vel_limit"), 3),
    "t": (("controller.input_pos",), 3),
    "v": (("controller.input_vel", "controller.input_torque"), VELOCITY_CONTROL),
    "c": (("controller.input_torque",), TORQUE_CONTROL),
}


@functools.lru_cache(maxsize=64)
def _parse(data: bytes) -> tuple[list[tuple[list[str], bool]], bytes]:
    """Each good line's words and whether it had a sum, and what follows the last line."""
    *lines, partial = _LINE_END.split(data)
    good = []
    for line in lines:
        line = line.partition(b";")[0]
        summed = b"*" in line
        text = odrive.unseal(line) if summed else line.decode("latin-1")
        if text and (words := text.split()):
            good.append((words, summed))
    return good, partial[: odrive.LONGEST_LINE]


class ODriveEmulator(Endpoint):
    """A world calls `step`, and reads `turns`, the shaft's true angle. An idle shaft is braked."""

    def __init__(self, motor: int = 0) -> None:
        self.motor = str(motor)
        self.turns = self.velocity = 0.0
        # While True, the shaft cannot turn.
        self.blocked = False
        self.armed = False
        self.error = 0
        self.properties = dict(_SAVED)
        # The saved mode of each pin. The brake's pin is driven only in the brake's mode.
        self.gpio_modes = dict.fromkeys(odrive.GPIOS, 0) | {BRAKE_PIN: odrive.BRAKE_MODE}
        self._zero = self._silence = 0.0
        self._partial = b""

    def receive(self, data: bytes) -> None:
        lines, self._partial = _parse(self._partial + data)
        for words, summed in lines:
            if reply := self._execute(words):
                self.send((odrive.seal(reply, "") if summed else reply.encode()) + b"\r\n")

    def step(self, seconds: float) -> None:
        properties = self.properties
        if properties["config.enable_watchdog"]:
            self._silence += seconds
            if self._silence > properties["config.watchdog_timeout"]:
                self.trip(odrive.WATCHDOG_EXPIRED)
        change = 0.0
        if self.armed and not self.blocked:
            mode, rate = properties["controller.config.control_mode"], "controller.input_vel"
            if mode == odrive.POSITION_CONTROL:
                aim = properties["controller.input_pos"] + properties[rate] / POSITION_GAIN
                change = aim + self._zero - self.turns
                if abs(change) > 0.002:
                    change *= 1 - math.exp(-POSITION_GAIN * seconds)
            elif mode == VELOCITY_CONTROL:
                change = properties[rate] * seconds
            most = properties["controller.config.vel_limit"] * seconds
            change = min(max(change, -most), most) if abs(change) > 1e-9 else 0.0
        self.turns += change
        self.velocity = change / seconds if seconds else 0.0

    def trip(self, error: int) -> None:
        self.error |= error
        self.armed, self.velocity = False, 0.0

    @fault("{name}.motor_fault", "machine")
    def motor_fault(self) -> None:
        """The ODrive reports a motor error and disarms, which drops the brake."""
        self.trip(MOTOR_FAILED)

    @fault("{name}.reset", "machine")
    def restart(self) -> None:
        """The ODrive restarts: it disarms, forgets its settings and zeroes its encoder."""
        self.trip(0)
        self.error, self.properties, self._zero = 0, dict(_SAVED), self.turns

    def _execute(self, words: list[str]) -> str | None:
        command, *arguments = words
        try:
            if command in _SETPOINTS or command in ("f", "u"):
                return self._motor_command(command, arguments[0], arguments[1:])
            if command == "r":
                return self._read(arguments[0])
            if command == "w":
                return self._write(arguments[0], float(arguments[1]))
        except (IndexError, ValueError):
            return "invalid command format"
        if command == "sc":
            self.error = 0
        elif command == "sr":
            self.restart()
        elif command not in ("ss", "se"):
            return "unknown command"
        return None

    def _motor_command(self, command: str, motor: str, numbers: list[str]) -> str | None:
        if motor != self.motor:
            return f"invalid motor {int(motor)}"
        if command == "f":
            return f"{self.turns - self._zero:f} {self.velocity:f}"
        if command != "u":
            if not numbers:
                return "invalid command format"
            names, self.properties["controller.config.control_mode"] = _SETPOINTS[command]
            # A term that is left out keeps its old value.
            self.properties.update(zip(names, map(float, numbers), strict=False))
        self._silence = 0.0
        return None

    def _read(self, path: str) -> str:
        name = path.removeprefix(f"axis{self.motor}.")
        if name == "error":
            return str(self.error)
        if name == "current_state":
            return str(odrive.CLOSED_LOOP if self.armed else odrive.IDLE)
        if name != path and name in self.properties:
            return f"{self.properties[name]:g}"[:9]
        if found := _GPIO_MODE.fullmatch(path):
            return str(self.gpio_modes.get(int(found[1]), "invalid property"))
        return "48.000000" if path == "vbus_voltage" else "invalid property"

    def _write(self, path: str, value: float) -> str | None:
        name = path.removeprefix(f"axis{self.motor}.")
        if name == path:
            return "invalid property"
        if name == "requested_state":
            if not self.armed:
                self.properties["controller.input_pos"] = self.turns - self._zero
            self.armed = value == odrive.CLOSED_LOOP and not self.error
            self.velocity *= self.armed
        elif name in self.properties:
            self.properties[name] = value
        else:
            return "not implemented" if name in ("error", "current_state") else "invalid property"
        return None
