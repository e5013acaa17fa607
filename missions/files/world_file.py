"""Reading `world.toml`, which says how a simulated machine differs from its cell file."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bondwork.behaviours.engine.errors import InputError, InputWarning, did_you_mean
from bondwork.devices.cell import CellConfig
from bondwork.devices.sim.as_built import BuiltCell, Errors, Key, Spread, draw
from bondwork.missions.files.toml import TomlFile

FORMAT = 1


@dataclass(frozen=True)
class WorldFiles:
    """The cell's own world file and the one `chosen` with `--world`, which is laid over it."""

    layers: tuple[TomlFile, ...] = ()
    chosen: Path | None = None
    machine: int = 1

    def build(self, drawn: CellConfig) -> CellConfig:
        """The cell as this machine came out. Raises `InputError`."""
        if not self.layers:
            return drawn
        true, errors, lines = drawn, {}, self._lines()
        for table in dict.fromkeys(key[:-1] for key in lines if key[0] != "errors"):
            true = self._laid_over(true, {key: lines[key] for key in lines if key[:-1] == table})
        for key, value in lines.items():
            if key[0] != "errors":
                continue
            try:
                if len(key) < 3:
                    raise ValueError("an error goes under its device, as in [errors.gantry]")
                if (place := _setting(true, key[1:])) is not None:
                    offset = self._offset(true.value_at(place), _spread(value), key)
                    true = true.amended(place, offset)
                else:
                    errors[key[1:]] = _spread(value)
            except ValueError as error:
                raise self.error(key, str(error)) from None
        return BuiltCell(**vars(true), drawn=drawn, machine=self.machine, errors=errors)

    def check_used(self, errors: Errors, config: CellConfig) -> None:
        """Refuse an error that nothing in the world has taken, as it would soften the world."""
        for key in errors.unused():
            name, rest = key[0], ".".join(key[1:])
            known = sorted(".".join(each[1:]) for each in errors.asked if each[0] == name)
            if known or name in config.devices or name in config.tables:
                valid = f" It has: {', '.join(k for k in known if '.' not in k)}" if known else ""
                cause = f'{name} has no error "{rest}".{did_you_mean(rest, known)}{valid}'
                raise self.error(("errors", *key), cause)
            hint = did_you_mean(name, {*config.devices, *(each[0] for each in errors.asked)})
            problem = self.error(("errors", name), f'the cell has no "{name}".{hint}')
            if hint or self._file_of(("errors", *key)).path == self.chosen:
                raise problem
            # The device may have been taken out of the cell on purpose.
            warnings.warn(f"{problem} These errors are left out", InputWarning, stacklevel=1)

    def error(self, key: Key, cause: str) -> InputError:
        return self._file_of(key).error(key, f"{'.'.join(key)}: {cause}")

    def _file_of(self, key: Key) -> TomlFile:
        return next(
            file
            for file in reversed(self.layers)
            if any(place[: len(key)] == key for place, _ in _leaves(file.data))
        )

    def _lines(self) -> dict[Key, Any]:
        lines: dict[Key, Any] = {}
        for file in self.layers:
            file.check_format(FORMAT)
            given = dict(_leaves(file.data))
            # A figure for a whole device replaces those that a lower file gave its parts.
            whole = {(key[1], key[2]) for key in given if key[0] == "errors" and len(key) == 3}
            lines = {
                key: value
                for key, value in lines.items()
                if key[0] != "errors" or (key[1:2] + key[-1:]) not in whole
            } | given
        lines.pop(("format",), None)
        return lines

    def _laid_over(self, config: CellConfig, lines: Mapping[Key, Any]) -> CellConfig:
        """One table's keys go in together, as they may limit each other."""
        with suppress(ValueError):
            table = next(iter(lines))[:-1]
            if table and isinstance(config.value_at(table), BaseModel):
                values = {key[-1]: self._true_value(config, key, lines[key]) for key in lines}
                return config.amended(table, values)
        for key, value in lines.items():
            try:
                config = config.amended(key, self._true_value(config, key, value))
            except ValueError as error:
                raise self.error(key, str(error)) from None
        return config

    def _true_value(self, config: CellConfig, key: Key, value: Any) -> Any:
        is_range = isinstance(value, list) and _is_number(config.value_at(key))
        return draw(_spread(value), self.machine, key) if is_range else value

    def _offset(self, drawn: Any, spread: Spread, key: Key) -> Any:
        if _is_number(drawn):
            return drawn + draw(spread, self.machine, key)
        return [self._offset(each, spread, (*key, str(n))) for n, each in enumerate(drawn)]


def _setting(config: CellConfig, key: Key) -> Key | None:
    """The cell's number, or list of numbers, that an error of this name is added to."""
    for place in (key, ("devices", *key)):
        if key[-1] not in ("gain", "bias", "scale") and _is_numeric(config.value_at(place)):
            return place
    return None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_numeric(value: object) -> bool:
    if isinstance(value, tuple | list):
        return bool(value) and all(map(_is_numeric, value))
    return _is_number(value)


def _spread(value: Any) -> Spread:
    ends = value if isinstance(value, list) and len(value) == 2 else [value]
    if not all(_is_number(end) and math.isfinite(end) for end in ends):
        raise ValueError("it should be a number, or a range such as [-0.1, 0.1]")
    if ends[0] > ends[-1]:
        raise ValueError("a range gives its lower end first")
    return (float(ends[0]), float(ends[1])) if len(ends) == 2 else float(value)


def _leaves(table: Mapping[str, Any], above: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        key = (*above, *name.split("."))
        if isinstance(value, dict):
            yield from _leaves(value, key)
        else:
            yield key, value
