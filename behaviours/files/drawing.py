"""Drawing a tree: as lines for a terminal, as Graphviz's DOT, and as a Mermaid flowchart."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from bondwork.behaviours.engine.node import Kind
from bondwork.behaviours.files.resolver import Call

_DOT_SHAPES = {
    "Action": "box",
    "Condition": "ellipse",
    "Control": "box, style=bold",
    "Decorator": "hexagon",
    "SubTree": "folder",
}
_MERMAID_SHAPES = {
    "Action": "({})",
    "Condition": "([{}])",
    "Control": "[{}]",
    "Decorator": "{{{{{}}}}}",
    "SubTree": "[[{}]]",
}
_LABEL_WIDTH = 48


@dataclass
class Figure:
    """A node as it is drawn."""

    kind: Kind
    title: str
    # The name that the file gives it, if that is not its title.
    label: str = ""
    details: list[str] = field(default_factory=list)
    children: list[Figure] = field(default_factory=list)
    note: str = ""

    def lines(self) -> list[str]:
        texts = filter(None, (self.title, self.label, *self.details))
        return [line for text in texts for line in textwrap.wrap(text, _LABEL_WIDTH)]


def figures(roots: Mapping[str, Call], depth: int | None = None) -> list[Figure]:
    """Each tree under its ID. A subtree is opened where it is first called, `depth` calls deep."""
    opened: set[str] = set()

    def figure(call: Call, level: int) -> Figure:
        attributes = call.element.attributes
        details = [f"{k}={v}" for k, v in attributes.items() if k not in ("ID", "name") and v]
        called = call.bindings["ID"] if call.type.kind == "SubTree" else None
        title = call.type.name if called is None else f"SubTree {called}"
        label = "" if call.name in (call.type.name, called) else call.name
        drawn = Figure(call.type.kind, title, label, details)
        if called is not None:
            if called in opened or level == depth or not call.children:
                drawn.note = "see above" if called in opened else "not shown"
                return drawn
            opened.add(called)
        for child in call.children:
            drawn.children.append(figure(child, level + (called is not None)))
        return drawn

    drawn = []
    for name, root in roots.items():
        if name not in opened:
            opened.add(name)
            drawn.append(Figure("SubTree", name, children=[figure(root, 0)]))
    return drawn


def outline(figure: Figure, first: str = "", rest: str = "") -> Iterator[tuple[str, Figure]]:
    """Each figure, after the branches that lead to it."""
    yield first, figure
    for child in figure.children:
        last = child is figure.children[-1]
        yield from outline(
            child, rest + ("└─ " if last else "├─ "), rest + ("   " if last else "│  ")
        )


def as_dot(trees: list[Figure]) -> str:
    lines = ["digraph tree {", "  ordering=out;", '  node [fontname="Helvetica", fontsize=11];']
    for number, figure, parent in _numbered(trees):
        label = "\\n".join(re.sub(r'["\\]', r"\\\g<0>", line) for line in figure.lines())
        label = label.replace("&", "&amp;")
        lines.append(f'  n{number} [label="{label}", shape={_DOT_SHAPES[figure.kind]}];')
        if parent is not None:
            lines.append(f"  n{parent} -> n{number};")
    return "\n".join([*lines, "}"])


def as_mermaid(trees: list[Figure]) -> str:
    lines = ["flowchart LR"]
    for number, figure, parent in _numbered(trees):
        label = "<br/>".join(
            re.sub(r"[^\w .,=/+?!-]", lambda sign: f"#{ord(sign[0])};", line)
            for line in figure.lines()
        )
        arrow = "" if parent is None else f"n{parent} --> "
        lines.append(f"  {arrow}n{number}" + _MERMAID_SHAPES[figure.kind].format(f'"{label}"'))
    return "\n".join(lines)


def _numbered(trees: list[Figure]) -> Iterator[tuple[int, Figure, int | None]]:
    waiting: list[tuple[Figure, int | None]] = [(tree, None) for tree in reversed(trees)]
    number = 0
    while waiting:
        figure, parent = waiting.pop()
        yield number, figure, parent
        waiting += [(child, number) for child in reversed(figure.children)]
        number += 1
