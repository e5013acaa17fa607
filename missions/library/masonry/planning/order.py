"""The laying order, each block's yaw and the ends to butter, from the gripper's outline."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.pose import wrap
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import (
    WIDEST_JOINT,
    Neighbours,
    Unbuildable,
)

CLEARANCE = 6.0
# A block comes down this far from its neighbours, and then moves over to close its perpends.
STAND_OFF = 12.0
# Blocks whose beds are within this of each other are one course.
SAME_COURSE = 5.0


def laying_order(blocks: Sequence[Block], hand: Hand) -> list[Block]:
    """The blocks course by course, each with all that laying it needs. Raises `Unbuildable`."""
    room = _Room(blocks, hand)
    for index in range(len(blocks)):
        room.carriers(index)
    return room.fit(room.order())


def fit_in_order(blocks: Sequence[Block], hand: Hand) -> list[Block]:
    """As `laying_order`, for blocks that are to be laid in the order given."""
    return _Room(blocks, hand, raking=True).fit(range(len(blocks)))


def must_precede(blocks: Sequence[Block], hand: Hand) -> dict[str, set[str]]:
    """For each id, the ids to lay before it. Any order that keeps to this can be built."""
    order = _Room(blocks, hand).order()
    rank = {index: place for place, index in enumerate(order)}
    room = _Room(blocks, hand, raking=True)
    before = {block.id: {blocks[k].id for k in room.carriers(i)} for i, block in enumerate(blocks)}
    for index in order:
        ways = room.ways(index)
        clear = [way for way in ways if all(rank[other] > rank[index] for other in way[1])]
        for other in min(clear, key=lambda way: len(way[1]))[1]:
            before[blocks[other].id].add(blocks[index].id)
        for other in room.overhead(index):
            before[blocks[other].id].add(blocks[index].id)
    return before


class _Room(Neighbours):
    """The room that the gripper has at each block. With `raking`, higher courses may stand too."""

    def __init__(self, blocks: Sequence[Block], hand: Hand, *, raking: bool = False) -> None:
        super().__init__(blocks)
        self.hand = hand
        reach = hand.pod_far + STAND_OFF + CLEARANCE
        self.near = [
            self.around(index, reach - box.half_width, box.bottom, self.top if raking else box.top)
            for index, box in enumerate(self.boxes)
        ]
        self.touching = [
            [
                other
                for other in near
                if self.boxes[other].bottom < box.top
                and box.gap_in_plan(self.boxes[other]) < WIDEST_JOINT
            ]
            for box, near in zip(self.boxes, self.near, strict=True)
        ]
        self._ways: dict[int, list[tuple[float, list[int]]]] = {}

    def ways(self, index: int) -> list[tuple[float, list[int]]]:
        """Each of a block's two yaws, with the blocks that the gripper would strike at it."""
        if index not in self._ways:
            top = self.blocks[index].top
            yaws = (wrap(top.yaw), wrap(top.yaw + 180))
            self._ways[index] = [(yaw, self._struck(index, top._replace(yaw=yaw))) for yaw in yaws]
        return self._ways[index]

    def overhead(self, index: int) -> list[int]:
        """The higher blocks that a block would itself strike on its way down."""
        box = self.boxes[index]
        higher = (other for other in self.near[index] if self.boxes[other].bottom > box.top)
        return [other for other in higher if box.gap_in_plan(self.boxes[other]) < CLEARANCE]

    def order(self) -> list[int]:
        order: list[int] = []
        standing: set[int] = set()
        for course in self._courses():
            standing.update(course)
            order += reversed(list(self._take_apart(course, standing)))
            standing.update(course)
        return order

    def fit(self, order: Sequence[int]) -> list[Block]:
        fitted, over = [], 0.0
        laid: set[int] = set()
        for index in order:
            fitted.append(self._fit_one(index, laid.__contains__, over))
            laid.add(index)
            over = max(over, self.boxes[index].top)
        return fitted

    def _courses(self) -> Iterator[list[int]]:
        """From the lowest, each in an order that does not depend on the job file's."""
        course: list[int] = []
        for index in sorted(range(len(self.boxes)), key=lambda index: self.boxes[index].bottom):
            if course and self.boxes[index].bottom - self.boxes[course[0]].bottom > SAME_COURSE:
                yield sorted(course, key=self._place)
                course = []
            course.append(index)
        yield sorted(course, key=self._place)

    def _place(self, index: int) -> tuple[float, float]:
        return -round(self.boxes[index].x, 1), -round(self.boxes[index].y, 1)

    def _take_apart(self, course: list[int], standing: set[int]) -> Iterator[int]:
        """A course from its last block to its first.

        A block can be the last if the gripper clears all that still stands. Taking one away never
        hinders another, so this finds an order whenever there is one. Lintels go first, to be set
        after the blocks. Then it goes from a free end where it can, since each block taken from the
        middle of a run is a closer, and on along that run.
        """
        place = {index: number for number, index in enumerate(course)}

        def entry(index: int, step: int) -> tuple[bool, int, int, int, int]:
            hemmed = sum(other in standing for other in self.touching[index])
            return self.blocks[index].kind == "block", max(hemmed, 1), -step, place[index], index

        queue = [entry(index, 0) for index in course]
        heapq.heapify(queue)
        taken = 0
        while queue:
            index = heapq.heappop(queue)[-1]
            if index in standing and any(standing.isdisjoint(way[1]) for way in self.ways(index)):
                standing.remove(index)
                taken += 1
                yield index
                for other in self.near[index]:
                    if other in place and other in standing:
                        heapq.heappush(queue, entry(other, taken))
        for index in course:
            if index in standing:
                raise self._blocked(index, standing.__contains__)

    def _fit_one(self, index: int, is_laid: Callable[[int], bool], over: float) -> Block:
        block = self.blocks[index]
        if block.kind == "lintel":
            return replace(block, over=over)
        yaws = [yaw for yaw, struck in self.ways(index) if not any(map(is_laid, struck))]
        if not yaws:
            raise self._blocked(index, is_laid)
        beside = self._beside(index, is_laid)
        for yaw in yaws:
            if beside is None or not any(
                map(is_laid, self._struck(index, beside._replace(yaw=yaw)))
            ):
                break
        else:
            yaw, beside = yaws[0], None
        top = block.top._replace(yaw=yaw)
        front, back = (self._needs_mortar(index, top, end, is_laid) for end in (1, -1))
        approach = (beside.x - block.x, beside.y - block.y) if beside else (0.0, 0.0)
        return replace(
            block, yaw=yaw, butter_front=front, butter_back=back, approach=approach, over=over
        )

    def _beside(self, index: int, is_laid: Callable[[int], bool]) -> Pose | None:
        """Where a block can come down clear of its laid neighbours. A closer has no such place."""
        block, box = self.blocks[index], self.boxes[index]
        sides = set()
        for other in filter(is_laid, self.touching[index]):
            solid = self.boxes[other]
            ends = [end for end in (1, -1) if _meets(block.top, end * box.half_length, solid)]
            sides.add(
                (ends[0], 0) if ends else (0, math.copysign(1, box.local(solid.x, solid.y)[1]))
            )
        along, across = (-STAND_OFF * sum(side[axis] for side in sides) for axis in (0, 1))
        if not along and not across:
            return None
        beside = block.top.shifted(along, across)
        moved = Box(beside.x, beside.y, block.yaw, block.length, block.width, box.bottom, self.top)
        laid = (self.boxes[other] for other in self.near[index] if is_laid(other))
        return None if any(moved.strikes(solid, CLEARANCE) for solid in laid) else beside

    def _needs_mortar(
        self, index: int, top: Pose, end: int, is_laid: Callable[[int], bool]
    ) -> bool:
        """Of two ends that meet, the later is buttered. An end that meets a side always is."""
        for other in self.touching[index]:
            neighbour = self.blocks[other]
            if _meets(top, end * self.boxes[index].half_length, self.boxes[other]):
                crosswise = abs(wrap(neighbour.yaw - top.yaw, 180)) > 45
                if is_laid(other) or crosswise or neighbour.kind == "lintel":
                    return True
        return False

    def _struck(self, index: int, grip: Pose) -> list[int]:
        """What the gripper would strike on its way down to this grip point."""
        if self.blocks[index].kind == "lintel":
            return []
        parts = self.hand.outline(grip)
        for part in parts:
            part.top = math.inf
        return [
            other
            for other in self.near[index]
            if any(part.strikes(self.boxes[other], CLEARANCE) for part in parts)
        ]

    def _blocked(self, index: int, stands: Callable[[int], bool]) -> Unbuildable:
        other = next(other for _, struck in self.ways(index) for other in struck if stands(other))
        why = f"cannot be laid in any order: the gripper would strike {self.blocks[other]}"
        return Unbuildable(self.blocks[index], why)


def _meets(top: Pose, along: float, solid: Box) -> bool:
    face = top.shifted(along)
    return solid.distance_in_plan(face.x, face.y) < WIDEST_JOINT
