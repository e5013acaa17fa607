"""`bondwork run`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bondwork.missions.cli.options import (
    BreakOption,
    CellOption,
    FaultOption,
    JobOption,
    JsonOption,
    MachineOption,
    MissionArgument,
    PausedOption,
    PluginOption,
    SeedOption,
    SpeedOption,
    WorldOption,
    YesOption,
    blackboard_values,
)


def run(
    mission: MissionArgument,
    job: JobOption = None,
    cell: CellOption = None,
    world: WorldOption = None,
    machine: MachineOption = 1,
    seed: SeedOption = 1,
    fault: FaultOption = None,
    speed: SpeedOption = None,
    record: Annotated[
        Path | None, Option(help="The run file to make, in place of a new one under runs/.")
    ] = None,
    plugin: PluginOption = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Set a blackboard key. May be repeated."),
    ] = None,
    tree: Annotated[str | None, Option(metavar="ID", help="The tree to run.")] = None,
    paused: PausedOption = False,
    breaks: BreakOption = None,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a mission, and record it in a run file."""
    from bondwork.missions.authoring.mission import load_mission
    from bondwork.missions.cli.launch import Launch
    from bondwork.missions.executive.executive import Executive
    from bondwork.missions.records.recorder import Recorder
    from bondwork.missions.records.run_writer import refuse_existing

    launch = Launch(speed, paused, breaks or (), yes, as_json)
    values = blackboard_values(settings)
    if record is not None:
        refuse_existing(record)
    with launch.own_output():
        loaded = load_mission(
            mission, job=job, cell=cell, plugins=plugin or (), world=world, machine=machine
        )
        executive = Executive(loaded, seed=seed, faults=fault or (), tree=tree, values=values)
    raise Exit(launch.carry_out(executive, lambda: Recorder.start(executive, record)))
