"""Looking at what the operator has set, as far as the hand reaches from a station."""

from __future__ import annotations

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.skyline import Skyline
from bondwork.skills.masonry.by_hand import SET_MM
from bondwork.skills.masonry.grip import CONFIRMED
from bondwork.skills.mobile.job import SiteJob, solids_on_site
from bondwork.skills.mobile.measuring_points import Scope
from bondwork.skills.mobile.stations import Stand, set_headroom
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill


@skill(fails=("not_set",))
async def look_at_set(tool: MobileTool, job: SiteJob, *, block: Block, stand: Stand) -> None:
    """Count an item's batch as set, and look at the item if the hand can be taken over it."""
    journal, hand, placement = tool.journal, tool.hand, stand.fix.placement
    for name in () if journal.outcome(block.id, CONFIRMED) else block.batch or (block.id,):
        journal.conclude(name, CONFIRMED)
    solids = solids_on_site(journal, job)
    scope = Scope(placement.plan, solids, hand, tool.chassis, 30.0, (0.0, 0.0))
    look = block.top.raised(hand.survey_height - 2 * SET_MM)
    covered = Skyline.of(solids).cuts(look[:2], look[:2], block.top.z + 1)[0]
    if covered or not (scope.reaches(look, block) and scope.clears(look)):
        return
    set_headroom(tool.arm, job, journal, hand, placement.plan)
    top = placement.to_arm(block.top)._replace(roll=0.0)
    wrist = tool.wrist(top, look.z - block.top.z)
    if wrist.z < tool.arm.settings.highest - 3 * SET_MM:
        await tool.hasty.travel(wrist, over=wrist.z)
        # A higher echo says nothing: beside a small piece the beam also meets its neighbour.
        if await tool.look_down() < top.z - 2 * SET_MM:
            journal.conclude(block.id, CONFIRMED, False)
            raise Failure("not_set", f"{block} is not in its place")
