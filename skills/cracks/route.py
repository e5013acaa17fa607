"""The order of the cracks, and the end that each is sealed from."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import Crack, lengths
from bondwork.devices.cracks.layout import ReferenceGroove
from bondwork.skills.journal import Job
from bondwork.skills.skill import skill

# A crack that ends this near a longer one is its branch.
BRANCH_MM = 60.0
# A longer route is left as the nearest-first rule made it, since improving it would hold up a tick.
MOST_IMPROVED = 20


@skill(gives="route")
def order_cracks(job: Job, groove: ReferenceGroove, *, start: Pose | None = None) -> list[Crack]:
    """Give the cracks in the order, and each the way round, that takes the least travel.

    A branch comes after the crack that it leaves. With a taught `start`, the job's order stands.
    """
    return list(job) if start else shortest_route(job.items, complex(groove.x, groove.y))


def shortest_route(cracks: Sequence[Crack], base: complex) -> list[Crack]:
    """From `base` and back to it: the nearest first, then improved by reversing stretches."""
    parents = _parents(cracks)
    route: list[Crack] = []
    left, here = {crack.id: (crack, crack.reversed()) for crack in cracks}, base
    while left:
        ready = (way for name in left if not parents[name] & left.keys() for way in left[name])
        route.append(min(ready, key=lambda crack: abs(crack.points[0] - here)))
        del left[route[-1].id]
        here = route[-1].points[-1]
    improved = len(route) <= MOST_IMPROVED
    while improved:
        improved = False
        for first, last in itertools.combinations(range(len(route) + 1), 2):
            stretch = route[first:last]
            before = route[first - 1].points[-1] if first else base
            after = route[last].points[0] if last < len(route) else base
            start, end = stretch[0].points[0], stretch[-1].points[-1]
            gain = abs(start - before) + abs(after - end) - abs(end - before) - abs(after - start)
            names = {crack.id for crack in stretch}
            if gain > 1.0 and not any(parents[name] & names for name in names):
                route[first:last], improved = [crack.reversed() for crack in stretch[::-1]], True
    return route


def _parents(cracks: Sequence[Crack]) -> dict[str, set[str]]:
    lines = [crack.line(BRANCH_MM / 2) for crack in cracks]
    points, counts = np.concatenate(lines), list(map(len, lines))
    owners = np.repeat(np.arange(len(lines)), counts)
    sizes = np.array([lengths(line)[-1] for line in lines])
    parents = {}
    for crack, line, size in zip(cracks, lines, sizes, strict=True):
        near = np.abs(points - line[[0, -1], None]).min(axis=0) < BRANCH_MM
        parents[crack.id] = {cracks[n].id for n in set(owners[near].tolist()) if sizes[n] > size}
    return parents
