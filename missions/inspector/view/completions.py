"""What the boxes offer while something is typed into them."""

from __future__ import annotations

import math

from rich.text import Text

from bondwork.missions.files.text import one_line
from bondwork.missions.inspector.view.tree_rows import Outline
from bondwork.missions.inspector.view.viewpoint import Viewpoint
from bondwork.missions.inspector.view.widgets import Choice


def nodes(outline: Outline, typed: str) -> list[Choice]:
    """The nodes whose name or type holds the text, each with the subtrees that it is in."""
    wanted = typed.strip().casefold()
    return [
        Choice(str(node.index), _line(node.name, outline.trail(node.index)))
        for node in outline.nodes
        if wanted and wanted in f"{node.name}\n{node.type}".casefold()
    ]


def faults(view: Viewpoint, typed: str) -> list[Choice]:
    wanted, colon, _ = typed.strip().partition(":")
    found = []
    for name, kind in view.header.fault_kinds.items():
        if name == wanted if colon else wanted.casefold() in name:
            defaults = ",".join(f"{key}={value}" for key, value in kind["defaults"].items())
            about = f"{defaults}  {kind['description']}".strip().partition("\n")[0]
            found.append(Choice(typed.strip() if colon else name, _line(name, about)))
    return found


def keys(view: Viewpoint, typed: str) -> list[Choice]:
    """The keys of the top blackboard that are read and could take a pose, unwritten ones first."""
    readers, written, entries = {}, set(), view.entries()
    for node in reversed(view.timeline.nodes):
        for port in node.ports:
            if port.board != 0 or not port.key or typed not in port.key:
                continue
            if port.direction != "input":
                written.add(port.key)
            elif entries.get((0, port.key)) is None or ";" in str(entries[0, port.key]):
                readers[port.key] = node.name
    names = sorted(readers, key=lambda key: (key in written, key))
    return [Choice(key, _line(key, f"read by {readers[key]}")) for key in names]


def seconds_in(text: str) -> float | None:
    """A time written as `90`, `1:30` or `0:01:30`."""
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        return None
    seconds = sum(part * 60.0**power for power, part in enumerate(reversed(parts[-3:])))
    return seconds if math.isfinite(seconds) and len(parts) <= 3 else None


def _line(name: str, about: str) -> Text:
    return Text.assemble(one_line(name), (f"  {one_line(about)}", "dim"))
