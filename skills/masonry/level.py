"""Checking a finished course, and the arm that lays the next, against the laser level."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from statistics import fmean, median
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.device import DeviceError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Job
from bondwork.skills.masonry.grip import BEAM_RADIUS, BED, CONFIRMED
from bondwork.skills.masonry.tool import CHECKED, Tool
from bondwork.skills.skill import skill

# The arm is good to this much, so a smaller difference from the level says nothing of it.
ARM_ACCURACY = 0.5
# The level cannot be told from its own drift, so one bed joint makes up no more than this.
MAKE_UP_MM = 0.7
# One reading of the level is good to this much. An arm that has sunk by more than the second
# casts doubt on the calibration.
READING_MM, MOST_SUNK_MM = 0.3, 2.5


@dataclass(frozen=True)
class Trim:
    """How far above their nominal heights the arm and the last course truly are."""

    arm: float = 0.0
    course: float = 0.0


@skill
def ends_course(*, block: Block, next: Block | None = None) -> bool:
    """Whether another course follows this block."""
    return next is not None and next.z - next.height / 2 > block.z


@skill(gives="trim", fails=("course_out_of_level", "place_occupied"))
async def check_course(
    tool: Tool,
    level: LaserLevel,
    job: Job,
    *,
    block: Block,
    within: Annotated[float, "Millimetres that the course may be off its level"] = 3.2,
) -> Trim:
    """Measure the highest course against the laser plane, for the next bed joint to make up.

    It leaves out what was laid by hand, and what follows that: there each bed is measured.
    """
    # High enough for the hand to clear anything up to a course high that is left on the work.
    hand, height, journal = tool.hand, tool.hand.survey_height, tool.journal
    laid = [each for each in job if journal.outcome(each.id, "lay")]
    # The operator's items wait until they are needed, and are then set several courses at once.
    top = max(each.top.z for each in (block, *laid))
    above = [
        each.box for each in job if each.top.z > top + 1 and journal.outcome(each.id, CONFIRMED)
    ]
    course = [
        each
        for each in laid
        if abs(each.top.z - top) < 1 and journal.outcome(each.id, BED) is None
        if all(box.distance_in_plan(each.x, each.y) > hand.pod_far + BEAM_RADIUS for box in above)
    ]
    if not course:
        return Trim()
    await level.set_plane(top + height)
    course.sort(key=lambda each: math.dist(each.top[:2], block.top[:2]))
    trims = []
    for spot in dict.fromkeys((course[0], course[-1])):
        wrist = spot.top.raised(height + tool.reach)._replace(yaw=tool.arm.pose.yaw)
        clear = (box.top + hand.look_height + tool.reach for box in above)
        await tool.travel(wrist, over=max([wrist.z, *clear]))
        offset, below = await level.offset(), await tool.below(5)
        if offset is None or below == math.inf:
            raise Failure("course_out_of_level", f"the plane or {spot} is out of the sensor's view")
        offset -= tool.calibration.level
        error = offset + height - below
        if error - offset > 4 * within:
            raise Failure("place_occupied", f"something {error:.0f} mm high stands on {spot}")
        if max(abs(error), abs(offset)) > within:
            journal.note(CHECKED, None)
            raise Failure("course_out_of_level", f"{spot} is {error:+.1f} mm off the laser plane")
        journal.measure(spot.id, "top off the laser plane", error, "mm", -within, within)
        trims.append(Trim(offset, error))
    arm_error = fmean(trim.arm for trim in trims)
    beyond = math.copysign(max(abs(arm_error) - ARM_ACCURACY, 0.0), arm_error)
    course_error = fmean(trim.course for trim in trims)
    # With this trim the bed is exact. It comes from the ranger alone, whatever the level says.
    exact = arm_error - course_error
    bounded = min(max(beyond, exact - MAKE_UP_MM), exact + MAKE_UP_MM)
    return Trim(median((0.0, bounded, beyond)), course_error)


async def aim_plane(tool: Tool, level: LaserLevel | None, wrist: Pose) -> float | None:
    """Put the laser plane where the grip point will be, and give its height if that was done."""
    if level is not None and not level.troubled:
        with contextlib.suppress(DeviceError):
            await level.set_plane(plane := round(wrist.z - tool.reach, 1))
            return plane
    return None


async def sunk(tool: Tool, level: LaserLevel, plane: float) -> float:
    """By how much the hand is surely lower than its axes say. It is negative if it is not.

    It only ever serves to raise a block, which then settles on its bead. So a level that is wrong
    does no harm, and one that is silent is left for `CheckCourse` to find.
    """
    with contextlib.suppress(DeviceError):
        if (offset := await level.offset(1)) is not None:
            low = tool.height - plane - offset + tool.calibration.level - READING_MM
            if low > MOST_SUNK_MM:
                tool.journal.note(CHECKED, None)
            return min(low, MOST_SUNK_MM)
    return -math.inf
