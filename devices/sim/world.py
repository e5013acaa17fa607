"""The base of every world: the referee of a simulated run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from random import Random
from typing import Any, TypeVar

from bondwork.devices.cell import CellConfig
from bondwork.devices.sim.as_built import BuiltCell, Errors
from bondwork.devices.sim.faults import FaultKind, faults_of
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.modbus import Module
from bondwork.devices.sim.sensor_errors import SensorErrors
from bondwork.devices.sim.signal import Signal
from bondwork.devices.sim.wire import Endpoint

P = TypeVar("P")


@dataclass(frozen=True)
class Violation:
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
    def __init__(self, config: CellConfig, seed: int) -> None:
        # The cell as it was built, and as its file draws it.
        self.config = config
        self.drawn = (config.drawn if isinstance(config, BuiltCell) else None) or config
        self.errors = Errors(config)
        self.seed = seed
        self.now = 0.0
        self.violations: list[Violation] = []
        # What answers for each of the cell's devices, by the device's name.
        self.emulators: dict[str, Module | Endpoint] = {}
        self.signals: dict[str, Signal] = {}
        # All that may carry `fault` and `chore` marks.
        self.parts: list[object] = [self]
        self._last_violation: dict[tuple[str, str], float] = {}

    def step(self, seconds: float) -> None:
        """Let time pass. `now` is already the end of the step."""

    def figures(self) -> dict[str, Any]:
        """The trade's keys of `truth`."""
        return {}

    def measures(self) -> Iterator[Measure]:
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

        A key that has not changed since the last snapshot may be left out.
        """
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Set up a new world from the latest value of each key of its snapshots."""

    def add(self, part: P, device: str | None = None) -> P:
        """Take in a part. With `device`, it also answers for that device of the cell."""
        self.parts.append(part)
        if device is not None and isinstance(part, Module | Endpoint):
            self.emulators[device] = part
            part.name = device
            if isinstance(part, GrblEmulator):
                part.build_with(self.errors)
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
        return self.errors.get(name, key, default)

    def sensor_errors(self, name: str) -> SensorErrors | None:
        """What the world file gives a sensor output, if anything."""
        day = self.random("temperature").uniform(0.0, math.tau)
        found = SensorErrors(name, self.errors, self._time, day, self.random(f"{name} errors"))
        return None if found.perfect else found

    def _time(self) -> float:
        return self.now

    def violate(self, kind: str, message: str) -> None:
        """Record a violation. The same one going on without a second's break counts once."""
        if self.now - self._last_violation.get((kind, message), -2.0) > 1.0:
            self.violations.append(Violation(kind, message, round(self.now, 2)))
        self._last_violation[kind, message] = self.now

    def faults(self) -> Iterator[FaultKind]:
        for part in self.parts:
            yield from faults_of(part)
