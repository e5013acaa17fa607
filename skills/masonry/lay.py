"""Laying a block, and what comes before and after: its place, and a block that cannot be used."""

from __future__ import annotations

import contextlib
import math
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.device import DeviceError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.gripper import Gripper
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.masonry.layout import Mortar, Stations
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.grip import (
    BED,
    HELD_HEIGHT,
    Grip,
    check_holding,
    lift_for,
)
from bondwork.skills.masonry.level import Trim, aim_plane, sunk
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.motion.moves import move_to, travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.search.probing import within_reach
from bondwork.skills.skill import Watch, skill
from bondwork.skills.together import together

# A carried block's bed passes this far over the work, and stops this far over its own place.
CLEARANCE, HOVER = 50.0, 32.0
# One that is still rolling level dips a corner, which passes this far over the work.
ROLLED_CLEARANCE = 6.0
BEDDING_SPEED = 120.0
# The hand may look from this much under its usual height, and still clears the work.
DIP_MM = 5.0
# A discarded block is let go with its bed this far over the waste station.
DISCARD_MM = 35.0


@skill
def is_lintel(*, block: Block) -> bool:
    """Whether the item is a lintel, which the operator sets."""
    return block.kind == "lintel"


@skill
def is_block(*, block: Block | None = None) -> bool:
    """Whether there is an item, and the robot is to lay it."""
    return block is not None and block.kind == "block"


@skill
def is_laid(journal: Journal, *, block: Block) -> bool:
    """Whether the journal has the block as laid."""
    return bool(journal.outcome(block.id, "lay"))


@skill
def is_holding(gripper: Watch[Gripper]) -> bool:
    """Whether there is a block in the gripper."""
    return gripper.state == "holding"


@skill
def has_dropped(gripper: Watch[Gripper]) -> bool:
    """Whether a block has fallen from the gripper since it last opened."""
    return gripper.dropped


@skill
async def open_gripper(gripper: Gripper) -> None:
    """Open the jaws. It is refused while they hold a block, which would fall."""
    await gripper.refresh()
    if gripper.state == "holding":
        raise DeviceError("refused", f"{gripper.name} holds a block")
    await gripper.open()


@skill(fails=("place_occupied", "place_unclear"))
async def check_place(
    tool: Tool, job: Job, stations: Stations, mortar: Mortar, *, block: Block
) -> None:
    """Look at a block's place, which must be empty unless the journal has its laying in doubt.

    In that case the look settles it. Over work that was laid by hand it also measures the bed.
    """
    hand, journal = tool.hand, tool.journal
    bed = block.top.z - block.height - (block.joint_bed or mortar.joint)
    height = max(block.top.z, block.over) + hand.look_height
    # Warm air, or a ranger that sits high, may put the bed just out of its reach.
    height -= min(max(height - bed - tool.furthest_below, 0.0), DIP_MM)
    # Turned as it will be to lay the block, the hand keeps out of the places on either side.
    wrist = block.top._replace(z=height + tool.reach)
    await go_to_look(tool, stations, wrist)

    async def surface() -> float:
        here, seen = tool.arm.forward(tool.arm.goal), await tool.surface()
        # The block's middle may bridge a gap, as where two walls meet at a sharp angle.
        for along in side_looks(block) if seen == -math.inf else ():
            await tool.move(here.shifted(along))
            seen = max(seen, await tool.surface())
            await tool.move(here)
        if seen == -math.inf:
            raise Failure("place_unclear", f"the place of {block} gives no echo")
        return seen

    seen, in_doubt = await surface(), journal.in_doubt(block.id, "lay")
    if in_doubt:
        # A stuck ranger could give either answer, but not the same one from two heights.
        await tool.move(wrist.raised(10.0 if seen > bed + 20 else -DIP_MM))
        if abs(await surface() - seen) > 3.0:
            raise Failure("place_unclear", "the down ranger does not follow the arm")
    laid = in_doubt and abs(seen - block.top.z) < 8.0
    if not laid and seen - bed > 12.0:
        raise Failure(
            "place_occupied", f"something {seen - bed:.0f} mm high is in the place of {block}"
        )
    if in_doubt:
        journal.conclude(block.id, "lay", laid)
    if not laid and _is_over_hand_work(block, job):
        highs = []
        for along in side_looks(block):
            await tool.move(wrist.shifted(along))
            highs.append(await tool.surface(6) - bed)
        # An end may overhang an opening.
        journal.conclude(block.id, BED, fmean([up for up in highs if abs(up) < 8.0] or [0.0]))


def side_looks(block: Block) -> tuple[float, float]:
    """How far along a place from its middle the hand also looks down."""
    return -0.3 * block.length, 0.3 * block.length


