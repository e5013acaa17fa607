"""The node types that a tree file may use."""

from __future__ import annotations

import enum
import inspect
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar, cast

from py_trees.behaviour import Behaviour

from bondwork.behaviours.engine.adapters import behaviour_type
from bondwork.behaviours.engine.functions import function_type
from bondwork.behaviours.engine.node import Node, NodeType
from bondwork.behaviours.nodes.built_in import BUILT_IN
from bondwork.behaviours.script.operators import meanings

T = TypeVar("T")


class Registry:
    """Holds the built-in nodes, and those that you add."""

    def __init__(self) -> None:
        self._types = dict(BUILT_IN_TYPES)
        self.enums: dict[str, Any] = {}
        # Enums that were found and not added. Their members' names give way to a tree's keys.
        self.found_enums: list[enum.EnumMeta] = []

    def add(self, thing: T, name: str | None = None) -> T:
        """Register a py_trees Behaviour class, a function that returns bool, or a skill.

        It replaces any node of the same name. The members of an Enum become names that
        scripts know. Returns what it was given, so this also works as a decorator.
        """
        if isinstance(thing, enum.EnumMeta):
            self.enums.update(meanings([thing], self.enums))
        else:
            node_type = _describe(thing, name)
            self._types[node_type.name] = node_type
        return thing

    def take_missing(self, other: Registry) -> None:
        """Add those of another registry's nodes whose names this one lacks."""
        self._types = {**other._types, **self._types}

    def get(self, name: str) -> NodeType | None:
        return self._types.get(name)

    def __iter__(self) -> Iterator[NodeType]:
        return iter(self._types.values())


def _describe(thing: Any, name: str | None = None) -> NodeType:
    if isinstance(declared := getattr(thing, "node_type", None), NodeType):
        return replace(declared, name=name) if name else declared
    if isinstance(thing, Behaviour):
        raise TypeError(f"add the class {type(thing).__name__}, not an instance of it")
    if not callable(thing) or (isinstance(thing, type) and not issubclass(thing, Behaviour)):
        raise TypeError(f"{thing!r} is not a py_trees Behaviour, a function or a skill")
    name = name or getattr(thing, "__name__", "<lambda>")
    if name == "<lambda>":
        raise TypeError(f"{thing!r} has no name of its own, so give it one: add(thing, name)")
    if not isinstance(thing, type):
        return function_type(thing, name)
    if not issubclass(thing, Node):
        return behaviour_type(cast(type[Behaviour], thing), name)
    return NodeType(
        name,
        thing.KIND,
        thing,
        {port.name: port for port in thing.PORTS},
        inspect.getdoc(thing) or "",
        thing.CHILDREN,
        reasons=thing.REASONS,
        lasts=thing.LASTS,
        objection=thing.objection,
        module=thing.__module__,
    )


BUILT_IN_TYPES = {node.__name__: _describe(node) for node in BUILT_IN}
