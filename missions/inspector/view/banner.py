"""The two lines at the top: what is running and how, and how far it has come."""

from __future__ import annotations

from rich.text import Text

from bondwork.missions.files.text import clock_time, one_line
from bondwork.missions.inspector.view.viewpoint import Viewpoint


def banner(view: Viewpoint, width: int) -> list[Text]:
    header = view.header
    word, style, detail = _state(view)
    left = Text.assemble(
        (f" {word} ", f"bold reverse {style}"), " ", (one_line(header.name), "bold")
    )
    left.append(f"  {one_line(detail)}", style)
    place = f"simulated · seed {header.seed}" if header.simulated else "real ports"
    if header.simulated or not view.live:
        place += " · max" if view.speed is None else f" · {view.speed:g}×"
    clock = clock_time(view.time) + ("" if view.live else f" / {clock_time(view.timeline.end)}")
    right = Text.assemble((f" {place}  ", "dim"), (clock, "bold"))
    left.truncate(max(width - right.cell_len, 1), overflow="ellipsis", pad=True)
    figures = _figures(view)
    cells = max(width - figures.cell_len, 1)
    return [left + right, (_bar(view, cells) if view.live else _scrubber(view, cells)) + figures]


def _state(view: Viewpoint) -> tuple[str, str, str]:
    status, outcome = view.status, view.outcome
    if not view.live:
        ending = "cut off" if outcome is None else outcome.status
        reason = f": {outcome.reason}" if outcome and outcome.reason not in (None, ending) else ""
        passed = len(outcome.passed_over) if outcome and ending == "success" else 0
        style = "red" if ending == "failure" else "yellow" if passed else "cyan"
        detail = ending + reason + f", {passed} passed over" * bool(passed)
        return "PLAYING" if view.playing else "REPLAY", style, detail
    if view.silent:
        return "NO ANSWER", "red", "the mission is not responding"
    if status and status.stopping:
        return "STOPPING", "red", ""
    detail = "" if view.in_control else "watching only"
    if status and status.pendant.doing:
        return status.pendant.doing.upper(), "yellow", ""
    if view.held is not None:
        return "PAUSED", "magenta", f"before {view.timeline.nodes[view.held].name}"
    if view.paused:
        return "PAUSED", "magenta", detail
    if view.now.prompts:
        return "WAITING", "yellow", detail or "for the operator"
    return "RUNNING", "green", detail


def _figures(view: Viewpoint) -> Text:
    total, left = len(view.header.items), view.seconds_left()
    if not total:
        return Text()
    figures = Text.assemble(f"  {view.progress.done:>{len(str(total))}} of {total} done")
    if view.progress.passed_over:
        figures.append(f" · {view.progress.passed_over} passed over", "yellow")
    if view.live:
        figures.append(f" · {'?:??' if left is None else clock_time(left):>5} left", "dim")
    return figures


def _bar(view: Viewpoint, cells: int) -> Text:
    progress, total = view.progress, max(len(view.header.items), 1)
    done = cells * progress.done // total
    in_hand = cells * (progress.done + 1) // total - done if progress.current else 0
    rest = cells - done - in_hand
    return Text.assemble(("━" * done, "green"), ("╍" * in_hand, "yellow"), ("─" * rest, "dim"))


def _scrubber(view: Viewpoint, cells: int) -> Text:
    def place(time: float) -> int:
        return min(max(round((cells - 1) * time / (view.timeline.end or 1.0)), 0), cells - 1)

    here = place(view.time)
    marks = [("━", "cyan")] * here + [("─", "dim")] * (cells - here)
    for failure in view.timeline.failures.values:
        marks[place(failure.time)] = ("✗", "red")
    marks[here] = ("●", "bold cyan")
    return Text.assemble(*marks)
