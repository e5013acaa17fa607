"""Picking a block: look, square up, come down on the gauges, and close."""

from __future__ import annotations

import math
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.gripper import Gripper
from bondwork.devices.masonry.layout import Hand, Stations
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.feeling import feel_side, probe_span
from bondwork.skills.masonry.grip import (
    HELD_HEIGHT,
    Grip,
    Size,
    gauge_tilt,
)
from bondwork.skills.masonry.measure import Staged
from bondwork.skills.masonry.tool import CHECKED, Tool
from bondwork.skills.motion.moves import move_to
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill
from bondwork.skills.together import together

MAX_SKEW_DEG = 9.0
# Two sound gauges that touch nothing read the same to this much.
ZERO_MM = 0.6
AGREE_MM = 1.2
# A sound block's side is this straight, so a short one cannot be squared up to more finely.
STRAIGHT_MM = 0.8
# The journal's note of how many picks in a row the sensors have disagreed at.
DISAGREEMENTS = "disagreements"


@skill(gives=("size", "top"))
def find_staged(*, staged: Staged, conveyor: Pose) -> tuple[Size, Pose]:
    """Give a staged block's size, and its top centre in the arm's coordinates."""
    return staged.size, staged.seen_from(conveyor)


@skill(fails=("block_not_found", "foreign_object", "gripper_not_empty"))
async def approach_block(
    tool: Tool, stations: Stations, *, block: Block, size: Size, top: Pose
) -> None:
    """Go over the block, and come down to the check height only if its top is all that is seen."""
    hand, gripper = tool.hand, tool.gripper
    await gripper.refresh()
    if gripper.state == "holding":
        raise Failure("gripper_not_empty", "the gripper already holds a block")
    await open_for(tool, block.width)
    wrist = tool.wrist(top, 0.0, probe_span(hand, size) / 2, hand.probe_stand_off)
    look, hangs = wrist.raised(hand.approach_height), tool.reach + hand.look_height
    crossing = stations.crossing_height(tool.arm.pose, look, hand.pod_far, hangs)
    await tool.watch_sway()
    await tool.travel(look, over=max(block.over + hangs, crossing))
    high = hand.approach_height - await tool.below()
    if tool.air_is_stale and abs(high) < 12:
        await tool.measure_air(top.z)
        high = hand.look_height - await tool.below()
    if high < -4:
        raise Failure("block_not_found", "nothing is seen where the block should be")
    if high > 4:
        raise Failure("foreign_object", f"something stands {high:.0f} mm above the block")
    await tool.move(wrist.raised(hand.check_height))
    if not await tool.was_still():
        await tool.still()


async def open_for(tool: Tool, width: float) -> None:
    hand, gripper = tool.hand, tool.gripper
    to = hand.opening_for(width) if hand.jaw_clearance else None
    other = to and (to != gripper.opens_to or abs(gripper.values["opening"] - to) > 1.0)
    if gripper.state != "open" or other:
        await gripper.open(to)


@skill(gives="top", fails=("block_not_found", "block_askew"))
async def align_gripper(
    tool: Tool,
    *,
    size: Size,
    top: Pose,
    within: Annotated[float, "Degrees that count as square"] = 0.5,
    off_by: Annotated[float, "Millimetres"] = 3.0,
) -> Pose:
    """Turn the gripper until it is square to the block's face, and centre the jaws on it.

    A block more than `off_by` from where it was expected is not trusted to be the block.
    """
    expected = top
    within = max(within, math.degrees(STRAIGHT_MM / probe_span(tool.hand, size)))
    for _ in range(4):
        offset, skew = await feel_side(tool, top, size, tool.hand.probe_stand_off)
        if abs(skew) > MAX_SKEW_DEG:
            raise Failure("block_askew", f"the block lies {skew:.1f}° off the gripper")
        top = top.shifted(0.0, offset).turned(yaw=skew)
        if (moved := top.distance(expected)) > off_by:
            raise Failure("block_not_found", f"the block is {moved:.1f} mm from its measured place")
        if abs(skew) <= within:
            return top
    raise Failure("block_askew", "the gripper would not come square in four turns")


