"""What the mobile bricklayer adds to the hand's calibration, and seeing that it still fits."""

from __future__ import annotations

import math
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.bay import Bay
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.pose import Point, Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS, Grip, Size
from bondwork.skills.masonry.pick import DISAGREEMENTS
from bondwork.skills.masonry.survey import DISAGREED, FAILED, LOST
from bondwork.skills.masonry.tool import CALIBRATING, CHECKED
from bondwork.skills.mobile.heights import held_height
from bondwork.skills.mobile.job import SiteJob
from bondwork.skills.mobile.levelling import HEADROOM_MM, Footing, find_plane
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill

SAMPLES = 40
# No sensor is this far from its drawn place, and no machine's lift this far out.
MOUNT_MM, LIFT_MM = 15.0, 45.0
# The pod's underside is within this of its drawn place.
POD_MM = 9.0
# The lift is checked from this height up.
LOW_MM = 600.0


@skill(gives="station")
def site_bay(job: SiteJob) -> Pose:
    """Where the platform parks to be calibrated."""
    return job.works.ground.bay


@skill(gives=("top", "slope"))
def find_reference(bay: Bay, *, block: Block, placement: Placement) -> tuple[Pose, float]:
    """Give the top centre of the bay's reference block, in the arm's coordinates.

    The platform is never quite level, so to the arm the block has a `slope`.
    """
    top = placement.to_arm(bay.reference.pose.raised(block.height))
    return top._replace(roll=0.0), top.roll


@skill(fails=(FAILED,))
async def calibrate_pod(tool: MobileTool, *, size: Size, top: Pose) -> None:
    """Find the down ranger's place on the hand, by the reference block's four edges.

    Then zero the pod's front and back rangers on the side ranger, beside the block.
    """
    above, tool = tool.wrist(top, tool.hand.approach_height), tool.careful

    async def edge(along: int, across: int) -> Point:
        out = (size.length if along else size.width) / 2 + BEAM_RADIUS
        ends = (above.shifted(along * by, across * by) for by in (out - MOUNT_MM, out + MOUNT_MM))
        if (found := await tool.feel_edge_below(top.z, *ends)) is None:
            raise Failure(FAILED, "the down ranger does not find the reference block's edge")
        return above.local(*found[:3])

    ahead = fmean([(await edge(way, 0))[0] for way in (1, -1)])
    left = fmean([(await edge(0, way))[1] for way in (1, -1)])
    await tool.travel(tool.wrist(top, tool.hand.check_height), over=0.0)
    rangers = tool.side_ranger, tool.front_ranger, tool.back_ranger
    side, front, back = [await tool.look_beside(each, SAMPLES, 5.0) or math.nan for each in rangers]
    if not (abs(side - front) < MOUNT_MM and abs(side - back) < MOUNT_MM):
        raise Failure(FAILED, "the pod's three rangers do not see the same face")
    found = tool.calibration
    tool.corrected(
        down_along=-ahead,
        down_across=-left,
        front_ranger=found.front_ranger + side - front,
        back_ranger=found.back_ranger + side - back,
    )


@skill(fails=(FAILED,))
async def calibrate_bed_ranger(tool: MobileTool, bed_ranger: Ranger | None, *, grip: Grip) -> None:
    """Find how far the pod hangs down, against the held reference block's bed.

    A cell with no bed ranger has nothing to find.
    """
    if bed_ranger is None:
        return
    short = grip.size.height - await held_height(tool, bed_ranger, grip, SAMPLES)
    if not abs(short) < POD_MM:
        raise Failure(FAILED, f"{bed_ranger.name} does not see the reference block and the pod")
    tool.corrected(bed_ranger=tool.calibration.bed_ranger + short)


@skill(fails=("bay_left_out",))
async def leave_bay(tool: MobileTool, bay: Bay, *, placement: Placement) -> None:
    """See that the posts have been taken in, and count the calibration as complete."""
    for post in bay.posts:
        top = placement.to_arm(post.pose)._replace(roll=0.0)
        await tool.hasty.travel(tool.wrist(top, tool.hand.approach_height), over=0.0)
        if await tool.look_down() > top.z - LIFT_MM:
            raise Failure("bay_left_out", f"the post at {post.x:g}, {post.y:g} still stands")
    for key in (CALIBRATING, DISAGREEMENTS):
        tool.journal.note(key, None)


@skill(fails=(LOST,))
def trust_calibration(journal: Journal) -> None:
    """Fail if a calibration was left unfinished, or the hand's sensors keep disagreeing."""
    if journal.recall(CALIBRATING):
        raise Failure(LOST, "a calibration was begun and not finished")
    if (journal.recall(DISAGREEMENTS) or 0) >= DISAGREED:
        raise Failure(LOST, f"the hand's sensors have disagreed at {DISAGREED} picks in a row")


@skill(fails=(LOST, "levels_disagree"))
async def check_lift(
    tool: MobileTool,
    *,
    footing: Footing,
    within: Annotated[float, "Millimetres over the lift's travel"] = 1.5,
    every: Annotated[float, "Seconds for which the last check holds, if nothing casts doubt"] = 0.0,
) -> None:
    """Hold the lift's travel and its slack against the laser plane, to see that they still fit.

    The lift and the reach share the parallelogram, so this also shows a link that has changed.
    """
    journal, arm = tool.journal, tool.arm
    if (checked := journal.recall(CHECKED)) is not None and 0 <= arm.clock.now - checked < every:
        return
    top, misses = arm.settings.highest - HEADROOM_MM - tool.reach, []
    arm.headroom = None
    await tool.go_over_floor(top)
    for height in (top - 50.0, LOW_MM, LOW_MM + 50.0):
        await tool.move(arm.forward(arm.goal)._replace(z=height + tool.reach))
        about = height + footing.z + tool.calibration.level
        if (seen := await find_plane(tool.level, about, LIFT_MM)) is None:
            raise Failure("levels_disagree", "the detector does not follow the laser plane")
        misses.append(seen - about)
    if (miss := max(misses) - min(misses)) > within:
        raise Failure(LOST, f"the lift is {miss:.1f} mm out against the laser plane")
    journal.note(CHECKED, math.floor(arm.clock.now))
