"""Saying where a bug is: at the node, and at the line that the user wrote."""

from __future__ import annotations

import inspect
import sys
import traceback
from collections.abc import Sequence
from pathlib import PurePath
from types import FrameType, FunctionType

from bondwork.behaviours.engine.errors import NodeError
from bondwork.behaviours.engine.node import Node

# A frame, and the line that it was at.
Place = tuple[FrameType, int]

_OURS = frozenset({"bondwork", "py_trees", "transitions"})


def describe(error: BaseException) -> str:
    cause = error.__cause__ if isinstance(error, NodeError) and error.__cause__ else error
    places = list(traceback.walk_tb(cause.__traceback__))
    text = str(error)
    if not isinstance(error, NodeError):
        text = f"{type(error).__name__}: {error}"
        text = f"{node.where} raised {text}" if (node := node_in(places)) else text
    own = users_place(places)
    if own is None and getattr(cause, "placed", False):
        return text
    # What a user's function returned is found wrong once its frame has gone.
    function = getattr(node_in(places), "function", None)
    function = function and inspect.unwrap(function)
    if own is None and inspect.isfunction(function) and not _is_ours(function):
        return f"{text} (at {function.__code__.co_filename}:{function.__code__.co_firstlineno})"
    return f"{text} (at {spell(own or places[-1])})" if places else text


def is_a_nodes_exit(error: BaseException) -> bool:
    """Whether a node called `sys.exit`, or let asyncio cancel it."""
    leaves = isinstance(error, SystemExit) or type(error).__name__ == "CancelledError"
    return leaves and node_in(list(traceback.walk_tb(error.__traceback__))) is not None


def spell(place: Place) -> str:
    return f"{place[0].f_code.co_filename}:{place[1]}"


def node_in(places: Sequence[Place]) -> Node | None:
    """The innermost node that is at work in a stack."""
    selves = (frame.f_locals.get("self") for frame, _ in reversed(places))
    return next((each for each in selves if isinstance(each, Node)), None)


def users_place(places: Sequence[Place]) -> Place | None:
    """The innermost place that is not in Python, in Bondwork, or in a library that either calls."""
    own: list[Place] = []
    for place in places:
        package = _package(place[0])
        if package in _OURS or _is_pythons(place[0]):
            continue
        installed = {"site-packages", "dist-packages"} & {*PurePath(spell(place)).parts}
        # An installed plugin is told from an installed library by who calls it.
        caller = place[0].f_back
        called_as_node = caller is None or _package(caller) == "bondwork"
        if not installed or (_package(own[0][0]) == package if own else called_as_node):
            own.append(place)
    return own[-1] if own else None


def _is_ours(function: FunctionType) -> bool:
    return function.__module__.partition(".")[0] in _OURS


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _is_pythons(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    standard = _package(frame) in sys.stdlib_module_names and file.startswith(sys.base_prefix)
    return standard or file.startswith("<")
