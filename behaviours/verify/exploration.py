"""Building the graph of a tree, from its start until no new state is found."""

from __future__ import annotations

import itertools
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import REQUIRED
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.nodes.work import FailedWith
from bondwork.behaviours.verify.graph import OVER, Edge, Graph, Label, ancestors, below
from bondwork.behaviours.verify.keys import Entry, Keys, scripts_of
from bondwork.behaviours.verify.moves import SHORT_REPLAY, Move, Mover, Point
from bondwork.behaviours.verify.observed import Counting, Observed
from bondwork.behaviours.verify.stage import SomeFailure
from bondwork.behaviours.verify.stand_ins import ANY_REASON

# Nested loops keep their counts in the state while they multiply it by no more than this.
EXACT_COUNTS = 8
# A key that has taken this many values, by the time that this share of the states allowed is used
# up, is taken to have no end of them.
MANY_VALUES, EXACT_SHARE = 32, 0.1


@dataclass
class Limits:
    states: int = 200_000
    # Of processor time.
    seconds: float = 120.0
    began: float = field(default_factory=time.process_time)

    def look_up(self) -> None:
        if time.process_time() - self.began > self.seconds:
            raise LimitReached(f"{self.seconds:g} s")


class LimitReached(Exception):
    """Its text is the limit."""


class TooVaried(Exception):
    """A key seems to have no end of values. The first few are worth keeping."""

    def __init__(self, entry: Entry, values: Iterable[Any]) -> None:
        self.entry, self.kept = entry, frozenset(map(repr, values))


class Exploration:
    """A state is a point and the reason of each failure that it holds.

    Reasons that no `FailedWith` tells apart are one reason here.
    """

    def __init__(self, tree: Tree, keys: Keys, limits: Limits) -> None:
        self.graph = Graph(tree.nodes)
        self.keys, self.limits = keys, limits
        for node in tree.nodes:
            cast(Observed, node).prepare()
        self._loosen(tree.nodes)
        self.mover = Mover(tree, keys.stage, keys, limits.look_up)
        asked = [
            node.site.bindings["reason"] for node in tree.nodes if isinstance(node, FailedWith)
        ]
        self._by_key = not all(isinstance(reasons, list) for reasons in asked)
        self._named = list({tuple(each): None for each in asked if isinstance(each, list)})
        self._alike: dict[Any, str] = {}
        self._kinds: dict[Sequence[str], list[tuple[str, tuple[str, ...]]]] = {}
        self._numbers: dict[tuple[Point, tuple[str, ...]], int] = {}
        self._labels: dict[Label, int] = {}
        self._variants: dict[int, list[tuple[dict[Any, str], Label]]] = {}
        # A state that lies far into a tick waits, as a shorter way to it may yet be found.
        self._near: deque[tuple[Point, tuple[str, ...]]] = deque()
        self._far: deque[tuple[Point, tuple[str, ...]]] = deque()

    def run(self) -> Graph:
        graph = self.graph
        self._number(self.mover.start, ())
        try:
            for count in itertools.count(1):
                if not (self._near or self._far):
                    break
                state = (self._near or self._far).popleft()
                graph.edges[self._numbers[state]] = list(dict.fromkeys(self._edges(*state)))
                if count % 64 == 0:
                    self.limits.look_up()
                    self._look_at_keys()
                if len(graph.edges) > self.limits.states:
                    raise LimitReached(f"{self.limits.states:,} states")
        except LimitReached as limit:
            graph.stopped_by = str(limit)
        graph.labels = list(self._labels)
        return graph

    def _number(self, point: Point, reasons: tuple[str, ...]) -> int:
        if (number := self._numbers.get(state := (point, reasons))) is None:
            number = self._numbers[state] = len(self._numbers)
            self.graph.edges.append([])
            (self._far if point.recipe.leaves > SHORT_REPLAY else self._near).append(state)
        return number

    def _edges(self, point: Point, held: tuple[str, ...]) -> Iterator[Edge]:
        for move in self.mover.moves_from(point):
            for reason_of, label in self._each_variant(move):
                if reason_of:
                    reason_of = {**reason_of, **dict(enumerate(held))}
                known: Any = reason_of or held
                for failure, named, answer in move.guards:
                    if (known[failure] in named) is not answer:
                        break
                else:
                    reasons = tuple([known[failure] for failure in move.failures])
                    target = self._number(move.target, reasons) if move.target else OVER
                    yield target, self._labels.setdefault(label, len(self._labels))

    def _each_variant(self, move: Move) -> list[tuple[dict[Any, str], Label]]:
        """A move, once for each kind of reason that the failures which begin on it may have."""
        if id(move) not in self._variants:
            begun = [event.detail for event in move.events if type(event.detail) is SomeFailure]
            self._variants[id(move)] = variants = []
            for kinds in itertools.product(*(self._kinds_of(each.source) for each in begun)):
                picked = dict(zip(begun, kinds, strict=True))
                label = tuple(
                    event._replace(detail=picked[event.detail][1])
                    if type(event.detail) is SomeFailure
                    else event
                    for event in move.events
                )
                variants.append(({failure: kind[0] for failure, kind in picked.items()}, label))
        return self._variants[id(move)]

    def _kinds_of(self, reasons: Sequence[str]) -> list[tuple[str, tuple[str, ...]]]:
        """Reasons in groups that the tree treats alike, each with the one that stands for it."""
        if reasons not in self._kinds:
            groups: dict[str, list[str]] = {}
            undeclared = itertools.chain(*self._named) if ANY_REASON in reasons else ()
            for reason in dict.fromkeys((*reasons, *undeclared)):
                marks = reason if self._by_key else tuple(reason in each for each in self._named)
                groups.setdefault(self._alike.setdefault(marks, reason), []).append(reason)
            self._kinds[reasons] = [(first, tuple(group)) for first, group in groups.items()]
        return self._kinds[reasons]

    def _look_at_keys(self) -> None:
        spent = (time.process_time() - self.limits.began) / self.limits.seconds
        if max(len(self.graph.edges) / self.limits.states, spent / 4) < EXACT_SHARE:
            return
        snapshots = self.mover.snapshots
        exact = [entry for entry in self.keys.entries if entry.exact and entry.kept is None]
        entry = max(exact, key=snapshots.variety, default=None)
        if entry is not None and snapshots.variety(entry) > MANY_VALUES:
            raise TooVaried(entry, snapshots.values_of(entry)[: MANY_VALUES // 2])

    def _loosen(self, nodes: Sequence[Node]) -> None:
        """Take large counts out of the state, unless a script's key is counting along."""
        loops = [node for node in nodes if isinstance(node, Counting)]
        counts = {
            loop: loop.limit + 1 for loop in loops if type(loop.limit) is int and loop.limit > 0
        }
        for loop in counts:
            nest = [each for each in (loop, *ancestors(loop)) if each in counts]
            if math.prod(counts[each] for each in nest) > EXACT_COUNTS:
                for each in nest:
                    if not each.loose and each.limit > 1 and not self._counts_along(each):
                        each.loose = True
                        self.graph.limits[each.index] = each.limit

    def _counts_along(self, loop: Node) -> bool:
        return any(
            value is REQUIRED and self.keys.entry(node.site.blackboard, key).exact
            for node in below(loop)
            for script, _ in scripts_of(node)
            for key, value in script.writes
        )
