"""The engine's own nodes, made to tell what they do and to take values that are unknown."""

from __future__ import annotations

import enum
import functools
import typing
from collections.abc import Sequence
from typing import Any, Literal

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import Node, Site
from bondwork.behaviours.engine.ports import Key, Port
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.nodes import branches, controls, decorators, leaves, loops, nav2, work
from bondwork.behaviours.verify.graph import Did, ancestors
from bondwork.behaviours.verify.keys import Entry, Keys
from bondwork.behaviours.verify.stage import Progress, SomeFailure, Stage

_ENDS = {SUCCESS: Did.SUCCEED, FAILURE: Did.FAIL, SKIPPED: Did.SKIP}


class Observed(Node):
    """Comes before a node's own class, which still makes every decision."""

    # Whether it has started and not yet ended.
    active = False

    def __init__(self, site: Site, keys: Keys) -> None:
        super().__init__(site)
        self.stage: Stage = keys.stage
        self.keys = keys
        self.test = None
        self.entered: Progress = (0, 0, 0)
        # Whether its parent never looks at it again once it has finished.
        self.disposable = False
        # Whether, once finished, it repeats its result until it is reset.
        self.repeats = site.type.lasts and not self.nodes

    def prepare(self) -> None:
        """The tree is whole, and its keys are surveyed."""
        self.disposable = isinstance(self.above, controls.Sequence | controls.Fallback)

    def step(self) -> Result:
        stage = self.stage
        stage.touched.add(self)
        stage.touched.add(self.above or self)
        if self.keys.stray:
            self.keys.forget()
        if not self.nodes:
            stage.arrive(self, self.site.type.build is work.FailedWith)
        else:
            self.entered = (len(stage.widths), stage.leaves, stage.jumped)
            if stage.next_jump == (self, self.entered):
                stage.jump()
        outer, stage.at = stage.at, self.index
        result = super().step()
        stage.at = outer
        if self.disposable and (result is SUCCESS or result is FAILURE):
            self.status = IDLE
        return result

    def run(self) -> Result:
        stage = self.stage
        if not self.active:
            if self.repeats and (self.status is SUCCESS or self.status is FAILURE):
                return self.status
            self.active = True
            stage.tell(Did.START, self.index)
        try:
            result = super().run()
        except Failure as failure:
            self.active = False
            begun = failure if isinstance(failure, SomeFailure) else SomeFailure((failure.reason,))
            stage.tell(Did.FAIL, self.index, begun)
            raise begun from None
        if result is not RUNNING:
            self.active = False
            stage.tell(_ENDS[result], self.index)
        elif not any(child.status is RUNNING for child in self._maybe_running()):
            stage.tell(Did.RUN, self.index)
        return result

    def _maybe_running(self) -> Sequence[Node]:
        return self.nodes[getattr(self, "cursor", 0) :] if len(self.nodes) > 8 else self.nodes

    def _answer(self) -> Result | None:
        if (result := super()._answer()) is not None:
            self.stage.tell(Did.ANSWER, self.index, result.name)
        return result

    def reset(self) -> None:
        if self.status is not IDLE:
            stage = self.stage
            stage.touched.add(self)
            outer, stage.at = stage.at, self.index
            super().reset()
            stage.at = outer

    def mark(self, status: Any) -> None:
        if status is IDLE and self.active and self.status is RUNNING:
            self.active = False
            self.stage.tell(Did.HALT, self.index)
        self.status = status

    def entry_at(self, port: str) -> Entry | None:
        declared = self.site.type.ports.get(port)
        bound = self.site.bindings.get(port, declared and declared.default)
        return self.keys.entry(self.site.blackboard, bound.name) if isinstance(bound, Key) else None

    def read(self, name: str) -> Any:
        stage = self.stage
        if (entry := self.entry_at(name)) and not entry.followed:
            stage.tell(Did.READ, self.index, entry.number)
            return stage.unknown
        if (value := super().read(name)) is not stage.unknown:
            return value
        if self.site.type.ports[name].type is int and self.site.type.name.startswith("Parallel"):
            return stage.choose(range(-1, len(self.nodes) + 1))
        return stage.choose(self._values(self.site.type.ports[name]))

    def write(self, name: str, value: Any) -> None:
        """An unknown value is each of its few possible ones in turn, if they matter."""
        if entry := self.entry_at(name):
            if value is self.stage.unknown and entry.exact and name in self.site.type.ports:
                value = self.stage.choose(self._values(self.site.type.ports[name]))
            super().write(name, value)

    def _values(self, port: Port) -> list[Any]:
        values: list[Any] = []
        for kind in port.members:
            if kind is bool:
                values += [True, False]
            elif typing.get_origin(kind) is Literal:
                values += typing.get_args(kind)
            elif isinstance(kind, enum.EnumMeta) and not issubclass(kind, enum.Flag):
                values += typing.cast(Any, kind)
            else:
                values = [self.stage.unknown]
                break
        last = isinstance(self, work.ForEach) and port.name == "next"
        return [*values, None] if last or type(None) in typing.get_args(port.type) else values


