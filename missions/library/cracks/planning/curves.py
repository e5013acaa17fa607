"""The curves that gather the most evidence. A place is a column + a row × 1j.

A faint crack is no darker than the road's grain at any one pixel, and shows only over its length.
A sweep crosses the image in strides, and keeps the best curve that ends at each place with each
slope. One sweep goes across the image and one down it, so a crack that turns is found in parts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, resample
from bondwork.missions.library.cracks.planning.ridges import DIRECTIONS, Grey

# A stride goes this many pixels on, and up to this many aside.
STRIDE, ASIDE = 3, 4
# A curve gains by the evidence that each pixel has over WORTH. No pixel counts as less than the
# first of these or more than the second, so that a short black mark does not pay for a long gap.
WORTH, COUNTED = 2.13, (-0.5, 4.2)
# This share of any more still counts, which keeps a curve in the middle of a plain crack.
CENTRING = 0.03
# What a turn costs, for each radian squared.
TURN_COST = 10.0
# Sound road adds a faint tail to any curve by chance. One that gains more than this a pixel is
# plain, and its ends must gain the excess too.
PLAIN_GAIN = 1.2
# The filters draw out a line that has PLAIN evidence, by up to SMEAR pixels.
PLAIN, SMEAR = 5.5, 40
# What a crack must gain, and a branch, which ends within this many pixels of a crack.
CRACK_GAIN, BRANCH_GAIN, FORKS = 85.0, 26.0, 15
# A curve is cut where it loses this much.
GAP_LOSS = 25.0
# Evidence this near a crack is that crack's own, and so is all within NEAR that counts in full.
CLAIMED, NEAR = 6, 12
MOST_SWEEPS = 8

_SLOPES = np.arange(-ASIDE, ASIDE + 1)
_ANGLES = np.arctan2(_SLOPES, STRIDE)
_LENGTHS = np.hypot(_SLOPES, STRIDE).astype(np.float32)[:, None]
_TURNS = (TURN_COST * (_ANGLES[:, None] - _ANGLES) ** 2).astype(np.float32)


@dataclass(frozen=True)
class Curve:
    """`path` has a place for each pixel."""

    path: Line
    gain: float


def best_curves(evidence: Grey) -> tuple[list[Curve], list[Curve]]:
    """The curves that are plain enough to be cracks, and those that are too faint.

    `evidence` has an image for each direction.
    """
    from scipy import ndimage

    turns = np.rint(_ANGLES / math.pi * DIRECTIONS).astype(int)
    # For each sweep, what a stride gains: by its number, its slope and where it ends.
    tables = [
        np.ascontiguousarray(_gains(table)) * _LENGTHS
        for table in (
            evidence[:, :, 1::STRIDE][turns].transpose(2, 0, 1),
            evidence[:, 1::STRIDE][DIRECTIONS // 2 - turns].transpose(1, 0, 2),
        )
    ]
    cracks: list[Curve] = []
    full = evidence.max(axis=0) > COUNTED[1]
    for _ in range(MOST_SWEEPS):
        found = [*_curves(tables[0])]
        found += [Curve(1j * each.path.conj(), each.gain) for each in _curves(tables[1])]
        claimed, faint = np.zeros_like(full), []
        for curve in sorted(found, key=lambda curve: -curve.gain):
            rows, columns = pixels_of(curve.path)
            if claimed[rows, columns].any():
                continue
            if curve.gain < _gain_needed(curve, cracks):
                faint.append(curve)
                continue
            cracks.append(_trimmed(curve, evidence))
            top, left = max(rows.min() - NEAR, 0), max(columns.min() - NEAR, 0)
            box = np.s_[top : rows.max() + NEAR + 1, left : columns.max() + NEAR + 1]
            line = np.zeros_like(claimed[box])
            line[rows - top, columns - left] = True
            near = ndimage.maximum_filter(line, 2 * NEAR + 1)
            claimed[box] |= ndimage.maximum_filter(line, 2 * CLAIMED + 1) | (near & full[box])
        if not claimed.any():
            break
        for table, taken in zip(tables, (claimed[:, 1::STRIDE].T, claimed[1::STRIDE]), strict=True):
            np.copyto(table, -WORTH * _LENGTHS, where=taken[:, None])
    return cracks, faint


def pixels_of(path: Line) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row and the column of each place."""
    return np.rint(path.imag).astype(np.intp), np.rint(path.real).astype(np.intp)


