"""Looking round what has been sealed. Sealant hides a crack, so whatever is seen is open."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.crack import place_of
from bondwork.devices.cracks.layout import ReferenceGroove
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.follow import ALLOWED_MM
from bondwork.skills.cracks.scanning import Scanner
from bondwork.skills.cracks.seek import SWEEP_SPEED, take_up
from bondwork.skills.cracks.survey import Survey, recall_glimpses, recall_trails
from bondwork.skills.cracks.ways import ASIDE_MM, BEYOND_MM, PITCH_MM, ways_beyond, ways_round
from bondwork.skills.journal import Journal
from bondwork.skills.skill import skill

# What lies this near the map of a crack that is still to do is left for that crack's turn.
CLAIMED_MM = 70.0

Speed = Annotated[float, "Millimetres a second"]


@skill(gives=("openings", "looked"))
async def look_round(
    arm: Scara,
    sensor: LineSensor,
    journal: Journal,
    groove: ReferenceGroove,
    *,
    looked: Annotated[int, "How many of the job's trails have been looked round"] = 0,
    speed: Speed = SWEEP_SPEED,
    beyond: Annotated[
        float, "Millimetres past each loose end at which to look as well, or 0"
    ] = BEYOND_MM,
) -> tuple[list[Pose], int]:
    """Go round what has been sealed since the last look, and give each open crack leaving it."""
    trails = recall_trails(journal)
    scanner = Scanner(arm, sensor)
    ways = ways_round(trails, trails[looked:], ASIDE_MM, arm.linkage.margin)
    ways += ways_beyond(trails, trails[looked:], beyond, arm.linkage.margin)
    # From the last one back, which is the shortest way.
    then = Pose(groove.x, groove.y, 0.0, groove.yaw)
    openings = (await scanner.tour(ways, max(speed, 5.0), then))[::-1]
    for glimpse in recall_glimpses(journal) if not looked else ():
        if all(trail.distance(place_of(glimpse)) > ALLOWED_MM for trail in trails):
            openings.append(glimpse)
    return openings, len(trails)


@skill(gives="more")
async def any_new_trail(
    journal: Journal, *, looked: Annotated[int, "As `LookRound` gave it"] = 0
) -> bool:
    """Give whether anything has been sealed that `LookRound` has not gone round."""
    return bool(journal.recall("trails", 0) > looked)


@skill(gives="survey", fails=("cannot_seal",))
async def trace_opening(
    arm: Scara, sensor: LineSensor, journal: Journal, *, opening: Pose
) -> Survey:
    """Trace an opening to its far end, and start a trail that comes back, if it is still open.

    Gives the survey of the crack that it belongs to.
    """
    place = place_of(opening)
    trails = recall_trails(journal)
    item = min(trails, key=lambda trail: trail.distance(place)).item if trails else None
    survey = Survey(next((c for c in journal.job if c.id == item), journal.job.items[0]), journal)
    await take_up(Scanner(arm, sensor), survey, opening)
    return survey


@skill(fails=("no_crack", "cannot_seal"))
async def scan_for_branches(
    arm: Scara,
    sensor: LineSensor,
    *,
    survey: Survey,
    aside: Annotated[float, "Millimetres"] = 52.0,
    speed: Speed = 300.0,
) -> None:
    """Go round one crack's trails, `aside` mm from them, and start a trail on any open branch."""
    scanner, journal = Scanner(arm, sensor), survey.journal
    later = [c for c in journal.job if c.id != survey.crack.id and not journal.is_done(c)]
    claimed = [crack.line(20.0) + survey.slip for crack in later if crack.mapped]
    ways = ways_round(survey.trails, survey.own, max(aside, PITCH_MM), arm.linkage.margin)
    for opening in (await scanner.tour(ways, max(speed, 5.0), scanner.goal))[::-1]:
        free = all(np.abs(line - place_of(opening)).min() > CLAIMED_MM for line in claimed)
        if free and await take_up(scanner, survey, opening.turned(yaw=180.0)):
            return
    raise Failure("no_crack", f"no open branch leaves {survey.crack.id}")
