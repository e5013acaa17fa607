"""A stroke: one unbroken move of the tool along a trail, while the sensor extends that trail."""

from __future__ import annotations

import itertools
import math
from collections import deque

from bondwork.behaviours import Failure
from bondwork.devices import DeviceError, Pose
from bondwork.devices.cracks.crack import bearing, place_of
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.pose import wrap
from bondwork.skills.cracks.predictions import Guide
from bondwork.skills.cracks.survey import Survey
from bondwork.skills.cracks.trail import BRIDGE, STEP

# A move cannot be changed once it is sent, so only enough is queued to keep the speed up:
# for the age of a position report, and for braking.
LATENCY_S, BRAKING = 0.05, 2500.0
# The heading is a critically damped loop in distance, so it steers alike at any speed. It aims
# ahead by about its own lag.
STEERING_MM, PREVIEW_STEPS = 13.0, 5
# A position older than this says nothing of the tool's speed.
STALE_S = 0.1
STALLED_S = 1.5
# The tool slows as the crack goes from the first of these offsets to the second.
STRAYING_MM, SLOWEST = (18.0, 32.0), 0.45


class Stroke:
    """One unbroken move along a trail.

    `FollowCrack` drives it. The tools' skills read `at` and `speed`, and fill `vouched`.
    """

    def __init__(self, survey: Survey, guide: Guide, pace: float, lead: float) -> None:
        self.survey = survey
        self.trail = guide.trail
        self.guide = guide
        self.pace = pace
        # How far along the trail the tool was at the last report, and how fast it is going.
        self.at = 0.0
        self.speed = 0.0
        # For each act that has started, how far along the trail it is known to have been done well.
        self.vouched: dict[str, float] = {}
        # The last node that is queued, and why no further one will be.
        self.index = 0
        self.objection: Failure | None = None
        # Where a crack was seen twice running, and the trail did not take it.
        self.strays: list[Pose] = []
        self._stray: Pose | None = None
        self._lead = round(lead / STEP)
        self._yaw = self._yaw_rate = 0.0
        self._queued: deque[tuple[int, complex]] = deque()
        self._heard = self._stamp = self._moved = 0.0
        self._throttle = 1.0

    def __repr__(self) -> str:
        return f"a stroke on {self.trail.item}"

    def pose(self, arm: Scara, index: int) -> Pose:
        """The pose at a node that has the sensor over the crack."""
        place = arm.linkage.nearest(self.trail.path(index))
        return Pose(place.real, place.imag, 0.0, self._aim(index))

    def begin(self, arm: Scara, index: int) -> None:
        """The tool stands at a node."""
        pose = arm.forward(arm.goal)
        self.index, self.at, self.speed = index, index * STEP, 0.0
        self._yaw, self._yaw_rate = pose.yaw, 0.0
        self._queued = deque([(index, place_of(pose))])
        self._heard = self._stamp = arm.clock.now
        self._moved = arm.clock.active
        arm.tracking = True

    @property
    def arrived(self) -> bool:
        return self.at > self.index * STEP - 0.2

    def observe(self, arm: Scara, sensor: LineSensor) -> None:
        """Take in the arm's position and the sensor's sightings."""
        arm.check()
        self._locate(arm)
        count = len(self.trail.nodes)
        for sighting in sensor.sightings_after(self._heard):
            if sighting.time > arm.stamp:
                break
            self._heard, self.trail.side = sighting.time, sighting.side
            for time, offset in sighting.news:
                seen = arm.pose_at(time).shifted(sensor.lead, offset)
                before, self._stray = self._stray, None
                if not self.trail.offer(place_of(seen)):
                    self._stray = seen
                    if before is not None and STEP / 2 < before.distance(seen) < 3 * STEP:
                        self.strays.append(seen)
                else:
                    near, far = STRAYING_MM
                    self._throttle = min(max((far - abs(offset)) / (far - near), SLOWEST), 1.0)
        if len(self.trail.nodes) > count:
            self.objection = self.objection or self.guide.update()

    def wanted(self, last: int) -> int:
        """The node up to which moves should now be queued."""
        pace = self._pace_now()
        horizon = pace * LATENCY_S + pace * pace / (2 * BRAKING) + STEP
        return min(math.ceil((self.at + horizon) / STEP), last)

    def queue(self, arm: Scara, index: int) -> bool:
        """Queue the moves up to a node. Returns False at the edge of the workspace."""
        while self.index < index:
            place = self.trail.path(self.index + 1)
            if arm.linkage.margin(place) < 0:
                if not self.trail.workable(arm.linkage, self.index):
                    return False
                place = arm.linkage.nearest(place)
            error = wrap(self._aim(self.index + 1 + PREVIEW_STEPS) - self._yaw)
            self._yaw_rate += (error / STEERING_MM - 2 * self._yaw_rate) * STEP / STEERING_MM
            self._yaw += self._yaw_rate * STEP
            joints = arm.inverse(Pose(place.real, place.imag, 0.0, self._yaw), arm.goal)
            if abs(joints[3] - arm.goal[3]) > 180:
                raise Failure("interrupted", "the wrist has no more room to turn")
            length = abs(place - self._queued[-1][1])
            arm.queue_move(joints, length / self._pace_now())
            self.index += 1
            self._queued.append((self.index, place))
        return True

    def _pace_now(self) -> float:
        """It is slowed for the sensor's sake, so only while that is near the trail's end."""
        beyond = self.at + self._lead * STEP - self.trail.length
        if -2 * BRIDGE < beyond < BRIDGE + STEP:
            return self.pace * min(self._throttle, self.guide.haste)
        return self.pace

    def _aim(self, index: int) -> float:
        trail, target = self.trail, index + self._lead
        beyond = target + 1 - len(trail.nodes)
        ahead = self.guide.ahead(beyond) if beyond > 0 else trail.path(target)
        return bearing(ahead - trail.node(index))

    def _locate(self, arm: Scara) -> None:
        if arm.stamp > self._stamp:
            here, queued = place_of(arm.pose), self._queued
            # The nearest leg, and not the first that is unfinished, since a path may double back.
            legs = [
                (*_foot(here, start, end), index)
                for (index, start), (_, end) in itertools.pairwise(queued)
            ]
            _, part, index = min(legs, default=(0.0, 0.0, queued[0][0]))
            at = (index + part) * STEP
            while queued[0][0] < index:
                queued.popleft()
            # Where a path bends tightly, the tool may never be seen to pass one of its nodes.
            if math.dist(arm.joints, arm.goal) < 0.01:
                at = self.index * STEP
            self.speed = max(at - self.at, 0.0) / (arm.stamp - self._stamp)
            self.at, self._stamp = max(at, self.at), arm.stamp
        elif arm.clock.now - self._stamp > STALE_S:
            self.speed = 0.0
        if self.speed > 1.0:
            self._moved = arm.clock.active
        elif arm.clock.active - self._moved > STALLED_S:
            raise DeviceError("device_fault", f"{arm.name} has stopped short on its way")


def _foot(place: complex, start: complex, end: complex) -> tuple[float, float]:
    """How far a place is from a leg, and the share of the leg at which it is nearest."""
    part = min(max(((place - start) / (end - start)).real, 0.0), 1.0) if end != start else 1.0
    return abs(start + part * (end - start) - place), part
