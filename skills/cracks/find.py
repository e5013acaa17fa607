"""Finding a crack with the arm at rest: on its map, where it was lost, or where sealing stopped."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.crack import direction, place_of, pose_at, unit
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.sensing import Eye
from bondwork.skills.cracks.survey import Survey
from bondwork.skills.cracks.trail import STEP, index_at
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.search import patterns
from bondwork.skills.skill import skill

# The crack's direction at a find comes from a look this far ahead and one this far behind.
BASELINE_MM = 14.0
# The arc round a lost crack lies clear of the band of sealant.
ARC_MM, ARC_STEP_DEG, ARC_DEG = 42.0, 45.0, 135.0
# A find this near the end of a trail is joined to it. Halfway is within the allowed error of both.
JOIN_MM = 48.0

Step = Annotated[float, "mm between looks; keep it below the sensor's view"]


@skill(fails=("no_crack", "cannot_seal"))
async def verify_crack(
    arm: Scara,
    sensor: LineSensor,
    ringing: Ringing,
    *,
    survey: Survey,
    reach: Annotated[float, "Millimetres to each side"] = 175.0,
    step: Step = 50.0,
    start: Pose | None = None,
) -> None:
    """Look across the map for an open crack, centre on it, and start a trail each way.

    It looks up to `reach` either side of the map's middle, and of each part that no trail has
    passed. Sealant hides a crack, so `no_crack` also says that the work is complete. A taught
    `start`, with the tool over a crack and heading along it, is tried before the map.
    """
    eye = Eye(arm, sensor, ringing)
    places = list(_across_map(survey, step, reach))
    if start is not None:
        places[:0] = patterns.widening(start._replace(z=0.0).shifted(2 * BASELINE_MM), step, step)
    if (found := await eye.find(places)) is None:
        raise Failure("no_crack", f"no open crack lies within {reach:g} mm of {survey.crack.id}")
    await open_both_ways(eye, survey, found)


@skill(fails=("no_crack", "cannot_seal", "no_trail"))
async def search_for_crack(
    arm: Scara,
    sensor: LineSensor,
    ringing: Ringing,
    *,
    survey: Survey,
    reach: Annotated[float, "Millimetres to each side"] = 0.0,
    step: Step = 50.0,
) -> None:
    """Look round the place where the crack was lost, first on the side where it was last seen.

    With a `reach`, it also looks just ahead, and that far each way at right angles to the trail.
    A find starts a new trail. Unless it joins the old one, another goes back over the gap.
    """
    eye, trail = Eye(arm, sensor, ringing), survey.trail
    end = pose_at(trail.nodes[-1], trail.heading())
    places = [*patterns.around(end, ARC_MM, ARC_STEP_DEG, ARC_DEG, trail.side)]
    if reach > 0:
        places[:0] = [end.shifted(18.0), end.shifted(30.0)]
        places += patterns.each_side(end.shifted(70.0), step, reach, trail.side)
    if (found := await eye.find(places)) is None:
        raise Failure("no_crack", f"{survey.crack.id} does not go on from {_where(end)}")
    start, place = place_of(end), place_of(found)
    beyond, ahead = None, pose_at(place, place - start).shifted(BASELINE_MM)
    if 2 * STEP < abs(place - start) <= JOIN_MM:
        beyond = await eye.glance(ahead)
    # Only a crack that points back at the trail's end is known to come from there.
    if beyond is not None and abs(beyond - place_of(ahead)) < BASELINE_MM / 3:
        survey.open([start, place, beyond])
    else:
        await open_both_ways(eye, survey, found)
    survey.close(trail, "found_again")


@skill
async def find_gap(arm: Scara, sensor: LineSensor, ringing: Ringing, *, survey: Survey) -> None:
    """If a power cut left a stroke in doubt, look along its trail for where the sealant stops.

    Unless that place is clearly seen, all that is in doubt is sealed again.
    """
    journal, item = survey.journal, survey.crack.id
    if not journal.in_doubt(item, "seal"):
        return
    eye = Eye(arm, sensor, ringing)
    for trail in [trail for trail in survey.own if not trail.ending][-1:]:
        covered: list[tuple[int, Pose]] = []
        for index in range(index_at(trail.sealed), len(trail.nodes) + 6, 3):
            place = pose_at(trail.path(index), trail.path(index + 2) - trail.path(index - 2))
            seen = await eye.glance(place)
            if seen is None or abs(seen - place_of(place)) > 12.0:
                covered.append((index, place))
                continue
            # The sensor works now, so a second look behind tells sealant from a dropout.
            if covered and await eye.glance(covered[-1][1]) is None:
                trail.sealed = max(trail.sealed, min(STEP * (covered[-1][0] - 2), trail.length))
                survey.save(trail)
            break
    journal.conclude(item, "seal")


def _across_map(survey: Survey, step: float, reach: float) -> Iterator[Pose]:
    middle, *others = survey.spots()
    if survey.own:
        for spot in (middle, *itertools.filterfalse(survey.visited, others)):
            yield from patterns.widening(survey.pose(spot), step, reach)
        return
    # The last crack's slip is the best guess, but the wheels may have slipped again since.
    if survey.slip:
        yield from patterns.widening(survey.pose(middle), step, step)
    for spot in (middle, *others):
        drawn = complex(survey.drawn[spot])
        origin = survey.pose(spot)._replace(x=drawn.real, y=drawn.imag)
        yield from patterns.widening(origin, step, reach)


async def open_both_ways(eye: Eye, survey: Survey, found: Pose) -> None:
    """Take the crack's direction at a find, and start a trail each way from it."""
    place = place_of(found)
    ahead, behind = [await eye.glance(found.shifted(way * BASELINE_MM)) for way in (1, -1)]
    if ahead is not None and behind is not None and abs(ahead + behind - 2 * place) > 12.0:
        # The three are not on one line, so the one that swerves more is on another crack.
        ahead, behind = (
            (ahead, None) if abs(ahead - place) < abs(behind - place) else (None, behind)
        )
    chord = (place if ahead is None else ahead) - (place if behind is None else behind)
    heading = unit(chord) if chord else direction(found.yaw)
    survey.open(
        [place, place + heading * (STEP if ahead is None else BASELINE_MM)],
        [place, place - heading * (STEP if behind is None else BASELINE_MM)],
    )


def _where(pose: Pose) -> str:
    return f"x = {pose.x:.0f}, y = {pose.y:.0f}"
