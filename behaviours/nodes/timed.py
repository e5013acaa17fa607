"""Nodes that wait. They read the tree's clock, and have no thread."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Port
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SUCCESS, Result
from bondwork.behaviours.nodes.decorators import Decorator

# A virtual clock adds up its periods, and so falls short of a round time by a rounding error.
SLACK_S = 1e-7


class _Timed(Node):
    """The first port is a time in milliseconds, which is read at the start."""

    since: float | None = None
    seconds = 0.0

    @classmethod
    def objection(cls, bindings: Mapping[str, Any], children: int) -> str | None:
        time = bindings.get(name := cls.PORTS[0].name)
        return f"{name} cannot be negative" if isinstance(time, int) and time < 0 else None

    def is_due(self) -> bool:
        """Whether the time has passed. The first call starts it."""
        if self.since is None:
            time = self.read(name := self.PORTS[0].name)
            if problem := self.objection({name: time}, 0):
                raise ValueError(problem)
            self.since, self.seconds = self.context.clock(), time / 1000
        return self.context.clock() - self.since >= self.seconds - SLACK_S

    def halt(self) -> None:
        self.since = None
        self.reset_children()


class Sleep(_Timed):
    """Wait, and then succeed."""

    PORTS = (Port("msec", int, description="How long, in milliseconds"),)
    LASTS = True

    def run(self) -> Result:
        if self.status is not SUCCESS and not self.is_due():
            return RUNNING
        self.since = None
        return SUCCESS


class Timeout(_Timed, Decorator):
    """Halt the child and fail if it is still running after a time."""

    PORTS = (Port("msec", int, description="The limit, in milliseconds; 0 is none"),)
    REASONS = ("timeout",)

    def run(self) -> Result:
        self.mark(RUNNING)
        child = self.nodes[0]
        if self.is_due() and self.seconds > 0 and child.status is RUNNING:
            self.halt()
            raise Failure("timeout", f"{child.name} did not finish in {self.seconds:g} s")
        result = self.step_child()
        if result is not RUNNING:
            self.since = None
        return result


class Delay(_Timed, Decorator):
    """Wait, and then run the child."""

    PORTS = (Port("delay_msec", int, description="How long, in milliseconds"),)
    LASTS = True

    def run(self) -> Result:
        self.mark(RUNNING)
        if not self.is_due():
            return RUNNING
        result = self.step_child()
        if result is SUCCESS or result is FAILURE:
            self.since = None
        return result


NODES = (Sleep, Timeout, Delay)
