"""Ports: what a node type declares, and how a tree file's attributes are bound to them."""

from __future__ import annotations

import contextlib
import dataclasses
import enum
import math
import re
import types
import typing
from collections import abc
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Annotated, Any, Final, Literal

from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.engine.json_literals import from_json, is_json


class _Absent(enum.Enum):
    REQUIRED = enum.auto()


REQUIRED: Final[Any] = _Absent.REQUIRED
TRUTH: Final = {"true": True, "1": True, "false": False, "0": False}

Direction = Literal["input", "output", "inout"]

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_REAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_LISTS = (list, tuple, set, frozenset, abc.Sequence, abc.Iterable, abc.Collection)
_TABLES = (dict, abc.Mapping)


@dataclass(frozen=True)
class Port:
    name: str
    type: Any = Any
    default: Any = REQUIRED
    description: str = ""
    direction: Direction = "input"
    # The attribute names a key even without braces.
    bare: bool = False
    # The value is needed when the tree is loaded, so it cannot come from a key.
    fixed: bool = False
    # Text is handed on as it was written, for whoever reads it later to convert.
    verbatim: bool = False

    @property
    def required(self) -> bool:
        return self.default is REQUIRED and (self.direction != "output" or self.bare)

    @cached_property
    def members(self) -> tuple[Any, ...]:
        return members(self.type)

    def takes(self, kind: Any) -> bool:
        """Whether a value of this class will do as it is."""
        return kind in self.members or Any in self.members or object in self.members


@dataclass(frozen=True)
class Key:
    """An attribute that names a blackboard key, as `{key}` does."""

    name: str

    def __str__(self) -> str:
        return f"{{{self.name}}}"


def key_in(text: str, port: str) -> Key | None:
    """The key that an attribute names, or None if it is a literal."""
    if "{" not in text:
        return None
    text = text.strip().removeprefix("$")
    if len(text) < 3 or text[0] != "{" or text[-1] != "}" or "{" in text[1:]:
        return None
    name = text[1:-1].strip()
    return Key(port if name == "=" else name)


def annotated_port(name: str, hint: Any, default: Any = REQUIRED) -> Port:
    """An input port for a parameter. `Annotated[float, "text"]` describes it."""
    if typing.get_origin(hint) is not Annotated:
        return Port(name, hint, default)
    kind, *notes = typing.get_args(hint)
    return Port(name, kind, default, next((note for note in notes if isinstance(note, str)), ""))


def members(kind: Any) -> tuple[Any, ...]:
    """The types that a union allows, other than None; or else the type itself."""
    if typing.get_origin(kind) is Annotated:
        return members(typing.get_args(kind)[0])
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return tuple(each for each in typing.get_args(kind) if each is not type(None))
    return (kind,)


def type_name(kind: Any) -> str:
    """A type as people read it."""
    if len(choices := members(kind)) > 1:
        return " or ".join(map(type_name, choices))
    kind = choices[0]
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return " or ".join(map(spell, arguments))
    if origin is not None and arguments:
        inner = ", ".join("..." if each is ... else type_name(each) for each in arguments)
        return f"{origin.__name__}[{inner}]"
    return str(getattr(kind, "__name__", kind))


def spell(value: Any) -> str:
    """A port's value as a tree file would write it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, list | tuple):
        return ";".join(map(spell, value))
    return str(value)


def spell_default(port: Port) -> str:
    """A port's default as a literal, or nothing if it has none that a file could write."""
    default = port.default
    if default is REQUIRED or (isinstance(default, float) and not math.isfinite(default)):
        return ""
    plain = (
        isinstance(default, str | int | float | enum.Enum | Key | list) or type(default) is tuple
    )
    return spell(default) if plain else ""


