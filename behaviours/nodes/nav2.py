"""The controls and the decorator that Nav2 adds to the format."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bondwork.behaviours.engine.ports import Port
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.nodes.controls import Control
from bondwork.behaviours.nodes.decorators import Decorator
from bondwork.behaviours.nodes.timed import SLACK_S


class _EndsIdle(Control):
    def finish(self, result: Result) -> Result:
        """Unlike the format's own controls, these read as idle after they were skipped."""
        self.halt()
        if result is SKIPPED:
            self.mark(IDLE)
        return result


class RecoveryNode(_EndsIdle):
    """Run the first child. When it fails, run the second, and if that succeeds try again."""

    CHILDREN = (2, 2)
    PORTS = (Port("number_of_retries", int, 1, "How often the first child may be tried again"),)
    recovering = False
    retries = 0

    @classmethod
    def objection(cls, bindings: Mapping[str, Any], children: int) -> str | None:
        retries = bindings.get("number_of_retries")
        negative = isinstance(retries, int) and retries < 0
        return "number_of_retries cannot be negative" if negative else None

    def run(self) -> Result:
        if self.status is not RUNNING:
            self.mark(RUNNING)
        task, recovery = self.nodes
        while True:
            result = (recovery if self.recovering else task).step()
            if result is RUNNING:
                return RUNNING
            if not self.recovering:
                if result is not FAILURE or self.retries >= self.read("number_of_retries"):
                    return self.finish(result)
                task.reset()
            elif result is FAILURE:
                return self.finish(FAILURE)
            else:
                recovery.reset()
                if result is SKIPPED:
                    self.recovering = False
                    return FAILURE
                self.retries += 1
                self.failure = None
            self.recovering = not self.recovering

    def halt(self) -> None:
        self.recovering = False
        self.retries = 0
        self.reset_children()


class RoundRobin(_EndsIdle):
    """Run the children in turn until one succeeds, and start with the next one the next time.

    Without `wrap_around`, the end of the last child is a failure even if that child succeeded.
    """

    PORTS = (Port("wrap_around", bool, False, "Go on from the last child to the first"),)
    cursor = 0
    failures = 0

    def run(self) -> Result:
        self.mark(RUNNING)
        count, skipped = len(self.nodes), 0
        while self.failures + skipped < count:
            result = self.nodes[self.cursor].step()
            if result is RUNNING:
                return RUNNING
            self.failures += result is FAILURE
            skipped += result is SKIPPED
            self.cursor = (self.cursor + 1) % count
            if self.cursor == 0 and not self.read("wrap_around"):
                break
            if result is SUCCESS:
                self.failures = 0
                self.reset_children()
                return SUCCESS
        return self.finish(SKIPPED if skipped == count else FAILURE)

    def halt(self) -> None:
        self.cursor = self.failures = 0
        self.reset_children()


class PipelineSequence(Control):
    """A sequence that keeps ticking the earlier children while a later one runs."""

    furthest = 0

    def run(self) -> Result:
        skipped = 0
        for place, child in enumerate(self.nodes):
            result = child.step()
            if result is FAILURE:
                return self.finish(FAILURE)
            if result is RUNNING and place >= self.furthest:
                self.furthest = place
                return RUNNING
            skipped += result is SKIPPED
        return self.finish(SKIPPED if skipped == len(self.nodes) else SUCCESS)

    def halt(self) -> None:
        self.furthest = 0
        self.reset_children()


class RateController(Decorator):
    """Start the child at most so often, and be running in between.

    A reset starts the child again at once, so the limit holds under a PipelineSequence but not
    under a reactive node.
    """

    PORTS = (Port("hz", float, 10.0, "Starts a second"),)
    since = 0.0
    period = 0.0

    @classmethod
    def objection(cls, bindings: Mapping[str, Any], children: int) -> str | None:
        rate = bindings.get("hz")
        return "hz must be above zero" if isinstance(rate, float) and rate <= 0 else None

    def run(self) -> Result:
        now, fresh = self.context.clock(), self.status is IDLE
        if fresh:
            self.since, self.period = now, 1 / self.read("hz")
        self.mark(RUNNING)
        due = now - self.since >= self.period - SLACK_S
        if not (fresh or due or self.nodes[0].status is RUNNING):
            return RUNNING
        result = self.step_child()
        if result is SUCCESS:
            self.since = now
        return result


NODES = (RecoveryNode, RoundRobin, PipelineSequence, RateController)
