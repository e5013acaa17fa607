"""Dark lines that are no cracks: a crack is rough, and a joint or a pole's shadow is straight."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, unit
from bondwork.missions.library.cracks.planning.ridges import EDGE, Grey

JOINT, SHADOW = "a joint", "a shadow"
# Sizes are in pixels. A ruler is tried where this many lie in line, and takes in those this near.
IN_LINE, BAND, MOST_RULERS = 30, 3.0, 12
# A shorter line across a corner of the image is not judged.
SHORTEST = 120
# Three quarters of a joint lie this near its ruler, and it crosses this share of the image.
STRAIGHT, THROUGH = 1.3, 0.7
# A shadow is at least this wide, and leaves between these shares of the light.
SHADOW_WIDTH, SHADOW_LIGHT = 7, (0.35, 0.85)
# The road is sampled this far to each side.
PROFILE = 30
_ACROSS = np.arange(-PROFILE, PROFILE + 0.1, 0.5)


@dataclass(frozen=True)
class Lookalike:
    """A straight line, with the share of the light that it leaves at each pixel across it."""

    kind: str
    path: Line
    light: NDArray[np.float64]

    def aside(self, places: Line) -> NDArray[np.float64]:
        return np.imag(
            (places - complex(self.path[0])) / unit(complex(self.path[-1] - self.path[0]))
        )

    def removed_from(self, grey: Grey) -> Grey:
        """The image as it would be without it, with any crack that lies in it."""
        from scipy import ndimage

        aside = self.aside(np.arange(grey.shape[1]) + 1j * np.arange(len(grey))[:, None])
        lit = (grey / np.interp(aside, _ACROSS, self.light, 1.0, 1.0)).astype(np.float32)
        # Its edges are never placed exactly, and what is left of them would look like lines.
        steep = ndimage.maximum_filter(self.light, 9) - ndimage.minimum_filter(self.light, 9) > EDGE
        edges = np.interp(aside, _ACROSS, steep, 0.0, 0.0) > 0
        edges |= np.abs(aside) < 2 * BAND * (self.kind == JOINT)
        return np.where(edges, ndimage.uniform_filter(lit, 15), lit)


def lookalikes(lines: NDArray[np.bool_], grey: Grey) -> Iterator[Lookalike]:
    """The joints and shadows among the dark lines of an image."""
    from skimage import transform

    hough: Any = transform
    places = np.argwhere(lines) @ np.array([1j, 1])
    votes = hough.hough_line(lines, np.radians(np.arange(-90, 90, 0.5)))
    peaks = hough.hough_line_peaks(*votes, threshold=IN_LINE, num_peaks=MOST_RULERS)
    for _, angle, distance in zip(*peaks, strict=True):
        middle, way = distance * np.exp(1j * angle), 1j * np.exp(1j * angle)
        for _ in range(3):
            near = places[np.abs(((places - middle) / way).imag) <= BAND]
            if len(near) >= IN_LINE:
                middle = near.mean()
                way = np.sqrt(unit(((near - middle) ** 2).sum()))
        if len(near) >= IN_LINE and (found := _judged(near, middle, way, grey)):
            places = places[np.abs(found.aside(places)) > BAND]
            grey = found.removed_from(grey)
            yield found


def _judged(near: Line, middle: complex, way: complex, grey: Grey) -> Lookalike | None:
    """What lies along a ruler, if it is a lookalike."""
    rows, columns = grey.shape
    ruler = middle + way * np.arange(-rows - columns, rows + columns, 2)
    ruler = ruler[(abs(2 * ruler.real - columns) < columns) & (abs(2 * ruler.imag - rows) < rows)]
    if 2 * len(ruler) < SHORTEST:
        return None
    # A shadow is alike from end to end, and a wide crack leaves the ruler somewhere.
    parts = np.array_split(_across(ruler, grey), 6, axis=1)
    shaded = np.sum([_shade(np.median(part, axis=1)) for part in parts], axis=0) >= len(parts) - 1
    local = (near - middle) / way
    through = 2 * len(np.unique(local.real // 4)) > THROUGH * len(ruler)
    if shaded.sum() / 2 >= SHADOW_WIDTH:
        kind, ruler = SHADOW, ruler + 1j * way * _ACROSS[shaded].mean()
    elif through and np.quantile(np.abs(local.imag), 0.75) <= STRAIGHT:
        kind = JOINT
    else:
        return None
    # The profile is sharpest where the ruler lies true.
    tilts = [ruler + 1j * way * np.linspace(-by, by, len(ruler)) for by in np.arange(-4, 4.1, 0.5)]
    ruler = max(tilts, key=lambda tilt: (np.diff(_across(tilt, grey).mean(axis=1)) ** 2).sum())
    profile = np.median(_across(ruler, grey), axis=1)
    light = (profile + 0.01) / (np.linspace(profile[0], profile[-1], len(profile)) + 0.01)
    return Lookalike(kind, ruler, light.clip(max=1.0))


def _across(ruler: Line, grey: Grey) -> Grey:
    """The image along a ruler, with a row for each distance from it."""
    from scipy import ndimage

    places = ruler + 1j * unit(complex(ruler[-1] - ruler[0])) * _ACROSS[:, None]
    return ndimage.map_coordinates(grey, [places.imag, places.real], order=1, mode="nearest")


def _shade(profile: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where a profile across the road is in a shadow that is narrower than it."""
    road = min(np.quantile(side, 0.9) for side in np.array_split(profile, 2))
    darkest = profile[PROFILE:-PROFILE].min()
    least, most = SHADOW_LIGHT
    return np.asarray((profile < (road + darkest) / 2) & (least * road < darkest < most * road))
