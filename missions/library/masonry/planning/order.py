"""The laying order, each block's yaw and the ends to butter, from the gripper's outline."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.pose import wrap
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import (
    THINNEST_JOINT,
    WIDEST_JOINT,
    Neighbours,
    Unbuildable,
)
from bondwork.missions.library.masonry.planning.perpends import Joint, joint_between

CLEARANCE = 6.0
# A block comes down this far from its neighbours, and then moves over to close its perpends.
STAND_OFF = 12.0
# Blocks whose beds are within this of each other are one course.
SAME_COURSE = 5.0


def laying_order(
    blocks: Sequence[Block],
    hand: Hand | None,
    *,
    hand_over: bool = False,
    progress: Callable[[str, int, int], None] = lambda what, done, total: None,
) -> list[Block]:
    """The blocks course by course, each with all that laying it needs. Raises `Unbuildable`.

    With `hand_over`, a block that the gripper cannot get at becomes a piece for the operator.
    With no hand, nothing is in the way.
    """
    room = _Room(blocks, hand, hand_over=hand_over)
    for index in range(len(blocks)):
        if index % 500 == 0:
            progress("Checking support", index, len(blocks))
        room.carriers(index)
    return room.fit(room.order(progress), progress)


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

    def __init__(
        self,
        blocks: Sequence[Block],
        hand: Hand | None,
        *,
        raking: bool = False,
        hand_over: bool = False,
    ) -> None:
        super().__init__(blocks)
        self.blocks: list[Block] = list(blocks)
        self.hand, self.raking, self.hand_over = hand, raking, hand_over
        self.near = functools.cache(self._near)
        self.touching = functools.cache(self._touching)
        self._ways: dict[int, list[tuple[float, list[int]]]] = {}

    def _near(self, index: int) -> list[int]:
        box = self.boxes[index]
        pod = self.hand.pod_far if self.hand else 0.0
        reach = max(pod + STAND_OFF + CLEARANCE - box.half_width, 2 * WIDEST_JOINT)
        return self.around(index, reach, box.bottom, self.top if self.raking else box.top)

    def _touching(self, index: int) -> list[int]:
        box, level = self.boxes[index], self._level_with(index)
        return [other for other in level if box.gap_in_plan(self.boxes[other]) < WIDEST_JOINT]

    def _level_with(self, index: int) -> list[int]:
        top = self.boxes[index].top
        return [other for other in self.near(index) if self.boxes[other].bottom < top]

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
        higher = (other for other in self.near(index) if self.boxes[other].bottom > box.top)
        return [other for other in higher if box.gap_in_plan(self.boxes[other]) < CLEARANCE]

    def order(self, progress: Callable[[str, int, int], None] = lambda *_: None) -> list[int]:
        """The operator's items wait until a block is to be laid on one, and are set together.

        They are then all lower than what the robot has left to lay, so never in its way.
        """
        order: list[int] = []
        standing: set[int] = set()
        waiting: list[int] = []
        for course in self._courses():
            progress("Ordering", len(order), len(self.blocks))
            laid = [index for index in course if not self.blocks[index].by_hand]
            standing.update(laid)
            laid = list(self._take_apart(laid, standing))[::-1]
            standing.update(laid)
            unset = set(waiting)
            if waiting and any(self._is_over(index, unset) for index in laid):
                bed = self.boxes[course[0]].bottom
                order += [index for index in waiting if self.boxes[index].top < bed]
                waiting = [index for index in waiting if self.boxes[index].top >= bed]
            order += laid
            waiting += [index for index in course if self.blocks[index].by_hand]
        return order + waiting

    def fit(
        self, order: Sequence[int], progress: Callable[[str, int, int], None] = lambda *_: None
    ) -> list[Block]:
        fitted: list[Block] = []
        laid: set[int] = set()
        over = 0.0
        for by_hand, group in itertools.groupby(order, lambda index: self.blocks[index].by_hand):
            run = list(group)
            batch = tuple(self.blocks[index].id for index in run) if by_hand else ()
            for index in run:
                if len(fitted) % 500 == 0:
                    progress("Fitting the gripper", len(fitted), len(order))
                if by_hand:
                    fitted.append(replace(self.blocks[index], over=over, batch=batch))
                else:
                    fitted.append(self._fit_one(index, laid.__contains__, over))
                laid.add(index)
                over = max(over, self.boxes[index].top)
        return fitted

    def _is_over(self, index: int, others: Container[int]) -> bool:
        box = self.boxes[index]
        lower = self.around(index, 0.0, box.bottom - 2 * WIDEST_JOINT, box.bottom)
        return any(other in others for other in lower)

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
        hinders another, so this finds an order whenever there is one. It goes from a free end where
        it can, since each block taken from the middle of a run is a closer, and on along that run.
        """
        place = {index: number for number, index in enumerate(course)}

        def entry(index: int, step: int) -> tuple[int, int, int, int]:
            hemmed = sum(other in standing for other in self.touching(index))
            return max(hemmed, 1), -step, place[index], index

        queue = [entry(index, 0) for index in course]
        heapq.heapify(queue)
        taken = 0
        while queue or (stuck := [index for index in course if index in standing]):
            if queue:
                index = heapq.heappop(queue)[-1]
                if index not in standing or not any(
                    standing.isdisjoint(way[1]) for way in self.ways(index)
                ):
                    continue
                yield index
            elif self.hand_over:
                index = min(stuck, key=lambda index: self.blocks[index].length)
                self.blocks[index] = replace(self.blocks[index], kind="piece")
            else:
                raise self._blocked(stuck[0], standing.__contains__)
            standing.remove(index)
            taken += 1
            for other in self.near(index):
                if other in place and other in standing:
                    heapq.heappush(queue, entry(other, taken))

    def _fit_one(self, index: int, is_laid: Callable[[int], bool], over: float) -> Block:
        block = self.blocks[index]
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
        front, back = (self._perpend(index, top, end, is_laid) for end in (1, -1))
        approach = (beside.x - block.x, beside.y - block.y) if beside else (0.0, 0.0)
        return replace(
            block,
            yaw=yaw,
            butter_front=front is not None,
            butter_back=back is not None,
            approach=approach,
            over=over,
            joint_bed=self._bed(index),
            joint_front=front,
            joint_back=back,
        )

    def _bed(self, index: int) -> float | None:
        """A job that draws no joint on the floor leaves it to the cell."""
        under = max((self.boxes[other].top for other in self.under(index)), default=0.0)
        joint = round(self.boxes[index].bottom - under, 1)
        return joint if THINNEST_JOINT <= joint <= WIDEST_JOINT else None

    def _beside(self, index: int, is_laid: Callable[[int], bool]) -> Pose | None:
        """Where a block can come down clear of its laid neighbours. A closer has no such place."""
        block, box = self.blocks[index], self.boxes[index]
        ways = {_away(box, self.boxes[other]) for other in filter(is_laid, self.touching(index))}
        x, y = (STAND_OFF * sum(way[axis] for way in ways) for axis in (0, 1))
        if math.hypot(x, y) < STAND_OFF / 2:
            return None
        beside = block.top._replace(x=block.x + x, y=block.y + y)
        moved = Box(beside.x, beside.y, block.yaw, block.length, block.width, box.bottom, self.top)
        laid = (self.boxes[other] for other in self.near(index) if is_laid(other))
        return None if any(moved.strikes(solid, CLEARANCE) for solid in laid) else beside

    def _perpend(
        self, index: int, top: Pose, end: int, is_laid: Callable[[int], bool]
    ) -> float | None:
        """The mean thickness of the mortar that one end of a block brings, if it brings any.

        Of two ends that meet, the later is buttered. One that meets a side or a corner always is.
        """
        face, joints = top.shifted(end * self.boxes[index].half_length), []
        # A wedge may be wider, even at its narrowest, than any joint between blocks that touch.
        for other in self._level_with(index):
            joint = joint_between(face, end, self.blocks[index].width, self.boxes[other])
            if joint is None:
                continue
            if joint.to_side or (facing := self._facing(other, index)) is None:
                joints.append(joint.mean)
            elif is_laid(other) or self.blocks[other].by_hand:
                # A wedge may be thicker as the other end faces it, and must fill that.
                joints.append(joint.mean if facing.to_side else max(joint.mean, facing.mean))
        # An end that meets two blocks of a curve must fill the wider gap.
        return round(max(joints), 1) if joints else None

    def _facing(self, index: int, other: int) -> Joint | None:
        """The joint that a block's nearer end has with another block."""
        block, box = self.blocks[index], self.boxes[index]
        end = 1 if box.local(self.boxes[other].x, self.boxes[other].y)[0] > 0 else -1
        face = block.top.shifted(end * box.half_length)
        return joint_between(face, end, block.width, self.boxes[other])

    def _struck(self, index: int, grip: Pose) -> list[int]:
        """What the gripper would strike on its way down to this grip point."""
        if self.hand is None or self.blocks[index].by_hand:
            return []
        parts = self.hand.outline(grip, self.hand.opening_for(self.blocks[index].width))
        parts.append(self.hand.palm(grip))
        for part in parts:
            part.top = math.inf
        return [
            other
            for other in self.near(index)
            if any(part.strikes(self.boxes[other], CLEARANCE) for part in parts)
        ]

    def _blocked(self, index: int, stands: Callable[[int], bool]) -> Unbuildable:
        other = next(other for _, struck in self.ways(index) for other in struck if stands(other))
        why = f"cannot be laid in any order: the gripper would strike {self.blocks[other]}"
        return Unbuildable(self.blocks[index], why)


def _away(box: Box, other: Box) -> tuple[float, float]:
    """The way to move a box that opens its joint with another: square to that joint."""
    ways = [way for each in (box, other) for way in ((each.cos, each.sin), (-each.sin, each.cos))]
    own, theirs = box.corners(), other.corners()

    def gap(way: tuple[float, float]) -> float:
        near, far = ([x * way[0] + y * way[1] for x, y in each] for each in (own, theirs))
        return round(min(near) - max(far), 3)

    x, y = max((*ways, *((-x, -y) for x, y in ways)), key=gap)
    return round(x, 4) + 0.0, round(y, 4) + 0.0
