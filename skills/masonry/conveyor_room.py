"""Seeing that a conveyor which has strayed leaves the hand the room that it needs."""

from __future__ import annotations

import math
from collections.abc import Iterator

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Feed, Hand, Marks, Stations
from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box
from bondwork.skills.masonry.dropped import PUSHED_MM
from bondwork.skills.masonry.locate import BELT_LENGTH, belt_centre
from bondwork.skills.skill import skill


@skill(fails=("conveyor_in_the_way",))
def check_conveyor(
    feed: Feed, stations: Stations, hand: Hand, marks: Marks, *, block: Block, conveyor: Pose
) -> None:
    """Fail if the conveyor stands where the hand would come with this block, or a push from there.

    Where the cell is drawn with less room than two pushes, it may come one push nearer.
    """
    drawn = feed.stop_beam(feed.target.pose)
    gaps = (_gaps(feed, stations, hand, marks, block, stop) for stop in (conveyor, drawn))
    for (what, gap), (_, usual) in zip(*gaps, strict=True):
        if gap < min(PUSHED_MM, usual - PUSHED_MM):
            off = f"{conveyor.distance(drawn):.0f} mm from its place"
            raise Failure("conveyor_in_the_way", f"the conveyor is {off}, and too near {what}")


def _gaps(
    feed: Feed, stations: Stations, hand: Hand, marks: Marks, block: Block, stop: Pose
) -> Iterator[tuple[str, float]]:
    """How far the conveyor is from the hand at each place, if its stop beam is at `stop`."""
    middle = stop.shifted(-feed.stop_along, -feed.stop_across)
    target = _box(middle, feed.target_length, feed.target_width)
    belt = _box(belt_centre(stop), BELT_LENGTH, feed.belt_width)
    wide, long = 2 * hand.pod_far, hand.jaw_length if block.by_hand else block.length
    low = {
        "the waste station": _box(stations.waste.pose, long, wide),
        f"the place of {block}": _box(block.top, block.length, wide),
    }
    if marks.witness is not None:
        low["the witness mark"] = _box(marks.witness.pose, wide, wide)
    for what, box in low.items():
        yield what, min(box.gap_in_plan(belt), box.gap_in_plan(target))
    if stations.profiler is not None:
        # A held block passes over the belt, but not over the target.
        shown, pick = stations.profiler.pose, stop.shifted(-long / 2)
        way = math.degrees(math.atan2(shown.y - pick.y, shown.x - pick.x))
        between = pick.toward(shown, 0.5)._replace(yaw=way)
        sweep = _box(between, math.dist(pick[:2], shown[:2]), 0.0), _box(shown, long, hand.opening)
        yield "the profiler", min(box.gap_in_plan(target) for box in sweep)


def _box(centre: Pose, length: float, width: float) -> Box:
    return Box(centre.x, centre.y, centre.yaw, length, width, 0.0, 0.0)
