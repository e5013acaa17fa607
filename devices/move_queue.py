"""The moves that a controller has been given, and how far along them it is."""

from __future__ import annotations

import itertools
import math
from collections import deque
from typing import NamedTuple

Joints = tuple[float, ...]


class Leg(NamedTuple):
    """A straight joint move. `speed` is along it, and `line` is its G-code."""

    start: Joints
    end: Joints
    speed: float
    line: bytes


class Track:
    """The first `sent` legs have gone to the controller, and it is on the first of all.

    A report has no checksum, so the track is what a reported position is checked against.
    """

    def __init__(self, at: Joints, tolerance: float) -> None:
        self.legs: deque[Leg] = deque()
        self.sent = 0
        # Where the last leg that was sent ends.
        self.sent_end = at
        self.top_speed = 0.0
        self._tolerance = tolerance
        self._along = 0.0

    @property
    def unsent(self) -> bool:
        return len(self.legs) > self.sent

    def add(self, leg: Leg) -> None:
        self.top_speed = max(self.top_speed, leg.speed) if self.legs else leg.speed
        self.legs.append(leg)

    def mark_sent(self) -> None:
        self.sent_end = self.legs[self.sent].end
        self.sent += 1

    def finish_sent(self) -> None:
        self._drop(self.sent)

    def clear(self, at: Joints) -> None:
        self.legs.clear()
        self.sent, self.sent_end, self._along = 0, at, 0.0

    def follow(self, joints: Joints) -> bool:
        """Move on to a position, by the shortest way. Returns False if it is not on the track."""
        behind = False
        for index, leg in enumerate(itertools.islice(self.legs, self.sent)):
            length = math.dist(leg.start, leg.end)
            gone, left = math.dist(leg.start, joints), math.dist(joints, leg.end)
            along = min(max((gone**2 - left**2 + length**2) / (2 * length), 0.0), length)
            aside = min(gone, left) ** 2 if along in (0.0, length) else gone**2 - along**2
            if aside > self._tolerance**2:
                continue
            # Where the track doubles back, a place already passed is more likely a later leg's.
            if index == 0 and along < self._along - self._tolerance:
                behind = True
                continue
            self._drop(index)
            self._along = along
            return True
        return behind or math.dist(joints, self.sent_end) <= self._tolerance

    def _drop(self, count: int) -> None:
        for _ in range(count):
            self.legs.popleft()
        self.sent -= count
        self._along = 0.0
