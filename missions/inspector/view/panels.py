"""What each pane says, as lines of rich text."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath

from rich.text import Text

from bondwork.missions.executive.events import Event
from bondwork.missions.files.text import clock_time, duration, one_line
from bondwork.missions.inspector.view.tree_rows import MARKS
from bondwork.missions.inspector.view.viewpoint import Viewpoint

EVENT_MARKS = {
    "failure": ("✗", "red"),
    "fault": ("↯", "magenta"),
    "prompt": ("?", "yellow"),
    "answer": ("→", "yellow"),
    "done": ("✓", "green"),
    "passed over": ("↷", "yellow"),
}
ARROWS = {"input": "←", "output": "→", "inout": "↔"}
_DECIMALS = re.compile(r"(?<![\w.])\d+\.\d{4,}(?![\w.])")


def shown(value: object) -> str:
    """A value on one line, with its long decimals rounded."""

    def rounded(found: re.Match[str]) -> str:
        number = float(found[0])
        return f"{number:.{2 if number >= 1 else 3}f}".rstrip("0").rstrip(".")

    return _DECIMALS.sub(rounded, f"{value:.6f}" if isinstance(value, float) else one_line(value))


def node(
    view: Viewpoint, index: int, width: int, *, in_full: bool, devices: Sequence[Text] = ()
) -> list[Text]:
    """`devices` are the lines of those that it uses. After a failure they come first."""
    record, visit, entries = view.timeline.nodes[index], view.visit(index), view.entries()
    status = "HELD" if index == view.held else visit.status
    mark, style = MARKS.get(status, MARKS["IDLE"])
    title = Text.assemble((f"{mark} ", style), (one_line(record.name), "bold"))
    title.append(" about to start" if status == "HELD" else f" {status.lower()}", style)
    lines = [
        title.append("" if status in ("IDLE", "HELD") else f" {duration(view.seconds_in(visit))}")
    ]
    if visit.reason:
        earlier = "" if status == "FAILURE" else "earlier, "
        lines += _wrapped(f"{earlier}{visit.reason}: {visit.message}", width, "red")
    lines += _wrapped(view.now.feedback.get(index, ""), width, "italic")
    lines += devices if status == "FAILURE" else ()
    # A skill has a port for each of its devices, which is rarely set.
    needs = [port.name for port in record.ports if port.text == port.name]
    for port in sorted(record.ports, key=lambda port: port.key is None):
        if port.name in needs:
            continue
        line = Text.assemble((f"{ARROWS.get(port.direction, ' ')} ", "dim"))
        line.append(f"{one_line(port.name)} ", "cyan")
        if port.board is None or port.key is None:
            lines.append(line.append(one_line(port.text)))
            continue
        line.append(f"{one_line(port.text)} ", "dim")
        key = (port.board, port.key)
        lines += _entry(line, shown(entries[key]) if key in entries else "not set", width, in_full)
    lines += _wrapped(f"uses {', '.join(needs)}" if needs else "", width, "dim")
    history = f"{visit.runs}× in {duration(visit.total_s)}, {visit.failures} failed"
    where = f"{record.type} · {PurePath(record.file).name}:{record.line}"
    about = view.header.descriptions.get(record.type, "").partition("\n\n")[0].replace("\n", " ")
    for text in (history, where, about):
        lines += _wrapped(text, width, "dim")
    return lines


def blackboard(view: Viewpoint, width: int, *, in_full: bool) -> list[Text]:
    lines, last = [], 0
    for (board, key), value in sorted(view.entries().items()):
        if board != last:
            last = board
            path = view.header.boards[board].replace("/", " › ")
            lines.append(Text(one_line(path), "dim italic"))
        name = Text.assemble((f"{one_line(key)} ", "cyan"))
        lines += _entry(name, shown(value), width, in_full)
    return lines or [Text("Nothing is set.", "dim")]


def event(each: Event) -> Text:
    mark, style = EVENT_MARKS.get(each.kind, ("·", "dim"))
    name = each.name or each.kind
    name = f"item {name} {each.kind}" if each.kind in ("done", "passed over") else name
    return Text.assemble(
        (f"{clock_time(each.time):>5} ", "dim"),
        (f"{mark} {one_line(name)} ", style),
        (one_line(each.text), "dim" if each.kind in ("done", "run") else ""),
    )


def log(events: Sequence[Event], width: int, height: int, *, in_full: bool) -> list[Text]:
    """The last events that fit whole."""
    lines: list[Text] = []
    for line in map(event, reversed(events)):
        more = [line]
        if in_full and line.cell_len > width:
            cut = line.plain.rfind(" ", 0, width) + 1 or width
            rests = _wrapped(line.plain[cut:], width - 8)
            more = [line[:cut], *(Text(" " * 8) + rest for rest in rests)]
        if lines and len(lines) + len(more) > height:
            break
        lines[:0] = more
    return lines


def failure_counts(view: Viewpoint) -> str:
    counts = Counter(each.name for each in view.timeline.failures.until(view.seq))
    return one_line(" · ".join(f"{reason} ×{count}" for reason, count in counts.most_common()))


def _entry(label: Text, value: str, width: int, in_full: bool) -> list[Text]:
    if label.cell_len + len(value) <= width or not in_full:
        return [label.append(value)]
    return [label, *(Text("    ") + line for line in _wrapped(value, width - 4))]


def _wrapped(text: str, width: int, style: str = "") -> list[Text]:
    return [Text.assemble((line, style)) for line in textwrap.wrap(one_line(text), max(width, 8))]
