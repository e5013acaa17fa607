"""Looking while the arm moves. A place to look from is a pose of the sensor, not of the tool."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from bondwork.devices import Pose, next_tick
from bondwork.devices.cracks.crack import bearing, direction, place_of, pose_at, unit
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.pose import wrap
from bondwork.skills.cracks.moving import Mover
from bondwork.skills.cracks.predictions import Guide
from bondwork.skills.cracks.trail import STEP

# Sightings that follow each other this closely are of one crack.
TOGETHER_MM = 24.0
# A profile is dated only to some 10 ms, so one taken faster than this is too rough for a trail.
EXACT_SPEED = 500.0
# A dash goes this far to each side of a find, in this time.
DASH_MM, DASH_S = 16.0, 0.26
# A trace may go this far, so the tool must not trail where it would run out of room.
ROOM_MM = 120.0
# A trace goes this far past the last sighting, in steps of this length, and steers for a place
# this far ahead.
PAST_MM, TRACE_STEP, AIM_MM = 40.0, 5.0, 24.0
# It closes on that line over this length. Its course and its heading lag by so many steps.
EDGING_MM, COURSE_LAG, YAW_LAG = 40.0, 3, 8


class Scanner(Mover):
    """The line sensor on the arm. Each reading is paired with the arm's pose at its time."""

    def __init__(self, arm: Scara, sensor: LineSensor) -> None:
        super().__init__(arm, sensor.lead)
        self.sensor = sensor
        # When the arm came to the end of its last sweep.
        self.arrived = math.inf
        self._heard = 0.0

    async def sweep(self, places: Sequence[Pose], speed: float) -> list[Pose]:
        """Go through places from the nearer end, facing their way. Gives each crack that was seen.

        A crack has the heading of the place that it is nearest to.
        """
        ends = [place.distance(self.goal) for place in (places[0], places[-1])]
        return await self.cross(places[:: 1 if ends[0] <= ends[1] else -1], speed)

    async def cross(self, places: Sequence[Pose], speed: float) -> list[Pose]:
        """As `sweep`, but in the order given."""
        self.queue_way(places, speed)
        return self._cracks(places, await self._watch(still=len(places) == 1))

    async def tour(self, ways: Sequence[list[Pose]], speed: float, then: Pose) -> list[Pose]:
        """Sweep along all the ways without a pause, in whatever order and facing is quickest."""
        self.queue_tour(ways, speed, then)
        return self._cracks([place for way in ways for place in way], await self._watch())

    async def dash(
        self, over: Pose, reach: float = DASH_MM, *, backing: bool = False
    ) -> list[complex]:
        """Go along a crack, `reach` to each side of a place. Gives points on it, or none.

        If it is `backing`, the sensor faces the way that it came, as it will to seal.
        A stuck sensor gives none, since only a reading that has changed is taken.
        """
        ends, speed = [over.shifted(way * reach) for way in (-1, 1)], 2 * reach / DASH_S
        turn = 180.0 * (backing and self.has_room(ends[0]))
        self.queue_way([end.turned(yaw=turn) for end in ends], speed)
        seen = _onward(await self._watch(fastest=EXACT_SPEED), over, reach)
        runs = [run for run in _runs(seen) if len(run) >= 3]
        if not runs:
            return []
        run = min(runs, key=lambda run: min(abs(each - place_of(over)) for each in run))
        threes = zip(run, run[1:], run[2:], strict=False)
        points = list(dict.fromkeys(map(_middle_one, threes)))
        return points if abs(points[-1] - points[0]) > 1.5 * STEP else []

    async def trace(self, guide: Guide, speed: float, most: float) -> None:
        """Extend a guide's trail to where the crack or the workspace ends, or to `most` mm."""
        arm, trail = self.arm, guide.trail
        course = trail.heading()
        if abs(place_of(self.goal) - trail.nodes[-1]) > PAST_MM / 2:
            start = pose_at(trail.nodes[0], course)
            turn = 180.0 * (abs(wrap(start.yaw - self.goal.yaw)) > 90 and self.has_room(start))
            self.queue_way([start.turned(yaw=turn)], speed)
        at, yaw = place_of(self.goal), self.goal.yaw
        facing = 0.0 if (direction(yaw) / course).real > 0 else 180.0
        free, past = True, ((at - trail.nodes[-1]) / course).real
        with self._listening():
            while True:
                while free and past < PAST_MM:
                    steps = round(max(past, 0.0) / STEP)
                    target = guide.ahead(steps + round(AIM_MM / STEP))
                    way = unit(target - guide.ahead(steps))
                    # It only edges toward the forecast, so it can never circle a place on it.
                    aside = min(max(((target - at) / way).imag / EDGING_MM, -1.0), 1.0)
                    past += TRACE_STEP
                    course = unit(COURSE_LAG * course + way * unit(complex(1.0, aside)))
                    at += TRACE_STEP * course
                    yaw += wrap(bearing(way) + facing - yaw) / YAW_LAG
                    tool = pose_at(at, direction(yaw)).shifted(-self.sensor.lead)
                    if free := self.reaches(tool):
                        arm.queue_move(arm.inverse(tool, arm.goal), TRACE_STEP / speed)
                count = len(trail.nodes)
                await next_tick()
                for point in self._seen(EXACT_SPEED):
                    trail.offer(point)
                if len(trail.nodes) > count:
                    guide.update()
                    past = ((at - trail.nodes[-1]) / unit(guide.ahead(6) - trail.nodes[-1])).real
                    free = free and trail.length < most and arm.linkage.serves(trail.nodes[-1])
                elif math.dist(arm.joints, arm.goal) < 1.0:
                    break
            await arm.finish()

    def has_room(self, place: Pose) -> bool:
        """Whether the tool can go ahead of the sensor, in a trace from a place."""
        return all(self.reaches(place.shifted(self.lead + by)) for by in (0.0, ROOM_MM))

    def inside(self, place: complex) -> bool:
        return self.arm.linkage.margin(place) > -2.0

    def _cracks(self, places: Sequence[Pose], seen: Sequence[complex]) -> list[Pose]:
        spots, found = np.array([place_of(place) for place in places]), []
        for run in _runs(seen):
            crack = complex(np.median(np.real(run)), np.median(np.imag(run)))
            away = np.abs(spots - crack)
            if away.min() < 0.6 * self.sensor.settings.view:
                found.append(places[int(away.argmin())]._replace(x=crack.real, y=crack.imag))
        return found

    async def _watch(self, *, still: bool = False, fastest: float = math.inf) -> list[complex]:
        """What is seen during the queued moves, and from where they end."""
        arm = self.arm
        seen: list[complex] = []
        if not self.queued:
            return seen
        # A single look takes two profiles, in case one drops out.
        self.queued, arrived, dwell = False, math.inf, (1 + still) / self.sensor.settings.rate_hz
        with self._listening():
            with contextlib.closing(arm.finish().__await__()) as moving:
                for _ in moving:
                    await next_tick()
                    seen += self._seen(fastest)
                    if math.dist(arm.joints, arm.goal) < 1.0:
                        arrived = min(arrived, arm.stamp)
            self.arrived = arrived = min(arrived, arm.clock.now)
            while self._heard < arrived + dwell:
                await next_tick()
                seen += self._seen(fastest)
        return seen

    @contextlib.contextmanager
    def _listening(self) -> Iterator[None]:
        self._heard, self.arm.tracking = self.arm.clock.now, True
        try:
            yield
        finally:
            self.arm.tracking = False

    def _seen(self, fastest: float) -> Iterator[complex]:
        """Where each new reading puts a crack on the road, unless it was taken too fast."""
        arm, sensor = self.arm, self.sensor
        arm.check()
        for sighting in sensor.sightings_after(self._heard):
            if sighting.time > arm.stamp and arm.state == "moving":
                break
            self._heard = sighting.time
            for time, offset in sighting.news:
                seen, before = (
                    place_of(arm.pose_at(time - ago).shifted(sensor.lead, offset))
                    for ago in (0.0, 0.02)
                )
                if abs(seen - before) < 0.02 * fastest:
                    yield seen


def _onward(seen: Sequence[complex], over: Pose, reach: float) -> list[complex]:
    """Of a dash's sightings, those that each lie farther on. Others were made on the way."""
    kept, limit = [], math.inf
    for point in reversed(seen):
        if -reach - STEP < (along := over.local(point.real, point.imag)[0]) < limit:
            kept.append(point)
            limit = along
    return kept[::-1]


def _runs(points: Sequence[complex]) -> list[list[complex]]:
    runs: list[list[complex]] = []
    for point in points:
        if not runs or abs(point - runs[-1][-1]) > TOGETHER_MM:
            runs.append([])
        runs[-1].append(point)
    return runs


def _middle_one(points: Sequence[complex]) -> complex:
    """The one that is nearest to the others, which a spike is not."""
    return min(points, key=lambda point: sum(abs(point - other) for other in points))
