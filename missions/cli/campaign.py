"""`bondwork campaign`."""

from __future__ import annotations

import json
import signal
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bondwork.missions.cli.options import (
    CellOption,
    JsonOption,
    MachineOption,
    MissionArgument,
    PluginOption,
    WorldOption,
)


def campaign(
    mission: MissionArgument,
    runs: Annotated[int, Option(min=1, max=1_000_000, help="How many runs.")] = 100,
    job: Annotated[Path | None, Option(help="The job of every run.")] = None,
    cell: CellOption = None,
    world: WorldOption = None,
    machine: MachineOption = 1,
    seed: Annotated[int, Option(help="The same seed gives the same campaign.")] = 1,
    jobs: Annotated[int | None, Option(min=1, help="Processes; one a core by default.")] = None,
    cluster: Annotated[str | None, Option(help="The address of a dask scheduler.")] = None,
    only: Annotated[
        list[str] | None, Option(help="Draw only this level or pattern of faults. May be repeated.")
    ] = None,
    fault: Annotated[
        list[str] | None, Option(help="Put this fault in every run. May be repeated.")
    ] = None,
    limit: Annotated[
        int | None, Option(min=1, help="Seconds of mission time after which a run is hung.")
    ] = None,
    aim: Annotated[
        bool, Option(help="Steer the faults toward what no run has reached, or draw them blindly.")
    ] = True,
    junit: Annotated[Path | None, Option(help="Write JUnit XML to this file.")] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a mission many times in simulation, with random faults."""
    from bondwork.missions.cli import campaign_summary
    from bondwork.missions.files.writing import check_writable, replacing
    from bondwork.missions.testing import campaigns, workers

    if junit is not None:
        check_writable(junit)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with campaign_summary.progress_bar(runs) as progress, redirect_stdout(sys.stderr):
        findings = campaigns.campaign(
            mission,
            runs=runs,
            seed=seed,
            job=job,
            cell=cell,
            world=world,
            machine=machine,
            plugins=plugin or (),
            only=only or (),
            faults=fault or (),
            limit=limit,
            jobs=jobs or workers.cores(),
            cluster=cluster,
            progress=progress,
            aim=aim,
        )
    if as_json:
        print(json.dumps(findings.as_json()))
    else:
        campaign_summary.show(findings)
    if junit is not None:
        with replacing(junit) as draft:
            draft.write_bytes(findings.as_junit())
    raise Exit(130 if findings.interrupted else 1 if findings.bad_runs else 0)
