"""A tree's fallback branches, and which of them a run entered."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import IDLE, SUCCESS
from bondwork.behaviours.engine.tree import Tree

CHOOSERS = ("Fallback", "ReactiveFallback", "AsyncFallback", "RecoveryNode", "RoundRobin")
SEQUENCES = ("Sequence", "ReactiveSequence", "AsyncSequence", "SequenceWithMemory")


class Branch(NamedTuple):
    """A place in a file, so a subtree's branch is one branch however often the tree is used."""

    file: str
    line: int
    name: str


class Coverage:
    """A branch is entered when its guards have let a run through, not when they are only asked."""

    def __init__(self, tree: Tree) -> None:
        places = {_proof(node): _place(node) for node in _branches(tree)}
        self.branches = list(dict.fromkeys(places.values()))
        # Places in `branches`, which are the same wherever a worker keeps the files.
        self.entered: set[int] = set()
        self._proofs = {node: self.branches.index(branch) for node, branch in places.items()}
        tree.context.watchers.append(self._changed)

    def _changed(self, node: Node, former: Status) -> None:
        if node in self._proofs and (
            node.status is SUCCESS if _is_guard(node) else node.status is not IDLE
        ):
            self.entered.add(self._proofs[node])


class Approach(NamedTuple):
    """What leads into a branch."""

    # The reasons that its guard lets in.
    reasons: tuple[str, ...]
    # The places in the tree of the nodes under its parent, and of their subtrees' other uses.
    near: set[int]


def approaches(tree: Tree) -> list[Approach]:
    """One for each of a `Coverage`'s branches."""
    everywhere, found = list(map(_place, tree.nodes)), []
    for node in {_place(node): node for node in _branches(tree)}.values():
        around = set(_places_under(node.above or node))
        near = {index for index, place in enumerate(everywhere) if place in around}
        found.append(Approach(_reasons(node), near))
    return found


def _branches(tree: Tree) -> Iterator[Node]:
    """Each choice after the first, and a first one that has a guard."""
    for node in tree.nodes:
        if node.site.type.name in CHOOSERS:
            first, *others = node.nodes
            guarded = _proof(first) is not first or first.site.type.name == "FailedWith"
            if guarded and node.site.type.name != "RecoveryNode":
                yield first
            yield from others


def _proof(branch: Node) -> Node:
    """The node that shows a branch to be entered: the first one behind its guards."""
    if branch.site.type.name in SEQUENCES and _is_guard(branch.nodes[0]):
        return next((node for node in branch.nodes if not _is_guard(node)), branch.nodes[-1])
    return branch


def _place(node: Node) -> Branch:
    return Branch(node.site.file, node.site.line, node.name)


def _places_under(node: Node) -> Iterator[Branch]:
    yield _place(node)
    for child in node.nodes:
        yield from _places_under(child)


def _reasons(branch: Node) -> tuple[str, ...]:
    guard = branch.nodes[0] if branch.site.type.name in SEQUENCES else branch
    reasons = guard.site.bindings.get("reason") if guard.site.type.name == "FailedWith" else None
    return tuple(reasons) if isinstance(reasons, list) else ()


def _is_guard(node: Node) -> bool:
    if node.site.type.name == "Inverter":
        return _is_guard(node.nodes[0])
    return node.site.type.kind == "Condition"
