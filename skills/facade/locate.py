"""Reading the frame's sensors at rest, and what the journal keeps of the rigging."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.device import DeviceError
from bondwork.devices.facade.layout import INCLINOMETERS, WIRES, FramePose
from bondwork.devices.facade.load_pins import LoadPins
from bondwork.skills.facade.diagnosis import AGREED, Finding, diagnose
from bondwork.skills.facade.estimate import ANGLES, BIASES, Fit, Sighting, Survey, crossing, fit
from bondwork.skills.facade.job import hub
from bondwork.skills.facade.machine import Rigging
from bondwork.skills.facade.statics import Array, wires_at
from bondwork.skills.journal import Journal
from bondwork.skills.skill import skill

SAMPLES = 7
# The most friction that the pads can have on the wall.
GRIP = 0.8
# The journal's notes: the survey, the part last found at fault, and the inclinometer left out.
SURVEY, SUSPECT, IGNORED = "survey", "suspect", "ignored inclinometer"
# What any skill that looks at the rigging can find.
FINDINGS = (
    "wire_slack",
    "wire_snagged",
    "frame_slipped",
    "inclinometer_faulty",
    "load_pin_faulty",
)


@skill(gives="pose", fails=(*FINDINGS, "not_calibrated"))
async def locate_frame(rigging: Rigging) -> FramePose:
    """Estimate the frame's pose from the wires' angles and lengths, and refine the calibration."""
    located = locate(rigging, await sight(rigging))
    rigging.journal.note(SURVEY, located.survey.to_json())
    return located.pose


@skill
def is_located(*, pose: FramePose | None = None) -> bool:
    """Whether the frame has been calibrated in this run, and nothing has cast doubt on it."""
    return pose is not None


@skill(gives="pose")
def forget_pose() -> FramePose | None:
    """Cast doubt on the wires' lengths, so that `IsLocated` fails until the next calibration."""
    return None


@skill(gives="part")
def name_suspect(journal: Journal) -> str:
    """Give the name of the wire, winch or inclinometer that was last found at fault."""
    return str(journal.recall(SUSPECT, ""))


@skill(fails=("too_few_inclinometers",))
def ignore_inclinometer(journal: Journal) -> None:
    """Carry on without the inclinometer that was found at fault. Only one can be spared."""
    suspect, ignored = journal.recall(SUSPECT), journal.recall(IGNORED)
    if suspect not in INCLINOMETERS or ignored:
        raise Failure("too_few_inclinometers", "no further inclinometer can be spared")
    journal.note(IGNORED, suspect)


@skill
def forget_calibration(journal: Journal) -> None:
    """Drop all that was learnt about the rigging, and trust every inclinometer again."""
    journal.note(SURVEY, None)
    journal.note(IGNORED, None)


async def read_tensions(load_pins: LoadPins, samples: int = 3) -> Array:
    rows = []
    for _ in range(samples):
        await load_pins.refresh()
        rows.append(load_pins.tensions())
    return _middle(load_pins, rows)


async def sight(rigging: Rigging) -> Sighting:
    """Read every sensor with the winches braked. Medians keep spikes out."""
    for winch in rigging.winches:
        await winch.until(functools.partial(getattr, winch, "at_rest"), 3.0, "brake")
    ignored, pins = ignoring(rigging.journal), rigging.load_pins
    angles, tensions = np.zeros((SAMPLES, 3)), []
    async with pins.watched():
        for row in angles:
            for index, inclinometer in enumerate(rigging.inclinometers):
                if ANGLES.start + index not in ignored:
                    row[index] = (await inclinometer.sample("roll")).value
            tensions.append(pins.tensions())
    paid = np.array([winch.paid for winch in rigging.winches])
    return Sighting(paid, np.sort(angles, 0)[2:-2].mean(0), _middle(pins, tensions))


def locate(rigging: Rigging, seen: Sighting) -> Fit:
    """Fit one sighting to the survey. Raises the failure that names what does not fit."""
    if (survey := recall_survey(rigging.journal)) is None:
        raise Failure("not_calibrated", "the frame has not been calibrated")
    guess = rough_pose(rigging, survey, seen)
    located = refit(rigging, survey, [seen], [guess])
    slack = seen.tensions.min() < rigging.frame.tension_limits[0] / 2
    if located.misfit > AGREED or slack:
        if finding := examine(rigging, survey, seen):
            raise blame(rigging.journal, finding)
        if slack:
            # One wire's slack would have shown in the lengths, so several have given way.
            wire, least = WIRES[int(seen.tensions.argmin())], seen.tensions.min()
            message = f"the frame has slipped, which leaves the {wire} wire at {least:.0f} N"
            raise blame(rigging.journal, Finding("frame_slipped", "", message))
    return located


def examine(rigging: Rigging, survey: Survey, seen: Sighting) -> Finding | None:
    guess = rough_pose(rigging, survey, seen)
    without = functools.partial(refit, rigging, survey, [seen], [guess])
    lengths, pulls = wires_at(rigging.frame, rigging.anchors, without().pose)
    pressing = float(seen.tensions @ (rigging.frame.standoff / lengths))
    return diagnose(without, seen.tensions, pulls, 0.0 if rigging.wheels.out else GRIP * pressing)


def refit(
    rigging: Rigging,
    survey: Survey,
    sightings: Sequence[Sighting],
    guesses: Sequence[FramePose],
    ignore: Sequence[int] = (),
) -> Fit:
    ignore = [*ignore, *ignoring(rigging.journal)]
    return fit(rigging.frame, rigging.anchors, survey, sightings, guesses, ignore)


def rough_pose(rigging: Rigging, survey: Survey, seen: Sighting) -> FramePose:
    """Where a fit starts from: by the angles if they give a place on the wall, else the hub."""
    frame, anchors = rigging.frame, rigging.anchors
    pose = crossing(frame, anchors, seen.angles - survey.terms[BIASES])
    if pose is None or ignoring(rigging.journal) or abs(pose.tilt) > 2 * frame.tilt_limit:
        return hub(frame, anchors)
    inside = (anchors.min(0) + 300 < pose[:2]).all() and (anchors.max(0) - 300 > pose[:2]).all()
    return pose if inside else hub(frame, anchors)


def recall_survey(journal: Journal) -> Survey | None:
    data = journal.recall(SURVEY)
    return Survey.from_json(data) if data else None


def ignoring(journal: Journal) -> list[int]:
    name = journal.recall(IGNORED)
    return [ANGLES.start + INCLINOMETERS.index(name)] if name else []


def blame(journal: Journal, finding: Finding) -> Failure:
    """The failure for a finding, whose part is noted for the tree's remedy."""
    journal.note(SUSPECT, finding.part)
    return Failure(finding.reason, finding.message)


def _middle(load_pins: LoadPins, rows: Sequence[Sequence[float]]) -> Array:
    tensions: Array = np.sort(rows, 0)[len(rows) // 2]
    for wire, tension in zip(WIRES, tensions, strict=True):
        if not load_pins.registers[wire].holds(tension):
            raise DeviceError("bad_reading", f"the load pin of {wire} reads {tension:.0f} N")
    return tensions
