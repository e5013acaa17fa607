"""Branches that no run can enter."""

from __future__ import annotations

from collections.abc import Iterator

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.nodes.work import FailedWith
from bondwork.behaviours.verify.graph import Did, Graph
from bondwork.behaviours.verify.report import Finding, called, finding_at, listed, placed


def dead_branches(graph: Graph) -> Iterator[Finding]:
    """A subtree's branch is dead only if it is so wherever that tree is used."""
    nodes = graph.nodes
    # All the uses of one element share its bindings.
    started, succeeded = (
        {id(nodes[event.node].site.bindings) for event in graph.events() if event.did is did}
        for did in (Did.START, Did.SUCCEED)
    )
    told: set[int] = set()
    for node in nodes:
        parent, element = node.above, id(node.site.bindings)
        if element in told or (parent is not None and id(parent.site.bindings) not in started):
            continue
        if element in started and (element in succeeded or not isinstance(node, FailedWith)):
            continue
        siblings = parent.nodes if parent else [node]
        later = siblings[siblings.index(node) :]
        in_order = parent is not None and "Sequence" in parent.site.type.name
        if element in started:
            reasons = node.site.bindings["reason"]
            reasons = listed(reasons, "or") if reasons and isinstance(reasons, list) else reasons
            cause = f"no failure with {reasons} reaches it"
            if parent and in_order and node is siblings[0]:
                node = parent
            elif parent and parent.site.type.name == "Inverter":
                yield finding_at(node, "dead_branch", f"{called(node)} is never true: {cause}")
                told.add(element)
                continue
        else:
            cause = _cause(node, started, succeeded)
        # What follows it is dead for the same cause.
        if in_order or (element not in started and not node.conditions):
            told.update(
                id(each.site.bindings) for each in later if id(each.site.bindings) not in started
            )
        told.add(element)
        yield finding_at(node, "dead_branch", f"{_branch(node)} can never be entered: {cause}")


def _branch(node: Node) -> str:
    """A Sequence with no label is known by its first leaf that is no guard."""
    if node.name != node.site.type.name or not node.nodes:
        return called(node)
    first = node
    while first.nodes and first.site.type.kind != "SubTree":
        acting = (each for each in first.nodes if each.site.type.kind != "Condition")
        first = next(acting, first.nodes[0])
    return f"the {node.name} with {called(first)}"


def _cause(node: Node, started: set[int], succeeded: set[int]) -> str:
    parent = node.above
    place = parent.nodes.index(node) if parent else 0
    if parent is not None and place and not node.conditions:
        before, kind = parent.nodes[place - 1], parent.site.type.name
        if id(before.site.bindings) in started:
            if "Fallback" in kind or (
                kind == "RecoveryNode" and parent.site.bindings.get("number_of_retries") != 0
            ):
                return f"{placed(before)} never fails"
            if "Sequence" in kind and id(before.site.bindings) not in succeeded:
                return f"{placed(before)} never succeeds"
    return "its condition never lets it start" if node.conditions else "no run leads to it"
