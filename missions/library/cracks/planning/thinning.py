"""From an image to lines one pixel wide, a window at a time, so that memory stays small."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.missions.library.cracks.planning.curves import (
    CLAIMED,
    CRACK_GAIN,
    Curve,
    best_curves,
    pixels_of,
)
from bondwork.missions.library.cracks.planning.images import Bytes
from bondwork.missions.library.cracks.planning.lookalikes import JOINT, lookalikes
from bondwork.missions.library.cracks.planning.ridges import ridge_strength
from bondwork.missions.library.cracks.planning.tracing import Trace

# Windows overlap by more than the filters reach, so no seam shows.
WINDOW, OVERLAP = 1200, 72
# A part of a mask that is wider than this is no crack.
WIDEST_MM = 60.0

Window = tuple[slice, slice]


def thin_photo(
    grey: Bytes, tile: int, joints: bool, progress: Callable[[str, int, int], None]
) -> tuple[Bytes, list[Trace]]:
    """The centre line of each crack, and the dark lines that were dropped."""
    _, morphology = _skimage()
    skeleton, dropped = np.zeros(grey.shape, np.uint8), []
    windows = list(_windows(grey.shape))
    for done, (outer, inner) in enumerate(windows):
        if len(windows) > 1:
            progress("looking for cracks", done, len(windows))
        window = grey[outer]
        if window.min() == window.max():
            continue
        lines, left_out = _cracks_in(window, tile, joints)
        skeleton[outer][inner] = morphology.skeletonize(lines)[inner]
        corner, (rows, columns) = complex(outer[1].start, outer[0].start), inner
        for each in left_out:
            middle = each.path[len(each.path) // 2]
            if (
                rows.start <= middle.imag < rows.stop
                and columns.start <= middle.real < columns.stop
            ):
                dropped.append(Trace(corner + each.path, each.dropped))
    return skeleton, dropped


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
        skeleton[outer][inner] = morphology.skeletonize(marked)[inner]
    return skeleton, stains


def _cracks_in(window: Bytes, tile: int, joints: bool) -> tuple[NDArray[np.bool_], list[Trace]]:
    grey = np.divide(window, 255, dtype=np.float32)
    plain, faint = best_curves(ridge_strength(grey, tile))
    straight = list(lookalikes(_drawn(plain, grey.shape), grey))

    def clear_of_them(curve: Curve) -> float:
        return float(np.all([abs(s.aside(curve.path)) > CLAIMED for s in straight], axis=0).mean())

    # Where there is no other crack, a joint is what the photograph was taken of.
    if joints or not any(each.gain * clear_of_them(each) > CRACK_GAIN for each in plain):
        straight = [each for each in straight if each.kind != JOINT]
    for each in straight:
        grey = each.removed_from(grey)
    if straight:
        plain, faint = best_curves(ridge_strength(grey, tile))
    dropped = [Trace(each.path, "too faint") for each in faint if each.gain > CRACK_GAIN / 2]
    return _drawn(plain, grey.shape), dropped + [Trace(each.path, each.kind) for each in straight]


def _drawn(curves: list[Curve], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    lines = np.zeros(shape, bool)
    for curve in curves:
        lines[pixels_of(curve.path)] = True
    return lines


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
