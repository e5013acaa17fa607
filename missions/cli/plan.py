"""`bondwork plan`."""

from __future__ import annotations

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bondwork.missions.cli.options import CellOption, JsonOption, PluginOption, pairs_of

# A plan shows its progress once it has taken this long. Off a terminal, a line comes this often.
QUIET_S, LINE_S = 1.0, 5.0


def plan(
    design: Annotated[Path, Argument(help="A TOML design, an IFC file, a road image or a CSV.")],
    output: Annotated[Path | None, Option("-o", "--output", help="The job file to write.")] = None,
    picture: Annotated[
        Path | None, Option(help="The picture to draw, in place of a PNG beside the job.")
    ] = None,
    cell: CellOption = None,
    site: Annotated[Path | None, Option(help="A site file: plan for the mobile robot.")] = None,
    storey: Annotated[str | None, Option(help="The storey of an IFC file.")] = None,
    wall: Annotated[
        list[str] | None, Option(help="A wall of an IFC file, by name or ID. May be repeated.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="What a design that is not TOML cannot say."),
    ] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Turn a design into a job."""
    from bondwork.behaviours.engine.errors import InputError
    from bondwork.missions.authoring.planning import find_planner, save_plan
    from bondwork.missions.files.text import printable

    values = {key: value.strip() for key, value in pairs_of(settings).items()}
    for written in filter(None, (output, picture)):
        if written.resolve() in [read.resolve() for read in (design, cell, site) if read]:
            raise InputError(written, None, "is an input of this plan, so it is not written over")
    with contextlib.redirect_stdout(sys.stderr):
        with _progress() as progress:
            planner = find_planner(
                design, output, cell, site, storey, wall or (), values, plugin or (), progress
            )
            made = planner.plan()
        facts = planner.as_json(made) if as_json else {}
        written_lines = list(save_plan(made, design, output, picture))
    if as_json:
        print(json.dumps({**facts, "job_file": str(output) if output else None}))
    else:
        print(printable("\n".join([*made.summary, *written_lines])))


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[str, int, int], None]]:
    """On standard error: a bar on a terminal, and elsewhere a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    from bondwork.missions.files.text import one_line, say

    console, due = Console(stderr=True), time.monotonic() + QUIET_S
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task("")

    def advance(what: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if console.is_terminal:
            bar.update(task, description=one_line(what), completed=done, total=total)
            bar.start()
        else:
            due = time.monotonic() + LINE_S
            say(f"{one_line(what)}: {done}/{total}", sys.stderr)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
