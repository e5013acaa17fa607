"""Making sure that a dropped block is gone, whatever the operator has said."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.masonry.gripper import Gripper
from bondwork.devices.masonry.layout import Hand, Marks
from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.search.probing import within_reach
from bondwork.skills.skill import Watch, skill

# The journal's notes: where a block may have fallen, and what stands in the cell beside the work.
FALLEN, FIXTURES = "fallen", "fixtures"
# The places are this far apart, so that the down ranger's beam covers the line between them.
PITCH = 1.8 * BEAM_RADIUS
# Anything that stands this far over what should be there is the block.
PROUD_MM = 25.0
# A conveyor or a pallet may have been pushed this far since it was found.
PUSHED_MM = 130.0


def note_fixtures(journal: Journal, *fixtures: tuple[Pose, float, float]) -> None:
    """Keep what stands in the cell: the centre of each top, with its length and its width."""
    journal.note(FIXTURES, [[*top[:4], length, width] for top, length, width in fixtures])


def standing(job: Job, journal: Journal) -> list[Box]:
    """The work that is, or may be, in place."""
    return [
        each.box
        for each in job
        if each.id in journal.done
        or journal.in_doubt(each.id, "lay")
        or any(journal.outcome(each.id, act) for act in ("lay", "confirmed"))
    ]


@skill
def note_drop(arm: Watch[Arm], gripper: Watch[Gripper], hand: Hand, journal: Journal) -> None:
    """Keep where the hand was between its last report of the block and its first without."""
    places = [tuple(each) for each in journal.recall(FALLEN) or ()]
    times = np.arange(gripper.held_at - 0.06, gripper.lost_at + 0.06, 0.02)
    for time in times[:: len(times) // 500 + 1].tolist():
        x, y, *_ = arm.pose_at(time).shifted(up=-hand.reach)
        if all(math.dist((x, y), place) > PITCH - 20 for place in places):
            places.append((round(x), round(y)))
    journal.note(FALLEN, [list(place) for place in places])


@skill
def may_have_fallen(journal: Journal) -> bool:
    """Whether a block has been dropped, and has not been seen to be gone."""
    return bool(journal.recall(FALLEN))


@skill(fails=("block_still_there",))
async def look_for_dropped(tool: Tool, job: Job, marks: Marks) -> None:
    """Look down on each place where a block may have fallen, for what should not be there."""
    journal = tool.journal
    solids = standing(job, journal) + ([marks.solid(marks.witness)] if marks.witness else [])
    solids += [
        Box(x, y, yaw, length + 2 * PUSHED_MM, width + 2 * PUSHED_MM, 0.0, z)
        for x, y, z, yaw, length, width in journal.recall(FIXTURES) or ()
    ]
    await look_down_on(tool, journal.recall(FALLEN) or [], solids)


async def look_down_on(tool: Tool, places: Sequence[Sequence[float]], solids: list[Box]) -> None:
    """Fail if anything but these solids is at the places, and otherwise count the block as gone.

    The first round keeps high enough to clear the block, and the second comes as low as any work.
    """
    hand, journal, high = tool.hand, tool.journal, tool.arm.pose.z

    def highest(x: float, y: float, within: float) -> float:
        return max((box.top for box in solids if box.distance_in_plan(x, y) < within), default=0.0)

    for spare in (max(hand.opening, hand.tallest), 0.0):
        clear = [highest(x, y, hand.pod_far + PITCH / 2 + 5) + hand.look_height for x, y in places]
        wrists = [
            Pose(x, y, min(z + spare + tool.reach, max(high, z + tool.reach)), tool.arm.pose.yaw)
            for (x, y), z in zip(places, clear, strict=True)
        ]
        for wrist in within_reach(tool.arm, wrists):
            near = math.dist(wrist[:2], tool.arm.pose[:2]) < 1.1 * PITCH
            await tool.travel(wrist, over=max(wrist.z, tool.arm.pose.z if near else high))
            proud = await tool.surface() - highest(wrist.x, wrist.y, BEAM_RADIUS + 10)
            if proud > PROUD_MM:
                await tool.move(wrist._replace(z=high))
                where = f"x = {wrist.x:.0f}, y = {wrist.y:.0f}"
                raise Failure("block_still_there", f"something {proud:.0f} mm high lies at {where}")
    await tool.move(tool.arm.pose._replace(z=high))
    journal.note(FALLEN, None)
