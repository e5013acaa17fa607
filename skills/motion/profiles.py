"""Velocity profiles for one straight move, and the choice of the one that is over soonest.

A move is over when the wrist has stopped swaying, so the quickest profile is seldom the best.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat

from bondwork.devices.settings import Section

Array = NDArray[np.float64]

# Speed over a ramp as a fraction of the peak, its mean, and its steepest slope.
RAMPS: dict[str, tuple[Callable[[Array], Array], float, float]] = {
    "trapezoid": (lambda u: u, 1 / 2, 1.0),
    "parabolic": (lambda u: u * (2 - u), 2 / 3, 2.0),
    "s_curve": (lambda u: np.where(u < 0.5, 2 * u * u, 1 - 2 * (1 - u) ** 2), 1 / 2, 2.0),
}


class Ringing(Section):
    """How the wrist sways. `MeasureSway` finds the frequency."""

    TABLE = "ringing"

    # The low end of the band of frequencies that moves are shaped not to excite.
    lowest_hz: PositiveFloat = 2.4
    # The high end of that band.
    highest_hz: PositiveFloat = 3.2
    # The sway's damping ratio. [-]
    damping: PositiveFloat = 0.04
    # The share of the axes' acceleration that drives the sway. Zero means a rigid arm. [-]
    gain: float = 0.16
    # The tool counts as still once it sways less than this.
    settled_mm: PositiveFloat = 0.5


# For a move after which sway does no harm.
RIGID = Ringing.model_construct(gain=0.0)


class ImpossibleMove(ValueError):
    pass


@dataclass(frozen=True)
class Profile:
    """A symmetric move: a ramp up, a cruise and a ramp down.

    A `shaper` is a delay in seconds. The move is then the sum of three copies of itself, that far
    apart and weighted 1:2:1, so that the sway of each cancels the others'.
    """

    shape: str
    distance: float
    seconds: float
    ramp: float
    shaper: float = 0.0

    @property
    def duration(self) -> float:
        return self.seconds + 2 * self.shaper

    @property
    def peak_speed(self) -> float:
        return self.distance / (self.seconds - 2 * self.ramp * (1 - RAMPS[self.shape][1]))

    @property
    def peak_acceleration(self) -> float:
        return self.peak_speed / self.ramp * RAMPS[self.shape][2]

    def check(self, speed: float, acceleration: float) -> None:
        """Raise `ImpossibleMove` unless the move keeps to these limits."""
        if not 0 < 2 * self.ramp <= self.seconds * (1 + 1e-9):
            raise ImpossibleMove(f"two ramps of {self.ramp:g} s do not fit in {self.seconds:g} s")
        for name, needed, limit in (
            ("speed", self.peak_speed, speed),
            ("acceleration", self.peak_acceleration, acceleration),
        ):
            if needed > limit * (1 + 1e-9):
                raise ImpossibleMove(
                    f"it needs a {name} of {needed:.0f}, and the limit is {limit:.0f}"
                )

    def speeds(self, times: Array) -> Array:
        if not self.shaper:
            return self._plain(times)
        copies = self._plain(times - self.shaper * np.arange(3.0)[:, None])
        return np.asarray(np.array([0.25, 0.5, 0.25]) @ copies, float)

    def settling(self, ringing: Ringing) -> float:
        """The longest that the sway takes to die down after the move, over the band."""
        step = self.duration / 200
        times = (np.arange(200) + 0.5) * step
        poles = _poles(ringing)
        weights = np.exp(np.outer(poles, self.duration - times))
        # The sway is driven by acceleration, which integration by parts turns into speed.
        sway = ringing.gain * np.abs(weights @ self.speeds(times)) * step
        decays = np.log(np.maximum(sway / ringing.settled_mm, 1.0)) / -poles.real
        return float(decays.max())

    def _plain(self, times: Array) -> Array:
        into_ramp = np.clip(np.minimum(times, self.seconds - times) / self.ramp, 0.0, 1.0)
        return self.peak_speed * RAMPS[self.shape][0](into_ramp)


def quickest(shape: str, distance: float, speed: float, acceleration: float) -> Profile:
    """The shortest profile of a shape that keeps to the limits."""
    _, mean, slope = RAMPS[shape]
    peak = min(speed, math.sqrt(distance * acceleration / (2 * mean * slope)))
    ramp = peak * slope / acceleration
    return Profile(shape, distance, distance / peak + 2 * ramp * (1 - mean), ramp)


def plan_move(
    distance: float, speed: float, acceleration: float, ringing: Ringing
) -> tuple[Profile, float]:
    """The profile with the shortest time to move and settle, and its settling time."""
    best: tuple[float, Profile, float] | None = None
    for profile in sorted(_candidates(distance, speed, acceleration, ringing), key=_duration):
        if best is not None and profile.duration >= best[0]:
            break
        settling = profile.settling(ringing)
        if best is None or profile.duration + settling < best[0]:
            best = (profile.duration + settling, profile, settling)
    assert best is not None
    return best[1], best[2]


def feed_steps(profile: Profile, acceleration: float, period: float) -> list[tuple[float, float]]:
    """A profile as straight pieces at steady feeds: how far along each ends, and its speed.

    A controller changes between feeds at its full acceleration, after the join when speeding up
    and before it when slowing down. The joins are moved so that each change is centred where the
    profile has it, which keeps the timing that the sway depends on.
    """
    count = max(round(profile.duration / period), 2)
    step = profile.duration / count
    times = (np.arange(4 * count) + 0.5) * step / 4
    means = profile.speeds(times).reshape(count, 4).mean(axis=1)
    speeds: list[float] = (means * (profile.distance / (means.sum() * step))).tolist()
    pieces, covered = [], 0.0
    for speed, following in zip(speeds, [*speeds[1:], 0.0], strict=True):
        covered += speed * step
        if abs(following - speed) > 1e-3 * speed:
            lead = min(speed, following) * (speed - following) / (2 * acceleration)
            pieces.append((covered + lead, speed))
    return pieces


def _duration(profile: Profile) -> float:
    return profile.duration


def _candidates(
    distance: float, speed: float, acceleration: float, ringing: Ringing
) -> Iterator[Profile]:
    for shape in RAMPS:
        for gentleness in (1.0, 0.6, 0.3):
            yield quickest(shape, distance, speed, acceleration * gentleness)
    plain = quickest("trapezoid", distance, speed, acceleration)
    half_period = 1 / (ringing.lowest_hz + ringing.highest_hz)
    yield Profile(plain.shape, distance, plain.seconds, plain.ramp, half_period)


@functools.cache
def _poles(ringing: Ringing) -> NDArray[np.complex128]:
    omegas = math.tau * np.linspace(ringing.lowest_hz, ringing.highest_hz, 5)
    return np.asarray(
        omegas * complex(-ringing.damping, math.sqrt(1 - ringing.damping**2)), complex
    )
