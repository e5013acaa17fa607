"""Finding mortar joints with the sensor on the gantry.

Places are in the wall's coordinates as the frame's estimated pose gives them. The error of that
estimate cancels, since the cutter goes where the sensor saw the joint.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.facade.grinder import Groove
from bondwork.devices.facade.layout import Spot
from bondwork.devices.facade.site import Cut, Station, Wall
from bondwork.devices.modbus_device import Reading
from bondwork.devices.pose import Pose
from bondwork.skills.facade.job import FacadeJob
from bondwork.skills.facade.locate import SURVEY
from bondwork.skills.facade.machine import Head
from bondwork.skills.facade.reposition import Seat
from bondwork.skills.journal import Journal
from bondwork.skills.motion.moves import move_to
from bondwork.skills.search.patterns import widening
from bondwork.skills.search.probing import search, sweep, within_reach
from bondwork.skills.skill import skill

# The second look at a joint is from this far to its side, and must agree with the first to this.
ASIDE_MM, AGREE_MM = 4.0, 1.6
# A traced joint's readings stay this near its curve, and leave no longer gap.
SCATTER_MM, GAP_MM = 0.7, 60.0
# The cutter follows a bed joint through points this far apart.
PITCH_MM = 50.0
SEARCH_STEP_MM = 10.0
# A sweep takes at least this long, so that a short one has enough readings.
SWEEP_S = 0.5
SEEING = ("joint_lost", "joint_sensor_faulty")
MISFIT = "out_of_calibration"


@dataclasses.dataclass(frozen=True)
class Trace:
    """A cut, and the middle of its joint as measured, from the cut's start to its end."""

    cut: Cut
    points: tuple[Spot, ...]


@skill(gives="seat", fails=("joint_lost", "calibration_failed"))
async def find_bond(
    head: Head,
    job: FacadeJob,
    journal: Journal,
    *,
    station: Station,
    seat: Seat,
    within: Annotated[float, "Millimetres"] = 19.0,
) -> Seat:
    """Find one bed joint and one perpend, to be sure which course the frame is on.

    If they put the frame further than `within` from its station, its calibration is dropped.
    """
    cuts = station.cuts(job.wall)
    if bed := max(cuts, key=lambda cut: (cut.kind == "bed", cut.length), default=None):
        found = await _search(head, job, seat, bed)
        seat = dataclasses.replace(seat, rise=found[1] - bed.start[1])
    off = 0.0
    # One perpend may have been laid astray, so it takes two to condemn the calibration.
    perpends = [cut for cut in cuts if cut.kind == "perpend"][:2]
    spare = _perpend_under(job.wall, perpends[0], station.pose.x) if len(perpends) == 1 else None
    for perpend in filter(None, [*perpends, spare]):
        try:
            across = (await _search(head, job, seat, perpend))[0] - perpend.start[0]
        except Failure:
            if perpend is not spare:
                raise
            break
        off = math.dist((seat.pose.x - across, seat.pose.y - seat.rise), station.pose[:2])
        if off <= within:
            break
    if off > within:
        journal.note(SURVEY, None)
        message = f"the wall's joints put the frame {off:.0f} mm from its station"
        raise Failure("calibration_failed", message)
    return seat


@skill(gives=("trace", "seat"), fails=(*SEEING, MISFIT))
async def find_joint(head: Head, *, cut: Cut, seat: Seat) -> tuple[Trace, Seat]:
    """Measure where a cut's joint really lies. A bed joint is traced from right to left."""
    if cut.kind == "perpend":
        x, y = await _pinpoint(head, seat, cut, _middle(seat, cut))
        return Trace(cut, ((x, y - cut.length / 2), (x, y + cut.length / 2))), seat
    right = await _pinpoint(head, seat, cut, (cut.end[0], cut.end[1] + seat.rise))
    seen = await scan(head, seat, cut, right, (cut.start[0], right[1]))
    if len(spots := [spot for spot, groove in seen if groove]) < 3:
        raise Failure("joint_lost", f"{cut} is out of the sensor's sight")
    left = await _pinpoint(head, seat, cut, (cut.start[0], sorted(y for _, y in spots[-3:])[1]))
    points = _smooth(cut, spots, left, right)
    rise = (left[1] + right[1]) / 2 - cut.start[1]
    return Trace(cut, points), dataclasses.replace(seat, rise=rise, bed=points)


