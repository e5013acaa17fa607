"""The pallets as they truly stand: shifted and tilted, with blocks that moved in transport."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Mapping
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.site_plan import Slot, Works, on_pallet, pallet_box
from bondwork.devices.sim import World, chore, fault
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import Site

PALLET_MM, PALLET_DEG, PALLET_TILT_DEG = 30.0, 1.5, 0.4
BLOCK_MM, BLOCK_DEG = 4.0, 1.0
SHOVE_MM = 300.0


class Yard(Site):
    """A site with the blocks on its pallets, filed by pallet to be passed over quickly."""

    def __init__(self, works: Works) -> None:
        super().__init__()
        # The place and the blocks of each pallet that is there.
        self.stacked: dict[str, tuple[Placement, dict[str, Box]]] = {}
        self._reach = math.hypot(works.pallets.length, works.pallets.width) / 2 + 50

    def near(self, x: float, y: float, radius: float, above: float) -> Iterator[tuple[str, Box]]:
        yield from super().near(x, y, radius, above)
        for at, stack in self.stacked.values():
            if math.hypot(x - at.x, y - at.y) < self._reach + radius:
                for name, box in stack.items():
                    if box.top > above and box.distance_in_plan(x, y) <= radius:
                        yield f"block {name} on its pallet", box


class Stacks:
    """The supply of the jaws. `hand` gives the grip point, and `laid` holds the ids in the wall."""

    SOLID = "a block on a pallet"

    def __init__(
        self, world: World, site: Yard, works: Works, hand: Callable[[], Pose], laid: Container[str]
    ) -> None:
        self.world = world
        self.site = site
        self.works = works
        self.hand = hand
        self.laid = laid
        self.places: dict[str, Placement] = {}
        # By the id of the block that their slot was planned for.
        self.pieces: dict[str, Piece] = {}
        self._random = world.random("pallets")
        self._pending: list[Callable[[], None]] = []
        # The slot that was last picked from, and where its block's top was.
        self._taken: tuple[str, Pose] | None = None
        self._slide = 0.0
        self._unsaved = True
        for name in works.ground.pallets:
            if name not in works.ground.brought or name == works.first_brought:
                self._stack(name)

    def offered(self) -> Piece | None:
        name = self._under_hand()
        return self.pieces[name] if name is not None else None

    def take(self) -> None:
        if (name := self._under_hand()) is not None:
            self._taken = name, self.pieces[name].top
            self._remove(name)

    def accept(self, piece: Piece) -> bool:
        """Take back a block that is let go where it was gripped."""
        if self._taken is None or piece.top.distance(self._taken[1]) > 25:
            return False
        piece.top = piece.top._replace(z=self._taken[1].z, roll=self._taken[1].roll)
        self._put(self._taken[0], piece)
        return True

    def decks(self) -> dict[str, Box]:
        return {f"pallet {name}": self.site.loose[f"pallet {name}"] for name in self.places}

    def step(self) -> None:
        """Nobody moves a pallet or its blocks while the hand is near it."""
        if self._slide and (name := self._under_hand()):
            piece = self.pieces[name]
            piece.top, self._slide = piece.top.shifted(self._slide), 0.0
            self._put(name, piece)
        if self._pending and (slot := self._next_slot()) and slot.pallet in self.places:
            place = self.places[slot.pallet]
            if math.dist(self.hand()[:2], (place.x, place.y)) > 1400:
                self._pending.pop()()

    def snapshot(self) -> dict[str, Any]:
        if not self._unsaved:
            return {}
        self._unsaved = False
        places = {
            name: [at.x, at.y, at.z, at.yaw, at.roll, at.pitch] for name, at in self.places.items()
        }
        pieces = {name: piece.state() for name, piece in self.pieces.items()}
        return {"stacks": {"places": places, "pieces": pieces, "taken": self._taken}}

    def restore(self, state: Mapping[str, Any]) -> None:
        for name in list(self.places):
            self._take_away(name)
        for name, place in state["stacks"]["places"].items():
            self._set_down(name, Placement(*place))
        for name, piece in state["stacks"]["pieces"].items():
            self._put(name, Piece.restored(piece))
        if taken := state["stacks"]["taken"]:
            self._taken = taken[0], Pose(*taken[1])

    @fault("pallet.shifted", along=(-110, 110), across=(-110, 110))
    def shift(self, along: float = 60.0, across: float = -100.0) -> None:
        """The pallet in use is shoved this far from its planned place, up to 300 mm each way."""

        def shove() -> None:
            if slot := self._next_slot():
                way = (min(max(each, -SHOVE_MM), SHOVE_MM) for each in (along, across))
                to = self.works.ground.pallets[slot.pallet].shifted(*way)
                self._move(slot.pallet, to.x, to.y)

        self._pending.append(shove)

    @fault("pallet.block_missing")
    def lose_block(self) -> None:
        """The next block to be picked is not there."""
        self._pending.append(lambda: self._clear(1))

    @fault("pallet.empty")
    def empty(self) -> None:
        """The pallet in use has been emptied."""
        self._pending.append(lambda: self._clear(len(self.pieces)))

    @fault("pallet.block_broken", mm=(20, 60))
    def break_block(self, mm: float = 40.0) -> None:
        """The next block to be picked has lost this much of its length."""

        def shorten() -> None:
            for name in self._waiting()[:1]:
                self.pieces[name].length -= mm
                self._put(name, self.pieces[name])

        self._pending.append(shorten)

    @fault("pallet.block_slides", mm=(7, 20))
    def slide_block(self, mm: float = 12.0) -> None:
        """The next block to be touched stands on grit, and slides this far toward its free end."""
        self._slide = mm

    @chore("load_pallet", 60.0)
    def load_pallet(self) -> None:
        if slot := self._next_slot():
            if slot.pallet in self.works.ground.brought:
                self.remove_pallet()
            self._stack(slot.pallet)

    @chore("clear_route", 30.0)
    def clear_route(self) -> None:
        self.remove_pallet()

    @chore("remove_pallet", 30.0)
    def remove_pallet(self) -> None:
        for name in self.works.ground.brought & self.places.keys():
            self._take_away(name)

    def _next_slot(self, pallet: str | None = None) -> Slot | None:
        slots = (slot for name, slot in self.works.slots.items() if name not in self.laid)
        return next((slot for slot in slots if pallet in (None, slot.pallet)), None)

    def _on(self, pallet: str) -> list[str]:
        slots = self.works.slots
        return [name for name in slots if name in self.pieces and slots[name].pallet == pallet]

    def _waiting(self) -> list[str]:
        slot = self._next_slot()
        return self._on(slot.pallet) if slot else []

    def _clear(self, count: int) -> None:
        for name in self._waiting()[:count]:
            self._remove(name)

    def _stack(self, pallet: str) -> None:
        """Set a pallet down afresh, with what is left to lay of the load that is due from it."""
        spread, planned = self._random.uniform, self.works.ground.pallets[pallet]
        for name in self._on(pallet):
            self._remove(name)
        at = planned.shifted(spread(-PALLET_MM, PALLET_MM), spread(-PALLET_MM, PALLET_MM))
        tilts = [spread(-PALLET_TILT_DEG, PALLET_TILT_DEG) for _ in range(2)]
        place = Placement(at.x, at.y, 0.0, at.yaw + spread(-PALLET_DEG, PALLET_DEG), *tilts)
        self._set_down(pallet, place)
        due = self._next_slot(pallet)
        heights: dict[tuple[float, ...], float] = {}
        for slot in reversed(self.works.loads[pallet, due.load] if due else []):
            if (name := slot.block.id) in self.laid:
                continue
            block, column = slot.block, slot.top[:2]
            piece = Piece.made(block.length, block.width, block.height, self._random)
            heights[column] = heights.get(column, slot.top.z - block.height) + piece.height
            moved = spread(-BLOCK_MM, BLOCK_MM), spread(-BLOCK_MM, BLOCK_MM), 0.0
            top = on_pallet(slot.top, Pose(*moved, spread(-BLOCK_DEG, BLOCK_DEG)))
            piece.top = place.to_site(top._replace(z=heights[column]))
            self._put(name, piece)

    def _move(self, pallet: str, x: float, y: float) -> None:
        was = self.places[pallet]
        self._set_down(pallet, Placement(x, y, was.z, was.yaw, was.roll, was.pitch))
        for name in self._on(pallet):
            piece = self.pieces[name]
            piece.top = self.places[pallet].to_site(was.to_arm(piece.top))
            self._put(name, piece)

    def _set_down(self, pallet: str, place: Placement) -> None:
        pallets = self.works.pallets
        self.places[pallet], self._unsaved = place, True
        # A solid cannot lean, so the deck's is as high as its lowest corner.
        lean = math.radians(abs(place.roll) * pallets.width + abs(place.pitch) * pallets.length) / 2
        deck = pallet_box(place.plan, pallets, pallets.deck_height - lean)
        self.site.loose[f"pallet {pallet}"] = deck
        self.site.stacked[pallet] = place, self.site.stacked.get(pallet, (place, {}))[1]

    def _take_away(self, pallet: str) -> None:
        for name in self._on(pallet):
            self._remove(name)
        del self.places[pallet], self.site.stacked[pallet], self.site.loose[f"pallet {pallet}"]
        self._unsaved = True

    def _put(self, name: str, piece: Piece) -> None:
        self.pieces[name], self._unsaved = piece, True
        self.site.stacked[self.works.slots[name].pallet][1][name] = piece.box

    def _remove(self, name: str) -> None:
        del self.pieces[name], self.site.stacked[self.works.slots[name].pallet][1][name]
        self._unsaved = True

    def _under_hand(self) -> str | None:
        x, y, z, *_ = self.hand()
        under = [
            (box.top, name)
            for _, stack in self.site.stacked.values()
            for name, box in stack.items()
            if -40 < z - box.top < 40 and box.distance_in_plan(x, y) < 20
        ]
        return max(under)[1] if under else None
