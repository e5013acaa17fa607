"""Where on the map a trail has got to, judged by its shape, and so where the crack goes next.

A map is out by more than the sensor's view, and most of all along itself. But the bends that a
trail has just made fit it in few places. Each place is weighed, and the forecast is their mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, unit
from bondwork.skills.cracks.trail import STEP, Trail

# Shapes are compared by the directions of up to this many chords, each of this many steps.
CHORDS, CHORD = 12, 5
# How far a chord strays from its map's, and how far the whole map may be turned. [rad]
ROUGH, TURNED = 0.2, 0.13
# Each older chord counts this share of the one after it.
FADING = 0.92
# The map is not trusted where the last two chords are this far off it. [rad]
ASTRAY = 0.7
# No map is farther off than this. [mm]
FARTHEST = 220.0
# The forecast goes this many steps on. It keeps this share of how the trail runs off the map.
AHEAD, CARRIED = 30, 0.3
# What it costs a place to be past the end of its line, or on another line than the first, and what
# it costs to do without the map.
PAST_END, OTHER_LINE, NO_MAP = 1.5, 1.0, 2.0

_BEHIND = CHORDS * CHORD
_AGES = FADING ** np.arange(CHORDS)


class Forecast(NamedTuple):
    # From the trail's end to where the crack will be after each step.
    way: Line
    # How far aside of that it may be, halfway there. [mm]
    doubt: float


class Shapes:
    """The lines of a map, each both ways round. `within` is how far off they may lie."""

    def __init__(self, lines: Sequence[Line], within: float) -> None:
        self._within = within
        places, costs = [np.zeros(0, complex)], [np.zeros(0)]
        for number, line in enumerate(lines):
            for way in (line, line[::-1]):
                inset = min(2 * CHORD, len(way) - 1)
                before = way[0] + STEP * unit(way[0] - way[inset]) * np.arange(_BEHIND, 0, -1)
                after = way[-1] + STEP * unit(way[-1] - way[-1 - inset]) * np.arange(1, 2 * AHEAD)
                steps = np.arange(len(way) - 1 + _BEHIND, -2 * AHEAD, -1)
                usable = (steps < len(way)) & (steps > -AHEAD // 2)
                cost = OTHER_LINE * bool(number) + PAST_END * (steps < 0)
                places.append(np.concatenate([before, way, after]))
                costs.append(np.where(usable, cost, np.inf))
        self._places, self._costs = np.concatenate(places), np.concatenate(costs)
        self._usable = np.flatnonzero(np.isfinite(self._costs))[::2]
        self._chords = np.angle(self._places - np.roll(self._places, CHORD))

    def forecast(self, trail: Trail) -> Forecast:
        straight: Line = STEP * trail.heading() * np.arange(AHEAD, dtype=complex)
        away = np.abs(self._places[self._usable] - trail.nodes[-1])
        at, away = self._usable[away < FARTHEST], away[away < FARTHEST]
        if not len(at):
            return Forecast(straight, np.inf)
        corners = np.array(trail.nodes[: -2 - _BEHIND : -CHORD])
        chords = np.angle(corners[:-1] - corners[1:] if corners[1:].size else straight[1:2])
        ages = _AGES[: len(chords)]
        off = _wrapped(chords - self._chords[at[:, None] - CHORD * np.arange(len(chords))])
        turned = off @ ages / (ages.sum() + (ROUGH / TURNED) ** 2)
        costs = _misfit(off - turned[:, None]) @ ages
        costs += (turned / TURNED) ** 2 / 2 + 2 * np.log1p((away / self._within) ** 2)
        costs += self._costs[at]
        weights = np.exp(costs.min() - costs)
        lately = off[:, :2].mean(axis=1)
        # With no map, the best guess at each chord is the one before it.
        bends = _wrapped(np.diff(chords, append=chords[-1]))
        alone = np.exp(min(costs.min() - _misfit(bends) @ ages - NO_MAP, 50.0))
        weights *= np.exp(-((lately / ASTRAY) ** 4)) / (weights.sum() + alone)
        ways = self._places[at[:, None] + np.arange(AHEAD)] - self._places[at, None]
        ways *= np.exp(1j * (turned + CARRIED * (lately - turned)))[:, None]
        unmapped = 1 - weights.sum()
        way = weights @ ways + unmapped * straight
        spread = weights @ np.abs(ways[:, AHEAD // 2] - way[AHEAD // 2]) ** 2
        doubt = np.sqrt(spread + unmapped * (STEP * AHEAD / 4) ** 2)
        return Forecast(way, float(doubt))


def _misfit(radians: NDArray[np.float64]) -> NDArray[np.float64]:
    return 2 * np.log1p((radians / ROUGH) ** 2 / 3)


def _wrapped(radians: NDArray[np.float64]) -> NDArray[np.float64]:
    return (radians + np.pi) % (2 * np.pi) - np.pi
