"""`bondwork watch`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, echo


def watch(
    run: Annotated[
        Path | None, Argument(help="A run file. By default, a live one, or else the latest.")
    ] = None,
) -> None:
    """Attach to a live run, or replay an ended one."""
    from bondwork.missions.inspector.channel import live_runs_here
    from bondwork.missions.inspector.plain import follow
    from bondwork.missions.inspector.terminal import has_screen
    from bondwork.missions.records.run_file import RunFile, latest_run
    from bondwork.missions.records.run_format import SUFFIX

    run_file = RunFile(run or latest_run(others=[*Path().glob(f"*{SUFFIX}"), *live_runs_here()]))
    if not has_screen():
        for line in follow(run_file):
            echo(line)
        return
    from bondwork.missions.inspector.view.app import Inspector

    inspector = Inspector(run_file)
    if trouble := inspector.run():
        raise trouble
    raise Exit(inspector.return_code or 0)
