"""A condition's `test`, made as cheap as a bare call for as long as its keys stand still."""

from __future__ import annotations

import enum
import functools
import inspect
import types
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Key

Test = Callable[[], object]

# After a write. A key that is written on every tick must not pay for quickening on every tick.
_SLOW_CALLS = 25
_NUMBERS = (int, float, bool)
_UNCHANGING = (str, int, float, enum.Enum, type(None))


class QuickTest:
    """It is `slow` for a few calls. Then `quicken` gives one that holds until a key is written."""

    def __init__(
        self, node: Node, keys: Iterable[str], slow: Test, quicken: Callable[[], Test | None]
    ) -> None:
        self.node, self.keys, self.slow, self.quicken = node, tuple(keys), slow, quicken
        self.calls_left = 1

    def first(self) -> object:
        self.calls_left -= 1
        if self.calls_left < 0:
            for key in self.keys:
                self.node.site.blackboard.tell_once(key, self._changed)
            self.node.test = self.quicken() or self.slow
        return self.slow()

    def _changed(self) -> None:
        if self.node.test is not None:
            self.node.test, self.calls_left = self.first, _SLOW_CALLS


def call_test(
    node: Node,
    function: Callable[..., Any],
    ports: Iterable[str],
    needs: Mapping[str, Any],
    slow: Test,
) -> Test:
    """The test of a node that calls a function with its needs, and the values at its ports."""
    site = node.site
    bound = {name: site.bindings.get(name, site.type.ports[name].default) for name in ports}
    keys = {name: each.name for name, each in bound.items() if isinstance(each, Key)}

    def quicken() -> Test | None:
        values = {name: node.read(name) for name in bound}
        # A value that is made anew at each read must not be shared between calls.
        if all(is_unchanging(each) or each is node.read(name) for name, each in values.items()):
            quick.slow = _following(node, function, {**needs, **values}, keys, slow)
            return _with_arguments(function, {**needs, **values})
        quick.slow = slow
        return None

    quick = QuickTest(node, keys.values(), slow, quicken)
    return quick.first if bound or needs else function


def _following(
    node: Node,
    function: Callable[..., Any],
    given: dict[str, Any],
    keys: Mapping[str, str],
    slow: Test,
) -> Test:
    """A test for keys that keep changing. A number that needed no converting will need none."""
    places = []
    for port, key in keys.items():
        board, name = node.site.blackboard.locate(key)
        if type(value := board.entries.get(name)) not in _NUMBERS or value is not given[port]:
            return slow
        places.append((port, board.entries, name, type(value)))

    def test() -> object:
        for port, entries, name, kind in places:
            given[port] = value = entries.get(name)
            if type(value) is not kind:
                return slow()
        return function(**given)

    return test


def is_unchanging(value: object) -> bool:
    return isinstance(value, _UNCHANGING)


def _with_arguments(function: Callable[..., Any], given: Mapping[str, Any]) -> Test:
    """As `functools.partial`, but a copy with other defaults, which is called twice as fast."""
    code = function.__code__ if inspect.isfunction(function) else None
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount] if code else ()
    if code is None or set(names) != set(given):
        return functools.partial(function, **given)
    leading = tuple(given[name] for name in names[: code.co_argcount])
    copy = types.FunctionType(code, function.__globals__, None, leading, function.__closure__)
    copy.__kwdefaults__ = {name: given[name] for name in names[code.co_argcount :]}
    # Whoever clones a tree must clone this too, and not share it as it does other functions.
    vars(copy)["holds_state"] = True
    return copy
