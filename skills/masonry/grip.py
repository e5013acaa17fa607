"""What is known of a block: its measured size, and how it sits in the gripper."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import fmean, median

from bondwork.behaviours import Failure
from bondwork.devices.device import DeviceError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.gripper import Gauges, Gripper
from bondwork.devices.masonry.layout import Calibration, Hand
from bondwork.devices.ranger import Ranger

# A gauge that has moved by this much since the pick means that the block has.
SLIP_MM = 1.0
# A sound ranger's readings of one face lie within this much of each other.
STEADY_MM = 3.5
# A first reading that is this far from the last lags behind the arm. No more than so many do.
LAGGING_MM, MOST_LAGGING = 1.3, 3
# An ultrasonic beam still sees an edge this far after passing it.
BEAM_RADIUS = 39.9
BED_TAKES_MM, TOP_TAKES_MM, TOP_TAKES_BY_HAND_MM = 1.3, 0.5, 3.0
# The journal's act of measuring a block's bed, and its note of the held block's height.
BED, HELD_HEIGHT = "bed", "held height"
# Its act of the operator saying that an item is set.
CONFIRMED = "confirmed"
# Its note of how many grips have been scanned since the conveyor was found, and their sum.
PICKS = "picks"


@dataclass(frozen=True)
class Size:
    """A block's size. Where it was not measured well, the true size is `within` so much of this."""

    length: float
    width: float
    height: float
    within: float = 0.0


@dataclass(frozen=True)
class Grip:
    """A held block. `along`, `across` and `drop` place its top centre under the wrist."""

    size: Size
    gauges: tuple[float, float]
    along: float
    across: float
    drop: float
    tilt: float
    # The block's length, once the profiler has measured it.
    length: float | None = None

    @classmethod
    def from_gauges(
        cls, hand: Hand, calibration: Calibration, size: Size, gauges: tuple[float, float]
    ) -> Grip:
        """The grip as the gauges tell it, with the block taken to be centred along the jaws."""
        front, back = gauges
        drop = (front + back) / 2 - hand.gauge_nominal
        tilt = gauge_tilt(hand, gauges) + calibration.jaws_roll
        return cls(size, gauges, calibration.jaws_along, calibration.jaws_across, drop, tilt)


def lift_for(block: Block, size: Size, bed: float | None = None) -> float:
    """How much higher than drawn to lay a block's top, so that its bed joint keeps a margin.

    The bed takes up most of a block's error in height. At the ends of the maker's tolerance it has
    nothing left for an arm that sags, so there the top takes a share. Over work that was laid by
    hand, `bed` is how high that stands, and the top takes more.
    """
    excess = size.height - block.height + (bed or 0.0)
    most = TOP_TAKES_MM if bed is None else TOP_TAKES_BY_HAND_MM
    return math.copysign(min(max(abs(excess) - BED_TAKES_MM, 0.0), most), excess)


def gauge_tilt(hand: Hand, gauges: tuple[float, float]) -> float:
    """How far the block's front is raised against the gripper, in degrees."""
    return math.degrees(math.atan2(gauges[1] - gauges[0], hand.gauge_span))


async def read_gauges(
    gauges: Gauges, calibration: Calibration, samples: int = 3
) -> tuple[float, float]:
    fronts, backs = zip(*[await gauges.read() for _ in range(samples)], strict=True)
    return median(fronts) - calibration.front_gauge, median(backs) - calibration.back_gauge


async def caught_up(ranger: Ranger, samples: int) -> list[float]:
    """Readings, of which any with no echo is zero.

    A ranger lags, so the first after a move may still show the move. Later ones take their place.
    """
    values = [await ranger.distance() or 0.0 for _ in range(samples)]
    for _ in range(MOST_LAGGING):
        if abs(values[0] - values[-1]) > LAGGING_MM and all(values):
            values = [*values[1:], await ranger.distance() or 0.0]
    return values


async def read_range(ranger: Ranger, bias: float, samples: int = 3) -> float | None:
    """The mean of readings that agree, or None if any has no echo."""
    if not all(values := await caught_up(ranger, samples)):
        return None
    if (spread := max(values) - min(values)) > STEADY_MM:
        raise DeviceError("bad_reading", f"{ranger.name}: its readings differ by {spread:.1f} mm")
    return fmean(values) - bias


def check_holding(gripper: Gripper) -> None:
    gripper.check()
    if gripper.state != "holding":
        raise Failure("block_dropped", "the gripper has lost its block")


async def check_grip(
    gripper: Gripper, gauges: Gauges, calibration: Calibration, grip: Grip
) -> None:
    """Fail unless the block is still where the grip says."""
    # One reading settles it, unless it seems to show a slip.
    for samples in (1, 3):
        now = await read_gauges(gauges, calibration, samples)
        if (moved := max(abs(a - b) for a, b in zip(now, grip.gauges, strict=True))) <= SLIP_MM:
            break
    if moved > SLIP_MM:
        # Only the jaws tell a drop from a slip.
        await gripper.refresh()
    check_holding(gripper)
    if moved > SLIP_MM:
        raise Failure("block_slipped", f"the block has moved {moved:.1f} mm or more in the jaws")
