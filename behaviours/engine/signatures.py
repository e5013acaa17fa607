"""Ports from the parameters of a user's function or constructor."""

from __future__ import annotations

import enum
import inspect
import types
import typing
from collections.abc import Callable
from typing import Any

from bondwork.behaviours.engine.ports import REQUIRED, Port, annotated_port


def ports_of(function: Callable[..., Any]) -> tuple[dict[str, Port], bool]:
    """A port for each named parameter, and whether the function also takes `**kwargs`.

    A port's type is the annotation, or else the type of the default, or else any.
    """
    ports, takes_any = {}, False
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            takes_any = True
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            default = REQUIRED if parameter.default is parameter.empty else parameter.default
            ports[name] = annotated_port(name, _type_of(parameter, function), default)
    return ports, takes_any


def _type_of(parameter: inspect.Parameter, function: Callable[..., Any]) -> Any:
    if parameter.annotation is not parameter.empty:
        # One at a time, since a name that is imported only for type checkers would spoil them all.
        holder = types.SimpleNamespace(__annotations__={"it": parameter.annotation})
        names = getattr(inspect.unwrap(function), "__globals__", {})
        try:
            return typing.get_type_hints(holder, names, include_extras=True)["it"]
        except (NameError, AttributeError, SyntaxError, TypeError):
            pass
    if type(parameter.default) is int:
        return int | float
    telling = isinstance(parameter.default, bool | float | str | enum.Enum)
    return type(parameter.default) if telling else Any
