"""Fitting a crack's map to the points where the crack has been seen."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, unit

# What the map is expected to be out by: at any one point, as a whole, and in its heading.
POINT_MM, SHIFT_MM, TURN_RAD = 20.0, 100.0, 0.1
# The map's errors are alike over this many of the points seen, so together they count as one.
ALIKE = 12
# A crack's end is matched with an end of the map that is no farther away than this.
END_MM = 60.0
# Shifts are tried this far each way, on a grid of this pitch.
FARTHEST_MM, CELL_MM = 200.0, 5.0
# A point or an end that is farther than this from the map tells nothing of where the map lies.
LOST_MM, END_LOST_MM = 50.0, 100.0

_FARTHEST = int(FARTHEST_MM / CELL_MM)
# Each shift that is tried, in cells.
_ACROSS, _DOWN = (
    np.argwhere(
        np.hypot(*np.ogrid[-_FARTHEST : _FARTHEST + 1, -_FARTHEST : _FARTHEST + 1]) <= _FARTHEST
    ).T
    - _FARTHEST
)
_SHIFTS = CELL_MM * (_ACROSS + 1j * _DOWN)
_PRIOR = 0.5 * (np.abs(_SHIFTS) / (1.5 * SHIFT_MM)) ** 2


class MapIndex:
    """How far each place in a box is from the lines of a map, for trying many shifts at once."""

    def __init__(self, lines: Sequence[Line], low: complex, high: complex) -> None:
        self.ends = np.array([line[end] for line in lines for end in (0, -1)], complex)
        self._low = low - (1 + 1j) * (FARTHEST_MM + LOST_MM)
        size = (high - self._low) / CELL_MM + (1 + 1j) * (FARTHEST_MM + LOST_MM) / CELL_MM
        grid = np.full((int(size.real) + 1, int(size.imag) + 1), LOST_MM, np.float32)
        reach = int(LOST_MM / CELL_MM)
        stamp = CELL_MM * np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1])
        for line in lines:
            for column, row in zip(*self._cells(line), strict=True):
                patch = grid[column - reach : column + reach + 1, row - reach : row + reach + 1]
                if min(column, row) >= reach and patch.shape == stamp.shape:
                    np.minimum(patch, stamp, out=patch)
        # What it costs a point to be seen in each cell. Any shift of a cell stays within the rim.
        self._shape = grid.shape
        self._misfits = np.pad(np.log1p((grid / 8) ** 2), 2 * _FARTHEST, "edge")

    def best_shift(self, groups: Sequence[tuple[Line, Line, float]]) -> complex:
        """The shift of the whole map that best explains what has been seen.

        Each group has points on cracks, places where cracks end, and a weight.
        """
        costs, height = _PRIOR.copy(), self._misfits.shape[1]
        for seen, ends, weight in groups:
            if not len(seen):
                continue
            some = seen[:: len(seen) // 48 + 1]
            column, row = (
                cells.clip(-_FARTHEST, count - 1 + _FARTHEST) + 2 * _FARTHEST
                for cells, count in zip(self._cells(some), self._shape, strict=True)
            )
            cells = (column * height + row)[:, None] - (_ACROSS * height + _DOWN)
            fit = self._misfits.take(cells).mean(axis=0)
            costs += weight * min(len(seen) / ALIKE, 8) * fit
            for end in ends[-6:].tolist():
                near = self.ends[np.abs(self.ends - end) < FARTHEST_MM + END_LOST_MM]
                away = np.abs(end - near[:, None] - _SHIFTS).min(axis=0, initial=END_LOST_MM)
                costs += weight * np.log1p((away / 25) ** 2)
        return complex(_SHIFTS[costs.argmin()])

    def _cells(self, places: Line) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        cells = (places - self._low) / CELL_MM + (0.5 + 0.5j)
        return cells.real.astype(np.intp), cells.imag.astype(np.intp)


def fit_map(line: Line, seen: Line, ends: Line) -> tuple[Line, float]:
    """One line shifted and turned onto the points, and their median distance from it.

    Points fix the line only across itself. Each of `ends`, where the crack ends, fixes it
    lengthwise too. Points that are far off, as on a branch, count little.
    """
    pivot = complex(seen.mean())
    prior = np.diag([SHIFT_MM**-2, SHIFT_MM**-2, TURN_RAD**-2])
    state = np.zeros(3)
    matched = [(n, end) for end in ends for n in (0, -1) if abs(end - line[n]) < END_MM]
    moved = line
    for scale in (160.0, 80.0, 40.0, 40.0, 30.0, 30.0):
        nearest = np.abs(seen[:, None] - moved).argmin(axis=1)
        along = np.gradient(moved)
        normals = (1j * along / np.abs(along))[nearest]
        weights = 1 / (1 + (np.abs(seen - moved[nearest]) / scale) ** 2) ** 2 / ALIKE
        weights *= max(2 * ALIKE / len(seen), 1.0)
        places, targets = moved[nearest], seen
        for index, end in matched:
            places, targets = np.append(places, moved[index]), np.append(targets, end)
            normals, weights = np.append(normals, unit(along[index])), np.append(weights, 1.0)
        arms = 1j * (places - pivot - complex(*state[:2]))
        slopes = np.column_stack([normals.real, normals.imag, (arms / normals).real])
        weighted = slopes.T * weights / POINT_MM**2
        errors = ((targets - places) / normals).real
        state += np.linalg.solve(weighted @ slopes + prior, weighted @ errors - prior @ state)
        moved = pivot + (line - pivot) * cmath.rect(1.0, state[2]) + complex(*state[:2])
    return moved, float(np.median(np.abs(seen[:, None] - moved).min(axis=1)))
