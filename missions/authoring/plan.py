"""What `bondwork plan` asks of a trade's planner, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.devices.cell import CellConfig
from bondwork.missions.files.models import cause_of
from bondwork.missions.files.toml import TomlFile

M = TypeVar("M", bound=BaseModel)
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Request:
    """A design, with the options of `bondwork plan`."""

    # The design's file.
    design: Path
    # The design, already parsed, if it is a TOML file.
    toml: TomlFile | None
    # The job file that will be written, if any.
    output: Path | None
    # The cell to plan for.
    config: CellConfig
    # `--site`.
    site: Path | None = None
    # `--storey`.
    storey: str | None = None
    # Each `--wall`.
    walls: Sequence[str] = ()
    # `--set KEY=VALUE`, for what a design that is not TOML cannot say.
    settings: dict[str, str] | None = None
    # A long plan calls `progress(what, done, total)` as it goes, and the user sees a bar.
    progress: Progress = lambda what, done, total: None

    @property
    def trade(self) -> str:
        """The trade that a TOML design names, or "" if it names none."""
        return str(self.toml.data.get("trade", "")) if self.toml else ""

    def with_settings(self, base: M, keys: Collection[str]) -> M:
        """A model with what `--set` gives it. Of the `keys` that may be set, some are dotted."""
        values = base.model_dump()
        for key, value in (self.settings or {}).items():
            if key not in keys:
                hint = did_you_mean(key, keys) or f" Write one of {', '.join(keys)}"
                raise InputError(None, None, f'--set has no key "{key}".{hint}')
            table, _, name = key.rpartition(".")
            (values[table] if table else values)[name] = value
        try:
            return type(base).model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
        raise InputError(None, None, f"--set {'.'.join(map(str, first['loc']))}: {cause_of(first)}")


@dataclass(frozen=True)
class Plan:
    """What a planner makes of a design."""

    # The job file's text.
    job: str
    # Lines for the user to read.
    summary: Sequence[str] = ()
    # Writes a picture of the plan to a file. It may need the `plots` extra.
    draw: Callable[[Path], None] | None = None
    # How many items the job has. With None, `plan --json` reads the job and counts them.
    items: int | None = None
    # What was added to the design's x, y and z to give the job's.
    offset: tuple[float, float, float] = (0.0, 0.0, 0.0)
    # The name of each part of the design that was left out, with the reason.
    skipped: Sequence[tuple[str, str]] = ()
    # Further keys of `plan --json`, as JSON values.
    facts: Mapping[str, object] = field(default_factory=dict)