@skill(gives="cut", fails=("joint_lost",))
async def search_joint(head: Head, job: FacadeJob, *, cut: Cut, seat: Seat) -> Cut:
    """Look to either side for a joint that is not where it was drawn, and move the cut onto it."""
    (x, y), (found_x, found_y) = _middle(seat, cut), await _search(head, job, seat, cut)
    start, end = ((a + found_x - x, b + found_y - y) for a, b in (cut.start, cut.end))
    return dataclasses.replace(cut, start=start, end=end)


def tool_pose(seat: Seat, cut: Cut, spot: Spot, height: float) -> Pose:
    """A place on the wall, heading along a cut, in the gantry's coordinates."""
    heading = 0.0 if cut.kind == "bed" else 90.0
    return Pose(*seat.pose.in_frame(*spot), height, heading - seat.pose.tilt)


async def scan(
    head: Head, seat: Seat, cut: Cut, start: Spot, end: Spot
) -> list[tuple[Spot, Groove | None]]:
    """Sweep the sensor along a joint. Gives each reading with where it puts the joint's middle."""
    sensor, raking = head.joint_sensor, head.raking
    grooves: list[Groove | None] = []

    async def sample() -> Reading:
        grooves.append(groove := await head.groove())
        return Reading(groove.offset if groove else 0.0, sensor.stamp, groove is not None)

    await _look_from(head, tool_pose(seat, cut, start, raking.clear))
    speed = min(raking.scan_speed, max(math.dist(start, end), 1.0) / SWEEP_S)
    last = head.for_sensor(tool_pose(seat, cut, end, raking.clear))
    swept = await sweep(head.gantry, sample, last, speed)
    for channel in zip(*filter(None, grooves), strict=True):
        if any(len(list(same)) > 4 for _, same in itertools.groupby(channel)):
            raise Failure("joint_sensor_faulty", "the joint sensor's reading is frozen")
    spots = [_on_wall(seat, head.sensor_at(pose), reading.value) for pose, reading in swept]
    return list(zip(spots, grooves, strict=False))


def _perpend_under(wall: Wall, cut: Cut, toward: float) -> Cut:
    """The next perpend to one side in the course below. It may be out of reach or sight."""
    course, (x, foot) = cut.course - 1, cut.start
    index = wall.nearest_perpend(course, x + math.copysign(wall.module / 4, toward - x))
    x = wall.perpend_x(course, index)
    start, end = (x, foot - wall.gauge), (x, cut.end[1] - wall.gauge)
    return Cut("perpend", course, start, end, f"perpend {course}.{index}")


def _middle(seat: Seat, cut: Cut) -> Spot:
    """Where a cut's middle should be. A perpend hangs from the bed joint that was just traced."""
    x, y = (cut.start[0] + cut.end[0]) / 2, (cut.start[1] + cut.end[1]) / 2
    if cut.kind == "bed" or not seat.bed:
        return x, y + seat.rise
    xs, ys = zip(*seat.bed, strict=True)
    return x, y + seat.rise + float(np.interp(x, xs, ys)) - (ys[0] + ys[-1]) / 2


def _on_wall(seat: Seat, pose: Pose, offset: float) -> Spot:
    return seat.pose.on_wall(*pose.shifted(across=offset)[:2])


async def _look_from(head: Head, sensor: Pose) -> None:
    await move_to(head.gantry, head.ringing, to=head.for_sensor(sensor))


