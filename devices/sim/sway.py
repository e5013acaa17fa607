"""The wrist's vibration: one damped mode, driven by the axes' acceleration."""

from __future__ import annotations

import cmath
import math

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

    @property
    def acceleration(self) -> float:
        """What an accelerometer on the wrist feels."""
        return (self.pole * self.pole * self.state).imag + (1 - GAIN) * self.base_acceleration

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
    """The accelerometer."""

    PERIOD_S = 1 / 200
    CAPACITY = 2000

    def __init__(self, sways: tuple[Sway, Sway], signal: Signal) -> None:
        self.sways = sways
        self.signal = signal
        self.x: list[float] = []
        self.y: list[float] = []
        self.recording = False
        self._owed = 0.0

    @property
    def stored(self) -> int:
        return len(self.x)

    def written(self, name: str, value: float) -> None:
        self.x, self.y, self.recording, self._owed = [], [], True, 0.0

    def step(self, seconds: float) -> None:
        """Log the samples of the step that has just been taken, by running the mode backward."""
        self._owed += seconds
        while self._owed >= self.PERIOD_S - 1e-9 and self.stored < self.CAPACITY:
            self._owed -= self.PERIOD_S
            # Over a jump of the clock the mode has died away, and cannot be run back from nothing.
            back = min(self._owed, 1.0)
            for sway, log in zip(self.sways, (self.x, self.y), strict=True):
                ringing = sway.pole * sway.pole * sway.state
                change = (ringing * (cmath.exp(-sway.pole * back) - 1)).imag
                log.append(self.signal.read(sway.acceleration + change))
        self.recording = self.stored < self.CAPACITY
