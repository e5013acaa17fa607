"""The wrist's vibration: one damped mode, driven by the axes' acceleration."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from bondwork.devices.sim.modbus import Module
from bondwork.devices.sim.signal import Signal

FREQUENCY_HZ, DAMPING, GAIN = 2.5, 0.04, 0.16


class Sway:
    """Sway along one axis. The state is complex, so that a step of any length is exact."""

    def __init__(self, frequency: float = FREQUENCY_HZ) -> None:
        self.state = 0j
        self.velocity = 0.0
        self.base_acceleration = 0.0
        self.tune(frequency)

    def tune(self, frequency: float) -> None:
        omega = math.tau * frequency
        self.pole = complex(-DAMPING * omega, omega * math.sqrt(1 - DAMPING**2))

    @property
    def offset(self) -> float:
        return self.state.imag

    def step(self, seconds: float, velocity: float) -> None:
        """`velocity` is the axis's at the end of the step."""
        self.base_acceleration = (velocity - self.velocity) / seconds
        if velocity == self.velocity:
            self.state *= cmath.exp(self.pole * seconds)
            return
        self.velocity = velocity
        rest = GAIN * self.base_acceleration / (self.pole.imag * self.pole)
        self.state = (self.state - rest) * cmath.exp(self.pole * seconds) + rest


class SwayLogger(Module):
    """The accelerometer. It keeps the sway of each step, and makes a sample when that is read."""

    PERIOD_S = 1 / 200
    CAPACITY = 2000

    def __init__(self, sways: tuple[Sway, Sway], signal: Signal) -> None:
        self.sways = sways
        self.signal = signal
        self._start()
        self.recording = False

    @property
    def stored(self) -> int:
        return min(int(self._ends[-1] / self.PERIOD_S + 1e-6), self.CAPACITY)

    def written(self, name: str, value: float) -> None:
        self._start()

    def step(self, seconds: float) -> None:
        """Log the step that has just been taken."""
        x, y = self.sways
        self._ends.append(end := self._ends[-1] + seconds)
        self._steps.append((x.state, x.base_acceleration, y.state, y.base_acceleration))
        self.recording = end < self.CAPACITY * self.PERIOD_S

    def sample(self, axis: int, index: int) -> float:
        """What the wrist felt, by running the mode backward from the end of the sample's step."""
        time = (index + 1) * self.PERIOD_S
        step = min(bisect_left(self._ends, time - 1e-8), len(self._steps))
        state, base = self._steps[step - 1][2 * axis : 2 * axis + 2]
        # Over a jump of the clock the mode has died away, and cannot be run back from nothing.
        pole, back = self.sways[axis].pole, min(self._ends[step] - time, 1.0)
        ringing = pole * pole * state * cmath.exp(-pole * back)
        return self.signal.read(ringing.imag + (1 - GAIN) * base.real)

    def _start(self) -> None:
        self.x, self.y, self.recording = _Log(self, 0), _Log(self, 1), True
        # When each step ended, after the record's start.
        self._ends = [0.0]
        self._steps: list[tuple[complex, ...]] = []


class _Log(Sequence[float]):
    def __init__(self, logger: SwayLogger, axis: int) -> None:
        self._logger, self._axis = logger, axis
        self._made: dict[int, float] = {}

    def __len__(self) -> int:
        return self._logger.stored

    def __getitem__(self, which: Any) -> Any:
        if isinstance(indices := range(len(self))[which], int):
            return self[indices : indices + 1][0]
        made, sample = self._made, self._logger.sample
        made.update({each: sample(self._axis, each) for each in indices if each not in made})
        return [made[each] for each in indices]
