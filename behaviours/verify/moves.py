"""Running the engine from one state to each that can follow it.

A state is the end of a tick, or the middle of one: a leaf about to be ticked after some choice.
Without the latter, n leaves that finish at once would give 2^n ways through a single tick.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import FrameType
from typing import Any, NamedTuple, cast

from py_trees.common import Status

from bondwork.behaviours.engine.errors import NodeError
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import RUNNING, Skip
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.nodes.branches import TryCatch
from bondwork.behaviours.nodes.decorators import Decorator
from bondwork.behaviours.nodes.work import Finally
from bondwork.behaviours.verify.graph import Did, Event
from bondwork.behaviours.verify.keys import Keys
from bondwork.behaviours.verify.observed import Observed
from bondwork.behaviours.verify.snapshots import Holder, Snapshots
from bondwork.behaviours.verify.stage import Cut, Progress, SomeFailure, Stage

# A tick with no choice in it is broken off after this many leaves, so that a limit can end it.
LONGEST_MOVE = 5000
# Playing a tick again up to a state is cheaper than a short cut, if that saves this few leaves.
SHORT_REPLAY = 3

_KEEP_THEIR_PLACE = (
    *("Sequence", "Fallback", "SequenceStar", "RecoveryNode", "Finally", "TryCatch", "IfThenElse"),
    *("SubTree", "Inverter", "ForceSuccess", "ForceFailure", "KeepRunningUntilFailure"),
    *("RunOnce", "ForEach"),
)
_STEPS = (Observed.step.__code__, Decorator.step_child.__code__)
_NOTHING_PENDING = frozenset((*_STEPS, Observed.run.__code__, Observed.reset.__code__))
_SIMPLE = frozenset((int, bool, Status, Skip))


class Saved(NamedTuple):
    snapshot: int
    lingering: tuple[Any, ...] = ()
    # Whether the tree has ended or been halted, so that only clean-ups are left.
    stopping: bool = False


class Jump(NamedTuple):
    """On entering a node, put its branch as it is in a snapshot from later in the same tick."""

    node: Node
    when: Progress
    snapshot: int


class Recipe(NamedTuple):
    """How to reach a state: restore a saved one, and tick past so many leaves with choices."""

    saved: Saved
    choices: tuple[int, ...] = ()
    leaves: int = 0
    jumps: tuple[Jump, ...] = ()


@dataclass(eq=False)
class Point:
    """A state, but for the reasons of the failures that it holds."""

    saved: Saved
    # The calls that are under way, in the middle of a tick.
    stack: tuple[Any, ...]
    holders: tuple[Holder, ...]
    recipe: Recipe
    # A quicker recipe, which has yet to be tried.
    short_cut: Recipe | None = None
    moves: list[Move] | None = None


class Move(NamedTuple):
    target: Point | None
    events: Sequence[Event]
    # Where each of the target's failures came from: a holder's place in the state before, or else
    # the failure itself, if it began on the way.
    failures: Sequence[int | SomeFailure]
    # What must be true of the reasons: a failure, named as above, some reasons, and a truth.
    guards: Sequence[tuple[int | SomeFailure, frozenset[str], bool]]


class Mover:
    def __init__(self, tree: Tree, stage: Stage, keys: Keys, look_up: Callable[[], None]) -> None:
        """`look_up` is called before each run of the engine, and may raise."""
        self.tree, self.stage, self.keys, self.look_up = tree, stage, keys, look_up
        self.snapshots = Snapshots(stage, cast(list[Observed], tree.nodes), keys)
        self.start = Point(Saved(0), (), (), Recipe(Saved(0)))
        self.points = {(self.start.saved, self.start.stack): self.start}
        self._halts_act = any(
            isinstance(node, Finally | TryCatch)
            or "_onHalted" in getattr(node.conditions, "scripts", ())
            for node in tree.nodes
        )
        self._source = self.start
        self._stopping = False
        self._chosen_before = 0
        self._jumps: Sequence[Jump] = ()
        stage.jump = self._jump
        self._move: Move | None = None

    def moves_from(self, point: Point) -> list[Move]:
        if point.moves is None:
            if point.short_cut and point.recipe.leaves - point.short_cut.leaves > SHORT_REPLAY:
                self._try_short_cut(point, point.short_cut)
            point.moves = list(self._each_move(point))
        return point.moves

    def _each_move(self, point: Point) -> Iterator[Move]:
        stage, recipe = self.stage, point.recipe
        self._source, stage.arrive = point, self._arrive
        fixed, plan = len(recipe.choices), list(recipe.choices)
        while True:
            self._move = None
            try:
                self._play(recipe, plan)
                self._stop_at(None)
            except Cut:
                pass
            assert self._move is not None
            yield self._move
            # The next way to choose, as an odometer counts.
            plan += [0] * (len(self._widths) - len(plan))
            while len(plan) > fixed and plan[-1] + 1 == self._widths[len(plan) - 1]:
                plan.pop()
            if len(plan) == fixed:
                return
            plan[-1] += 1

    def _play(self, recipe: Recipe, plan: Sequence[int]) -> None:
        """One tick as a mission gives it, with the halt that may come in its place or after it."""
        self.look_up()
        stage, tree, saved = self.stage, self.tree, recipe.saved
        self.keys.forget()
        self.snapshots.restore(saved.snapshot)
        stage.lingering[:], self._stopping = saved.lingering, saved.stopping
        stage.plan, stage.widths, stage.events, stage.asked = plan, [], [], []
        stage.leaves = stage.jumped = self._chosen_before = 0
        self._jumps, stage.next_jump = recipe.jumps, recipe.jumps[0][:2] if recipe.jumps else None
        try:
            if self._stopping:
                tree.tick_clean_ups()
                return
            if tree.root.status is RUNNING and not stage.either():
                stage.tell(Did.STOP, 0)
            else:
                if not recipe.leaves:
                    self._chosen_before = len(stage.widths)
                if tree.tick() is RUNNING:
                    return
        except NodeError as error:
            stage.tell(Did.ERROR, stage.at, str(error.__cause__ or error))
            if self._stopping:
                stage.lingering.clear()
                return
        self._stopping = True
        try:
            if self._halts_act:
                tree.halt()
        except NodeError as error:
            stage.tell(Did.ERROR, stage.at, str(error.__cause__ or error))

    def _jump(self) -> None:
        stage, jumps = self.stage, self._jumps
        self.snapshots.lay_over(jumps[stage.jumped].snapshot, jumps[stage.jumped].node)
        stage.jumped += 1
        stage.next_jump = jumps[stage.jumped][:2] if jumps[stage.jumped :] else None

    def _arrive(self, node: Node, must: bool) -> None:
        if self._move is not None:
            raise Cut
        stage, point = self.stage, self._source
        stage.leaves += 1
        if (past := stage.leaves - point.recipe.leaves) == 0:
            stage.events, stage.asked, self._chosen_before = [], [], len(stage.widths)
            for index, name in point.holders:
                setattr(self.tree.nodes[index], name, SomeFailure((index, name)))
        elif past > 0 and (must or len(stage.widths) > self._chosen_before or past > LONGEST_MOVE):
            self._stop_at(node)
            raise Cut

    def _stop_at(self, node: Node | None) -> None:
        """Note the move that has led here: to a leaf, or to the end of the tick."""
        stage, source = self.stage, self._source
        self._widths = stage.widths[:]
        target, failures = None, dict[Holder, SomeFailure]()
        if node is None:
            stage.ticks += 1
            stage.tell(Did.TICK, 0)
        if node is None and self._stopping and not stage.lingering:
            stage.tell(Did.END, 0)
        else:
            saved, failures = self._save()
            stack, recipe = (), Recipe(saved)
            if node is not None:
                choices = (*stage.plan, *[0] * (len(stage.widths) - len(stage.plan)))
                stack = _stack(node)
                recipe = source.recipe._replace(choices=choices, leaves=stage.leaves)
            if (target := self.points.get((saved, stack))) is None:
                target = Point(saved, stack, tuple(sorted(failures)), recipe)
                target.short_cut = _short_cut(node, recipe, saved) if node else None
                self.points[saved, stack] = target
            elif (
                recipe.leaves < target.recipe.leaves
                and target.moves is None
                and target is not source
            ):
                target.recipe = recipe

        def origin(failure: Any) -> int | SomeFailure:
            held = isinstance(failure.source[0], int)
            return source.holders.index(failure.source) if held else cast(SomeFailure, failure)

        self._move = Move(
            target,
            stage.events[:],
            [origin(failures[holder]) for holder in target.holders] if target else (),
            [(origin(failure), reasons, answer) for failure, reasons, answer in stage.asked],
        )

    def _save(self) -> tuple[Saved, dict[Holder, SomeFailure]]:
        self.keys.forget()
        snapshot, failures = self.snapshots.save()
        return Saved(snapshot, tuple(self.stage.lingering), self._stopping), failures

    def _try_short_cut(self, point: Point, recipe: Recipe) -> None:
        """It is used only if it is seen to lead to the very same state."""
        stage = self.stage

        def arrive(node: Node, must: bool) -> None:
            stage.leaves += 1
            if stage.leaves == recipe.leaves and len(stage.widths) == len(recipe.choices):
                same = _stack(node) == point.stack and self._save()[0] == point.saved
                point.recipe = recipe if same else point.recipe
            if stage.leaves >= recipe.leaves:
                raise Cut

        stage.arrive = arrive
        with contextlib.suppress(Cut):
            self._play(recipe, recipe.choices)


def _short_cut(leaf: Node, recipe: Recipe, saved: Saved) -> Recipe | None:
    """Nodes that keep their place go straight to the leaf, once they are put as they are now."""
    top = leaf
    while top.above is not None and top.above.site.type.name in _KEEP_THEIR_PLACE:
        top = top.above
    if top is leaf:
        return None
    choices, leaves, jumps = when = cast(Observed, top).entered
    jump = Jump(top, when, saved.snapshot)
    return Recipe(recipe.saved, recipe.choices[:choices], leaves + 1, (*recipe.jumps[:jumps], jump))


def _stack(node: Node) -> tuple[Any, ...]:
    """The part of a tick's state that is in Python's stack: each call's place and its locals."""
    parts: list[Any] = [node]
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    called = None
    while frame is not None and frame.f_globals is not globals():
        if (code := frame.f_code) is Node.step.__code__:
            parts.append(frame.f_lasti)
        elif code not in _NOTHING_PENDING:
            parts += (id(code), frame.f_lasti)
            for name, value in frame.f_locals.items():
                if type(value) in _SIMPLE:
                    # What a child's tick is about to replace is no part of the state.
                    if name != "result" or called not in _STEPS:
                        parts += (name, value)
                elif name == "waiting":
                    parts.append(tuple(value))
                elif hasattr(type(value), "CHILDREN"):
                    # A node. `isinstance` is slow on an abstract class's subclasses.
                    parts.append(id(value))
        called, frame = code, frame.f_back
    return tuple(parts)
