"""Choosing where the hand can measure laid masonry without striking any."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.site_plan import sight_line
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.solid import Box
from bondwork.skills.masonry.grip import BEAM_RADIUS
from bondwork.skills.masonry.pick import CHECK_HEIGHT

# A spot is this far from a block's end, so that both rangers see the one block.
END_MARGIN = 110.0
# A free end is felt for within this distance of its place.
END_SEARCH = 25.0
# Blocks that are nearer than this meet at a joint.
TOUCHING_MM = 20.0
# Something that is left on a block may stick out this far beyond it.
OVERHANG_MM = 100.0


@dataclass(frozen=True)
class Spot:
    """A place on the centre line of a block's top face."""

    block: Block
    top: Pose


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
            top.turned(turn).shifted(0.0, stand_off, CHECK_HEIGHT)
            for turn, stand_off in zip((0.0, 180.0), self.stand_offs, strict=True)
        ]

    def faces(self, blocks: Sequence[Block]) -> Iterator[Spot]:
        for block in blocks:
            out = block.length / 2 - END_MARGIN
            if block.kind != "block" or out < 0:
                continue
            for along in dict.fromkeys((0.0, out, -out)):
                top = block.top.shifted(along)
                if all(self.admits(grip, block) for grip in self.grips(top)):
                    yield Spot(block, top)
                    break

    def free_ends(
        self, blocks: Sequence[Block], coming: Sequence[Block]
    ) -> Iterator[tuple[Spot, int]]:
        """Ends that a coming block will butt against, with the way to each along the hand's yaw."""
        for later in coming:
            for block in blocks:
                if abs(block.top.z - later.top.z) > 1 or abs(wrap(block.yaw - later.yaw, 180)) > 1:
                    continue
                if block.box.gap_in_plan(later.box) > TOUCHING_MM:
                    continue
                for top in (block.top, block.top.turned(180.0)):
                    way = 1 if top.local(later.x, later.y)[0] > 0 else -1
                    end = top.shifted(way * block.length / 2)
                    if all(
                        self.admits(self.grips(end.shifted(way * at))[0], block) for at in (10, 70)
                    ):
                        yield Spot(block, end), way
                        break

    def ledges(self, tops: Sequence[Pose]) -> list[Pose]:
        """Where to look, highest first, before the hand comes down over any of `tops`.

        What is left on a higher course may overhang its end. So there is a look at the jaws' edge
        toward each such end, from that course's height.
        """
        looks, edge = [], self.hand.jaw_length / 2 - BEAM_RADIUS
        for box in self.solids:
            top = min(tops, key=lambda each: box.distance_in_plan(each.x, each.y))
            near = box.distance_in_plan(top.x, top.y) < self.hand.jaw_length / 2 + OVERHANG_MM
            if near and box.top > top.z + TOUCHING_MM:
                toward = math.copysign(edge, top.local(box.x, box.y)[0])
                looks.append(top.shifted(toward)._replace(z=box.top))
        return sorted(looks, key=lambda look: -look.z)

    def admits(self, grip: Pose, block: Block) -> bool:
        """Whether the arm can bring the hand down here, beside this block."""
        along, across, _ = self.station.local(grip.x, grip.y)
        chassis, hand = self.chassis, self.hand
        if not chassis.radius < math.hypot(along, across) < chassis.reach + 100:
            return False
        if abs(math.degrees(math.atan2(across, along))) > chassis.sector + 10:
            return False
        boom = sight_line(self.station, grip, block.top.z + chassis.boom_clearance)
        palm = Box(grip.x, grip.y, grip.yaw, hand.jaw_length, hand.opening, grip.z, math.inf)
        *jaws, pod = hand.outline(grip)
        for box in self.solids:
            if box.top < pod.bottom - 10:
                continue
            if boom.strikes(box):
                return False
            if math.dist((box.x, box.y), grip[:2]) > box.radius + hand.pod_far + 100 + self.margin:
                continue
            # The pod is meant to come down beside things as high as the block, and checks for them.
            higher = box.top > jaws[0].bottom - 10
            if pod.gap_in_plan(box) < (self.margin if higher else min(self.margin, 60.0)):
                return False
            if higher and min(part.gap_in_plan(box) for part in (palm, *jaws)) < self.margin:
                return False
        return True


def spread_out(spots: Sequence[Spot], near: Sequence[Block], count: int) -> list[Spot]:
    """Spots that are far from each other, and close to the blocks that are still to lay."""
    distances = {
        spot: min((math.dist(spot.top[:3], block.top[:3]) for block in near), default=0.0)
        for spot in spots
    }
    chosen: list[Spot] = []

    def worth(spot: Spot) -> float:
        apart = min((math.dist(spot.top[:2], each.top[:2]) for each in chosen), default=0.0)
        return min(apart, 2000.0) - 0.8 * distances[spot]

    while distances and len(chosen) < count:
        chosen.append(max(distances, key=worth))
        del distances[chosen[-1]]
    return chosen
