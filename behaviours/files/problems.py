"""What is found wrong with a tree file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from bondwork.behaviours.engine.errors import InputError, did_you_mean

MAX_PROBLEMS = 1000
# Finding the nearest name is slow, and nobody reads more suggestions than this.
MAX_HINTS = 200


class Place(Protocol):
    @property
    def file(self) -> str: ...
    @property
    def line(self) -> int: ...


@dataclass(frozen=True)
class Problem:
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}"


class TreeError(InputError):
    """All the errors of a tree file, one a line. The file, line and message are the first's."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems[0].file, problems[0].line, problems[0].message)
        self.args = (problems,)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Findings:
    """Errors and warnings, each told once. If `lenient`, what may be defined elsewhere warns."""

    def __init__(self, lenient: bool = False) -> None:
        self.lenient = lenient
        self._errors: dict[Problem, None] = {}
        self._warnings: dict[Problem, None] = {}
        self._hints = 0

    def hint(self, word: str, known: Iterable[str], closeness: float = 0.6) -> str:
        self._hints += 1
        return did_you_mean(word, known, closeness=closeness) if self._hints <= MAX_HINTS else ""

    def error(self, place: Place, message: str) -> None:
        self._errors[Problem(place.file, place.line, message)] = None
        if len(self._errors) > MAX_PROBLEMS:
            raise InputError(place.file, place.line, f"there are over {MAX_PROBLEMS} errors")

    def warn(self, place: Place, message: str) -> None:
        if len(self._warnings) < MAX_PROBLEMS:
            self._warnings[Problem(place.file, place.line, message)] = None

    def elsewhere(self, place: Place, message: str) -> None:
        """Something is missing that another program, or another file, might supply."""
        (self.warn if self.lenient else self.error)(place, message)

    def add(self, error: InputError, file: str) -> None:
        """Take in an error that was raised. One that names no file is put down to `file`."""
        self._errors[Problem(error.file or file, error.line or 1, error.message)] = None

    @property
    def errors(self) -> list[Problem]:
        return _in_order(self._errors)

    @property
    def warnings(self) -> list[Problem]:
        return _in_order(self._warnings)

    def raise_errors(self) -> None:
        if self._errors:
            raise TreeError(self.errors)


def _in_order(problems: dict[Problem, None]) -> list[Problem]:
    return sorted(problems, key=lambda problem: (problem.file, problem.line))
