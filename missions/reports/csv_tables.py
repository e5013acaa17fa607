"""The report's tables as CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bondwork.missions.files.table import write_table
from bondwork.missions.files.text import printable
from bondwork.missions.reports.totals import Account

Rows = Iterator[Sequence[object]]


def _work(account: Account) -> Rows:
    """A row for each measure of each item, or one row for an item that has none."""
    measure = ("quantity", "value", "unit", "low", "high", "within", "source")
    yield "item", "status", "began_s", "ended_s", "seconds", "failures", *measure, "reason"
    by_item: dict[str, list[Sequence[object]]] = {name: [] for name in account.items}
    for source, found in (("world", account.built.measures), ("machine", account.noted)):
        for each in found:
            unit = each.unit.replace("°", "deg")
            cells = (each.quantity, each.value, unit, each.low, each.high, each.within, source)
            by_item.setdefault(each.item, []).append(cells)
    for name, measures in by_item.items():
        progress: Sequence[object] = [None] * 5
        if item := account.items.get(name):
            progress = (item.status, item.began, item.ended, item.seconds, item.failures)
        for figures in measures or [[None] * len(measure)]:
            passed = account.passed_over.get(name)
            yield name, *progress, *figures, passed and passed.reason


def _skills(account: Account) -> Rows:
    yield "skill", "runs", "failures", "total_s", "mean_s", "longest_s"
    for each in account.skills:
        mean = each.seconds / each.runs
        yield each.name, each.runs, each.failures, each.seconds, mean, each.longest


def _failures(account: Account) -> Rows:
    yield "time_s", "item", "node", "reason", "message", "recovery", "recovery_s", "result"
    for each in account.incidents:
        failure = (each.time, each.item, each.node.name, each.reason, each.message)
        yield *failure, each.recovery.replace(" → ", " > "), each.recovery_s, each.result


def _log(account: Account) -> Rows:
    """Every change, with a row for each reading."""
    run = account.run
    yield "time_s", "kind", "subject", "name", "value"
    for _, time, kind, subject, name, value in run.log():
        if kind == "readings":
            yield from ((time, kind, subject, *reading) for reading in value.items())
        elif kind == "node":
            yield time, kind, run.nodes[subject].name, name, value
        else:
            yield (
                time,
                kind,
                run.header.boards[subject] if kind == "board" else subject,
                name,
                value,
            )


TABLES: dict[str, Callable[[Account], Rows]] = {
    "work": _work,
    "skills": _skills,
    "failures": _failures,
    "log": _log,
}


def write_csv(account: Account, path: Path, table: str = "work") -> None:
    rows = TABLES[table](account)
    text = write_table(list(map(str, next(rows))), (list(map(_cell, row)) for row in rows))
    # Excel needs the mark to read UTF-8. Many scripts trip on it, so plain text goes without.
    path.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _cell(value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else ""
    if type(value) is int:
        return value
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
