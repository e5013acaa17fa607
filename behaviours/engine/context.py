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
    # Clean-up branches whose `Finally` was halted. The tree ticks them until they end.
    lingering: list[Branch] = field(default_factory=list)
    # While py_trees' own `tick` drives the tree: each behaviour that was ticked, with its result.
    trail: list[tuple[Behaviour, Status]] | None = None

    def tick_clean_ups(self) -> bool:
        """Tick each lingering clean-up, inner ones first. Returns whether any is still running."""
        for node in list(self.lingering):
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
