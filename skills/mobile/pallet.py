"""Finding a block on a pallet that is not quite where it should be."""

from __future__ import annotations

import itertools
import math
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.layout import Pallets
from bondwork.devices.mobile.site_plan import on_pallet
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.feeling import probe_span
from bondwork.skills.masonry.grip import BEAM_RADIUS, Size
from bondwork.skills.masonry.pick import note_disagreement, open_for
from bondwork.skills.mobile.job import BROUGHT, SiteJob, brought_pallet
from bondwork.skills.mobile.rangers import feel_end
from bondwork.skills.mobile.stations import Stand
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.search.patterns import spiral
from bondwork.skills.search.probing import search, within_reach
from bondwork.skills.skill import skill

# A top may be this far from its slot's height, and anything this far under it is another layer.
HEIGHT_MM, LOWER_MM = 14.0, 60.0
# The pod first comes down this much further from the block than it will be at the pick.
STAND_OFF = 130.0
# One face is within this much of another reading of it, and two rangers within this of each other.
FACE_MM, AGREE_MM = 25.0, 6.0
STEP_MM = 48.0
# The gauges find a top within this of where the down ranger did, from afar and on a tilted pallet.
TOUCH_MM = 2.5


async def look_for(tool: MobileTool, slot: Pose, reach: float) -> Pose | None:
    """A place on the top of a block near a slot."""

    async def top() -> float | None:
        height = await tool.look_down()
        if height < slot.z - LOWER_MM:
            return None
        if abs(height - slot.z) > HEIGHT_MM:
            raise Failure("pallet_disordered", f"a top is {height - slot.z:+.0f} mm off its slot")
        return height

    above, hasty = tool.wrist(slot, tool.hand.approach_height), tool.hasty
    await hasty.travel(above, over=above.z)
    places = within_reach(tool.arm, spiral(above, reach, reach))
    if (found := await search(tool.arm, hasty.ringing, top, places)) is None:
        return None
    return tool.jaws(found[0])._replace(z=found[1])


async def feel_round(tool: MobileTool, seen: Pose, size: Size) -> Pose:
    """A block's top centre, from its left face and its front end, which are both free."""
    hand, hasty, side = tool.hand, tool.hasty, tool.side_ranger
    under_pod = STAND_OFF + (hand.pod_near + hand.pod_far) / 2
    await hasty.move(tool.wrist(seen, hand.approach_height, 0.0, under_pod))
    if await tool.look_down() > seen.z - LOWER_MM:
        raise Failure("pallet_disordered", "something stands where the pod would come down")
    await hasty.move(tool.wrist(seen, hand.approach_height, 0.0, STAND_OFF))
    inside = tool.wrist(seen, hand.check_height, 0.0, STAND_OFF)
    await hasty.move(inside)
    # The hand may sway by several millimetres after those hasty moves.
    first, most = await tool.look_beside(side, 3, FACE_MM), size.width / 2 + 2 * BEAM_RADIUS
    if first is None or abs(first + STAND_OFF - size.width / 2) > most:
        raise Failure("pallet_disordered", "the block's side gives no echo")

    async def same_face() -> float | None:
        across = await tool.look_beside(side, 1, math.inf)
        return 1.0 if across is not None and abs(across - first) < FACE_MM else None

    # The first step ends short of where the end should be.
    outside = inside.shifted(size.length / 2 + BEAM_RADIUS - STEP_MM / 2)
    for _ in range(math.ceil(size.length / 2 / STEP_MM) + 3):
        if not await search(tool.arm, hasty.ringing, same_face, [outside]):
            break
        inside, outside = outside, outside.shifted(STEP_MM)
    else:
        raise Failure("pallet_disordered", "the block has no free end")
    if (edge := await feel_end(tool.arm, tool.ringing, same_face, inside, outside)) is None:
        raise Failure("pallet_disordered", "the block's end is not clean")
    span, faces = probe_span(hand, size), []
    for along in (span / 2, -span / 2):
        place = edge.shifted(along - size.length / 2 - BEAM_RADIUS)
        await tool.move(place)
        if (across := await tool.look_beside(side, 5, 2.0)) is None or abs(
            across - first
        ) > FACE_MM:
            raise Failure("pallet_disordered", "the block's side is not straight")
        faces.append(tool.jaws(place).shifted(0.0, across))
    front, back = faces
    yaw = math.degrees(math.atan2(front.y - back.y, front.x - back.x))
    left_face = Pose(back.x, back.y, seen.z, yaw)
    ranger = tool.jaws(edge).shifted(tool.calibration.side_along, hand.side_ranger_across)
    end = left_face.local(*ranger[:3])[0] - BEAM_RADIUS
    return left_face.shifted(end - size.length / 2, -size.width / 2)


