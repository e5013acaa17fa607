"""The height of a held block, by the bed ranger and by the stack that it came from."""

from __future__ import annotations

import math

from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import Grip
from bondwork.skills.mobile.rangers import steady_range
from bondwork.skills.mobile.tool import MobileTool

# The journal's notes: the last picks, each with where its bed was, and what the ranger reads high.
BEDS, BIAS = "beds on the pallet", "bed ranger's bias"
# No layer has more blocks than this. One block stands on another to within this distance.
KEPT, COLUMN_MM = 12, 15.0
# A greater difference is not the ranger's. This share of a smaller one is believed.
MOST_MM, WEIGHT = 2.0, 0.25


async def held_height(tool: MobileTool, ranger: Ranger, grip: Grip, samples: int = 7) -> float:
    """By the ranger that looks up at a block's bed from under the profiler."""
    found, reading = tool.calibration, await steady_range(ranger, samples, 2.0) or math.inf
    bed = tool.chassis.bed_ranger_height + reading / (found.bed_gain * tool.air) - found.bed_ranger
    return tool.height - grip.drop - bed


def checked_by_the_stack(journal: Journal, top: Pose, height: float) -> float:
    """Correct a `held_height`, for a block whose top was felt at `top` before it was picked.

    That top carried an earlier block, so it shows how high that one truly was. The arm's height at
    the profiler differs a little from day to day, which no calibration can know.
    """
    beds, bias = journal.recall(BEDS) or [], journal.recall(BIAS) or 0.0
    for x, y, bed in beds:
        if math.dist((x, y), top[:2]) < COLUMN_MM and abs(top.z - bed) < MOST_MM:
            bias += WEIGHT * (top.z - bed - bias)
    others = [each for each in beds if math.dist(each[:2], top[:2]) >= COLUMN_MM]
    own = [round(top.x), round(top.y), round(top.z - height, 2)]
    journal.note(BEDS, [*others, own][-KEPT:])
    journal.note(BIAS, round(bias, 2))
    return height - bias
