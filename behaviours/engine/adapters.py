"""Users' own py_trees behaviours, decorators and composites, as nodes."""

from __future__ import annotations

import functools
import inspect
import uuid
from dataclasses import dataclass, replace
from typing import Any

from py_trees import composites, decorators
from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy, Status

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import Kind, Node, NodeType, Site
from bondwork.behaviours.engine.port_bridge import PortBridge, declared_ports
from bondwork.behaviours.engine.ports import Key, Port
from bondwork.behaviours.engine.shared_board import joined_to, may_write_keys
from bondwork.behaviours.engine.signatures import names_used_by, ports_of
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SUCCESS, Result


@dataclass(frozen=True)
class _Recipe:
    """How to make an instance of a class."""

    made: type[Behaviour]
    # Which of `name` and `children` its constructor takes.
    takes: frozenset[str]
    # For a decorator, the parameter that takes its child.
    child: str | None
    # The ports that it declares in py_trees' own way. Other attributes go to the constructor.
    declared: dict[str, Port]


class Adapter(Node):
    """Gives a Behaviour what a node has: conditions, gates, a failure's reason and a place.

    A constructor's argument that comes from a key is read each time that the node starts, and the
    behaviour is made anew if it has changed.
    """

    def __init__(self, recipe: _Recipe, site: Site) -> None:
        super().__init__(site)
        self._recipe = recipe
        self._arguments = dict(site.bindings)
        for name in recipe.declared:
            self._arguments.pop(name, None)
        self._keyed = [name for name, bound in self._arguments.items() if isinstance(bound, Key)]
        self._setup: dict[str, Any] = {}
        self._bridge = PortBridge(self, recipe.declared) if recipe.declared else None
        self.behaviour = None if self._keyed else self._make()
        simple = (
            self.behaviour and self._plain and not (self.nodes or self._bridge or site.conditions)
        )
        # Only an idle leaf can be ticked in this way, so it is taken away until the next reset.
        self.test = self._test = (
            functools.partial(joined_to, site.blackboard, self._try) if simple else None
        )

    def _make(self) -> Behaviour:
        recipe, arguments = self._recipe, dict(self._arguments)
        if "name" in recipe.takes:
            arguments["name"] = self.name
        for child in self.nodes:
            child.parent = None
        if recipe.child:
            arguments[recipe.child] = self.nodes[0]
        elif "children" in recipe.takes and self.nodes:
            arguments["children"] = list(self.nodes)
        behaviour = recipe.made(**arguments)
        if not hasattr(behaviour, "children"):
            raise TypeError("its constructor does not call super().__init__(name)")
        if "name" not in recipe.takes:
            behaviour.name = self.name
        if self.nodes and not recipe.child and "children" not in recipe.takes:
            behaviour.add_children(self.nodes)  # type: ignore[attr-defined]
        self.children = behaviour.children
        self._plain = type(behaviour).tick is Behaviour.tick
        self._plain_stop = type(behaviour).stop is Behaviour.stop
        return behaviour

    def run(self) -> Result:
        self.test = None
        return joined_to(self.site.blackboard, self._run)

    def conclude(self, answer: object) -> Result:
        assert self.behaviour is not None and isinstance(answer, Status)
        self.test, self.behaviour.status = None, answer
        return answer

    def _try(self) -> Result:
        """A tick that leaves the behaviour idle, unless it is concluded."""
        status = self._run()
        self.behaviour.status = IDLE  # type: ignore[union-attr]
        return status

    def _run(self) -> Result:
        if self._keyed and self.status is not RUNNING:
            self._remake()
        behaviour = self.behaviour
        assert behaviour is not None
        if self._bridge:
            self._bridge.send(behaviour)
        if self._plain:
            # Behaviour.tick, without the generator and the log text that make it slow.
            if behaviour.status is not RUNNING:
                behaviour.initialise()
            try:
                status = behaviour.update()
            except Exception as error:
                # It gets the chance to undo what `initialise` did: a bug ends it as a halt would.
                behaviour.status = RUNNING
                behaviour.stop(FAILURE if isinstance(error, Failure) else IDLE)
                raise
            if status is not RUNNING:
                _check(status)
                (behaviour.terminate if self._plain_stop else behaviour.stop)(status)
            behaviour.status = status
        else:
            status = tick_in_full(self, behaviour)
        if self._bridge:
            self._bridge.fetch()
        self.feedback_message = behaviour.feedback_message
        return status

    def _remake(self) -> None:
        values = {name: self._keyed_value(name) for name in self._keyed}
        if self.behaviour is None or not all(map(same, values.values(), self._keyed_values())):
            self.shutdown()
            self._arguments.update(values)
            self.behaviour = self._make()
            self.behaviour.parent = self.parent
            self.setup(**self._setup)

    def _keyed_value(self, name: str) -> Any:
        if name in self.site.type.ports:
            return self.read(name)
        return self.site.blackboard[self.site.bindings[name].name]

    def _keyed_values(self) -> list[Any]:
        return [self._arguments[name] for name in self._keyed]

    def halt(self) -> None:
        if self.behaviour is not None and (self.behaviour.status is RUNNING or not self._plain):
            joined_to(self.site.blackboard, self.behaviour.stop, IDLE)
        self.reset_children()

    def reset(self) -> None:
        super().reset()
        self.test = self._test
        if self.behaviour is not None:
            self.behaviour.status = IDLE

    def setup(self, **arguments: Any) -> None:
        self._setup = arguments
        for behaviour in own_parts(self.behaviour):
            joined_to(self.site.blackboard, functools.partial(behaviour.setup, **arguments))

    def shutdown(self) -> None:
        for behaviour in own_parts(self.behaviour):
            behaviour.shutdown()

    @property
    def face(self) -> Behaviour:
        # A py_trees parent holds this node itself, since it has to tick the conditions too.
        stands_in = self._keyed or type(self.above) is Adapter or self.behaviour is None
        return self if stands_in else self.behaviour  # type: ignore[return-value]

    @functools.cached_property
    def id(self) -> uuid.UUID:  # type: ignore[override]
        return uuid.uuid4() if self._keyed or self.behaviour is None else self.behaviour.id


