"""Taking blocks from a pallet that stands in the gantry's cell."""

from __future__ import annotations

import itertools
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Pallet, Stations
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.dropped import note_fixtures
from bondwork.skills.masonry.feeling import feel_ends, feel_side
from bondwork.skills.masonry.grip import Size
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.skill import skill

# The journal's note of the first block of the load. Until there is one, it is the job's first.
LOAD = "load"
# A block is within this of its slot, and its top within this of its height.
SLOT_MM, HEIGHT_MM = 36.0, 12.0
# Its width is not measured until the jaws close on it.
WIDTH_MM = 2.0
# The deck is read this far past a block's end.
DECK_AHEAD = 60.0


def _slots(job: Job, pallet: Pallet, journal: Journal) -> dict[str, Pose]:
    first = journal.recall(LOAD)
    return pallet.slots(itertools.dropwhile(lambda each: first not in (None, each.id), job))


@skill
def is_in_load(job: Job, pallet: Pallet, journal: Journal, *, block: Block) -> bool:
    """Whether the block should be on the pallet as it was last loaded."""
    return block.id in _slots(job, pallet, journal)


@skill
def note_load(journal: Journal, *, block: Block) -> None:
    """The operator has loaded the pallet, from this block on."""
    journal.note(LOAD, block.id)


@skill(gives="top")
def find_first_slot(pallet: Pallet, *, block: Block) -> Pose:
    """Give the top centre that a block has, roughly, when it is loaded first."""
    return pallet.slots([block])[block.id]


@skill(gives=("size", "top"), fails=("pallet_empty", "bad_block"))
async def find_on_pallet(
    tool: Tool,
    job: Job,
    pallet: Pallet,
    stations: Stations,
    *,
    block: Block,
    length: Annotated[float, "Millimetres that it may be too long or too short"] = 5.0,
    height: Annotated[float, "Millimetres that it may be too high or too low"] = 3.0,
) -> tuple[Size, Pose]:
    """Feel for a block's top, side and ends in its slot, and for the deck. Give its size and pose.

    After a failure the pallet counts as empty, so that it is loaded afresh.
    """
    deck, slots = pallet.deck, _slots(job, pallet, tool.journal)
    note_fixtures(tool.journal, (deck.pose.raised(block.height), deck.length, deck.width))
    try:
        if block.id not in slots:
            raise Failure("pallet_empty", f"{block} is not in this load")
        size, top = await _feel(tool, stations, block, slots[block.id])
        for name, allowed in (("length", length), ("height", height)):
            if abs(over := getattr(size, name) - getattr(block, name)) > allowed:
                raise Failure("bad_block", f"its {name} is {over:+.1f} mm from the job's")
            tool.journal.measure(block.id, f"{name} over nominal", over, "mm", -allowed, allowed)
    except Failure as failure:
        tool.journal.note(LOAD, "")
        if failure.reason == "block_not_found":
            raise Failure("bad_block", str(failure)) from None
        raise
    return size, top


async def _feel(tool: Tool, stations: Stations, block: Block, slot: Pose) -> tuple[Size, Pose]:
    hand, size = tool.hand, Size(block.length, block.width, block.height)
    hangs, stand_off = tool.reach + hand.look_height, hand.probe_stand_off + SLOT_MM
    pod = stand_off + (hand.pod_near + hand.pod_far) / 2
    under_pod = tool.wrist(slot, hand.approach_height, 0.0, pod)
    crossing = stations.crossing_height(tool.arm.pose, under_pod, hand.pod_far, hangs)
    await tool.travel(under_pod, over=max(block.over + hangs, crossing))
    if await tool.surface() > slot.z - block.height + HEIGHT_MM:
        raise Failure("bad_block", f"something stands to the left of {block}")
    await tool.move(tool.wrist(slot, hand.approach_height))
    if abs(await tool.surface() - slot.z) > HEIGHT_MM:
        raise Failure("pallet_empty", f"{block} is not in its slot")
    if tool.air_is_stale:
        await tool.measure_air(slot.z)
    await tool.move(tool.wrist(slot, hand.look_height, 0.0, stand_off))
    await tool.move(tool.wrist(slot, hand.check_height, 0.0, stand_off))
    await tool.still()
    # The ends are not known yet, so the side is read well inside them.
    inner = Size(max(size.length - 30.0, 1.0), size.width, size.height)
    offset, skew = await feel_side(tool, slot, inner, stand_off)
    if abs(offset) > SLOT_MM or abs(skew) > 5.0:
        raise Failure("bad_block", f"{block} stands askew, or out of its row")
    top = slot.shifted(0.0, offset).turned(yaw=skew)
    ahead, length = await feel_ends(tool, top, size, SLOT_MM)
    top = top.shifted(ahead)
    await tool.move(tool.wrist(top, hand.check_height, length / 2 + DECK_AHEAD))
    deck = await tool.surface(6)
    await tool.move(tool.wrist(top, hand.check_height))
    top = top._replace(z=await tool.surface(6))
    return Size(length, block.width, top.z - deck, WIDTH_MM), top
