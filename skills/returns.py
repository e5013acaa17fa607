"""What a skill's return value means: its outputs, a failure, or a mistake."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Sequence
from typing import Annotated, Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.ports import Port, type_name


class BadReturn(TypeError):
    """A skill returned what its signature rules out. The message has the skill's line."""

    placed = True


def says_no(value: object) -> bool:
    """Whether a value is False, as Python or numpy spells it, or `Status.FAILURE`."""
    return value is Status.FAILURE or (_is_truth(value) and not value)


def is_answer(value: object, port: Port) -> bool:
    """Whether an output port is meant to carry this "no", for the tree to act on."""
    return port.takes(Status if isinstance(value, Status) else bool)


def split(function: Any, value: Any, ports: Sequence[Port]) -> Sequence[Any]:
    """A value for each output port. Raises `BadReturn`."""
    wrong = None
    parts = [value]
    if inspect.iscoroutine(value):
        value.close()
        wrong = f"returned {value.__name__}() without running it. Write `await` before the call"
    elif inspect.isgenerator(value) or inspect.isasyncgen(value):
        wrong = "yields. Make it an `async def`, and write `await next_tick()`"
    elif isinstance(value, BaseException) or value is Failure:
        wrong = f"returned {value!r:.60}. Write `raise` in place of `return`"
    elif isinstance(value, Behaviour):
        wrong = "returned a py_trees behaviour, which only a function with no @skill can run"
    elif value is Status.RUNNING or value is Status.INVALID:
        wrong = f"returned {value}. A skill that takes time is an `async def`, and awaits"
    elif ports[1:]:
        parts = list(value) if hasattr(value, "__iter__") else []
        if len(parts) != len(ports):
            names = ", ".join(port.name for port in ports)
            wrong = f"returned {value!r:.60}, and should return {len(ports)} values: {names}"
    for port, part in zip(ports, parts, strict=False):
        if wrong is None and not _suits(part, port):
            hint = ". Is a `return` missing?" * (part is None)
            wrong = f'returned {part!r:.60} for "{port.name}", a {type_name(port.type)}{hint}'
    if wrong is not None:
        code = inspect.unwrap(function).__code__
        raise BadReturn(f"{function.__name__} ({code.co_filename}:{code.co_firstlineno}) {wrong}")
    return parts


def _is_truth(value: object) -> bool:
    return isinstance(value, bool) or (type(value).__name__, type(value).__module__) in (
        ("bool", "numpy"),
        ("bool_", "numpy"),
    )


def _suits(value: object, port: Port) -> bool:
    if value is None:
        kind = port.type
        kind = typing.get_args(kind)[0] if typing.get_origin(kind) is Annotated else kind
        return port.takes(Any) or kind is type(None) or type(None) in typing.get_args(kind)
    if port.members == (bool,):
        return _is_truth(value)
    if not {*port.members} <= {int, float}:
        return True
    try:
        float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True
