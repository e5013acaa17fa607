"""Reasons that no branch names, and where a failure with each ends up."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.nodes.work import FailedWith, Finally, PassOver
from bondwork.behaviours.verify.graph import OVER, Did, Event, Graph, ancestors, below
from bondwork.behaviours.verify.report import called, listed, placed
from bondwork.behaviours.verify.stand_ins import ANY_REASON, acts

_SIDE_BY_SIDE = ("Parallel", "ParallelAll", "PipelineSequence")


class Fate(NamedTuple):
    # In the order that a message gives them.
    order: int
    node: int = 0


_TAKEN, _RETRIED, _IGNORED, _FATAL = range(4)


class _Walk(NamedTuple):
    """How far a failure has come."""

    # The highest node that has failed with it.
    failed: int
    # Whether a `FailedWith` has looked at it since.
    asked: bool = False


def unnamed_reasons(graph: Graph) -> Iterator[tuple[Event, str]]:
    """For each such reason, or several that go alike: its first event, and a message."""
    follower = _Follower(graph)
    unnamed = [list(follower.unnamed_in(label)) for label in graph.labels]
    fates: defaultdict[str, set[Fate]] = defaultdict(set)
    events: defaultdict[str, set[Event]] = defaultdict(set)
    for target, label in {edge for edges in graph.edges for edge in edges if unnamed[edge[1]]}:
        for place, reasons in unnamed[label]:
            event, found = graph.labels[label][place], set[Fate]()
            walk = follower.follow(_Walk(event.node), graph.labels[label][place + 1 :], found)
            if walk is not None:
                found |= follower.fates(target, walk)
            for reason in reasons:
                fates[reason] |= found
                events[reason].add(event)
    alike: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for reason in sorted(events, key=lambda reason: (min(events[reason]), reason)):
        sources = {called(graph.nodes[event.node]): None for event in sorted(events[reason])}
        alike[listed([*sources], most=3), _told(sorted(fates[reason]), graph.nodes)].append(reason)
    for (source, fate), reasons in alike.items():
        quoted = listed([f'"{reason}"' for reason in reasons], "or")
        yield min(events[reasons[0]]), f"no branch names {quoted} for {source}{fate}"


def _told(fates: Sequence[Fate], nodes: Sequence[Node]) -> str:
    clauses = []
    for order, verb in enumerate(("ends up in", "is tried again by", "is ignored by")):
        if places := list({placed(nodes[fate.node]): 0 for fate in fates if fate.order == order}):
            clauses.append(f"{verb} {listed(places, 'or')}")
    clauses += ["ends the mission"] * (Fate(_FATAL) in fates)
    return f". It {', or '.join(clauses)}" if clauses else ""


class _Follower:
    """Follows a failure along the runs in which nothing else fails with a reason."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.nodes = graph, graph.nodes
        self.fates = functools.cache(self._fates)
        self._named = functools.cache(self._named_for)
        self._names_under = functools.cache(_names_under)
        # A reason is named for a type of node if it is for any use, such as a first try.
        self._by_type: defaultdict[str, set[str]] = defaultdict(set)
        for node in self.nodes:
            self._by_type[node.site.type.name] |= self._named(node)
        # One past the last node under each.
        self._ends = [0] * len(self.nodes)
        for node in reversed(self.nodes):
            self._ends[node.index] = (
                self._ends[node.nodes[-1].index] if node.nodes else node.index + 1
            )

    def unnamed_in(self, label: Sequence[Event]) -> Iterator[tuple[int, list[str]]]:
        for place, event in enumerate(label):
            if event.did is Did.FAIL and event.detail:
                named = self._by_type[self.nodes[event.node].site.type.name]
                if reasons := [each for each in event.detail if each not in named]:
                    yield place, reasons

    def _named_for(self, node: Node) -> frozenset[str]:
        """The reasons of each `FailedWith` that is placed to see this node's failure."""
        parent = node.above
        if parent is None:
            return frozenset([ANY_REASON])
        named = self._named(parent)
        if "Sequence" in parent.site.type.name or not self._names_under(parent):
            return named
        return named.union(*map(self._names_under, parent.nodes[parent.nodes.index(node) + 1 :]))

    def _fates(self, start: int, first: _Walk) -> set[Fate]:
        found: set[Fate] = set()
        seen, waiting = {(start, first)}, [(start, first)]
        while waiting:
            state, walk = waiting.pop()
            for target, label in self.graph.edges[state] if state != OVER else ():
                after = self.follow(walk, self.graph.labels[label], found)
                if after is not None and (target, after) not in seen:
                    seen.add((target, after))
                    waiting.append((target, after))
        return found

    def follow(self, walk: _Walk, events: Sequence[Event], found: set[Fate]) -> _Walk | None:
        """Where the failure is after some events, or None once its fate is found."""
        failed, asked = self.nodes[walk.failed], walk.asked
        for did, number, detail in events:
            if (parent := failed.above) is None:
                break
            node, fate = self.nodes[number], None
            if node is parent and did is Did.FAIL and not detail:
                failed, asked = parent, False
            elif node is parent and did in (Did.SUCCEED, Did.SKIP):
                fate = Fate(_IGNORED, number)
            elif node is failed and did is Did.START:
                fate = Fate(_RETRIED, parent.index)
            elif did is Did.STOP or (node is parent and did in (Did.HALT, Did.FAIL)):
                return None
            elif self._recovers(parent, failed, number):
                if did is Did.FAIL and detail:
                    return None
                asked |= isinstance(node, FailedWith)
                if did is Did.START and (acts(node) or isinstance(node, PassOver)):
                    branch = _branch_of(node, parent, innermost=asked)
                    if asked or not self._names_under(branch):
                        fate = Fate(_TAKEN, branch.index)
                elif did is Did.SUCCEED and node.above is parent:
                    fate = Fate(_TAKEN, number)
            if fate is not None:
                found.add(fate)
                return None
        if failed.above is None:
            found.add(Fate(_FATAL))
            return None
        return _Walk(failed.index, asked)

    def _recovers(self, parent: Node, failed: Node, number: int) -> bool:
        """Whether a node lies in a branch that is run because another has failed."""
        later = self._ends[failed.index] <= number < self._ends[parent.index]
        return (
            later and parent.site.type.name not in _SIDE_BY_SIDE and not isinstance(parent, Finally)
        )


def _names_under(branch: Node) -> frozenset[str]:
    asked = (node.site.bindings["reason"] for node in below(branch) if isinstance(node, FailedWith))
    return frozenset(reason for each in asked if isinstance(each, list) for reason in each)


def _branch_of(leaf: Node, top: Node, *, innermost: bool) -> Node:
    """The child of `top` that a leaf is under, or the innermost branch with a guard on reasons."""
    for node in (leaf, *ancestors(leaf)):
        first = node.nodes[0] if "Sequence" in node.site.type.name and node.nodes else node
        guard = first.nodes[0] if first.site.type.name == "Inverter" else first
        last_resort = node is leaf and "Fallback" in (leaf.above or leaf).site.type.name
        if node.above is top or (innermost and (isinstance(guard, FailedWith) or last_resort)):
            return node
    return leaf
