"""Velocity profiles for one straight move, and the choice of the one that is over soonest.

A move is over when the wrist has stopped swaying, so the quickest profile is seldom the best.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat

from bondwork.devices.settings import Section

Array = NDArray[np.float64]


class Ramp(NamedTuple):
    """A ramp that takes the speed from zero to one in one second."""

    speed: Callable[[Array], Array]
    mean: float
    steepest: float
    # Each is a time at which the speed's first and second derivatives jump, and the two jumps.
    knots: tuple[tuple[float, float, float], ...]


RAMPS = {
    "trapezoid": Ramp(lambda u: u, 1 / 2, 1.0, ((0, 1, 0), (1, -1, 0))),
    "parabolic": Ramp(lambda u: u * (2 - u), 2 / 3, 2.0, ((0, 2, -2), (1, 0, 2))),
    "s_curve": Ramp(
        lambda u: np.where(u < 0.5, 2 * u * u, 1 - 2 * (1 - u) ** 2),
        1 / 2,
        2.0,
        ((0, 0, 4), (0.5, 0, -8), (1, 0, 4)),
    ),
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
        return self.distance / (self.seconds - 2 * self.ramp * (1 - RAMPS[self.shape].mean))

    @property
    def peak_acceleration(self) -> float:
        return self.peak_speed / self.ramp * RAMPS[self.shape].steepest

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
        seconds, ramp, longest = self.seconds, self.ramp, 0.0
        drive = ringing.gain * self.peak_speed / ringing.settled_mm
        for pole in _poles(ringing):
            # The sway is driven by acceleration. Integration by parts leaves only the knots of
            # the ramp up, and their mirror images in the ramp down.
            sway, rate = 0j, pole * ramp
            for at, slope, bend in RAMPS[self.shape].knots:
                sway += (slope + bend / rate) * cmath.exp(pole * seconds - rate * at)
                sway += (slope - bend / rate) * cmath.exp(rate * at)
            if self.shaper:
                sway *= (1 + cmath.exp(pole * self.shaper)) ** 2 / 4
            if (excess := drive * abs(sway / (pole * rate))) > 1:
                longest = max(longest, math.log(excess) / -pole.real)
        return longest

    def _plain(self, times: Array) -> Array:
        into_ramp = np.clip(np.minimum(times, self.seconds - times) / self.ramp, 0.0, 1.0)
        return self.peak_speed * RAMPS[self.shape].speed(into_ramp)


def quickest(shape: str, distance: float, speed: float, acceleration: float) -> Profile:
    """The shortest profile of a shape that keeps to the limits."""
    _, mean, slope, _ = RAMPS[shape]
    peak = min(speed, math.sqrt(distance * acceleration / (2 * mean * slope)))
    ramp = peak * slope / acceleration
    return Profile(shape, distance, distance / peak + 2 * ramp * (1 - mean), ramp)


def plan_move(
    distance: float, speed: float, acceleration: float, ringing: Ringing
) -> tuple[Profile, float]:
    """The profile with the shortest time to move and settle, and its settling time."""
    fastest = quickest("trapezoid", distance, speed, acceleration)
    best = fastest, fastest.settling(ringing)
    if not best[1]:
        return best
    for profile in sorted(_candidates(distance, speed, acceleration, ringing), key=_duration):
        if (saved := best[0].duration + best[1] - profile.duration) <= 0:
            break
        if profile != fastest and (settling := profile.settling(ringing)) < saved:
            best = profile, settling
    return best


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
def _poles(ringing: Ringing) -> list[complex]:
    omegas = math.tau * np.linspace(ringing.lowest_hz, ringing.highest_hz, 5)
    turn = complex(-ringing.damping, math.sqrt(1 - ringing.damping**2))
    return [omega * turn for omega in omegas.tolist()]
