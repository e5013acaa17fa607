"""Finding an arm's errors from places that it has sensed and that a surveyor has measured.

A trade collects sightings with whatever sensor it has. One least-squares fit then gives the axes'
corrections, the links' lengths and the sensor's own errors together.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from bondwork.devices.arm import Arm
from bondwork.devices.axes import Joints
from bondwork.devices.axes_settings import AxesSettings, Corrections
from bondwork.devices.compensation import Compensation
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.motion.profiles import Array

# How far a well-built arm's errors scatter. What the sightings cannot show stays near its drawing.
SCALE, SQUARE_DEG, ZERO_MM, ZERO_DEG, LINK_MM = 0.002, 0.15, 3.0, 0.2, 4.0
SLACK_MM, SLACK_DEG = 1.0, 0.1
# No axis has more slack than this, so the moves before a longer one no longer matter.
MOST_SLACK = 3.0

S = TypeVar("S", bound=AxesSettings)
Values = Mapping[str, float]


class Unknown(NamedTuple):
    """A number to be found: its drawn value, and how far from that it may well be."""

    drawn: float
    spread: float


@dataclass(frozen=True)
class Sighting:
    """One look at something whose place is known.

    `miss` takes the arm's true pose and the unknowns, and gives the millimetres by which the look
    then disagrees with what is known. `within` is how far that scatters on a perfect arm.
    """

    # For each axis, where its motor last turned round, and at the end where it stands.
    trails: tuple[tuple[float, ...], ...]
    miss: Callable[[Pose, Values], Sequence[float]]
    within: float

    @classmethod
    def here(
        cls, arm: Arm, miss: Callable[[Pose, Values], Sequence[float]], within: float = 0.3
    ) -> Sighting:
        """A look from where the arm has come to rest, with whatever corrections it has."""
        return cls(tuple(map(_since_long_move, zip(*arm.trail, strict=True))), miss, within)

    def driven(self, backlash: Sequence[float]) -> Joints:
        """Where the motors would stand for the same joints, if there were no slack."""
        places = []
        for (at, *later), slack in zip(self.trails, backlash, strict=True):
            for motor in later:
                at = min(max(at, motor - slack / 2), motor + slack / 2)
            places.append(at)
        return tuple(places)


@dataclass(frozen=True)
class ArmFit:
    """`values` has the unknowns by name. `rms` and `worst` are the misses that are left, in mm."""

    corrections: Corrections
    links: Values
    values: Values
    rms: float
    worst: float

    def apply(self, arm: Arm, journal: Journal) -> None:
        """Correct every move from now on. `bondwork calibrate` also writes it into the cell."""
        device, left = f"devices.{arm.name}", f"{self.rms:.2f} mm RMS, {self.worst:.2f} mm worst"
        for name, length in self.links.items():
            journal.calibrate(f"{device}.{name}", round(length, 2), "mm")
        found = {key: values for key, values in self.corrections if values}
        journal.calibrate(f"{device}.corrections", found, left=left)


def fit_arm(
    settings: S,
    forward: Callable[[S, Joints], Pose],
    sightings: Sequence[Sighting],
    unknowns: Mapping[str, Unknown],
    links: Sequence[str] = (),
) -> ArmFit:
    """The errors that best explain the sightings. `links` names lengths among the settings.

    Slack shows only if some things are sighted after coming from each direction.
    """
    from scipy.optimize import least_squares

    slides = [index in settings.linear for index in range(len(settings.axes))]
    groups = [
        [Unknown(1.0, SCALE if sliding else 1e-9) for sliding in slides],
        [Unknown(0.0, ZERO_MM if sliding else ZERO_DEG) for sliding in slides],
        [Unknown(0.01, SLACK_MM if sliding else SLACK_DEG) for sliding in slides],
        [Unknown(0.0, SQUARE_DEG) for _ in itertools.combinations(settings.linear[:3], 2)],
        [Unknown(getattr(settings, name), LINK_MM) for name in links],
        list(unknowns.values()),
    ]
    drawn, spread = np.array(list(itertools.chain(*groups))).T
    ends = np.cumsum([len(group) for group in groups])[:-1]

    def unpack(steps: Array) -> tuple[Corrections, Values, Values]:
        scale, zero, slack, square, lengths, others = (
            part.tolist() for part in np.split(drawn + spread * steps, ends)
        )
        corrections = Corrections.model_construct(
            scale=scale, zero=zero, backlash=list(map(abs, slack)), square_deg=square
        )
        return (
            corrections,
            dict(zip(links, lengths, strict=True)),
            dict(zip(unknowns, others, strict=True)),
        )

    def misses(steps: Array) -> list[tuple[float, float]]:
        corrections, lengths, values = unpack(steps)
        trial = settings.model_copy(update={"corrections": corrections, **lengths})
        joints_at = Compensation(trial).joints_at
        return [
            (miss, each.within)
            for each in sightings
            for miss in each.miss(
                forward(trial, joints_at(each.driven(corrections.backlash))), values
            )
        ]

    def weighted(steps: Array) -> Array:
        return np.array([*(miss / within for miss, within in misses(steps)), *steps])

    best = least_squares(weighted, np.zeros(len(drawn)), x_scale="jac", ftol=1e-4).x
    found, lengths, values = unpack(best)
    left = [abs(miss) for miss, _ in misses(best)]
    digits = {"scale": 6, "square_deg": 4}
    rounded = {key: [round(each, digits.get(key, 3)) for each in part] for key, part in found}
    rms = math.hypot(*left) / math.sqrt(len(left))
    return ArmFit(Corrections.model_validate(rounded), lengths, values, rms, max(left))


def _since_long_move(motors: Sequence[float]) -> tuple[float, ...]:
    kept = [motors[-1]]
    for motor in reversed(motors):
        if motor != kept[-1]:
            kept.append(motor)
            if max(kept) - min(kept) > MOST_SLACK:
                break
    return tuple(reversed(kept))
