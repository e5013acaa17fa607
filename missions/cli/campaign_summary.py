"""A campaign in the terminal: its progress, and then its findings."""

from __future__ import annotations

import contextlib
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from bondwork.missions.cli.printer import Printer
from bondwork.missions.testing.findings import Findings, count
from bondwork.missions.testing.listing import kinds_of
from bondwork.missions.testing.trial import BAD, CLASSES, Verdict

MOST_ALIKE = 10


@contextlib.contextmanager
def progress_bar(runs: int) -> Iterator[Callable[[Verdict], None]]:
    """On standard error: a bar on a terminal, and elsewhere a line for each tenth."""
    console, seen = Console(stderr=True), Counter[str]()
    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), "{task.description}"
    # A thread that drew the bar could be holding its lock when a run forks.
    shown = console.is_terminal
    bar = Progress(*columns, console=console, transient=True, auto_refresh=False, disable=not shown)
    task = bar.add_task("the run without faults", total=runs)

    def advance(verdict: Verdict) -> None:
        seen[verdict.outcome] += 1
        tally = ", ".join(f"{seen[name]} {_words(name)}" for name in CLASSES if seen[name])
        bar.update(task, advance=1, description=tally, refresh=True)
        if bar.disable and seen.total() % max(runs // 10, 10) == 0:
            print(f"{seen.total()}/{runs}: {tally}", file=sys.stderr, flush=True)

    with contextlib.nullcontext() if bar.disable else bar:
        yield advance


def show(findings: Findings) -> None:
    printer, facts = Printer(), findings.as_json()
    printer.table(
        ("Fault", "Runs", *(_words(name).capitalize() for name in CLASSES)),
        [(name, len(runs), *count(runs).values()) for name, runs in _by_family(findings).items()],
    )
    if missed := findings.never_entered:
        printer.line("Fallback branches that no run entered:", "bold")
        for branch in missed:
            printer.line(f"  {branch.file}:{branch.line}: {branch.name}")
        printer.line()
    for run, *alike in _by_finding(findings):
        printer.line(f"Run {run['run']}, {run['outcome']}: {run['why']}", "bold red")
        printer.line(f"  {run['command']}")
        if alike:
            numbers = ", ".join(str(each["run"]) for each in alike[:MOST_ALIKE])
            more = f" and {len(alike) - MOST_ALIKE} more" * (len(alike) > MOST_ALIKE)
            printer.line(f"  Also found by run{'s' * bool(alike[1:])} {numbers}{more}")
        printer.line()
    tally = ", ".join(f"{number} {_words(name)}" for name, number in findings.outcomes.items())
    stopped = ", interrupted" if findings.interrupted else ""
    printer.line(
        f"{facts['runs']} simulated runs of {facts['mission']} (seed {findings.seed}{stopped}):"
        f" {tally}",
        "bold red" if findings.bad_runs else "bold green",
    )
    if findings.clean.outcome != "completed":
        clean = findings.clean
        printer.line(f"  with no faults at all the run is {_words(clean.outcome)}: {clean.why}")
    if runs := facts["transient"]["runs"]:
        done = facts["transient"]["completed"]
        printer.line(f"  with only transient faults: {done} of {runs} completed, {done / runs:.1%}")
    more = f", {facts['needed_operator_more']} of them more often than with no faults"
    printer.line(
        f"  needed the operator: {facts['needed_operator']}{more * bool(findings.clean.prompts)}"
    )
    if reasons := facts["stop_reasons"]:
        printer.line(f"  stopped for: {', '.join(f'{key} ×{n}' for key, n in reasons.items())}")
    total = len(findings.branches)
    printer.line(f"  fallback branches entered: {total - len(missed)} of {total}")
    reached = facts["reasons"] - len(facts["never_failed"])
    printer.line(f"  pairs of node and reason reached: {reached} of {facts['reasons']}")
    if findings.long and findings.long.job_file and facts["long_job_runs"]:
        printer.line(f"  on the long job, {findings.long.job_file.name}: {facts['long_job_runs']}")


def _by_finding(findings: Findings) -> list[list[dict[str, Any]]]:
    """Bad runs are one finding if the same faults are to blame, and only the numbers differ."""
    found: dict[object, list[dict[str, Any]]] = {}
    for run in findings.bad_runs:
        names = frozenset(fault.partition(":")[0] for fault in run["fewest_faults"])
        words = re.sub(r"-?\d+(\.\d+)?", "", run["why"])
        found.setdefault((run["outcome"], names, words), []).append(run)
    return list(found.values())


def _by_family(findings: Findings) -> dict[str, list[Verdict]]:
    """Wire and sensor faults share a row with their like, unless they were in a bad run."""
    by_fault, rows = findings.by_fault(), dict[str, dict[int, Verdict]]()
    for kind in kinds_of(findings.mission):
        if runs := by_fault.get(kind.name):
            rows.setdefault(kind.family or kind.name, {}).update({id(run): run for run in runs})
            if kind.family and any(run.outcome in BAD for run in runs):
                rows[f"  {kind.name}"] = {id(run): run for run in runs}
    return {name: list(runs.values()) for name, runs in rows.items()}


def _words(name: str) -> str:
    return name.replace("_", " ")
