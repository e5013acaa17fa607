"""Keeping the road's map up to date: taking up a crack, fitting its map, and accounting for it."""

from __future__ import annotations

import functools

import numpy as np

from bondwork.devices.cracks.crack import Crack
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.registration import MapIndex
from bondwork.skills.cracks.survey import Survey, drawn_line
from bondwork.skills.cracks.trail import index_at
from bondwork.skills.journal import Journal
from bondwork.skills.skill import Watch, skill

UNDONE = {
    "no_crack": "no crack was found near its map",
    "partly_found": "much of its map was not found",
    "out_of_reach": "its map lies outside the arm's reach",
}


@functools.lru_cache(maxsize=1)
def _index(cracks: tuple[Crack, ...], edge: tuple[complex, ...]) -> MapIndex:
    x, y = np.real(edge), np.imag(edge)
    lines = [drawn_line(crack) for crack in cracks if crack.mapped]
    return MapIndex(lines, complex(x.min(), y.min()), complex(x.max(), y.max()))


@skill(gives="survey")
def recall_survey(journal: Journal, *, crack: Crack) -> Survey:
    """Take up a crack: its map, and whatever the journal says has been seen and sealed."""
    return Survey(crack, journal)


@skill
def has_open_trail(*, survey: Survey) -> bool:
    """Whether a part of the crack has been found and is not yet finished."""
    return any(not trail.ending for trail in survey.own)


@skill
def correct_map(arm: Watch[Scara], *, survey: Survey) -> None:
    """Shift and turn the crack's map onto all that the sensor has seen."""
    if survey.trails:
        survey.correct(_index(tuple(survey.journal.job), tuple(arm.linkage.outline())))


@skill(fails=("no_trail",))
def end_trail(arm: Watch[Scara], sensor: LineSensor, *, survey: Survey) -> None:
    """Record that the crack ends where its trail does, or that it leaves the workspace there."""
    trail = survey.trail
    left = range(index_at(trail.sealed), len(trail.nodes) + 1)
    beyond = any(arm.linkage.margin(trail.path(index)) < 0 for index in left)
    # The map is fitted before this end is on record, or it would be drawn to it.
    correct_map(arm, survey=survey)
    stops = [0] * (trail.began == "ended") + [-1] * (not beyond)
    trail.loose = [which for which in stops if not survey.expects(trail, which)]
    sensor.doubted = -1 in trail.loose
    survey.close(trail, "out_of_reach" if beyond else "ended")


@skill(gives="result")
def record_crack(arm: Watch[Scara], journal: Journal, *, survey: Survey) -> str:
    """Record a crack as `sealed` or `sealed_within_reach`, or else pass it over.

    The reason for that is `no_crack`, `partly_found` or `out_of_reach`. Such a crack is listed, and
    is not counted as done.
    """

    def inside(place: complex) -> bool:
        return arm.linkage.margin(place) >= 0

    if not survey.found:
        result = "no_crack" if any(map(inside, survey.line.tolist())) else "out_of_reach"
    elif any("out_of_reach" in (trail.began, trail.ending) for trail in survey.own):
        result = "sealed_within_reach"
    elif survey.lacks_much(inside):
        result = "partly_found"
    else:
        result = "sealed"
    length = sum(trail.sealed for trail in survey.own)
    if survey.own:
        journal.measure(survey.crack.id, "length sealed", length, "mm")
    journal.conclude(survey.crack.id, "crack", {"result": result, "sealed_mm": round(length)})
    if result in UNDONE:
        journal.pass_over(survey.crack.id, result, UNDONE[result])
    return result
