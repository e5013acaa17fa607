"""Counting a run's failures and its devices' warnings, for its outcome."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Sequence

from py_trees.common import Status

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import FAILURE
from bondwork.devices.device import Device
from bondwork.missions.executive.events import Events


class Tally:
    def __init__(self, events: Events) -> None:
        # How often each reason was failed with, whether or not the tree recovered.
        self.failures: Counter[str] = Counter()
        self.warnings: list[str] = []
        # What to say of a tree that fails with no reason.
        self.plain_failure = "the tree failed"
        self._events = events
        self._counted: deque[Failure] = deque(maxlen=256)

    def node_changed(self, node: Node, former: Status) -> None:
        if node.status is not FAILURE:
            return
        failure = node.failure
        if not failure and not node.nodes:
            self._failed_plainly(node)
        # A failure passes up through the parents, and counts only where it began.
        if failure and not (node.nodes and failure in self._counted):
            self._counted.append(failure)
            self.failures[failure.reason] += 1
            self._events.tell("failure", failure.reason, f"{node.name}: {failure}", node.index)

    def row_passed(self, nodes: Sequence[Node], status: Status) -> None:
        if status is FAILURE:
            self._failed_plainly(nodes[-1])

    def _failed_plainly(self, leaf: Node) -> None:
        self.plain_failure = f"the tree failed. The last leaf to fail was {leaf.where}"

    def device_changed(self, device: Device) -> None:
        for warning in device.warnings:
            if (text := f"{device.name}: {warning}") not in self.warnings:
                self.warnings.append(text)
                self._events.tell("run", "device_warning", text)
