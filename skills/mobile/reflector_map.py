"""Where the reflectors stand in the frame of the work so far.

A survey is some millimetres out, and differently for each reflector. Two stations that see
different ones would then disagree, and leave a step in the wall. So each station notes where it
saw them, and later stations go by that.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bondwork.devices.mobile.skyline import Array
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.mobile.job import SiteJob

# Standard deviations: of one station's sighting, the least of a place, and of the ranges' bias.
SIGHTING_MM, LEAST_MM, BIAS_MM = 2.0, 1.5, 3.0
# A sighting: the reflector's place in the survey, the station's x and y, and where it was seen.
Sighting = Sequence[float]


@dataclass(frozen=True)
class ReflectorMap:
    """`deviations` are those of each place's x and y. The scanner's ranges are `longer` by this."""

    places: Array
    deviations: Array
    longer: float = 0.0

    @classmethod
    def fitted(cls, places: Array, survey_mm: float, seen: Sequence[Sighting] = ()) -> ReflectorMap:
        """By least squares, from the survey and from what stations saw."""
        rows = np.array(seen, float).reshape(-1, 5)
        index, beams = rows[:, 0].astype(int), rows[:, 3:] - rows[:, 1:3]
        beams /= np.linalg.norm(beams, axis=1, keepdims=True)
        misses = rows[:, 3:] - places[index]
        weights = np.bincount(index, minlength=len(places)) + (SIGHTING_MM / survey_mm) ** 2
        sum_beams, sum_misses = np.zeros((2, len(places), 2))
        np.add.at(sum_beams, index, beams)
        np.add.at(sum_misses, index, misses)
        # The bias is what is left along the beams, once each place has taken its share.
        shares = sum_beams / weights[:, None]
        known = len(rows) - (shares * sum_beams).sum() + (SIGHTING_MM / BIAS_MM) ** 2
        longer = float(((beams * misses).sum() - (shares * sum_misses).sum()) / known)
        moved = (sum_misses - longer * sum_beams) / weights[:, None]
        deviations = np.maximum(SIGHTING_MM / np.sqrt(weights), min(LEAST_MM, survey_mm))
        return cls(places + moved, deviations, longer)

    @classmethod
    def recall(cls, journal: Journal, job: SiteJob, survey_mm: float) -> ReflectorMap:
        notes = (journal.recall(_key(visit)) or () for visit in range(len(job.works.visits)))
        return cls.fitted(surveyed(job), survey_mm, [row for note in notes for row in note])

    def corrected(self, point: Array) -> Array:
        """A levelled point without the ranges' bias."""
        return np.asarray(point * (1 - self.longer / np.hypot(*point)))


def surveyed(job: SiteJob) -> Array:
    return np.array(job.works.ground.reflectors, float).reshape(-1, 2)


def note_sightings(
    journal: Journal, visit: int, pose: Pose, seen: Mapping[int, tuple[float, float]]
) -> None:
    """Keep the levelled points of the reflectors that a station saw, by its accepted pose."""
    rows = ((index, *pose[:2], *pose.shifted(*point)[:2]) for index, point in seen.items())
    journal.note(_key(visit), [[round(each, 1) for each in row] for row in rows])


def forget_sightings(journal: Journal, job: SiteJob) -> None:
    for visit in range(len(job.works.visits)):
        journal.note(_key(visit), None)


def _key(visit: int) -> str:
    return f"reflectors from station {visit + 1}"
