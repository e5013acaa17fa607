"""Finding a tree's mistakes without running it."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping

from bondwork.behaviours.checks.enums import enums_for
from bondwork.behaviours.checks.hazards import Find, check_needs, each_call, warn_of_hazards
from bondwork.behaviours.checks.keys import check_keys
from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.files.document import Document
from bondwork.behaviours.files.node_models import model_ports
from bondwork.behaviours.files.problems import Findings
from bondwork.behaviours.files.resolver import Call, Resolver
from bondwork.behaviours.files.xml import MAX_NODES
from bondwork.behaviours.nodes.registry import Registry


def check_tree(
    document: Document,
    registry: Registry,
    context: Context,
    name: str,
    values: Mapping[str, object] | None,
    lenient: bool = False,
) -> Call:
    """The root of a tree that is about to be run. Raises `InputError` with all of its errors."""
    findings = Findings(lenient)
    document.tell(findings)
    resolver = Resolver(document, registry, findings)
    root = resolver.tree(name, document.root)
    if root is not None:
        enums = enums_for(root, registry, values or {})
        check_keys(root, findings, enums, values, scripts=values is not None)
        check_needs(resolver.needy, findings, functools.partial(_provided, context))
    findings.raise_errors()
    if root is None:
        raise document.root.error(f'there is no tree "{name}"')
    return root


def check_document(
    document: Document,
    registry: Registry,
    *,
    lenient: bool = False,
    find: Find | None = None,
    values: Mapping[str, object] | None = None,
    reasons: Collection[str] = (),
    main: str | None = None,
) -> Findings:
    """Check each tree of a file, and those that they call.

    `values` are the keys that the main tree is given. What the others are given is for their
    callers to say. `reasons` are those that nodes can fail with and do not declare.
    """
    findings = Findings(lenient)
    resolver = Resolver(document, registry, findings)
    main = main or document.main
    try:
        document.tell(findings)
        if not document.trees and not document.models and main is None:
            findings.elsewhere(document.root, "the file has no BehaviorTree")
        names = [*([] if main is None else [main]), *(document.own_trees or document.trees)]
        roots = {name: root for name in names if (root := resolver.tree(name, document.root))}
        calls = list(each_call(roots.values()))
        called = {call.bindings["ID"] for call in calls if call.type.kind == "SubTree"}
        if sum(root.size for name, root in roots.items() if name not in called) > MAX_NODES:
            raise document.root.error(f"its trees expand to over the limit of {MAX_NODES:,} nodes")
        for name, root in roots.items():
            if name == main:
                given = {**_declared_inputs(document, name), **(values or {})}
                check_keys(root, findings, enums_for(root, registry, given), given, scripts=True)
            elif name not in called:
                check_keys(root, findings, enums_for(root, registry, ()), None, scripts=True)
        if find is not None:
            check_needs(resolver.needy, findings, find)
        declared = {reason for node_type in registry for reason in node_type.reasons}
        warn_of_hazards(calls, findings, find, declared.union(reasons))
    except InputError as limit:
        findings.add(limit, document.root.file)
    return findings


def _declared_inputs(document: Document, tree: str) -> dict[str, object]:
    """The ports that the TreeNodesModel gives a tree, which is thus meant to be called."""
    model = document.models.get((True, tree))
    return {} if model is None else dict.fromkeys(model_ports(model))


def _provided(context: Context, name: str, kind: type) -> str:
    if context.provide is None:
        raise LookupError("needs a cell to run in")
    return str(getattr(context.provide(name, kind), "name", name))
