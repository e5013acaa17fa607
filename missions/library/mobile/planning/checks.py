"""Checking a plan, whoever made it, against the machine and the site."""

from __future__ import annotations

import math
from collections.abc import Iterator

from bondwork.devices.mobile.site_plan import Visit, Works, on_pallet
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.mobile.planning.machine import Machine
from bondwork.skills.mobile.routes import Floor, Spot


class BadStation(Exception):
    """`visit` counts from zero. It is one past the last for the way to the exit."""

    def __init__(self, visit: int, why: str) -> None:
        super().__init__(why)
        self.visit = visit


def check_stations(works: Works, machine: Machine) -> None:
    """Raises `BadStation` unless every visit has room, and reaches its blocks and their slots."""
    laid: set[str] = set()
    for number, visit in enumerate(works.visits):
        try:
            _check_blocks(works, visit, laid, machine)
        except Unbuildable as error:
            raise BadStation(number, f"station {number + 1}: {error}") from None
        named = {**works.fixtures, **{str(block): block.box for block in works.masonry(laid)}}
        for name, box in named.items():
            if (gap := box.distance_in_plan(*visit.station[:2])) < machine.room_from(box) - 1:
                why = f"is {gap:.0f} mm from {name}, and needs {machine.room_from(box):.0f}"
                raise BadStation(number, f"station {number + 1} {why}")


def routes(works: Works, machine: Machine) -> Iterator[list[Spot]]:
    """The way to each station and then to the exit, from its start. Raises `BadStation`."""
    here, laid = works.ground.start, set[str]()
    for number, visit in enumerate([*works.visits, Visit(works.ground.exit, "", ())]):
        legs = Floor(works.solids(laid), machine.chassis.driving_radius).route(here, visit.station)
        if legs is None:
            goal = f"station {number + 1}" if visit.lays else "the exit"
            origin = f"station {number}" if number else "the start"
            raise BadStation(number, f"there is no way from {origin} to {goal}")
        yield [(here.x, here.y), *legs]
        here = visit.station
        laid.update(visit.lays)


def length_of(route: list[Spot]) -> float:
    return sum(map(math.dist, route, route[1:]))


def _check_blocks(works: Works, visit: Visit, laid: set[str], machine: Machine) -> None:
    station, solids = visit.station, works.solids(laid)
    near = [box for box in solids if box.distance_in_plan(*station[:2]) < machine.chassis.reach]
    for block in (block for block in works.blocks if block.id in visit.lays):
        if block.kind == "block":
            slot = on_pallet(works.ground.pallets[visit.pallet], works.slots[block.id].top)
            for top, where in ((block.top, ""), (slot, f" on pallet {visit.pallet}")):
                if not machine.reaches(station, top.x, top.y):
                    raise Unbuildable(block, f"is out of reach{where}")
                if machine.shadows(station, top, near):
                    raise Unbuildable(block, f"is behind something too high for the boom{where}")
        laid.add(block.id)
        near.append(block.box)
