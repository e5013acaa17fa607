"""`bondwork plan` for a facade."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from bondwork.behaviours import InputError
from bondwork.devices.facade.layout import WIRES, Frame, FramePose, Raking
from bondwork.devices.facade.site import Span, Wall
from bondwork.missions import Plan, Request
from bondwork.missions.library.facade.planning.drawing import draw_workspace
from bondwork.missions.library.facade.planning.files import job_text, read_design
from bondwork.missions.library.facade.planning.stations import Layout, Unplannable, lay_out
from bondwork.missions.library.facade.world.equilibrium import Cable, Hanging
from bondwork.missions.library.facade.world.shock import peak_tension
from bondwork.skills.facade.statics import (
    Array,
    highest_tension,
    load,
    solve_tensions,
    wires_at,
    working_limits,
)


def plan_facade(request: Request) -> Plan:
    if (file := request.toml) is None:
        raise InputError(request.design, None, "a facade's design must be a TOML file")
    design, config = read_design(file), request.config
    frame, cutter = config.section(Frame), config.section(Raking).cutter_width
    if design.wall.joint <= cutter:
        message = f"the joints are no wider than the cell's {cutter:g} mm cutter"
        raise file.error(["wall", "joint"], message)
    try:
        layout = lay_out(design, config)
    except Unplannable as error:
        raise file.error(error.keys, str(error)) from None
    return Plan(
        job_text(design, layout.stations),
        list(_summary(design.wall, frame, layout)),
        lambda path: draw_workspace(design.wall, frame, layout, path),
    )


def _summary(wall: Wall, frame: Frame, layout: Layout) -> Iterator[str]:
    raking = [station for station in layout.stations if station.spans]
    reached = _metres(wall, (span for station in raking for span in station.spans))
    missed = _metres(wall, layout.unreachable)
    stations = f"{len(raking)} station{'s reach' if raking[1:] else ' reaches'}"
    share = reached / (reached + missed)
    yield f"{stations} {reached:.1f} m of the {reached + missed:.1f} m of joints ({share:.0%})."
    stage, highest, shocks = 0, 0.0, {}
    for station in layout.stations:
        anchors = layout.workspaces[stage].anchors
        highest = max(highest, float(highest_tension(frame, anchors, station.pose)))
        shocks[station.id] = worst_break(frame, anchors, station.pose)
        if station.move:
            stage += 1
            yield f"At {station} the operator moves {station.move}."
    for move in layout.needless:
        yield f"Moving {move} reaches nothing more, so it is left out."
    tilts = [station.pose.tilt for station in layout.stations]
    yield f"Tilts are {min(tilts):g}° to {max(tilts):g}°. The highest tension is {highest:.0f} N."
    worst, limit = max(shocks, key=shocks.__getitem__), frame.tension_limits[1]
    yield f"If a wire breaks, another takes up to {shocks[worst]:.0f} N, at station {worst}."
    if shocks[worst] > limit:
        yield f"warning: that is over their limit of {limit:.0f} N. Lower frame.working_tensions."
    if missed:
        yield f"Out of reach: {missed:.1f} m."
        yield from _whereabouts(wall, layout.unreachable)


def hung_at(frame: Frame, anchors: Array, pose: FramePose) -> Hanging:
    """The frame as drawn, at rest with its planned tensions."""
    ends = zip(anchors.tolist(), frame.exits.listed(), strict=True)
    hanging = Hanging(frame, [Cable((x, y), exit) for (x, y), exit in ends], pose, 1.0)
    matrix = wires_at(frame, anchors, pose).matrix
    tensions = solve_tensions(matrix, load(frame), *working_limits(frame)).tolist()
    for cable, tension in zip(hanging.cables, tensions, strict=True):
        cable.length = cable.reach - hanging.stretch(cable, tension)
    return hanging


def worst_break(frame: Frame, anchors: Array, pose: FramePose) -> float:
    hanging = hung_at(frame, anchors, pose)
    return max(peak_tension(hanging, wire) for wire in range(len(WIRES)))


def _whereabouts(wall: Wall, spans: list[Span]) -> Iterator[str]:
    """How much is out of reach in each ninth of the wall."""
    third = wall.width / 3
    for row, level in reversed(list(enumerate(("bottom", "middle", "top")))):
        band = [s for s in spans if min(int(3 * wall.bed_y(s.course) / wall.height), 2) == row]
        parts = []
        for column, side in enumerate(("left", "centre", "right")):
            low, high = column * third, (column + 1) * third
            clipped = (Span(s.course, max(s.left, low), min(s.right, high)) for s in band)
            if (length := _metres(wall, clipped)) >= 0.05:
                parts.append(f"{side} {length:.1f} m")
        if parts:
            yield f"  {level} third: {', '.join(parts)}"


def _metres(wall: Wall, spans: Iterable[Span]) -> float:
    return sum(cut.length for span in spans for cut in wall.cuts(span)) / 1000
