"""Building a tree of nodes from a tree file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bondwork.behaviours.checks.checker import check_tree
from bondwork.behaviours.checks.enums import enums_for
from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.node import Node, Site
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.files.document import Document, read_document
from bondwork.behaviours.files.resolver import Call
from bondwork.behaviours.nodes.registry import Registry

Make = Callable[[Site], Node]


def load(
    path: str | Path,
    *,
    registry: Registry | None = None,
    tree: str | None = None,
    context: Context | None = None,
    search_path: Sequence[str | Path] = (),
    values: Mapping[str, object] | None = None,
) -> Tree:
    """Load a tree file's main tree, or the one with the ID `tree`.

    Raises `InputError` with all the errors that were found. `values` are the blackboard's first
    entries. If they are given, a key that neither they nor the tree set is one of the errors.
    """
    document = read_document(Path(path), search_path)
    return build(document, registry or Registry(), context or Context(), tree, values)


def build(
    document: Document,
    registry: Registry,
    context: Context,
    tree: str | None = None,
    values: Mapping[str, object] | None = None,
    *,
    make: Make = lambda site: site.type.build(site),
    lenient: bool = False,
) -> Tree:
    """Check one of a document's trees, and `make` its nodes. A value that is text is a literal."""
    if (name := tree or document.main) is None:
        choice = f"name the one to run with main_tree_to_execute: {', '.join(document.trees)}"
        cause = f"has several trees, so {choice}" if document.trees else "has no BehaviorTree"
        raise document.root.error(f"the file {cause}")
    call = check_tree(document, registry, context, name, values, lenient)
    blackboard = Blackboard()
    blackboard.enums = enums_for(call, registry, values or {})
    _preset(blackboard, values or {})
    return Tree(name, _make(call, blackboard, context, make), blackboard, context)


def _preset(board: Blackboard, values: Mapping[str, object]) -> None:
    for key, value in values.items():
        if isinstance(value, str):
            board.preset(key, value)
        else:
            board.entries[key] = value


def _make(call: Call, board: Blackboard, context: Context, make: Make) -> Node:
    element = call.element
    inner = call.inner_board(board) if call.type.kind == "SubTree" else board
    if inner is board:
        for bound in call.bindings.values():
            if isinstance(bound, Key):
                board.declare(bound.name)
    children = (
        [_make(child, inner, context, make) for child in call.children] if call.children else ()
    )
    site = Site(
        call.type,
        call.name,
        call.bindings,
        children,
        board,
        context,
        element.file,
        element.line,
        call.conditions,
    )
    try:
        return make(site)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise element.error(f"{call.type.name} could not be made: {cause}") from error
