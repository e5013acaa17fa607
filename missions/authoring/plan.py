"""What `bondwork plan` asks of a trade's planner, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.devices.cell import CellConfig
from bondwork.missions.files.models import cause_of
from bondwork.missions.files.toml import TomlFile

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Request:
    """A design, with the command's options. `config` is `--cell`, or the library mission's cell."""

    design: Path
    # The design, already parsed, if it is a TOML file.
    toml: TomlFile | None
    output: Path | None
    config: CellConfig
    site: Path | None = None
    storey: str | None = None
    walls: Sequence[str] = ()
    # `--set KEY=VALUE`, for what a design that is not TOML cannot say.
    settings: dict[str, str] | None = None

    def with_settings(self, base: M, keys: Collection[str]) -> M:
        """A model with what `--set` gives it. Of the `keys` that may be set, some are dotted."""
        values = base.model_dump()
        for key, value in (self.settings or {}).items():
            if key not in keys:
                raise InputError(None, None, f'--set has no key "{key}".{did_you_mean(key, keys)}')
            table, _, name = key.rpartition(".")
            (values[table] if table else values)[name] = value
        try:
            return type(base).model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
        raise InputError(None, None, f"--set {'.'.join(map(str, first['loc']))}: {cause_of(first)}")


@dataclass(frozen=True)
class Plan:
    """`job` is the job file's text. `draw` writes a picture, and needs the `plots` extra."""

    job: str
    summary: Sequence[str]
    draw: Callable[[Path], None]
