"""Routing, heating and sealing. Each runs beside `FollowCrack` until it is halted."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices import DeviceError, next_tick
from bondwork.devices.cracks import tools
from bondwork.devices.cracks.crack import pose_at
from bondwork.devices.cracks.layout import Calibration, Sealing
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.cracks.tools import Heater, Router, Tool, Valve
from bondwork.skills.cracks.stroke import Stroke
from bondwork.skills.cracks.survey import Survey
from bondwork.skills.motion.moves import move_to
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.search.patterns import ahead
from bondwork.skills.search.probing import within_reach
from bondwork.skills.skill import skill

START_S = 1.5
# No tool stays on for longer than this while the stroke stands still.
STANDING_S = 2.5
# The valve may give this share of the right amount. Below it, the seal may fall this far behind
# for this long. What was given in excess makes up for no more than AHEAD_MM.
THINNEST, SHORTFALL_MM, CATCH_UP_S, AHEAD_MM = 0.7, 10.0, 0.3, 4.0
# While the valve is silent, it may give this much more than the tool needs.
EXCESS_MM = 20.0
BLOW_SPEED = 150.0
SEALANT_REASONS = ("sealant_cold", "sealant_exhausted", "sealant_unsure", "nozzle_blocked")


@skill(fails=("tool_failed", "tool_weak", "interrupted"))
async def rout(router: Router, sealing: Sealing, *, stroke: Stroke) -> None:
    """Cut the crack out along a stroke."""
    await _keep_up(router, "rout", "rpm", sealing.router_rpm, stroke)


@skill(fails=("tool_failed", "tool_weak", "interrupted"))
async def heat(heater: Heater, sealing: Sealing, *, stroke: Stroke) -> None:
    """Dry and clean the crack along a stroke."""
    await _keep_up(heater, "heat", "air", sealing.air_c, stroke)


@skill(fails=(*SEALANT_REASONS, "poor_flow", "interrupted"))
async def seal(valve: Valve, sealing: Sealing, calibration: Calibration, *, stroke: Stroke) -> None:
    """Meter sealant along a stroke, in step with the tool's speed."""
    await await_report(valve)
    _check_sealant(valve.values, sealing)
    valve.start(rate=0.0)
    clock, metered = valve.clock, sealing.ml_per_mm / calibration.delivery
    # In millimetres of crack, and millimetres of it a second.
    asked, shortfall, at = 0.0, 0.0, stroke.at
    then = kept_up = clock.now
    moved = clock.active
    while True:
        before, at = at, stroke.at
        await _report_in_step(valve, stroke, asked)
        _check_sealant(valve.values, sealing)
        moved = _last_moved(valve, stroke.at != before, moved)
        # A meter that reads more than was asked for is not believed.
        given = min(valve.values["flow"] / metered, asked) * (clock.now - then)
        shortfall, then = max(shortfall + THINNEST * (at - before) - given, -AHEAD_MM), clock.now
        if shortfall < SHORTFALL_MM / 4:
            stroke.vouched["seal"], kept_up = at, clock.now
        elif shortfall > SHORTFALL_MM or clock.now - kept_up > CATCH_UP_S:
            raise Failure("poor_flow", "the sealant is not keeping up with the tool")
        asked = min(stroke.speed + max(shortfall, 0.0) / (CATCH_UP_S / 3), 1.5 * stroke.pace)
        valve.command(rate=asked * metered)


@skill(fails=SEALANT_REASONS)
async def warm_sealant(
    valve: Valve, sealing: Sealing, *, within: Annotated[float, "Seconds"] = 0.0
) -> None:
    """Check that there is hot sealant, and wait up to `within` seconds for it to warm up."""
    end = valve.clock.active + within
    # After a wait it must be well above the limit, or the next stroke would stop at once.
    wanted = (sealing.coldest_c + sealing.sealant_c) / 2
    while True:
        await await_report(valve)
        if min(valve.values["tank"], valve.values["nozzle"]) > wanted or valve.clock.active >= end:
            _check_sealant(valve.values, sealing)
            return
        await valve.clock.sleep(1.0)


