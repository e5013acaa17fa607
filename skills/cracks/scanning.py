"""Looking while the arm moves. A place to look from is a pose of the sensor, not of the tool."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bondwork.devices import Pose, next_tick
from bondwork.devices.cracks.crack import bearing, direction, place_of, pose_at, unit
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.pose import wrap
from bondwork.skills.cracks.predictions import Guide
from bondwork.skills.cracks.trail import STEP

# A long move is cut into pieces of this many millimetres or degrees.
PIECE = 16.0
# The wrist is unwound on the way to a place, unless it will have this much room each way.
WRIST_ROOM_DEG = 200.0
# Sightings that follow each other this closely are of one crack.
TOGETHER_MM = 24.0
# A dash goes this far to each side of a find, at this speed.
DASH_MM, DASH_SPEED = 16.0, 90.0
# A trace goes this far past the last sighting, in steps of this length, and steers for a place
# this far ahead.
PAST_MM, TRACE_STEP, AIM_MM = 40.0, 5.0, 32.0


class Scanner:
    """The line sensor on the arm. Each reading is paired with the arm's pose at its time."""

    def __init__(self, arm: Scara, sensor: LineSensor) -> None:
        self.arm, self.sensor = arm, sensor
        # When the arm came to the end of its last sweep.
        self.arrived = math.inf
        self._heard = 0.0

    @property
    def goal(self) -> Pose:
        """Where the sensor will be when the queued moves are over."""
        return self.arm.forward(self.arm.goal).shifted(self.sensor.lead)

    def glide(self, tool: Pose, speed: float = math.inf, *, unwind: bool = True) -> None:
        """Queue a straight move of the tool that runs on into the next one."""
        arm = self.arm
        start = arm.forward(arm.goal)
        turn = wrap(tool.yaw - start.yaw)
        if unwind:
            turn += self._unwinding(tool)[1]
        tool, length = tool._replace(yaw=start.yaw + turn), start.distance(tool)
        count = math.ceil(max(length, abs(turn)) / PIECE)
        for index in range(1, count + 1):
            pose = start.toward(tool, index / count)
            # Homing or a jog may have left the arm outside the workspace.
            if index == count or self._reaches(pose):
                arm.queue_move(arm.inverse(pose, arm.goal), length / count / speed)

    async def sweep(self, places: Sequence[Pose], speed: float) -> list[Pose]:
        """Go to the first place, and through the rest. Gives each crack that was seen from them.

        A crack has the heading of the place that it is nearest to.
        """
        spots, found = np.array([place_of(place) for place in places]), []
        for run in _runs(await self._pass(places, speed)):
            crack = complex(np.median(np.real(run)), np.median(np.imag(run)))
            away = np.abs(spots - crack)
            if away.min() < 0.6 * self.sensor.settings.view:
                found.append(places[int(away.argmin())]._replace(x=crack.real, y=crack.imag))
        return found

    async def dash(self, over: Pose) -> list[complex]:
        """Go a little way along a crack that was glimpsed. Gives two points on it, or none.

        A stuck sensor gives none, since only a reading that has changed is taken.
        """
        ends = [over.shifted(way * DASH_MM) for way in (-1, 1)]
        seen = await self._pass(ends, DASH_SPEED, from_first=True)
        runs = [run for run in _runs(seen) if len(run) >= 3]
        if not runs:
            return []
        run = min(runs, key=lambda run: min(abs(each - place_of(over)) for each in run))
        first, last = (_middle_one(three) for three in (run[:3], run[-3:]))
        return [first, last] if abs(last - first) > 1.5 * STEP else []

    async def trace(self, guide: Guide, speed: float, most: float) -> None:
        """Extend a guide's trail to where the crack or the workspace ends, or to `most` mm."""
        arm, trail = self.arm, guide.trail
        course = trail.heading()
        if abs(place_of(self.goal) - trail.nodes[-1]) > PAST_MM / 2:
            for tool in self._tool_poses([pose_at(trail.nodes[0], course)]):
                self.glide(tool)
        at, yaw = place_of(self.goal), self.goal.yaw
        facing = 0.0 if (direction(yaw) / course).real > 0 else 180.0
        free, past = True, ((at - trail.nodes[-1]) / course).real
        with self._listening():
            while True:
                while free and past < PAST_MM:
                    target = guide.ahead(round((max(past, 0.0) + AIM_MM) / STEP))
                    past += TRACE_STEP
                    course = unit(2 * course + unit(target - at))
                    at += TRACE_STEP * course
                    yaw += wrap(bearing(course) + facing - yaw) / 6
                    tool = pose_at(at, direction(yaw)).shifted(-self.sensor.lead)
                    if free := self._reaches(tool):
                        arm.queue_move(arm.inverse(tool, arm.goal), TRACE_STEP / speed)
                count = len(trail.nodes)
                await next_tick()
                for point in self._seen():
                    trail.offer(point)
                if len(trail.nodes) > count:
                    guide.update()
                    past = ((at - trail.nodes[-1]) / course).real
                    free = free and trail.length < most and arm.linkage.serves(trail.nodes[-1])
                elif math.dist(arm.joints, arm.goal) < 1.0:
                    break
            await arm.finish()

    def wrist_for(self, place: Pose) -> float:
        """How far from the middle of its range a sweep from a place will find the wrist."""
        return sum(sum(self._unwinding(tool)) for tool in self._tool_poses([place]))

    def inside(self, place: complex) -> bool:
        return self.arm.linkage.margin(place) > -2.0

    async def _pass(
        self, places: Sequence[Pose], speed: float, *, from_first: bool = False
    ) -> list[complex]:
        """Move through places, and stay at the last until its readings have come."""
        arm, tools = self.arm, list(self._tool_poses(places))
        if not tools:
            return []
        self.glide(tools[0])
        if from_first:
            await arm.finish()
        for tool in tools[1:]:
            leap = tool.distance(arm.forward(arm.goal)) > 4 * PIECE
            self.glide(tool, math.inf if leap else speed, unwind=leap)
        seen: list[complex] = []
        # A single look takes two profiles, in case one drops out.
        arrived, dwell = math.inf, (1 if tools[1:] else 2) / self.sensor.settings.rate_hz
        with self._listening():
            with contextlib.closing(arm.finish().__await__()) as moving:
                for _ in moving:
                    await next_tick()
                    seen += self._seen()
                    if math.dist(arm.joints, arm.goal) < 1.0:
                        arrived = min(arrived, arm.stamp)
            self.arrived = arrived = min(arrived, arm.clock.now)
            while self._heard < arrived + dwell:
                await next_tick()
                seen += self._seen()
        return seen

    @contextlib.contextmanager
    def _listening(self) -> Iterator[None]:
        self._heard, self.arm.tracking = self.arm.clock.now, True
        try:
            yield
        finally:
            self.arm.tracking = False

    def _seen(self) -> Iterator[complex]:
        """Where each new reading puts a crack on the road."""
        arm, sensor = self.arm, self.sensor
        arm.check()
        for sighting in sensor.sightings_after(self._heard):
            if sighting.time > arm.stamp and arm.state == "moving":
                break
            self._heard = sighting.time
            for time, offset in sighting.news:
                yield place_of(arm.pose_at(time).shifted(sensor.lead, offset))

    def _tool_poses(self, places: Iterable[Pose]) -> Iterator[Pose]:
        """At the workspace's edge, the tool can stand on the other side of the laser line."""
        turns = [0.0, 180.0]
        for place in places:
            both = [place.turned(yaw=turn).shifted(-self.sensor.lead) for turn in turns]
            if self._reaches(both[0]):
                yield both[0]
            elif self._reaches(both[1]):
                turns.reverse()
                yield both[1]

    def _unwinding(self, tool: Pose) -> tuple[float, float]:
        """The wrist's angle from its middle after the shorter turn to a pose, and what to add."""
        arm, wrist = self.arm, self.arm.axes[3]
        yaw, end = arm.forward(arm.goal).yaw, arm.inverse(tool, arm.goal)
        angle = yaw + wrap(tool.yaw - yaw) - end[1] - end[2] - (wrist.min + wrist.max) / 2
        cramped = abs(angle) > max((wrist.max - wrist.min) / 2 - WRIST_ROOM_DEG, 180)
        return angle, wrap(angle) - angle if cramped else 0.0

    def _reaches(self, tool: Pose) -> bool:
        return self.arm.linkage.margin(place_of(tool)) >= 0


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
