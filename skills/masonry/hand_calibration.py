"""Calibrating a hand on a reference block that stands level, with room on both sides.

Any arm will do, and the block's place need be known only roughly.
"""

from __future__ import annotations

import math
from statistics import fmean, stdev
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Calibration, Stations
from bondwork.devices.masonry.profiler import Profiler
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.bead import Waypoint
from bondwork.skills.masonry.butter import enter_nozzle, nozzle_tip, top_at
from bondwork.skills.masonry.feeling import feel_ends, feel_side
from bondwork.skills.masonry.grip import Grip, Size, gauge_tilt
from bondwork.skills.masonry.pick import open_for
from bondwork.skills.masonry.tool import Tool, note_calibration
from bondwork.skills.masonry.verify import scan_block
from bondwork.skills.motion.moves import WAY_OUT
from bondwork.skills.search.probing import find_edge
from bondwork.skills.skill import skill

FAILED = "calibration_failed"
# These take one swing of the wrist, so what is left of its sway cancels.
SAMPLES = 20
# The block is within this of its given place, and no part further than this from its drawn one.
ROUGH_MM, MOUNT_MM = 36.0, 9.0
# The side ranger's gain comes from two readings this far apart.
FURTHER_MM = 120.0
# The gauges come down on the block in steps of this size.
STEP_MM = 3.0
# The block is shown with its bed this far under the nozzle, and its end this far past it.
NOZZLE_GAP, NOZZLE_END = 25.0, 40.0


@skill(gives=("size", "top"), fails=(FAILED, "block_not_found"))
async def calibrate_rangers(tool: Tool, *, block: Block, top: Pose) -> tuple[Size, Pose]:
    """Find both rangers' gains and the side ranger's place. Give the block's size and true top.

    It reads the block with the hand each way round: what turns with the hand is the hand's error.
    """
    hand, size = tool.hand, Size(block.length, block.width, block.height)
    await open_for(tool, block.width)
    await tool.travel(tool.wrist(top, hand.approach_height), over=tool.arm.pose.z)
    if abs((seen := await tool.surface()) - top.z) > ROUGH_MM:
        raise Failure("block_not_found", "the reference block is not in its place")
    await tool.measure_air(seen, 2 * SAMPLES)
    tool = tool.corrected(down_gain=tool.down_gain, side_gain=tool.calibration.side_gain * tool.air)
    tool.set_air(1.0)
    top = top._replace(z=await tool.surface(SAMPLES))

    near = hand.probe_stand_off + ROUGH_MM
    await tool.move(tool.wrist(top, hand.look_height, 0.0, near))
    await tool.move(tool.wrist(top, hand.check_height, 0.0, near))
    await tool.still()
    offset, skew = await feel_side(tool, top, Size(size.length - 30, size.width, 0), near)
    top = top.shifted(0.0, offset).turned(yaw=skew)
    top = top.shifted((await feel_ends(tool, top, size, ROUGH_MM))[0])
    near = hand.probe_stand_off + MOUNT_MM
    close, far = [
        (await feel_side(tool, top, size, stand_off, SAMPLES))[0]
        for stand_off in (near, near + FURTHER_MM)
    ]
    tool = tool.corrected(side_gain=tool.calibration.side_gain * (1 + (close - far) / FURTHER_MM))

    ways = []
    for facing in (top.turned(yaw=180.0), top):
        await tool.move(tool.arm.pose._replace(z=top.z + hand.look_height + MOUNT_MM + tool.reach))
        await tool.move(tool.wrist(facing, hand.look_height + MOUNT_MM, 0.0, near + MOUNT_MM))
        await tool.move(tool.wrist(facing, hand.check_height, 0.0, near + MOUNT_MM))
        side = await feel_side(tool, facing, size, near + MOUNT_MM, SAMPLES)
        ways.append((*side, *await feel_ends(tool, facing, size, 2 * MOUNT_MM, 4)))
    (across_back, _, ahead_back, length_back), (across, skew, ahead, length) = ways
    miss = max(abs(length - size.length), abs(length_back - size.length))
    if miss > 2.0:
        raise Failure(FAILED, f"the block's length is {miss:.1f} mm from the reference block's")
    found = tool.calibration
    tool.corrected(
        side_along=found.side_along - (ahead + ahead_back) / 2,
        side_ranger=found.side_ranger - (across + across_back) / 2,
    )
    return size, top.shifted((ahead - ahead_back) / 2, (across - across_back) / 2).turned(yaw=skew)


