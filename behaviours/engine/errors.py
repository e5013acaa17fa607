"""What can go wrong: bad input before a run, a named failure during one, and a bug in a node."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(Exception):
    """A file or an argument that cannot be used. Its text says where, and why."""

    def __init__(self, file: str | Path | None, line: int | None, message: str) -> None:
        super().__init__(file, line, message)
        self.file = None if file is None else str(file)
        self.line = line
        self.message = message

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        where = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{where}: {self.message}"


class InputWarning(UserWarning):
    """A file was read, but perhaps not as its author meant. Its text says where, and why."""


class Failure(Exception):
    """Raised by a node to fail with a reason that `FailedWith` can branch on."""

    def __init__(self, reason: str, message: str = "") -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message or reason.replace("_", " ")

    def __str__(self) -> str:
        return self.message


class NodeError(Exception):
    """A node raised something other than `Failure`. The original is the `__cause__`."""


def did_you_mean(word: str, known: Iterable[str], *, closeness: float = 0.6) -> str:
    """A sentence to append that suggests the nearest known word, or nothing if none is near."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=closeness)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""
