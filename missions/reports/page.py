"""The report as one HTML page, which loads nothing and runs nothing."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from lxml import etree

from bondwork.devices.sim.world import Measure
from bondwork.missions.files.text import clock_time
from bondwork.missions.records.run_format import AFTER_S, BEFORE_S
from bondwork.missions.reports.charts import amount, drawings, limits, tolerance_chart, trace_chart
from bondwork.missions.reports.markup import Element, note, table, tag
from bondwork.missions.reports.totals import Account
from bondwork.missions.reports.traces import traces_round

STYLE = Path(__file__).with_name("style.css")
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
GOOD, BAD = ("success", "recovered"), ("failure", "not recovered", "passed over")
# The readings are plotted for this many failures: the first ones and the last.
MOST_PLOTTED = 20


def page(account: Account) -> str:
    sections = {
        **({"Not done": _not_done(account)} if account.passed_over else {}),
        "As built against the plan": _as_built(account),
        "Errors against tolerance": _errors(account),
        "Time by skill": _skills(account),
        "Failures and their recoveries": _failures(account),
        **({"Readings round each failure": _readings(account)} if account.incidents else {}),
        "Faults, prompts and stops": _happenings(account),
        "What was run": _inputs(account),
    }
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{account.header.name}: as-built report"),
        tag("style", STYLE.read_text("utf-8")),
    )
    body = tag(
        "body",
        tag("header", *_summary(account)),
        *(tag("section", tag("h2", title), *parts) for title, parts in sections.items()),
    )
    html = tag("html", head, body, lang="en")
    return etree.tostring(html, method="html", encoding="unicode", doctype="<!DOCTYPE html>")


def _summary(account: Account) -> Iterator[Element]:
    header, outcome, built = account.header, account.outcome, account.built
    short = account.status == "success" and account.passed_over
    status = f"success, with {len(account.passed_over)} passed over" if short else account.status
    yield tag("h1", header.name, " ", _badge(status))
    started = time.strftime("%Y-%m-%d %H:%M %Z", time.localtime(header.started))
    where = f"Simulated, with seed {header.seed}" if header.simulated else "On real ports"
    yield note(f"{where}. Started {started}.")
    if outcome is not None and outcome.reason:
        yield tag("p", f"{outcome.reason}: {outcome.message}", kind="alert")
    if account.status == "cut off":
        yield tag("p", "The run was cut off. `bondwork resume` carries it on.", kind="alert")
    for warning in outcome.more_warnings if outcome else ():
        yield tag("p", warning, kind="alert")
    recovered = sum(each.result == "recovered" for each in account.incidents)
    figures = {
        "items done": f"{account.done} of {len(account.items)}",
        "mission time": clock_time(account.time),
    }
    if account.incidents:
        figures["failures recovered"] = f"{recovered} of {len(account.incidents)}"
    else:
        figures["failures"] = "0"
    for title, measures in (
        ("truly in tolerance", built.measures),
        ("measured in tolerance", account.noted),
    ):
        if measures:
            figures[title] = f"{sum(measure.within for measure in measures)} of {len(measures)}"
    if header.simulated:
        figures["violations"] = str(len(built.violations))
    cards = (tag("div", tag("dd", value), tag("dt", name)) for name, value in figures.items())
    yield tag("dl", *cards, kind="figures")


def _as_built(account: Account) -> Iterator[Element]:
    sketches, built = account.run.sketches, account.built
    keys = {"done": "done", "begun": "begun", "planned": "not begun"}
    if built.measures or account.noted:
        keys["outside"] = "done, outside tolerance"
    if account.passed_over:
        keys["passed"] = "passed over"
    if built.outlines:
        keys["built"] = "true outline"
    if sketches:
        legend = (tag("span", tag("i", kind=kind), words) for kind, words in keys.items())
        yield tag("p", *legend, kind="legend")
    else:
        yield note("This mission has no drawing.")
    for number, sketch in enumerate(sketches):
        for title, picture in drawings(sketch, account.items, {} if number else built.outlines):
            yield tag("figure", tag("figcaption", title), picture)
    if built.violations:
        rows = ((clock_time(each.time), each.kind, each.message) for each in built.violations)
        yield table((">Time", "Violation", "What happened"), rows)
    if account.items:
        items = (
            (
                item.id,
                item.status,
                "" if item.ended is None else clock_time(item.ended),
                f"{item.seconds:.1f}" if item.began is not None else "",
                str(item.failures or ""),
                "yes" * bool(item.measures or item.noted) if item.sound else _bad("no"),
            )
            for item in account.items.values()
        )
        head = ("Item", "Status", ">Done at", ">Seconds", ">Failures", "In tolerance")
        yield tag("details", tag("summary", "Each item"), table(head, items))


def _errors(account: Account) -> Iterator[Element]:
    if account.noted:
        yield tag("h3", "As the machine measured it")
        yield note("Noted by the skills, by item. The shaded band is the tolerance.")
        yield from _measures(account.noted)
    if account.built.measures:
        yield tag("h3", "As it truly is")
        yield note("From the simulated world, by item. The shaded band is the tolerance.")
        yield from _measures(account.built.measures)
    if not (account.noted or account.built.measures):
        yield note("Nothing was measured. A skill notes a measurement with journal.measure.")


def _measures(measures: Sequence[Measure]) -> Iterator[Element]:
    by_quantity: dict[str, list[Measure]] = {}
    for measure in measures:
        by_quantity.setdefault(measure.quantity, []).append(measure)
    charts, rows = [], []
    for quantity, group in by_quantity.items():
        unit, values = group[0].unit, [measure.value for measure in group]
        caption = tag("figcaption", f"{quantity} ({unit})" if unit else quantity)
        charts.append(tag("figure", caption, tolerance_chart(group)))
        spread = (amount(v, unit) for v in (min(values), sum(values) / len(values), max(values)))
        tolerances = set(map(limits, group))
        outside = sum(not measure.within for measure in group)
        count = _bad(str(outside)) if outside else "0"
        tolerance = tolerances.pop() if len(tolerances) == 1 else "by item"
        rows.append((quantity, str(len(group)), *spread, tolerance, count))
    yield tag("div", *charts, kind="charts")
    head = ("Quantity", ">Measures", ">Least", ">Mean", ">Greatest", ">Tolerance", ">Outside")
    yield table(head, rows)
    if strays := [measure for measure in measures if not measure.within]:
        yield tag("h4", "Outside tolerance")
        cells = ((m.item, m.quantity, amount(m.value, m.unit), limits(m)) for m in strays)
        yield table(("Item", "Quantity", ">Value", ">Tolerance"), cells)


def _skills(account: Account) -> Iterator[Element]:
    if not account.skills:
        yield note("No skill has run.")
        return
    yield note("Seconds, without pauses. Skills in parallel branches overlap.")
    most = account.skills[0].seconds or 1.0
    rows = (
        (
            skill.name,
            tag("div", kind="bar", style=f"width:{100 * skill.seconds / most:.1f}%"),
            f"{skill.seconds:.1f}",
            str(skill.runs),
            f"{skill.seconds / skill.runs:.1f}",
            f"{skill.longest:.1f}",
            str(skill.failures or ""),
        )
        for skill in account.skills
    )
    head = ("Skill", "", ">Total", ">Runs", ">Mean", ">Longest", ">Failed")
    yield tag("div", table(head, rows), kind="bars")


def _failures(account: Account) -> Iterator[Element]:
    if not account.incidents:
        yield note("No node failed with a reason.")
        return
    rows = (
        (
            clock_time(each.time),
            each.item,
            tag(
                "div",
                tag("b", each.reason),
                f" in {each.node.name} ({Path(each.node.file).name}:{each.node.line})",
                note(each.message),
            ),
            each.recovery or "none",
            f"{each.recovery_s:.1f}",
            tag("div", _badge(each.result), note(f"by {each.handler}") if each.handler else None),
        )
        for each in account.incidents
    )
    yield table((">Time", "Item", "Failure", "Recovery", ">Seconds", "Result"), rows)


def _readings(account: Account) -> Iterator[Element]:
    incidents, half = account.incidents, MOST_PLOTTED // 2
    yield note(
        f"From {BEFORE_S:g} s before the failure to {AFTER_S:g} s after it. Each caption has the"
        " last reading before it. Red marks a reading that was stale or out of its range."
    )
    if len(incidents) > MOST_PLOTTED:
        incidents = incidents[:half] + incidents[-half:]
        yield note(f"These are the first and last {half}. The CSV and MCAP exports have them all.")
    for each, (traces, more) in zip(incidents, traces_round(account.run, incidents), strict=True):
        figures = []
        for trace in traces:
            _, value, bad = trace.at_failure or (0.0, math.nan, False)
            seen = f"{value:.6g}" if math.isfinite(value) else "no number"
            caption = (f"{trace.device} {trace.name}: ", _bad(f"{seen}, bad") if bad else seen)
            figures.append(tag("figure", tag("figcaption", *caption), trace_chart(trace)))
        yield tag(
            "details",
            tag("summary", f"{clock_time(each.time)} {each.reason} in {each.node.name}"),
            note(each.message),
            tag("div", *figures, kind="traces") if figures else note("No reading changed."),
            note(f"{more} more readings are in the CSV and MCAP exports.") if more else None,
            **({"open": ""} if each is incidents[-1] else {}),
        )


def _not_done(account: Account) -> Iterator[Element]:
    rows = ((each.item, each.reason, each.message) for each in account.passed_over.values())
    yield table(("Item passed over", "Reason", "Detail"), rows)


def _bad(text: str) -> Element:
    return tag("b", text, kind="bad")


def _happenings(account: Account) -> Iterator[Element]:
    rows = [(clock_time(each.time), each.what, each.text) for each in account.happenings]
    yield table((">Time", "Event", "Detail"), rows) if rows else note("There were none.")


def _inputs(account: Account) -> Iterator[Element]:
    header = account.header
    rows = [
        ("Tree", f"{header.tree} in {header.tree_file}"),
        ("Cell", header.cell_file or ""),
        ("Job", header.job_file or ""),
        *(("Plugin", plugin) for plugin in header.plugins),
        *(("Set", f"{key}={value}") for key, value in header.values.items()),
        *(("Fault", fault) for fault in header.faults),
        ("Run file", f"{account.run.path.name}, written by Bondwork {header.version}"),
    ]
    yield table(("Input", "As it was run"), (row for row in rows if row[1]))


def _badge(word: str) -> Element:
    return tag("span", word, kind=f"badge {'good' if word in GOOD else 'bad' * (word in BAD)}")
