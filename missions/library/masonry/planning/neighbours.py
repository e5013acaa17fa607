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

    def carriers(self, index: int) -> list[int]:
        """The blocks that one is bedded on. Raises `Unbuildable` if it clashes, or would tip."""
        block, box = self.blocks[index], self.boxes[index]
        carriers, spans = [], []
        bottom, top = box.bottom - WIDEST_JOINT - 1e-6, box.top + THINNEST_JOINT
        for other in self.around(index, THINNEST_JOINT, bottom, top):
            solid = self.boxes[other]
            if box.strikes(solid, THINNEST_JOINT):
                how = "overlaps" if box.strikes(solid, -0.01) else "has no room for a joint with"
                raise Unbuildable(block, f"{how} {self.blocks[other]}")
            if solid.top < box.bottom and box.gap_in_plan(solid) < -BEARING / 2:
                carriers.append(other)
                spans.append([box.local(*corner) for corner in solid.corners()])
        if box.bottom < -0.01:
            raise Unbuildable(block, "reaches under the floor: z is the height of its centre")
        corners = [corner for span in spans for corner in span]
        balanced = corners and all(
            min(values) <= -BEARING and max(values) >= BEARING
            for values in zip(*corners, strict=True)
        )
        if box.bottom > WIDEST_JOINT and not balanced:
            raise Unbuildable(
                block, "is not supported: nothing carries it on both sides of its centre"
            )
        return carriers


def _tiles(box: Box, reach: float, bottom: float, top: float) -> Iterator[tuple[int, ...]]:
    dx = box.half_length * abs(box.cos) + box.half_width * abs(box.sin) + reach
    dy = box.half_length * abs(box.sin) + box.half_width * abs(box.cos) + reach
    spans = ((box.x - dx, box.x + dx), (box.y - dy, box.y + dy), (bottom, top))
    return itertools.product(*[range(int(a // TILE_MM), int(b // TILE_MM) + 1) for a, b in spans])
