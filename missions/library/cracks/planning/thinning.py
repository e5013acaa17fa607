"""From an image to lines one pixel wide, a window at a time, so that memory stays small."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bondwork.missions.library.cracks.planning.images import Bytes
from bondwork.missions.library.cracks.planning.ridges import ridge_strength
from bondwork.missions.library.cracks.planning.tracing import COUNTS, FAINT, WORTH, Trace

# Windows overlap by more than the filters reach, so no seam shows.
WINDOW, OVERLAP = 1200, 72
# A piece must have this many pixels, and rise this far above what is worth tracing.
SPECK, PEAK = 16, 0.4
# A part of a mask that is wider than this is no crack.
WIDEST_MM = 60.0

Window = tuple[slice, slice]


def thin_photo(grey: Bytes, tile: int, progress: Callable[[str, int, int], None]) -> Bytes:
    """The evidence on the centre line of each dark line, and 0 elsewhere."""
    measure, morphology = _skimage()
    skeleton = np.zeros(grey.shape, np.uint8)
    windows = list(_windows(grey.shape))
    for done, (outer, inner) in enumerate(windows):
        if len(windows) > 1:
            progress("looking for cracks", done, len(windows))
        if grey[outer].min() == grey[outer].max():
            continue
        strength = ridge_strength(np.divide(grey[outer], 255, dtype=np.float32), tile)
        labels = measure.label(strength > FAINT, connectivity=2)
        sizes = np.bincount(labels.ravel())
        peaks = np.bincount(labels[strength > WORTH + PEAK], minlength=len(sizes))
        lines = morphology.skeletonize(((sizes >= SPECK) & (peaks > 0))[labels])
        skeleton[outer][inner] = (np.clip(strength * COUNTS, 0, 255) * lines)[inner]
    return skeleton


def thin_mask(mask: Bytes, pixel_mm: float) -> tuple[Bytes, list[Trace]]:
    """The centre lines of a mask, and the outline of each part that is too wide for a crack."""
    from scipy import ndimage

    measure, morphology = _skimage()
    skeleton, stains = np.zeros(mask.shape, np.uint8), []
    widest = max(round(WIDEST_MM / pixel_mm), 8) | 1
    for outer, inner in _windows(mask.shape):
        if not (marked := mask[outer] > 0).any():
            continue
        if (cores := ndimage.minimum_filter(marked, widest, mode="constant")).any():
            wide = ndimage.maximum_filter(cores, 3 * widest // 2) & marked
            marked &= ~wide
            corner = complex(*(outer[n].start + inner[n].start - 1 for n in (1, 0)))
            for rim in measure.find_contours(np.pad(wide[inner], 1)):
                stains.append(Trace(corner + rim[:, 1] + 1j * rim[:, 0], "a stain"))
        skeleton[outer][inner] = 255 * morphology.skeletonize(marked)[inner]
    return skeleton, stains


def _windows(shape: tuple[int, ...]) -> Iterator[tuple[Window, Window]]:
    """Each window, and the part of it that no other window stands for."""

    def spans(side: int) -> Iterator[tuple[slice, slice]]:
        edges = np.linspace(0, side, -(-side // WINDOW) + 1).astype(int).tolist()
        for first, last in itertools.pairwise(edges):
            start = max(first - OVERLAP, 0)
            yield slice(start, last + OVERLAP), slice(first - start, last - start)

    for (rows, own_rows), (columns, own_columns) in itertools.product(*map(spans, shape)):
        yield (rows, columns), (own_rows, own_columns)


def _skimage() -> tuple[Any, Any]:
    from skimage import measure, morphology

    return measure, morphology
