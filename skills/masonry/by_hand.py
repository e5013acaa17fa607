"""Items that the operator sets: lintels, and pieces that the hand cannot lay."""

from __future__ import annotations

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Stations
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.grip import CONFIRMED
from bondwork.skills.masonry.lay import go_to_look
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.search.probing import within_reach
from bondwork.skills.skill import skill

# Work by hand is within this of its height.
SET_MM = 10.0


@skill
def is_by_hand(*, block: Block) -> bool:
    """Whether the operator sets the item."""
    return block.by_hand


@skill
def is_confirmed(journal: Journal, *, block: Block) -> bool:
    """Whether the operator has said that the item is set, at the call for an earlier one."""
    return bool(journal.outcome(block.id, CONFIRMED))


@skill(gives="items")
def list_batch(job: Job, *, block: Block) -> str:
    """Name this item, and those after it that the operator sets at the same call."""
    return ", ".join(map(str, _batch(job, block)))


@skill(fails=("not_set",))
async def check_set(tool: Tool, job: Job, stations: Stations, *, block: Block) -> None:
    """Look at an item that the operator has confirmed, with the rest of its batch."""
    batch, journal = _batch(job, block), tool.journal
    for each in () if journal.outcome(block.id, CONFIRMED) else batch:
        journal.conclude(each.id, CONFIRMED)
    height = max(block.over, *(each.top.z for each in batch)) + tool.hand.look_height
    # The gantry need not reach what it does not lay, and a later item may hide this one.
    for wrist in within_reach(tool.arm, [block.top._replace(z=height + tool.reach)]):
        if height - block.top.z + SET_MM < tool.furthest_below:
            await go_to_look(tool, stations, wrist)
            if await tool.surface() < block.top.z - SET_MM:
                journal.conclude(block.id, CONFIRMED, False)
                raise Failure("not_set", f"{block} is not in its place")


def _batch(job: Job, block: Block) -> list[Block]:
    names = block.batch[block.batch.index(block.id) :] if block.batch else (block.id,)
    return [each for each in job if each.id in names] or [block]
