"""What can go wrong with any sensor output. Sizes are in percent of the output's range."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random

from bondwork.devices.clock import Clock
from bondwork.devices.sim.faults import FaultKind, Undo, enlist, fault, faults_of
from bondwork.devices.sim.signal import Signal


def sensor_faults(
    signal: Signal, clock: Clock, random: Callable[[str], Random]
) -> Iterator[FaultKind]:
    for kind in faults_of(Sensor(signal, clock, random(f"{signal.name} sensor faults"))):
        defaults = {key: value for key, value in kind.defaults.items() if key != "once"}
        family = "SENSOR" + kind.name.removeprefix(signal.name)
        yield replace(kind, defaults=defaults, counted=True, family=family)


class Sensor:
    def __init__(self, signal: Signal, clock: Clock, random: Random) -> None:
        self.name = signal.name
        self.signal = signal
        self.clock = clock
        self.random = random
        self.one_percent = (signal.span[1] - signal.span[0]) / 100

    @fault("{name}.stuck", "sensor")
    def stick(self, once: bool = False) -> Undo:
        """The output keeps its last value."""
        kept = self.signal.last

        def keep(value: float) -> float:
            nonlocal kept
            kept = value if kept is None else kept
            return kept

        return self._distort(keep, once)

    @fault("{name}.drifting", "sensor", percent=(-0.5, 0.5))
    def drift(self, percent: float = 0.2, once: bool = False) -> Undo:
        """The output drifts by this percentage of its range each second."""
        start, rate = self.clock.now, percent * self.one_percent
        return self._distort(lambda value: value + rate * (self.clock.now - start), once)

    @fault("{name}.biased", "sensor", percent=(-2.0, 2.0))
    def add_bias(self, percent: float = 1.0, once: bool = False) -> Undo:
        """Every reading is too high by this percentage of the range."""
        bias = percent * self.one_percent
        return self._distort(lambda value: value + bias, once)

    @fault("{name}.scaled", "sensor", gain=(0.95, 1.05))
    def scale(self, gain: float = 1.03, once: bool = False) -> Undo:
        """Every reading is multiplied by this gain."""
        return self._distort(lambda value: value * gain, once)

    @fault("{name}.noisy", "sensor", percent=(0.2, 3.0))
    def add_noise(self, percent: float = 1.0, once: bool = False) -> Undo:
        """Gaussian noise is added, with a deviation of this percentage of the range."""
        deviation = percent * self.one_percent
        return self._distort(lambda value: value + self.random.gauss(0.0, deviation), once)

    @fault("{name}.spiking", "sensor", percent=(3.0, 50.0), share=(0.02, 0.3))
    def spike(self, percent: float = 20.0, share: float = 0.1, once: bool = False) -> Undo:
        """This share of the readings jumps up or down by this percentage of the range."""

        def jump(value: float) -> float:
            if not once and self.random.random() >= share:
                return value
            return value + self.random.choice((-1, 1)) * percent * self.one_percent

        return self._distort(jump, once)

    @fault("{name}.out_of_range", "sensor")
    def leave_range(self, once: bool = False) -> Undo:
        """The output is a tenth of its range above its top."""
        return self._distort(lambda value: self.signal.span[1] + 10 * self.one_percent, once)

    def _distort(self, change: Callable[[float], float], once: bool) -> Undo:
        def distort(value: float) -> float:
            if once:
                undo()
            return change(value)

        undo = enlist(self.signal.distortions, distort)
        return undo
