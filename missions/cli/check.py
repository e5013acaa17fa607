"""`bondwork check`."""

from __future__ import annotations

import json
import sys
from contextlib import redirect_stdout
from typing import Annotated

from typer import Argument, Exit, Option

from bondwork.missions.cli.options import (
    CellOption,
    JobOption,
    JsonOption,
    MachineOption,
    PluginOption,
    WorldOption,
    blackboard_values,
)


def check(
    files: Annotated[list[str], Argument(help="Tree files, mission folders or library names.")],
    lenient: Annotated[
        bool, Option("--lenient", help="Only warn of what another program may define.")
    ] = False,
    cell: CellOption = None,
    job: JobOption = None,
    world: WorldOption = None,
    machine: MachineOption = 1,
    plugin: PluginOption = None,
    tree: Annotated[str | None, Option(help="The ID of the tree that would be run.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A key that the run would be given."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the errors in tree files, and in their cell, job and world, without running them."""
    from bondwork.behaviours.engine.errors import InputError
    from bondwork.behaviours.files.text import is_file
    from bondwork.missions.authoring.checking import check_file
    from bondwork.missions.authoring.mission import cell_beside, find_tree_file
    from bondwork.missions.cli.printer import Printer
    from bondwork.missions.executive.rehearsal import refusal_of

    values = blackboard_values(settings)
    paths = list(map(find_tree_file, files))
    for path in filter(None, (*paths, cell, job, world)):
        if not is_file(path):
            raise InputError(path, None, "there is no such file")
    results = [
        check_file(
            path,
            cell=cell,
            plugins=plugin or (),
            lenient=lenient,
            values=values,
            tree=tree,
        )
        for path in paths
    ]
    options = {"cell": cell, "job": job, "world": world, "machine": machine}
    for result in results:
        if result.trees and (cell or job or world or cell_beside(result.file)):
            whole = not (lenient or result.findings.errors)
            with redirect_stdout(sys.stderr):
                refusal = refusal_of(
                    result.file,
                    whole=whole,
                    tree=tree,
                    values=values,
                    plugins=plugin or (),
                    **options,
                )
            if refusal is not None:
                result.findings.add(refusal, str(result.file))
    if as_json:
        print(json.dumps([result.as_json() for result in results]))
    printer = Printer()
    for name, result in () if as_json else zip(files, results, strict=True):
        errors, warnings = result.findings.errors, result.findings.warnings
        for error in errors:
            printer.line(str(error), "red")
        for each in warnings:
            printer.line(f"{each.file}:{each.line}: warning: {each.message}", "yellow")
        counts = {"tree": len(result.trees), "error": len(errors), "warning": len(warnings)}
        told = [f"{count or 'no'} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
        printer.line(f"{name}: {', '.join(told)}", "bold")
    raise Exit(1 if any(result.findings.errors for result in results) else 0)
