"""Feeling for the neighbours of a place that may not be where the robot would have put them."""

from __future__ import annotations

import math
from typing import NamedTuple

from bondwork.devices.masonry.block import Block
from bondwork.devices.pose import wrap
from bondwork.skills.masonry.grip import BEAM_RADIUS
from bondwork.skills.mobile.job import SiteJob, laid_ids, solids_on_site
from bondwork.skills.mobile.measuring_points import TOUCHING_MM, Scope, look_height
from bondwork.skills.mobile.stations import Stand
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill

# A neighbour's edge is felt for within this distance of its place.
SEARCH_MM = 9.0
# What is left of the hand's own error turns with it, unless it turns by less than this.
SAME_WAY_DEG = 30.0


class Ends(NamedTuple):
    """How much nearer than drawn the neighbour at each end of a place stands, where it was felt."""

    front: float | None = None
    back: float | None = None


@skill(gives="ends")
async def feel_neighbours(
    tool: MobileTool, job: SiteJob, *, block: Block, aimed: Block, stand: Stand
) -> Ends:
    """Find each neighbour that was laid by hand, from another station or another way round.

    One that the hand cannot get over, or that shows no clean edge, is left out.
    """
    works, journal = job.works, tool.journal

    def shares_errors(other: Block) -> bool:
        here = not works.is_by_hand(other) and works.visit_of[other.id] == stand.visit
        return here and abs(wrap(other.yaw - block.yaw)) < SAME_WAY_DEG

    beside = (other for other in works.touching(block) if other.top.z > block.box.bottom)
    strangers = [other for other in beside if not shares_errors(other)]
    if not strangers:
        return Ends()
    strangers = [other for other in works.masonry(laid_ids(journal)) if other in strangers]
    solids = solids_on_site(journal, job)
    scope = Scope(stand.fix.estimate.pose, solids, tool.hand, tool.chassis, 15.0, (0.0, 0.0))

    async def feel(way: int) -> float | None:
        def gap(other: Block, along: float) -> float:
            return other.box.distance_in_plan(*block.top.shifted(way * along)[:2])

        end = block.length / 2
        meeting = (each for each in strangers if gap(each, end) < TOUCHING_MM)
        if (other := max(meeting, key=lambda each: each.top.z, default=None)) is None:
            return None
        along = end + gap(other, end) - BEAM_RADIUS
        up = other.top.z - block.top.z
        look = block.top.shifted(way * along, 0.0, up + look_height(tool.hand))
        drawn = tool.wrist(aimed.top, up + look_height(tool.hand), way * along)
        square = math.isclose(gap(other, along), BEAM_RADIUS, abs_tol=0.2)
        if not (square and scope.clears(look) and drawn.z < tool.arm.highest):
            return None
        drawn = drawn.shifted(-tool.calibration.down_along)
        inside, outside = (drawn.shifted(way * by) for by in (SEARCH_MM, -SEARCH_MM))
        edge = await tool.feel_edge_below(aimed.top.z + up, inside, outside)
        return None if edge is None else -way * drawn.local(*edge[:3])[0]

    return Ends(await feel(1), await feel(-1))
