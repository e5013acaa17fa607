"""The page of every key that a cell file or a profile may have, made from the code."""

from __future__ import annotations

import builtins
import inspect
import re
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bondwork.behaviours.engine.ports import members
from bondwork.devices.device import Device
from bondwork.devices.profile import Profile
from bondwork.devices.settings import DeviceSettings
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import Catalogue
from bondwork.missions.authoring.comments import attributes_of
from bondwork.missions.authoring.reference import COMMAND, markdown_table
from bondwork.missions.authoring.trade import Trade
from bondwork.missions.files.cell_file import Header
from bondwork.missions.files.toml_text import toml_value

LEAD = f"""# Cell files

Every key of `cell.toml`, and of a device's profile. [Devices](../devices.md) explains the file, and
[A machine of your own](../your-machine.md) shows how to add a table to it. A unit of - is a ratio.

This page is made from the code by `{COMMAND}`."""

# A key whose name ends like this needs no unit in its comment.
UNITS = {"s": "s", "hz": "Hz", "mm": "mm", "deg": "deg", "n": "N", "kg": "kg", "mm_s": "mm/s"}
_WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


@dataclass(frozen=True)
class Key:
    name: str
    type: str
    unit: str
    default: str
    meaning: str
    # The class that defines it.
    owner: builtins.type
    # Whether it is a quantity, and so must have a unit.
    measured: bool


@dataclass(frozen=True)
class Table:
    title: str
    lead: str
    keys: list[Key]


def tables() -> dict[str, list[Table]]:
    """The tables of every cell, and then those that each trade adds."""
    seen: dict[type, str] = {}
    shared = [
        *_tables("The top of the file", Header, seen, under=""),
        *_tables("A profile file", Profile, seen, under=""),
        *_tables("[devices.NAME]", DeviceSettings, seen),
    ]
    groups = {"Every cell": shared}
    for trade in (Trade(), *map(library.trade_named, library.names())):
        group = groups.setdefault(trade.name.capitalize() or "Every cell", [])
        catalogue = Catalogue(trade)
        wrappers = sorted(catalogue.wrappers.values(), key=lambda each: len(each.SETTINGS.__mro__))
        for wrapper in wrappers:
            group += _of_device(wrapper, seen)
        for section in sorted(catalogue.sections, key=lambda each: each.TABLE):
            group += _tables(f"[{section.TABLE}]", section, seen)
    return groups


def page() -> str:
    blocks = [LEAD]
    for title, group in tables().items():
        blocks.append(f"## {title}")
        for table in group:
            rows = [(f"`{k.name}`", k.type, k.unit, k.default, k.meaning) for k in table.keys]
            heads = ("Key", "Type", "Unit", "Default", "Meaning")
            blocks += [f"### {table.title}", table.lead, markdown_table(heads, rows)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _of_device(wrapper: type[Device], seen: dict[type, str]) -> Iterator[Table]:
    if wrapper in seen:
        return
    seen[wrapper] = title = f'kind = "{wrapper.KIND}"'
    if wrapper.SETTINGS in seen:
        yield Table(title, f"{_summary(wrapper)} Its keys are {_of(seen[wrapper.SETTINGS])}.", [])
    else:
        yield from _tables(title, wrapper.SETTINGS, seen, "devices.NAME", _summary(wrapper))


def _tables(
    title: str,
    model: type[BaseModel],
    seen: dict[type, str],
    under: str | None = None,
    lead: str = "",
) -> Iterator[Table]:
    """A model's table, and those of the models in it. Each is given once, and then referred to."""
    if model in seen:
        return
    base = next((each for each in model.__mro__[1:] if each in seen), None)
    inherited = base.model_fields if base and issubclass(base, BaseModel) else {}
    seen[model] = title
    under = title.strip("[]") if under is None else under
    keys, inner = [], list[Table]()
    for name, field in model.model_fields.items():
        if name in inherited and _default(inherited[name]) == _default(field):
            continue
        path = f"{under}.{field.alias or name}".lstrip(".")
        for nested, suffix in _models_in(field.annotation):
            inner += _tables(f"[{path}{suffix}]", nested, seen)
        keys.append(_key(model, name, seen))
    more = f"It also has {_of(seen[base]).replace('those', 'the keys')}." if base else ""
    yield Table(title, f"{lead or _summary(model)} {more}".strip(), keys)
    yield from inner


def _key(model: type[BaseModel], name: str, seen: dict[type, str]) -> Key:
    field = model.model_fields[name]
    owners = [each for each in model.__mro__ if name in attributes_of(each)]
    comments = (attributes_of(each)[name].comment for each in owners)
    meaning = field.description or next(filter(None, comments), "")
    endings = [ending for ending in UNITS if name.endswith(f"_{ending}") or name == ending]
    unit = UNITS[max(endings, key=len)] if endings else ""
    if stated := re.search(r"\s*\[([^\[\]]+)\]\.?$", meaning):
        meaning, unit = meaning[: stated.start()], stated[1]
    bounds = [
        f"{sign} {getattr(each, word):.12g}"
        for each in field.metadata
        for word, sign in _BOUNDS.items()
        if getattr(each, word, None) is not None
    ]
    kind = ", ".join([_spelt(field.annotation, seen), *bounds])
    measured = _holds_floats(field.annotation)
    return Key(field.alias or name, kind, unit, _default(field), meaning, owners[0], measured)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True, validated_data={})
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True, exclude_none=True)
    if value is None or value in ((), [], {}, ""):
        return ""
    return f"`{toml_value(_plain(value), lambda number: f'{number:.12g}')}`"


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_none=True)
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _spelt(kind: Any, seen: dict[type, str]) -> str:
    """A type in TOML's words."""
    if (choices := members(kind)) != (kind,):
        return " or ".join(_spelt(each, seen) for each in choices)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return " or ".join(f"`{toml_value(each)}`" for each in arguments)
    if origin is tuple and ... not in arguments:
        return f"[{', '.join(_spelt(each, seen) for each in arguments)}]"
    if origin is dict:
        return "table" if arguments[1] is Any else f"{_spelt(arguments[1], seen)}, by name"
    if origin is not None:
        return f"list of {_spelt(arguments[0], seen)}"
    if kind in seen:
        return f"table, as in `{seen[kind]}`"
    if hasattr(kind, "_fields"):
        return f"[{', '.join(kind._fields)}]"
    return _WORDS.get(kind, "any")


def _models_in(kind: Any, suffix: str = "") -> Iterator[tuple[type[BaseModel], str]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind, suffix
    for argument in typing.get_args(kind):
        yield from _models_in(argument, suffix + ".NAME" * (typing.get_origin(kind) is dict))


def _holds_floats(kind: Any) -> bool:
    return kind is float or any(map(_holds_floats, typing.get_args(kind)))


def _of(title: str) -> str:
    return f"those of `{title}`"


def _summary(kind: type) -> str:
    return " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].split())