def tick_in_full(node: Node, behaviour: Behaviour) -> Status:
    """Tick a node's behaviour in py_trees' own way, with whatever lies under it."""
    node.mark(RUNNING)
    trail = node.context.trail
    try:
        for ticked in behaviour.tick():
            if trail is not None and ticked is not behaviour and not isinstance(ticked, Node):
                trail.append((ticked, ticked.status))
    except Failure:
        node.halt()
        raise
    if behaviour.status is not RUNNING:
        _check(behaviour.status)
        node.reset_children()
    node.feedback_message = behaviour.feedback_message
    return behaviour.status


def _check(status: object) -> None:
    if status is not SUCCESS and status is not FAILURE:
        raise TypeError(f"update() returns RUNNING, SUCCESS or FAILURE, not {status}")


def same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, str | int | float) and one == other)


def own_parts(behaviour: Behaviour | None) -> list[Behaviour]:
    """A behaviour, after the descendants that it made itself."""
    if behaviour is None or isinstance(behaviour, Node):
        return []
    return [*(part for child in behaviour.children for part in own_parts(child)), behaviour]


class Policy:
    """A py_trees Parallel's policy, as a tree file writes it."""

    @staticmethod
    def from_text(text: str) -> ParallelPolicy.Base:
        match text.replace("_", "").lower():
            case "successonall":
                return ParallelPolicy.SuccessOnAll()
            case "successonone":
                return ParallelPolicy.SuccessOnOne()
        raise ValueError(f'"{text}" is neither SuccessOnAll nor SuccessOnOne')


def behaviour_type(made: type[Behaviour], name: str) -> NodeType:
    if inspect.isabstract(made):
        missing = ", ".join(sorted(made.__abstractmethods__))
        raise TypeError(f"{name} cannot be a node until it defines {missing}")
    ports, takes_any = _constructor_ports(made)
    takes = frozenset(each for each in ("name", "children") if ports.pop(each, None))
    child = "child" if "child" in ports else None
    if child is None and issubclass(made, decorators.Decorator):
        needed = (key for key, port in ports.items() if port.required)
        child = next((key for key in needed if ports[key].type in (Behaviour, Any)), None)
    ports.pop(child or "", None)
    if "policy" in ports and ports["policy"].type is ParallelPolicy.Base:
        ports["policy"] = replace(ports["policy"], type=Policy)
    kind: Kind = "Action"
    children: tuple[int, int | None] = (0, 0)
    if child:
        kind, children = "Decorator", (1, 1)
    elif issubclass(made, composites.Composite):
        # One that takes no children in its constructor may well make its own.
        kind, children = "Control", (int("children" in takes), None)
    if kind != "Action":
        ports = {key: replace(port, fixed=True) for key, port in ports.items()}
    declared = declared_ports(made)
    return NodeType(
        name,
        kind,
        functools.partial(Adapter, _Recipe(made, takes, child, declared)),
        {**ports, **declared},
        inspect.cleandoc(made.__doc__ or ""),
        children,
        open=takes_any,
        writes_any=may_write_keys(made),
        any_reason="Failure" in names_used_by(made),
        module=made.__module__,
    )


def _constructor_ports(made: type[Behaviour]) -> tuple[dict[str, Port], bool]:
    """The parameters of a constructor, with those that its `**kwargs` may pass to its bases."""
    ports: dict[str, Port] = {}
    takes_any = False
    for base in made.__mro__:
        if "__init__" not in vars(base):
            continue
        own, passes_on = ports_of(vars(base)["__init__"])
        own.pop(next(iter(own), ""), None)
        own.pop("behaviour_class_name", None)
        for key, port in own.items():
            # Whether a base's parameter is needed depends on what the subclass passes itself.
            if not takes_any or key in ("name", "child", "children"):
                ports.setdefault(key, port)
            else:
                ports.setdefault(key, replace(port, default=None) if port.required else port)
        if not passes_on:
            break
        takes_any |= not base.__module__.startswith("py_trees.")
    return ports, takes_any
