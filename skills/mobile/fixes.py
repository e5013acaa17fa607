"""The mathematics of a fix: least squares on points that are known to lie on lines of the site.

Points are levelled first: they count from the foot of the main axis, along the platform's heading,
with its tilt taken out. What is left to find is x, y and the heading.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import Echo, ScannerSettings
from bondwork.devices.pose import Pose, wrap

Array = NDArray[np.float64]
# A rough pose, and the levelled point of each reflector that was seen, by its place in the survey.
View = tuple[Pose, dict[int, Array]]

# An echo is taken for a reflector that is within this distance of it.
MATCH_MM = 50.0
# A measurement that misses the fit by more standard deviations than this is left out.
OUTLIER = 3.3
FEWEST_REFLECTORS = 3
PAIRS_TRIED = 15


@dataclass(frozen=True)
class Sighting:
    """A levelled point that lies on the line through `on` at right angles to `normal`."""

    point: tuple[float, float]
    on: tuple[float, float]
    normal: float
    deviation: float

    def miss(self, pose: Pose) -> float:
        x, y, *_ = pose.shifted(*self.point)
        return Pose(*self.on, 0.0, self.normal).local(x, y)[0]


@dataclass(frozen=True)
class Estimate:
    """A pose in plan. The covariance is of x, y and the heading in radians."""

    pose: Pose
    covariance: tuple[tuple[float, ...], ...]

    @classmethod
    def rough(cls, pose: Pose, mm: float, degrees: float) -> Estimate:
        return cls(pose, _frozen(np.diag([mm, mm, math.radians(degrees)]) ** 2))

    @property
    def heading_deviation(self) -> float:
        return math.degrees(math.sqrt(self.covariance[2][2]))

    def deviation_at(self, along: float, across: float = 0.0) -> float:
        """The standard deviation, in its worst direction, of a place in the arm's frame."""
        x, y, *_ = Pose(0.0, 0.0, 0.0, self.pose.yaw).shifted(along, across)
        lever = np.array([[1.0, 0.0, -y], [0.0, 1.0, x]])
        return math.sqrt(np.linalg.eigvalsh(lever @ np.array(self.covariance) @ lever.T)[-1])


def solve(sightings: Sequence[Sighting], start: Pose, prior: Estimate | None = None) -> Estimate:
    """The pose that fits best, by Gauss-Newton from `start`.

    A fit that is worse than the deviations explain gets a wider covariance to match.
    """
    points = np.array([each.point for each in sightings]).reshape(-1, 2)
    on = np.array([each.on for each in sightings]).reshape(-1, 2)
    angles = np.radians([each.normal for each in sightings])
    deviations = np.array([each.deviation for each in sightings])
    normals = np.column_stack([np.cos(angles), np.sin(angles)]) / deviations[:, None]
    known = np.linalg.inv(prior.covariance) if prior else 1e-12 * np.eye(3)
    believed = prior.pose if prior else start
    state = np.array([start.x, start.y, math.radians(start.yaw)])
    aim = np.array(
        [believed.x, believed.y, state[2] + math.radians(wrap(believed.yaw - start.yaw))]
    )
    for _ in range(4):
        turned = _turn(points, state[2])
        misses = ((turned + state[:2] - on) * normals).sum(axis=1)
        slopes = np.column_stack(
            [normals, normals[:, 1] * turned[:, 0] - normals[:, 0] * turned[:, 1]]
        )
        information = slopes.T @ slopes + known
        state = state - np.linalg.solve(information, slopes.T @ misses + known @ (state - aim))
    spare = len(sightings) - (0 if prior else 3)
    misfit = max(float(misses @ misses) / spare, 1.0) if spare > 0 else 1.0
    pose = Pose(float(state[0]), float(state[1]), 0.0, wrap(math.degrees(state[2])))
    return Estimate(pose, _frozen(misfit * np.linalg.inv(information)))


def level_echoes(
    echoes: Sequence[Echo], scanner: ScannerSettings, turn: float, roll: float, pitch: float
) -> Array:
    """A scan's echoes as levelled points, given the body's turn and the platform's tilt."""
    found = scanner.corrections
    mount = -scanner.behind - found.behind, scanner.across + found.across
    head = Pose(0.0, 0.0, scanner.height, turn).shifted(*mount).turned(found.mounted_at)
    tilt = Placement(roll=roll, pitch=pitch)
    points = [
        tilt.to_site(head.turned(scanner.mounted_at + echo.bearing).shifted(echo.range))[:2]
        for echo in echoes
    ]
    return np.array(points).reshape(-1, 2)


def recognise(scans: Sequence[Array], surveyed: Array, guess: Pose, within: float) -> View | None:
    """The reflectors that most of the scans agree on, if the platform is `within` of the guess."""
    for scan in scans:
        if (pose := _match(scan, surveyed, guess, within)) is None:
            continue
        seen: dict[int, list[Array]] = {}
        for points in filter(len, scans):
            gaps = np.linalg.norm(_on_site(points, pose)[:, None] - surveyed, axis=2)
            for index in np.flatnonzero(gaps.min(axis=0) < MATCH_MM):
                seen.setdefault(int(index), []).append(points[gaps[:, index].argmin()])
        found = {
            key: np.median(all_, 0) for key, all_ in seen.items() if 2 * len(all_) > len(scans)
        }
        if len(found) >= FEWEST_REFLECTORS:
            return pose, found
    return None


