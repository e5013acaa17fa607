"""`bondwork calibrate`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bondwork.missions.cli.options import (
    CellOption,
    FaultOption,
    JobOption,
    JsonOption,
    MachineOption,
    MissionArgument,
    PluginOption,
    SeedOption,
    SpeedOption,
    WorldOption,
    YesOption,
)


def calibrate(
    mission: MissionArgument,
    cell: CellOption = None,
    job: JobOption = None,
    world: WorldOption = None,
    machine: MachineOption = 1,
    seed: SeedOption = 1,
    fault: FaultOption = None,
    speed: SpeedOption = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write the calibrated cell here, and leave the cell file."),
    ] = None,
    record: Annotated[
        Path | None, Option(help="The run file to make, in place of a new one under runs/.")
    ] = None,
    plugin: PluginOption = None,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run the mission's calibrate.xml, and write what it finds into the cell file."""
    from bondwork.missions.authoring.calibration import CellUpdate, calibration_tree
    from bondwork.missions.authoring.mission import load_mission
    from bondwork.missions.cli.launch import Launch
    from bondwork.missions.executive.executive import Executive
    from bondwork.missions.records.recorder import Recorder
    from bondwork.missions.records.run_writer import refuse_existing

    if record is not None:
        refuse_existing(record)
    with Launch(as_json=as_json).own_output():
        loaded = load_mission(
            calibration_tree(mission),
            job=job,
            cell=cell,
            plugins=plugin or (),
            world=world,
            machine=machine,
        )
        update = CellUpdate(loaded, output)
        executive = Executive(loaded, seed=seed, faults=fault or ())
    launch = Launch(speed, yes=yes, as_json=as_json, then=lambda: update.write(executive.journal))
    raise Exit(launch.carry_out(executive, lambda: Recorder.start(executive, record)))
