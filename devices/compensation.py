"""Making up for what a calibration found wrong with a machine's axes."""

from __future__ import annotations

import itertools
import math

import numpy as np

from bondwork.devices.axes_settings import AxesSettings
from bondwork.devices.move_queue import Joints

# A smaller move is none, so its axis keeps its slack on the side where it is.
STILL = 0.001
MOST_KNOWN = 64


class Compensation:
    """Between the joints as they truly are, and the motors' positions that the controller counts.

    Slack makes the two depend on the way there, so each method takes the joints of before.
    """

    def __init__(self, settings: AxesSettings) -> None:
        found, count = settings.corrections, len(settings.axes)
        self.axes = settings.axes
        self._home = np.array([axis.home for axis in self.axes])
        self._offset = self._home + (found.zero or 0.0)
        self._half = np.array(found.backlash or [0.0] * count) / 2
        self._matrix = np.diag(found.scale or [1.0] * count)
        pairs = itertools.combinations(settings.linear[:3], 2)
        for (first, second), degrees in zip(pairs, found.square_deg, strict=False):
            self._matrix[first, second] = math.tan(math.radians(degrees))
        # Plain lists, since a report is converted on most ticks of a move.
        self._to_joints = self._rows(self._matrix, self._offset - self._matrix @ self._home)
        inverse = np.linalg.inv(self._matrix)
        self._to_driven = self._rows(inverse, self._home - inverse @ self._offset)
        self._slack: list[float] = self._half.tolist()
        self.none = not (found.scale or found.zero or found.backlash or found.square_deg)
        # The latest results of `driven`. A move or a report mostly starts where the last one ended.
        self._known: dict[Joints, Joints] = {}

    def joints_at(self, motors: Joints, before: Joints | None = None) -> Joints:
        if self.none:
            return motors
        driven = motors
        if before is not None:
            places = zip(self.driven(before), motors, self._slack, strict=True)
            driven = tuple(
                [
                    to - half if at < to - half else to + half if at > to + half else at
                    for at, to, half in places
                ]
            )
        joints = self._through(self._to_joints, driven)
        if len(self._known) > MOST_KNOWN:
            self._known.clear()
        self._known[joints] = driven
        return joints

    def motors_for(self, joints: Joints, before: Joints, motors: Joints) -> Joints:
        """Where the motors must go from `motors`. They stop at the controller's limits."""
        if self.none:
            return joints
        ends = []
        moves = zip(self.driven(before), self.driven(joints), motors, self._slack, strict=True)
        for axis, (start, end, motor, half) in zip(self.axes, moves, strict=True):
            to = end + math.copysign(half, end - start) if abs(end - start) > STILL else motor
            ends.append(min(max(to, min(axis.min, motor)), max(axis.max, motor)))
        return tuple(ends)

    def driven(self, joints: Joints) -> Joints:
        """The motors' positions for these joints, if there were no slack."""
        if self.none:
            return joints
        if (driven := self._known.get(joints := tuple(joints))) is None:
            driven = self._known[joints] = self._through(self._to_driven, joints)
        return driven

    @staticmethod
    def _rows(matrix: np.ndarray, shift: np.ndarray) -> list[tuple[float, list[tuple[int, float]]]]:
        return [
            (by, [(column, factor) for column, factor in enumerate(row) if factor])
            for row, by in zip(matrix.tolist(), shift.tolist(), strict=True)
        ]

    @staticmethod
    def _through(rows: list[tuple[float, list[tuple[int, float]]]], values: Joints) -> Joints:
        found = []
        for total, terms in rows:
            for column, factor in terms:
                total += factor * values[column]
            found.append(total)
        return tuple(found)
