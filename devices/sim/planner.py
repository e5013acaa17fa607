"""A look-ahead motion planner with trapezoidal speed, as Grbl's is."""

from __future__ import annotations

import math
import operator
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

JUNCTION_DEVIATION = 0.01


@dataclass(slots=True)
class Segment:
    end: tuple[float, ...]
    direction: tuple[float, ...]
    left: float
    speed: float
    acceleration: float
    # The most that the corner before it allows, and the most from which the queue can stop.
    junction: float
    entry: float = 0.0


class Planner:
    def __init__(self, speeds: Sequence[float], accelerations: Sequence[float]) -> None:
        self.speeds = list(speeds)
        self.accelerations = list(accelerations)
        self.position: tuple[float, ...] = (0.0,) * len(speeds)
        self.speed = 0.0
        self.queue: deque[Segment] = deque()
        self.holding = False

    @property
    def goal(self) -> tuple[float, ...]:
        return self.queue[-1].end if self.queue else self.position

    @property
    def velocity(self) -> tuple[float, ...]:
        if not self.queue:
            return (0.0,) * len(self.position)
        return tuple([self.speed * part for part in self.queue[0].direction])

    def add(self, end: tuple[float, ...], speed: float) -> None:
        start = self.goal
        length = math.dist(start, end)
        if length < 1e-6:
            return
        direction = tuple([way / length for way in map(operator.sub, end, start)])
        acceleration = math.inf
        for part, top_speed, top in zip(direction, self.speeds, self.accelerations, strict=True):
            if part:
                speed = min(speed, top_speed / abs(part))
                acceleration = min(acceleration, top / abs(part))
        junction = 0.0
        if self.queue:
            before = self.queue[-1]
            cos = sum(map(operator.mul, before.direction, direction))
            half = math.sqrt(min(max(0.5 * (1 + cos), 0.0), 1 - 1e-12))
            corner = math.sqrt(acceleration * JUNCTION_DEVIATION * half / (1 - half))
            junction = min(corner, speed, before.speed)
        self.queue.append(Segment(end, direction, length, speed, acceleration, junction))
        leaving = 0.0
        for segment in reversed(self.queue):
            stoppable = math.sqrt(leaving * leaving + 2 * segment.acceleration * segment.left)
            leaving = min(segment.junction, stoppable)
            if leaving == segment.entry:
                break
            segment.entry = leaving

    def drop(self) -> None:
        """Stop dead and forget the queue."""
        self.queue.clear()
        self.speed = 0.0
        self.holding = False

    def step(self, seconds: float) -> None:
        queue = self.queue
        while queue and seconds > 1e-9 and (self.speed or not self.holding):
            segment = queue[0]
            seconds -= self._run_phase(segment, queue[1].entry if len(queue) > 1 else 0.0, seconds)
            if segment.left < 1e-7:
                self.position = queue.popleft().end
        if queue:
            segment, left = queue[0], queue[0].left
            behind = [part * left for part in segment.direction]
            self.position = tuple(map(operator.sub, segment.end, behind))
        else:
            self.speed = 0.0

    def _run_phase(self, segment: Segment, leaving: float, seconds: float) -> float:
        """Speed up, cruise or brake, until that phase or the time ends. Returns the time used."""
        speed, rate, left = self.speed, segment.acceleration, segment.left
        braking = (speed * speed - leaving * leaving) / (2 * rate)
        if self.holding or braking >= left - 1e-7:
            final, rate = math.sqrt(max(speed * speed - 2 * rate * left, 0.0)), -rate
        elif speed < segment.speed - 1e-9:
            peak = math.sqrt(rate * left + (speed * speed + leaving * leaving) / 2)
            final = min(segment.speed, peak, math.sqrt(speed * speed + 2 * rate * left))
        else:
            used = min(seconds, (left - max(braking, 0.0)) / speed)
            segment.left -= speed * used
            return used
        used = (final - speed) / rate
        if used > seconds:
            used, final = seconds, speed + rate * seconds
        self.speed = final
        segment.left -= (speed + final) / 2 * used
        if used < 1e-9 and segment.left < 1e-4:
            segment.left = 0.0
        return used
