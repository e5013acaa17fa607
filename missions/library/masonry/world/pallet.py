"""A pallet in place of the conveyor, and the person who loads it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Pallet
from bondwork.devices.sim import World, chore, fault
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import Site
from bondwork.missions.library.masonry.world.wall import Wall

# How far from its place a pallet is set down, and a block is stood on it.
PALLET_MM, PALLET_DEG, BLOCK_MM, BLOCK_DEG = 15.0, 1.0, 4.0, 1.0


class Deck:
    """The blocks are taken in the order that they were loaded in, so only the first is on offer."""

    SOLID = "the block on the pallet"
    running = False

    def __init__(self, world: World, site: Site, wall: Wall) -> None:
        self.site, self.wall = site, wall
        self.pallet = world.config.section(Pallet)
        self.hand_clear: Callable[[Box], bool] = lambda box: True
        self.pieces: list[Piece] = []
        self._place = self.pallet.deck.pose
        self._reference: tuple[float, float, float] | None = None
        self._random = world.random("pallet")
        self._shown = 0
        self._mishaps: list[Callable[[], None]] = []
        self.load()

    def offered(self) -> Piece | None:
        return self.pieces[0] if self.pieces else None

    def take(self) -> None:
        del self.pieces[:1]
        self._show()

    def accept(self, piece: Piece) -> bool:
        """Take back a block that is let go on the deck."""
        deck = self.site.loose["the pallet"]
        if deck.distance_in_plan(*piece.top[:2]) > 0 or piece.top.z - piece.height > deck.top + 15:
            return False
        self.pieces.insert(0, piece)
        self._show()
        return True

    def keep_to(self, size: tuple[float, float, float] | None) -> None:
        """Hold only the reference block of this true size, or with None the job's blocks again."""
        self._reference = size
        self.load()

    def step(self, seconds: float) -> None:
        if self._mishaps and self.pieces and self.hand_clear(self.pieces[0].box):
            self._mishaps.pop(0)()
            self._show()

    def state(self) -> dict[str, Any]:
        return {"place": list(self._place), "pieces": [piece.state() for piece in self.pieces]}

    def restore(self, state: dict[str, Any]) -> None:
        self._place, self.pieces = Pose(*state["place"]), list(map(Piece.restored, state["pieces"]))
        self._show()

    @fault("pallet.empty")
    def empty(self) -> None:
        """The pallet has been emptied."""
        self._mishaps.append(lambda: self.pieces.clear())

    @fault("block.broken", mm=(15, 80))
    def break_block(self, mm: float = 60.0) -> None:
        """The next block has this much broken off its length."""
        self._mishaps.append(lambda: setattr(self.pieces[0], "length", self.pieces[0].length - mm))

    @chore("load_pallet", 60.0)
    def load(self) -> None:
        """Set the pallet down afresh, with as many of the next blocks as it holds."""
        drawn, blocks = self.pallet.deck.pose, self.wall.blocks
        left = [block for name, block in blocks.items() if name not in self.wall.laid]
        if self._reference:
            left = [Block("", 0, 0, 0, 0, *self._reference)]
        self._place, self.pieces = self._about(drawn, PALLET_MM, PALLET_DEG), []
        for name, slot in self.pallet.slots(left).items():
            block = left[0] if self._reference else blocks[name]
            size = block.length, block.width, block.height
            piece = Piece(*size, slot) if self._reference else Piece.made(*size, self._random)
            top = self._place.shifted(*drawn.local(*slot[:3])[:2], piece.height)
            piece.top = self._about(top, BLOCK_MM, BLOCK_DEG)
            self.pieces.append(piece)
        self._show()

    def _about(self, pose: Pose, mm: float, degrees: float) -> Pose:
        spread = self._random.uniform
        return pose.shifted(spread(-mm, mm), spread(-mm, mm)).turned(spread(-degrees, degrees))

    def _show(self) -> None:
        loose, deck, (x, y, z, yaw, _) = self.site.loose, self.pallet.deck, self._place
        loose["the pallet"] = Box(x, y, yaw, deck.length, deck.width, 0.0, z)
        for number in range(max(self._shown, len(self.pieces))):
            name = f"block {number + 1} on the pallet"
            loose.pop(name, None)
            if number < len(self.pieces):
                loose[name] = self.pieces[number].box
        self._shown = len(self.pieces)
