"""Ports from the parameters of a user's function or constructor."""

from __future__ import annotations

import enum
import functools
import inspect
import types
import typing
from collections.abc import Callable
from typing import Any

from py_trees.behaviour import Behaviour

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


def makes_behaviour(function: Any) -> bool:
    """Whether a function is declared to return a py_trees Behaviour."""
    kind = _resolved(inspect.signature(function).return_annotation, function)
    return isinstance(kind, type) and issubclass(kind, Behaviour)


@functools.cache
def names_used_by(thing: Any) -> set[str]:
    """The global names and attributes in the code of a function, or of a behaviour's methods."""
    theirs = ("py_trees.behaviour", "py_trees.ports")
    bases = [base for base in getattr(thing, "__mro__", ()) if base.__module__ not in theirs]
    parts = [thing, *(method for base in bases for method in vars(base).values())]
    waiting = [part.__code__ for part in parts if inspect.isfunction(part)]
    names: set[str] = set()
    while waiting:
        names.update((code := waiting.pop()).co_names)
        waiting += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
    return names


def _resolved(annotation: Any, function: Callable[..., Any]) -> Any:
    """One at a time, since a name that is imported only for type checkers would spoil them all."""
    if annotation is inspect.Parameter.empty:
        return None
    holder = types.SimpleNamespace(__annotations__={"it": annotation})
    names = getattr(inspect.unwrap(function), "__globals__", {})
    try:
        return typing.get_type_hints(holder, names, include_extras=True)["it"]
    except (NameError, AttributeError, SyntaxError, TypeError):
        return None


def _type_of(parameter: inspect.Parameter, function: Callable[..., Any]) -> Any:
    if (kind := _resolved(parameter.annotation, function)) is not None:
        return kind
    if type(parameter.default) is int:
        return int | float
    telling = isinstance(parameter.default, bool | float | str | enum.Enum)
    return type(parameter.default) if telling else Any
