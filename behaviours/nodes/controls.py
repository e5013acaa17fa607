"""Sequences and fallbacks."""

from __future__ import annotations

from typing import ClassVar

from py_trees import composites
from py_trees.common import Status

from bondwork.behaviours.engine.node import Kind, Node, Raised, Site
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result


class Control(Node):
    KIND: ClassVar[Kind] = "Control"
    CHILDREN: ClassVar[tuple[int, int | None]] = (1, None)

    def finish(self, result: Result) -> Result:
        self.halt()
        return result


class _InOrder(Control):
    GO_ON: ClassVar[Status]
    YIELDS: ClassVar[bool] = False
    memory = True
    cursor = 0
    skipped = 0

    def run(self) -> Result:
        if self.status is not RUNNING:
            if self.status is IDLE:
                self.skipped = 0
            self.mark(RUNNING)
        nodes = self.nodes
        while self.cursor < len(nodes):
            child = nodes[self.cursor]
            yields = self.YIELDS and child.status is IDLE
            result = child.step()
            if result is RUNNING:
                return RUNNING
            if result is not SKIPPED and result is not self.GO_ON:
                return self.cut_short(result)
            self.cursor += 1
            if result is SKIPPED:
                self.skipped += 1
            elif yields and self.cursor < len(nodes):
                return RUNNING
        result = SKIPPED if self.skipped == len(nodes) else self.GO_ON
        self.rewind()
        return result

    def cut_short(self, result: Result) -> Result:
        self.rewind()
        return result

    def rewind(self) -> None:
        reached = self.nodes[: self.cursor + 1]
        self.cursor = self.skipped = 0
        for child in reached:
            child.reset()

    def halt(self) -> None:
        self.rewind()


class Sequence(_InOrder):
    """Tick the children in order until one fails. A running child is resumed."""

    GO_ON = SUCCESS


class Fallback(_InOrder):
    """Tick the children in order until one succeeds. A running child is resumed."""

    GO_ON = FAILURE


class AsyncSequence(Sequence):
    """A Sequence that ends the tick after a child that succeeded at once, so it can be halted."""

    YIELDS = LASTS = True


class AsyncFallback(Fallback):
    """A Fallback that ends the tick after a child that failed at once, so it can be halted."""

    YIELDS = LASTS = True


class SequenceWithMemory(AsyncSequence):
    """An AsyncSequence that keeps its place after a failure or a halt. Only the end rewinds it."""

    def cut_short(self, result: Result) -> Result:
        self.nodes[self.cursor].reset()
        return result

    def halt(self) -> None:
        for child in self.nodes[: self.cursor + 1]:
            child.reset()


class _Reactive(Control):
    GO_ON: ClassVar[Status]
    memory = False

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        # The only children that may not be idle: those of this tick, and the last tick's runner.
        # A list is a row of conditions that let the tick go on.
        self._ticked: list[Node | list[Node]] = []
        self._runner: Node | None = None
        self._places = {child: place for place, child in enumerate(self.nodes)}

    def run(self) -> Result:
        if self.status is not RUNNING:
            self.mark(RUNNING)
        go_on, skipped, row_start = self.GO_ON, 0, 0
        passing = go_on is SUCCESS
        # A condition is reset before this tick ends, so it need not store its result.
        in_rows = self.context.takes_rows()
        answer: object = None
        for child in self.nodes:
            if tested := (test := child.test) is not None and in_rows and not child.gates:
                try:
                    if (answer := test()) is passing or answer is go_on:
                        continue
                except Exception as error:
                    answer = Raised(error)
            if (place := self._places[child]) > row_start:
                self._passed(self.nodes[row_start:place])
            row_start = place + 1
            self._ticked.append(child)
            result = child.step_after_test(answer) if tested else child.step()
            if result is RUNNING:
                self._leave_only(child)
                return RUNNING
            if result is SKIPPED:
                skipped += 1
                child.reset()
            elif result is not go_on:
                return self.finish(result)
        if row_start < len(self.nodes):
            self._passed(self.nodes[row_start:])
        return self.finish(SKIPPED if skipped == len(self.nodes) else go_on)

    def _passed(self, row: list[Node]) -> None:
        self._ticked.append(row)
        self.context.tell_row(row, self.GO_ON)

    def _leave_only(self, runner: Node | None) -> None:
        for child in (*self._ticked, self._runner):
            if type(child) is list:
                self.context.tell_row(child, IDLE)
            elif child is not None and child is not runner:
                child.reset()  # type: ignore[union-attr]
        self._ticked.clear()
        self._runner = runner

    def halt(self) -> None:
        self._leave_only(None)


class ReactiveSequence(_Reactive):
    """Tick the children from the first on every tick, until one fails or runs.

    A child that was running is halted after an earlier one has failed or started to run.
    """

    GO_ON = SUCCESS


class ReactiveFallback(_Reactive):
    """Tick the children from the first on every tick, until one succeeds or runs.

    A child that was running is halted after an earlier one has succeeded or started to run.
    """

    GO_ON = FAILURE


# py_trees' display picks its symbols by these classes, and by `memory`.
composites.Sequence.register(Sequence)
composites.Sequence.register(ReactiveSequence)
composites.Selector.register(Fallback)
composites.Selector.register(ReactiveFallback)

NODES = (
    Sequence,
    Fallback,
    AsyncSequence,
    AsyncFallback,
    SequenceWithMemory,
    ReactiveSequence,
    ReactiveFallback,
)