@skill(
    gives="grip",
    fails=("unexpected_contact", "sensors_disagree", "block_not_found", "uneven_grip"),
)
async def grip_block(
    tool: Tool, *, size: Size, top: Pose, agree: Annotated[float, "Millimetres"] = AGREE_MM
) -> Grip:
    """Come down on the block and close.

    It is picked only if the gauges, the rangers and the jaws differ by no more than `agree`.
    """
    journal = tool.journal
    journal.note(HELD_HEIGHT, round(size.height))
    try:
        grip = await _grip(tool, size, top, agree)
    except Failure as failure:
        if failure.reason in ("sensors_disagree", "unexpected_contact"):
            note_disagreement(journal)
        raise
    journal.note(DISAGREEMENTS, None)
    return grip


def note_disagreement(journal: Journal) -> None:
    """Count a pick at which the sensors differed, which casts doubt on the calibration."""
    journal.note(DISAGREEMENTS, (journal.recall(DISAGREEMENTS) or 0) + 1)
    journal.note(CHECKED, None)


async def _grip(tool: Tool, size: Size, top: Pose, agree: float) -> Grip:
    hand, wrist = tool.hand, tool.wrist(top)
    too_deep, safe, touching = hand.gauge_bands
    height = tool.arm.pose.z - wrist.z
    await tool.move(wrist.raised(height))
    (front, back), seen = await together(tool.pressed(), tool.below(4))
    if min(front, back) < touching:
        raise Failure("unexpected_contact", "a gauge is pressed before the jaws are down")
    if abs(front - back) > ZERO_MM + max(agree - AGREE_MM, 0.0):
        raise Failure("sensors_disagree", f"the free gauges differ by {abs(front - back):.1f} mm")
    if abs(seen - height) > 3.0:
        raise Failure("sensors_disagree", "the down ranger does not see the block at its height")
    await tool.move(wrist.raised(low := hand.grip_height))
    pressed = await tool.pressed()
    if safe < min(pressed) < touching:
        await tool.move(wrist.raised(low := low - 4.0))
        pressed = await tool.pressed()
    # A gauge that stays free would pass for an uneven grip, and roll the gripper into the block.
    if max(pressed) > (touching if top.roll else safe) or min(pressed) < too_deep:
        raise Failure("sensors_disagree", "the gauges do not feel the block where it was seen")
    if not await tool.gripper.close():
        raise Failure("block_not_found", "the jaws closed on nothing")
    pressed, side, below = await together(tool.pressed(), tool.beside(), tool.below(4))
    grip = Grip.from_gauges(hand, tool.calibration, size, pressed)
    if not all(too_deep < gauge < safe for gauge in grip.gauges) or abs(grip.tilt) > 1.0:
        raise Failure("uneven_grip", f"the block is tilted {grip.tilt:.1f}° or more in the jaws")
    width = tool.gripper.values["opening"]
    aside = math.inf if side is None else side - width / 2
    air = tool.air_doubt * (hand.side_ranger_across - width / 2)
    for sensors, difference, allowed in (
        ("the down ranger and the gauges", below - grip.drop, agree),
        ("the jaws and the conveyor", width - size.width, agree + size.within),
        ("the side ranger and the jaws", aside, agree + air),
    ):
        if abs(difference) > allowed:
            raise Failure("sensors_disagree", f"{sensors} differ by {abs(difference):.1f} mm")
    tool.follow_air(seen, height - low + grip.drop)
    return grip


@skill(gives="top")
async def level_gripper(tool: Tool, *, top: Pose) -> Pose:
    """After an uneven grip: open, raise 30 mm, and roll to the tilt that the gauges felt."""
    hand, pressed = tool.hand, await tool.pressed()
    await tool.gripper.open()
    top = top.raised(hand.gauge_nominal - sum(pressed) / 2).turned(roll=gauge_tilt(hand, pressed))
    await tool.move(tool.arm.pose.raised(30.0))
    await tool.move(tool.wrist(top, 30.0))
    return top


@skill
async def back_off(arm: Arm, gripper: Gripper, ringing: Ringing, hand: Hand) -> None:
    """After a pick that failed: leave the block where it stands, and rise clear of it."""
    if gripper.state != "open":
        await gripper.open()
    await move_to(arm, ringing, to=arm.pose.raised(hand.approach_height))
