"""Every way that a tree can go, as states joined by lists of events."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bondwork.behaviours.engine.node import Node


class Did(enum.IntEnum):
    """What an event is. A comment gives its detail, if it has one."""

    START = enum.auto()
    SUCCEED = enum.auto()
    # The reasons that the node may be failing with, if the failure begins there.
    FAIL = enum.auto()
    SKIP = enum.auto()
    HALT = enum.auto()
    # A node is running, and not because a child is.
    RUN = enum.auto()
    # A node's time has not yet passed.
    WAIT = enum.auto()
    # The result that a script such as `_skipIf` gave in the node's place.
    ANSWER = enum.auto()
    # A loop has taken one of a list's items, whose number is unknown.
    TAKE = enum.auto()
    # For a loop whose count is left out of the states: "zero", "more", "below" or "spent".
    COUNT = enum.auto()
    # The key's number, for these four. BLUR is a key's value becoming too varied to follow.
    READ = enum.auto()
    WRITE = enum.auto()
    UNSET = enum.auto()
    BLUR = enum.auto()
    # The message of an exception.
    ERROR = enum.auto()
    TICK = enum.auto()
    # The tree is halted from outside, as by Ctrl-C.
    STOP = enum.auto()
    # The run is over, and so are its clean-ups.
    END = enum.auto()
    # From here on the run stays in a loop.
    CIRCLE = enum.auto()


ENDINGS = frozenset((Did.SUCCEED, Did.FAIL, Did.SKIP, Did.HALT))


class Event(NamedTuple):
    did: Did
    node: int
    detail: Any = None


Label = tuple[Event, ...]
# The state that an edge leads to, and the number of its label.
Edge = tuple[int, int]
# The state after the end of a run.
OVER = -1


@dataclass
class Graph:
    """State 0 is the start. A state has no edges if the search stopped before reaching it."""

    nodes: Sequence[Node]
    edges: list[list[Edge]] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    # The limit of each loop that tells its count in COUNT events, by its node.
    limits: dict[int, int] = field(default_factory=dict)
    # The limit that ended the search early, if one did.
    stopped_by: str = ""

    def events(self) -> Iterator[Event]:
        for label in self.labels:
            yield from label


def ancestors(node: Node) -> Iterator[Node]:
    while node.above is not None:
        node = node.above
        yield node


def below(node: Node) -> Iterator[Node]:
    """A node, and all that is under it."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += node.nodes
