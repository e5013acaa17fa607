"""`bondwork faults`."""

from __future__ import annotations

import json

from bondwork.missions.cli.options import (
    CellOption,
    JobOption,
    JsonOption,
    MissionArgument,
    PluginOption,
)


def faults(
    mission: MissionArgument,
    job: JobOption = None,
    cell: CellOption = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the faults that can be injected into a mission."""
    from bondwork.missions.authoring.mission import load_mission
    from bondwork.missions.cli.printer import Printer
    from bondwork.missions.executive.fault_spec import TIMING
    from bondwork.missions.testing import listing

    kinds = listing.kinds_of(load_mission(mission, job=job, cell=cell, plugins=plugin or ()))
    if as_json:
        print(json.dumps([listing.as_json(kind) for kind in kinds]))
        return
    printer = Printer()
    printer.table(
        ("Level", "Fault", "Parameters (campaign range)", "What happens"),
        [(row.level, row.name, row.parameters, row.description) for row in listing.rows(kinds)],
        whole=2,
    )
    if places := listing.places(kinds):
        printer.table(("For", "Write"), [(key, ", ".join(names)) for key, names in places.items()])
    printer.table(("Timing", "Meaning"), list(TIMING.items()))
    printer.line(f"Spell one as NAME:KEY=VALUE,... such as --fault {kinds[0].name}:at=30,lasts=2")
    printer.line("Any number may be a range, LOW..HIGH, which is drawn from the seed.")
