"""From unordered points on cracks to ordered paths, and from a path to a spline with tangents."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from bondwork.devices.cracks.crack import Crack, Line, lengths


def trace(points: Line, link: float, shortest: float) -> list[Line]:
    """The paths through points that are up to `link` apart.

    Each crack gives its longest path, and then its branches, which start on what they leave.
    Cracks come in order of x. A path under `shortest` is dropped.
    """
    from scipy.sparse import csgraph
    from scipy.spatial import KDTree

    if len(points) < 2:
        return []
    index = KDTree(np.column_stack([points.real, points.imag]))
    forest = csgraph.minimum_spanning_tree(index.sparse_distance_matrix(index, link).tocsr())
    count, labels = csgraph.connected_components(forest, directed=False)

    def farthest(sources: list[int]) -> tuple[float, list[int]]:
        """The longest way from any of the sources, and its length."""
        distances, before, _ = csgraph.dijkstra(
            forest, directed=False, indices=sources, return_predecessors=True, min_only=True
        )
        way = [int(np.where(np.isfinite(distances), distances, -1.0).argmax())]
        while before[way[-1]] >= 0:
            way.append(int(before[way[-1]]))
        return float(distances[way[0]]), way[::-1]

    paths = []
    for label in sorted(range(count), key=lambda label: points[labels == label].real.min()):
        _, way = farthest([int(np.flatnonzero(labels == label)[0])])
        length, way = farthest(way[-1:])
        if points[way[0]].real > points[way[-1]].real:
            way.reverse()
        taken: list[int] = []
        while length >= shortest:
            paths.append(points[way])
            taken += way
            length, way = farthest(taken)
    return paths


def gather(points: Line, size: float) -> Line:
    """One point for each square of a grid that has any: their mean."""
    squares = np.floor(points.real / size) + 1j * np.floor(points.imag / size)
    _, which, counts = np.unique(squares, return_inverse=True, return_counts=True)
    sums = np.bincount(which, points.real) + 1j * np.bincount(which, points.imag)
    return np.asarray(sums / counts, complex)


def spline(name: str, path: Line, smoothing: float, pitch: float) -> Crack:
    """A smoothing spline that keeps within about `smoothing` of the points."""
    from scipy import interpolate

    path = path[np.append(True, np.abs(np.diff(path)) > 1e-6)]
    along = lengths(path)
    curve, _ = interpolate.splprep(
        [path.real, path.imag], u=along, k=min(3, len(path) - 1), s=len(path) * smoothing**2
    )
    steps = np.linspace(0.0, along[-1], max(round(along[-1] / pitch), 1) + 1)
    knots, weights, degree = cast(tuple[Any, Any, int], curve)
    fitted = interpolate.BSpline(knots, np.transpose(weights), degree)
    (x, y), (dx, dy) = fitted(steps).T, fitted(steps, 1).T
    headings = np.degrees(np.arctan2(dy, dx))
    return Crack(name, tuple(map(complex, x, y)), tuple(headings.tolist()))
