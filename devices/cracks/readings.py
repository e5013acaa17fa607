"""What the line sensor's replies can be trusted for.

A reply is one signed byte with no checksum. ±126 is ±50.8 mm, and positive is to the left. ±127 is
no crack, with the sign of the side where it was last seen.
"""

from __future__ import annotations

import math
from typing import NamedTuple

NO_CRACK = 127
MM_PER_COUNT = 50.8 / 126
# Not every adapter reports parity. So two signs of a flipped bit are not believed: these counts
# unless the crack was just there, and a leap of this much between replies that are this close.
NEARLY_NO_CRACK, LEAP_MM, CLOSE_S = (1, 63), 11.0, 0.1
JOG_S = 0.3
# A value that stood for no longer than this, and then changed by no more than this, was not stuck.
STEADY_S, STEADY_MM = 0.3, 4.0
# A stuck sensor may still tell a crack from none. It then gives the same value at each crack.
MOST_RETURNS = 1
# A crack that is back within this time, about where it was, was only missed. The share of misses
# is taken over this many replies.
BLINK_S, BLINK_MEMORY = 0.15, 60

Look = tuple[float, float]


class Sighting(NamedTuple):
    """`time` is when the profile was taken. `side` is 1 for the left and -1 for the right.

    `reading` is the offset for a sensor on the move. It may leap, but it must be news: the same
    value again is the same profile again, or one more at the most, or else a sensor that is stuck.
    `steady` has the time and offset of each such repeat that this reading shows to have been true.
    It is `unclear` if it may be a crack, and may as well be "no crack" with a flipped bit.
    """

    time: float
    offset: float | None
    side: int
    reading: float | None = None
    steady: tuple[Look, ...] = ()
    unclear: bool = False

    @property
    def news(self) -> tuple[Look, ...]:
        """The time and offset of each look that a sensor on the move may now rely on."""
        return () if self.reading is None else (*self.steady, (self.time, self.reading))


class ReadingFilter:
    """Turns each reply into a sighting, without flipped bits, noise, repeats and stuck values."""

    def __init__(self, view: float, rate_hz: float) -> None:
        self._view, self._period = view, 1 / rate_hz
        # The share of the recent replies that missed a crack which was there.
        self.blinking = 0.0
        # The last reply, and whether it was believed.
        self._count, self._time, self._seeing = NO_CRACK + 1, -math.inf, True
        # When it last leapt, and whether to the left.
        self._leap = (-math.inf, True)
        self._repeat_at = math.inf
        self._repeats: list[Look] = []
        # The last count that showed a crack, its time, and the replies with none since.
        self._shown, self._shown_at, self._misses = NO_CRACK, -math.inf, 0
        self._returns = 0

    def take(self, count: int, time: float, mm: float) -> Sighting:
        """`mm` is the offset that the count stands for."""
        leaps = self._leaps(count, time)
        believed = self._believes(count, leaps)
        moving = believed and not (leaps and self._is_noise(count, time))
        fresh, steady = self._is_news(count, time, mm if moving else None)
        stuck = self._is_stuck(count)
        self._count_blinks(count, time)
        self._count, self._time, self._seeing = count, time, believed
        offset = mm if believed and not leaps else None
        reading = mm if moving and fresh and not stuck else None
        unclear = abs(count) in NEARLY_NO_CRACK and not believed
        return Sighting(time, offset, -1 if count < 0 else 1, reading, steady, unclear)

    def _believes(self, count: int, leaps: bool) -> bool:
        if abs(count) in NEARLY_NO_CRACK:
            return self._seeing and not leaps
        return self._in_view(count)

    def _leaps(self, count: int, time: float) -> bool:
        follows = self._in_view(self._count) and time - self._time < CLOSE_S
        return follows and self._in_view(count) and _apart(count, self._count) > LEAP_MM

    def _is_noise(self, count: int, time: float) -> bool:
        """One leap may be a jog of the crack, and so may a run of them one way. More are noise."""
        (before, way), self._leap = self._leap, (time, count > self._count)
        goes_on = way == (count > self._count) and time - before < 1.5 * self._period
        return time - before <= JOG_S and not goes_on

    def _is_news(self, count: int, time: float, mm: float | None) -> tuple[bool, tuple[Look, ...]]:
        """Whether it is more than a repeat, and the repeats that it shows to have been true."""
        repeats = self._repeats
        if count != self._count:
            self._repeat_at, self._repeats = time + self._period, []
            if mm is None or not repeats:
                return True, ()
            true = time - repeats[0][0] <= STEADY_S and abs(mm - repeats[0][1]) <= STEADY_MM
            return True, tuple(repeats) if true else ()
        if time >= self._repeat_at and abs(count) not in NEARLY_NO_CRACK:
            self._repeat_at = math.inf
            return True, ()
        if mm is not None and (not repeats or repeats[-1][0] - repeats[0][0] <= STEADY_S):
            repeats.append((time, mm))
        return False, ()

    def _is_stuck(self, count: int) -> bool:
        if self._in_view(count):
            self._returns = self._returns + (count != self._count) if count == self._shown else 0
        return self._returns > MOST_RETURNS

    def _count_blinks(self, count: int, time: float) -> None:
        if not self._in_view(count):
            self._misses += 1
            return
        if time - self._shown_at < BLINK_S and _apart(count, self._shown) < LEAP_MM:
            kept = 1 - 1 / BLINK_MEMORY
            self.blinking = kept * (1 - (1 - self.blinking) * kept**self._misses)
        self._shown, self._shown_at, self._misses = count, time, 0

    def _in_view(self, count: int) -> bool:
        """Nothing can be seen beyond the view, whatever the byte says."""
        return abs(count) < NO_CRACK and abs(count) * MM_PER_COUNT <= self._view / 2


def _apart(count: int, other: int) -> float:
    return abs(count - other) * MM_PER_COUNT
