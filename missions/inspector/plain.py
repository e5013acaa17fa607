"""A run as plain lines, for logs and pipes, and its closing summary."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from bondwork.missions.executive.events import Event
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.files.text import clock_time, one_line
from bondwork.missions.inspector.view.timeline import Timeline, item_event
from bondwork.missions.records.run_file import RunFile
from bondwork.skills.journal import Entry

if TYPE_CHECKING:
    from bondwork.missions.executive.executive import Executive

FOLLOW_S = 0.2
MOST_VIOLATIONS, MOST_PASSED = 5, 10
UNITS = {"mm_s": " mm/s", "mm": " mm", "deg": "°", "n": " N", "s": " s", "ml": " ml"}
# A key of `truth`, such as position_error_mm_max.
_FIGURE = re.compile(rf"(.+?)(?:_({'|'.join(UNITS)}))?(?:_(min|mean|rms|max))?")


def describe(event: Event) -> str:
    words = " ".join(word for word in (event.kind, event.name) if word)
    return one_line(f"{clock_time(event.time):>7}  {words}{': ' * bool(event.text)}{event.text}")


def narrate(executive: Executive, write: Callable[[str], None]) -> None:
    def finished(entry: Entry) -> None:
        if entry.kind in ("done", "passed_over"):
            count = f"{len(executive.journal.done)}/{len(executive.mission.job)}"
            write(describe(item_event(executive.clock.now, entry, count)))

    executive.events.watchers.append(lambda event: write(describe(event)))
    executive.journal.watchers.append(finished)


def follow(run: RunFile) -> Iterator[str]:
    """The lines of a run file, as they come if it is live, and then its summary."""
    timeline, told = Timeline(run), 0
    while True:
        live = run.live
        more = timeline.read_on()
        yield from map(describe, timeline.events.values[told:])
        told = len(timeline.events.values)
        if not (more or live):
            break
        time.sleep(0 if more else FOLLOW_S)
    outcome = run.outcome()
    yield summary(outcome) if outcome else "The run was cut off before its end."


def summary(outcome: Outcome) -> str:
    items = f"{outcome.done} of {outcome.total} items" if outcome.total else "ended"
    simulated = " (simulated)" if outcome.truth is not None else ""
    rows = (
        [(outcome.reason, outcome.message)] if outcome.reason not in (None, "interrupted") else []
    )
    passed = [": ".join(filter(None, each.values())) for each in outcome.passed_over]
    more = [f"and {len(passed) - MOST_PASSED} more"] * (len(passed) > MOST_PASSED)
    rows += [("not done" * (at == 0), text) for at, text in enumerate(passed[:MOST_PASSED] + more)]
    if outcome.failures:
        counts = (f"{reason} ×{count}" for reason, count in outcome.failures.items())
        rows.append(("failures on the way", ", ".join(counts)))
    if outcome.prompts:
        rows.append(("operator prompts", str(outcome.prompts)))
    if outcome.truth is not None:
        figures = dict(outcome.truth)
        violations = figures.pop("violations")
        rows += _figure_rows(figures)
        rows.append(("violations", str(len(violations) or "none")))
        rows += [
            ("", f"{clock_time(each['time'])} {each['message']}")
            for each in violations[:MOST_VIOLATIONS]
        ]
    cells = max((len(str(label)) for label, _ in rows), default=0)
    word = outcome.status.capitalize()
    if passed and outcome.status == "success":
        word += f", with {len(passed)} passed over"
    head = f"{word}: {items} in {clock_time(outcome.mission_s)}{simulated}"
    return "\n".join([head, *(one_line(f"  {label:{cells}}  {text}") for label, text in rows)])


def _figure_rows(figures: Mapping[str, object]) -> list[tuple[str, str]]:
    """The figures of one quantity share a row: `joint  min 8.1 mm, max 11.7 mm`."""
    rows: dict[str, list[str]] = {}
    for key, value in figures.items():
        if value is not None and (found := _FIGURE.fullmatch(key)):
            name, unit, statistic = found.groups("")
            text = f"{statistic} {value}{UNITS.get(unit, '')}".strip()
            rows.setdefault(name.replace("_", " "), []).append(text)
    return [(name, ", ".join(texts)) for name, texts in rows.items()]
