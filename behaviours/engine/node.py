"""The base of every node: a py_trees Behaviour that is ticked by a direct call."""

from __future__ import annotations

import copy
import enum
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol

from py_trees import composites, logging
from py_trees.behaviour import Behaviour
from py_trees.common import BlackBoxLevel, Status

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import Failure, NodeError
from bondwork.behaviours.engine.json_literals import is_json
from bondwork.behaviours.engine.ports import REQUIRED, Key, Port, convert
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result

Kind = Literal["Action", "Condition", "Control", "Decorator", "SubTree"]
# Given a use's bindings and its number of children, says what is wrong with it, if anything.
Objection = Callable[[Mapping[str, Any], int], str | None]


@dataclass(frozen=True)
class Need:
    """Something that a node gets from the context and not from a port, such as a device."""

    name: str
    type: type
    exclusive: bool = False
    # The node gets None if the context has no such thing.
    optional: bool = False


@dataclass(frozen=True)
class NodeType:
    """What the loader, the checker and the palette know about a kind of node."""

    name: str
    kind: Kind
    build: Callable[[Site], Node]
    ports: Mapping[str, Port]
    description: str = ""
    children: tuple[int, int | None] = (0, 0)
    needs: tuple[Need, ...] = ()
    reasons: tuple[str, ...] = ()
    # Whether it can return RUNNING of its own accord, and not only because a child does.
    lasts: bool = False
    # Whether it takes attributes other than its ports.
    open: bool = False
    # Whether it may write keys that its ports do not name, as a py_trees blackboard client does.
    writes_any: bool = False
    # Whether its code can raise `Failure` with reasons that it has no way to declare.
    any_reason: bool = False
    # False for a watcher, which runs until it fails or is halted.
    succeeds: bool = True
    objection: Objection | None = None
    # The module that defines it.
    module: str = ""

    @property
    def summary(self) -> str:
        """The first paragraph of the description, on one line."""
        return " ".join(self.description.partition("\n\n")[0].split())

    @cached_property
    def required(self) -> tuple[str, ...]:
        return tuple(name for name, port in self.ports.items() if port.required)


class Conditions(Protocol):
    """What a tree file hangs on a node, to be tested before its tick and run after it."""

    def before(self, node: Node) -> Result | None: ...
    def after(self, node: Node, result: Result) -> None: ...
    def run(self, name: str, node: Node) -> None: ...


@dataclass(slots=True)
class Site:
    """One use of a node type in a tree file."""

    type: NodeType
    name: str
    bindings: Mapping[str, Any]
    children: Sequence[Node]
    blackboard: Blackboard
    context: Context
    file: str
    line: int
    conditions: Conditions | None = None

    def provided(self) -> dict[str, Any]:
        """What the context gives for each of the node's needs, by name."""
        found: dict[str, Any] = {}
        if provide := self.context.provide:
            for need in self.type.needs:
                try:
                    found[need.name] = provide(self.bindings.get(need.name, need.name), need.type)
                except LookupError:
                    if not need.optional:
                        raise
                    found[need.name] = None
        return found


@dataclass(frozen=True)
class Raised:
    """In place of an answer, what a node's `test` raised."""

    error: Exception


Gate = Callable[["Node"], Result | None]


