"""Bond patterns, and dividing one stretch of one course into units."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bondwork.skills.motion.profiles import Array

# A course's repeating units and its shift, in quarters of a stretcher: 4 is one, and 2 a header.
STRETCHERS, HEADERS = ((4,), 0), ((2,), 1)
PATTERNS: dict[str, Sequence[tuple[tuple[int, ...], int]]] = {
    "stretcher": (STRETCHERS, ((4,), 2)),
    "english": (STRETCHERS, HEADERS),
    "flemish": (((4, 2), 0), ((4, 2), 3)),
    "english_garden_wall": (STRETCHERS, ((4,), 2), STRETCHERS, HEADERS),
    "flemish_garden_wall": (((4, 4, 4, 2), 0), ((4, 4, 4, 2), 7)),
}
SAME_MM = 0.03
CUTS_DIFFER = 0.4


@dataclass(frozen=True)
class Rules:
    """Lengths count from the middle of one perpend to the middle of the next."""

    longest: float
    shortest: float
    # The least that a perpend is from any in the course below.
    lap: float

    def is_pier(self, length: float) -> bool:
        """Whether a stretch takes just two units, so that its perpend must go side to side."""
        return self.longest < length < 3 * self.shortest + self.lap


class Division(NamedTuple):
    """`perpends` run from one end of a stretch to the other. `cost` is about one for each cut."""

    cost: float
    perpends: list[float]


def pattern_perpends(bond: str, course: int, module: float, length: float) -> list[float]:
    """Where a bond puts its perpends along a leaf that has no ends, corners or openings."""
    units, shift = PATTERNS[bond][course % len(PATTERNS[bond])]
    count = int(length / module * 4 / min(units)) + 2 * len(units) + 2
    steps = itertools.islice(itertools.cycle(units), count)
    return [at * module / 4 for at in itertools.accumulate(steps, initial=shift - sum(units))]


def divide(
    low: float,
    high: float,
    pattern: Sequence[float] | None,
    below: Sequence[float],
    above: Sequence[float],
    rules: Rules,
) -> Division | None:
    """The best perpends from `low` to `high`, or None if none will do.

    They keep to a `pattern` as well as they can. With none, which is stretcher bond, they give the
    fewest cuts. `below` holds the perpends under this course, and `above` those fixed over it.
    """
    if pattern is None:
        rank, places = {}, _whole_unit_places(low, high, below, above, rules)
    else:
        inside = pattern[bisect.bisect(pattern, low - 1) : bisect.bisect(pattern, high + 1)]
        rank = {at: number for number, at in enumerate(np.round(inside, 2).tolist())}
        clear = _distances(np.array(inside), sorted([*below, *above])) >= rules.lap
        awkward = list(itertools.compress(inside, ~clear))
        places = list(inside)
        for centre in (low, high, *awkward):
            places += _places_around(centre, inside, below, rules)
    spots = np.unique(np.round(places, 2))
    spots = spots[(low + 1 < spots) & (spots < high - 1)]
    spots = spots[_distances(spots, below) >= rules.lap - SAME_MM]
    points = [round(low, 2), *spots.tolist(), round(high, 2)]
    laps = _distances(spots, below)
    # What a perpend at each place costs, apart from the units beside it.
    tolls = 30.0 * (_distances(spots, above) < rules.lap - SAME_MM)
    if pattern is None:
        tolls += 0.1 * np.maximum(1 - 2 * laps / rules.longest, 0.0)
    else:
        tolls += 1.0 * ~np.isin(spots, list(rank)) + 2.0 * (laps < rules.longest / 4 - 3)
    if rules.is_pier(high - low):
        tolls += 50.0 * (np.maximum(spots - low, high - spots) - rules.shortest < rules.lap)
    costs, previous = [0.0], [0]
    least = min(rules.shortest, rules.longest / 2) if pattern else rules.shortest
    for index, (at, toll) in enumerate(zip(points[1:], [*tolls.tolist(), 0.0], strict=True), 1):
        first = bisect.bisect_left(points, at - rules.longest - SAME_MM)
        last = min(bisect.bisect_right(points, at - least + SAME_MM), index)
        # In stretcher bond, cuts differ little in cost, so few starts are worth a cut.
        worth = math.inf if pattern else min(costs[first:last], default=0.0) + CUTS_DIFFER
        # A cut is best near an end, where it does not break the bond.
        inward = 0.02 * min(min(at - low, high - at) / rules.longest, 5.0)
        options = [
            (costs[start] + _unit_cost(points[start], at, rank, rules, inward), start)
            for start in range(first, last)
            if costs[start] < worth or points[start] < at - rules.longest + 0.5
        ]
        cost, start = min(options, default=(math.inf, 0))
        costs.append(cost + toll)
        previous.append(start)
    if costs[-1] == math.inf:
        return None
    chosen = [len(points) - 1]
    while chosen[-1]:
        chosen.append(previous[chosen[-1]])
    return Division(costs[-1], [points[index] for index in reversed(chosen)])


def _whole_unit_places(
    low: float, high: float, below: Sequence[float], above: Sequence[float], rules: Rules
) -> list[float]:
    """Perpends a whole unit apart, counted from each place where a run of whole units may start."""
    module, lap = rules.longest, rules.lap
    origins = [(low + high) / 2, (low + high + module) / 2]
    for step in (0.0, module / 2, rules.shortest, 2 * rules.shortest):
        origins += [low + step, high - step]
    under = [at for at in below if low - lap < at < high + lap]
    over = [at for at in above if low - lap < at < high + lap]
    for at in {*under[:2], *under[-2:], *over[:2], *over[-2:]}:
        origins += [at - lap, at + lap, at + module / 2]
    steps = range(int((high - low) / module) + 1)
    phases = {round((origin - low) % module, 3) for origin in origins}
    places = [low + phase + step * module for phase in phases for step in steps]
    return places + [at + side * lap for at in (*under, *over) for side in (1, -1)]


def _places_around(
    centre: float, pattern: Sequence[float], below: Sequence[float], rules: Rules
) -> list[float]:
    """Where else a perpend may go, near a place at which the pattern cannot be kept."""
    eighth, reach = rules.longest / 8, 2 * rules.longest
    origins = (centre, *pattern[:1])
    places = [centre - rules.shortest, centre + rules.shortest]
    for origin in origins:
        nearest = origin + round((centre - origin) / eighth) * eighth
        places += [nearest + step * eighth for step in range(-16, 17)]
    for at in below[bisect.bisect(below, centre - reach) : bisect.bisect(below, centre + reach)]:
        places += [at - rules.lap, at + rules.lap]
    return places


def _unit_cost(
    start: float, end: float, rank: dict[float, int], rules: Rules, inward: float
) -> float:
    """Nothing for a unit that the bond wants. Of the rest, odd cuts and short ones cost most."""
    if start in rank and rank.get(end) == rank[start] + 1:
        return 0.0
    if end - start < rules.shortest - SAME_MM:
        return math.inf
    part = (end - start) / rules.longest
    whole, half = abs(part - 1) < 1e-3, abs(part - 0.5) < 1e-3
    if rank:
        return 2.0 + (not whole and not half) + (1 - part) ** 2
    # One cut makes two halves.
    return 0.0 if whole else 1.0 - 0.2 * half + 0.2 * (1 - part) ** 2 + inward


def _distances(places: Array, others: Sequence[float]) -> Array:
    """How far each place is from the nearest of some others, which are in order."""
    fence = np.array([-math.inf, *others, math.inf])
    after = np.searchsorted(fence, places)
    nearest: Array = np.minimum(fence[after] - places, places - fence[after - 1])
    return nearest
