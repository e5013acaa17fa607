"""A plain function as a node: a condition, or else the maker of a py_trees idiom."""

from __future__ import annotations

import functools
import inspect
import reprlib
from collections.abc import Callable
from numbers import Integral
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bondwork.behaviours.engine.adapters import own_parts, same, tick_in_full
from bondwork.behaviours.engine.node import Node, NodeType, Site
from bondwork.behaviours.engine.quick_tests import call_test
from bondwork.behaviours.engine.shared_board import joined_to
from bondwork.behaviours.engine.signatures import (
    makes_behaviour,
    names_used_by,
    ports_of,
)
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SUCCESS, Result


class FunctionNode(Node):
    """A Behaviour that the function returns is ticked in the node's place.

    It is kept, with whatever it remembers, until the node starts with other arguments.
    """

    idiom: Behaviour | None = None
    _arguments: dict[str, Any]
    _setup: dict[str, Any] | None = None

    def __init__(self, function: Callable[..., Any], site: Site) -> None:
        super().__init__(site)
        self.function = function
        if site.conditions is None and site.type.kind == "Condition":
            self.test = call_test(self, function, site.type.ports, {}, self._call)

    def _inputs(self) -> dict[str, Any]:
        return {name: self.read(name) for name in self.site.type.ports}

    def _call(self) -> object:
        return self.function(**self._inputs())

    def run(self) -> Result:
        if self.idiom is None or (self.status is not RUNNING and self._has_new_arguments()):
            return self.conclude((self.test or self._call)())
        return joined_to(self.site.blackboard, tick_in_full, self, self.idiom)

    def conclude(self, answer: object) -> Result:
        if answer is True or answer is False or not isinstance(answer, Behaviour):
            return verdict(answer)
        self.shutdown()
        self.idiom, self._arguments, self.test = answer, self._inputs(), None
        self.children, answer.parent = [answer], self
        self.setup(**self._setup or {})
        return joined_to(self.site.blackboard, tick_in_full, self, answer)

    def _has_new_arguments(self) -> bool:
        return not all(map(same, self._inputs().values(), self._arguments.values()))

    def halt(self) -> None:
        if self.idiom is not None:
            joined_to(self.site.blackboard, self.idiom.stop, IDLE)

    def setup(self, **arguments: Any) -> None:
        self._setup = arguments
        for behaviour in own_parts(self.idiom):
            joined_to(self.site.blackboard, functools.partial(behaviour.setup, **arguments))

    def shutdown(self) -> None:
        for behaviour in own_parts(self.idiom):
            behaviour.shutdown()


def verdict(answer: object) -> Status:
    """What a condition's answer means.

    Only a truth value will do. Most other things are truthy, and would hold a guard open.
    """
    if answer is True or answer is SUCCESS:
        return SUCCESS
    if answer is False or answer is FAILURE:
        return FAILURE
    from_numpy = str(getattr(answer, "dtype", "")) == "bool" and getattr(answer, "size", 0) == 1
    if from_numpy or (isinstance(answer, Integral) and answer in (0, 1)):
        return SUCCESS if answer else FAILURE
    if inspect.iscoroutine(answer):
        answer.close()
    shown = answer if isinstance(answer, Status) else reprlib.repr(answer)
    raise TypeError(f"a condition returns True or False, not {shown}")


def function_type(function: Callable[..., Any], name: str) -> NodeType:
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise TypeError(f"{name} takes time, so it cannot be a condition: make it a @skill")
    ports, _ = ports_of(function)
    idiom = makes_behaviour(function)
    return NodeType(
        name,
        "Action" if idiom else "Condition",
        functools.partial(FunctionNode, function),
        ports,
        inspect.getdoc(function) or "",
        lasts=idiom,
        writes_any=idiom,
        any_reason=inspect.isfunction(function) and "Failure" in names_used_by(function),
        module=getattr(function, "__module__", ""),
    )
