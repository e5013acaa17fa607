"""Finding what was passed by at a fork. The sensor reports one crack, even when it sees two."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.crack import place_of, pose_at
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.find import open_both_ways
from bondwork.skills.cracks.road_map import Survey
from bondwork.skills.cracks.sensing import Eye
from bondwork.skills.cracks.trail import Trail
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill

# The scan's path has a corner at every so many nodes of the trail.
STRIDE = 8
# Two sightings this near each other are a crack, and not a stray reading.
TOGETHER_MM = 25.0
# What lies this near the map of a crack that is still to do is left for that crack's turn.
CLAIMED_MM = 70.0


@skill(fails=("no_crack", "cannot_seal"))
async def scan_for_branches(
    arm: Scara,
    sensor: LineSensor,
    ringing: Ringing,
    *,
    survey: Survey,
    aside: Annotated[float, "Millimetres"] = 52.0,
    speed: Annotated[float, "Millimetres a second"] = 300.0,
) -> None:
    """Scan `aside` mm to each side of the crack's trails, and start trails on any open branch."""
    eye, journal = Eye(arm, sensor, ringing), survey.journal
    slip = complex((survey.line - survey.drawn).mean())
    later = [c for c in journal.job if c.id != survey.crack.id and not journal.is_done(c)]
    claimed = [crack.line(20.0) + slip for crack in later if crack.mapped]
    for trail, side in itertools.product(survey.own, (1, -1)):
        seen = await eye.scan(list(_beside(trail, side * aside))[::side], max(speed, 5.0))
        places = [
            pose_at(place_of(b), place_of(b) - place_of(a)) if a.distance(b) > 4 else b
            for a, b in itertools.pairwise(seen)
            if a.distance(b) < TOGETHER_MM
            and all(np.abs(line - place_of(b)).min() > CLAIMED_MM for line in claimed)
        ]
        if found := await eye.find(places[len(places) // 2 :: 3] + places[: len(places) // 2 : 3]):
            await open_both_ways(eye, survey, found)
            return
    raise Failure("no_crack", f"no open branch leaves {survey.crack.id}")


def _beside(trail: Trail, aside: float) -> Iterator[Pose]:
    last = len(trail.nodes) - 1
    for index in (*range(-2, last, STRIDE), last + 2):
        chord = trail.node(index + STRIDE) - trail.node(index - STRIDE)
        yield pose_at(trail.path(index), chord).shifted(across=aside)
