"""`bondwork report`."""

from __future__ import annotations

import enum
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Table(enum.StrEnum):
    WORK = "work"
    SKILLS = "skills"
    FAILURES = "failures"
    LOG = "log"


def report(
    run: Annotated[Path, Argument(help="The run file.")],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            "--html",
            help="The page to write. By default it goes beside the run file.",
        ),
    ] = None,
    csv: Annotated[Path | None, Option(help="Export a table for a spreadsheet.")] = None,
    table: Annotated[Table, Option(help="Which table the CSV holds.")] = Table.WORK,
    mcap: Annotated[Path | None, Option(help="Export for Foxglove and PlotJuggler.")] = None,
) -> None:
    """Write the as-built report of a run, or export it as CSV or MCAP."""
    from bondwork.behaviours.engine.errors import InputError
    from bondwork.missions.files.text import printable, say
    from bondwork.missions.files.writing import replacing
    from bondwork.missions.records.run_file import RunFile
    from bondwork.missions.reports.csv_tables import write_csv
    from bondwork.missions.reports.mcap_log import write_mcap
    from bondwork.missions.reports.outputs import refuse_precious
    from bondwork.missions.reports.page import page
    from bondwork.missions.reports.totals import Account

    account = Account(RunFile(run))
    if not (output or csv or mcap):
        output = run.with_suffix(".html")
    asked = ((output, output and output.suffix.lower()), (csv, ".csv"), (mcap, ".mcap"))
    wanted = [(path, kind) for path, kind in asked if path is not None]
    for path, _ in wanted:
        refuse_precious(path, account.run)
        if [other.resolve() for other, _ in wanted].count(path.resolve()) > 1:
            raise InputError(path, None, "is named for two outputs. Give each a file of its own")
    for path, kind in wanted:
        with replacing(path) as draft, account.run.understood():
            if kind == ".csv":
                write_csv(account, draft, table)
            elif kind == ".mcap":
                write_mcap(account, draft)
            else:
                draft.write_text(page(account), "utf-8")
        if path.is_file():
            say(printable(f"Wrote {path}"), sys.stdout)
