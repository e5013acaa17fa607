"""What takes the place of code that cannot be explored: skills, a user's nodes, the operator."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, cast

from py_trees.common import Status

from bondwork.behaviours.engine.adapters import Adapter
from bondwork.behaviours.engine.functions import FunctionNode
from bondwork.behaviours.engine.node import Node, Site
from bondwork.behaviours.engine.ports import REQUIRED, Key
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SUCCESS, Result
from bondwork.behaviours.files.node_models import is_modelled
from bondwork.behaviours.nodes.built_in import BUILT_IN
from bondwork.behaviours.nodes.work import AskOperator
from bondwork.behaviours.verify.graph import Did
from bondwork.behaviours.verify.keys import Keys, keys_of
from bondwork.behaviours.verify.observed import Observed, observed
from bondwork.behaviours.verify.stage import SomeFailure

# Stands for each reason that a node which declares none might give.
ANY_REASON = "*"
# The reasons that a node can fail with through its devices.
DeviceReasons = Callable[[Site], Iterable[str]]


class StandIn(Node):
    """It does anything that its type allows, and none of the user's code is run."""

    def equip(self, device_reasons: DeviceReasons) -> None:
        kind, node = self.site.type, cast(Observed, self)
        # These declare nothing, and start again whenever they are ticked after finishing.
        self.undeclared = is_modelled(kind) or kind.kind == "SubTree"
        self.undeclared |= getattr(kind.build, "func", None) in (Adapter, FunctionNode)
        node.repeats &= not self.undeclared
        reasons = (*kind.reasons, *device_reasons(self.site), *[ANY_REASON] * kind.any_reason)
        self.reasons = tuple(dict.fromkeys(reasons))
        self.inputs, self.outputs = [], []
        for name, _ in keys_of(self):
            port = kind.ports.get(name)
            if port is None or port.direction != "input":
                self.outputs.append(name)
            if (
                port
                and port.direction != "output"
                and (port.default is REQUIRED or isinstance(port.default, Key))
            ):
                self.inputs.append(name)
        # A condition whose key need not be set, as in IsStaged, is taken to be false if it is not.
        self.tested = [
            name
            for name, _ in keys_of(self)
            if kind.kind == "Condition" and name not in self.inputs
        ]
        # A skill that returns False fails, unless the tree takes that value.
        says_no = any(
            port.direction != "input"
            and name not in self.outputs
            and (port.takes(bool) or port.takes(Status))
            for name, port in kind.ports.items()
        )
        own_class = isinstance(kind.build, type) and not issubclass(kind.build, AskOperator)
        self.endings: tuple[Any, ...] = (
            *[SUCCESS] * (kind.succeeds or not kind.lasts),
            *[FAILURE] * (self.undeclared or says_no or own_class or kind.kind == "Condition"),
            *[self.reasons] * bool(self.reasons),
            *[RUNNING] * (kind.lasts or (self.undeclared and kind.kind != "Condition")),
        )

    def run(self) -> Result:
        node = cast(Observed, self)
        stage = node.stage
        if self.status is not RUNNING:
            for name in self.inputs:
                if entry := node.entry_at(name):
                    stage.tell(Did.READ, self.index, entry.number)
        if self.nodes:
            self._tick_children(node)
        ending = stage.choose(self.endings)
        for name in self.outputs:
            entry = node.entry_at(name)
            if ending is SUCCESS or (
                self.undeclared and entry and entry.followed and stage.either()
            ):
                self.write(name, stage.unknown)
        if ending is SUCCESS:
            for name in self.tested:
                if entry := node.entry_at(name):
                    stage.tell(Did.WRITE, self.index, entry.number)
        if self.site.type.writes_any:
            self._write_any(node)
        if ending is not RUNNING:
            self.reset_children()
        if ending is self.reasons:
            raise SomeFailure(self.reasons)
        return cast(Result, ending)

    def _tick_children(self, node: Observed) -> None:
        """A user's composite may tick and halt its children in any order."""
        self.mark(RUNNING)
        while True:
            node.stage.arrive(self, False)
            if (child := node.stage.choose([None, *self.nodes])) is None:
                return
            if (child.status is RUNNING and node.stage.either()) or child.step() is not RUNNING:
                child.reset()
            del child

    def _write_any(self, node: Observed) -> None:
        board = self.site.blackboard
        for entry in node.keys.entries:
            names = (entry.name, *board.aliases)
            if any(board.locate(name) == (entry.board, entry.name) for name in names):
                entry.board[entry.name] = node.stage.unknown


def make_node(keys: Keys, device_reasons: DeviceReasons, site: Site) -> Node:
    kind = site.type.build
    unread = site.type.kind == "SubTree" and not site.children
    if kind in BUILT_IN and not unread and not issubclass(cast(type, kind), AskOperator):
        return observed(kind)(site, keys)
    node = observed(StandIn)(site, keys)
    cast(StandIn, node).equip(device_reasons)
    return node


def acts(node: Node) -> bool:
    """Whether a node does something to the world, or asks the operator to."""
    return isinstance(node, StandIn) and node.site.type.kind != "Condition"
