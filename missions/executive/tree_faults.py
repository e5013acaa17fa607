"""Finding nodes by what a user calls them, and forcing their results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from bondwork.behaviours.engine.errors import Failure, did_you_mean
from bondwork.behaviours.engine.node import Gate, Node
from bondwork.behaviours.engine.status import RUNNING, SUCCESS, Result
from bondwork.devices.sim.faults import FaultKind, Undo, fault, faults_of

# What `tree.raise` says, by which a campaign tells it from a real bug.
INJECTED = "this exception was injected"


def find_nodes(nodes: Sequence[Node], wanted: str) -> list[Node]:
    """The nodes with this name, type or tree ID. `A/B` is a B anywhere under an A."""
    found = [node for node in nodes if wanted in _names(node) or _on_path(node, wanted.split("/"))]
    if not found:
        known = {name for node in nodes for name in _names(node)}
        hint = did_you_mean(wanted.rpartition("/")[2], known)
        raise ValueError(f'the tree has no node "{wanted}".{hint}')
    return found


def add_gate(nodes: Sequence[Node], gate: Gate, *, first: bool = False) -> Undo:
    for node in nodes:
        node.gates = (gate, *node.gates) if first else (*node.gates, gate)

    def remove() -> None:
        for node in nodes:
            node.gates = tuple(other for other in node.gates if other is not gate)

    return remove


def tree_faults() -> Iterator[FaultKind]:
    """Each one's `start` takes the nodes first."""
    for kind in faults_of(Forcing()):
        defaults = {key: each for key, each in kind.defaults.items() if key == "reason"}
        yield replace(kind, defaults=defaults, counted=True)


class Forcing:
    @fault("tree.fail", "tree")
    def fail(self, nodes: Sequence[Node], reason: str = "injected", once: bool = False) -> Undo:
        """The node is halted, and fails with this reason."""

        def answer(node: Node) -> Result:
            _halt(node)
            raise Failure(reason, "it was made to fail")

        return _force(nodes, answer, once)

    @fault("tree.succeed", "tree", transient=False)
    def succeed(self, nodes: Sequence[Node], once: bool = False) -> Undo:
        """The node is halted, and claims success for work that it has not done."""

        def answer(node: Node) -> Result:
            _halt(node)
            return SUCCESS

        return _force(nodes, answer, once)

    @fault("tree.hang", "tree")
    def hang(self, nodes: Sequence[Node], once: bool = False) -> Undo:
        """The node stays running and does nothing. Once means until something halts it."""
        hung: list[Node] = []

        def gate(node: Node) -> Result | None:
            if once and not hung:
                hung.append(node)
            elif once and (node is not hung[0] or node.status is not RUNNING):
                if hung[0].status is not RUNNING:
                    undo()
                return None
            return RUNNING

        undo = add_gate(nodes, gate)
        return undo

    @fault("tree.raise", "tree", transient=False)
    def raise_error(self, nodes: Sequence[Node], once: bool = False) -> Undo:
        """The node raises an exception, as a bug in it would."""

        def answer(node: Node) -> Result:
            raise RuntimeError(INJECTED)

        return _force(nodes, answer, once)


def _force(nodes: Sequence[Node], answer: Callable[[Node], Result], once: bool) -> Undo:
    def gate(node: Node) -> Result:
        if once:
            undo()
        return answer(node)

    undo = add_gate(nodes, gate)
    return undo


def _halt(node: Node) -> None:
    if node.status is RUNNING:
        node.halt()


def _names(node: Node) -> tuple[str, ...]:
    site = node.site
    return node.name, str(site.bindings["ID"]) if site.type.kind == "SubTree" else site.type.name


def _on_path(node: Node, path: list[str]) -> bool:
    if path.pop() not in _names(node):
        return False
    above = node.above
    while path and above is not None:
        if path[-1] in _names(above):
            path.pop()
        above = above.above
    return not path
