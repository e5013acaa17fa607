"""The steps of a `calibrate.xml` for a cell with no surveyed marks, which find biases only.

They need a calibration that is nearly right to start from. Each skill takes the calibration
found so far and gives it back improved.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.conveyor import Conveyor
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.masonry.layout import Calibration, Feed, Hand, Stations
from bondwork.devices.masonry.profiler import Profiler
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.masonry.grip import Size, read_range
from bondwork.skills.masonry.measure import stage
from bondwork.skills.masonry.pick import align_gripper, approach_block, back_off, grip_block
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.masonry.verify import scan_offset, show_block
from bondwork.skills.motion.moves import travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.motion.sway import Sway
from bondwork.skills.skill import skill

# The grip point's height over the floor while the down ranger reads it.
FLOOR_LOOK = 250.0
# Uncalibrated sensors may be this far out and still be let through.
SLACK_MM = 6.0


@skill(gives=("block", "found"))
def start_calibration(
    *,
    length: Annotated[float, "Millimetres"] = 440.0,
    width: Annotated[float, "Millimetres"] = 100.0,
    height: Annotated[float, "Millimetres"] = 215.0,
) -> tuple[Block, Calibration]:
    """Name the reference block's true size, and start from no calibration at all."""
    return Block("reference", 0, 0, 0, 0, length, width, height), Calibration()


@skill(gives="found", fails=("floor_not_seen",))
async def calibrate_heights(
    arm: Arm,
    down_ranger: Ranger,
    level: LaserLevel,
    ringing: Ringing,
    hand: Hand,
    *,
    found: Calibration,
    spots: Annotated[list[float], "x;y;x;y and so on, in millimetres"],
) -> Calibration:
    """Read the bare floor and the laser plane at each x;y of `spots`, to zero both sensors."""
    await level.set_plane(FLOOR_LOOK)
    ranger_errors, level_errors = [], []
    for x, y in zip(spots[::2], spots[1::2], strict=False):
        await travel(arm, ringing, to=Pose(x, y, FLOOR_LOOK + hand.reach), over=0.0)
        distance, offset = await read_range(down_ranger, 0.0, 10), await level.offset(9)
        error = None if distance is None else distance - FLOOR_LOOK - hand.down_ranger_height
        if error is None or offset is None or abs(error) > SLACK_MM:
            raise Failure("floor_not_seen", f"no bare floor or no laser plane at {x:g}, {y:g}")
        ranger_errors.append(error)
        level_errors.append(offset)
    return _adjusted(found, down_ranger=fmean(ranger_errors), level=fmean(level_errors))


@skill(gives="found", fails=("no_block", "bad_block"))
async def calibrate_belt(
    conveyor: Conveyor,
    feed: Feed,
    *,
    block: Block,
    found: Calibration,
    passes: Annotated[int, "Passes to average"] = 10,
) -> Calibration:
    """Pass the reference block along the belt, to zero the length beam and the three rangers."""
    sizes = [(await stage(conveyor, feed, found, block)).size for _ in range(passes)]
    return _adjusted(
        found,
        beam_length=fmean(size.length for size in sizes) - block.length,
        belt_width=fmean(size.width for size in sizes) - block.width,
        belt_height=fmean(size.height for size in sizes) - block.height,
    )


@skill(gives="found")
async def calibrate_hand(
    tool: Tool,
    belt: Conveyor,
    profiler: Profiler,
    feed: Feed,
    stations: Stations,
    *,
    block: Block,
    conveyor: Pose,
    found: Calibration,
    pairs: Annotated[int, "Picks each way round"] = 8,
) -> Calibration:
    """Pick and scan the reference block, with the gripper turned each way round in turn.

    An offset that turns with the gripper is the tool's, and one that does not is the conveyor's.
    """
    size = Size(block.length, block.width, block.height)
    tool, trials = replace(tool, calibration=found), []
    arm, ringing, hand = tool.arm, tool.ringing, tool.hand
    for _, way in itertools.product(range(pairs), (1, -1)):
        staged = await stage(belt, feed, found, block)
        expected = staged.seen_from(conveyor).turned(yaw=90.0 - 90.0 * way)
        await approach_block(tool, stations, block=block, size=size, top=expected)
        top = await align_gripper(tool, size=size, top=expected, off_by=SLACK_MM)
        grip = await grip_block(tool, size=size, top=top, agree=SLACK_MM)
        picked = arm.pose
        down = await read_range(tool.down_ranger, found.down_ranger + hand.down_ranger_height, 10)
        side = await read_range(tool.side_ranger, found.side_ranger + hand.side_ranger_across, 10)
        await show_block(arm, profiler, ringing, hand, stations)
        along = await scan_offset(profiler, size) - found.profiler
        await travel(arm, ringing, to=picked, over=arm.pose.z)
        await back_off(arm, tool.gripper, ringing, hand)
        across, side = expected.local(*top[:3])[1], (side or 0.0) + size.width / 2
        front, back = (gauge - hand.gauge_nominal - (down or 0.0) for gauge in grip.gauges)
        trials.append(
            {
                "front_gauge": front,
                "back_gauge": back,
                "side_ranger": side,
                "profiler": along,
                "stop_beam": -way * along,
                "jaws_across": -across - side,
                "belt_offset": -way * across,
            }
        )
    await belt.clear()
    return _adjusted(found, **{key: fmean(trial[key] for trial in trials) for key in trials[0]})


@skill(gives="written", fails=("cannot_write",))
def save_calibration(
    *,
    found: Calibration,
    sway: Sway | None = None,
    file: Annotated[str, "From the working folder"] = "calibration.toml",
) -> str:
    """Write the table to paste into `cell.toml`. A file that is there is kept, under its name."""
    lines = [
        "[calibration]",
        *(f"{key} = {value:.2f}" for key, value in found if key in found.model_fields_set),
    ]
    if sway is not None:
        lines.append(f"\n# The wrist rings at {sway.hz:.2f} Hz. Keep that inside [ringing]'s band.")
    first = Path(file)
    names = itertools.chain(
        [first], (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2))
    )
    path = next(name for name in names if not name.exists())
    try:
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise Failure("cannot_write", f"{path}: {error.strerror}") from None
    return str(path)


def _adjusted(found: Calibration, **residuals: float) -> Calibration:
    return found.model_copy(update={key: getattr(found, key) + by for key, by in residuals.items()})
