"""Reading and replacing one value deep inside a cell's frozen models."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError


def value_at(holder: Any, key: Sequence[str]) -> Any:
    """None if there is no such key."""
    for name in key:
        if (step := _step(holder, name)) is None:
            return None
        holder = getattr(holder, step) if isinstance(holder, BaseModel) else holder[step]
    return holder


def replaced(holder: Any, key: Sequence[str], value: Any) -> Any:
    """A copy with a new value, checked as a file's would be. A table is merged key by key.

    Raises `ValueError`.
    """
    if not key:
        if not (isinstance(value, Mapping) and isinstance(holder, BaseModel)):
            return value
        for name in value:
            _known_step(holder, name)
        inner = {name: replaced(getattr(holder, name), (), each) for name, each in value.items()}
        return _validated(holder, inner)
    if holder is None or isinstance(holder, Mapping):
        return {**(holder or {}), key[0]: replaced((holder or {}).get(key[0]), key[1:], value)}
    step = _known_step(holder, key[0])
    inner = replaced(value_at(holder, key[:1]), key[1:], value)
    if isinstance(holder, BaseModel):
        return _validated(holder, {step: inner})
    return [inner if index == step else each for index, each in enumerate(holder)]


def _validated(model: BaseModel, changes: Mapping[str, Any]) -> BaseModel:
    fields = type(model).model_fields
    values = {name: getattr(model, name) for name in model.model_fields_set} | dict(changes)
    try:
        return model.model_validate({fields[name].alias or name: values[name] for name in values})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ValueError(cause.replace("Input should", "it should")) from None


def _names(holder: Any) -> dict[str, Any]:
    """What each name selects. A list's entry goes by its `name`, or by its place from 0."""
    if isinstance(holder, BaseModel):
        return {name: name for name in type(holder).model_fields}
    if isinstance(holder, Mapping):
        return {name: name for name in holder}
    if isinstance(holder, tuple | list):
        named = {each.name: n for n, each in enumerate(holder) if hasattr(each, "name")}
        fields = {name: n for n, name in enumerate(getattr(holder, "_fields", ()))}
        return named or fields or {str(n): n for n in range(len(holder))}
    return {}


def _step(holder: Any, name: str) -> Any:
    return _names(holder).get(name)


def _known_step(holder: Any, name: str) -> Any:
    if (step := _step(holder, name)) is None:
        raise ValueError(no_such("key", name, list(_names(holder))))
    return step


def no_such(what: str, name: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    return f'there is no {what} "{name}".{hint} There are: {", ".join(known) or "none"}'