def _gain_needed(curve: Curve, cracks: list[Curve]) -> float:
    ends = curve.path[[0, -1], None]
    forks = any(np.abs(each.path - ends).min() < FORKS for each in cracks)
    return BRANCH_GAIN if forks else CRACK_GAIN


def _gains(evidence: Grey) -> Grey:
    beyond = (evidence - COUNTED[1]).clip(0, 20)
    return np.asarray(evidence.clip(*COUNTED) + CENTRING * beyond - WORTH, np.float32)


def _stride_on(totals: Grey, gains: Grey) -> Grey:
    """The best totals one stride later. Both have a margin of `ASIDE` on each side."""
    turned = (totals - _TURNS[:, :, None]).max(axis=1)
    later, width = np.zeros_like(totals), gains.shape[1]
    for index, slope in enumerate(_SLOPES.tolist()):
        later[index, ASIDE:-ASIDE] = turned[index, ASIDE - slope :][:width]
    later[:, ASIDE:-ASIDE] += gains
    return later


def _trimmed(curve: Curve, evidence: Grey) -> Curve:
    """A curve without the tails that chance and the filters have given it."""
    gains = _gains(evidence[:, *pixels_of(curve.path)].max(axis=0))
    sums = np.cumsum(gains - max(gains.mean() - PLAIN_GAIN, 0.0))
    last = max(int(sums.argmax()), 4)
    path = curve.path[min(int(sums[:last].argmin()), last - 4) : last + 1]
    for _ in range(2):
        tip = evidence[:, *pixels_of(path[: min(SMEAR, len(path) // 2)])].max(axis=0)
        usual = np.quantile(tip, 0.75)
        path = path[(tip >= 0.6 * usual).argmax() if usual > PLAIN else 0 :][::-1]
    return Curve(path, curve.gain)


def _curves(table: Grey) -> Iterator[Curve]:
    """One sweep's curves, none of which shares a place with a better one."""
    from scipy import ndimage

    totals = np.zeros((len(table) + 1, len(_SLOPES), table.shape[2] + 2 * ASIDE), np.float32)
    for stride, gains in enumerate(table):
        # A curve that has gained nothing starts afresh.
        np.maximum(_stride_on(totals[stride], gains), 0, out=totals[stride + 1])
    best = totals.max(axis=1)
    ends = np.argwhere((best > BRANCH_GAIN) & (best == ndimage.maximum_filter(best, (7, 15))))
    taken = np.zeros(best.shape, bool)
    for stride, row in ends[np.argsort(-best[tuple(ends.T)], kind="stable")].tolist():
        slope, places, sums = totals[stride, :, row].argmax(), [], []
        while totals[stride, slope, row] > 0 and not taken[stride, row]:
            taken[stride, row] = True
            places.append(complex((stride - 1) * STRIDE + 1, row - ASIDE))
            sums.append(totals[stride, slope, row])
            stride, row = stride - 1, row - _SLOPES[slope]
            slope = (totals[stride, :, row] - _TURNS[slope]).argmax()
        if totals[stride, slope, row] <= 0:
            # The parts of a curve vouch for each other.
            for part in _cut_at_gaps(np.array(places[::-1]), np.array([0.0, *sums[::-1]])):
                yield Curve(part, float(sums[0]))


def _cut_at_gaps(path: Line, sums: NDArray[np.float64]) -> Iterator[Line]:
    """`sums` has what was gained before each place, and after the last."""
    losses = np.maximum.accumulate(sums) - sums
    if losses[last := int(losses.argmax())] > GAP_LOSS:
        first = int(sums[:last].argmax())
        yield from _cut_at_gaps(path[:first], sums[: first + 1])
        yield from _cut_at_gaps(path[last:], sums[last:])
    elif len(path) > 2 and sums[-1] - sums[0] > BRANCH_GAIN:
        yield resample(path, 1.0)
