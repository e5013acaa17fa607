"""The errors that a sensor was built with: gain, bias, noise, drift and latency."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from random import Random
from typing import Any

from bondwork.devices.sim.as_built import Errors
from bondwork.devices.sim.modbus import Module

# The air warms and cools once in this time, so a half-hour run can meet all of its range.
DRIFT_PERIOD_S = 3600.0
# The truth between two readings is known only if they are as close as this.
TRACKED_S = 0.12
# A change of this share of the range between two readings is an edge, and not a slope.
EDGE = 0.05


class SensorErrors:
    """`day` is the phase of the day's temperature, which all of a cell's sensors share."""

    def __init__(
        self, name: str, errors: Errors, now: Callable[[], float], day: float, random: Random
    ) -> None:
        self.gain = errors.get(name, "gain", 1.0, (0.1, 10.0))
        self.bias = errors.get(name, "bias")
        self.noise = errors.get(name, "noise", 0.0, (0.0, math.inf))
        self.drift = errors.get(name, "drift", 0.0, (-0.5, 0.5))
        self.latency = errors.get(name, "latency", 0.0, (0.0, 1.0))
        self.now, self.day, self.random = now, day, random
        self._truths: deque[tuple[float, float]] = deque(maxlen=64)

    @property
    def perfect(self) -> bool:
        return self.gain == 1.0 and not (self.bias or self.noise or self.drift or self.latency)

    def sensed(self, true: float, span: float = math.inf) -> float:
        now, gain = self.now(), self.gain
        if self.latency:
            true = self._earlier(now, true, span)
        if self.drift:
            gain *= 1 + self.drift * math.sin(math.tau * now / DRIFT_PERIOD_S + self.day)
        return gain * true + self.bias + (self.random.gauss(0.0, self.noise) if self.noise else 0)

    def _earlier(self, now: float, true: float, span: float) -> float:
        """The truth of `latency` ago, as far as the recent readings show it."""
        truths, wanted = self._truths, now - self.latency
        later_time, later = truths[-1] if truths else (-math.inf, true)
        if later_time != now:
            if now - later_time > TRACKED_S:
                truths.clear()
            truths.append((now, true))
        elif true != later:
            # A sweep of many samples in one step has no order in time to be late in.
            return true
        later_time, later = now, true
        for time, value in reversed(truths):
            if time <= wanted:
                part = (wanted - time) / (later_time - time)
                if not abs(later - value) < EDGE * span:
                    return value if part < 0.5 else later
                return value + part * (later - value)
            later_time, later = time, value
        return later


class Erring(Module):
    """A module whose world gave it no signals, with a sensor's errors on some registers."""

    def __init__(self, module: Module, errors: dict[str, SensorErrors]) -> None:
        self.name, self.module, self.errors = module.name, module, errors

    def value_of(self, name: str) -> Any:
        value = self.module.value_of(name)
        sensed = name in self.errors and isinstance(value, int | float)
        return self.errors[name].sensed(value) if sensed else value

    def written(self, name: str, value: float) -> None:
        self.module.written(name, value)

    def heard(self) -> None:
        self.module.heard()
