"""Checking a finished course against the laser level."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import fmean, median
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.masonry.layout import Calibration, Hand
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.grip import read_range
from bondwork.skills.motion.moves import travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill

# The grip point's height over the work while it looks at a place.
LOOK_HEIGHT = 120.0
# High enough for the hand to clear anything up to a course high that is left on the work.
SURVEY_HEIGHT = 330.0
# The arm is good to this much, so a smaller difference from the level says nothing of it.
ARM_ACCURACY = 0.5
# The level cannot be told from its own drift, so one bed joint makes up no more than this.
MAKE_UP_MM = 0.7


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
    arm: Arm,
    level: LaserLevel,
    down_ranger: Ranger,
    job: Job,
    journal: Journal,
    ringing: Ringing,
    hand: Hand,
    calibration: Calibration,
    *,
    block: Block,
    within: Annotated[float, "Millimetres that the course may be off its level"] = 3.2,
) -> Trim:
    """Measure the block's course against the laser plane, for the next bed joint to make up."""
    height = block.top.z + SURVEY_HEIGHT
    await level.set_plane(height)
    course = [each for each in job if abs(each.top.z - block.top.z) < 1]
    furthest = max(course, key=lambda each: math.dist(each.top[:2], block.top[:2]))
    trims = []
    for spot in dict.fromkeys((block, furthest)):
        wrist = spot.top.raised(SURVEY_HEIGHT + hand.reach)._replace(yaw=arm.pose.yaw)
        await travel(arm, ringing, to=wrist, over=wrist.z)
        offset = await level.offset()
        distance = await read_range(down_ranger, calibration.down_ranger, 5)
        if offset is None or distance is None:
            raise Failure("course_out_of_level", f"the plane or {spot} is out of the sensor's view")
        offset -= calibration.level
        error = offset + SURVEY_HEIGHT + hand.down_ranger_height - distance
        if error - offset > 4 * within:
            raise Failure("place_occupied", f"something {error:.0f} mm high stands on {spot}")
        if max(abs(error), abs(offset)) > within:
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