@skill(fails=("tool_failed", "interrupted", "no_trail"))
async def blow_clean(
    arm: Scara,
    heater: Heater,
    ringing: Ringing,
    *,
    survey: Survey,
    length: Annotated[float, "Millimetres beyond the trail's end"] = 75.0,
) -> None:
    """Blow away any debris that hides the crack beyond the end of its trail."""
    end = pose_at(survey.trail.nodes[-1], survey.trail.heading())
    places = list(within_reach(arm, [end, *ahead(end, 15.0, length)]))
    if places:
        await move_to(arm, ringing, to=places[0])
        heater.start()
        await heater.clock.sleep(0.4)
        await await_report(heater, working=True)
        await move_to(arm, ringing, to=places[-1], speed=BLOW_SPEED)
        await await_report(heater, working=True)


async def _keep_up(tool: Tool, act: str, register: str, least: float, stroke: Stroke) -> None:
    tool.start()
    end, moved, at = tool.clock.active + START_S, tool.clock.active, stroke.at
    while True:
        moved, at = _last_moved(tool, stroke.at != at, moved), stroke.at
        await await_report(tool, working=True)
        value = tool.values[register]
        if value >= least and tool.registers[register].holds(value):
            stroke.vouched[act] = at
        elif act in stroke.vouched or tool.clock.active > end:
            message = f"{tool.name}: {register} is {value:.0f}, and the least is {least:.0f}"
            raise Failure("tool_weak", message)
        # The router and the lance share a bus, and neither may starve the other.
        await next_tick()


def _last_moved(tool: Tool, moving: bool, moved: float) -> float:
    if not moving and tool.clock.active - moved > STANDING_S:
        raise Failure("interrupted", f"{tool.name} is on, and the stroke stands still")
    return tool.clock.active if moving else moved


async def _report_in_step(valve: Valve, stroke: Stroke, asked: float) -> None:
    """Wait for a report. A valve that hears and does not answer keeps its rate meanwhile."""
    clock, excess = valve.clock, 0.0
    with contextlib.closing(await_report(valve, working=True).__await__()) as report:
        for _ in report:
            then = clock.now
            await next_tick()
            excess += (asked - stroke.speed) * (clock.now - then)
            if excess > EXCESS_MM:
                raise Failure("poor_flow", "the tool has slowed, and the valve does not answer")


async def await_report(tool: Tool, working: bool = False) -> None:
    """Wait for a fresh report, and give the tool's own errors their reasons."""
    try:
        await tool.refresh()
    except DeviceError as error:
        code = tool.values.get("error") if tool.state == "fault" else None
        if isinstance(tool, Valve) and code == tools.EMPTY:
            raise Failure("sealant_exhausted", str(error)) from None
        if code == tools.BLOCKED:
            reason = "nozzle_blocked" if isinstance(tool, Valve) else "tool_failed"
            raise Failure(reason, str(error)) from None
        raise
    if working and (tool.state not in tool.BUSY or not tool.values["running"]):
        raise Failure("interrupted", f"{tool.name} was stopped")


def _check_sealant(values: Mapping[str, float], sealing: Sealing) -> None:
    tank, nozzle = values["tank"], values["nozzle"]
    if abs(tank - nozzle) > sealing.agreement_c:
        message = f"the tank reads {tank:.0f} °C and the nozzle {nozzle:.0f} °C"
        raise Failure("sealant_unsure", message)
    if (coldest := min(tank, nozzle)) < sealing.coldest_c:
        raise Failure("sealant_cold", f"the sealant is at {coldest:.0f} °C")
    if values["level"] < sealing.reserve_l:
        raise Failure("sealant_exhausted", f"{values['level']:.1f} l of sealant is left")