class _Count:
    """A loop's count, when all that the state holds of it is whether it is below the limit."""

    def __init__(self, loop: Counting) -> None:
        self.loop = loop

    def __add__(self, one: int) -> _Count:
        return self

    def __lt__(self, limit: int) -> bool:
        loop = self.loop
        if limit != -1 and loop.below is None:
            loop.below = loop.stage.either()
            loop.stage.tell(Did.COUNT, loop.index, "below" if loop.below else "spent")
        return bool(loop.below)

    def __ge__(self, limit: int) -> bool:
        return not self < limit


class Counting(Observed):
    """Nested counts multiply the states, so a `loose` loop tells its count in events instead."""

    exactly = 0
    below: bool | None = None
    # Whether it has gone round while its limit's key was unknown, or -1.
    lost_count = False

    def prepare(self) -> None:
        super().prepare()
        self.port = self.PORTS[0].name
        self.limit = self.site.bindings.get(self.port, self.PORTS[0].default)
        self.loose = self.limit == -1
        if entry := self.entry_at(self.port):
            entry.listeners.append(self._limit_changed)

    def read(self, name: str) -> Any:
        return 1 if (value := super().read(name)) is self.stage.unknown else value

    def _limit_changed(self) -> None:
        self.below = None
        self.stage.touched.add(self)

    def _get(self) -> Any:
        if self.loose or self.lost_count:
            return _Count(self)
        if isinstance(self.limit, Key):
            limit = super().read(self.port)
            if limit is self.stage.unknown or limit == -1:
                return _Count(self)
        return self.exactly

    def _set(self, count: Any) -> None:
        counted = isinstance(count, _Count)
        if (counted or self.loose or self.lost_count) and self.limit != -1:
            endless = counted and self.read(self.port) == -1
            self.stage.tell(Did.COUNT, self.index, "more" if counted and not endless else "zero")
        self.exactly, self.below = 0 if counted else count, None
        self.lost_count = counted and not self.loose

    count = retries = property(_get, _set)


class _Pile:
    """A list of unknown length, as much of one as the loops use."""

    def __init__(self, stage: Stage, more: bool | None = None) -> None:
        self.stage, self.more = stage, more

    def __bool__(self) -> bool:
        if self.more is None:
            self.more = self.stage.either()
        return self.more

    def __len__(self) -> int:
        return 2

    def __getitem__(self, place: object) -> Any:
        return self.stage.unknown

    def pop(self) -> Any:
        self.more = None
        self.stage.tell(Did.TAKE, self.stage.at)
        return self.stage.unknown

    popleft = pop

    def copy(self) -> _Pile:
        return _Pile(self.stage, self.more)

    def __repr__(self) -> str:
        return f"pile {self.more}"


