"""From the evidence for a crack at each pixel to paths. A place is a column + a row × 1j."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Line, lengths, resample

# Evidence is kept as a byte a pixel, with this many counts to a standard deviation.
COUNTS = 10
# A pixel is thinned if it has FAINT evidence. A path gains by what it has over WORTH.
FAINT, WORTH = 2.2, 2.9
# No pixel gains more than this, so that a short black mark does not pay for a long gap.
PLAIN = 9.0
# What a crack must gain over its length, and what a branch must.
CRACK_GAIN, BRANCH_GAIN = 160.0, 50.0
# What each pixel of a gap costs, and the longest gap that is joined in any direction.
GAP_COST, NEAR = 1.0, 14.0
# A faint line of fewer pixels is the road's grain, and not worth a mention.
GRAIN = 30
# A line that curls up within a square of this side is the rim of a stain.
BLOT = 50


@dataclass(frozen=True)
class Trace:
    """A line in the image. One that is no crack says why in `dropped`."""

    path: Line
    dropped: str = ""


def trace_lines(
    skeleton: NDArray[np.uint8], bridge: float, shortest: float, certain: bool
) -> list[Trace]:
    """Each crack's best path, and then its branches, which start on what they leave.

    `skeleton` has the evidence on each thinned line, and 0 elsewhere. If it is `certain`, as a
    mask is, nothing is too faint.
    """
    from scipy.sparse import csgraph
    from skimage import graph

    if not skeleton.any():
        return []
    links, pixels = graph.pixel_graph(skeleton > 0, connectivity=2)  # type: ignore[no-untyped-call]
    rows, columns = np.divmod(pixels, skeleton.shape[1])
    places = columns + 1j * rows
    evidence = skeleton[rows, columns] / COUNTS
    gains = np.minimum(evidence, PLAIN) - WORTH
    gains *= CRACK_GAIN if certain else 1.0
    # A loop is cut at a fork, so that its far side stays in one piece.
    degrees = np.diff(links.indptr)
    links.data += 0.25 * ((degrees[links.indices] > 2) | np.repeat(degrees > 2, degrees))
    forest = csgraph.minimum_spanning_tree(links + _bridges(links, places, gains, bridge))
    forest = (forest + forest.T).tocsr()
    _, labels = csgraph.connected_components(forest, directed=False)
    order = np.argsort(labels, kind="stable")
    forest = forest[order][:, order]
    places, gains, evidence = places[order], gains[order], evidence[order]
    trees = []
    for first, last in itertools.pairwise([0, *np.bincount(labels).cumsum().tolist()]):
        own = slice(first, last)
        if np.maximum(gains[own], 0).sum() > BRANCH_GAIN:
            trees.append(own)
    trees.sort(key=lambda own: places[own].real.min())
    return [
        trace
        for own in trees
        for trace in _judge(forest[own, own], places[own], gains[own], evidence[own], shortest)
    ]


def _bridges(links: Any, places: Line, gains: NDArray[np.float64], longest: float) -> Any:
    """Links from the end of each piece to other pieces: any close by, and farther ones ahead."""
    from scipy import sparse, spatial

    _, labels = sparse.csgraph.connected_components(links, directed=False)
    worth = np.bincount(labels, np.maximum(gains, 0))[labels]
    index = spatial.KDTree(np.column_stack([places.real, places.imag]))
    found: dict[tuple[int, int], float] = {}
    for end in np.flatnonzero(np.diff(links.indptr) == 1).tolist():
        # A piece reaches as far as it could pay for.
        reach = min(max(worth[end] / GAP_COST / 2, NEAR), longest)
        near = np.array(index.query_ball_point(index.data[end], max(reach, 20.0)))
        offsets = places[near] - places[end]
        gaps, own = np.abs(offsets), labels[near] == labels[end]
        heading = -offsets[own & (gaps < 20)].sum()
        ahead = (offsets * np.conj(heading)).real > 0.75 * gaps * abs(heading)
        paid = worth[near] > GAP_COST * gaps
        able = ~own & (gaps <= reach) & ((gaps <= NEAR) | (ahead & paid))
        for label in np.unique(labels[near[able]]):
            best = np.where(able & (labels[near] == label), gaps, np.inf).argmin()
            found[end, near[best]] = gaps[best]
    ends = np.array(list(found), np.intp).reshape(-1, 2).T
    return sparse.csr_array((list(found.values()), tuple(ends)), links.shape)


def _judge(
    tree: Any,
    places: Line,
    gains: NDArray[np.float64],
    evidence: NDArray[np.float64],
    shortest: float,
) -> Iterator[Trace]:
    kept = np.zeros(len(places), bool)
    for chain, steps in _chains(tree, places, gains):
        # A branch's chain starts on the path that it leaves.
        totals = np.append(0.0, np.cumsum(steps))
        first = int((totals - np.maximum.accumulate(totals[::-1])[::-1]).argmin())
        branch = kept[chain[0]] and totals[first] > -BRANCH_GAIN / 2
        first = 0 if branch else first
        chain, gain = chain[first:], totals[-1] - totals[first]
        chain = chain[0 if branch else _smear(evidence[chain]) :]
        chain = chain[: len(chain) - _smear(evidence[chain[::-1]])]
        path = places[chain]
        length = lengths(path)[-1]
        if length > GRAIN and max(np.ptp(path.real), np.ptp(path.imag)) < min(length / 2, BLOT):
            yield Trace(path, "a stain")
        elif gain < (BRANCH_GAIN if branch else CRACK_GAIN):
            if length > GRAIN and gain > BRANCH_GAIN / 2:
                yield Trace(path, "too faint")
        elif length < shortest:
            if not branch or length > GRAIN / 2:
                yield Trace(path, "too short")
        else:
            kept[chain] = True
            path = resample(path, 2.0)
            yield Trace(path if branch or path[0].real <= path[-1].real else path[::-1])


def _smear(evidence: NDArray[np.float64]) -> int:
    """How many pixels the filter has drawn a plain line out by, past its start."""
    peak = evidence[:GRAIN].max()
    return int((evidence[:GRAIN] >= 0.65 * peak).argmax()) if peak > PLAIN else 0


def _chains(
    tree: Any, places: Line, gains: NDArray[np.float64]
) -> Iterator[tuple[list[int], NDArray[np.float64]]]:
    """Split a tree into the paths that gain most, parents first, with the gain of each step."""
    from scipy.sparse import csgraph

    root = int(gains.argmax())
    for last_pass in (False, True):
        order, parents = csgraph.breadth_first_order(tree, root, directed=False)
        spans = np.abs(places - places[np.maximum(parents, 0)])
        steps = np.where(spans > 1.5, -GAP_COST, gains) * spans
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
            yield chain, steps[chain[1:]]
