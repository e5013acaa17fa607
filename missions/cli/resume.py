"""`bondwork resume`."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bondwork.missions.cli.options import (
    BreakOption,
    JsonOption,
    PausedOption,
    SpeedOption,
    YesOption,
)


def resume(
    run: Annotated[Path, Argument(help="The run file.")],
    port: Annotated[
        list[str] | None,
        Option(metavar="BUS=PORT", help="A bus's port, if it has changed. May be repeated."),
    ] = None,
    speed: SpeedOption = None,
    paused: PausedOption = False,
    breaks: BreakOption = None,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Carry on a run that was interrupted, killed or failed."""
    from bondwork.missions.cli.launch import Launch
    from bondwork.missions.files.text import printable, say
    from bondwork.missions.records.resumption import Resumption
    from bondwork.missions.records.run_file import RunFile

    launch = Launch(speed, paused, breaks or (), yes, as_json)
    outcome = RunFile(run).outcome()
    if outcome is not None and outcome.status == "success":
        say("This run has finished, so there is nothing to carry on.", sys.stderr)
        launch.tell(outcome, run)
        return
    ports = {bus.strip(): name for bus, _, name in (each.partition("=") for each in port or ())}
    with launch.own_output():
        resumption = Resumption(run, ports=ports)
    if resumption.may_be_stale:
        warning = f"{run} was cut off, and {run.name}-wal is not beside it. If that was left behind"
        say(printable(f"warning: {warning}, the last work done is not in the journal."), sys.stderr)
    with contextlib.closing(resumption):
        raise Exit(launch.carry_out(resumption.executive, resumption.record))
