"""Building HTML and SVG as elements, so that no text is ever taken for markup."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from lxml import etree

from bondwork.missions.files.text import printable

Element = etree._Element

# A table shows no more rows than this. The CSV has them all.
MOST_ROWS = 1000

_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def tag(name: str, /, *content: Element | str | None, **attributes: object) -> Element:
    """`kind=` is the class. An underscore in an attribute's name is a hyphen."""
    element = etree.Element(name)
    for key, value in attributes.items():
        text = f"{value:.1f}" if isinstance(value, float) else _legible(value)
        element.set("class" if key == "kind" else key.replace("_", "-"), text)
    last = None
    for part in content:
        if isinstance(part, Element):
            element.append(last := part)
        elif part is not None and last is not None:
            last.tail = (last.tail or "") + _legible(part)
        elif part is not None:
            element.text = (element.text or "") + _legible(part)
    return element


def table(head: Sequence[str], rows: Iterable[Sequence[Element | str]]) -> Element:
    """A heading that starts with `>` marks a column of numbers."""
    kinds = ["number" if title.startswith(">") else "text" for title in head]

    def row(name: str, cells: Iterable[Element | str]) -> Element:
        return tag("tr", *(tag(name, c, kind=kind) for c, kind in zip(cells, kinds, strict=True)))

    listed = list(rows)
    left_out = len(listed) - MOST_ROWS
    return tag(
        "div",
        tag(
            "table",
            tag("thead", row("th", (title.removeprefix(">") for title in head))),
            tag("tbody", *(row("td", cells) for cells in listed[:MOST_ROWS])),
        ),
        note(f"{left_out} more rows are in the CSV export.") if left_out > 0 else None,
        kind="scroll",
    )


def note(text: str) -> Element:
    return tag("p", text, kind="note")


def _legible(text: object) -> str:
    return _NOT_XML.sub("\ufffd", printable(text))
