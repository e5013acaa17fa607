"""Loops that can go round for ever with no action, and without the operator."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.verify.graph import ENDINGS, OVER, Did, Event, Graph, ancestors
from bondwork.behaviours.verify.search import FOUND, Watcher
from bondwork.behaviours.verify.stand_ins import acts

# An edge, after the state that it leaves.
Arrow = tuple[int, int, int]


def endless_loops(graph: Graph) -> Iterator[tuple[Node, Graph, Watcher]]:
    """Each such loop, with a graph and a watcher in which to find a run that goes round it."""
    acting = {node.index for node in graph.nodes if acts(node)}
    # A wait and a list both come to an end.
    idle = [
        not any(
            did is Did.WAIT or did is Did.TAKE or (node in acting and did in (Did.START, Did.RUN))
            for did, node, _ in label
        )
        for label in graph.labels
    ]
    arrows = [
        (state, target, label)
        for state, edges in enumerate(graph.edges)
        for target, label in edges
        if idle[label] and target != OVER
    ]
    circles: defaultdict[Node, list[Arrow]] = defaultdict(list)
    for circle in _circles(graph, arrows):
        circles[_loop_of(graph, circle)] += circle
    for loop, circle in circles.items():
        yield loop, _with_circle(graph, circle), _one_round(loop)


def _circles(graph: Graph, arrows: list[Arrow]) -> Iterator[list[Arrow]]:
    """The sets of edges that a run can stay in. A count that only grows cannot be stayed in."""
    waiting = [arrows]
    while waiting:
        for circle in _strong_parts(waiting.pop()):
            events = {
                event for label in {arrow[2] for arrow in circle} for event in graph.labels[label]
            }
            growing = {
                event
                for event in events
                if event.detail == "more" and event._replace(detail="zero") not in events
            }
            if growing:
                waiting.append(
                    [each for each in circle if growing.isdisjoint(graph.labels[each[2]])]
                )
            else:
                yield circle


def _strong_parts(arrows: Sequence[Arrow]) -> list[list[Arrow]]:
    if not arrows:
        return []
    from scipy.sparse import coo_array, csgraph

    sources, targets, _ = zip(*arrows, strict=True)
    size = max(*sources, *targets) + 1
    matrix = coo_array(([1.0] * len(arrows), (sources, targets)), shape=(size, size))
    part_of = csgraph.connected_components(matrix, connection="strong")[1].tolist()
    parts = defaultdict(list)
    for arrow in arrows:
        if part_of[arrow[0]] == part_of[arrow[1]]:
            parts[part_of[arrow[0]]].append(arrow)
    return list(parts.values())


def _loop_of(graph: Graph, circle: Sequence[Arrow]) -> Node:
    """The outermost node that runs all the while, and starts a child again or only waits."""
    events = {event for _, _, label in circle for event in graph.labels[label]}
    started = {graph.nodes[event.node] for event in events if event.did is Did.START}
    running = {graph.nodes[event.node] for event in events if event.did is Did.RUN}
    loops = (running | {node.above for node in started if node.above}) - started
    return min(
        loops, key=lambda node: (len(list(ancestors(node))), node.index), default=graph.nodes[0]
    )


def _with_circle(graph: Graph, circle: Sequence[Arrow]) -> Graph:
    """The graph, with a copy of a circle that a run can step into and then never leave."""
    edges, copies = list(graph.edges), dict[int, int]()
    for state, _, _ in circle:
        if state not in copies:
            copies[state] = len(edges)
            edges[state] = [*edges[state], (len(edges), len(graph.labels))]
            edges.append([])
    for state, target, label in circle:
        edges[copies[state]].append((copies[target], label))
    return replace(graph, edges=edges, labels=[*graph.labels, (Event(Did.CIRCLE, 0),)])


def _one_round(loop: Node) -> Watcher:
    ends = {(Did.RUN, loop.index), *((did, child.index) for child in loop.nodes for did in ENDINGS)}

    def watch(inside: bool, event: Event) -> Any:
        if inside and event[:2] in ends:
            return FOUND
        return inside or event.did is Did.CIRCLE

    return watch
