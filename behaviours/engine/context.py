"""What a tree needs from whatever runs it: a clock, an operator, a record of work, services."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from py_trees.behaviour import Behaviour
from py_trees.common import Status


class Branch(Protocol):
    """As much of a node as is needed to finish a clean-up."""

    @property
    def above(self) -> Branch | None: ...
    @property
    def nodes(self) -> Sequence[Branch]: ...
    def step(self) -> object: ...
    def reset(self) -> None: ...


@dataclass(eq=False)
class Prompt:
    """A request to the operator. Whoever answers sets `answer`: True to go on, False to refuse."""

    message: str
    task: str = ""
    answer: bool | None = None
    withdrawn: bool = False


class Progress(Protocol):
    """Told by `ForEach` which item is in hand, and asked which are already done."""

    def is_done(self, item: object) -> bool: ...
    def begin(self, item: object) -> None: ...
    def finish(self, item: object) -> None: ...


@dataclass(eq=False)
class Context:
    clock: Callable[[], float] = time.monotonic
    ask: Callable[[Prompt], None] | None = None
    progress: Progress | None = None
    # Gives a node what its type `needs`: called with the need's name and class.
    provide: Callable[[str, type], Any] | None = None
    # Called with the node and its former status after each change of status.
    watchers: list[Callable[[Any, Status], None]] = field(default_factory=list)
    # A watcher's way to be told at once that a row of sibling conditions has taken a status, or
    # None if it need not know. While every watcher is in here, conditions under a reactive node
    # that let the tick go on are told of in this way alone, which is far faster.
    row_watchers: dict[object, Callable[[Sequence[Any], Status], None] | None] = field(
        default_factory=dict, kw_only=True
    )
    # Clean-up branches whose `Finally` was halted. The tree ticks them until they end.
    lingering: list[Branch] = field(default_factory=list)
    # While py_trees' own `tick` drives the tree: each behaviour that was ticked, with its result.
    trail: list[tuple[Behaviour, Status]] | None = None

    def watch(
        self,
        watcher: Callable[[Any, Status], None],
        rows: Callable[[Sequence[Any], Status], None] | None = None,
    ) -> None:
        """Add a watcher that takes passing conditions by the row, or without `rows` not at all."""
        self.watchers.append(watcher)
        self.row_watchers[watcher] = rows

    def takes_rows(self) -> bool:
        return self.trail is None and all(each in self.row_watchers for each in self.watchers)

    def tell_row(self, nodes: Sequence[Any], status: Status) -> None:
        for watcher in self.watchers:
            if (rows := self.row_watchers.get(watcher)) is not None:
                rows(nodes, status)

    def tick_clean_ups(self) -> bool:
        """Tick each lingering clean-up, inner ones first. Returns whether any is still running."""
        waiting = self.lingering[::-1]
        while waiting:
            node = waiting.pop()
            if node.above is not None and self.cleaning_under(node.above.nodes[0]):
                continue
            if node.step() is not Status.RUNNING:
                self.lingering.remove(node)
                node.reset()
        return bool(self.lingering)

    def cleaning_under(self, branch: Branch) -> bool:
        """Whether a clean-up lingers anywhere in a branch."""
        for lingering in self.lingering:
            node = lingering.above
            while node is not None and node is not branch:
                node = node.above
            if node is branch:
                return True
        return False
