"""What is known of the road: the map, the trails that the sensor has seen, and how they fit."""

from __future__ import annotations

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.crack import Crack, Line, direction, pose_at, resample, unit
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.registration import fit_map
from bondwork.skills.cracks.trail import STEP, Ending, Trail
from bondwork.skills.journal import Journal
from bondwork.skills.skill import Watch, skill

# How far a crack with no map is taken to go straight on, for the purpose of finding it.
PRESUMED_MM = 340.0
SPOT_PITCH, SPOT_INSET = 150.0, 40.0
# A place on the map is accounted for if a trail passes this near it.
VISITED_MM = 45.0
ATTEMPTS = 4
# The journal's note of how far the last well-fitted crack lay from its map.
SLIP = "slip"
UNDONE = {
    "no_crack": "no crack was found near its map",
    "out_of_reach": "its map lies outside the arm's reach",
}


class Survey:
    """One crack's map, and the trails of the whole job. The journal keeps the trails."""

    def __init__(self, crack: Crack, journal: Journal) -> None:
        self.crack = crack
        self.journal = journal
        start = crack.points[0]
        presumed = np.array([start, start + PRESUMED_MM * direction(crack.headings[0])])
        self.drawn = crack.line(STEP) if crack.mapped else resample(presumed, STEP)
        self.slip = complex(*journal.recall(SLIP, (0.0, 0.0)))
        # The map as corrected so far, and the typical distance of the trails from it.
        self.line: Line = self.drawn + self.slip
        self.misfit = 0.0
        count = journal.recall("trails", 0)
        self.trails = [Trail.from_state(journal.recall(f"trail {n}")) for n in range(count)]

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

    def open(self, *paths: list[complex]) -> None:
        """Start a trail along each path. The last is followed first."""
        trails = [Trail(self.crack.id, path) for path in paths]
        start = trails[0].nodes[0]
        if sum(abs(old.nodes[0] - start) < 15 for old in self.own) >= 2 * ATTEMPTS:
            where = f"x = {start.real:.0f}, y = {start.imag:.0f}"
            raise Failure("cannot_seal", f"the crack at {where} is still open after many passes")
        for trail in trails:
            self.trails.append(trail)
            self.save(trail)
        self.journal.note("trails", len(self.trails))

    def close(self, trail: Trail, ending: Ending) -> None:
        trail.ending = ending
        self.save(trail)

    def save(self, trail: Trail) -> None:
        self.journal.note(f"trail {self.trails.index(trail)}", trail.state())

    def spots(self) -> list[int]:
        """Indices of the map at which to look for the crack, from the middle outwards."""
        middle = len(self.line) // 2
        half = max(middle - SPOT_INSET / STEP, 0.0)
        count = int(np.ceil(half * STEP / SPOT_PITCH))
        offsets = [round(half * n / count) for n in range(1, count + 1)]
        return [middle, *(middle + side * offset for offset in offsets for side in (-1, 1))]

    def pose(self, index: int) -> Pose:
        """A place on the corrected map, heading along it."""
        line = self.line
        chord = line[min(index + 8, len(line) - 1)] - line[max(index - 8, 0)]
        return pose_at(complex(line[index]), unit(complex(chord)))

    def visited(self, index: int) -> bool:
        place = self.line[index]
        return any(np.abs(np.array(t.nodes) - place).min() < VISITED_MM for t in self.trails)


@skill(gives="survey")
def recall_survey(journal: Journal, *, crack: Crack) -> Survey:
    """Take up a crack: its map, and whatever the journal says has been seen and sealed."""
    return Survey(crack, journal)


@skill
def has_open_trail(*, survey: Survey) -> bool:
    """Whether a part of the crack has been found and is not yet finished."""
    return any(not trail.ending for trail in survey.own)


@skill
def correct_map(*, survey: Survey) -> None:
    """Shift and turn the crack's map onto all that the sensor has seen of it."""
    if trails := survey.own:
        seen = np.concatenate([trail.nodes[::3] for trail in trails])
        ends = [(t.nodes[-1], t.heading(60.0)) for t in trails if t.ending == "ended"]
        start = survey.drawn + survey.slip
        survey.line, survey.misfit = fit_map(start, seen, ends if survey.crack.mapped else [])


@skill(fails=("no_trail",))
def end_trail(*, survey: Survey) -> None:
    """Record that the crack ends where its trail does."""
    survey.close(survey.trail, "ended")


@skill(gives="result")
def record_crack(arm: Watch[Scara], journal: Journal, *, survey: Survey) -> str:
    """Record a crack as `sealed`, `sealed_within_reach`, `out_of_reach` or `no_crack`.

    The last two pass it over: it is listed with that reason, and is not counted as done.
    """
    spots = survey.spots()
    beyond = [arm.linkage.margin(complex(survey.line[spot])) < 0 for spot in spots]
    if survey.own or sum(map(survey.visited, spots)) > len(spots) / 2:
        cut_short = any(trail.ending == "out_of_reach" for trail in survey.own)
        result = "sealed_within_reach" if cut_short else "sealed"
    else:
        result = "out_of_reach" if all(beyond) else "no_crack"
    length = sum(trail.sealed for trail in survey.own)
    if survey.own:
        journal.measure(survey.crack.id, "length sealed", length, "mm")
    if survey.crack.mapped and length > 0.8 * STEP * len(survey.line) and survey.misfit < 20:
        slip = complex((survey.line - survey.drawn).mean())
        journal.note(SLIP, [round(slip.real, 1), round(slip.imag, 1)])
    journal.conclude(survey.crack.id, "crack", {"result": result, "sealed_mm": round(length)})
    if result in UNDONE:
        journal.pass_over(survey.crack.id, result, UNDONE[result])
    return result
