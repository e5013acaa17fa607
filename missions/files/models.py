"""Checking values with pydantic, and what it finds wrong in the words of Bondwork's messages."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import typing
from collections.abc import Mapping
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, create_model
from pydantic_core import ErrorDetails

T = TypeVar("T")


def cause_of(error: ErrorDetails) -> str:
    return error["msg"].removeprefix("Value error, ").replace("Input should", "it should")


def is_record(kind: object) -> bool:
    """Whether it is a class with named fields: a dataclass, a pydantic model or a named tuple."""
    if not isinstance(kind, type):
        return False
    return dataclasses.is_dataclass(kind) or issubclass(kind, BaseModel) or hasattr(kind, "_fields")


@functools.cache
def form_of(kind: type) -> type[BaseModel]:
    """A model with the fields of a record class."""
    if not is_record(kind):
        raise TypeError(f"{kind!r} is not a dataclass, a pydantic model or a named tuple")
    if issubclass(kind, BaseModel):
        return kind
    hints = typing.get_type_hints(kind, include_extras=True)
    fields: dict[str, Any] = {
        # Under an alias, a field may have any name, such as "copy" or "json".
        f"field_{name}": (hints.get(name, Any), _field(name, each.default is each.empty))
        for name, each in inspect.signature(kind).parameters.items()
    }
    config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
    return create_model(kind.__name__, __config__=config, **fields)


def made_from(kind: type[T], values: Mapping[str, object]) -> T:
    """A record, from the text of its fields. Raises `ValidationError`, or what the class raises."""
    checked = form_of(cast(type, kind)).model_validate(values)
    if isinstance(checked, kind):
        return checked
    return kind(**{name: getattr(checked, f"field_{name}") for name in values})


def _field(name: str, required: bool) -> Any:
    return Field(alias=name) if required else Field(None, alias=name)
