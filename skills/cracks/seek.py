"""Finding an open part of a crack on the move, and tracing it back to where its sealing starts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import place_of, pose_at, unit
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.moving import PIECE
from bondwork.skills.cracks.predictions import Auto
from bondwork.skills.cracks.road_map import Survey
from bondwork.skills.cracks.scanning import DASH_MM, Scanner
from bondwork.skills.cracks.trail import STEP, Ending, Trail
from bondwork.skills.skill import skill

SWEEP_SPEED, TRACE_SPEED = 950.0, 300.0
# A map that is known to lie right is swept this far to each side.
NEAR_MM = 40.0
# A crack that closes on itself has no end to trace back to.
LONGEST_TRACE_MM = 700.0
# A spot this near a trail is on a crack that leaves it, and is run along for this far each way. A
# crack that is first seen this near a trail comes out from under its sealant.
BESIDE_MM, LEAVING_MM, HIDDEN_MM = 66.0, 30.0, 40.0


@skill(gives="found", fails=("cannot_seal",))
async def look_for_crack(
    arm: Scara,
    sensor: LineSensor,
    *,
    survey: Survey,
    widely: Annotated[bool, "Whether the wheels may have slipped since the last crack"] = False,
    reach: Annotated[float, "The most that the wheels slip, in millimetres"] = 150.0,
    start: Pose | None = None,
) -> bool:
    """Look across each part of the map that no trail has passed, and start a trail on a crack.

    Gives whether there is a trail to follow. Until a crack has shown how far the wheels have
    slipped, it sweeps `reach` to each side. A taught `start`, with the tool over a crack and
    heading along it, is tried before the map.
    """
    scanner = Scanner(arm, sensor)
    if any(not trail.ending for trail in survey.own):
        return True
    # The look round finds what little is left of a crack that was found.
    if widely and not survey.lacks(scanner.inside):
        return False
    for back, aside in _places(scanner, survey, widely, reach, start):
        if not aside and survey.distance(place_of(back)) < BESIDE_MM:
            if await _take_up_from_sealant(scanner, survey, back.turned(yaw=180.0)):
                return True
            sensor.doubted |= not widely
            continue
        count = int(np.ceil(2 * aside / PIECE)) + 1
        line = [back.shifted(across=by) for by in np.linspace(-aside, aside, count).tolist()]
        seen = sorted(await scanner.sweep(line, SWEEP_SPEED), key=back.distance)
        survey.note_glimpses(seen[1:])
        for found in seen:
            if await take_up(scanner, survey, found, along=True):
                return True
        sensor.doubted |= not widely
    return False


async def take_up(scanner: Scanner, survey: Survey, found: Pose, *, along: bool = False) -> bool:
    """Trace a crack to its end, the way that `found` faces, and start a trail that comes back.

    Unless the crack is expected to run `along` that way, its direction is measured first.
    """
    if survey.covers(place_of(found)) or not scanner.inside(place_of(found)):
        return False
    trail = await _traced(scanner, survey, [place_of(found), place_of(found.shifted(STEP))] * along)
    # The first steps were only a guess.
    del trail.nodes[:3]
    for turn in (0.0, 90.0):
        # A crack that lies along the laser line is only glimpsed, so it is crossed both ways.
        if len(trail.nodes) < 4 - 2 * bool(turn):
            trail = await _traced(
                scanner, survey, await scanner.dash(found.turned(yaw=turn), backing=True)
            )
    return _open(scanner, survey, trail)


async def _take_up_from_sealant(scanner: Scanner, survey: Survey, spot: Pose) -> bool:
    """Start a trail on a crack that leaves the sealant by way of a spot. It needs no tracing."""
    seen = await scanner.dash(spot.shifted(-LEAVING_MM / 2), LEAVING_MM)
    if not seen or survey.covers(seen[-1]):
        return False
    if survey.distance(seen[0]) > HIDDEN_MM:
        return await take_up(scanner, survey, pose_at(seen[0], seen[0] - seen[-1]), along=True)
    # The first sighting is up to a step from the sealant.
    back = [*seen[::-1], seen[0] + STEP * unit(seen[0] - seen[-1])]
    return _open(scanner, survey, Trail(survey.crack.id, back))


def _open(scanner: Scanner, survey: Survey, trail: Trail) -> bool:
    """Start a trail that comes back along the part of a trace that is within reach."""
    inside = list(map(scanner.arm.linkage.serves, trail.nodes))
    first = [*inside, True].index(True)
    last = [*inside, False].index(False, min(first, len(inside)))
    # What only leads out of the workspace has nothing to seal.
    if last - first < 2 or max(map(scanner.arm.linkage.margin, trail.nodes[first:last])) < 0:
        return False
    began: Ending = "out_of_reach" if last < len(inside) else "ended"
    survey.open(trail.nodes[first:last][::-1], began=began)
    return True


async def _traced(scanner: Scanner, survey: Survey, start: list[complex]) -> Trail:
    trail = Trail(survey.crack.id, start or [0j])
    if start:
        await scanner.trace(Auto(trail, survey.shapes()), TRACE_SPEED, LONGEST_TRACE_MM)
    return trail


def _places(
    scanner: Scanner, survey: Survey, widely: bool, reach: float, start: Pose | None
) -> Iterator[tuple[Pose, float]]:
    """Each place to look, facing the way to trace what is found, and how far to each side of it."""
    if start is not None and not survey.own:
        yield start._replace(z=0.0).shifted(2 * DASH_MM).turned(yaw=180.0), NEAR_MM
    # The inspection looks again at what is missed now, so a false map is soon given up.
    for missed in itertools.count() if widely else range(2):
        here = place_of(scanner.goal)
        if not survey.trails or (spot := survey.next_spot(scanner.inside, here)) is None:
            break
        if survey.placed or not missed:
            yield spot, 0.0
        if widely or not survey.placed:
            yield spot, NEAR_MM
    # A short piece fits a map in many places, so the map may have been laid on the wrong one.
    if not survey.trails or (widely and survey.lacks(scanner.inside) and not survey.placed):
        for place in survey.drawn_spots(reach):
            if scanner.arm.linkage.margin(place_of(place)) > -reach:
                yield place.turned(yaw=180.0), reach
