"""The actions that a run went through, by which the faults of later runs are timed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import IDLE, RUNNING
from bondwork.behaviours.nodes.work import AskOperator
from bondwork.missions.executive.executive import Executive
from bondwork.skills.journal import Entry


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
    # The first place in the tree that has the same line of the same file.
    place: int = 0
    # How many faults had started before it.
    faults: int = 0


class Itinerary:
    """Conditions are left out: to force one would make the tree lie about the world."""

    def __init__(self, executive: Executive) -> None:
        self.visits: list[Visit] = []
        # By the type of action that began it: when the last act that was in doubt was settled.
        self.settled: dict[str, float] = {}
        self._intents: dict[tuple[str, str], int] = {}
        self._clock = executive.clock
        self._started = executive.injector.started
        self._places = {(n.site.file, n.site.line): n.index for n in executive.tree.nodes[::-1]}
        self._entries = Counter[str]()
        self._running: dict[Node, Visit] = {}
        executive.tree.context.watch(self._changed)
        executive.journal.watchers.append(self._written)

    def _written(self, entry: Entry) -> None:
        key = entry.item, entry.act
        if entry.kind == "intent" and self.visits:
            self._intents[key] = len(self.visits) - 1
        elif entry.kind == "outcome" and key in self._intents:
            self.settled[self.visits[self._intents.pop(key)].node] = self._clock.now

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
            visit.place = self._places[node.site.file, node.site.line]
            visit.faults = len(self._started)
            self.visits.append(visit)
            if node.status is RUNNING:
                self._running[node] = visit
