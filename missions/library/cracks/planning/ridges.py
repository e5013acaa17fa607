"""How much each pixel of a road photograph looks like a thin dark line, in each direction.

Sizes are in pixels of about 1.6 mm. They were chosen by trial on CrackForest photographs.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.float32]

DIRECTIONS = 16
# The filter's spread along a line and across it, and how far aside it samples the road.
ALONG, ACROSS, ASIDE = 2.5, 0.9, 3.5
RADIUS = 14
# A spot answers alike in every direction, so this share of the mean answer is taken off.
SPOT = 0.4
# No pixel counts for more than this many times the road's grain, so a pit is not a line.
DARKEST, BRIGHTEST = 4.0, 0.3
# The least grain, as a share of the road's brightness. A smoother road has only camera noise.
SMOOTHEST = 0.02
# A step in the road's brightness of more than this share is an edge.
EDGE = 0.2
# The grain is taken over squares of this side.
BLOCK = 8
# A wide crack is sought in the image at a third of its size, where it must be this much clearer.
COARSE, COARSE_HANDICAP, COARSE_LEAST = 3, 0.6, 2.0


def ridge_strength(grey: Grey, patch: int) -> Grey:
    """The evidence for a line by direction and pixel, in standard deviations of sound road.

    `grey` runs from 0 to 1. `patch` is the side of the square that a pixel's road is judged in.
    """
    # In logarithms, a shadow takes the same from a crack as from the road beside it.
    light = np.log(grey + np.float32(0.03))
    fine, edge = _line_evidence(light, patch), int(ASIDE)
    wide = _line_evidence(_shrunk(light, COARSE), patch)
    for image, small in zip(fine, wide, strict=True):
        # At the frame a line has no far side, and mere shading would pass for one.
        small[:edge] = small[-edge:] = small[:, :edge] = small[:, -edge:] = 0
        coarse = _grown(small, COARSE, image.shape)
        np.maximum(image, COARSE_HANDICAP * coarse, out=image, where=coarse > COARSE_LEAST)
    return fine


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
    lines = np.empty((DIRECTIONS, height, width), np.float32)
    total = np.zeros(dark.shape, np.float32)
    for line, (kernel, (down, right)) in zip(lines, _filters(shape), strict=True):
        mean = fft.irfft2(spectrum * kernel, shape)
        on, left, other = (
            mean[RADIUS + n * down :, RADIUS + n * right :][:height, :width] for n in (0, 1, -1)
        )
        # A line is darker than both of its sides. An edge is darker than only one.
        line[:] = on - np.maximum(np.maximum(left, other), 0)
        total += on
    lines -= SPOT * np.maximum(total / DIRECTIONS, 0)
    lines -= lines[:, ::4, ::4].mean()
    lines /= np.maximum(_spread(np.abs(lines[::4]).mean(axis=0), patch), 0.08)
    return lines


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
    typical = ndimage.median_filter(blocks, min(max(patch // BLOCK, 4), 20) | 1, mode="reflect")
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
