"""Making sure that a dropped block is gone, wherever the platform stands."""

from __future__ import annotations

import math

from bondwork.devices.mobile.site_plan import on_pallet, pallet_box
from bondwork.devices.solid import Box
from bondwork.skills.masonry.dropped import FALLEN, PUSHED_MM, look_down_on
from bondwork.skills.mobile.job import SiteJob, Whereabouts, brought_pallet, may_stand
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill


@skill(fails=("block_still_there",))
async def look_round_for_dropped(tool: MobileTool, job: SiteJob) -> None:
    """As `LookForDropped`, by the platform's rough place. It cannot look on the platform itself."""
    works, journal = job.works, tool.journal
    here, laid = Whereabouts.recall(journal, job), may_stand(journal)

    def in_arm(box: Box, doubt: float) -> Box:
        x, y, _ = here.pose.local(box.x, box.y)
        yaw = math.degrees(math.atan2(box.sin, box.cos)) - here.pose.yaw
        return Box(
            x, y, yaw, 2 * (box.half_length + doubt), 2 * (box.half_width + doubt), 0, box.top
        )

    there = works.ground.pallets.keys() - works.ground.brought | {brought_pallet(journal, job)}
    loose = []
    for name, pallet in works.ground.pallets.items():
        if name in there:
            loose.append(pallet_box(pallet, works.pallets, works.pallets.deck_height))
            for slot in works.loads.get((name, journal.recall(f"load on {name}", 0)), ()):
                if slot.block.id not in laid and slot.block.id != journal.current:
                    x, y, z, yaw, _ = on_pallet(pallet, slot.top)
                    loose.append(Box(x, y, yaw, slot.block.length, slot.block.width, 0.0, z))
    fixed = [*works.ground.obstacles.values(), *(each.box for each in works.masonry(laid))]
    solids = [in_arm(box, here.spread) for box in fixed] + [in_arm(box, PUSHED_MM) for box in loose]
    clear = tool.chassis.radius + tool.hand.pod_far
    places = [place for place in journal.recall(FALLEN) or () if math.hypot(*place) > clear]
    await look_down_on(tool, places, solids)
