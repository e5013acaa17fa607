"""XML text into elements that know their file and line.

This reads with expat, which gives the line on which a tag starts and lets the limits be enforced
while it reads.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.parsers import expat

from bondwork.behaviours.engine.errors import InputError

MAX_DEPTH = 256
MAX_NODES = 200_000

_PIECE = re.compile(
    r"""(?P<blank><!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z))
      | (?P<kept><!\[CDATA\[.*?(?:\]\]>|\Z))
      | (?P<tag><[^\s!/<>](?:[^<>"']++|"[^"]*+"|'[^']*+')*+)
      | (?P<text>[^<]++)""",
    re.VERBOSE | re.DOTALL,
)
_QUOTED = re.compile(r""""[^"]*+"|'[^']*+'""")
_RAW_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]++|#x[0-9a-fA-F]++);)")


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    children: Sequence[Element]
    file: str
    line: int

    def error(self, message: str) -> InputError:
        return InputError(self.file, self.line, message)


def parse(text: str, file: str) -> tuple[Element, int | None]:
    """Read XML, with the liberties that BehaviorTree.CPP's reader allows. Raises `InputError`.

    Gives the root element, and the line of anything after its end, which is ignored.
    """
    try:
        return _Reader(file).read(text), None
    except expat.ExpatError:
        reader = _Reader(file)
    try:
        return reader.read(_PIECE.sub(_made_strict, text)), None
    except expat.ExpatError as error:
        if len(reader.open) == 1 and reader.count:
            return reader.open[0].children[0], error.lineno
        cause = expat.ErrorString(error.code)
        if len(reader.open) > 1 and cause in ("mismatched tag", "no element found"):
            cause = f"<{reader.open[-1].tag}> on line {reader.open[-1].line} is not closed"
        elif cause == "no element found":
            cause = "the file is empty, or holds only comments"
        elif cause.startswith("not well-formed"):
            cause = "a quote, bracket or other character is missing or out of place"
        raise InputError(file, error.lineno, f"this is not valid XML: {cause}") from None


def _made_strict(piece: re.Match[str]) -> str:
    """Allow a raw `&` or `<` in an attribute, `--` in a comment, and a late declaration."""
    text = piece[0]
    if piece.lastgroup == "blank":
        return "\n" * text.count("\n") if text.endswith(("-->", "?>")) else text
    if piece.lastgroup == "tag":
        text = _QUOTED.sub(lambda value: value[0].replace("<", "&lt;") + " ", text)
    return text if piece.lastgroup == "kept" else _RAW_AMPERSAND.sub("&amp;", text)


class _Reader:
    def __init__(self, file: str) -> None:
        self.file = file
        self.open = [Element("", {}, [], file, 1)]
        self.count = 0
        self.parser = expat.ParserCreate()

    def read(self, text: str) -> Element:
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.Parse(text, True)
        return self.open[0].children[0]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, [], self.file, self.parser.CurrentLineNumber)
        self.open[-1].children.append(element)  # type: ignore[attr-defined]
        self.open.append(element)
        self.count += 1
        # The document, <root> and <BehaviorTree> are not nodes.
        if len(self.open) > MAX_DEPTH + 3:
            raise element.error(f"nodes are nested deeper than the limit of {MAX_DEPTH}")
        if self.count > MAX_NODES:
            raise element.error(f"the file has more elements than the limit of {MAX_NODES:,}")

    def end(self, tag: str) -> None:
        self.open.pop()

    def doctype(self, name: str, system: str | None, public: str | None, declares: bool) -> None:
        if system or public or declares:
            message = "a DOCTYPE that could declare entities is refused; remove it"
            raise InputError(self.file, self.parser.CurrentLineNumber, message)
