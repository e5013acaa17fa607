"""Aiming a block at its place: by the fix, the laser plane, its bed and its neighbours."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Mortar
from bondwork.devices.mobile.layout import Localising, Pallets
from bondwork.devices.mobile.site_plan import Works
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS, Grip
from bondwork.skills.masonry.pick import open_for
from bondwork.skills.mobile.heights import checked_by_the_stack, held_height
from bondwork.skills.mobile.job import SiteJob, solids_on_site
from bondwork.skills.mobile.levelling import true_height
from bondwork.skills.mobile.measuring_points import TOUCHING_MM, Scope
from bondwork.skills.mobile.neighbours import Ends
from bondwork.skills.mobile.stations import Stand, set_headroom
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill

# How far the laser level may differ from the fix, and the down ranger from the laser level.
LEVEL_MM, BED_MM = 4.0, 2.5
# The journal's act of fitting a block: how far it was lifted, and how far each end stands out.
FITTED = "fitted"
# A joint takes this much of what is out before the block is moved for it.
# That over work by hand takes less, since its bed is known only from one look.
BED_TAKES_MM, ROUGH_BED_TAKES_MM, PERPEND_TAKES_MM = 1.5, 1.2, 1.0
# A block is moved along its course by no more than this, for the next perpend must take it. Only
# a perpend that would be out by more than the second figure moves it further.
SHIFT_MM, PERPEND_MOST_MM = 1.5, 2.5
# A top is kept this near to those that another station laid, as far as its bed joint lets it.
STEP_MM = 1.0


@skill(gives="aimed", fails=("levels_disagree",))
async def aim_at_place(tool: MobileTool, job: SiteJob, *, block: Block, stand: Stand) -> Block:
    """Turn a block's place into the arm's frame, and take its height there from the laser plane."""
    placement, look = stand.fix.placement, tool.hand.look_height
    set_headroom(tool.arm, job, tool.journal, tool.hand, placement.plan, block.top.z)
    if tool.air_is_stale:
        await tool.measure_air_over_floor()
    if tool.gripper.state != "holding":
        await open_for(tool, block.width)
    top = placement.to_arm(block.top)._replace(roll=0.0)
    wrist = tool.wrist(top, look)
    await tool.hasty.travel(wrist, over=wrist.z)
    about = block.top.z + look
    if abs(high := await true_height(tool.level, tool.calibration, about) - about) > LEVEL_MM:
        raise Failure("levels_disagree", f"the laser plane is {high:+.1f} mm off the fix")
    tool.journal.measure(block.id, "laser plane off the fix", high, "mm", -LEVEL_MM, LEVEL_MM)
    approach = Pose(0.0, 0.0, 0.0, placement.yaw).local(*block.approach)[:2]
    z = top.z - high - block.height / 2
    return replace(block, x=top.x, y=top.y, z=z, yaw=top.yaw, approach=approach, over=0.0)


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
    carriers = _carriers(job.works, block)
    rough = [each for each in carriers if job.works.is_by_hand(each)]
    over, highs, shares = tool.arm.forward(tool.arm.goal), [], []
    # Over a perpend the beam's edge may hear first one block and then the other.
    scatter = 1.5 if rough or not carriers else 2 * BED_MM
    for along, share in list(_laps(tool, job, block, carriers) if rough else ()) or [(0.0, 1.0)]:
        await tool.hasty.move(over.shifted(along))
        highs.append(await tool.look_down(7, scatter) - aimed.box.bottom + joint)
        shares.append(share)
    if min(highs) < -TOUCHING_MM:
        reason = "bed_missing" if any(each.by_hand for each in rough) else "levels_disagree"
        raise Failure(reason, f"the bed of {aimed} gives no steady echo at its height")
    lifts = [_lift_of(tool.journal, each) for each in carriers] or [0.0]
    high = fmean(highs, shares)
    limit = BED_MM + max(math.sqrt(3) * localising.by_hand_mm * bool(rough), *map(abs, lifts))
    if abs(high) > limit:
        why = f"the bed of {aimed} is {high:+.1f} mm off the laser plane"
        raise Failure("levels_disagree", why)
    tool.journal.measure(aimed.id, "bed off the laser plane", high, "mm", -limit, limit)
    # The ranger hears only the higher side of a perpend. So the robot's own work is known better
    # from how it was aimed.
    laps = [end - start for start, end in (_lap(block, each) for each in carriers)]
    fitted = carriers and all(tool.journal.outcome(each.id, FITTED) for each in carriers)
    likely = fmean(lifts, laps) if fitted else high
    return replace(aimed, z=aimed.z + follow * high, joint_bed=joint + follow * high - likely)


@skill(gives=("aimed", "grip"), fails=("sensors_disagree",))
async def fit_block(
    tool: MobileTool,
    bed_ranger: Ranger | None,
    job: SiteJob,
    mortar: Mortar,
    pallets: Pallets,
    *,
    aimed: Block,
    grip: Grip,
    top: Annotated[Pose | None, "Where its top was felt on the pallet"] = None,
    ends: Ends | None = None,
) -> tuple[Block, Grip]:
    """Measure the held block at the profiler, and move its place so that no joint is far out.

    With no bed ranger its height is not known, so it follows its bed.
    """
    works, block, height = job.works, job.works.by_id[aimed.id], aimed.height
    joint = block.joint_bed or mortar.joint
    lift = high = joint - (aimed.joint_bed or joint)
    if bed_ranger is not None:
        height = await held_height(tool, bed_ranger, grip)
        if not abs(height - block.height) < pallets.size_within + 2.0:
            why = f"{bed_ranger.name} makes {block} {height:.1f} mm high"
            raise Failure("sensors_disagree", why)
        if top is not None:
            height = checked_by_the_stack(tool.journal, top, height)
        rough = any(map(works.is_by_hand, _carriers(works, block)))
        takes = ROUGH_BED_TAKES_MM if rough else BED_TAKES_MM
        others = _lifts_of_others(tool.journal, works, block)
        lift = top_lift(height - block.height + high, takes, others)
    excess = (grip.length or block.length) - block.length
    shift = shift_for(tool.journal, job, block, excess, ends or Ends())
    stands_out = [round(excess / 2 + way * shift, 2) for way in (1, -1)]
    tool.journal.conclude(block.id, FITTED, [round(lift, 2), *stands_out])
    x, y, z, *_ = aimed.top.shifted(shift).raised(lift)
    bed = joint - high + lift + block.height - height
    fitted = replace(aimed, x=x, y=y, z=z - height / 2, height=height, joint_bed=bed)
    return fitted, replace(grip, size=replace(grip.size, height=height))


def _laps(
    tool: MobileTool, job: SiteJob, block: Block, carriers: list[Block]
) -> Iterator[tuple[float, float]]:
    """Where along a block the down ranger sees each of its carriers alone, and the lap's length."""
    solids = solids_on_site(tool.journal, job)
    scope = Scope(block.top, solids, tool.hand, tool.chassis, 8.0, (0.0, 0.0))
    for each in carriers:
        start, end = _lap(block, each)
        look = block.top.shifted((start + end) / 2).raised(tool.hand.look_height - 10.0)
        under = each.box.distance_in_plan(look.x, look.y) < BEAM_RADIUS / 2
        if under and end - start > 2 * BEAM_RADIUS and scope.clears(look, block.width):
            yield (start + end) / 2, end - start


