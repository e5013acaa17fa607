"""Choosing where the hand can measure laid masonry without striking any."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.solid import Box
from bondwork.skills.masonry.grip import BEAM_RADIUS

# A spot is this far from a block's end, so that both rangers see the one block.
END_MARGIN = 110.0
# A free end is felt for within this distance of its place.
END_SEARCH = 25.0
# Blocks that are nearer than this meet at a joint.
TOUCHING_MM = 20.0
# Something that is left on a block may stick out this far beyond it.
OVERHANG_MM = 100.0


def look_height(hand: Hand) -> float:
    """The grip point's height over a wall while the down ranger looks at it.

    The hand then clears a block that was left there, and the ranger hears a little under the top.
    """
    return hand.survey_height - 10.0


@dataclass(frozen=True)
class Spot:
    """A place on the centre line of a block's top face.

    Only its left face can be measured if it is `one_sided`, as in a cavity wall.
    """

    block: Block
    top: Pose
    one_sided: bool = False


@dataclass(frozen=True)
class Scope:
    """What can be measured from a station. `margin` is how far the platform's pose may be out.

    The hand stands off to its left by `stand_offs`, for the first face and the second.
    """

    station: Pose
    solids: Sequence[Box]
    hand: Hand
    chassis: Chassis
    margin: float
    stand_offs: tuple[float, float]

    def grips(self, top: Pose) -> list[Pose]:
        """The grip point for each of the two faces."""
        return [
            top.turned(turn).shifted(0.0, stand_off, self.hand.check_height)
            for turn, stand_off in zip((0.0, 180.0), self.stand_offs, strict=True)
        ]

    def faces(self, blocks: Sequence[Block], *, one_sided: bool = False) -> Iterator[Spot]:
        """A spot on each block that has one. With `one_sided`, a single face will do."""
        for block in blocks:
            out = block.length / 2 - END_MARGIN
            if block.by_hand or out < 0 or not self._is_open(block):
                continue
            tops = [block.top.shifted(along) for along in dict.fromkeys((0.0, out, -out))]
            spots = [Spot(block, top) for top in tops]
            if one_sided:
                spots += [Spot(block, top.turned(by), True) for top in tops for by in (0.0, 180.0)]
            yield from itertools.islice(filter(self._can_measure, spots), 1)

    def looks(self, top: Pose, spread: float) -> list[Pose]:
        """The tops to look at, highest first, before the hand comes down over one.

        There is a look `spread` to each side of it. What is left on a higher course may overhang
        its end, so there is also one at the jaws' edge toward each such end, from that height.
        """
        tops = [top.shifted(along) for along in dict.fromkeys((spread, -spread))]
        ledges, half = [], self.hand.jaw_length / 2
        for box in self.near(top.x, top.y, spread + half + OVERHANG_MM, top.z + TOUCHING_MM):
            near = min(tops, key=lambda each: box.distance_in_plan(each.x, each.y))
            toward = math.copysign(half - BEAM_RADIUS, near.local(box.x, box.y)[0])
            ledges.append(near.shifted(toward)._replace(z=box.top))
        return [*sorted(ledges, key=lambda look: -look.z), *tops]

    def _can_measure(self, spot: Spot) -> bool:
        grips = self.grips(spot.top)[: 2 - spot.one_sided]
        admitted = all(self.admits(grip, spot.block) for grip in grips)
        return admitted and self._can_look(spot.top, self.hand.jaw_length / 4)

    def _can_look(self, top: Pose, spread: float) -> bool:
        return all(
            self.clears(look.raised(look_height(self.hand))) for look in self.looks(top, spread)
        )

    @functools.cached_property
    def _skyline(self) -> Skyline:
        return Skyline.of(self.solids)

    def near(self, x: float, y: float, within: float, above: float) -> list[Box]:
        near = (self._skyline.distances((x, y))[0] < within) & (self._skyline.tops > above)
        return [self.solids[index] for index in np.flatnonzero(near).tolist()]

    def _is_open(self, block: Block) -> bool:
        """Whether a block is in reach, with some of its top uncovered."""
        if math.dist(block.top[:2], self.station[:2]) > self.chassis.reach + block.length:
            return False
        out = max(block.length / 2 - END_MARGIN, 0.0)
        ends = (block.top.shifted(along) for along in (out, -out))
        return not all(self.near(end.x, end.y, TOUCHING_MM, end.z + 1) for end in ends)

    def free_ends(
        self, blocks: Sequence[Block], coming: Sequence[Block]
    ) -> Iterator[tuple[Spot, int]]:
        """Ends that a coming block will butt against, with the way to each along the hand's yaw."""
        blocks = [block for block in blocks if not block.by_hand and self._is_open(block)]
        for later in coming:
            for block in blocks:
                if abs(block.top.z - later.top.z) > 1 or abs(wrap(block.yaw - later.yaw, 180)) > 1:
                    continue
                if block.box.gap_in_plan(later.box) > TOUCHING_MM:
                    continue
                for top in (block.top, block.top.turned(180.0)):
                    way = 1 if top.local(later.x, later.y)[0] > 0 else -1
                    end = top.shifted(way * block.length / 2)
                    grips = (self.grips(end.shifted(way * at))[0] for at in (10, 70))
                    admitted = all(self.admits(grip, block) for grip in grips)
                    if admitted and self._can_look(end.shifted(-way * BEAM_RADIUS), 0.0):
                        yield Spot(block, end), way
                        break

    def reaches(self, grip: Pose, block: Block) -> bool:
        """Whether the boom can take the hand to a place over this block."""
        chassis, (along, across, _) = self.chassis, self.station.local(grip.x, grip.y)
        if not chassis.radius < math.hypot(along, across) < chassis.reach + 100:
            return False
        if abs(math.degrees(math.atan2(across, along))) > chassis.sector + 10:
            return False
        boom = block.top.z + chassis.boom_clearance
        return not self._skyline.cuts(self.station[:2], grip[:2], boom, self.margin)[0]

    def admits(self, grip: Pose, block: Block) -> bool:
        """Whether the arm can bring the hand down here, beside this block."""
        hand = self.hand
        if not self.reaches(grip, block):
            return False
        # Between the pod and the face there must be no other leaf to answer the rangers.
        face = block.width / 2 + TOUCHING_MM
        x, y, *_ = grip.shifted(0.0, (face + hand.pod_near) / 2)
        beam = Box(x, y, grip.yaw, hand.pod_length + 2 * BEAM_RADIUS, hand.pod_near - face, 0, 0)
        others = self.near(x, y, beam.radius, grip.z - hand.pod_depth - 10)
        return self.clears(grip) and all(beam.gap_in_plan(box) > 0 for box in others)

    def clears(self, grip: Pose, width: float = math.inf) -> bool:
        """Whether the hand can come down to here, with its jaws open for a block of this width."""
        hand, opening = self.hand, self.hand.opening_for(width)
        palm = Box(grip.x, grip.y, grip.yaw, hand.jaw_length, hand.opening, grip.z, math.inf)
        *jaws, pod = hand.outline(grip, opening)
        for box in self.near(grip.x, grip.y, hand.pod_far + 100 + self.margin, pod.bottom - 10):
            # The pod is meant to come down beside things as high as the block, and checks for them.
            higher = box.top > jaws[0].bottom - 10
            if pod.gap_in_plan(box) < (self.margin if higher else min(self.margin, 60.0)):
                return False
            if higher and min(part.gap_in_plan(box) for part in (palm, *jaws)) < self.margin:
                return False
        return True


