"""Choosing few stations that reach every block, by taking the finished work apart.

It starts with everything built and the robot at the exit. Each step picks the station, among those
that can be driven to, from which most blocks could have been laid last, and takes them away. That
only ever opens the floor. So, read backward, no step walls the robot in or cuts off a later one.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Ground, Visit, pallet_box
from bondwork.devices.mobile.skyline import Array, Mask, Skyline
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.mobile.planning.machine import PALLET_ROOM, Machine
from bondwork.skills.mobile.routes import Floor

GRID_MM, HEADINGS = 150.0, np.arange(-180.0, 180.0, 15.0)
# Once a station has been found, only this many more are weighed against it.
RIVALS = 25
# A place that is of no use speaks for those within this distance, on the first try.
ALIKE_MM = 320.0
# A station is well served by reflectors if they meet this share of the limits on a fix.
WELL_SEEN = 0.7
# The most of its blocks that the robot may leave to the operator because no station reaches them.
HANDED_OVER = 0.1


@dataclass(frozen=True)
class Choice:
    station: Pose
    pallet: Pose
    lays: frozenset[int]


class Dismantling:
    """`blocks` are in an order that can be laid, and `before` has the ids to lay before each.

    A set of places on the grid is the bits of an integer, which a whole house needs for speed.
    """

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
        self.work = Skyline.of(self.boxes)
        self.left = np.ones(len(blocks), bool)
        self.by_hand = np.array([block.by_hand for block in blocks])
        index = {block.id: number for number, block in enumerate(blocks)}
        self.after: list[list[int]] = [[] for _ in blocks]
        for name, earlier in before.items():
            for other in earlier:
                if name in index and other in index:
                    self.after[index[other]].append(index[name])
        self.fixtures = [
            *ground.obstacles.values(),
            *(block.box for block in ground.standing),
            *map(self._deck, ground.pallets.values()),
        ]
        self.fixed = Skyline.of(self.fixtures)
        self.places = self.work.rows[:, :2]
        self.spots = self._grid()
        self._reached = functools.cache(self._reached_from)
        self._crowded = functools.cache(self._crowded_by)
        # For each place, how many solids are too near it.
        self.crowding = np.zeros(len(self.spots), int)
        for box in (*self.fixtures, *self.boxes):
            self.crowding[self._near(box)] += 1

    def plan(
        self, hand_over: bool, progress: Callable[[str, int, int], None]
    ) -> tuple[Ground, list[Visit], set[str]]:
        """The ground with any pallets that were added, the visits, and the ids handed over.

        With `hand_over`, a few blocks that no station reaches are left to the operator.
        Raises `Unbuildable`.
        """
        choices: list[Choice] = []
        handed: list[Block] = []
        allowed = HANDED_OVER * np.sum(~self.by_hand) * hand_over
        while (own := np.flatnonzero(self.left & ~self.by_hand)).size:
            progress("Choosing stations", int(np.sum(~self.left)), len(self.blocks))
            if choice := self._best():
                choices.append(choice)
                for index in choice.lays:
                    self.left[index] = False
                    self.crowding[self._near(self.boxes[index])] -= 1
                continue
            handed.append(self.blocks[own[-1]])
            if len(handed) > allowed:
                raise Unbuildable(handed[0], f"cannot be laid: {self._why_not(own[-1])}")
            self.by_hand[own[-1]] = True
        choices.reverse()
        rest = frozenset(np.flatnonzero(self.left).tolist())
        choices[0] = replace(choices[0], lays=choices[0].lays | rest)
        return *self._visits(choices), {block.id for block in handed}

    def _visits(self, choices: Sequence[Choice]) -> tuple[Ground, list[Visit]]:
        ground = self.ground
        own = {pose: name for name, pose in ground.pallets.items()}
        names = [own.get(each.pallet, f"P{number}") for number, each in enumerate(choices, 1)]
        if not own:
            pallets = {name: each.pallet for name, each in zip(names, choices, strict=True)}
            ground = replace(ground, pallets=pallets, brought=frozenset(names))
        return ground, [
            Visit(each.station, name, tuple(self.blocks[i].id for i in sorted(each.lays)))
            for name, each in zip(names, choices, strict=True)
        ]

    def _grid(self) -> Array:
        count = math.ceil(self.machine.chassis.reach / GRID_MM)
        steps = itertools.product(range(-count, count + 1), repeat=2)
        disc = np.array([complex(*at) for at in steps if math.hypot(*at) <= count])
        centres = np.unique(np.round(self.places / GRID_MM) @ (1, 1j))
        cells = np.unique(centres[:, None] + disc) * GRID_MM
        return np.column_stack([cells.real, cells.imag])

    def _reached_from(self, x: float, y: float) -> int:
        return _bits(np.hypot(*(self.spots - (x, y)).T) <= self.machine.chassis.reach)

    def _near(self, box: Box) -> NDArray[np.intp]:
        outline = box.x, box.y, box.cos, box.sin, box.half_length, box.half_width
        return self._crowded(outline, self.machine.room_from(box))

    def _crowded_by(self, outline: tuple[float, ...], room: float) -> NDArray[np.intp]:
        solid = Skyline(np.array([(*outline, 0.0)]))
        return np.flatnonzero(solid.distances(self.spots) < room)

    def _deck(self, pallet: Pose) -> Box:
        return pallet_box(pallet, self.machine.pallets, self.machine.pallets.deck_height)

    def _open_spots(self) -> Mask:
        """Where the platform can stand among what is left, and still drive to the exit."""
        solids = [*self.fixtures, *itertools.compress(self.boxes, self.left)]
        floor = Floor(solids, self.machine.chassis.driving_radius)
        return np.asarray(floor.joined_to(self.ground.exit, self.spots) & (self.crowding == 0))

    def _stocked(self) -> Mask:
        """The places that have a pallet in reach. Any can, if the site has none of its own."""
        near = [np.hypot(*(self.spots - at[:2]).T) for at in self.ground.pallets.values()]
        return np.asarray(np.min(near or [0.0], axis=0) <= self._pallet_reach)

    def _best(self) -> Choice | None:
        free = _bits(self._open_spots() & self._stocked())
        # For each block, the places from which it and all that must follow it can be laid.
        last: dict[int, int] = {}
        for index in np.flatnonzero(self.left)[::-1].tolist():
            able = free
            for other in self.after[index]:
                able &= last.get(other, -1)
            block = self.blocks[index]
            last[index] = able and (
                able if self.by_hand[index] else able & self._reached(block.x, block.y)
            )
        # These counts leave out the heading, the pallet and the boom, so they are upper bounds.
        bounds, furthest = np.zeros((2, len(self.spots)))
        laying = (index for index, able in last.items() if able and not self.by_hand[index])
        for (able, *place), count in Counter((last[i], *self.places[i]) for i in laying).items():
            at = np.flatnonzero(_mask(able, len(bounds)))
            bounds[at] += count
            furthest[at] = np.maximum(furthest[at], np.hypot(*(self.spots[at] - place).T))
        order = np.lexsort((furthest, -bounds)).tolist()
        standing, sees = self.fixed + self.work[self.left], self.machine.sees
        for well_seen, alike in ((True, ALIKE_MM), (False, ALIKE_MM), (False, 0.0)):
            best, most, rivals, useless = None, 0, 0, np.zeros(len(bounds), bool)
            for at in order:
                if bounds[at] <= most or rivals > RIVALS:
                    break
                if useless[at]:
                    continue
                spot, choice = Pose(*self.spots[at].tolist()), None
                rivals += best is not None
                if not well_seen or sees(spot, self.ground.reflectors, standing, WELL_SEEN):
                    lays = {index for index, able in last.items() if able and able >> at & 1}
                    choice = self._weigh(spot, lays, most)
                if choice is not None:
                    best, most = choice, self._count(choice.lays)
                elif best is None:
                    useless |= np.hypot(*(self.spots - spot[:2]).T) < alike
            if best is not None:
                return best
        return None

    @property
    def _pallet_reach(self) -> float:
        pallets = self.machine.pallets
        return self.machine.chassis.reach - math.hypot(pallets.length / 4, pallets.width / 2)

    def _count(self, lays: Collection[int]) -> int:
        return len(lays) - int(self.by_hand[list(lays)].sum())

    def _weigh(self, spot: Pose, lays: set[int], to_beat: int) -> Choice | None:
        """The best use of a spot, if that lays more than `to_beat`."""
        near = self.left & (self.work.distances(spot[:2])[0] < 2 * self.machine.chassis.reach)
        lays, best = self._unshadowed(spot, lays, near), None
        standing = self.fixed + self.work[near]
        for count, station, pallet, faced in self._headings(spot, lays, standing):
            if count <= to_beat:
                break
            if faced != lays:
                faced = self._unshadowed(spot, self._closed(faced), near)
            if self._count(faced) > to_beat:
                best, to_beat = Choice(station, pallet, frozenset(faced)), self._count(faced)
        return best

    def _closed(self, lays: set[int]) -> set[int]:
        """Those that can be laid last: all that must come after one is laid with it, or later."""
        kept: set[int] = set()
        for index in sorted(lays, reverse=True):
            if all(other in kept or not self.left[other] for other in self.after[index]):
                kept.add(index)
        return kept

    def _unshadowed(self, spot: Pose, lays: set[int], near: Mask) -> set[int]:
        while True:
            own, earlier = [index for index in lays if not self.by_hand[index]], near.copy()
            earlier[list(lays)] = False
            tops = self.work.rows[own][:, (0, 1, 6)]
            hidden = self.machine.shadows(spot, tops, self.fixed + self.work[earlier], spare=True)
            if not hidden.any():
                return lays
            lays = self._closed(lays - set(itertools.compress(own, hidden)))

    def _headings(
        self, spot: Pose, lays: set[int], standing: Skyline
    ) -> Iterator[tuple[int, Pose, Pose, set[int]]]:
        """Each pallet's best heading, with the items that it faces and how many are the robot's.

        Those that face most come first, and of those the ones that face them most squarely.
        """
        order, sector = np.array(list(lays), int), self.machine.chassis.sector - 1e-6
        turns = _turns(spot, self.places[order]) * ~self.by_hand[order]
        inside = turns <= sector
        counts = (inside & ~self.by_hand[order]).sum(axis=1)
        widest = (turns * inside).max(axis=1, initial=0.0)
        options = []
        for pallet in self._pallets_near(spot, standing):
            aside = _turns(spot, np.array(self._deck(pallet).corners())).max(axis=1)
            able, spans = counts * (aside <= sector), np.maximum(widest, aside)
            best = np.lexsort((spans, -able))[0]
            options.append((-able[best], spans[best], best, pallet))
        for count, _, best, pallet in sorted(options):
            station = spot._replace(yaw=float(HEADINGS[best]))
            yield -count, station, pallet, set(order[inside[best]].tolist())

    def _pallets_near(self, spot: Pose, standing: Skyline) -> Iterator[Pose]:
        """The site's pallets that the boom reaches or, if it has none, the places for one."""
        machine, ground = self.machine, self.ground
        deck, clear = machine.pallets.deck_height, machine.chassis.keep_clear
        for pallet in ground.pallets.values():
            near = math.dist(pallet[:2], spot[:2]) <= self._pallet_reach
            if near and not machine.shadows(spot, [(*pallet[:2], deck)], standing).any():
                yield pallet
        for yaw in () if ground.pallets else HEADINGS.tolist():
            x, y, *_ = spot.turned(yaw).shifted(clear + machine.pallets.length / 2 + 50)
            pallet = Pose(round(x), round(y), 0.0, yaw)
            box = self._deck(pallet)
            if box.distance_in_plan(*ground.start[:2]) < clear:
                continue
            if standing.gaps(box).min(initial=math.inf) >= PALLET_ROOM:
                yield pallet

    def _why_not(self, index: int) -> str:
        if not _bits(self._open_spots()) & self._reached(*self.places[index]):
            return "no place within reach of it has room for the platform and a way to the exit"
        if self.ground.pallets:
            return "no station has both it and a pallet in reach, with room for the boom"
        return "no station that reaches it has room for a pallet and for the boom"


def _turns(spot: Pose, places: Array) -> Array:
    """For each heading, how far from straight ahead each place is."""
    bearings = np.degrees(np.arctan2(places[:, 1] - spot.y, places[:, 0] - spot.x))
    return np.asarray(np.abs((bearings - HEADINGS[:, None] + 180) % 360 - 180))


def _bits(mask: Mask) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _mask(bits: int, count: int) -> Mask:
    packed = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").view(bool)
