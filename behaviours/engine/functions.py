"""A plain function that returns bool, as a condition."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node, NodeType, Site
from bondwork.behaviours.engine.signatures import ports_of
from bondwork.behaviours.engine.status import FAILURE, SUCCESS, Result


class FunctionCondition(Node):
    def __init__(self, function: Callable[..., Any], site: Site) -> None:
        super().__init__(site)
        self.function = function
        if not site.type.ports and site.conditions is None:
            self.test = function

    def run(self) -> Result:
        if self.test is not None:
            return verdict(self.test())
        return verdict(self.function(**{name: self.read(name) for name in self.site.type.ports}))


def verdict(answer: object) -> Status:
    """What a condition's answer means. Every Status is truthy, and None is a forgotten return."""
    if answer is True or answer is SUCCESS:
        return SUCCESS
    if answer is None or (isinstance(answer, Status) and answer is not FAILURE):
        raise TypeError(f"a condition returns True or False, not {answer}")
    return SUCCESS if answer is not FAILURE and answer else FAILURE


def function_type(function: Callable[..., Any], name: str) -> NodeType:
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise TypeError(f"{name} takes time, so it cannot be a condition: make it a @skill")
    ports, _ = ports_of(function)
    return NodeType(
        name,
        "Condition",
        functools.partial(FunctionCondition, function),
        ports,
        inspect.getdoc(function) or "",
        module=getattr(function, "__module__", ""),
    )
