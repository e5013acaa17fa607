"""The actions that a run went through, by which the faults of later runs are timed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import IDLE, RUNNING
from bondwork.behaviours.nodes.work import AskOperator
from bondwork.missions.executive.executive import Executive


@dataclass
class Visit:
    """One run of an action. `node` is its type, and `entry` counts the runs of that type."""

    node: str
    entry: int
    start: float
    seconds: float = 0.0
    # The action's place in the tree.
    index: int = 0
    # Whether it is a wait for the operator.
    prompt: bool = False


class Itinerary:
    """Conditions are left out: to force one would make the tree lie about the world."""

    def __init__(self, executive: Executive) -> None:
        self.visits: list[Visit] = []
        self._clock = executive.clock
        self._entries = Counter[str]()
        self._running: dict[Node, Visit] = {}
        executive.tree.context.watch(self._changed)

    def _changed(self, node: Node, former: Status) -> None:
        kind, now = node.site.type, self._clock.now
        if former is RUNNING and node in self._running:
            visit = self._running.pop(node)
            visit.seconds = now - visit.start
            return
        if kind.kind != "Action" or node.status is IDLE:
            return
        if (prompt := isinstance(node, AskOperator)) or kind.needs:
            self._entries[kind.name] += 1
            visit = Visit(kind.name, self._entries[kind.name], now, 0.0, node.index, prompt)
            self.visits.append(visit)
            if node.status is RUNNING:
                self._running[node] = visit
