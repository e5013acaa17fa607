"""Learning the inclinometers' biases, the wires' true lengths and the anchors' true places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.facade.layout import INCLINOMETERS, Frame, FramePose
from bondwork.skills.facade.diagnosis import AGREED, Finding
from bondwork.skills.facade.estimate import ANGLES, BALANCES, Fit, Sighting, Survey
from bondwork.skills.facade.job import best_pose, hub
from bondwork.skills.facade.locate import SURVEY, blame, recall_survey, refit, rough_pose, sight
from bondwork.skills.facade.machine import Head, Rigging
from bondwork.skills.facade.reposition import glide
from bondwork.skills.facade.statics import Array
from bondwork.skills.facade.trajectory import NoPath
from bondwork.skills.facade.wire_control import WINDING, Care, Strained
from bondwork.skills.skill import skill

# The stops, from the hub, as shares of the anchors' width and height.
TOUR = ((-0.14, -0.1), (0.14, -0.1), (0.02, 0.14))
# The first move is made on a poor estimate, so it is short.
FIRST_MM = 200.0
# Until that move has shown that the load pins agree with the rest, it keeps the tensions it finds.
FIRST = Care(leeway=60.0, latitude=1.5, blend_s=math.inf)
LATER = Care(leeway=60.0, latitude=1.5)
# With the biases known, a move this long is enough to find the wires' lengths again.
AGAIN_MM = 550.0


@skill(
    gives="pose",
    fails=("inclinometer_faulty", "load_pin_faulty", "calibration_failed", *WINDING),
)
async def calibrate_frame(
    rigging: Rigging, head: Head, *, within: Annotated[float, "Millimetres"] = 12.0
) -> FramePose:
    """Tour a few stops on the wheels, and fit the rigging's unknowns to what is read at them.

    After an earlier calibration it only finds the wires' lengths again, in two short moves. It
    fails unless the pose is then known to `within` mm, as a standard deviation.
    """
    earlier = recall_survey(rigging.journal)
    sightings = [await sight(rigging)]
    prior, guess = _start(rigging, earlier, sightings[0])
    guesses = [guess]
    fitted = _agreed(rigging, prior, sightings, guesses)
    for goal in _stops(rigging.frame, rigging.anchors, fitted.pose, again=bool(earlier)):
        anchors = fitted.survey.anchors(rigging.anchors)
        care = LATER if sightings[1:] or prior is earlier else FIRST
        try:
            await glide(rigging, head, anchors, fitted.pose, goal, care)
        except NoPath as error:
            raise Failure("calibration_failed", f"the tour is blocked: {error}") from None
        except Strained as strain:
            raise Failure("tension_fault", str(strain)) from None
        sightings.append(await sight(rigging))
        guesses = [*(FramePose(*pose) for pose in fitted.poses), goal]
        fitted = _agreed(rigging, prior, sightings, guesses)
    if (spread := math.hypot(*fitted.spread[:2])) > within:
        raise Failure("calibration_failed", f"the pose is known to only {spread:.0f} mm")
    rigging.journal.note(SURVEY, fitted.survey.to_json())
    return fitted.pose


def _start(rigging: Rigging, earlier: Survey | None, seen: Sighting) -> tuple[Survey, FramePose]:
    """What is still known of the rigging, and a first guess at the pose.

    Near the top the wires are almost level, so that their angles say little of the place. So the
    wires' lengths are kept if they still fit, and a guess that fits badly is not the only one.
    """
    prior = (earlier or Survey.unknown()).without_zeros()
    starts = [rough_pose(rigging, prior, seen)]
    if earlier and (kept := refit(rigging, earlier, [seen], starts)).misfit <= AGREED:
        return earlier, kept.pose
    if refit(rigging, prior, [seen], starts).misfit > AGREED:
        low, size = rigging.anchors.min(0), np.ptp(rigging.anchors, axis=0)
        for x, y in (low + size * (share, 0.9) for share in (0.3, 0.5, 0.7)):
            starts.append(FramePose(x, y, seen.angles[0]))
    return prior, min(starts, key=lambda start: refit(rigging, prior, [seen], [start]).misfit)


def _stops(frame: Frame, anchors: Array, start: FramePose, *, again: bool) -> list[FramePose]:
    middle, size = hub(frame, anchors), np.ptp(anchors, axis=0)
    places = (best_pose(frame, anchors, *(middle[:2] + size * share)) for share in TOUR)
    tour = sorted([pose for pose in places if pose] or [middle], key=start.distance, reverse=again)
    # From far out, only the way to the hub is sure to be open.
    if start.distance(middle) > 0.25 * size.min():
        tour.insert(0, middle)
    if again:
        return [_towards(start, tour[0], mm) for mm in (FIRST_MM, AGAIN_MM)]
    far = start.distance(tour[0]) > 1.4 * FIRST_MM
    return [_towards(start, tour[0], FIRST_MM), *tour] if far else tour


def _towards(start: FramePose, goal: FramePose, mm: float) -> FramePose:
    part = mm / max(start.distance(goal), mm)
    return FramePose(*(a + part * (b - a) for a, b in zip(start, goal, strict=True)))


def _agreed(
    rigging: Rigging, prior: Survey, sightings: Sequence[Sighting], guesses: Sequence[FramePose]
) -> Fit:
    fitted, limit = refit(rigging, prior, sightings, guesses), AGREED + 6 * (len(sightings) - 1)
    if fitted.misfit <= limit:
        return fitted
    misfits = [
        refit(rigging, prior, sightings, guesses, [index]).misfit for index in range(ANGLES.stop)
    ]
    index = int(np.argmin(misfits))
    if refit(rigging, prior, sightings, guesses, BALANCES).misfit < min(misfits[index], limit):
        raise Failure("load_pin_faulty", "the load pins do not balance the frame's weight")
    if index >= ANGLES.start and misfits[index] <= limit:
        name = INCLINOMETERS[index - ANGLES.start]
        message = f"{name} is frozen or has drifted: it does not follow the frame"
        raise blame(rigging.journal, Finding("inclinometer_faulty", name, message))
    raise Failure("calibration_failed", "the wires' lengths, angles and tensions do not agree")
