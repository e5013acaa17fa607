"""Controls whose children run side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from py_trees import composites

from bondwork.behaviours.engine.node import Site
from bondwork.behaviours.engine.ports import Key, Port
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.nodes.controls import Control


class _SideBySide(Control):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.finished: set[int] = set()
        self.failures = 0
        # The counts that the tree file spells out, which cannot change.
        self._fixed: dict[str, int] = {}

    @classmethod
    def objection(cls, bindings: Mapping[str, Any], children: int) -> str | None:
        for name, count in bindings.items():
            if isinstance(count, int) and count > children:
                return f"{name} is {count}, but the number of children is {children}"
        return None

    def count(self, port: str) -> int:
        """A count of children. A negative one is counted back from all of them."""
        if port in self._fixed:
            return self._fixed[port]
        count: int = self.read(port)
        if count > len(self.nodes):
            raise ValueError(self.objection({port: count}, len(self.nodes)))
        count = count if count >= 0 else max(len(self.nodes) + count + 1, 0)
        if not isinstance(self.site.bindings.get(port), Key):
            self._fixed[port] = count
        return count

    def tally(self, place: int, result: Result) -> None:
        if result is SUCCESS or result is FAILURE:
            self.finished.add(place)
            self.failures += result is FAILURE

    def halt(self) -> None:
        self.finished.clear()
        self.failures = 0
        self.reset_children()


class Parallel(_SideBySide):
    """Tick every unfinished child, until enough have succeeded or too many have failed.

    It decides after each child, and then halts those that are still running.
    """

    PORTS = (
        Port("success_count", int, -1, "Successes needed; -1 is all"),
        Port("failure_count", int, 1, "Failures that fail the node; -1 is all"),
    )

    def run(self) -> Result:
        needed, fatal = self.count("success_count"), self.count("failure_count")
        if self.status is not RUNNING:
            self.mark(RUNNING)
        skipped = excused = 0
        for place, child in enumerate(self.nodes):
            if place not in self.finished and (result := child.step()) is not RUNNING:
                self.tally(place, result)
                if result is SKIPPED:
                    skipped += 1
                    excused += self.read("success_count") < 0
            if len(self.finished) - self.failures + excused >= needed:
                return self.finish(SUCCESS)
            if self.failures == fatal or len(self.nodes) - self.failures < needed:
                return self.finish(FAILURE)
        return SKIPPED if skipped == len(self.nodes) else RUNNING


class ParallelAll(_SideBySide):
    """Tick every unfinished child until all have finished. None is cut short."""

    PORTS = (Port("max_failures", int, 1, "Failures that fail the node; -1 is all"),)

    def run(self) -> Result:
        fatal = self.count("max_failures")
        if self.status is not RUNNING:
            self.mark(RUNNING)
        skipped = 0
        for place, child in enumerate(self.nodes):
            if place not in self.finished:
                result = child.step()
                self.tally(place, result)
                skipped += result is SKIPPED
        if skipped == len(self.nodes):
            return SKIPPED
        if skipped + len(self.finished) < len(self.nodes):
            return RUNNING
        return self.finish(FAILURE if self.failures >= fatal else SUCCESS)


composites.Parallel.register(_SideBySide)

NODES = (Parallel, ParallelAll)
