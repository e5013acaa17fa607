"""The base of every world: the referee of a simulated run."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, TypeVar

from bondwork.devices.axes import AxesSettings
from bondwork.devices.cell import CellConfig, NotInCell
from bondwork.devices.modbus_device import ModbusSettings
from bondwork.devices.sim.as_built import BuiltCell, Errors
from bondwork.devices.sim.drive import DriveModule, VfdModule
from bondwork.devices.sim.faults import FaultKind, faults_of
from bondwork.devices.sim.grbl import GrblEmulator, parked
from bondwork.devices.sim.memory import Memory
from bondwork.devices.sim.modbus import Module
from bondwork.devices.sim.sensor_errors import SensorErrors
from bondwork.devices.sim.signal import Signal
from bondwork.devices.sim.stand_in import Registers, Sensor, StandIn, stand_in
from bondwork.devices.sim.wire import Endpoint

P = TypeVar("P")


@dataclass(frozen=True)
class Violation:
    """Something that must never happen, such as a collision, and the mission time when it did."""

    kind: str
    message: str
    time: float


@dataclass(frozen=True)
class Measure:
    """One true figure of the work as built, with the limits that it should keep."""

    item: str
    quantity: str
    value: float
    unit: str
    low: float
    high: float

    @property
    def within(self) -> bool:
        return self.low <= self.value <= self.high

    def __str__(self) -> str:
        digits = 1 if self.high - self.low >= 1 else 3
        return f"{self.item}: {self.quantity} is {self.value:.{digits}f} {self.unit}".rstrip()


class World:
    """What is truly there in a simulation. It answers for the devices, and judges the work."""

    def __init__(self, config: CellConfig, seed: int) -> None:
        # The cell as it was built, which the world file may make differ from the cell file.
        self.config = config
        # The cell as its file draws it.
        self.drawn_config = (config.drawn if isinstance(config, BuiltCell) else None) or config
        self.built_errors = Errors(config)
        self.seed = seed
        # The mission time, in seconds.
        self.now = 0.0
        # All that `violate` has recorded.
        self.violations: list[Violation] = []
        # What answers for each of the cell's devices, by the device's name.
        self.emulators: dict[str, Module | Endpoint] = {}
        self.signals: dict[str, Signal] = {}
        # All that may carry `fault` and `chore` marks.
        self.parts: list[object] = [self]
        self.stand_ins: list[StandIn] = []
        self.sensed_registers: dict[str, dict[str, Sensor]] = {}
        self._last_violation: dict[tuple[str, str], float] = {}
        self._memory = Memory(self.parts)

    def step(self, seconds: float) -> None:
        """Let time pass. `now` is already the end of the step."""

    def figures(self) -> dict[str, Any]:
        """The trade's keys of `truth`."""
        return {}

    def measures(self) -> Iterator[Measure]:
        """The true figures of each item, done or not. One that is out of its limits is a defect."""
        return iter(())

    def outlines(self) -> Mapping[str, list[tuple[float, float]]]:
        """The work as built, by item, in the coordinates of the trade's first sketch."""
        return {}

    def defects(self) -> list[str]:
        """Why the job is not truly complete and sound. A run that succeeds must leave none.

        Start one that is about a single item with "ID: ", so that it counts when only that is done.
        """
        return [str(each) for each in self.measures() if not each.within]

    def needs_work(self, item: str) -> bool:
        """False if an item turns out to need nothing, so that a run is right to pass it over."""
        return True

    def hazards(self) -> list[str]:
        """What is still moving, flowing or cutting. Every exit must leave none."""
        return []

    def snapshot(self) -> dict[str, Any]:
        """What would outlast a power cut, as JSON values by key.

        A key that has not changed since the last snapshot may be left out. Unless a world writes
        its own, it is the place of each `axes`, and the data in its own and its parts' attributes.
        """
        state: dict[str, Any] = {}
        for key, part, passing in self._lasting_parts():
            state |= self._memory.changes(key, part, passing)
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        """Set up a new world from the latest value of each key of its snapshots."""
        for key, part, _ in self._lasting_parts():
            self._memory.restore(key, part, state)
            if isinstance(part, GrblEmulator):
                part.stand_at(part.joints)
            elif isinstance(part, Registers):
                part.values.update(dict.fromkeys(self._commands(part.name), 0))

    def axes(self, device: str, homing: Sequence[Sequence[int]] | None = None) -> GrblEmulator:
        """The axes of one of the cell's Grbl controllers, whose true places are its `joints`.

        They start a little way from home, and are stepped before the world is. `homing` lists the
        axes that home together, by number, group after group. By default the third goes first.
        """
        settings = self._settings(device, AxesSettings, "Grbl controller")
        if homing is None:
            homing = [[2]] if len(settings.axes) > 2 else []
        start = parked(settings, self.random(f"{device} parked"), 0.1)
        self.stand_ins.append(emulator := GrblEmulator(settings, start, homing))
        return self.add(emulator, device)

    def module(self, device: str) -> Any:
        """One of the cell's Modbus devices, with its registers as attributes to read and set.

        It is `Registers`, or for a drive a `DriveModule`, and is stepped before the world is.
        """
        self._settings(device, ModbusSettings, "Modbus device")
        return self.emulators.get(device) or self.stand_in_for(device)

    def sensor(
        self,
        device: str,
        register: str,
        truth: Callable[[], float | None],
        noise: float = 0.0,
        bias: float = 0.0,
    ) -> Signal:
        """Make a register of a Modbus device read `truth()`, with Gaussian noise.

        It gets the faults of any sensor, as `device.register.spiking` and so on, and the world
        file's errors. If `truth` gives None, it reads the lowest that it can.
        """
        registers = self._settings(device, ModbusSettings, "Modbus device").profile.registers
        if register not in registers:
            raise NotInCell(f'needs a register "{register}" in the profile of {device}')
        each = registers[register]
        low, high = sorted(raw * each.scale + each.offset for raw in each.raw_range)
        low, high = max(low, -1000.0), min(high, 1000.0)
        span = (low if each.min is None else each.min, high if each.max is None else each.max)
        signal = self.signal(f"{device}.{register}", noise, bias, span)
        self.sensed_registers.setdefault(device, {})[register] = (signal, truth)
        return signal

    def stand_in_for(self, device: str) -> StandIn | None:
        """Answer for a device as its kind does, touching nothing. The simulation calls it."""
        entry = self.config.devices[device]
        if (made := stand_in(entry)) is None:
            return None
        self.stand_ins.append(self.add(made, device))
        if isinstance(made, Registers) and isinstance(entry.settings, ModbusSettings):
            for name in entry.settings.profile.poll:
                each = entry.settings.profile.registers[name]
                sensed = name in self.sensed_registers.get(device, ())
                if each.min is not None and each.max is not None and not sensed:
                    signal = self.signal(f"{device}.{name}", 0.0, 0.0, (each.min, each.max))
                    self.sensed_registers.setdefault(device, {})[name] = (signal, None)
        return made

    def add(self, part: P, device: str | None = None) -> P:
        """Take in a part. With `device`, it also answers for that device of the cell."""
        self.parts.append(part)
        if device is not None and isinstance(part, Module | Endpoint):
            self.emulators[device] = part
            part.name = device
            if isinstance(part, GrblEmulator):
                part.build_with(self.built_errors)
        return part

    def random(self, purpose: str) -> Random:
        """A stream of its own for each purpose, so that one part's draws do not move another's."""
        return Random(f"{self.seed}/{purpose}")

    def signal(
        self, name: str, noise: float, bias: float = 0.0, span: tuple[float, float] = (0.0, 1000.0)
    ) -> Signal:
        """A sensor output with Gaussian noise. `span` is the range of its good values."""
        self.signals[name] = Signal(name, self.random(name), noise, bias, span)
        self.signals[name].errors = self.sensor_errors(name)
        return self.signals[name]

    def error(self, name: str, key: str, default: float = 0.0) -> float:
        """This machine's value of a key under the world file's `[errors.NAME]`.

        Ask for it while the world is being made. `device.part` draws its own from the device's.
        """
        return self.built_errors.get(name, key, default)

    def sensor_errors(self, name: str) -> SensorErrors | None:
        """What the world file gives a sensor output, if anything."""
        day = self.random("temperature").uniform(0.0, math.tau)
        found = SensorErrors(
            name, self.built_errors, self._time, day, self.random(f"{name} errors")
        )
        return None if found.perfect else found

    def _settings(self, device: str, kind: type[P], words: str) -> P:
        entry = self.config.devices.get(device)
        if entry is None or not isinstance(entry.settings, kind):
            raise NotInCell(f'needs a {words} called "{device}"')
        return entry.settings

    def _lasting_parts(self) -> Iterator[tuple[str, object, Collection[str]]]:
        """Each part with its key, and those of its attributes that do not outlast a power cut."""
        yield "world", self, _OWN
        for number, part in enumerate(self.parts[1:], 1):
            device = next((name for name, each in self.emulators.items() if each is part), None)
            passing = {"name", "send", "_silence", *self._commands(device)}
            if isinstance(part, GrblEmulator):
                passing = vars(part).keys() - {"joints"}
            elif isinstance(part, DriveModule):
                passing |= vars(
                    VfdModule() if isinstance(part, VfdModule) else DriveModule()
                ).keys()
            yield f"device {device}" if device else f"part {number}", part, passing

    def _commands(self, device: str | None) -> list[str]:
        """The registers that make a device go."""
        entry = self.config.devices.get(device or "")
        if entry is None or not isinstance(entry.settings, ModbusSettings):
            return []
        registers, kept = entry.settings.profile.registers, getattr(entry.settings, "keep", ())
        stops = getattr(entry.wrapper, "STOP", ())
        going = (name for name in registers if registers[name].table == "coil" or name in stops)
        return [name for name in going if name not in kept]

    def check_made(self) -> None:
        """Raises `LookupError` if a subclass has skipped or overwritten what every world needs."""
        if "emulators" not in vars(self):
            raise LookupError("needs a World whose __init__ calls super().__init__(config, seed)")
        made = {
            "parts": isinstance(self.parts, list) and self.parts[:1] == [self],
            "signals": _all_are(self.signals, Signal),
            "emulators": _all_are(self.emulators, (Module, Endpoint)),
            "violations": isinstance(self.violations, list),
        }
        for name in (name for name, sound in made.items() if not sound):
            raise LookupError(f"keeps its own `{name}` in the world. Give yours another name")

    def _time(self) -> float:
        return self.now

    def violate(self, kind: str, message: str) -> None:
        """Record a violation. The same one going on without a second's break counts once."""
        if self.now - self._last_violation.get((kind, message), -2.0) > 1.0:
            self.violations.append(Violation(kind, message, round(self.now, 2)))
        self._last_violation[kind, message] = self.now

    def faults(self) -> Iterator[FaultKind]:
        """The faults that its own and its parts' methods are marked with."""
        for part in self.parts:
            yield from faults_of(part)


def _all_are(values: object, kind: type | tuple[type, ...]) -> bool:
    return isinstance(values, dict) and all(isinstance(each, kind) for each in values.values())


# The attributes that every world has.
_OWN = frozenset(vars(World(CellConfig("", 50.0, {}, {}, ()), 0)))