def fit_reflectors(
    found: dict[int, Array],
    surveyed: Array,
    start: Pose,
    survey: float | Array,
    scanner: ScannerSettings,
) -> tuple[Estimate, dict[int, Array]] | None:
    """The fix from recognised reflectors, and those that it kept. It drops any that has moved.

    `survey` is the standard deviation of their places, or of each one's.
    """
    kept, deviations = dict(found), np.broadcast_to(survey, len(surveyed))
    while len(kept) >= FEWEST_REFLECTORS:
        pairs = {
            index: _sightings(point, surveyed[index], start, deviations[index], scanner)
            for index, point in kept.items()
        }
        estimate = solve([each for pair in pairs.values() for each in pair], start)
        misses = {
            index: math.hypot(*(each.miss(estimate.pose) / each.deviation for each in pair))
            for index, pair in pairs.items()
        }
        worst = max(misses, key=misses.__getitem__)
        # A reflector pulls the fit toward itself, the more so the fewer there are.
        if misses[worst] <= OUTLIER * math.sqrt(1 - 1.5 / len(kept)):
            return estimate, kept
        del kept[worst]
    return None


def range_error(estimate: Estimate, kept: dict[int, Array], surveyed: Array) -> float:
    """How much longer than the survey has them the ranges are, on average."""
    here = np.array(estimate.pose[:2])
    longer = [np.hypot(*point) - np.hypot(*(surveyed[key] - here)) for key, point in kept.items()]
    return float(np.mean(longer))


def fit_tilt(heights: Sequence[tuple[Pose, float]]) -> tuple[float, float, float]:
    """The platform's height, roll and pitch, from the true heights of three or more arm poses."""
    design = np.array([[1.0, pose.y, -pose.x] for pose, _ in heights])
    above = np.array([height - pose.z for pose, height in heights])
    z, roll, pitch = np.linalg.lstsq(design, above, rcond=None)[0].tolist()
    return z, math.degrees(roll), math.degrees(pitch)


def _sightings(
    point: Array, place: Array, near: Pose, survey: float, scanner: ScannerSettings
) -> tuple[Sighting, Sighting]:
    """A reflector lies on two lines: one across the beam, and one along it."""
    (x, y), (east, north) = point.tolist(), place.tolist()
    beam = math.degrees(math.atan2(north - near.y, east - near.x))
    sideways = math.hypot(x, y) * math.radians(scanner.bearing_deg)
    # The point is the median of several scans, which about halves the scatter.
    return (
        Sighting((x, y), (east, north), beam, math.hypot(survey, scanner.range_mm / 2)),
        Sighting((x, y), (east, north), beam + 90, math.hypot(survey, sideways / 2)),
    )


def _match(points: Array, surveyed: Array, guess: Pose, within: float) -> Pose | None:
    """Lay pairs of echoes on pairs of reflectors as far apart, and take the pose that fits most.

    Of those that fit equally, as in a symmetric layout, it takes the nearest to the guess.
    """
    if min(len(points), len(surveyed)) < FEWEST_REFLECTORS:
        return None
    spans = surveyed[None] - surveyed[:, None]
    lengths = np.linalg.norm(spans, axis=2)
    pairs = sorted(itertools.combinations(points, 2), key=lambda pair: -math.dist(*pair))
    best: tuple[int, float, Pose] | None = None
    for first, second in pairs[:: max(len(pairs) // PAIRS_TRIED, 1)]:
        seen = second - first
        for a, b in np.argwhere((np.abs(lengths - np.hypot(*seen)) < MATCH_MM) & (lengths > 0)):
            angle = math.atan2(spans[a, b, 1], spans[a, b, 0]) - math.atan2(seen[1], seen[0])
            x, y = ((surveyed[a] + surveyed[b]) / 2 - _turn((first + second) / 2, angle)).tolist()
            if (distance := math.dist((x, y), guess[:2])) > within:
                continue
            pose = Pose(x, y, 0.0, wrap(math.degrees(angle)))
            gaps = np.linalg.norm(_on_site(points, pose)[:, None] - surveyed, axis=2).min(axis=0)
            # A degree counts as much as the 20 mm that it moves a point a metre away.
            oddness = distance + 20 * abs(wrap(pose.yaw - guess.yaw))
            rank = int((gaps < MATCH_MM).sum()), -oddness, pose
            if rank[0] >= FEWEST_REFLECTORS and (best is None or rank > best):
                best = rank
    return best[2] if best else None


def _turn(points: Array, radians: float) -> Array:
    cos, sin = math.cos(radians), math.sin(radians)
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]), float)


def _on_site(points: Array, pose: Pose) -> Array:
    return np.asarray(_turn(points, math.radians(pose.yaw)) + pose[:2], float)


def _frozen(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))
