"""Choosing few stations that reach every block, by taking the finished work apart.

It starts with everything built and the robot at the exit. Each step picks the station, among those
that can be driven to, from which most blocks could have been laid last, and takes them away. That
only ever opens the floor. So, read backward, no step walls the robot in or cuts off a later one.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Ground, Visit, pallet_box
from bondwork.devices.pose import wrap
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.mobile.planning.machine import PALLET_ROOM, Machine
from bondwork.skills.mobile.routes import Floor

Array = NDArray[np.float64]

GRID_MM, HEADINGS = 150.0, np.arange(-180.0, 180.0, 15.0)
# Once a station has been found, only this many more are weighed against it.
RIVALS = 25
# A station is well served by reflectors if they fix its heading to this share of the limit.
WELL_SEEN = 0.7


@dataclass(frozen=True)
class Choice:
    station: Pose
    pallet: Pose
    lays: frozenset[int]


class Dismantling:
    """`blocks` are in an order that can be laid, and `before` has the ids to lay before each."""

    def __init__(
        self,
        blocks: Sequence[Block],
        before: Mapping[str, set[str]],
        ground: Ground,
        machine: Machine,
    ) -> None:
        self.blocks = blocks
        self.ground = ground
        self.machine = machine
        self.boxes = [block.box for block in blocks]
        self.pallets = dict(ground.pallets)
        self.left = set(range(len(blocks)))
        # The visits so far, last first, each with what stands when it ends.
        self.later: list[tuple[Choice, frozenset[int]]] = []
        index = {block.id: number for number, block in enumerate(blocks)}
        self.after: list[list[int]] = [[] for _ in blocks]
        for name, earlier in before.items():
            for other in earlier:
                if name in index and other in index:
                    self.after[index[other]].append(index[name])
        self.lintels = np.array([block.kind == "lintel" for block in blocks])
        self.places = np.array([(block.x, block.y) for block in blocks])
        self.spots = self._grid()
        reach = machine.chassis.reach
        self.in_reach = [np.hypot(*(self.spots - place).T) <= reach for place in self.places]
        self.too_near = [self._within(box, machine.room_from(box)) for box in self.boxes]

    def plan(self) -> tuple[Ground, list[Visit]]:
        """The ground with any pallets that were added, and the visits. Raises `Unbuildable`."""
        while not self.lintels[list(self.left)].all():
            choice = self._best(well_seen=True) or self._best(well_seen=False)
            if choice is None:
                block = self.blocks[max(each for each in self.left if not self.lintels[each])]
                raise Unbuildable(block, f"cannot be laid: {self._why_not(block)}")
            if choice.pallet not in self.pallets.values():
                self.pallets[f"new {len(self.pallets)}"] = choice.pallet
            self.later.append((choice, frozenset(self.left)))
            self.left -= choice.lays
        choices = [choice for choice, _ in reversed(self.later)]
        choices[0] = replace(choices[0], lays=choices[0].lays | self.left)
        names = {pose: name for name, pose in self.ground.pallets.items()}
        for choice in choices:
            names.setdefault(choice.pallet, f"P{len(names) + 1}")
        visits = [
            Visit(
                each.station,
                names[each.pallet],
                tuple(self.blocks[i].id for i in sorted(each.lays)),
            )
            for each in choices
        ]
        return replace(self.ground, pallets={name: pose for pose, name in names.items()}), visits

    def _grid(self) -> Array:
        reach = self.machine.chassis.reach
        steps = np.arange(-reach, reach + GRID_MM, GRID_MM)
        disc = np.array([at for at in itertools.product(steps, steps) if math.hypot(*at) <= reach])
        centres = np.unique(np.round(self.places / GRID_MM), axis=0)
        cells = np.round(centres[:, None] + disc / GRID_MM).reshape(-1, 2)
        return np.asarray(np.unique(cells, axis=0) * GRID_MM, float)

    def _within(self, box: Box, distance: float) -> NDArray[np.bool_]:
        dx, dy = (self.spots - (box.x, box.y)).T
        along = np.maximum(np.abs(dx * box.cos + dy * box.sin) - box.half_length, 0.0)
        across = np.maximum(np.abs(dy * box.cos - dx * box.sin) - box.half_width, 0.0)
        return np.asarray(np.hypot(along, across) < distance)

    def _fixtures(self) -> list[Box]:
        standing = [block.box for block in self.ground.standing]
        return [
            *self.ground.obstacles.values(),
            *standing,
            *map(self._stack, self.pallets.values()),
        ]

    def _stack(self, pallet: Pose) -> Box:
        return pallet_box(pallet, self.machine.pallets, self.machine.pallets.deck_height)

    def _open_spots(self) -> NDArray[np.bool_]:
        """Where the platform can stand among what is left, and still drive to the exit."""
        fixtures = self._fixtures()
        solids = [*fixtures, *(self.boxes[index] for index in self.left)]
        free = Floor(solids, self.machine.chassis.driving_radius).joined_to(
            self.ground.exit, self.spots
        )
        for box in fixtures:
            free &= ~self._within(box, self.machine.room_from(box))
        for index in self.left:
            free &= ~self.too_near[index]
        return free

    def _best(self, *, well_seen: bool) -> Choice | None:
        free = self._open_spots()
        last: dict[int, NDArray[np.bool_]] = {}
        for index in sorted(self.left, reverse=True):
            able = free & (self.in_reach[index] | self.lintels[index])
            for other in self.after[index]:
                able &= last.get(other, True)
            last[index] = able
        # These counts leave out the heading, the pallet and the boom, so they are upper bounds.
        laying = [index for index in last if not self.lintels[index]]
        bounds = np.sum([last[index] for index in laying], axis=0)
        furthest = np.max(
            [np.hypot(*(self.spots - self.places[index]).T) * last[index] for index in laying],
            axis=0,
        )
        stocked = np.zeros(len(self.spots), bool)
        for pallet in self.pallets.values():
            stocked |= np.hypot(*(self.spots - pallet[:2]).T) <= self._pallet_reach
        if self.ground.pallets:
            bounds *= stocked
        best, most, rivals = None, 0, 0
        for at in np.lexsort((furthest, ~stocked, -bounds)):
            if bounds[at] <= most or rivals > RIVALS:
                break
            spot = Pose(*self.spots[at].tolist())
            choice = self._weigh(
                spot, {index for index in last if last[index][at]}, most, well_seen
            )
            rivals += best is not None
            if choice is not None:
                best, most = choice, self._count(choice.lays)
        return best

    @property
    def _pallet_reach(self) -> float:
        pallets = self.machine.pallets
        return self.machine.chassis.reach - math.hypot(pallets.length / 4, pallets.width / 2)

    def _count(self, lays: frozenset[int] | set[int]) -> int:
        return len(lays) - int(self.lintels[list(lays)].sum())

    def _weigh(self, spot: Pose, lays: set[int], to_beat: int, well_seen: bool) -> Choice | None:
        """The best use of a spot, if that lays more than `to_beat`."""
        machine, fixtures = self.machine, self._fixtures()
        standing = [*fixtures, *(self.boxes[index] for index in self.left)]
        limit = WELL_SEEN * machine.localising.within_deg
        if well_seen and machine.heading_deviation(spot, self.ground.reflectors, standing) > limit:
            return None
        lays = self._unshadowed(spot, lays, fixtures)
        if self._count(lays) <= to_beat:
            return None
        options = [(*self._face(spot, pallet, lays), pallet) for pallet in self._pallets_near(spot)]
        options.sort(key=lambda each: (-len(each[1]), each[2] not in self.pallets.values()))
        for station, faced, pallet in options:
            if self._count(faced) <= to_beat:
                break
            if machine.shadows(spot, pallet.raised(machine.pallets.deck_height), standing):
                continue
            faced = self._unshadowed(spot, faced, fixtures)
            known = pallet in self.pallets.values()
            if self._count(faced) > to_beat and (known or self._bars_no_way(pallet, station)):
                return Choice(station, pallet, frozenset(faced))
        return None

    def _closed(self, lays: set[int]) -> set[int]:
        """Those that can be laid last: all that must come after one is laid with it, or later."""
        kept: set[int] = set()
        for index in sorted(lays, reverse=True):
            if all(other in kept or other not in self.left for other in self.after[index]):
                kept.add(index)
        return kept

    def _unshadowed(self, spot: Pose, lays: set[int], fixtures: list[Box]) -> set[int]:
        machine = self.machine
        while True:
            earlier = [*fixtures, *(self.boxes[index] for index in self.left - lays)]
            tall = [
                box
                for box in earlier
                if box.top > machine.chassis.boom_clearance
                and box.distance_in_plan(spot.x, spot.y) < machine.chassis.reach
            ]
            clear = {
                index
                for index in lays
                if self.lintels[index] or not machine.shadows(spot, self.blocks[index].top, tall)
            }
            if clear == lays:
                return lays
            lays = self._closed(clear)

    def _face(self, spot: Pose, pallet: Pose, lays: set[int]) -> tuple[Pose, set[int]]:
        """The heading that has the pallet and most blocks in the arm's sector, and those blocks."""
        order = list(lays)
        offsets = np.array([*self._stack(pallet).corners(), *self.places[order]]) - spot[:2]
        bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
        turns = np.abs((bearings - HEADINGS[:, None] + 180) % 360 - 180)
        turns[:, 4:] *= ~self.lintels[order]
        inside = turns <= self.machine.chassis.sector - 1e-6
        counts = inside[:, 4:].sum(axis=1) * inside[:, :4].all(axis=1)
        best = np.lexsort(((turns * inside).max(axis=1), -counts))[0]
        faced = set(itertools.compress(order, inside[best, 4:])) if counts[best] else set()
        return spot._replace(yaw=float(HEADINGS[best])), self._closed(faced)

    def _pallets_near(self, spot: Pose) -> Iterator[Pose]:
        """The pallets in reach, and the places for a new one if the site leaves that open."""
        for pallet in self.pallets.values():
            if math.dist(pallet[:2], spot[:2]) <= self._pallet_reach:
                yield pallet
        if self.ground.pallets:
            return
        chassis = self.machine.chassis
        solids = [*self._fixtures(), *self.boxes]
        solids = [box for box in solids if box.distance_in_plan(spot.x, spot.y) < 2 * chassis.reach]
        stations = [choice.station for choice, _ in self.later]
        for yaw in HEADINGS.tolist():
            x, y, *_ = spot.turned(yaw).shifted(
                chassis.keep_clear + self.machine.pallets.length / 2 + 50
            )
            pallet = Pose(round(x), round(y), 0.0, wrap(90 * round(yaw / 90)))
            box = self._stack(pallet)
            others = (spot, *stations, self.ground.start, self.ground.exit)
            if all(box.distance_in_plan(*at[:2]) >= chassis.keep_clear for at in others) and all(
                box.gap_in_plan(solid) >= PALLET_ROOM for solid in solids
            ):
                yield pallet

    def _bars_no_way(self, pallet: Pose, station: Pose) -> bool:
        """Whether the exit can still be reached from every station, with a new pallet in place."""
        fixtures = [*self._fixtures(), self._stack(pallet)]
        stays = [
            (station, frozenset(self.left)),
            *((c.station, stands) for c, stands in self.later),
        ]
        for at, stands in stays:
            solids = [*fixtures, *(self.boxes[index] for index in stands)]
            floor = Floor(solids, self.machine.chassis.driving_radius)
            if not floor.joined_to(self.ground.exit, np.array([at[:2]]))[0]:
                return False
        return True

    def _why_not(self, block: Block) -> str:
        if not (self._open_spots() & self.in_reach[self.blocks.index(block)]).any():
            return "no place within reach of it has room for the platform and a way to the exit"
        if self.ground.pallets:
            return "no station has both it and a pallet in reach, with room for the boom"
        return "no station that reaches it has room for a pallet and for the boom"
