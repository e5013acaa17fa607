"""`bondwork plan`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bondwork.missions.cli.options import CellOption, pairs_of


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
) -> None:
    """Turn a design into a job."""
    from bondwork.behaviours.engine.errors import InputError
    from bondwork.missions.authoring.planning import make_plan, save_plan
    from bondwork.missions.files.text import printable

    values = {key: value.strip() for key, value in pairs_of(settings).items()}
    for written in filter(None, (output, picture)):
        if written.resolve() in [read.resolve() for read in (design, cell, site) if read]:
            raise InputError(written, None, "is an input of this plan, so it is not written over")
    made = make_plan(design, output, cell, site, storey, wall or (), values)
    print(printable("\n".join([*made.summary, *save_plan(made, design, output, picture)])))
