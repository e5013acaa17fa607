"""From a grey image to a grid of tiles that hold a crack, one tile wide."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.float32]
Mask = NDArray[np.bool_]
Tile = tuple[int, int]

DIRECTIONS_DEG = [22.5 * step for step in range(8)]
# A tile stands out if its contrast is this many standard deviations above the road's.
STANDS_OUT = 4.0
_RING = ((-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1))


def split(image: Grey, size: int) -> Grey:
    """Whole tiles, by row and column, each as a list of its pixels."""
    rows, columns = image.shape[0] // size, image.shape[1] // size
    blocks = image[: rows * size, : columns * size].reshape(rows, size, columns, size)
    return blocks.swapaxes(1, 2).reshape(rows, columns, size * size)


def darkness(tiles: Grey) -> Grey:
    """How far each pixel is below its tile's median, as a share of it, so that shade cancels."""
    median = np.median(tiles, axis=2, keepdims=True)
    return np.asarray(np.maximum(median - tiles, 0) / np.maximum(median, 1e-6), np.float32)


def contrast(dark: Grey) -> Grey:
    """The third moment of the dark side of each tile's histogram, as a share of its grey."""
    return np.asarray(np.cbrt((dark**3).mean(axis=2)), np.float32)


def standing_out(contrasts: Grey) -> Mask:
    road = np.median(contrasts)
    spread = 1.4826 * np.median(np.abs(contrasts - road))
    return np.asarray(contrasts > road + max(STANDS_OUT * spread, 0.1 * road, 0.005))


def along_a_line(contrasts: Grey) -> Mask:
    """Tiles with a direction, in their 5 × 5 neighbourhood, along which all beat those off it.

    A crack may straddle two tiles, so the tiles that touch the line count as neither.
    """
    padded = np.pad(contrasts, 2, constant_values=np.median(contrasts))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (5, 5))
    down, right = np.mgrid[-2:3, -2:3]
    found = np.zeros(contrasts.shape, bool)
    for angle in map(math.radians, DIRECTIONS_DEG):
        aside = np.abs(down * math.cos(angle) - right * math.sin(angle))
        on, off = windows[:, :, aside < 0.45], windows[:, :, aside > 1.2]
        found |= on.min(axis=2) > off.max(axis=2)
    return found


def crack_tiles(contrasts: Grey) -> Mask:
    """Those along a line, less the isolated, and grown through bends, forks and ends."""
    from scipy import ndimage

    around = np.ones((3, 3), bool)
    lively = standing_out(contrasts)
    labels, count = ndimage.label(lively, around)
    keep = np.zeros(count + 1, bool)
    keep[labels[along_a_line(contrasts) & lively]] = True
    # A crooked crack has no five tiles in a line, but it is long and thin all the same.
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box is not None:
            span = max(part.stop - part.start for part in box)
            keep[label] |= span >= 4 and (labels[box] == label).sum() <= 2 * span
    return np.asarray(keep[labels])


def bridge(mask: Mask, gap: int) -> Mask:
    """Grow each end of a thin mask on to another piece that is up to `gap` tiles ahead."""
    from scipy import ndimage

    labels, _ = ndimage.label(mask, np.ones((3, 3), bool))
    tiles, grown = np.argwhere(mask), mask.copy()
    for end in tiles:
        if len(list(_neighbours(mask, (end[0], end[1])))) != 1:
            continue
        offsets = tiles - end
        distances = np.hypot(*offsets.T)
        own = labels[mask] == labels[end[0], end[1]]
        heading = -offsets[own & (distances < 4.5)].sum(axis=0)
        ahead = offsets @ heading > 0.75 * distances * np.hypot(*heading)
        if len(near := np.flatnonzero(ahead & ~own & (distances <= gap + 1.5))):
            step = offsets[near[distances[near].argmin()]]
            for part in np.linspace(0, 1, np.abs(step).max() + 1):
                grown[tuple(np.rint(end + part * step).astype(int))] = True
    return grown


def thin(mask: Mask, contrasts: Grey) -> Mask:
    """Take away tiles, faintest first, while that neither breaks a line nor shortens one."""
    mask = mask.copy()
    order = sorted(((a, b) for a, b in np.argwhere(mask).tolist()), key=lambda at: contrasts[at])
    changed = True
    while changed:
        changed = False
        for tile in order:
            if mask[tile] and _spare(list(_neighbours(mask, tile))):
                mask[tile], changed = False, True
    return mask


def centres(dark: Grey, size: int) -> NDArray[np.complex128]:
    """Where each tile's darkest pixels lie, in pixels from its top left: right + down × 1j."""
    down, right = np.divmod(np.arange(size * size), size)
    weights = dark**6 + 1e-12
    return np.asarray(weights @ (right + 0.5 + 1j * (down + 0.5)) / weights.sum(axis=2), complex)


def _neighbours(mask: Mask, tile: Tile) -> Iterator[Tile]:
    for down, right in _RING:
        row, column = tile[0] + down, tile[1] + right
        if 0 <= row < mask.shape[0] and 0 <= column < mask.shape[1] and mask[row, column]:
            yield down, right


def _spare(neighbours: list[Tile]) -> bool:
    """Whether a tile is on a border, and its neighbours hold together without it."""
    sides = sum(0 in each for each in neighbours)
    # Two neighbours side by side make it the tip of a line that is two tiles wide.
    if len(neighbours) < 2 or sides == 4 or (len(neighbours) == 2 and sides < 2):
        return False
    joined = neighbours[:1]
    for a, b in joined:
        joined += [
            n for n in neighbours if n not in joined and max(abs(n[0] - a), abs(n[1] - b)) < 2
        ]
    return len(joined) == len(neighbours)
