"""The report as one HTML page, which loads nothing and runs nothing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from bondwork.devices.sim.world import Measure
from bondwork.missions.files.text import clock_time
from bondwork.missions.reports.charts import amount, drawings, limits, tolerance_chart
from bondwork.missions.reports.markup import Element, note, table, tag
from bondwork.missions.reports.totals import Account

STYLE = Path(__file__).with_name("style.css")
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
GOOD, BAD = ("success", "recovered"), ("failure", "not recovered")


def page(account: Account) -> str:
    sections = {
        "As built against the plan": _as_built(account),
        "Errors against tolerance": _errors(account),
        "Time by skill": _skills(account),
        "Failures and their recoveries": _failures(account),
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
    yield tag("h1", header.name, " ", _badge(account.status))
    started = time.strftime("%Y-%m-%d %H:%M %Z", time.localtime(header.started))
    where = f"Simulated, with seed {header.seed}" if header.simulated else "On serial ports"
    yield note(f"{where}. Started {started}.")
    if outcome is not None and outcome.reason:
        yield tag("p", f"{outcome.reason}: {outcome.message}", kind="alert")
    if account.status == "cut off":
        yield tag("p", "The run was cut off. `bondwork resume` carries it on.", kind="alert")
    for warning in outcome.warnings if outcome else ():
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
    if built.measures:
        within = sum(measure.within for measure in built.measures)
        figures["within tolerance"] = f"{within} of {len(built.measures)}"
    if header.simulated:
        figures["violations"] = str(len(built.violations))
    cards = (tag("div", tag("dd", value), tag("dt", name)) for name, value in figures.items())
    yield tag("dl", *cards, kind="figures")


def _as_built(account: Account) -> Iterator[Element]:
    sketches, built = account.run.sketches, account.built
    keys = {"done": "done", "begun": "begun", "planned": "not begun"}
    if built.measures:
        keys["outside"] = "done, outside tolerance"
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
                "" if not item.measures else "yes" if item.sound else tag("b", "no", kind="bad"),
            )
            for item in account.items.values()
        )
        head = ("Item", "Status", ">Done at", ">Seconds", ">Failures", "In tolerance")
        yield tag("details", tag("summary", "Each item"), table(head, items))


def _errors(account: Account) -> Iterator[Element]:
    measures = account.built.measures
    if not measures:
        why = (
            "" if account.header.simulated else " Only a simulation knows where its work truly is."
        )
        yield note(f"Nothing was measured.{why}")
        return
    yield note("From the simulated world, by item. The shaded band is the tolerance.")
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
        count = tag("b", str(outside), kind="bad") if outside else "0"
        tolerance = tolerances.pop() if len(tolerances) == 1 else "by item"
        rows.append((quantity, str(len(group)), *spread, tolerance, count))
    yield tag("div", *charts, kind="charts")
    head = ("Quantity", ">Measures", ">Least", ">Mean", ">Greatest", ">Tolerance", ">Outside")
    yield table(head, rows)
    if strays := [measure for measure in measures if not measure.within]:
        yield tag("h3", "Outside tolerance")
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
