"""Buttering a block in one pass under the fixed nozzle."""

from __future__ import annotations

import itertools
import math

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.clock import next_tick
from bondwork.devices.device import DeviceError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.gripper import Gripper
from bondwork.devices.masonry.layout import Calibration, Mortar, Stations
from bondwork.devices.masonry.pump import Pump
from bondwork.devices.pose import Pose
from bondwork.skills.masonry.bead import Bead, Waypoint, bead_path
from bondwork.skills.masonry.grip import BED, Grip, check_holding, lift_for
from bondwork.skills.masonry.level import Trim
from bondwork.skills.masonry.mortar import (
    batch_in,
    check_mortar,
    follow_batch,
    ml_s_per_rpm,
    pump_failure,
)
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.motion.moves import WAY_OUT, move_to, queue_line
from bondwork.skills.motion.profiles import RIGID, Ringing
from bondwork.skills.skill import skill

# How long the pump may run with no word of the arm's place: along the bead, and where it ends.
BLIND_S, BLIND_AT_END_S = 0.35, 0.25
# A pump that is not seen running this long after the bead's start leaves too much of it bare.
LATE_START_S = 0.45
# The pump has stopped at least this long before its answer is read.
ANSWER_TAKES_S = 0.02
# Between two reports the arm passes fewer legs of the path than this.
LEGS_AHEAD = 8


@skill(
    fails=(
        "block_dropped",
        "block_slipped",
        "nozzle_blocked",
        "hopper_empty",
        "mortar_old",
        "bad_bead",
    )
)
async def butter_block(
    tool: Tool,
    pump: Pump,
    stations: Stations,
    mortar: Mortar,
    *,
    block: Block,
    grip: Grip,
    trim: Trim = Trim(),  # noqa: B008
) -> None:
    """Roll the block under the nozzle, so that its bed and the ends that need it get their bead."""
    arm, journal = tool.arm, tool.journal
    pump.check()
    batch = batch_in(pump, journal)
    per_rpm = ml_s_per_rpm(batch, mortar, tool.calibration)
    rpm = min(mortar.flow_ml_s / per_rpm, mortar.max_rpm)
    bead = bead_for(block, grip, mortar, trim, journal.outcome(block.id, BED))
    path = bead_path(grip.size, bead, 1000 * rpm * per_rpm / mortar.bead_width)
    tip = nozzle_tip(stations, tool.calibration)
    wrists = [tool.carrying(grip, top_at(tip, point)) for point in path]
    await pump.prepare(rpm)
    await tool.hasty.move(wrists[0].shifted(0.0, -stations.nozzle_entry))
    await tool.check_grip(grip)
    await check_mortar(pump, mortar)
    if batch and not batch_in(pump, journal):
        raise Failure("bad_bead", "the hopper has been filled, and that batch is not measured")
    litres = pump.values["hopper"]
    await enter_nozzle(tool, wrists[0])
    for (before, after), wrist in zip(itertools.pairwise(path), wrists[1:], strict=True):
        arm.queue_move(arm.inverse(wrist, arm.goal), after.time - before.time)
    try:
        unfinished = await _pump_along(arm, pump, tool.gripper, path, wrists)
    except DeviceError as error:
        raise pump_failure(pump) or error from None
    way_out = stations.nozzle_entry
    queue_line(arm, RIGID, wrists[-1].shifted(0.0, -way_out), _in_one_swing(way_out, tool.ringing))
    await pump.acknowledged()
    overhang = (arm.clock.active - unfinished - ANSWER_TAKES_S) * mortar.flow_ml_s
    await arm.finish()
    journal.note(WAY_OUT, None)
    await pump.finish(2.0, "stop")
    if overhang > mortar.overhang_ml:
        raise Failure(
            "bad_bead", f"the pump stopped late, with up to {overhang:.0f} ml overhanging"
        )
    if pump.values["age"] > mortar.open_time_s:
        raise Failure("mortar_old", "the mortar passed its open time during the pass")
    if batch:
        follow_batch(pump, journal, batch, litres, rpm * (path[-2].time - path[1].time))