def spread_out(
    spots: Sequence[Spot], near: Sequence[Block], count: int, own: Container[str] = ()
) -> list[Spot]:
    """Spots that are far from each other, and close to the blocks that are still to lay.

    The robot's `own` blocks are preferred: a step to one of those is what would show. Each wall
    that the blocks go on gets a spot, even if that makes more than `count`.
    """
    distances = {
        spot: min((math.dist(spot.top[:3], block.top[:3]) for block in near), default=0.0)
        for spot in spots
    }
    chosen: list[Spot] = []

    def worth(spot: Spot) -> float:
        apart = min((math.dist(spot.top[:2], each.top[:2]) for each in chosen), default=0.0)
        poorer = 300.0 * spot.one_sided + 1000.0 * (spot.block.id not in own)
        return min(apart, 2000.0) - 0.8 * distances[spot] - poorer

    unmeasured = [spot for spot in spots if any(_in_line(spot, block.top) for block in near)]
    while unmeasured or (distances and len(chosen) < count):
        chosen.append(best := max(unmeasured or distances, key=worth))
        del distances[best]
        unmeasured = [spot for spot in unmeasured if not _in_line(spot, best.top)]
    return chosen


def _in_line(spot: Spot, top: Pose) -> bool:
    parallel = abs(wrap(spot.top.yaw - top.yaw, 180)) < 1
    return parallel and abs(spot.top.local(top.x, top.y)[1]) < TOUCHING_MM
