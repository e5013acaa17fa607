"""What a sensor makes of a true value."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from bondwork.devices.sim.sensor_errors import SensorErrors


class Signal:
    """One sensor output, named `device` or `device.output`. Sensor faults add `distortions`."""

    def __init__(
        self, name: str, random: Random, noise: float, bias: float, span: tuple[float, float]
    ) -> None:
        self.name = name
        self.random = random
        self.noise = noise
        self.bias = bias
        self.span = span
        # What the world file adds.
        self.errors: SensorErrors | None = None
        self.distortions: list[Callable[[float], float]] = []
        # The latest output, which a stuck sensor keeps.
        self.last: float | None = None

    def read(self, true: float) -> float:
        if self.errors is not None:
            true = self.errors.sensed(true, self.span[1] - self.span[0])
        value = true + self.bias + self.random.gauss(0.0, self.noise)
        if self.distortions:
            for distort in tuple(self.distortions):
                value = distort(value)
        self.last = value
        return value
