"""Feeling for the neighbours of a place that may not be where the robot would have put them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bondwork.devices.masonry.block import Block
from bondwork.devices.pose import Point, wrap
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS
from bondwork.skills.mobile.job import SiteJob, is_standing, solids_on_site
from bondwork.skills.mobile.margins import Fitting
from bondwork.skills.mobile.measuring_points import TOUCHING_MM, Scope, look_height
from bondwork.skills.mobile.stations import Stand
from bondwork.skills.mobile.tool import TOP_MM, MobileTool
from bondwork.skills.skill import skill

# A neighbour's edge is felt for within this distance of its place.
SEARCH_MM = 9.0
# What is left of the hand's own error turns with it, unless it turns by less than this.
SAME_WAY_DEG = 30.0
# How far the work may be from where the fix has it.
MARGIN_MM = 15.0
# Two stations' lines differ by much the same within this distance.
NEARBY_MM = 800.0


class Neighbours(NamedTuple):
    """How much nearer than drawn the neighbour at each end of a place stands, where it was felt.

    `lines` is how far to the left the centre lines are of those that other stations laid.
    """

    front: float | None = None
    back: float | None = None
    lines: tuple[float, ...] = ()


@dataclass(frozen=True)
class Surroundings:
    """Measuring round a block's place. Poses are on the site, and `aimed` has the arm's."""

    tool: MobileTool
    scope: Scope
    block: Block
    aimed: Block

    async def feel_end(self, others: list[Block], way: int) -> float | None:
        block = self.block

        def gap(other: Block, along: float) -> float:
            return other.box.distance_in_plan(*block.top.shifted(way * along)[:2])

        end = block.length / 2
        meeting = (each for each in others if gap(each, end) < TOUCHING_MM)
        if (other := max(meeting, key=lambda each: each.top.z, default=None)) is None:
            return None
        along = end + gap(other, end) - BEAM_RADIUS
        if not math.isclose(gap(other, along), BEAM_RADIUS, abs_tol=0.2):
            return None
        return await self._feel((way * along, 0.0, other.top.z - block.top.z), (-way, 0))

    async def feel_line(self, other: Block, width: float, *, away: bool) -> float | None:
        """From a free face of one that is parallel to the place, and whose true width is known.

        One that is `away` does not touch the place, so there may be higher work between them.
        """
        along, across, up = self.block.top.local(*other.top[:3])
        reach = other.length / 2 - BEAM_RADIUS
        alongs = sorted((along - reach, along, along + reach), key=abs)
        for along, side in itertools.product(alongs, (1, -1)):
            spot = along, across + side * (width / 2 + BEAM_RADIUS), up
            x, y, z, *_ = look = self.block.top.shifted(*spot)
            # The beam must not hear another leaf, a wall that joins, or another block of this one.
            free = len(self.scope.near(x, y, BEAM_RADIUS + SEARCH_MM, z - 2 * TOP_MM)) == 1
            usable = free and (not away or self.scope.reaches(look, other))
            if usable and (out := await self._feel(spot, (0, side), away=away)) is not None:
                return side * out
        return None

    async def _feel(
        self, spot: Point, outward: tuple[int, int], *, away: bool = False
    ) -> float | None:
        """How far out an edge is. As drawn, the down ranger would last hear it from over `spot`."""
        tool, found, height = self.tool, self.tool.calibration, look_height(self.tool.hand)
        top = self.aimed.top.shifted(*spot)
        drawn = tool.wrist(top, height, -found.down_along, -found.down_across)
        look = self.block.top.shifted(*spot).raised(height)
        if not (self.scope.clears(look, self.block.width) and drawn.z < tool.arm.highest):
            return None
        along, across = outward
        inside, outside = (drawn.shifted(by * along, by * across) for by in (-SEARCH_MM, SEARCH_MM))
        if away:
            await tool.travel(drawn, over=tool.arm.swings_at)
        edge = await tool.feel_edge_below(top.z, inside, outside)
        if away:
            await tool.hasty.move(tool.arm.forward(tool.arm.goal)._replace(z=tool.arm.swings_at))
        if edge is None:
            return None
        ahead, left, _ = drawn.local(*edge[:3])
        return ahead * along + left * across


@skill(gives="neighbours")
async def feel_neighbours(
    tool: MobileTool, job: SiteJob, *, block: Block, aimed: Block, stand: Stand
) -> Neighbours:
    """Find each neighbour that was laid by hand, from another station or another way round.

    One that the hand cannot get over, or that shows no clean edge or face, is left out. Its line is
    then taken from a block nearby that its station laid, such as one of a cavity wall's other leaf.
    """
    works, journal = job.works, tool.journal

    def turn(other: Block, period: float) -> float:
        return abs(wrap(other.yaw - block.yaw, period))

    standing = [each for each in works.touching(block) if is_standing(journal, job, each)]
    elsewhere = [each for each in standing if works.is_from_elsewhere(each, block)]
    beside = [
        each
        for each in standing
        if each.top.z > block.box.bottom
        and (works.is_by_hand(each) or each in elsewhere or turn(each, 360) >= SAME_WAY_DEG)
    ]
    if not beside and not elsewhere:
        return Neighbours()
    solids, station = solids_on_site(journal, job), stand.fix.estimate.pose
    scope = Scope(station, solids, tool.hand, tool.chassis, MARGIN_MM, (0.0, 0.0))
    around = Surroundings(tool, scope, block, aimed)
    front, back = [await around.feel_end(beside, way) for way in (1, -1)]
    # Blocks that one station laid the same way round share their line.
    groups: dict[tuple[int, bool], list[Block]] = {}
    for other in sorted(elsewhere, key=lambda each: -each.top.z):
        if turn(other, 180) < 1:
            groups.setdefault((works.visit_of[other.id], turn(other, 360) < 90), []).append(other)
    lines = []
    for touching in groups.values():
        for other in itertools.chain(touching, _laid_with(touching[0], job, journal)):
            laid, away = Fitting.recall(journal, other), other not in elsewhere
            if laid and (line := await around.feel_line(other, laid.width, away=away)) is not None:
                lines.append(line)
                break
    return Neighbours(front, back, tuple(lines))


def _laid_with(block: Block, job: SiteJob, journal: Journal) -> Iterator[Block]:
    """The parallel blocks nearby that stand, from the same station. The most alike come first."""

    def unlike(other: Block) -> tuple[bool, float]:
        return abs(wrap(other.yaw - block.yaw)) > 90, other.top.distance(block.top)

    works = job.works
    mates = (works.by_id[name] for name in works.visits[works.visit_of[block.id]].lays)
    for other in sorted(mates, key=unlike):
        near = 0 < other.top.distance(block.top) < NEARBY_MM
        if near and abs(wrap(other.yaw - block.yaw, 180)) < 1 and is_standing(journal, job, other):
            yield other