def _carriers(works: Works, block: Block) -> list[Block]:
    return [each for each in works.touching(block) if each.top.z < block.z]


def _lap(block: Block, carrier: Block) -> tuple[float, float]:
    alongs = [block.top.local(*corner)[0] for corner in carrier.box.corners()]
    return max(min(alongs), -block.length / 2), min(max(alongs), block.length / 2)


def _lift_of(journal: Journal, block: Block) -> float:
    return float((journal.outcome(block.id, FITTED) or [0.0])[0])


def _lifts_of_others(journal: Journal, works: Works, block: Block) -> list[float]:
    """Of the blocks that it meets, and that other stations have laid."""
    return [
        _lift_of(journal, other)
        for other in works.touching(block)
        if journal.outcome(other.id, FITTED)
        and works.visit_of[other.id] != works.visit_of[block.id]
    ]


def top_lift(even: float, takes: float, others: Sequence[float]) -> float:
    """The least lift that suits the bed joint and the `others`. `even` gives the drawn joint."""

    def in_step(lift: float) -> float:
        least = max(others, default=-math.inf) - STEP_MM
        most = min(others, default=math.inf) + STEP_MM
        return min(max(lift, least), most) if least < most else (least + most) / 2

    lift = even + _within(in_step(0.0) - even, takes)
    # What is still out is shared between the step and the joint.
    return lift - _within((lift - in_step(lift)) / 2, takes)


def shift_for(journal: Journal, job: SiteJob, block: Block, excess: float, ends: Ends) -> float:
    """How far forward to move a block that is `excess` too long, for the ends that it butters."""
    wishes = []
    for way, buttered, felt in (
        (1, block.butter_front, ends.front),
        (-1, block.butter_back, ends.back),
    ):
        face, tight = block.top.shifted(way * block.length / 2), excess / 2 + (felt or 0.0)
        for other in job.works.touching(block) if buttered and felt is None else ():
            fitted, along = journal.outcome(other.id, FITTED), other.top.local(face.x, face.y)[0]
            beside = abs(other.z - block.z) < block.height / 2
            if fitted and beside and 0 < abs(along) - other.length / 2 < TOUCHING_MM:
                tight += fitted[1 if along > 0 else 2]
        wishes += [-way * tight] * buttered
    if len(wishes) != 1:
        return fmean(wishes or [0.0])
    (wish,) = wishes
    usual = _within(wish - _within(wish, PERPEND_TAKES_MM), SHIFT_MM)
    return wish - _within(wish - usual, PERPEND_MOST_MM)


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
