"""From lines one pixel wide to paths. A place is a column + a row × 1j."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, lengths, resample, unit

# The longest gap that is joined in any direction, and from a branch to a crack's side, in pixels.
NEAR, FORK = 14.0, 35.0
# A path crosses a gap only for what lies beyond, and each pixel of the gap costs this much.
GAP_COST = 0.25
# A branch may be this share of the shortest crack.
BRANCH_SHARE = 0.5
# A line of fewer pixels is the road's grain, and not worth a mention.
GRAIN = 15
# A line that curls up within a square of this side is the rim of a stain.
BLOT = 50


@dataclass(frozen=True)
class Trace:
    """A line in the image. One that is no crack says why in `dropped`."""

    path: Line
    dropped: str = ""


def trace_lines(skeleton: NDArray[np.uint8], bridge: float, shortest: float) -> list[Trace]:
    """Each crack's longest path, and then its branches, which start on what they leave."""
    from scipy.sparse import csgraph
    from skimage import graph

    if not skeleton.any():
        return []
    links, pixels = graph.pixel_graph(skeleton > 0, connectivity=2)  # type: ignore[no-untyped-call]
    rows, columns = np.divmod(pixels, skeleton.shape[1])
    places = columns + 1j * rows
    # A loop is cut at a fork, so that its far side stays in one piece.
    degrees = np.diff(links.indptr)
    links.data += 0.25 * ((degrees[links.indices] > 2) | np.repeat(degrees > 2, degrees))
    forest = csgraph.minimum_spanning_tree(links + _bridges(links, places, bridge))
    forest = (forest + forest.T).tocsr()
    _, labels = csgraph.connected_components(forest, directed=False)
    order = np.argsort(labels, kind="stable")
    forest = forest[order][:, order]
    places, edges = places[order], [0, *np.bincount(labels).cumsum().tolist()]
    trees = [slice(first, last) for first, last in itertools.pairwise(edges) if last > first + 1]
    trees.sort(key=lambda own: places[own].real.min())
    return [trace for own in trees for trace in _judge(forest[own, own], places[own], shortest)]


def _bridges(links: Any, places: Line, longest: float) -> Any:
    """Links from the end of each piece to other pieces: any close by, and farther ends ahead."""
    from scipy import sparse, spatial

    _, labels = sparse.csgraph.connected_components(links, directed=False)
    sizes = np.bincount(labels)[labels]
    index = spatial.KDTree(np.column_stack([places.real, places.imag]))
    found: dict[tuple[int, int], float] = {}
    tips = np.diff(links.indptr) == 1
    # A line fades towards its ends, so a gap looks longer than it is.
    longest += min(longest, NEAR)
    headings = np.zeros(len(places), complex)
    for end in np.flatnonzero(tips).tolist():
        near = np.array(index.query_ball_point(index.data[end], 20.0))
        headings[end] = unit((places[end] - places[near[labels[near] == labels[end]]]).sum())
    for end in np.flatnonzero(tips).tolist():
        # A piece reaches farther if it is longer.
        reach = min(max(sizes[end] / GAP_COST, NEAR), longest)
        near = np.array(index.query_ball_point(index.data[end], reach))
        offsets = places[near] - places[end]
        gaps = np.abs(offsets)
        ahead = (offsets / headings[end]).real > 0.75 * gaps
        facing = (offsets * headings[near].conj()).real < -0.5 * gaps
        paid = sizes[near] > GAP_COST * gaps
        able = (gaps <= NEAR) | (ahead & paid & (facing | (gaps <= FORK)))
        able &= labels[near] != labels[end]
        for label in np.unique(labels[near[able]]):
            best = np.where(able & (labels[near] == label), gaps, np.inf).argmin()
            found[end, near[best]] = gaps[best]
    ends = np.array(list(found), np.intp).reshape(-1, 2).T
    return sparse.csr_array((list(found.values()), tuple(ends)), links.shape)


def _judge(tree: Any, places: Line, shortest: float) -> Iterator[Trace]:
    kept = np.zeros(len(places), bool)
    for chain in _chains(tree, places):
        # A branch's chain starts on the path that it leaves.
        path, branch = places[chain], kept[chain[0]]
        length = lengths(path)[-1]
        if length > 2 * GRAIN and max(np.ptp(path.real), np.ptp(path.imag)) < min(length / 2, BLOT):
            yield Trace(path, "a stain")
        elif length < shortest * (BRANCH_SHARE if branch else 1.0):
            if not branch or length > GRAIN:
                yield Trace(path, "too short")
        else:
            kept[chain] = True
            path = resample(path, 2.0)
            yield Trace(path if branch or path[0].real <= path[-1].real else path[::-1])


def _chains(tree: Any, places: Line) -> Iterator[list[int]]:
    """Split a tree into its longest paths, parents first."""
    from scipy.sparse import csgraph

    root = 0
    for last_pass in (False, True):
        order, parents = csgraph.breadth_first_order(tree, root, directed=False)
        spans = np.abs(places - places[np.maximum(parents, 0)])
        steps = np.where(spans > 1.5, -GAP_COST, 1.0) * spans
        best, heirs = [0.0] * len(places), [-1] * len(places)
        step, parent = steps.tolist(), parents.tolist()
        for node in order[:0:-1].tolist():
            if (gain := best[node] + step[node]) > best[parent[node]]:
                best[parent[node]], heirs[parent[node]] = gain, node
        # The best path from anywhere ends at one end of the best path of all.
        while not last_pass and heirs[root] >= 0:
            root = heirs[root]
    for node in order.tolist():
        if node == root or (heirs[parent[node]] != node and best[node] > 0):
            chain = [node] if node == root else [parent[node], node]
            while heirs[chain[-1]] >= 0:
                chain.append(heirs[chain[-1]])
            yield chain