async def _offset(head: Head) -> float | None:
    grooves = [await head.groove() for _ in range(3)]
    offsets = sorted(groove.offset for groove in grooves if groove)
    return offsets[len(offsets) // 2] if len(offsets) > 1 else None


async def _search(head: Head, job: FacadeJob, seat: Seat, cut: Cut) -> Spot:
    """Search no further than half a course, beyond which lies the next course's joint."""
    gantry, reach = head.gantry, job.wall.gauge / 2
    origin = tool_pose(seat, cut, _middle(seat, cut), head.raking.clear)
    places = within_reach(
        gantry, map(head.for_sensor, widening(origin, SEARCH_STEP_MM, reach - SEARCH_STEP_MM))
    )
    if found := await search(gantry, head.ringing, lambda: _offset(head), places):
        place, offset = head.sensor_at(found[0]), found[1]
        if place.shifted(across=offset).distance(origin) < reach:
            return _on_wall(seat, place, offset)
    raise Failure("joint_lost", f"there is no joint within {reach:.0f} mm of {cut}")


async def _pinpoint(head: Head, seat: Seat, cut: Cut, near: Spot) -> Spot:
    """Measure a joint's middle twice, with the sensor turned half round in between.

    A bias changes its sign with the turn, so it cancels, and a large one shows. The second look
    is from a place that must change the reading, so a sensor that is stuck shows too.
    """
    pose = tool_pose(seat, cut, near, head.raking.clear)
    await _look_from(head, pose)
    if (first := await _offset(head)) is None:
        raise Failure("joint_lost", f"{cut} is out of the sensor's sight")
    aside = first - math.copysign(ASIDE_MM, first)
    await _look_from(head, pose.shifted(across=aside).turned(yaw=180.0))
    second = await _offset(head)
    if second is not None and abs(aside - second - first) <= AGREE_MM:
        return _on_wall(seat, pose, (first + aside - second) / 2)
    # A sensor that still follows the gantry, and agrees with its first look, is sound.
    await _look_from(head, pose.shifted(across=aside))
    third = await _offset(head)
    sound = third is not None and abs(aside + third - first) < SCATTER_MM
    if sound and await _offset(head) != third:
        raise Failure(MISFIT, f"at {cut}, the joint sensor is not where it was calibrated")
    raise Failure("joint_sensor_faulty", f"two looks at {cut} from opposite sides disagree")


def _smooth(cut: Cut, spots: Sequence[Spot], left: Spot, right: Spot) -> tuple[Spot, ...]:
    """A low polynomial through a sweep's readings, without its outliers, pinned at both ends."""
    span = right[0] - left[0]
    along, up = (np.array(spots) - left).T
    along, degree = along / span, min(int(span / 120), 4, len(spots) // 4)
    kept = np.abs(up - along * (right[1] - left[1])) < 6 * SCATTER_MM
    for limit in (2 * SCATTER_MM, SCATTER_MM, SCATTER_MM):
        if kept.sum() < max(0.75 * len(spots), degree + 2):
            raise Failure("joint_sensor_faulty", f"the readings along {cut} scatter too widely")
        curve = np.linalg.lstsq(np.vander(along[kept], degree + 1), up[kept], rcond=None)[0]
        kept = np.abs(np.polyval(curve, along) - up) < limit
    if (gap := span * np.diff(np.sort([0.0, *along[kept], 1.0])).max()) > GAP_MM:
        raise Failure("joint_lost", f"{gap:.0f} mm of {cut} cannot be seen")
    shares = np.linspace(0.0, 1.0, math.ceil(span / PITCH_MM) + 1)
    heights = np.polyval(curve, shares)
    misses = (heights[0], heights[-1] - (right[1] - left[1]))
    if max(map(abs, misses)) > AGREE_MM:
        raise Failure("joint_sensor_faulty", f"the sweep along {cut} does not meet its ends")
    heights -= np.interp(shares, (0.0, 1.0), misses)
    xs, ys = (left[0] + span * shares).tolist(), (left[1] + heights).tolist()
    return tuple(zip(xs, ys, strict=True))
