"""Sharing what a block and its neighbours are out among its joints, so that each keeps a margin."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import JOINT_MM, Works
from bondwork.skills.journal import Journal

# The journal's act of fitting a block.
FITTED = "fitted"
# How far each joint or step may be out, and the standard deviation to which it is known.
BED, SEEN_BED, PERPEND, STEP = (3.2, 0.5), (3.2, 0.6), (5.0, 0.8), (3.0, 0.55)
# What a block stands out by is left to a later one, whose size is not known yet. That can be moved
# in its turn, but less freely if another station lays it, and not at all if a person does.
FREE_TOP, SHARED_TOP, FREE_LINE = (9.0, 1.9), (6.5, 1.55), (4.5, 0.9)
FREE_END, END_AT_HAND_WORK = (6.0, 1.25), (3.0, 0.8)
# A block is moved in steps of this size, and no further than this.
FINEST_MM, MOST_MM = 0.05, 8.0
# Far out in its tail, a chance falls by about e to this power with each standard deviation.
STEEPNESS = 3.5


class Fitting(NamedTuple):
    """How far a block's top, its front and its back were meant to stand out, and its true width."""

    lift: float
    front: float
    back: float
    width: float

    @classmethod
    def recall(cls, journal: Journal, block: Block) -> Fitting | None:
        noted = journal.outcome(block.id, FITTED)
        return cls(*noted) if noted else None

    def note(self, journal: Journal, block: Block) -> None:
        journal.conclude(block.id, FITTED, [round(each, 2) for each in self])


class Limit(NamedTuple):
    """A joint or a step, which is as drawn if the block is moved by `best`.

    It may be out by `room` either way, and is known to a standard deviation of `doubt`.
    """

    best: float
    room: float
    doubt: float


class Move(NamedTuple):
    mm: float
    # By how many standard deviations it stays inside the tightest limit.
    margin: float


def safest(limits: Iterable[Limit]) -> Move:
    """The move that makes it least likely that any of the limits is passed."""
    best, room, doubt = np.array(list(limits)).T[:, :, None]
    moves = np.arange(-round(MOST_MM / FINEST_MM), round(MOST_MM / FINEST_MM) + 1) * FINEST_MM
    left = np.concatenate([(room + way * (moves - best)) / doubt for way in (1, -1)])
    at = np.logaddexp.reduce(-STEEPNESS * left).argmin()
    return Move(float(moves[at]), float(left[:, at].min()))


def lift_for(journal: Journal, works: Works, block: Block, even: float) -> Move:
    """How much higher than drawn to lay a top, where a lift of `even` gives the drawn bed joint."""
    carriers = works.carriers(block)
    own = carriers and not any(map(works.is_by_hand, carriers))
    limits = [Limit(even, *(BED if own else SEEN_BED)), Limit(0.0, *FREE_TOP)]
    others = (each for each in works.touching(block) if works.is_from_elsewhere(each, block))
    for laid in {Fitting.recall(journal, each) for each in others}:
        limits.append(Limit(laid.lift, *STEP) if laid else Limit(0.0, *SHARED_TOP))
    return safest(limits)


def shift_for(
    journal: Journal, works: Works, block: Block, excess: float, felt: Sequence[float | None]
) -> Move:
    """How far forward to move a block that is `excess` too long.

    `felt` is how much nearer than drawn the neighbours at its front and its back were found.
    """
    beside = [other for other in works.touching(block) if abs(other.z - block.z) < block.height / 2]
    limits = []
    for way, buttered, nearer in zip(
        (1, -1), (block.butter_front, block.butter_back), felt, strict=True
    ):
        face, tight = block.top.shifted(way * block.length / 2), excess / 2 + (nearer or 0.0)
        met = [other for other in beside if other.box.distance_in_plan(*face[:2]) < 2 * JOINT_MM]
        for other in met if buttered and nearer is None else ():
            laid, along = Fitting.recall(journal, other), other.top.local(*face[:2])[0]
            if laid and abs(along) > other.length / 2:
                tight += laid.front if along > 0 else laid.back
        free = not buttered and nearer is None
        limits.append(Limit(-way * tight, *(FREE_END if free else PERPEND)))
        if nearer is None and any(other.by_hand for other in met):
            limits.append(Limit(-way * excess / 2, *END_AT_HAND_WORK))
    return safest(limits)


def offset_for(lines: Iterable[float]) -> float:
    """How far to the left to move a block, for neighbours whose centre lines are that way."""
    return safest([Limit(0.0, *FREE_LINE), *(Limit(line, *STEP) for line in lines)]).mm