class KeptRound(work.Round):
    """It remembers what is finished in its loop's state, as a mission does in its journal."""

    def __init__(self, loop: _ForEach, items: Any, left: Any, given_up: bool = False) -> None:
        self.loop, self.items, self.left, self.given_up = loop, items, left, given_up
        self.progress = None

    def finish(self) -> None:
        if type(self.left) is list and not self.given_up and self.loop.read("remember"):
            self.loop.finished |= {self.left[-1]}

    def pass_over(self, reason: str, message: str, *, innermost: bool) -> None:
        self.given_up = type(self.left) is list

    def end(self) -> None:
        self.loop.finished = frozenset()

    def copy(self) -> KeptRound:
        return KeptRound(self.loop, self.items, self.left.copy(), self.given_up)

    def __repr__(self) -> str:
        return repr((self.items, self.left, self.given_up))


class _ForEach(Observed):
    finished: frozenset[int] = frozenset()

    def _take_up(self) -> work.Round:
        if (items := self.read("items")) is self.stage.unknown:
            return KeptRound(self, _Pile(self.stage), _Pile(self.stage))
        # It starts afresh with another list, or on another turn of a loop around it.
        nested = any(isinstance(node, work.ForEach) for node in ancestors(self))
        if self.finished and (nested or self.entry_at("items")) and self.stage.either():
            self.finished = frozenset()
        left = [place for place in reversed(range(len(items))) if place not in self.finished]
        return KeptRound(self, list(items), left)


class _Loop(Observed):
    def _queue(self) -> Any:
        entry = self.entry_at("queue")
        if entry and entry.board.entries.get(entry.name) is self.stage.unknown:
            return _Pile(self.stage)
        return super()._queue()  # type: ignore[misc]


class _Switch(Observed):
    def _matches(self, variable: Any, case: Any) -> bool:
        if variable is self.stage.unknown or case is self.stage.unknown:
            return self.stage.either()
        return bool(super()._matches(variable, case))  # type: ignore[misc]


class _Updates(Observed):
    """A key's version grows without end, so the state says only whether the node has seen it."""

    looked = False

    def prepare(self) -> None:
        super().prepare()
        if entry := self.entry_at("entry"):
            entry.listeners.append(self._changed)

    def _changed(self) -> None:
        self.looked = False
        self.stage.touched.add(self)

    @property
    def seen(self) -> int:
        return self.site.blackboard.version(self.site.bindings["entry"].name) * self.looked

    @seen.setter
    def seen(self, version: int) -> None:
        self.looked = True


class _Named:
    """The reasons of a `FailedWith`. The graph keeps each answer to the reasons that give it."""

    def __init__(self, stage: Stage, reasons: Sequence[str]) -> None:
        self.stage, self.reasons = stage, frozenset(reasons)

    def __contains__(self, failure: SomeFailure) -> bool:
        self.stage.asked.append((failure, self.reasons, answer := self.stage.either()))
        return answer


class _FailedWith(Observed):
    def read(self, name: str) -> Any:
        reasons = self.site.bindings[name]
        reasons = super().read(name) if isinstance(reasons, Key) else reasons
        if reasons is self.stage.unknown:
            return [work.recovering_from(self)] if self.stage.either() else []
        return _Named(self.stage, reasons)


class _PassOver(Observed):
    def read(self, name: str) -> Any:
        return "" if (value := super().read(name)) is self.stage.unknown else value


_MIXINS: tuple[tuple[Any, type[Observed]], ...] = (
    (loops.Repeat | loops.RetryUntilSuccessful | nav2.RecoveryNode, Counting),
    (work.ForEach, _ForEach),
    (loops.Loop, _Loop),
    (branches.Switch, _Switch),
    (leaves.WasEntryUpdated | decorators.SkipUnlessUpdated | decorators.WaitValueUpdate, _Updates),
    (work.FailedWith, _FailedWith),
    (work.PassOver, _PassOver),
)


@functools.cache
def observed(kind: type[Node]) -> type[Observed]:
    mixin = next((mixin for kinds, mixin in _MIXINS if issubclass(kind, kinds)), Observed)
    return type(kind.__name__, (mixin, kind), {})
