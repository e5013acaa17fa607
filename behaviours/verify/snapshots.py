"""Saving and restoring the state of a tree's nodes and keys."""

from __future__ import annotations

import functools
import operator
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any, cast

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import REQUIRED
from bondwork.behaviours.engine.status import IDLE, RUNNING, Skip
from bondwork.behaviours.nodes.work import FailedWith, Finally
from bondwork.behaviours.verify.graph import ancestors, below
from bondwork.behaviours.verify.keys import Entry, Keys
from bondwork.behaviours.verify.observed import KeptRound, Observed
from bondwork.behaviours.verify.stage import Moment, SomeFailure, Stage

# A node's number, and its attribute that holds a failure.
Holder = tuple[int, str]

_PLAIN = frozenset((type(None), bool, int, float, str, Status, Skip, frozenset))
_COPIED = frozenset((list, set, deque, KeptRound))
# What a node sets when it starts, and leaves behind when it ends.
_LEFT_OVER = frozenset(("since", "seconds", "period", "queue", "child_runs"))
_OWN = ("finished", "_ticked", "_runner", "failures")


class Snapshots:
    """A snapshot is a number with one bit for each node or key that is not as it was at first.

    Each bit stands for one node or key and one set of its values. So saving and restoring cost
    as much as has changed, however large the tree is.
    """

    def __init__(self, stage: Stage, nodes: Sequence[Observed], keys: Keys) -> None:
        self.stage, self._scoped, entries = stage, keys.scoped, keys.entries
        self._fields = {node: _fields(node) for node in nodes}
        self._getters = {node: operator.attrgetter(*self._fields[node]) for node in nodes}
        # A clean-up that outlasts its Finally can still ask what its idle ancestors failed with.
        self._remembering = {
            above
            for node in nodes
            if isinstance(node, Finally)
            and any(isinstance(n, FailedWith) for n in below(node.nodes[1]))
            for above in ancestors(node.nodes[1])
        }
        self._first: dict[Any, Any] = {}
        self._bits: dict[Any, dict[Any, int]] = defaultdict(dict)
        self._meanings: list[tuple[Any, Sequence[Any]]] = []
        # The bits whose values hold a failure or a time, which must be made anew for each run.
        self._volatile = 0
        self._restored, self._held = 0, dict[Any, int]()
        for part in (*nodes, *(entry for entry in entries if entry.followed)):
            values = self._first[part] = self._read(part)
            self._bits[part][self._frozen(part, values)] = -1
            self._first[part] = [self._copy(value) for value in values]
            stage.touched.add(part)

    def save(self) -> tuple[int, dict[Holder, SomeFailure]]:
        """The state now, and the failures that it holds."""
        snapshot, failures = self._restored, {}
        touched = self.stage.touched
        for sequence in self._scoped.keys() & touched:
            touched.update(self._scoped[sequence])
        for part in touched:
            values, bits = self._read(part), self._bits[part]
            if (bit := bits.get(frozen := self._frozen(part, values))) is None:
                bit = bits[frozen] = len(self._meanings)
                self._meanings.append((part, [self._kept(value) for value in values]))
                if any(type(value) in (SomeFailure, Moment) for value in values):
                    self._volatile |= 1 << bit
            if bit != (held := self._held.get(part, -1)):
                snapshot ^= (1 << bit if bit >= 0 else 0) | (1 << held if held >= 0 else 0)
            if bit >= 0 and self._volatile >> bit & 1:
                for name, value in zip(self._fields[part], values, strict=True):
                    if type(value) is SomeFailure:
                        failures[part.index, name] = value
        return snapshot, failures

    def restore(self, snapshot: int) -> None:
        touched, held = self.stage.touched, self._held
        for bit in _each_bit(self._restored & ~snapshot):
            del held[part := self._meanings[bit][0]]
            touched.add(part)
        volatile = [self._meanings[bit][0] for bit in _each_bit(snapshot & self._volatile)]
        for bit in _each_bit(snapshot & ~self._restored):
            held[part := self._meanings[bit][0]] = bit
            touched.add(part)
        for part in touched.union(volatile):
            self._write(part, self._meanings[held[part]][1] if part in held else self._first[part])
        touched.clear()
        touched.update(volatile)
        self._restored = snapshot

    def lay_over(self, snapshot: int, branch: Node) -> None:
        """Put one branch, and the keys, as they are in another snapshot."""
        last = branch
        while last.nodes:
            last = last.nodes[-1]
        wanted = dict(self._meanings[bit] for bit in _each_bit(snapshot))
        for part in self.stage.touched.union(wanted, self._held):
            if type(part) is Entry or branch.index <= part.index <= last.index:
                self._write(part, wanted.get(part) or self._first[part])
                self.stage.touched.add(part)

    def values_of(self, entry: Entry) -> list[Any]:
        """The values that a key has taken, in the order that they were met."""
        return [self._meanings[bit][1][0] for bit in self._bits[entry].values() if bit >= 0]

    def variety(self, entry: Entry) -> int:
        return len(self._bits[entry])

    def _read(self, part: Any) -> Sequence[Any]:
        if type(part) is Entry:
            value = part.board.entries.get(part.name, REQUIRED)
            if part.scope and not cast(Observed, part.scope.sequence).active:
                return part.scope.afresh(value), None
            return value, part.board.spellings.get(part.name)
        values: Sequence[Any] = self._getters[part](part)
        if values[0] is RUNNING or values[1]:
            return values
        values, first = list(values), self._first.get(part)
        if part not in self._remembering:
            values[2] = None
        if first and values[0] is IDLE and len(values) > 3:
            for place, name in enumerate(self._fields[part]):
                if name in _LEFT_OVER:
                    values[place] = first[place]
        return values

    def _write(self, part: Any, values: Sequence[Any]) -> None:
        if type(part) is Entry:
            board = part.board
            for table, value, absent in zip(
                (board.entries, board.spellings), values, (REQUIRED, None), strict=True
            ):
                if value is absent:
                    table.pop(part.name, None)
                else:
                    table[part.name] = value
            return
        attributes = vars(part)
        for name, value in zip(self._fields[part], values, strict=True):
            kind = type(value)
            if kind in _PLAIN:
                attributes[name] = value
            elif kind is SomeFailure:
                attributes[name] = SomeFailure((part.index, name))
            elif kind is Moment:
                attributes[name] = Moment(self.stage, self.stage.ticks + value.tick, value.passed)
            else:
                attributes[name] = self._copy(value)

    def _frozen(self, part: Any, values: Sequence[Any]) -> Any:
        if type(part) is Entry:
            return repr(values)
        return tuple(
            [value if type(value) in _PLAIN else self._hashable(value) for value in values]
        )

    def _hashable(self, value: Any) -> Any:
        if type(value) is SomeFailure:
            return SomeFailure
        if type(value) is Moment:
            return value.tick == self.stage.ticks, value.passed
        if type(value) is set:
            return frozenset(value)
        if type(value) is list:
            return tuple(value)
        return value if isinstance(value, Node) else repr(value)

    def _kept(self, value: Any) -> Any:
        if type(value) is Moment:
            return Moment(self.stage, -(value.tick != self.stage.ticks), value.passed)
        return self._copy(value)

    @staticmethod
    def _copy(value: Any) -> Any:
        return value.copy() if type(value) in _COPIED else value


def _fields(node: Node) -> tuple[str, ...]:
    """A node's attributes that change as it runs. The first three are the same for all."""
    own = [name for name in _OWN if name in vars(node)]
    return ("status", "active", "failure", *_class_fields(type(node)), *own)


@functools.cache
def _class_fields(kind: type) -> tuple[str, ...]:
    """A node class gives each part of its progress a first value, as in `cursor = 0`."""
    names = (name for base in kind.__mro__ if Node in base.__mro__[1:] for name in vars(base))
    return tuple(
        name
        for name in dict.fromkeys(names)
        if name.islower() and name[0] != "_" and name not in ("active", "memory")
        if type(getattr(kind, name)) in _PLAIN
    )


def _each_bit(number: int) -> Iterator[int]:
    while number:
        yield (bit := number.bit_length() - 1)
        number ^= 1 << bit
