"""Aiming a block at its place: by the fix, the laser plane, its bed and its neighbours."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Mortar
from bondwork.devices.mobile.layout import Localising, Pallets
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS, Grip
from bondwork.skills.masonry.pick import open_for
from bondwork.skills.mobile.heights import held_height
from bondwork.skills.mobile.job import SiteJob, solids_on_site
from bondwork.skills.mobile.levelling import true_height
from bondwork.skills.mobile.margins import Fitting, Move, lift_for, offset_for, shift_for
from bondwork.skills.mobile.measuring_points import TOUCHING_MM, Scope
from bondwork.skills.mobile.neighbours import Neighbours
from bondwork.skills.mobile.stations import Stand, set_headroom
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill

# How far the laser level may differ from the fix, and the down ranger from the laser level.
LEVEL_MM, BED_MM = 4.0, 2.5
# In standard deviations. A block that leaves a joint or a step less margin than the first is put
# aside, if one of the drawn size would leave more by the second.
TIGHT, BETTER = 2.0, 0.5
# The journal's act of putting blocks aside, and how many of them one place is worth.
PUT_ASIDE, MOST_PUT_ASIDE = "put aside", 3


@skill(gives="aimed", fails=("levels_disagree",))
async def aim_at_place(tool: MobileTool, job: SiteJob, *, block: Block, stand: Stand) -> Block:
    """Turn a block's place into the arm's frame, and take its height there from the laser plane."""
    placement, look = stand.fix.placement, tool.hand.look_height
    set_headroom(tool.arm, job, tool.journal, tool.hand, placement.plan, block.top.z)
    if tool.air_is_stale:
        await tool.measure_air_over_floor()
    if tool.gripper.state != "holding":
        await open_for(tool, block.width)
    top = placement.to_arm(block.top)
    wrist = tool.wrist(top, look)
    await tool.hasty.travel(wrist, over=wrist.z)
    about = block.top.z + look
    if abs(high := await true_height(tool.level, tool.calibration, about) - about) > LEVEL_MM:
        raise Failure("levels_disagree", f"the laser plane is {high:+.1f} mm off the fix")
    tool.journal.measure(block.id, "laser plane off the fix", high, "mm", -LEVEL_MM, LEVEL_MM)
    approach = Pose(0.0, 0.0, 0.0, placement.yaw).local(*block.approach)[:2]
    z = top.z - high - block.height / 2
    x, y, _, yaw, roll = top
    return replace(block, x=x, y=y, z=z, yaw=yaw, roll=roll, approach=approach, over=0.0)


@skill(gives="aimed", fails=("levels_disagree", "bed_missing"))
async def check_bed(
    tool: MobileTool,
    job: SiteJob,
    mortar: Mortar,
    localising: Localising,
    *,
    aimed: Block,
    follow: Annotated[float, "The share of the bed's error by which the block is moved"] = 0.5,
) -> Block:
    """From over an empty place, see that its bed is where the laser plane puts it.

    The joint takes what the block does not follow. Each item that was laid by hand is looked at.
    """
    block, joint = job.works.by_id[aimed.id], aimed.joint_bed or mortar.joint
    carriers = job.works.carriers(block)
    rough = [each for each in carriers if job.works.is_by_hand(each)]
    over, bed = tool.arm.forward(tool.arm.goal), aimed.box.bottom - joint
    looks = [(over, 1.0)]
    # Over a perpend the beam's edge may hear first one block and then the other.
    scatter = 2 * BED_MM
    bridges = all(
        each.box.distance_in_plan(block.x, block.y) > BEAM_RADIUS / 2 for each in carriers
    )
    if rough or bridges:
        # Only the look tells this bed's height. The hand goes no lower than it will to lay.
        low, scatter = tool.wrist(aimed.top), 1.5
        low = low if await tool.follow_air_down(low, bed) else over
        looks = list(_laps(tool, job, block, over, low)) or [(low, 1.0)]
    highs = []
    for wrist, _ in looks:
        await tool.hasty.travel(wrist, over=0.0)
        highs.append(await tool.look_down(7, scatter) - bed)
    await tool.hasty.move(tool.arm.forward(tool.arm.goal)._replace(z=over.z))
    if min(highs) < -TOUCHING_MM:
        reason = "bed_missing" if any(each.by_hand for each in rough) else "levels_disagree"
        raise Failure(reason, f"the bed of {aimed} gives no steady echo at its height")
    fittings = [Fitting.recall(tool.journal, each) for each in carriers]
    lifts = [each.lift if each else 0.0 for each in fittings] or [0.0]
    high = fmean(highs, [share for _, share in looks])
    limit = BED_MM + max(math.sqrt(3) * localising.by_hand_mm * bool(rough), *map(abs, lifts))
    if abs(high) > limit:
        why = f"the bed of {aimed} is {high:+.1f} mm off the laser plane"
        raise Failure("levels_disagree", why)
    tool.journal.measure(aimed.id, "bed off the laser plane", high, "mm", -limit, limit)
    # The ranger hears only the higher side of a perpend. So the robot's own work is known better
    # from how it was aimed.
    laps = [end - start for start, end in (_lap(block, each) for each in carriers)]
    likely = fmean(lifts, laps) if carriers and all(fittings) else high
    return replace(aimed, z=aimed.z + follow * high, joint_bed=joint + follow * high - likely)


@skill(gives=("aimed", "grip"), fails=("sensors_disagree", "block_misfits"))
async def fit_block(
    tool: MobileTool,
    bed_ranger: Ranger | None,
    job: SiteJob,
    mortar: Mortar,
    pallets: Pallets,
    *,
    aimed: Block,
    grip: Grip,
    neighbours: Neighbours | None = None,
) -> tuple[Block, Grip]:
    """Measure the held block at the profiler, and move its place so that no joint is far out.

    It is refused if its own size leaves too little margin. With no bed ranger its height is not
    known, so it follows its bed.
    """
    works, block, height = job.works, job.works.by_id[aimed.id], aimed.height
    journal = tool.journal
    joint = block.joint_bed or mortar.joint
    lift = high = joint - (aimed.joint_bed or joint)
    if bed_ranger is not None:
        height = await held_height(tool, bed_ranger, grip)
        if not abs(height - block.height) < pallets.size_within + 2.0:
            why = f"{bed_ranger.name} makes {block} {height:.1f} mm high"
            raise Failure("sensors_disagree", why)
        lifts = (lift_for(journal, works, block, high + by) for by in (height - block.height, 0.0))
        lift = _unless_tight(journal, block, f"{height:.1f} mm high", *lifts)
    excess = (grip.length or block.length) - block.length
    front, back, lines = neighbours or Neighbours()
    shifts = (shift_for(journal, works, block, by, (front, back)) for by in (excess, 0.0))
    shift = _unless_tight(journal, block, f"{block.length + excess:.1f} mm long", *shifts)
    width = tool.gripper.values["opening"]
    Fitting(lift, excess / 2 + shift, excess / 2 - shift, width).note(journal, block)
    x, y, z, *_ = aimed.top.shifted(shift, offset_for(lines), lift)
    bed = joint - high + lift + block.height - height
    fitted = replace(aimed, x=x, y=y, z=z - height / 2, height=height, joint_bed=bed)
    return fitted, replace(grip, size=replace(grip.size, height=height))


def _unless_tight(journal: Journal, block: Block, size: str, move: Move, drawn: Move) -> float:
    """The held block's move. `drawn` is what a block of the drawn size would get."""
    count = journal.outcome(block.id, PUT_ASIDE) or 0
    if move.margin < min(TIGHT, drawn.margin - BETTER) and count < MOST_PUT_ASIDE:
        journal.conclude(block.id, PUT_ASIDE, count + 1)
        raise Failure("block_misfits", f"one that is {size} leaves too little margin as {block}")
    return move.mm


def _laps(
    tool: MobileTool, job: SiteJob, block: Block, high: Pose, low: Pose
) -> Iterator[tuple[Pose, float]]:
    """The wrist's pose from which the down ranger sees each carrier alone, and the lap's length.

    It is level with `low` where the hand has room for that.
    """
    solids = solids_on_site(tool.journal, job)
    scope = Scope(block.top, solids, tool.hand, tool.chassis, 8.0, (0.0, 0.0))
    for each in job.works.carriers(block):
        start, end = _lap(block, each)
        look = block.top.shifted(middle := (start + end) / 2)
        under = each.box.distance_in_plan(look.x, look.y) < BEAM_RADIUS / 2
        above = look.raised(tool.hand.look_height - 10.0)
        if under and end - start > 2 * BEAM_RADIUS and scope.clears(above, block.width):
            yield (low if scope.clears(look, block.width) else high).shifted(middle), end - start


def _lap(block: Block, carrier: Block) -> tuple[float, float]:
    alongs = [block.top.local(*corner)[0] for corner in carrier.box.corners()]
    return max(min(alongs), -block.length / 2), min(max(alongs), block.length / 2)
