"""The order, the direction and the facing in which to sweep some ways, for the least travel."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose

Way = list[Pose]
# The seconds from each of some places to each of others.
Travel = Callable[[Sequence[Pose], Sequence[Pose]], NDArray[np.float64]]

# A way of more places than this may be broken off for a shorter one that is this near.
LONG, NEAR_MM = 24, 100.0
# So many of the best part tours are kept at each step.
KEPT = 30


def shortest_tour(
    ways: Sequence[Way], start: Pose, end: Pose, travel: Travel, along: Callable[[Way], float]
) -> list[Way]:
    """The ways as they are to be swept. `along` gives the seconds that one takes."""
    ways = _cut(ways, start, end)
    choices, own = [], []
    for way in ways:
        for faced in (way, [place.turned(yaw=180.0) for place in way]):
            choices += [faced, faced[::-1]]
            own += [along(faced)] * 2
    if not choices:
        return []
    owners, seconds = np.arange(len(choices)) // 4, np.array(own)
    seconds -= seconds.reshape(-1, 4).min(axis=1)[owners]
    joins = travel([*(way[-1] for way in choices), start], [*(way[0] for way in choices), end])
    # Each part tour's cost, its choices in order, and which ways it has taken.
    costs, tours = np.zeros(1), np.full((1, 1), len(choices))
    taken = np.zeros((1, len(ways)), bool)
    for _ in ways:
        further = costs[:, None] + joins[tours[:, -1], :-1] + seconds
        further[taken[:, owners]] = np.inf
        best = np.argsort(further, axis=None, kind="stable")[: 4 * KEPT]
        rows, picks = np.divmod(best[np.isfinite(further.flat[best])], len(choices))
        taken = taken[rows] | (owners[picks, None] == np.arange(len(ways)))
        # Of those that have done the same ways and stand at the same place, the first is best.
        firsts = np.unique(np.column_stack([taken, picks]), axis=0, return_index=True)[1]
        kept = np.sort(firsts)[:KEPT]
        costs, taken = further[rows, picks][kept], taken[kept]
        tours = np.column_stack([tours[rows], picks])[kept]
    tour: list[Way] = []
    for pick in tours[(costs + joins[tours[:, -1], -1]).argmin(), 1:].tolist():
        if tour and tour[-1][-1] == choices[pick][0]:
            tour[-1] = tour[-1] + choices[pick][1:]
        else:
            tour.append(choices[pick])
    return tour


def _cut(ways: Sequence[Way], start: Pose, end: Pose) -> list[Way]:
    """The long ways in parts, cut where a tour may want to join or leave them."""
    stops = [(way[len(way) // 2], NEAR_MM) for way in ways if len(way) <= LONG]
    parts = []
    for way in ways:
        cuts = [0, len(way) - 1]
        for stop, within in [(start, np.inf), (end, np.inf), *stops] if len(way) > LONG else ():
            away = [stop.distance(place) for place in way]
            index = int(np.argmin(away))
            if away[index] < within and min(abs(index - cut) for cut in cuts) > LONG // 3:
                cuts.append(index)
        parts += [way[first : last + 1] for first, last in itertools.pairwise(sorted(cuts))]
    return parts
