"""Ticking a running action without going down through all the nodes above it.

On most ticks a sequence, a fallback or a subtree only passes the tick to its running child, and
passes RUNNING back. A chain of such nodes is left out until the node at its end has finished.
"""

from __future__ import annotations

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import RUNNING, Result
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.nodes import controls, decorators
from bondwork.behaviours.nodes.nav2 import RecoveryNode
from bondwork.behaviours.nodes.work import ForEach

# While one of these has a running child, its tick does nothing else. A subclass might.
PASSING_ON = (
    controls.Sequence,
    controls.Fallback,
    decorators.SubTree,
    decorators.Inverter,
    decorators.ForceSuccess,
    decorators.ForceFailure,
    decorators.KeepRunningUntilFailure,
    RecoveryNode,
    ForEach,
)


def add_shortcuts(tree: Tree) -> None:
    for node in tree.nodes:
        if _passes_on(node) and not (node.above and _passes_on(node.above)):
            node.step = _Shortcut(node).step  # type: ignore[method-assign]


class _Shortcut:
    def __init__(self, head: Node) -> None:
        self._head = head
        # The nodes that are left out, from the head down, and the one that is ticked.
        self._chain: list[Node] = []
        self._end: Node | None = None

    def step(self) -> Result:
        end = self._end
        if end is None or end.status is not RUNNING or end.context.trail is not None:
            return self._descend()
        for node in self._chain:
            # A breakpoint or a fault is a gate, which has to be asked.
            if node.gates:
                return self._descend()
        if (result := end.step()) is RUNNING:
            return RUNNING

        # The nodes above now take their tick, and are given this result the first time they ask.
        owed = [result]
        end.step = lambda: owed.pop() if owed else type(end).step(end)  # type: ignore[method-assign]
        try:
            return self._descend()
        finally:
            del end.step

    def _descend(self) -> Result:
        self._end = None
        if (result := Node.step(self._head)) is RUNNING:
            node: Node | None = self._head
            self._chain.clear()
            while node is not None and _passes_on(node):
                self._chain.append(node)
                node = next((child for child in node.nodes if child.status is RUNNING), None)
            self._end = node
        return result


def _passes_on(node: Node) -> bool:
    return type(node) in PASSING_ON and not node.conditions
