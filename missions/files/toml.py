"""TOML files read into pydantic models, with errors that name the line."""

from __future__ import annotations

import re
import tomllib
import typing
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.files.text import read_text
from bondwork.missions.files.models import cause_of

M = TypeVar("M", bound=BaseModel)
KeyPath = Sequence[str | int]


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path)
        try:
            self.data = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            cause, _, where = str(error).partition(" (at ")
            line = re.match(r"line (\d+)", where)
            number = int(line[1]) if line else self.text.count("\n") + 1
            raise InputError(path, number, f"this is not valid TOML: {cause}") from None

    def error(self, keys: KeyPath, message: str) -> InputError:
        return InputError(self.path, self.line_of(keys), message)

    def unknown(self, keys: KeyPath, known: Iterable[str]) -> InputError:
        known = list(dict.fromkeys(known))
        valid = f" The keys here are: {', '.join(known)}" if known else " No key belongs here"
        hint = did_you_mean(str(keys[-1]), known)
        return self.error(keys, f'unknown key "{keys[-1]}".{hint}{valid}')

    def check_format(self, newest: int) -> None:
        """Refuse a file that a later release wrote. One with no `format` is of format 1."""
        found = self.data.get("format", 1)
        if not isinstance(found, int):
            raise self.error(["format"], "format is a whole number, written with no quotes")
        if not 1 <= found <= newest:
            message = f"this is format {found}, and this Bondwork reads formats up to {newest}"
            raise self.error(["format"], message)

    def read(self, model: type[M], keys: KeyPath = (), value: object = None) -> M:
        """The table at `keys` as a model. `value` stands in for the table if it is given."""
        if value is None:
            table: Any = self.data
            for key in keys:
                table = table.get(key, {}) if isinstance(table, dict) else table[key]
            value = table
        try:
            return model.model_validate(value)
        except ValidationError as error:
            # A misspelt key is both unknown and missing, and the first says more.
            first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        where = [*keys, *first["loc"]]
        if first["type"] == "extra_forbidden":
            raise self.unknown(where, _fields(model, first["loc"][:-1]))
        name = ".".join(map(str, where))
        if first["type"] == "missing":
            raise self.error(where, f'the key "{name}" is missing')
        cause = cause_of(first)
        raise self.error(where, f"{name}: {cause}" if name else cause)

    def line_of(self, keys: KeyPath) -> int:
        """The line that matches most of a key's path. tomllib keeps no positions."""
        best, best_line = 0, 1
        table: list[str | int] = []
        counts: dict[str, int] = {}
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*(\[\[?)([^\[\]=]+)\]\]?\s*(#|$)", line):
                table = []
                names = _split(header[2])
                if header[1] == "[[":
                    name = ".".join(names)
                    counts = {k: n for k, n in counts.items() if not k.startswith(name + ".")}
                    counts[name] = counts.get(name, -1) + 1
                for depth, part in enumerate(names, 1):
                    index = counts.get(".".join(names[:depth]))
                    table += [part] if index is None else [part, index]
                path = table
            elif key := re.match(r"\s*([\w\-.\"' ]+?)\s*=", line):
                path, row = [*table, *_split(key[1])], -1
                counts["="] = row
                array = path
            elif line.lstrip().startswith("{") and "=" in counts:
                counts["="] += 1
                path = [*array, counts["="]]
            else:
                continue
            if len(path) > best and list(keys[: len(path)]) == path:
                best, best_line = len(path), number
        return best_line


def _split(dotted: str) -> list[str]:
    return [part.strip().strip("\"'") for part in dotted.split(".")]


def _fields(model: type[BaseModel], keys: KeyPath) -> list[str]:
    """The keys that the model at a path allows."""
    for key in keys:
        if key in model.model_fields:
            kinds = [model.model_fields[str(key)].annotation]
            for kind in kinds:
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    model = kind
                    break
                kinds += typing.get_args(kind)
    return [field.alias or name for name, field in model.model_fields.items()]
