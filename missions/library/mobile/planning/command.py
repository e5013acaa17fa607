"""`bondwork plan` for the mobile bricklayer."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from bondwork.behaviours import InputError
from bondwork.devices.mobile.skyline import Skyline
from bondwork.missions import Plan, Request
from bondwork.missions.authoring.picture import draw_sketches
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.library.masonry.planning.planner import MODELS, walls_of
from bondwork.missions.library.masonry.planning.summary import Walls
from bondwork.missions.library.mobile.planning.checks import length_of
from bondwork.missions.library.mobile.planning.drawing import sketch_works
from bondwork.missions.library.mobile.planning.machine import Machine
from bondwork.missions.library.mobile.planning.reading import Drawn, Planned, plan_site
from bondwork.missions.library.mobile.planning.site_file import job_text

COLOURS = ("#e3b778", "#86b6d9", "#9ccb8f", "#d99ab8", "#c2b0e0", "#d9d27a")


def plan_mobile(request: Request) -> Plan:
    """The design is a site file that has its blocks, or a design of walls with `--site`."""
    walls = None
    if request.site is None:
        planned = plan_site(request.toml, None, request.config, request.progress)
    else:
        if request.output is not None and request.output.suffix.lower() != ".toml":
            raise InputError(request.output, None, "a mobile job's name ends in .toml")
        if request.toml is None and request.design.suffix.lower() not in MODELS:
            drawn = Drawn.from_csv(request.design)
        else:
            walls = walls_of(request, Machine.of(request.config).setting_out)
            if walls.refusal:
                raise InputError(
                    request.design, None, f"this cell cannot build it: {walls.refusal}"
                )
            blocks = walls.blocks
            drawn = Drawn(
                request.design, blocks, lambda _, why: InputError(request.design, None, why), True
            )
        planned = plan_site(TomlFile(request.site), drawn, request.config, request.progress)
    works = planned.works
    colours = {
        name: colour
        for visit, colour in zip(works.visits, itertools.cycle(COLOURS))
        for name in visit.lays
    }
    sketches = sketch_works(works, planned.machine.chassis, planned.routes)
    # The summary counts the operator's calls in the order that the stations give.
    walls = replace(walls or Walls([]), blocks=[*works.ground.standing, *works.blocks])
    kinds = (replace(each, kind=works.by_id[each.id].kind) for each in planned.drawn.blocks)
    return walls.plan(
        job_text(works, kinds),
        [*walls.result(), *_summary(planned), *walls.notes()],
        lambda path: draw_sketches(sketches, path, colours),
    )


def _summary(planned: Planned) -> Iterator[str]:
    works, machine = planned.works, planned.machine
    driving = sum(map(length_of, planned.routes)) / 1000
    yield f"Blocks: {len(works.slots)}. Stations: {len(works.visits)}. Driving: {driving:.1f} m."
    laid: set[str] = set()
    for number, visit in enumerate(works.visits, 1):
        x, y, _, yaw, _ = visit.station
        laid.update(visit.lays)
        line = f"Station {number} at {x:g}, {y:g} facing {yaw:g}°: "
        line += f"{len(visit.lays)} to lay, from pallet {visit.pallet}"
        poor = not machine.sees(
            visit.station, works.ground.reflectors, Skyline.of(works.solids(laid))
        )
        yield line + (" (too few reflectors in sight: it needs a laid corner)" if poor else "")
    yield "Pallet loads, top layer first, from the left row and its front block:"
    slots = sorted(works.slots.values(), key=lambda slot: (slot.pallet, slot.load))
    for (pallet, load, layer), row in itertools.groupby(
        slots, lambda slot: (slot.pallet, slot.load, slot.layer)
    ):
        blocks = [slot.block for slot in row]
        sizes = " ".join(f"{block.length:g}×{block.width:g}" for block in blocks)
        first = f"{blocks[0].height:g} high, from {blocks[0]}"
        yield f"  {pallet}, load {load + 1}, layer {layer + 1}, {first}: {sizes}"
