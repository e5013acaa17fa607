"""The shortest run through a graph that does some wanted thing."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from bondwork.behaviours.verify.exploration import LimitReached, Limits
from bondwork.behaviours.verify.graph import OVER, Did, Event, Graph

# What a watcher returns at the event that it was looking for.
FOUND = object()
# Given what it remembers and an event, says what it remembers next.
Watcher = Callable[[Any, Event], Any]

# The shortest run starts the fewest leaves, and of those has the fewest ticks.
_LEAF = 1 << 20
# A search does not run the engine, so it may visit more states than the graph may have.
_STATES_FACTOR = 5


def shortest(graph: Graph, watch: Watcher, first: Hashable, limits: Limits) -> list[Event] | None:
    """The events of the run, or None if there is none. Raises `LimitReached`.

    The graph lets a loose loop go round any number of times. If the run that is found has one go
    round too often or too seldom, the search is made again with that loop's count.
    """
    counted: list[int] = []
    while (run := _search(graph, watch, first, counted, limits)) is not None:
        counts = dict.fromkeys(graph.limits, 0)
        wrong = next((each.node for each in run if not _count(graph, counts, each)), None)
        if wrong is None:
            break
        counted.append(wrong)
    return run


def _count(graph: Graph, counts: dict[int, int], event: Event) -> bool:
    """Keep the counts up to date. Returns whether they allow the event."""
    if event.did is not Did.COUNT or event.node not in counts:
        return True
    if event.detail in ("zero", "more"):
        counts[event.node] = counts[event.node] + 1 if event.detail == "more" else 0
        return True
    return bool(
        event.detail == ("below" if counts[event.node] < graph.limits[event.node] else "spent")
    )


def _search(
    graph: Graph, watch: Watcher, first: Hashable, counted: Sequence[int], limits: Limits
) -> list[Event] | None:
    def follow(label: int, memory: Any) -> tuple[Any, int, int] | None:
        """What is remembered after a label, its cost, and how many of its events count."""
        remembered, counts, cost = memory[0], dict(zip(counted, memory[1:], strict=True)), 0
        for place, event in enumerate(events := graph.labels[label]):
            if event.did is Did.START and not graph.nodes[event.node].nodes:
                cost += _LEAF
            elif event.did is Did.TICK:
                cost += 1
            elif counts and not _count(graph, counts, event):
                return None
            if (remembered := watch(remembered, event)) is FOUND:
                return FOUND, cost, place + 1
        return (remembered, *counts.values()), cost, len(events)

    start = (0, (first, *[0] * len(counted)))
    order = itertools.count()
    waiting: list[tuple[int, int, Any]] = [(0, next(order), start)]
    # For each state: the least cost so far, the state before it, and the events between them.
    best: dict[Any, tuple[int, Any, int, int]] = {start: (0, None, 0, 0)}
    followed: dict[Any, tuple[Any, int, int] | None] = {}
    while waiting:
        cost, _, state = heapq.heappop(waiting)
        if state is FOUND:
            parts = []
            while best[state][1] is not None:
                _, state, label, length = best[state]
                parts.append(graph.labels[label][:length])
            return [event for part in reversed(parts) for event in part]
        if cost > best[state][0]:
            continue
        if len(best) > max(limits.states, len(graph.edges)) * _STATES_FACTOR:
            raise LimitReached(f"{limits.states:,} states")
        for target, label in graph.edges[state[0]]:
            if (key := (label, state[1])) not in followed:
                followed[key] = follow(*key)
            if (step := followed[key]) is None or (target == OVER and step[0] is not FOUND):
                continue
            after, total = FOUND if step[0] is FOUND else (target, step[0]), cost + step[1]
            if after not in best or total < best[after][0]:
                best[after] = (total, state, label, step[2])
                heapq.heappush(waiting, (total, next(order), after))
    return None
