"""The job of a cell whose trade has no reader of its own: any table with an `id` column."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.files.text import absolute, read_bytes, sources
from bondwork.missions.files.models import is_record
from bondwork.missions.files.table import read_columns, read_table
from bondwork.skills.journal import Job


class Row:
    """One item. Its columns are its attributes, and are also found by `row["name"]`."""

    # Kept out of `vars(row)`, which is the columns alone.
    __slots__ = ("__dict__", "_job")
    id: str

    def __init__(self, job: TableJob, columns: dict[str, Any]) -> None:
        self._job = job
        vars(self).update(columns)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f'the job has no column "{name}".{did_you_mean(name, vars(self))}')

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Row) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)

    def __str__(self) -> str:
        return self.id

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"

    def __port_value__(self, kinds: tuple[Any, ...]) -> Any:
        """What a port of these types gets: the row as a record class, a dict, its ID, or itself."""
        for kind in kinds:
            if is_record(kind):
                return self._job.rows_as(kind)[self.id]
            if getattr(kind, "__origin__", kind) is dict:
                return dict(vars(self))
        return self.id if kinds == (str,) else self


class TableJob(Job):
    """It keeps its file's bytes, to read them again as whatever class a port asks for."""

    def __init__(self, path: Path) -> None:
        self._path, self._bytes = path, read_bytes(path)
        self._ids_by_line: dict[int, str] = {}
        self._typed: dict[type, dict[str, Any]] = {}
        lines: dict[object, int] = {}
        records = read_columns(path, "id")
        for line, columns in records:
            if (name := columns["id"]) is None:
                raise InputError(path, line, "id is empty")
            if lines.setdefault(name, line) != line:
                raise InputError(path, line, f'the id "{name}" is already on line {lines[name]}')
            self._ids_by_line[line] = str(name)
        if not records:
            raise InputError(path, 1, "it has no rows")
        super().__init__([Row(self, columns) for _, columns in records])

    def rows_as(self, kind: type) -> dict[str, Any]:
        """Every row as a record class, by ID. Raises `InputError` for the first that is not one."""
        if kind not in self._typed:
            with sources({absolute(self._path): self._bytes}):
                typed: dict[int, Any] = dict(read_table(self._path, kind))
            if missing := [line for line in self._ids_by_line if line not in typed]:
                raise InputError(self._path, missing[0], f"this row is no {kind.__name__}")
            self._typed[kind] = {name: typed[line] for line, name in self._ids_by_line.items()}
        return self._typed[kind]
