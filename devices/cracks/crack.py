"""Cracks as a map gives them. A place on the road is a complex number: x + yj, in millimetres."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.pose import Pose

Line = NDArray[np.complex128]


@dataclass(frozen=True)
class Crack:
    """One path of the map, with the heading at each point. A single point is only a start."""

    id: str
    points: tuple[complex, ...]
    headings: tuple[float, ...]

    @property
    def mapped(self) -> bool:
        return len(self.points) > 1

    def line(self, pitch: float) -> Line:
        """The path at even steps, on the cubic through each two points that has their headings."""
        points = np.array(self.points)
        if not self.mapped:
            return points
        tangents = np.exp(1j * np.radians(self.headings))[:, None]
        a, b, u = points[:-1, None], points[1:, None], np.linspace(0, 1, 8, endpoint=False)
        bow = tangents[:-1] * (1 - u) - tangents[1:] * u
        curve = a + (b - a) * u * u * (3 - 2 * u) + abs(b - a) * u * (1 - u) * bow
        return resample(np.append(curve, points[-1]), pitch)

    def reversed(self) -> Crack:
        """The same crack from its other end. One with only a start stays as it is."""
        if not self.mapped:
            return self
        return Crack(self.id, self.points[::-1], tuple(h + 180 for h in self.headings[::-1]))

    def __str__(self) -> str:
        return self.id


def lengths(line: Line) -> NDArray[np.float64]:
    """How far along a line each of its points is."""
    return np.concatenate(([0.0], np.cumsum(np.abs(np.diff(line)))))


def resample(line: Line, pitch: float) -> Line:
    """The same line from end to end, at even steps of about `pitch`."""
    along = lengths(line)
    steps = np.linspace(0.0, along[-1], max(round(along[-1] / pitch), 1) + 1)
    return np.asarray(np.interp(steps, along, line), complex)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


def direction(degrees: float) -> complex:
    return cmath.rect(1.0, math.radians(degrees))


def bearing(vector: complex) -> float:
    return math.degrees(cmath.phase(vector))


def place_of(pose: Pose) -> complex:
    return complex(pose.x, pose.y)


def pose_at(place: complex, heading: complex) -> Pose:
    return Pose(place.real, place.imag, 0.0, bearing(heading))


def pairs(line: Sequence[complex] | Line) -> list[tuple[float, float]]:
    """A line as plain coordinates, to a tenth of a millimetre."""
    places = np.round(np.asarray(line, complex), 1)
    return list(zip(places.real.tolist(), places.imag.tolist(), strict=True))
