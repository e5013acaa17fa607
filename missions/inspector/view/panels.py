"""What each pane says, as lines of rich text."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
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
}
ARROWS = {"input": "←", "output": "→", "inout": "↔"}
READINGS_CELLS = 60
TROUBLED = ("fault", "disconnected")
CALM = ("idle", "open", "unhomed", "braked")
BY_HAND = ("jogging", "homing", "creeping", "stopping")
_DECIMALS = re.compile(r"(?<![\w.])\d+\.\d{4,}(?![\w.])")


def shown(value: object) -> str:
    """A value on one line, with its long decimals rounded."""

    def rounded(found: re.Match[str]) -> str:
        number = float(found[0])
        return f"{number:.{2 if number >= 1 else 3}f}".rstrip("0").rstrip(".")

    return _DECIMALS.sub(rounded, f"{value:.6f}" if isinstance(value, float) else one_line(value))


def devices(view: Viewpoint, width: int, height: int, *, in_full: bool) -> list[Text]:
    """A line each. Where those do not fit a narrow pane, two columns of states."""
    states = {name: view.device(name) for name in view.header.devices}
    if not states:
        return [Text("This mission has no devices.", "dim")]
    paused = view.paused
    paired = len(states) > height and width < READINGS_CELLS and not in_full
    if not in_full:
        # Those in trouble and those at work stay in sight, and rows move as little as they can.
        order = sorted(states, key=lambda name: (not states[name][1], states[name][0] in CALM))
        hidden = order[(2 if paired else 1) * height :]
        states = dict(sorted(states.items(), key=lambda each: each[0] in hidden))
    if paired:
        return _device_columns(states, width, height, paused)
    lines = []
    name_cells = max(map(len, states))
    for name, (state, trouble) in states.items():
        mark, style = _device_mark(state, paused)
        line = Text.assemble((mark, style), f" {one_line(name):{name_cells}} ")
        line.append(f"{one_line(state):9}", style)
        if trouble:
            line.append(f" {one_line(trouble)}", "red")
        for key, value in view.readings(name).items():
            reading = Text.assemble((f" {one_line(key)} ", "dim"), shown(value))
            if line.cell_len + reading.cell_len > width:
                if not in_full:
                    break
                lines.append(line)
                line = Text("   ")
            line.append(reading)
        lines.append(line)
    return lines


def _device_mark(state: str, paused: bool) -> tuple[str, str]:
    if state in TROUBLED:
        return "✗", "bold red"
    if paused and state not in (*CALM, *BY_HAND):
        # A paused device keeps the state that it will carry on in.
        return "‖", "magenta"
    return ("○", "dim") if state in CALM else ("●", "yellow")


def _device_columns(
    states: Mapping[str, tuple[str, str]], width: int, height: int, paused: bool
) -> list[Text]:
    names = list(states)
    rows = min((len(names) + 1) // 2, max(height, 1))
    lines = [Text() for _ in range(rows)]
    for place, name in enumerate(names[: 2 * rows]):
        state, room = one_line(states[name][0]), (width - (place >= rows)) // 2
        mark, style = _device_mark(state, paused)
        cell = Text.assemble((mark, style), f" {one_line(name)}")
        cell.truncate(max(room - len(state) - 1, 7), overflow="ellipsis", pad=True)
        cell.append(f" {state}", style).truncate(room, overflow="ellipsis")
        lines[place % rows].append(cell).append(" " * (place < rows))
    return lines + [Text(one_line(name)) for name in names[2 * rows :]]


def node(view: Viewpoint, index: int, width: int, *, in_full: bool) -> list[Text]:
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
    name = f"item {each.name} done" if each.kind == "done" else each.name or each.kind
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
