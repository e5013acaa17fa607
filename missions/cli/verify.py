"""`bondwork verify`."""

from __future__ import annotations

import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bondwork.missions.cli.options import (
    CellOption,
    JsonOption,
    MissionArgument,
    PluginOption,
    blackboard_values,
)

if TYPE_CHECKING:
    from bondwork.behaviours.verify.report import Report

# The colour of each kind of finding that is printed with its run.
_TRACED = {
    "broken_rule": "red",
    "limit": "red",
    "error": "yellow",
    "unwritten_key": "yellow",
    "endless_loop": "yellow",
}


def verify(
    mission: MissionArgument,
    rules: Annotated[
        Path | None, Option(help="The rules file, in place of the rules.toml beside the tree.")
    ] = None,
    cell: CellOption = None,
    plugin: PluginOption = None,
    tree: Annotated[str | None, Option(help="The ID of the tree to verify.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A key's first value. ? stands for any."),
    ] = None,
    lenient: Annotated[
        bool, Option("--lenient", help="Allow nodes and keys that another program defines.")
    ] = False,
    max_states: Annotated[
        int, Option(min=1, metavar="N", help="Stop at this many states.")
    ] = 200_000,
    max_seconds: Annotated[
        float, Option(min=0.01, metavar="S", help="Stop exploring after this much processor time.")
    ] = 120.0,
    as_json: JsonOption = False,
) -> None:
    """Explore every way that a tree can go, and prove its rules or show a run that breaks one."""
    from bondwork.behaviours.verify.exploration import Limits
    from bondwork.missions.testing.verification import verify_mission

    with redirect_stdout(sys.stderr):
        report = verify_mission(
            mission,
            rules=rules,
            cell=cell,
            plugins=plugin or (),
            tree=tree,
            values=blackboard_values(settings),
            lenient=lenient,
            limits=Limits(max_states, max_seconds),
        )
    if as_json:
        print(json.dumps(asdict(report)))
    else:
        _show(mission, report)
    raise Exit(0 if report.passed else 1)


def _show(mission: str, report: Report) -> None:
    """The gravest findings come last, next to the verdict."""
    from bondwork.missions.cli.printer import Printer
    from bondwork.missions.files.text import one_line

    printer = Printer()
    kinds = list(dict.fromkeys(finding.kind for finding in report.findings))
    for finding in sorted(report.findings, key=lambda each: -kinds.index(each.kind)):
        text = f"{finding.file}:{finding.line}: {finding.message}"
        printer.line(one_line(text), _TRACED.get(finding.kind, ""))
        steps = finding.trace if finding.kind in _TRACED else ()
        places = [f"{PurePath(step.file).name}:{step.line}" for step in steps]
        width = max(map(len, places), default=0)
        for number, (place, step) in enumerate(zip(places, steps, strict=True), 1):
            printer.line(f"{number:4}. {one_line(place):{width}}  {one_line(step.message)}")
    for rule in report.rules:
        printer.line(
            f"{rule.verdict}: {one_line(rule.name)}", "green" if rule.verdict == "proved" else "red"
        )
    proved = sum(rule.verdict == "proved" for rule in report.rules)
    told = f"{proved} of {len(report.rules)} rules proved" if report.rules else "no rules"
    extent = "all explored" if report.complete else "NOT complete"
    count = len(report.findings)
    findings = f"{count or 'no'} finding{'s' * (count != 1)}"
    printer.line(f"{mission}: {report.states:,} states, {extent}; {told}; {findings}", "bold")
