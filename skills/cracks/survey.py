"""What is known of the road: the map, the trails that the sensor has seen, and how they fit."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.crack import Crack, Line, direction, place_of, pose_at, resample, unit
from bondwork.skills.cracks.matching import Shapes
from bondwork.skills.cracks.registration import MapIndex, fit_map
from bondwork.skills.cracks.trail import STEP, Ending, Trail
from bondwork.skills.journal import Journal

# How far a crack with no map is taken to go straight on, for the purpose of finding it.
PRESUMED_MM = 340.0
SPOT_PITCH, SPOT_INSET = 150.0, 40.0
# A place on the map is accounted for if a trail passes this near it.
VISITED_MM = 45.0
# A stretch of the map that is not accounted for is looked at if it is this long: this far in from
# the end of a line, and this far in from a trail. Each look accounts for this much to each side.
SHORTEST_MM, FROM_END_MM, FROM_TRAIL_MM, LOOKED_MM = 20.0, 70.0, 15.0, 50.0
# Before the map is placed, the look is farther in, as the crack may have slipped along.
UNPLACED_INSET_MM = 170.0
# The map is placed once this length of it has trails this near. How far off it may then lie, and
# how far before.
PLACED_MM, FITS_MM, WITHIN_MM = 300.0, 22.0, (25.0, 90.0)
# Lines of the map that come this near each other are one crack, and slip as one.
JOINED_MM = 60.0
# A trail's end is no surprise this near another trail, or this near an end of the map.
MEETS_MM, AT_END_MM = 32.0, 25.0
# A point this near another crack's map, and nearer to it than to this one's, is that crack's.
OTHERS_MM = 30.0
# A crack is not done if both this length and this share of its map were not found.
MISSING_MM, MISSING_SHARE = 100.0, 0.25
ATTEMPTS = 4
# The journal's note of how far the cracks lie from their map.
SLIP = "slip"
# Its note of other cracks that were seen in passing, which keeps those that are this far apart.
GLIMPSES, GLIMPSE_MM = "glimpses", 30.0


class Survey:
    """One crack's map, and the trails of the whole job. The journal keeps the trails."""

    def __init__(self, crack: Crack, journal: Journal) -> None:
        self.crack = crack
        self.journal = journal
        start = crack.points[0]
        presumed = np.array([start, start + PRESUMED_MM * direction(crack.headings[0])])
        self.drawn = drawn_line(crack) if crack.mapped else resample(presumed, STEP)
        self.slip = complex(*journal.recall(SLIP, (0.0, 0.0)))
        # The map as corrected so far, and the typical distance of the trails from it.
        self.line: Line = self.drawn + self.slip
        self.misfit = 0.0
        self.trails = recall_trails(journal)
        # The places of the map near which a look has been taken.
        self._looked = np.zeros(len(self.line), bool)

    def __repr__(self) -> str:
        return f"the survey of {self.crack.id}"

    @property
    def own(self) -> list[Trail]:
        return [trail for trail in self.trails if trail.item == self.crack.id]

    @property
    def trail(self) -> Trail:
        """The trail in hand: the newest that is open."""
        for trail in reversed(self.own):
            if not trail.ending:
                return trail
        raise Failure("no_trail", f"no part of {self.crack.id} has been found and is unfinished")

    @property
    def lines(self) -> list[Line]:
        """The corrected map of every crack that has one."""
        return [self.line] * self.crack.mapped + self._others()

    def shapes(self) -> Shapes:
        """The corrected map, to steer by."""
        return Shapes(self.lines, WITHIN_MM[0 if self.placed else 1])

    @property
    def placed(self) -> bool:
        """Whether enough of this crack, or of those that join it, has been seen to place it."""
        seen, joined, others = _points(self.trails), [self.line], self._others()
        for line in joined:
            near = [np.abs(each[::4, None] - line[::4]).min() < JOINED_MM for each in others]
            joined += itertools.compress(others, near)
            others = [each for each, joins in zip(others, near, strict=True) if not joins]
        away = np.abs(np.concatenate(joined)[:, None] - seen).min(axis=1, initial=np.inf)
        return bool(STEP * np.count_nonzero(away < FITS_MM) >= PLACED_MM)

    def expects(self, trail: Trail, which: int) -> bool:
        """Whether a trail starts (0) or ends (-1) at other sealant, or at an end of the map."""
        end = trail.nodes[which]
        meets = any(each.distance(end) < MEETS_MM for each in self.trails if each is not trail)
        return meets or any(np.abs(line[[0, -1]] - end).min() < AT_END_MM for line in self.lines)

    @property
    def found(self) -> bool:
        """Whether a part of this crack has been seen, whatever crack was in hand at the time."""
        return len(self._own_points()) > 2 or bool(self._visited().mean() > 0.5)

    def found_mm(self) -> float:
        """How much of it has been seen: along its map, or else wherever it was followed."""
        seen = _points(self.trails)
        away = np.abs(seen[:, None] - self.line)
        passed = np.zeros(len(self.line))
        passed[away.argmin(axis=1)[away.min(axis=1) < VISITED_MM]] = 1
        along = np.convolve(passed, np.ones(7))[3:-3] > 0
        return STEP * max(int(along.sum()), 3 * len(self._own_points()))

    def lacks_much(self, inside: Callable[[complex], bool]) -> bool:
        """Whether much of the map that is within reach has shown no crack."""
        expected = STEP * sum(map(inside, self.line.tolist())) * self.crack.mapped
        return expected - self.found_mm() > max(MISSING_MM, MISSING_SHARE * expected)

    def lacks(self, inside: Callable[[complex], bool]) -> bool:
        """Whether the crack, or much of it, is still to be found."""
        return not self.found or self.lacks_much(inside)

    def correct(self, index: MapIndex) -> None:
        """Shift the job's map onto all that has been seen, and then fit this crack's own."""
        mapped = {crack.id for crack in self.journal.job if crack.mapped}
        own = [trail for trail in self.own if trail.item in mapped]
        others = [trail for trail in self.trails if trail.item in mapped and trail not in own]
        if own or others:
            # The wheels may slip between two cracks, so the others count for less.
            groups = [(own, 1.0), (others, 0.4)]
            self.slip = index.best_shift([(_points(t), self._ends(t), w) for t, w in groups])
            self.journal.note(SLIP, [self.slip.real, self.slip.imag])
        self.line = self.drawn + self.slip
        if len(seen := self._own_points()) > 2:
            self.line, self.misfit = fit_map(self.line, seen, self._ends(own))

    def distance(self, place: complex) -> float:
        """How far a place is from the nearest trail."""
        return min((trail.distance(place) for trail in self.trails), default=np.inf)

    def covers(self, place: complex) -> bool:
        return any(trail.covers(place) for trail in self.trails)

    def _bare(self, inside: Callable[[complex], bool]) -> list[range]:
        """The stretches of the map where a crack should be, and no trail or look has been."""
        if self.own and not self.crack.mapped:
            return []
        bare = ~self._visited() & ~self._looked & list(map(inside, self.line.tolist()))
        edges = np.flatnonzero(np.diff(bare, prepend=False, append=False)).reshape(-1, 2)
        least = min(SHORTEST_MM / STEP, len(bare) - 1)
        return [range(first, last) for first, last in edges.tolist() if last - first >= least]

    def take_bare(self, inside: Callable[[complex], bool]) -> list[Line]:
        """The bare stretches, to be looked along. Those of a map that is placed are given once."""
        stretches = [each for each in self._bare(inside) if self.trails and each[1:]]
        for stretch in stretches if self.placed else ():
            self._looked[stretch] = True
        return [self.line[stretch] for stretch in stretches]

    def next_spot(self, inside: Callable[[complex], bool], here: complex) -> Pose | None:
        """The nearest place that is near an end of a bare stretch. It faces that end."""
        visited, spots = self._visited(), []
        for stretch in self._bare(inside):
            for end, way in ((stretch[0], 1), (stretch[-1], -1))[: 1 + self.crack.mapped]:
                beside = 0 <= end - way < len(visited) and visited[end - way]
                inset = (FROM_TRAIL_MM if beside else FROM_END_MM) / STEP
                spots.append((end + way * int(min(len(stretch) / 2, inset)), end, way))
        if not spots:
            return None
        spot, end, way = min(spots, key=lambda each: abs(self.line[each[0]] - here))
        low, high = sorted((end, spot + way * int(LOOKED_MM / STEP)))
        self._looked[max(low, 0) : high + 1] = True
        return self.pose(spot).turned(yaw=180.0 * (way > 0))

    def drawn_spots(self, slip: float) -> list[Pose]:
        """Places of the map as drawn. One is abreast of the crack, if it slipped that far."""
        length = STEP * (len(self.drawn) - 1)
        first = min(UNPLACED_INSET_MM, length / 2)
        spots = [first, *np.arange(first + SPOT_PITCH, length - SPOT_INSET, SPOT_PITCH).tolist()]
        pitch = min(0.8 * length, SPOT_PITCH)
        farthest = slip + SPOT_INSET / 2 - length / 2
        for beyond in np.arange(pitch, farthest + pitch, pitch).tolist():
            spots += [first + way * min(beyond, farthest + SPOT_INSET) for way in (-1, 1)]
        places = [(at, min(max(round(at / STEP), 0), len(self.drawn) - 1)) for at in spots]
        return [_pose_on(self.drawn, index).shifted(at - index * STEP) for at, index in places]

    def open(self, *paths: list[complex], began: Ending = "") -> None:
        """Start a trail along each path. The last is followed first."""
        trails = [Trail(self.crack.id, path) for path in paths]
        start = trails[0].nodes[0]
        if sum(abs(old.nodes[0] - start) < 15 for old in self.own) >= 2 * ATTEMPTS:
            where = f"x = {start.real:.0f}, y = {start.imag:.0f}"
            raise Failure("cannot_seal", f"the crack at {where} is still open after many passes")
        for trail in trails:
            trail.began = began
            self.trails.append(trail)
            self.save(trail)
        self.journal.note("trails", len(self.trails))

    def close(self, trail: Trail, ending: Ending) -> None:
        trail.ending = ending
        self.save(trail)

    def save(self, trail: Trail) -> None:
        self.journal.note(f"trail {self.trails.index(trail)}", trail.state())

    def note_glimpses(self, places: Sequence[Pose]) -> None:
        """Keep where a crack was seen and not followed, for the look round."""
        glimpses = recall_glimpses(self.journal)
        count = len(glimpses)
        for place in places:
            if not self.covers(place_of(place)) and all(
                place.distance(each) > GLIMPSE_MM for each in glimpses
            ):
                glimpses.append(place)
        if len(glimpses) > count:
            self.journal.note(GLIMPSES, [[round(n, 1) for n in each] for each in glimpses])

    def glimpses(self, within: float) -> list[Pose]:
        """The open ones that may be of this crack: this near its map, and no nearer another."""

        def away(place: complex, line: Line) -> float:
            return float(np.abs(line - place).min())

        return [
            glimpse
            for glimpse in recall_glimpses(self.journal)
            if not self.covers(place := place_of(glimpse))
            and away(place, self.drawn) < within
            and all(away(place, self.line) <= away(place, line) for line in self._others())
        ]

    def spots(self) -> list[int]:
        """Indices of the map at which to look for the crack, from the middle outwards."""
        middle = len(self.line) // 2
        half = max(middle - SPOT_INSET / STEP, 0.0)
        count = int(np.ceil(half * STEP / SPOT_PITCH))
        offsets = [round(half * n / count) for n in range(1, count + 1)]
        return [middle, *(middle + side * offset for offset in offsets for side in (-1, 1))]

    def pose(self, index: int) -> Pose:
        """A place on the corrected map, heading along it."""
        return _pose_on(self.line, index)

    def visited(self, index: int) -> bool:
        return self.distance(complex(self.line[index])) < VISITED_MM

    def _visited(self) -> NDArray[np.bool_]:
        away = np.abs(self.line[:, None] - _points(self.trails)).min(axis=1, initial=np.inf)
        return np.asarray(away < VISITED_MM)

    def _others(self) -> list[Line]:
        cracks = (c for c in self.journal.job if c.mapped and c.id != self.crack.id)
        return [drawn_line(crack) + self.slip for crack in cracks]

    def _own_points(self) -> Line:
        """What was seen while this crack was in hand, but for what lies on another's map."""
        seen = _points(self.own)
        near = np.abs(seen[:, None] - self.drawn - self.slip).min(axis=1).clip(max=OTHERS_MM)
        for line in self._others() if len(seen) else ():
            kept = np.abs(seen[:, None] - line[::2]).min(axis=1) >= near
            seen, near = seen[kept], near[kept]
        return seen

    def _ends(self, trails: Sequence[Trail]) -> Line:
        """Where trails stop with no other trail near, as they do where a crack ends."""
        stops = [(t, t.nodes[0]) for t in trails if t.began == "ended"]
        stops += [(t, t.nodes[-1]) for t in trails if t.ending == "ended"]
        others = [(end, _points([t for t in self.trails if t is not own])) for own, end in stops]
        return np.array([end for end, seen in others if (np.abs(seen - end) > VISITED_MM).all()])


def recall_trails(journal: Journal) -> list[Trail]:
    count = journal.recall("trails", 0)
    return [Trail.from_state(journal.recall(f"trail {n}")) for n in range(count)]


def recall_glimpses(journal: Journal) -> list[Pose]:
    return [Pose(*each) for each in journal.recall(GLIMPSES, [])]


def _points(trails: Sequence[Trail]) -> Line:
    return np.array([node for trail in trails for node in trail.nodes[::3]], complex)


def _pose_on(line: Line, index: int) -> Pose:
    chord = line[min(index + 8, len(line) - 1)] - line[max(index - 8, 0)]
    return pose_at(complex(line[index]), unit(complex(chord)))


@functools.lru_cache(maxsize=1024)
def drawn_line(crack: Crack) -> Line:
    return crack.line(STEP)
