"""Checking a plan against the walls that it was made from, by sampling points in each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.masonry.block import Block
from bondwork.missions.library.masonry.planning.leaves import Leaf
from bondwork.missions.library.masonry.planning.lines import Line, Span
from bondwork.skills.motion.profiles import Array

WALL_SAMPLES, PLAN_SAMPLES = 4000, 20_000
# At a corner, a leaf carries on for up to this far through the layers of the other wall.
CORNER_MM = 600.0
# Points that fill a unit cube more evenly than random ones do.
_SPREAD = np.outer(np.arange(WALL_SAMPLES), 1.2207440846 ** -np.arange(1.0, 4.0)) % 1


@dataclass(frozen=True)
class Body:
    """A wall of the design. `holds` and the corners `low` and `high` are along `line`."""

    name: str
    line: Line
    low: Array
    high: Array
    holds: Callable[[Array], NDArray[np.bool_]]
    # Where it is of masonry, across its line.
    layers: Sequence[Span]

    def in_layers(self, points: Array) -> NDArray[np.bool_]:
        across = points[:, 1]
        return np.asarray(np.any([(a <= across) & (across <= b) for a, b in self.layers], axis=0))

    @classmethod
    def of(cls, leaf: Leaf) -> Body:
        from shapely import contains_xy

        face, half = leaf.face, leaf.thickness / 2
        start, bottom, end, top = face.bounds
        low, high = np.array([start, -half, bottom]), np.array([end, half, top])
        layers = [(-half, half)]
        return cls(
            leaf.name, leaf.line, low, high, lambda at: contains_xy(face, at[:, ::2]), layers
        )


@dataclass(frozen=True)
class Coverage:
    """Volumes are in cubic metres. A unit fills its joints too."""

    masonry: float
    planned: float
    # The masonry above the height that was planned to.
    next_lift: float
    # The share of the plan's volume that is not in any masonry.
    outside: float
    # The share that is planned of each wall, by name, up to that height.
    walls: dict[str, float]


def measure(bodies: Sequence[Body], blocks: Sequence[Block], joint: float, lift: float) -> Coverage:
    random = np.random.default_rng(0)
    boxes = np.array([(*b.top[:2], b.z, b.yaw, b.length, b.width, b.height) for b in blocks])
    filled = _filled_by(boxes, joint)
    # For each wall: all of its masonry, that under the lift, and that which is planned.
    volumes: dict[str, Array] = {}
    for body in bodies:
        points = body.low + (body.high - body.low) * ((_SPREAD + random.random(3)) % 1)
        points = body.line.placed(points[body.holds(points) & body.in_layers(points)])
        counts = np.array([len(points), (points[:, 2] < lift).sum(), filled(points).sum()])
        each = np.prod(body.high - body.low) / WALL_SAMPLES / 1e9
        volumes[body.name] = volumes.get(body.name, 0.0) + counts * each
    masonry, under, planned = np.sum(list(volumes.values()), axis=0).tolist()
    walls = {name: float(done / low) for name, (_, low, done) in volumes.items() if low}
    return Coverage(masonry, planned, masonry - under, _outside(bodies, boxes, random), walls)


def _filled_by(boxes: Array, joint: float) -> Callable[[Array], NDArray[np.bool_]]:
    from scipy.spatial import KDTree

    grown = boxes[:, 4:] / 2 + (0.7 * joint, joint / 2, 0.7 * joint)
    # Lintels are looked up apart, since their length would widen every search.
    long = grown[:, 0] > 1.5 * np.median(grown[:, 0])
    groups = [group for group in (np.flatnonzero(long), np.flatnonzero(~long)) if len(group)]
    trees = [(group, KDTree(boxes[group, :3])) for group in groups]

    def filled(points: Array) -> NDArray[np.bool_]:
        found = np.zeros(len(points), bool)
        for group, tree in trees if len(points) else ():
            reach = float(np.linalg.norm(grown[group], axis=1).max()) + joint
            pairs = KDTree(points).sparse_distance_matrix(tree, reach, output_type="ndarray")
            point, box = pairs["i"], group[pairs["j"]]
            dx, dy, dz = (points[point] - boxes[box, :3]).T
            cos, sin = np.cos(np.radians(boxes[box, 3])), np.sin(np.radians(boxes[box, 3]))
            local = np.column_stack([dx * cos + dy * sin, dy * cos - dx * sin, dz + joint / 2])
            found[point[(np.abs(local) <= grown[box]).all(axis=1)]] = True
        return found

    return filled


def _outside(bodies: Sequence[Body], boxes: Array, random: np.random.Generator) -> float:
    volumes = boxes[:, 4:].prod(axis=1)
    chosen = boxes[random.choice(len(boxes), PLAN_SAMPLES, p=volumes / volumes.sum())]
    along, across, up = (random.uniform(-0.5, 0.5, (PLAN_SAMPLES, 3)) * chosen[:, 4:]).T
    cos, sin = np.cos(np.radians(chosen[:, 3])), np.sin(np.radians(chosen[:, 3]))
    offsets = np.column_stack([along * cos - across * sin, along * sin + across * cos, up])
    points = chosen[:, :3] + offsets
    in_wall, in_layer = np.zeros((2, PLAN_SAMPLES), bool)
    for body in bodies:
        local, beyond = body.line.local(points), np.array([CORNER_MM, 0.0, 0.0])
        near = ((local >= body.low - beyond) & (local <= body.high + beyond)).all(axis=1)
        in_wall[near] |= body.holds(local[near])
        in_layer[near] |= body.in_layers(local[near])
    return float(np.mean(~(in_wall & in_layer)))
