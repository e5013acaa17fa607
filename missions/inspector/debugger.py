"""Pausing, breakpoints and single steps."""

from __future__ import annotations

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import RUNNING, Result
from bondwork.behaviours.engine.tree import Tree
from bondwork.missions.executive.events import Event
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.tree_faults import find_nodes

# A paused simulation keeps real time, or its mortar would set while the operator looks.
PAUSED_SPEED: float | None = 1.0


def nodes_named(tree: Tree, name: str) -> list[Node]:
    try:
        return find_nodes(tree.nodes, name)
    except ValueError as error:
        raise InputError(None, None, f"--break: {error}") from None


class Debugger:
    """Stops the tree just before a node starts.

    The stop is in mid-tick, with the wires still served. Answering RUNNING in the node's place
    would change the run: a reactive parent would halt the branch beside it.
    """

    def __init__(self, executive: Executive) -> None:
        self.executive = executive
        self.breakpoints: set[int] = set()
        self.held: Node | None = None
        self.speed = executive.speed
        self._stepping = False
        executive.events.watchers.append(self._heard)

    @property
    def paused(self) -> bool:
        return self.executive.clock.paused

    def pause(self) -> None:
        self.executive.pause()
        self._set_stepping(False)

    def resume(self, *, step: bool = False) -> None:
        """Carry on: with `step`, only until the next leaf is about to start."""
        self._set_stepping(step)
        self.executive.resume()

    def set_speed(self, speed: float | None) -> None:
        self.speed = speed
        self.executive.speed = PAUSED_SPEED if self.paused else speed

    def set_breakpoint(self, node: Node, wanted: bool = True) -> None:
        (self.breakpoints.add if wanted else self.breakpoints.discard)(node.index)
        self._fit_gate(node)

    def _heard(self, event: Event) -> None:
        if event.kind == "run" and event.name in ("paused", "resumed"):
            self.set_speed(self.speed)

    def _set_stepping(self, stepping: bool) -> None:
        if stepping != self._stepping:
            self._stepping = stepping
            for node in self.executive.tree.nodes:
                self._fit_gate(node)

    def _fit_gate(self, node: Node) -> None:
        wanted = node.index in self.breakpoints or (self._stepping and not node.nodes)
        others = tuple(gate for gate in node.gates if gate != self._gate)
        node.gates = (self._gate, *others) if wanted else others

    def _gate(self, node: Node) -> Result | None:
        executive = self.executive
        if node.status is RUNNING or executive.ending:
            return None
        if not self._stepping:
            executive.events.tell("run", "breakpoint", f"before {node.name}", node.index)
        self.held = node
        self.pause()
        while self.paused and not executive.ending:
            executive.pass_time()
        self.held = None
        return RUNNING if executive.ending else None
