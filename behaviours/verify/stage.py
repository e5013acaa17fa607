"""The context of an explored tree: it makes each choice that a real run leaves to chance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.script.unknown import Unknown
from bondwork.behaviours.verify.graph import Did, Event

T = TypeVar("T")
# How far a tick has come: its numbers of choices, leaves and jumps.
Progress = tuple[int, int, int]


class Cut(BaseException):
    """Breaks a tick off. It is no `Exception`, so that no node catches it."""


class SomeFailure(Failure):
    """A failure whose reason is left open, so that the engine runs once for all reasons.

    Its source is the place in the last state that held it, or else the reasons that it may have.
    """

    def __init__(self, source: Any) -> None:
        self.source = source
        self.reason: Any = self
        self.message = ""


class Stage(Context):
    def __init__(self, provide: Callable[[str, type], Any]) -> None:
        super().__init__(self._now, provide=provide)
        self.unknown = Unknown(self.either)
        self.events: list[Event] = []
        # The nodes and keys that may have changed since a state was last restored.
        self.touched: set[Any] = set()
        # The choices to make, after which each is the first. `widths` has their numbers of options.
        self.plan: Sequence[int] = ()
        self.widths: list[int] = []
        # The ticks so far, and in this one the leaves reached and the jumps made.
        self.ticks = self.leaves = self.jumped = 0
        # The jump that is due next: the node, and how far the tick must have come on entering it.
        self.next_jump: tuple[Node, Progress] | None = None
        self.jump: Callable[[], None] = lambda: None
        # The node that is being ticked or halted.
        self.at = 0
        # Each `FailedWith` that was asked: the failure, the reasons that it names, and its answer.
        self.asked: list[tuple[Failure, frozenset[str], bool]] = []
        # Called where a tick may be broken off, with a node and whether it must be.
        self.arrive: Callable[[Node, bool], None] = lambda node, must: None

    def choose(self, options: Sequence[T]) -> T:
        made = len(self.widths)
        self.widths.append(len(options))
        return options[self.plan[made] if made < len(self.plan) else 0]

    def either(self) -> bool:
        return self.choose((True, False))

    def tell(self, did: Did, node: int, detail: Any = None) -> None:
        self.events.append(Event(did, node, detail))

    def _now(self) -> Any:
        return Moment(self, self.ticks)


class Moment:
    """A reading of the clock. A wait that began at one may be over at any later tick."""

    def __init__(self, stage: Stage, tick: int, passed: bool = False) -> None:
        self.stage, self.tick, self.passed = stage, tick, passed

    def __sub__(self, earlier: Moment) -> Moment:
        return earlier

    def __ge__(self, seconds: Any) -> bool:
        """Whether so long has passed since this moment."""
        stage = self.stage
        if seconds is not stage.unknown and seconds <= 0:
            return True
        # A wait is looked at once in a tick, so the next look is at a later one.
        begins, self.tick = self.tick == stage.ticks, stage.ticks - 1
        if not self.passed and (not begins or seconds is stage.unknown):
            self.passed = stage.either()
        if not (self.passed or begins):
            stage.tell(Did.WAIT, stage.at)
        return self.passed
