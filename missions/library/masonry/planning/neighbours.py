"""Which blocks of a job are near each other, and whether each can stand where it is drawn."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from bondwork.devices.masonry.block import Block
from bondwork.devices.solid import Box

TILE_MM = 500.0
# A gap from the first up to the second is a joint. Blocks vary too much to be laid any closer.
THINNEST_JOINT, WIDEST_JOINT = 4.0, 20.0
# A block's centre is at least this far inside what carries it.
BEARING = 20.0


class Unbuildable(Exception):
    def __init__(self, block: Block, why: str) -> None:
        super().__init__(f"{block} {why}")
        self.block = block


class Neighbours:
    """Blocks are known by their index. A search costs the same in a job of any size."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self.boxes = [block.box for block in blocks]
        self.top = max((box.top for box in self.boxes), default=0.0)
        self._tiles: dict[tuple[int, ...], list[int]] = {}
        for index, box in enumerate(self.boxes):
            for tile in _tiles(box, 0.0, box.bottom, box.top):
                self._tiles.setdefault(tile, []).append(index)

    def around(self, index: int, reach: float, bottom: float, top: float) -> list[int]:
        """The other blocks within `reach` of one in plan, with some part between two heights."""
        box, boxes = self.boxes[index], self.boxes
        found = set().union(
            *[self._tiles.get(tile, ()) for tile in _tiles(box, reach, bottom, top)]
        )
        return [
            other
            for other in sorted(found)
            if boxes[other].top > bottom
            and boxes[other].bottom < top
            and other != index
            and box.gap_in_plan(boxes[other]) < reach
        ]

    def clashes(self, index: int) -> list[int]:
        """The blocks that leave no room for a joint with one."""
        box = self.boxes[index]
        near = self.around(
            index, THINNEST_JOINT, box.bottom - THINNEST_JOINT, box.top + THINNEST_JOINT
        )
        return [other for other in near if box.strikes(self.boxes[other], THINNEST_JOINT)]

    def under(self, index: int) -> list[int]:
        """The blocks that one is bedded on."""
        box = self.boxes[index]
        near = self.around(index, -BEARING / 2, box.bottom - WIDEST_JOINT - 0.02, box.bottom)
        return [other for other in near if self.boxes[other].top < box.bottom]

    def stands(self, index: int, carriers: Sequence[int]) -> bool:
        """Whether an item can be left where it is drawn.

        The operator props a lintel's free end, and finds a bed for a piece that has none.
        """
        box, kind = self.boxes[index], self.blocks[index].kind
        if box.bottom <= WIDEST_JOINT or kind == "piece":
            return True
        corners = [
            box.local(*corner) for other in carriers for corner in self.boxes[other].corners()
        ]
        return bool(corners) and (
            kind == "lintel"
            or all(min(at) <= -BEARING and max(at) >= BEARING for at in zip(*corners, strict=True))
        )

    def carriers(self, index: int) -> list[int]:
        """As `under`, but raises `Unbuildable` if the block clashes, or would tip."""
        block, box = self.blocks[index], self.boxes[index]
        for other in self.clashes(index):
            overlaps = box.strikes(self.boxes[other], -0.01)
            how = "overlaps" if overlaps else "has no room for a joint with"
            raise Unbuildable(block, f"{how} {self.blocks[other]}")
        if box.bottom < -0.01:
            raise Unbuildable(block, "reaches under the floor: z is the height of its centre")
        carriers = self.under(index)
        if not self.stands(index, carriers):
            why = "is not supported: nothing carries it on both sides of its centre"
            raise Unbuildable(block, why)
        return carriers


def _tiles(box: Box, reach: float, bottom: float, top: float) -> Iterator[tuple[int, ...]]:
    dx = box.half_length * abs(box.cos) + box.half_width * abs(box.sin) + reach
    dy = box.half_length * abs(box.sin) + box.half_width * abs(box.cos) + reach
    spans = ((box.x - dx, box.x + dx), (box.y - dy, box.y + dy), (bottom, top))
    return itertools.product(*[range(int(a // TILE_MM), int(b // TILE_MM) + 1) for a, b in spans])