@skill(gives="top", fails=(FAILED,))
async def calibrate_jaws(
    tool: Tool,
    *,
    size: Size,
    top: Pose,
    slope: Annotated[float, "Degrees by which the block's front rises, to a tilted arm"] = 0.0,
) -> Pose:
    """Touch the block and clamp it, to find the gauges' zeros and where the jaws truly are.

    It leaves the jaws open over the block, and gives its top as the clamping left it.
    """
    hand, tool = tool.hand, tool.careful
    await tool.move(tool.wrist(top, hand.check_height))
    front, back = await _pressed(tool)
    found = tool.calibration
    tool = tool.corrected(
        front_gauge=found.front_gauge + front - hand.gauge_free,
        back_gauge=found.back_gauge + back - hand.gauge_free,
    )
    height = hand.gauge_free - hand.gauge_nominal + MOUNT_MM
    while min(await tool.pressed()) > hand.gauge_bands.safe - 1.0:
        if (height := height - STEP_MM) < -MOUNT_MM:
            raise Failure(FAILED, "the gauges do not feel the block")
        await tool.move(tool.wrist(top, height))
    pressed = await _pressed(tool)
    up, tilt = fmean(pressed) - hand.gauge_nominal - height, gauge_tilt(hand, pressed)
    if abs(tilt) > 1.0:
        raise Failure(FAILED, f"the gauges make the block {tilt:.1f}° out of level")
    # The sensors were zeroed on the grip point as it was drawn, and have not moved.
    tool = tool.corrected(
        jaws_up=found.jaws_up + up,
        jaws_roll=slope - tilt,
        down_ranger=found.down_ranger - up,
        level=found.level - up,
    )
    ahead = -fmean([await _gauge_leaves(tool, size, top, end) for end in (1, -1)])
    tool = tool.corrected(jaws_along=found.jaws_along + ahead, side_along=found.side_along - ahead)

    await tool.move(tool.wrist(top, hand.grip_height))
    # Jaws that sway would set the block down elsewhere, and all that follows goes by its place.
    await tool.still()
    held = await tool.gripper.close()
    side, width = await tool.beside(SAMPLES), tool.gripper.values["opening"]
    await tool.gripper.open()
    await tool.move(tool.wrist(top, hand.check_height))
    if not held or side is None or abs(width - size.width) > 0.6:
        raise Failure(FAILED, f"the jaws closed to {width:.1f} mm, and not on the reference block")
    left = side - size.width / 2
    tool = tool.corrected(
        jaws_across=found.jaws_across + left, side_ranger=found.side_ranger - left
    )
    # The block is now square to the jaws, and in the middle of them.
    top = top.shifted(0.0, left)
    try:
        miss, skew = await feel_side(tool, top, size, hand.probe_stand_off, SAMPLES)
    except Failure as failure:
        raise Failure(FAILED, failure.message) from None
    if abs(miss) > 1.0:
        raise Failure(FAILED, f"the jaws left the block {miss:.1f} mm from where they should have")
    # The side ranger's place was found with the hand that much askew.
    swung = hand.side_ranger_across * math.tan(math.radians(skew))
    tool.corrected(
        f"{abs(miss):.2f} mm across the jaws",
        side_along=tool.calibration.side_along + swung,
        jaws_yaw=found.jaws_yaw + skew,
    )
    return top.shifted(0.0, miss).turned(yaw=skew)


