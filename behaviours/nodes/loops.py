"""Decorators that run their child several times."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import Any, ClassVar

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Key, Port
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.nodes.decorators import Answer, Decorator


class _Counted(Decorator):
    AGAIN_AFTER: ClassVar[Status]
    LASTS = True
    count = 0

    @classmethod
    def objection(cls, bindings: Mapping[str, Any], children: int) -> str | None:
        limit = bindings.get(name := cls.PORTS[0].name)
        if isinstance(limit, int) and limit < -1:
            return f"{name} is a count, or -1 for no end, not {limit}"
        return None

    def run(self) -> Result:
        self.mark(RUNNING)
        child, limit = self.nodes[0], self.read(self.PORTS[0].name)
        result: Result = self.AGAIN_AFTER
        while result is self.AGAIN_AFTER and (self.count < limit or limit == -1):
            fresh = child.status is IDLE
            self.failure = None
            result = child.step()
            if result is RUNNING:
                return RUNNING
            child.reset()
            if result is SKIPPED:
                return SKIPPED
            self.count += 1
            if result is FAILURE:
                limit = self.read(self.PORTS[0].name)
            if result is self.AGAIN_AFTER and fresh and (self.count < limit or limit == -1):
                return RUNNING
        self.count = 0
        return result

    def halt(self) -> None:
        self.count = 0
        self.reset_children()


class Repeat(_Counted):
    """Run the child until it has succeeded a number of times, and fail if it fails."""

    PORTS = (Port("num_cycles", int, description="Successes needed; -1 is no end"),)
    AGAIN_AFTER = SUCCESS


class RetryUntilSuccessful(_Counted):
    """Run the child until it succeeds, and fail when the attempts are used up."""

    PORTS = (Port("num_attempts", int, description="Attempts in all; -1 is no end"),)
    AGAIN_AFTER = FAILURE


class Loop(Decorator):
    LASTS = True
    queue: deque[Any] | None = None
    child_runs = False

    def run(self) -> Result:
        if self.status is IDLE:
            self.queue, self.child_runs = None, False
        if not self.child_runs:
            if not (queue := self._queue()):
                if_empty: Result = self.read("if_empty")
                return if_empty
            self.write("value", queue.popleft())
        self.mark(RUNNING)
        result = self.step_child()
        self.child_runs = result is RUNNING
        return FAILURE if result is FAILURE else RUNNING

    def _queue(self) -> deque[Any] | None:
        """A deque at a key is shared, and used up. Anything else is copied at each start."""
        bound = self.site.bindings["queue"]
        if isinstance(bound, Key):
            if isinstance(held := self.site.blackboard.get(bound.name), deque):
                return held
            if held is None:
                return self.queue
        if self.queue is None:
            self.queue = deque(self.read("queue"))
        return self.queue


def _loop(name: str, kind: Any, plural: str) -> type[Node]:
    ports = (
        Port("queue", list[kind], description="The values. A deque at a key is used up"),
        Port("if_empty", Answer, SUCCESS, "The result once no value is left"),
        Port("value", kind, description="The value in hand", direction="output"),
    )
    description = f"Run the child once for each of a queue of {plural}, and fail if it fails."
    return type(name, (Loop,), {"PORTS": ports, "__doc__": description, "__module__": __name__})


NODES = (
    Repeat,
    RetryUntilSuccessful,
    _loop("LoopInt", int, "whole numbers"),
    _loop("LoopBool", bool, "booleans"),
    _loop("LoopDouble", float, "real numbers"),
    _loop("LoopString", str, "texts"),
)
