"""Bond patterns, and dividing one stretch of one course into units."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

# A course's repeating units and its shift, in quarters of a stretcher: 4 is one, and 2 a header.
STRETCHERS, HEADERS = ((4,), 0), ((2,), 1)
PATTERNS: dict[str, Sequence[tuple[tuple[int, ...], int]]] = {
    "stretcher": (STRETCHERS, ((4,), 2)),
    "english": (STRETCHERS, HEADERS),
    "flemish": (((4, 2), 0), ((4, 2), 3)),
    "english_garden_wall": (STRETCHERS, ((4,), 2), STRETCHERS, HEADERS),
    "flemish_garden_wall": (((4, 4, 4, 2), 0), ((4, 4, 4, 2), 7)),
}
SAME_MM = 0.01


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


def pattern_perpends(bond: str, course: int, module: float, length: float) -> list[float]:
    """Where a bond puts its perpends along a leaf that has no ends, corners or openings."""
    units, shift = PATTERNS[bond][course % len(PATTERNS[bond])]
    count = int(length / module * 4 / min(units)) + 2 * len(units) + 2
    steps = itertools.islice(itertools.cycle(units), count)
    return [at * module / 4 for at in itertools.accumulate(steps, initial=shift - sum(units))]


def divide(
    low: float,
    high: float,
    pattern: Sequence[float],
    below: Sequence[float],
    above: Sequence[float],
    rules: Rules,
) -> list[float] | None:
    """The perpends from `low` to `high` that keep to the pattern best, or None if none will do.

    `below` holds the perpends under this course, and `above` those already fixed over it.
    """
    inside = pattern[bisect.bisect(pattern, low) : bisect.bisect(pattern, high)]
    rank = {round(at, 2): number for number, at in enumerate(inside)}
    awkward = [at for at in inside if min(_nearest(at, below), _nearest(at, above)) < rules.lap]
    places = {round(at, 2) for at in inside}
    for centre in (low, high, *awkward):
        places.update(round(at, 2) for at in _places_around(centre, inside, below, rules))
    points = [
        low,
        *sorted(
            at for at in places if low < at < high and _nearest(at, below) >= rules.lap - SAME_MM
        ),
        high,
    ]
    costs, previous = [0.0], [0]
    for index, at in enumerate(points[1:], 1):
        first = bisect.bisect_left(points, at - rules.longest - SAME_MM)
        last = bisect.bisect_right(points, at - rules.shortest + SAME_MM)
        options = [
            (costs[start] + _unit_cost(points[start], at, rank, rules), start)
            for start in range(first, min(last, index))
        ]
        cost, start = min(options, default=(math.inf, 0))
        if at != high:
            cost += 1.0 * (at not in rank) + 30.0 * (_nearest(at, above) < rules.lap)
            cost += 2.0 * (_nearest(at, below) < rules.longest / 4 - 3)
            if rules.is_pier(high - low):
                cost += 50.0 * (max(at - low, high - at) - rules.shortest < rules.lap)
        costs.append(cost)
        previous.append(start)
    if costs[-1] == math.inf:
        return None
    chosen = [len(points) - 1]
    while chosen[-1]:
        chosen.append(previous[chosen[-1]])
    return [points[index] for index in reversed(chosen)]


def clear_of(at: float, way: int, perpends: Sequence[float], lap: float) -> float:
    """The first place from `at`, going one way, that is `lap` from each of these perpends."""
    for other in perpends[::way]:
        if abs(other - at) < lap - SAME_MM:
            at = other + way * lap
    return at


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


def _unit_cost(start: float, end: float, rank: dict[float, int], rules: Rules) -> float:
    """Nothing for a unit of the pattern. Otherwise more for an odd cut, and for a short one."""
    if start in rank and rank.get(end) == rank[start] + 1:
        return 0.0
    part = (end - start) / rules.longest
    return 2.0 + (min(abs(part - 1), abs(part - 0.5)) > 1e-3) + (1 - part) ** 2


def _nearest(at: float, others: Sequence[float]) -> float:
    index = bisect.bisect(others, at)
    return min(
        (abs(other - at) for other in others[max(index - 1, 0) : index + 1]), default=math.inf
    )