async def go_to_look(tool: Tool, stations: Stations, wrist: Pose) -> None:
    """Take the empty hand to a place over the work, for a look straight down."""
    hand = tool.hand
    low, high = sorted((wrist, tool.arm.pose), key=lambda pose: pose.z)
    crossing = stations.crossing_height(low, high, hand.pod_far, hand.look_height + tool.reach)
    clear = stations.clutter and stations.clutter.box.distance_in_plan(*high[:2]) > hand.pod_far
    await tool.hasty.travel(wrist, over=wrist.z if clear else max(wrist.z, crossing))


def _is_over_hand_work(block: Block, job: Job) -> bool:
    """Whether it rests on an item of the operator's, or on the course that rests on that."""
    box = block.box
    # A block that a mobile robot has turned into its arm's frame is left to that robot.
    return any(each is block for each in job) and any(
        each.by_hand
        and 0 < box.bottom - each.box.top < 1.5 * block.height + 20
        and box.gap_in_plan(each.box) < (box.bottom - each.box.top > 25) * block.length
        for each in job
    )


@skill(fails=("block_dropped", "block_slipped"))
async def lay_block(
    tool: Tool,
    stations: Stations,
    mortar: Mortar,
    level: LaserLevel | None = None,
    *,
    block: Block,
    grip: Grip,
    trim: Trim = Trim(),  # noqa: B008
    by_level: Annotated[bool, "Whether the laser level is asked if the arm has sunk"] = False,
) -> None:
    """Come down beside the neighbour, move down and over to close the perpend, and let go.

    It lets go only once the wrist is seen to be still.
    """
    journal = tool.journal
    lift = lift_for(block, grip.size, journal.outcome(block.id, BED))
    wrist = tool.carrying(grip, block.top.raised(mortar.settles - trim.arm + lift))
    beside = wrist._replace(x=wrist.x + block.approach[0], y=wrist.y + block.approach[1])
    hangs = CLEARANCE + grip.size.height + tool.reach
    # The block may still be rolled as it leaves the nozzle, and then it sticks out furthest.
    swing = math.hypot(hangs, grip.size.length / 2)
    over = max(block.over + hangs, stations.crossing_height(beside, tool.arm.pose, swing, hangs))
    rolled = block.over + math.hypot(hangs - CLEARANCE, grip.size.length / 2) + ROLLED_CLEARANCE
    if rolled > over and any(within_reach(tool.arm, [beside._replace(z=rolled)])):
        over = rolled
    elif rolled > over:
        here = tool.arm.pose
        await tool.travel(here._replace(z=max(here.z, over), roll=beside.roll), over=over)
    await tool.watch_sway()
    hover, level = beside.raised(HOVER), level if by_level else None
    plane, _ = await together(aim_plane(tool, level, hover), tool.travel(hover, over=over))
    await tool.check_grip(grip)
    if level and plane is not None:
        wrist = wrist.raised(max(await sunk(tool, level, plane) + trim.arm, 0.0))
    still, _ = await together(tool.was_still(), tool.move(wrist, BEDDING_SPEED))
    if not still:
        await tool.still()
    await tool.check_grip(grip)
    journal.intend(block.id, "lay")
    await tool.gripper.open()
    journal.conclude(block.id, "lay")
    await tool.move(wrist.raised(tool.hand.look_height))


@skill
async def rise(
    arm: Arm, ringing: Ringing, *, below_top: Annotated[float, "Millimetres"] = 300.0
) -> None:
    """Go straight up until the wrist is `below_top` under the top of its travel."""
    top = arm.forward(tuple(axis.home for axis in arm.axes)).z - below_top
    await move_to(arm, ringing, to=arm.pose._replace(z=max(arm.pose.z, top)))


@skill(fails=("block_dropped",))
async def discard_block(
    tool: Tool,
    stations: Stations,
    *,
    height: Annotated[float | None, "Millimetres. By default its bed is just clear"] = None,
) -> None:
    """Let the held block go at the waste station, with its top at `height` above that."""
    arm, gripper, ringing, hand = tool.arm, tool.gripper, tool.ringing, tool.hand
    if height is None:
        height = tool.journal.recall(HELD_HEIGHT, hand.tallest - 10) + DISCARD_MM
        # A block that has slid down the jaws hangs lower. A broken ranger must not keep it held.
        with contextlib.suppress(DeviceError):
            height += min(max(await tool.below(), 0.0), DISCARD_MM)
    wrist = stations.waste.pose.raised(height + hand.reach)
    high = arm.pose.z
    await travel(arm, ringing, to=wrist, over=high)
    await gripper.refresh()
    check_holding(gripper)
    await gripper.open()
    await move_to(arm, ringing, to=wrist._replace(z=high))
