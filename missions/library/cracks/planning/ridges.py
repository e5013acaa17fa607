"""How much each pixel of a road photograph looks like a part of a thin dark line.

Sizes are in pixels of about 1.6 mm. They were chosen by trial on CrackForest photographs.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.float32]

DIRECTIONS = 12
# The filter's spread along a line and across it, and how far aside it samples the road.
ALONG, ACROSS, ASIDE = 6.0, 1.0, 4.0
RADIUS = 20
# A spot answers alike in every direction, so this share of the mean answer is taken off.
SPOT = 0.7
# No pixel counts for more than this many times the road's grain, so a pit is not a line.
DARKEST, BRIGHTEST = 4.0, 1.0
# The least grain, as a share of the road's brightness. A smoother road has only camera noise.
SMOOTHEST = 0.02
# A step in the road's brightness of more than this share is an edge.
EDGE = 0.2
# The grain is taken over squares of this side.
BLOCK = 8
# A wide crack is sought in the image at a third of its size, where it must be this much clearer.
COARSE, COARSE_HANDICAP = 3, 0.6


def ridge_strength(grey: Grey, patch: int) -> Grey:
    """The evidence for a line at each pixel, in standard deviations of sound road.

    `grey` runs from 0 to 1. `patch` is the side of the square that a pixel's road is judged in.
    """
    # In logarithms, a shadow takes the same from a crack as from the road beside it.
    light = np.log(grey + np.float32(0.03))
    fine = _line_evidence(light, patch)
    small = _line_evidence(_shrunk(light, COARSE), patch)
    coarse = _grown(small, COARSE, fine.shape)
    return np.asarray(np.maximum(fine, COARSE_HANDICAP * coarse))


def _line_evidence(light: Grey, patch: int) -> Grey:
    from scipy import fft, ndimage

    # A median follows the edge of a shadow or of paint, and passes over a thin line.
    road = ndimage.median_filter(_shrunk(light, 3), 5, mode="reflect")
    grain = np.maximum(_spread(_grown(road, 3, light.shape) - light, patch), SMOOTHEST)
    # It places an edge only roughly, so beside one the road is taken to be the darker side.
    darker = ndimage.minimum_filter(road, 3)
    edges = ndimage.maximum_filter(road, 3) - darker > EDGE
    dark = _grown(np.where(edges, darker, road), 3, light.shape) - light
    dark = np.clip(dark / grain, -BRIGHTEST, DARKEST)
    height, width = dark.shape
    shape = (fft.next_fast_len(height + 2 * RADIUS), fft.next_fast_len(width + 2 * RADIUS, True))
    spectrum = fft.rfft2(dark - np.median(_shrunk(dark, BLOCK)), shape)
    best = np.full(dark.shape, -np.inf, np.float32)
    total = np.zeros(dark.shape, np.float32)
    for kernel, (down, right) in _filters(shape):
        mean = fft.irfft2(spectrum * kernel, shape)
        on, left, other = (
            mean[RADIUS + n * down :, RADIUS + n * right :][:height, :width] for n in (0, 1, -1)
        )
        # A line is darker than both of its sides. An edge is darker than only one.
        line = on - np.maximum(np.maximum(left, other), 0)
        np.maximum(best, line, out=best)
        total += on
    best -= SPOT * np.maximum(total / DIRECTIONS, 0)
    best -= np.median(best[::2, ::2])
    return np.asarray(best / np.maximum(_spread(best, 2 * patch), 0.08), np.float32)


@functools.lru_cache(maxsize=2)
def _filters(shape: tuple[int, int]) -> list[tuple[NDArray[np.complex64], tuple[int, int]]]:
    """For each direction, the spectrum of a mean along a line, and the step to that line's side."""
    from scipy import fft

    down, right = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1]
    filters = []
    for angle in np.arange(DIRECTIONS) * math.pi / DIRECTIONS:
        cos, sin = math.cos(angle), math.sin(angle)
        along, across = right * cos + down * sin, down * cos - right * sin
        kernel = np.exp(-0.5 * ((along / ALONG) ** 2 + (across / ACROSS) ** 2)).astype(np.float32)
        step = (round(ASIDE * cos), round(-ASIDE * sin))
        filters.append((fft.rfft2(kernel / kernel.sum(), shape), step))
    return filters


def _spread(values: Grey, patch: int) -> Grey:
    """The standard deviation about each pixel, by a median, so that a crack adds little to it."""
    from scipy import ndimage

    blocks = _shrunk(np.abs(values), BLOCK)
    typical = ndimage.median_filter(blocks, min(max(2 * patch // BLOCK, 4), 20) | 1, mode="reflect")
    return _grown(1.25 * typical, BLOCK, values.shape)


def _shrunk(values: Grey, factor: int) -> Grey:
    padded = np.pad(values, [(0, -side % factor) for side in values.shape], mode="edge")
    rows = np.mean([padded[n::factor] for n in range(factor)], axis=0)
    return np.asarray(np.mean([rows[:, n::factor] for n in range(factor)], axis=0), np.float32)


def _grown(values: Grey, factor: int, shape: tuple[int, ...]) -> Grey:
    from PIL import Image

    size = (values.shape[1] * factor, values.shape[0] * factor)
    grown = Image.fromarray(values).resize(size, Image.Resampling.BILINEAR)
    return np.asarray(grown, np.float32)[: shape[0], : shape[1]]
