"""How true cracks differ from their map."""

from __future__ import annotations

import math
from random import Random

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, lengths, resample

# A crack is kept as cells this far apart.
PITCH = 2.0
# The map's own error: the amplitude and the range of wavelengths of each wave. They sum to 27 mm.
COARSE = ((18.0, 600.0, 1100.0), (9.0, 280.0, 450.0))
# What no camera sees. Assumed.
ROUGH = ((2.0, 70.0, 130.0), (1.0, 25.0, 50.0))


def waves(
    along: NDArray[np.float64], bands: tuple[tuple[float, float, float], ...], random: Random
) -> NDArray[np.float64]:
    total = np.zeros(len(along))
    for amplitude, shortest, longest in bands:
        turns = along / random.uniform(shortest, longest) + random.random()
        total += amplitude * np.sin(math.tau * turns)
    return total


def tangents(line: Line, span: int = 1) -> Line:
    """The direction at each point, taken over `span` points either side."""
    index = np.arange(len(line))
    chords = line[np.minimum(index + span, len(line) - 1)] - line[np.maximum(index - span, 0)]
    return np.asarray(chords / np.maximum(np.abs(chords), 1e-9), complex)


def displaced(line: Line, bands: tuple[tuple[float, float, float], ...], random: Random) -> Line:
    """A line pushed from side to side."""
    sideways = 1j * tangents(line, 15) * waves(lengths(line), bands, random)
    return resample(line + sideways, PITCH)


def wander(start: complex, heading: complex, length: float, random: Random) -> Line:
    """A rough crack that sets off from a point, and bends up to 25° either way."""
    along = np.arange(0.0, length, PITCH, dtype=float)
    bends = np.radians(waves(along, ((12.5, 400.0, 900.0),), random))
    line = displaced(np.cumsum(PITCH * heading * np.exp(1j * (bends - bends[0]))), ROUGH, random)
    return np.asarray(line - line[0] + start, complex)
