"""Finding an open part of a crack on the move, and tracing it back to where its sealing starts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import place_of
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.moving import PIECE
from bondwork.skills.cracks.predictions import Auto
from bondwork.skills.cracks.scanning import DASH_MM, Scanner
from bondwork.skills.cracks.survey import Survey
from bondwork.skills.cracks.trail import STEP, Ending, Trail
from bondwork.skills.cracks.ways import ways_along
from bondwork.skills.skill import skill

SWEEP_SPEED, TRACE_SPEED = 950.0, 300.0
# A map that is known to lie right is swept this far to each side.
NEAR_MM = 40.0
# A crack is put off after this many misses. The sensor later goes along its map, this far aside.
TRIES, ALONG_MM = 2, 30.0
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
    if widely:
        # The look round finds what little is left of a crack that was found.
        return survey.lacks(scanner.inside) and await _search(scanner, survey, reach)
    for back, aside in _places(scanner, survey, reach, start):
        if await _look(scanner, survey, back, aside):
            return True
        sensor.doubted = True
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
    """Start a trail on a crack that leaves the sealant by way of a spot."""
    seen = await scanner.dash(spot.shifted(-LEAVING_MM / 2), LEAVING_MM)
    if not seen or survey.covers(seen[-1]):
        return False
    if survey.distance(seen[0]) > HIDDEN_MM:
        return _open(scanner, survey, await _traced(scanner, survey, seen[::-1]))
    return _open(scanner, survey, Trail(survey.crack.id, seen[::-1]))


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


async def _look(scanner: Scanner, survey: Survey, back: Pose, aside: float) -> bool:
    """Look so far to each side of a place, which faces the way to trace what is found."""
    if not aside and survey.distance(place_of(back)) < BESIDE_MM:
        return await _take_up_from_sealant(scanner, survey, back.turned(yaw=180.0))
    count = int(np.ceil(2 * aside / PIECE)) + 1
    line = [back.shifted(across=by) for by in np.linspace(-aside, aside, count).tolist()]
    seen = sorted(await scanner.sweep(line, SWEEP_SPEED), key=back.distance)
    survey.note_glimpses(seen[1:])
    return await _take_up_any(scanner, survey, seen)


async def _take_up_any(scanner: Scanner, survey: Survey, seen: list[Pose]) -> bool:
    for found in seen:
        if await take_up(scanner, survey, found, along=True):
            return True
    return False


def _places(
    scanner: Scanner, survey: Survey, reach: float, start: Pose | None
) -> Iterator[tuple[Pose, float]]:
    """The first places to look, and how far to each side. What they miss is searched for later."""
    if start is not None and not survey.own:
        yield start._replace(z=0.0).shifted(2 * DASH_MM).turned(yaw=180.0), NEAR_MM
    if not survey.trails:
        yield from ((place, reach) for place in _drawn_spots(scanner, survey, reach)[:TRIES])
        return
    for missed in range(TRIES):
        if (spot := survey.next_spot(scanner.inside, place_of(scanner.goal))) is None:
            break
        if survey.placed or not missed:
            yield spot, 0.0
        if not survey.placed:
            yield spot, NEAR_MM


async def _search(scanner: Scanner, survey: Survey, reach: float) -> bool:
    """Look along both sides of what is bare of the map, and then wherever it may have slipped."""
    for glimpse in survey.glimpses(reach + NEAR_MM):
        if await _look(scanner, survey, glimpse, 0.0):
            return True
    ways = [way for line in survey.take_bare(scanner.inside) for way in ways_along(line, ALONG_MM)]
    seen = await scanner.tour(ways, SWEEP_SPEED, scanner.goal)
    survey.note_glimpses(seen)
    if await _take_up_any(scanner, survey, seen):
        return True
    # A short piece fits a map in many places, so the map may have been laid on the wrong one.
    for place in () if survey.placed else _drawn_spots(scanner, survey, reach):
        if await _look(scanner, survey, place, reach):
            return True
    return False


def _drawn_spots(scanner: Scanner, survey: Survey, reach: float) -> list[Pose]:
    spots, margin = survey.drawn_spots(reach), scanner.arm.linkage.margin
    return [spot.turned(yaw=180.0) for spot in spots if margin(place_of(spot)) > -reach]