@skill(fails=("grip_unclear",))
async def calibrate_profiler(
    profiler: Profiler | None,
    journal: Journal,
    *,
    size: Size,
    scans: Annotated[int, "Scans to average"] = 60,
) -> None:
    """Scan the reference block, which is in the middle of the jaws, if there is a profiler."""
    if profiler is None:
        return
    seen: list[tuple[float, float]] = []
    unclear = 0
    while len(seen) < max(scans, 2):
        try:
            seen.append(await scan_block(profiler, size))
        except Failure:
            # Among so many scans, noise spoils one now and then.
            if (unclear := unclear + 1) > 2 + len(seen) / 10:
                raise
    offsets, lengths = zip(*seen, strict=True)
    left = f"{stdev(offsets) / len(seen) ** 0.5:.2f} mm in the profiler's zero"
    note_calibration(
        journal, left, profiler_length=fmean(lengths) - size.length, profiler=fmean(offsets)
    )


@skill
async def show_nozzle(tool: Tool, stations: Stations, *, grip: Grip) -> None:
    """Hold the block bed upward under the nozzle, for the operator to measure where its tip is."""
    wrist = tool.carrying(grip, _shown(stations, tool.calibration, grip.size))
    await tool.move(wrist.shifted(0.0, -stations.nozzle_entry))
    await enter_nozzle(tool, wrist)
    await tool.still()


@skill(fails=(FAILED,))
async def calibrate_nozzle(
    tool: Tool,
    stations: Stations,
    *,
    grip: Grip,
    gap: Annotated[float, "Millimetres from the nozzle's tip down to the block"],
    end: Annotated[float, "Millimetres from the middle of the tip to the nearer end"],
    side: Annotated[float, "Millimetres from there to the side that the pod is on"],
) -> None:
    """Take the block from under the nozzle, and note where the operator found its tip."""
    size = grip.size
    await tool.move(tool.arm.pose.shifted(0.0, -stations.nozzle_entry))
    tool.journal.note(WAY_OUT, None)
    try:
        await tool.check_grip(grip)
    except Failure as failure:
        # The profiler's zero was taken from this grip too.
        raise Failure(FAILED, failure.message) from None
    shown = _shown(stations, tool.calibration, size)
    tip = shown.shifted(size.length / 2 - end, size.width / 2 - side, -size.height - gap)
    along, across, up = stations.nozzle.pose.local(*tip[:3])
    if (off := tip.distance(stations.nozzle.pose)) > 2 * MOUNT_MM:
        raise Failure(FAILED, f"that puts the nozzle {off:.0f} mm from its drawn place")
    tool.corrected(nozzle_along=along, nozzle_across=across, nozzle_up=up)


def _shown(stations: Stations, calibration: Calibration, size: Size) -> Pose:
    point = Waypoint(0.0, size.length / 2 - NOZZLE_END, -size.height - NOZZLE_GAP, 180.0)
    return top_at(nozzle_tip(stations, calibration), point)


async def _pressed(tool: Tool) -> tuple[float, float]:
    fronts, backs = zip(*[await tool.pressed() for _ in range(SAMPLES // 3)], strict=True)
    return fmean(fronts), fmean(backs)


async def _gauge_leaves(tool: Tool, size: Size, top: Pose, end: int) -> float:
    """How far along the block the hand is when the gauge at one end no longer rests on it."""
    hand = tool.hand
    lifted = hand.gauge_free - hand.gauge_nominal + STEP_MM

    async def rests() -> bool | None:
        wrist = tool.arm.forward(tool.arm.goal)
        await tool.move(wrist.raised(STEP_MM - lifted))
        pressed = (await tool.pressed())[end < 0]
        await tool.move(wrist)
        return pressed < hand.gauge_bands.safe or None

    await tool.move(tool.arm.pose._replace(z=tool.wrist(top, lifted).z))
    edge = end * (size.length - hand.gauge_span) / 2
    inside, outside = (tool.wrist(top, lifted, edge + way * end * MOUNT_MM) for way in (-1, 1))
    await tool.move(inside.toward(outside, 0.5))
    await tool.still()
    found = await find_edge(tool.arm, tool.ringing, rests, inside, outside, 0.1)
    return tool.wrist(top, lifted).local(*found[:3])[0]
