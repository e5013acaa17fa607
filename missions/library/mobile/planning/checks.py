"""Checking a plan, whoever made it, against the machine and the site."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bondwork.devices.mobile.site_plan import Visit, Works, on_pallet
from bondwork.devices.mobile.skyline import Skyline
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.mobile.planning.machine import PALLET_ROOM, Machine
from bondwork.skills.mobile.routes import Floor, Spot


class BadStation(Exception):
    """`visit` counts from zero. It is one past the last for the way to the exit."""

    def __init__(self, visit: int, why: str) -> None:
        super().__init__(why)
        self.visit = visit


def check_stations(works: Works, machine: Machine) -> None:
    """Raises `BadStation` unless every visit has room, and reaches its blocks and their slots."""
    # Each solid is in the order in which it comes to stand.
    named = {**works.fixtures, **{str(works.by_id[at]): box for at, box in works.boxes.items()}}
    names, solids = list(named), Skyline.of(named.values())
    rooms = np.array([machine.room_from(box) for box in named.values()])
    count = len(named) - len(works.blocks)
    for number, visit in enumerate(works.visits):
        title, station = f"station {number + 1}", visit.station
        try:
            _check_blocks(works, visit, solids, count, machine)
        except Unbuildable as error:
            raise BadStation(number, f"{title}: {error}") from None
        count += len(visit.lays)
        gaps = solids.distances(station[:2])[0]
        for at in np.flatnonzero((gaps < rooms - 1)[:count]):
            why = f"is {gaps[at]:.0f} mm from {names[at]}, and needs {rooms[at]:.0f}"
            raise BadStation(number, f"{title} {why}")
        if visit.pallet in works.ground.brought:
            stack, pallet = works.stacks[visit.pallet], f"pallet {visit.pallet}"
            if (gap := stack.distance_in_plan(*station[:2])) < machine.room_from(stack) - 1:
                why = f"is {gap:.0f} mm from {pallet}, and needs {machine.room_from(stack):.0f}"
                raise BadStation(number, f"{title} {why}")
            for at in np.flatnonzero(solids.gaps(stack)[:count] < PALLET_ROOM - 1):
                why = f"needs {PALLET_ROOM:g} mm of room from {names[at]}"
                raise BadStation(number, f"{title}: {pallet} {why}")


def routes(works: Works, machine: Machine) -> Iterator[list[Spot]]:
    """The way to each station and then to the exit, from its start. Raises `BadStation`."""
    here, laid = works.ground.start, set[str]()
    for number, visit in enumerate([*works.visits, Visit(works.ground.exit, "", ())]):
        solids = works.solids(laid, "" if number else works.first_brought)
        legs = Floor(solids, machine.chassis.driving_radius).route(here, visit.station)
        if legs is None:
            goal = f"station {number + 1}" if visit.lays else "the exit"
            origin = f"station {number}" if number else "the start"
            raise BadStation(number, f"there is no way from {origin} to {goal}")
        yield [(here.x, here.y), *legs]
        here = visit.station
        laid.update(visit.lays)


def length_of(route: list[Spot]) -> float:
    return sum(map(math.dist, route, route[1:]))


def _check_blocks(
    works: Works, visit: Visit, solids: Skyline, standing: int, machine: Machine
) -> None:
    """The first `standing` of the solids stand when the visit begins, and its own come next."""
    station = visit.station
    near = np.flatnonzero(solids.distances(station[:2])[0] < machine.chassis.reach)
    for count, block in enumerate(map(works.by_id.__getitem__, visit.lays), standing):
        if block.by_hand:
            continue
        tops = block.top, on_pallet(works.ground.pallets[visit.pallet], works.slots[block.id].top)
        hidden = machine.shadows(station, [top[:3] for top in tops], solids[near[near < count]])
        places = "", f" on pallet {visit.pallet}"
        for top, where, behind in zip(tops, places, hidden, strict=True):
            if not machine.reaches(station, top.x, top.y):
                raise Unbuildable(block, f"is out of reach{where}")
            if behind:
                raise Unbuildable(block, f"is behind something too high for the boom{where}")
