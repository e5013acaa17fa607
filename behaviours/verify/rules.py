"""The three kinds of rule. Each watches a run's events for the one that breaks it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.verify.graph import ENDINGS, Did, Event
from bondwork.behaviours.verify.search import FOUND


class Nodes(NamedTuple):
    """What a rule calls some nodes, and their numbers."""

    name: str
    numbers: frozenset[int]


@dataclass(frozen=True)
class Rule:
    name: str
    file: str
    line: int

    # What is remembered at the start of a run.
    FIRST: ClassVar[Hashable] = False

    def watch(self, memory: Any, event: Event) -> Any:
        raise NotImplementedError

    def subjects(self) -> Sequence[Nodes]:
        """The nodes without whose start the rule says nothing."""
        raise NotImplementedError

    def breach(self, run: Sequence[Event], nodes: Sequence[Node]) -> tuple[int, str]:
        """The node that a run which breaks the rule is blamed on, and what went wrong."""
        raise NotImplementedError


@dataclass(frozen=True)
class OnlyAfter(Rule):
    start: Nodes
    after: Nodes
    since: Nodes | None = None

    def watch(self, succeeded: bool, event: Event) -> Any:
        if event.did is Did.START:
            if event.node in self.start.numbers and not succeeded:
                return FOUND
            return succeeded and not (self.since and event.node in self.since.numbers)
        return succeeded or (event.did is Did.SUCCEED and event.node in self.after.numbers)

    def subjects(self) -> Sequence[Nodes]:
        return [self.start]

    def breach(self, run: Sequence[Event], nodes: Sequence[Node]) -> tuple[int, str]:
        since = "the run began"
        if self.since and any(_starts(event, self.since) for event in run[:-1]):
            since = f"{self.since.name} last started"
        started = nodes[run[-1].node]
        return (
            started.index,
            f"{started.name} starts, and {self.after.name} has not succeeded since {since}",
        )


@dataclass(frozen=True)
class Followed(Rule):
    whenever: Nodes
    then: Nodes

    def watch(self, owed: bool, event: Event) -> Any:
        if event.did is Did.START:
            return event.node in self.whenever.numbers or (
                owed and event.node not in self.then.numbers
            )
        return FOUND if owed and event.did is Did.END else owed

    def subjects(self) -> Sequence[Nodes]:
        return [self.whenever]

    def breach(self, run: Sequence[Event], nodes: Sequence[Node]) -> tuple[int, str]:
        last = nodes[next(event.node for event in reversed(run) if _starts(event, self.whenever))]
        ends = "is halted" if any(event.did is Did.STOP for event in run) else "ends"
        return (
            last.index,
            f"{last.name} has started, and the tree {ends} with no {self.then.name} after it",
        )


@dataclass(frozen=True)
class NeverTogether(Rule):
    groups: Sequence[Nodes]

    FIRST = frozenset[int]()

    def watch(self, running: frozenset[int], event: Event) -> Any:
        if event.did in ENDINGS:
            return running - {event.node} if event.node in running else running
        if event.did is Did.START and any(event.node in group.numbers for group in self.groups):
            clash = any(self._clash(event.node, other) for other in running)
            return FOUND if clash else running | {event.node}
        return running

    def subjects(self) -> Sequence[Nodes]:
        return self.groups

    def breach(self, run: Sequence[Event], nodes: Sequence[Node]) -> tuple[int, str]:
        running, new = self.FIRST, run[-1].node
        for event in run[:-1]:
            running = self.watch(running, event)
        old = min(other for other in running if self._clash(new, other))
        return new, f"{nodes[new].name} starts while {nodes[old].name} is running"

    def _clash(self, one: int, other: int) -> bool:
        return any(
            one in first.numbers and other in second.numbers and at != place
            for at, first in enumerate(self.groups)
            for place, second in enumerate(self.groups)
        )


def _starts(event: Event, nodes: Nodes) -> bool:
    return event.did is Did.START and event.node in nodes.numbers