class Node(Behaviour):
    """Subclasses write `run`, which is one tick, and `halt`, which drops their progress."""

    KIND: ClassVar[Kind] = "Action"
    PORTS: ClassVar[tuple[Port, ...]] = ()
    CHILDREN: ClassVar[tuple[int, int | None]] = (0, 0)
    REASONS: ClassVar[tuple[str, ...]] = ()
    LASTS: ClassVar[bool] = False

    feedback_message = ""
    blackbox_level = BlackBoxLevel.NOT_A_BLACKBOX

    def __init__(self, site: Site) -> None:
        # Behaviour.__init__ would cost more than the rest of loading. What it makes and a tick
        # does not use, such as the UUID, is made on demand below.
        self.name = site.name
        self.status = IDLE
        self.site = site
        self.context = site.context
        self.conditions = site.conditions
        # `nodes` and `above` are the tree as it is ticked. `children` and `parent` are the tree as
        # py_trees sees it, in which a user's own Behaviour stands in place of the node around it.
        self.nodes = list(site.children)
        self.above: Node | None = None
        self.children = []
        self.parent = None
        # The node's place in the tree, counted depth first. The tree sets it.
        self.index = 0
        # Why this node, or the child that it last saw fail, failed.
        self.failure: Failure | None = None
        # Asked before each tick. A gate that returns a result answers in the node's place.
        self.gates: tuple[Gate, ...] = ()
        # A condition's function, which a reactive parent may call in place of `step`.
        self.test: Callable[[], object] | None = None
        for child in self.nodes:
            child.above = self
            face = child.face
            face.parent = self
            self.children.append(face)

    @classmethod
    def objection(cls, bindings: Mapping[str, Any], children: int) -> str | None:
        """What is wrong with a use of this node that its ports' types do not show."""
        return None

    def run(self) -> Result:
        raise NotImplementedError

    def halt(self) -> None:
        self.reset_children()

    def conclude(self, answer: object) -> Result:
        """The result that an answer of `test` stands for."""
        raise NotImplementedError

    def step_after_test(self, answer: object) -> Result:
        """The rest of a tick whose `test` the parent has called. It may have given an error."""

        def gate(node: Node) -> Result:
            self.gates = ()
            if isinstance(answer, Raised):
                raise answer.error
            return self.conclude(answer)

        self.gates = (gate,)
        return self.step()

    def step(self) -> Result:
        """Tick this node once."""
        if self.failure is not None and self.status is not RUNNING:
            self.failure, self.feedback_message = None, ""
        try:
            result = (self._answer() if self.gates or self.conditions else None) or self.run()
        except Exception as error:
            result = self.caught(error)
        if self.conditions:
            try:
                self.conditions.after(self, result)
            except Exception as error:
                self.caught(error)
        if result is not self.status and result is not SKIPPED:
            self.mark(result)
        if result is FAILURE and self.failure is not None and self.above is not None:
            self.above.failure = self.failure
        if self.context.trail is not None:
            self.context.trail.append((self.face, IDLE if result is SKIPPED else result))
        return result

    def caught(self, error: Exception) -> Status:
        """A `Failure` is the node's result. Anything else is a bug, raised with its place."""
        if isinstance(error, NodeError):
            raise error
        if not isinstance(error, Failure):
            raise NodeError(f"{self.where} raised {type(error).__name__}: {error}") from error
        self.failure = error
        self.feedback_message = error.message
        return FAILURE

    def _answer(self) -> Result | None:
        if self.conditions and (result := self.conditions.before(self)) is not None:
            return result
        for gate in self.gates:
            if (result := gate(self)) is not None:
                return result
        return None

    def mark(self, status: Status) -> None:
        former, self.status = self.status, status
        if former is not status:
            for watcher in self.context.watchers:
                watcher(self, former)

    def reset(self) -> None:
        """Halt the node if it is running, and mark it idle."""
        if self.status is IDLE:
            return
        halted = self.status is RUNNING
        try:
            if halted:
                self.halt()
            self.mark(IDLE)
            if halted and self.conditions:
                self.conditions.run("_onHalted", self)
        except Exception as error:
            self.caught(error)
            self.mark(IDLE)

    def reset_children(self) -> None:
        for child in self.nodes:
            child.reset()

    def read(self, name: str) -> Any:
        """The value at an input port."""
        port = self.site.type.ports[name]
        bound = self.site.bindings.get(name, port.default)
        if not isinstance(bound, Key):
            # What a node does to a literal must not reach the next one that reads it.
            changeable = type(bound) in (list, dict, set) and bound is not port.default
            return copy.deepcopy(bound) if changeable else bound
        value = self.site.blackboard.get(bound.name, REQUIRED)
        if value is REQUIRED:
            if port.default is REQUIRED or isinstance(port.default, Key):
                raise LookupError(f'port "{name}" reads the key "{bound.name}", which is not set')
            return port.default
        if isinstance(value, enum.Enum) and not port.takes(type(value)):
            return _plain_form(value, port)
        if type(value) not in (str, int, float) or port.verbatim:
            # A job's row becomes whatever class the port asks for.
            as_port = getattr(value, "__port_value__", None)
            return value if as_port is None else as_port(port.members)
        if port.takes(type(value)) and not (type(value) is str and is_json(value)):
            return value
        try:
            if port.type is float and type(value) is int:
                return float(value)
            text = self.site.blackboard.spelling(bound.name)
            # A script's arithmetic gives reals, and 3.0 will do for a count.
            return convert(text.removesuffix(".0") if _is_count(value, port) else text, port.type)
        except ValueError as error:
            raise ValueError(f'port "{name}" reads the key "{bound.name}": {error}') from None

    def write(self, name: str, value: Any) -> None:
        """Set the key at an output port, if the tree file names one."""
        bound = self.site.bindings.get(name)
        if isinstance(bound, Key):
            self.site.blackboard[bound.name] = value

    @property
    def path(self) -> str:
        return self.name if self.above is None else f"{self.above.path}/{self.name}"

    @property
    def where(self) -> str:
        return f"{self.site.file}:{self.site.line}: {self.name}"

    @property
    def face(self) -> Behaviour:
        """What py_trees' display and visitors are shown for this node."""
        return self

    @cached_property
    def id(self) -> uuid.UUID:  # type: ignore[override]
        return uuid.uuid4()

    @cached_property
    def logger(self) -> logging.Logger:  # type: ignore[override]
        return logging.Logger(self.name)

    @cached_property
    def qualified_name(self) -> str:  # type: ignore[override]
        return f"{self.site.type.name}/{self.name}"

    @cached_property
    def blackboards(self) -> list[Any]:  # type: ignore[override]
        return []

    @cached_property
    def iterator(self) -> Iterator[Behaviour]:  # type: ignore[override]
        return self.tick()

    def tick(self) -> Iterator[Behaviour]:
        """One tick as py_trees asks for it: each behaviour that was ticked, and this one last."""
        if self.status is not RUNNING:
            self.reset()
        trail: list[tuple[Behaviour, Status]] = []
        if self.above is None:
            self.context.trail = trail
        try:
            if self.above is None:
                self.context.tick_clean_ups()
            result = self.step()
        finally:
            if self.above is None:
                self.context.trail = None
        # A finished child has been reset by now, so a visitor is shown the result that it gave.
        for behaviour, status in trail[:-1]:
            kept, behaviour.status = behaviour.status, status
            try:
                yield behaviour
            finally:
                behaviour.status = kept
        if result is SKIPPED:
            # py_trees has no SKIPPED, so the parent is given the result that makes it move on.
            self.reset()
            self.mark(FAILURE if isinstance(self.parent, composites.Selector) else SUCCESS)
        yield self

    def update(self) -> Status:
        return self.status

    def stop(self, new_status: Status = IDLE) -> None:
        self.reset()
        self.mark(new_status)

    def tip(self) -> Behaviour | None:
        running = [child for child in self.nodes if child.status is RUNNING]
        if self.status is RUNNING and running:
            return running[-1].tip()
        return None if self.status is IDLE else self.face


def _plain_form(member: enum.Enum, port: Port) -> Any:
    """An enum's member for a port that takes a number or text."""
    if any(isinstance(kind, type) and isinstance(member, kind) for kind in port.members):
        return member
    if type(member.value) in port.members:
        return member.value
    if float in port.members and isinstance(member.value, int):
        return float(member.value)
    return member.name if str in port.members else member


def _is_count(value: object, port: Port) -> bool:
    return isinstance(value, float) and (int in port.members or bool in port.members)