def nozzle_tip(stations: Stations, found: Calibration) -> Pose:
    return stations.nozzle.pose.shifted(found.nozzle_along, found.nozzle_across, found.nozzle_up)


async def enter_nozzle(tool: Tool, wrist: Pose) -> None:
    """Move in from the side, having noted the way back: homing from there would strike the pipe."""
    arm = tool.arm
    inside = arm.inverse(wrist, arm.goal)
    tool.journal.note(WAY_OUT, [out - into for out, into in zip(arm.goal, inside, strict=True)])
    await move_to(arm, RIGID, to=wrist)


def _in_one_swing(distance: float, ringing: Ringing) -> float:
    """The speed at which a move's stop cancels the sway of its start, a swing later."""
    return distance * (ringing.lowest_hz + ringing.highest_hz) / 2 if ringing.gain else math.inf


def bead_for(
    block: Block, grip: Grip, mortar: Mortar, trim: Trim, bed: float | None = None
) -> Bead:
    """Each joint is the drawn one plus what the measured block falls short by."""
    front, under, back = (
        (drawn or mortar.joint) + mortar.squeeze
        for drawn in (block.joint_front, block.joint_bed, block.joint_back)
    )
    short = (block.length - grip.size.length) / 2
    shortfall = block.height - grip.size.height + lift_for(block, grip.size, bed)
    under += mortar.settles + shortfall + (max(-trim.course, 0.0) if bed is None else 0.5 - bed)
    return Bead((front + short) * block.butter_front, under, (back + short) * block.butter_back)


def top_at(tip: Pose, point: Waypoint) -> Pose:
    return tip._replace(roll=point.roll).shifted(-point.along, 0.0, -point.up)


async def _pump_along(
    arm: Arm, pump: Pump, gripper: Gripper, path: list[Waypoint], wrists: list[Pose]
) -> float:
    """Run the pump from the second waypoint to the last but one, by the arm's reported place.

    Returns the last time at which the bead was known not to have ended.
    """
    clock = arm.clock
    timeout = clock.active + 2 * path[-1].time + 3.0
    index, last = 0, len(wrists) - 2
    stamp = arm.stamp
    seen: float = clock.active
    flow_due = math.inf
    while True:
        arm.tracking = index in (0, last - 1, last - 2)
        await next_tick()
        arm.check()
        pump.check()
        check_holding(gripper)
        if pump.values["running"]:
            flow_due = math.inf
        if clock.active > flow_due:
            raise Failure("bad_bead", "the pump started late, and may have left a gap")
        if arm.stamp != stamp:
            stamp, pose = arm.stamp, arm.pose
            index = _leg_of(pose, wrists, index)
            if index and pump.state == "idle":
                pump.start()
                flow_due = seen + LATE_START_S
            if index == last:
                break
            seen = clock.active - (clock.now - stamp)
        blind = BLIND_AT_END_S if index >= last - 1 else BLIND_S
        if clock.active > min(timeout, seen + blind):
            raise DeviceError("device_fault", f"{arm.name} lost its way along the bead")
    pump.stop()
    arm.tracking = False
    return seen


def _leg_of(pose: Pose, wrists: list[Pose], index: int) -> int:
    """The leg that the arm is on, from this one on. The path may turn back on itself."""

    def off(leg: int) -> float:
        start, end = wrists[leg], wrists[leg + 1]
        gone, left, length = math.dist(start, pose), math.dist(pose, end), math.dist(start, end)
        along = (gone**2 - left**2 + length**2) / max(2 * length, 1e-9)
        return gone**2 - along**2 if 0 < along < length else min(gone, left) ** 2

    return min(range(index, min(index + LEGS_AHEAD, len(wrists) - 1)), key=off)