def guess(text: str) -> int | float | str:
    """A literal that has no port to give it a type: an integer, else a real, else text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) and math.isfinite(float(text)) else text


def convert(text: str, kind: Any) -> Any:
    """Read a literal as a port's type. A class takes part by having `from_text`."""
    if kind is str:
        return text
    if is_json(text):
        return _structured(text, kind)
    if kind is Any or kind is object:
        return text
    if kind is int or kind is float:
        return _number(text, kind)
    if kind is bool:
        if (truth := TRUTH.get(text.strip().lower())) is None:
            raise ValueError(f'"{text}" is neither true nor false')
        return truth
    if hasattr(kind, "from_text"):
        return kind.from_text(text)
    if (choices := members(kind)) != (kind,):
        return _first_that_fits(text, choices)
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin is Literal:
        return _choice(text, {spell(each): each for each in arguments})
    if origin in _LISTS:
        parts = [part.strip() for part in text.split(";")]
        # A ";" at the end closes the last item, and does not start a blank one.
        return _collection(parts if parts[-1] else parts[:-1], origin, arguments)
    if isinstance(kind, enum.EnumMeta):
        return _member(text, kind)
    if isinstance(kind, type) and issubclass(kind, PurePath):
        return kind(text)
    spelt_out = origin in _TABLES or dataclasses.is_dataclass(kind) or hasattr(kind, "model_fields")
    otherwise = ', or be written as json:{"field": ...}' if spelt_out else ""
    raise ValueError(f'a {type_name(kind)} must come from a key, as in "{{key}}"{otherwise}')


def takes_text(kind: Any) -> bool:
    """Whether plain text can be converted to this type."""
    origin = typing.get_origin(kind) or kind
    if origin in (str, int, float, bool, Literal, *_LISTS) or hasattr(kind, "from_text"):
        return True
    return isinstance(origin, type) and issubclass(origin, enum.Enum | PurePath)


def _structured(text: str, kind: Any) -> Any:
    choices = members(kind)
    if choices == (str,):
        return text
    try:
        return from_json(text, kind)
    except ValueError as refusal:
        # JSON has no names for an enum's members, and a class may have its own way to read text.
        with contextlib.suppress(ValueError):
            return _from_words(text, choices)
        raise refusal from None


def _from_words(text: str, choices: tuple[Any, ...]) -> Any:
    for kind in choices:
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if hasattr(kind, "from_text"):
            return kind.from_text(text)
        if origin in _LISTS and arguments and arguments[0] not in (int, float, bool):
            return _collection(from_json(text, list[str]), origin, arguments)
    raise ValueError(text)


def _member(text: str, kind: Any) -> Any:
    """An enum's member, by its value or its name."""
    if text.strip() not in kind.__members__ or text in kind._value2member_map_:
        for value in (text, guess(text.strip())):
            with contextlib.suppress(ValueError, TypeError):
                return kind(value)
    return _choice(text, kind.__members__)


def _first_that_fits(text: str, choices: tuple[Any, ...]) -> Any:
    refusals = []
    for choice in choices:
        try:
            return convert(text, choice)
        except ValueError as error:
            refusals.append(error)
    raise refusals[0]


def _choice(text: str, choices: abc.Mapping[str, Any]) -> Any:
    if text.strip() not in choices:
        raise ValueError(
            f'"{text}" is not one of {", ".join(choices)}.{did_you_mean(text, choices)}'
        )
    return choices[text.strip()]


def _collection(parts: list[str], origin: Any, arguments: tuple[Any, ...]) -> Any:
    kinds = [arguments[0] if arguments else str] * len(parts)
    if origin is tuple and arguments and ... not in arguments:
        if len(parts) != len(arguments):
            text = ";".join(parts)
            raise ValueError(f'"{text}" is not {len(arguments)} values with ";" between them')
        kinds = list(arguments)
    values = map(convert, parts, kinds)
    return origin(values) if origin in (tuple, set, frozenset) else list(values)


def _number(text: str, kind: type[int] | type[float]) -> float:
    try:
        value = kind(text)
        if math.isfinite(value):
            return value
    except (ValueError, OverflowError):
        pass
    raise ValueError(f'"{text}" is not a {"whole " if kind is int else ""}number')
