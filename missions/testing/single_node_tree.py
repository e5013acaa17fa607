"""The tree that runs one skill or one of a mission's subtrees by itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from bondwork.behaviours import Context, InputError, Registry, Tree
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.engine.node import NodeType
from bondwork.behaviours.loader import build
from bondwork.missions.authoring.mission import Mission

# A node's or a tree's name, or a skill itself.
Runnable = str | Callable[..., Any]

TREE_ID = "under test"


def small_tree(
    mission: Mission,
    context: Context,
    what: Runnable,
    values: Mapping[str, Any],
    ports: Mapping[str, Any],
) -> Tree:
    """Each port is bound to the key of its own name, and `ports` outrank `values`."""
    document, registry = mission.document, mission.catalogue.registry
    entries = {**values, **ports}
    if not isinstance(what, str):
        registry = Registry()
        known = {each.name for each in registry}
        registry.add(what)
        what = next((each.name for each in registry if each.name not in known), what.__name__)
    elif what in document.trees:
        tree = build(document, registry, context, what)
        tree.blackboard.entries.update(entries)
        return tree
    node_type = registry.get(what)
    if node_type is None:
        hint = did_you_mean(what, [*document.trees, *(each.name for each in registry)])
        raise InputError(None, None, f'there is no skill or tree "{what}".{hint}')
    alone = document.with_only(TREE_ID, what, _attributes(node_type, entries, ports))
    tree = build(alone, registry, context, TREE_ID)
    tree.blackboard.entries.update(entries)
    return tree


def _attributes(
    node_type: NodeType, entries: Mapping[str, Any], ports: Mapping[str, Any]
) -> dict[str, str]:
    devices = {need.name for need in node_type.needs}
    for name in ports:
        if name not in node_type.ports:
            hint = did_you_mean(name, node_type.ports)
            raise InputError(None, None, f'{node_type.name} has no port "{name}".{hint}')
    attributes = {}
    for name, port in node_type.ports.items():
        if name in devices:
            if isinstance(entries.get(name), str):
                attributes[name] = entries[name]
        elif name in entries or (port.direction != "input" and not port.required):
            attributes[name] = f"{{{name}}}"
        elif port.required:
            message = f'{node_type.name} needs "{name}", which this scene has no value for'
            raise InputError(None, None, f"{message}. Give it as {name}=...")
    return attributes