@skill
def needs_loading(journal: Journal, job: SiteJob, *, block: Block) -> bool:
    """Whether a block is in a load that has not been brought yet."""
    slot = job.works.slots[block.id]
    absent = slot.pallet in job.works.ground.brought and slot.pallet != brought_pallet(journal, job)
    return absent or bool(slot.load > journal.recall(f"load on {slot.pallet}", 0))


@skill
def note_loaded(journal: Journal, job: SiteJob, *, block: Block) -> None:
    """The operator has brought a block's load."""
    slot = job.works.slots[block.id]
    journal.note(f"load on {slot.pallet}", slot.load)
    if slot.pallet in job.works.ground.brought:
        journal.note(BROUGHT, slot.pallet)


@skill(gives=("size", "top"), fails=("pallet_empty", "block_missing", "pallet_disordered"))
async def find_block(
    tool: MobileTool,
    job: SiteJob,
    pallets: Pallets,
    *,
    block: Block,
    stand: Stand,
    search_mm: Annotated[float, "How far from its slot a block is looked for"] = 90.0,
) -> tuple[Size, Pose]:
    """Search a block's slot and, if that is empty, the next of its load that hold the same size.

    Gives the nominal size, and the top centre in the arm's coordinates.
    """
    size = Size(block.length, block.width, block.height, pallets.size_within)
    load = job.works.load_from(block)
    alike = list(
        itertools.takewhile(
            lambda slot: (slot.block.length, slot.block.width) == (block.length, block.width), load
        )
    )
    pallet = job.works.ground.pallets[load[0].pallet]
    for slot in alike:
        expected = stand.fix.placement.to_arm(on_pallet(pallet, slot.top))._replace(roll=0.0)
        if (seen := await look_for(tool, expected, search_mm)) is not None:
            return size, await feel_round(tool, seen, size)
    if alike == load:
        raise Failure("pallet_empty", f"pallet {load[0].pallet} has nothing left for {block}")
    raise Failure("block_missing", f"{block} is missing from pallet {load[0].pallet}")


@skill(gives="top", fails=("sensors_disagree",))
async def touch_block(tool: MobileTool, *, size: Size, top: Pose) -> Pose:
    """Check what the rangers found, by a second one and by coming down until the gauges touch."""
    hand = tool.hand
    await open_for(tool, size.width)
    await tool.move(tool.wrist(top, hand.check_height))
    face = await tool.look_beside(tool.front_ranger, 5, 5.0)
    if abs(off := math.inf if face is None else face - size.width / 2) > AGREE_MM:
        note_disagreement(tool.journal)
        raise Failure("sensors_disagree", f"two rangers differ on the block's face by {off:.1f} mm")
    step = hand.gauge_bands.safe - hand.gauge_nominal
    for height in (3 * step, 2 * step, step, 0.0):
        await tool.move(tool.wrist(top, height))
        if min(pressed := await tool.pressed()) < hand.gauge_bands.safe - 1:
            break
    high = height + hand.gauge_nominal - sum(pressed) / 2
    await tool.move(tool.wrist(top, hand.check_height))
    if abs(high) > TOUCH_MM:
        note_disagreement(tool.journal)
        raise Failure("sensors_disagree", f"the gauges and the down ranger differ by {high:.1f} mm")
    return top.raised(high)
