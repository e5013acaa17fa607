"""Following a crack: the run-up to where the work starts, and the stroke itself."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices import next_tick
from bondwork.devices.cracks.crack import place_of, pose_at
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.cracks.tools import Heater, Router, Valve
from bondwork.skills.cracks.predictions import Auto, Mode, guide_for
from bondwork.skills.cracks.scanning import Scanner
from bondwork.skills.cracks.sensing import Eye
from bondwork.skills.cracks.stroke import Stroke
from bondwork.skills.cracks.survey import VISITED_MM, Survey
from bondwork.skills.cracks.trail import BRIDGE, STEP, Trail, index_at
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill

# A stroke starts this far back over what is sealed, and ends a step past the last sighting.
OVERLAP_MM = 6.0
RUN_UP_SPEED = 300.0
TOOLS_S = 3.0
# The tools act this far to each side.
ALLOWED_MM = 25.0
# The wrist is unwound before a stroke, unless it has this much room each way.
STROKE_ROOM_DEG = 200.0
# The valve answers late, so it is told the speed that the tool will have before the tool starts.
PRIME_S, LAUNCH_S, LAUNCH_SPEED = 0.08, 0.1, 150.0


@skill(gives="stroke", fails=("no_map", "off_map", "crack_lost", "interrupted", "no_trail"))
async def run_up(
    arm: Scara,
    sensor: LineSensor,
    router: Router,
    heater: Heater,
    valve: Valve,
    ringing: Ringing,
    *,
    survey: Survey,
    mode: Mode,
    speed: Annotated[float, "The top speed of the stroke, in mm/s"],
) -> Stroke:
    """With the tools off, scan the crack ahead and bring the tool to where its sealing stopped.

    `mode` is how the sensor will be aimed: `mapped` along the map, `guided` from the last point
    seen in the map's direction, or `sensed` from the last points seen alone. `auto` is guided
    where the map holds, and sensed and slower where it does not.
    """
    for tool in (router, heater, valve):
        tool.check()
    trail, lead = survey.trail, sensor.lead
    stroke = Stroke(survey, guide_for(mode, survey), max(min(speed, RUN_UP_SPEED), 5.0), lead)
    start = max(index_at(trail.sealed - OVERLAP_MM), _first_node(survey))
    first = await _make_room(Eye(arm, sensor, ringing), trail, start)
    stroke.guide.update()
    Scanner(arm, sensor).glide(stroke.pose(arm, first), room=STROKE_ROOM_DEG)
    await arm.finish()
    stroke.begin(arm, first)
    while stroke.queue(arm, stroke.wanted(start)) and not stroke.arrived:
        await next_tick()
        stroke.observe(arm, sensor)
    await arm.finish()
    stroke.observe(arm, sensor)
    if stroke.objection:
        raise stroke.objection
    if 0 < trail.length <= trail.sealed and mode is not Mode.AUTO:
        raise _lost(trail)
    stroke.pace, stroke.speed = max(speed, 5.0), 0.0
    return stroke


@skill(fails=("off_map", "crack_lost", "interrupted"))
async def follow_crack(
    arm: Scara,
    sensor: LineSensor,
    *,
    stroke: Stroke,
    acts: Annotated[list[str] | None, "The acts that run beside it"] = None,
) -> None:
    """Carry the tool along the crack. It succeeds where the crack ends or leaves the workspace.

    It runs beside the skills named in `acts` (by default `rout;heat;seal`), sets off once they are
    at work, and counts as sealed only what they all vouch for. It seals up to the last point seen.
    A stroke in any mode but `auto` then fails with `crack_lost`, for the tree to search on.
    """
    survey, trail, clock = stroke.survey, stroke.trail, arm.clock
    acts = acts or ["rout", "heat", "seal"]
    survey.journal.intend(trail.item, "seal")
    try:
        await _vouched(arm, stroke, acts)
        stroke.speed = min(LAUNCH_SPEED, stroke.pace)
        await clock.sleep(PRIME_S)
        stroke.begin(arm, stroke.index)
        noted, inside, joined, launched = 0, True, False, clock.active
        while True:
            if inside and not stroke.objection:
                if not joined and trail.length - stroke.at < VISITED_MM:
                    joined = True
                    _join(survey, trail)
                wanted = stroke.wanted(len(trail.nodes))
                # After a power cut, sealant is only where the journal has a trail to look along.
                if wanted > noted:
                    survey.save(trail)
                    noted = len(trail.nodes)
                inside = stroke.queue(arm, wanted)
            if stroke.arrived:
                break
            if clock.active - launched < LAUNCH_S:
                stroke.speed = min(stroke.speed + LAUNCH_SPEED, stroke.pace)
            await next_tick()
            stroke.observe(arm, sensor)
            _credit(stroke, acts)
        stroke.at, stroke.speed = stroke.index * STEP, 0.0
        await arm.finish()
        await _vouched(arm, stroke, acts)
        survey.note_glimpses([s for s in stroke.strays if trail.distance(place_of(s)) > ALLOWED_MM])
    finally:
        stroke.speed = 0.0
        _credit(stroke, acts)
        survey.save(trail)
        survey.journal.conclude(trail.item, "seal")
    if isinstance(stroke.guide, Auto):
        return
    if inside:
        raise stroke.objection or _lost(trail)
    survey.close(trail, "out_of_reach")


def _join(survey: Survey, trail: Trail) -> None:
    """Go on toward the end of another trail, whose sealant hides the last of the crack."""
    end, others = trail.nodes[-1], (each for each in survey.trails if each is not trail)
    for other in [each.nodes[which] for each in others for which in (0, -1)]:
        ahead = (other - end) / trail.heading()
        if abs(ahead) < BRIDGE + STEP / 2 and ahead.real > 2 * abs(ahead.imag):
            trail.extend(end + (other - end) / 3)
            return


def _first_node(survey: Survey) -> int:
    """A new trail is sealed from a little before its start, unless the crack truly ends there.

    Such an end may lie 10 mm short of its last sighting.
    """
    trail = survey.trail
    if trail.began != "ended":
        return -1 if trail.began else -2
    others = (each for each in survey.trails if each is not trail)
    return -any(each.distance(trail.nodes[0]) < VISITED_MM for each in others)


async def _make_room(eye: Eye, trail: Trail, start: int) -> int:
    """The node to run up from, which has the sensor just short of the trail's end.

    Where that is outside the workspace, the trail is first extended with the arm standing.
    """
    linkage, lead = eye.arm.linkage, eye.sensor.lead
    while True:
        first = min(start, index_at(trail.length - lead) - 1)
        if first == start or trail.workable(linkage, first):
            break
        seen = await eye.glance(pose_at(trail.nodes[-1], trail.heading()).shifted(16.0))
        if seen is None or abs(seen - trail.nodes[-1]) > 24.0:
            break
        trail.extend(seen)
    inside = [n for n in range(first, len(trail.nodes)) if trail.workable(linkage, n)]
    return inside[0] if inside else first


async def _vouched(arm: Scara, stroke: Stroke, acts: Sequence[str]) -> None:
    """Wait until each act is known to be done well where the tool stands."""

    def behind() -> list[str]:
        return [act for act in acts if stroke.vouched.get(act, -1e9) < stroke.at]

    if not await arm.clock.until(lambda: not behind(), TOOLS_S):
        raise Failure("interrupted", f"nothing is there to {' or '.join(behind())} the crack")


def _credit(stroke: Stroke, acts: Sequence[str]) -> None:
    done = min(stroke.vouched.get(act, 0.0) for act in acts)
    stroke.trail.sealed = max(stroke.trail.sealed, done)


def _lost(trail: Trail) -> Failure:
    end = trail.nodes[-1]
    return Failure("crack_lost", f"{trail.item} was last seen at {end.real:.0f}, {end.imag:.0f}")
