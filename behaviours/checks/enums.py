"""Which names in a tree's scripts are members of enums."""

from __future__ import annotations

import enum
import typing
from collections.abc import Iterable, Iterator
from typing import Any

from bondwork.behaviours.checks.hazards import each_call
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.files.resolver import Call
from bondwork.behaviours.nodes.registry import Registry
from bondwork.behaviours.script.operators import meanings
from bondwork.behaviours.script.parser import Script


def enums_for(root: Call, registry: Registry, given: Iterable[str]) -> dict[str, Any]:
    """The members that were added, and those of the enums of plugins and of the tree's ports.

    Nobody asked for the latter, so a key of the same name hides one.
    """
    calls = list(each_call([root]))
    types = {id(call.type): call.type for call in calls}.values()
    of_ports = [kind for each in types for port in each.ports.values() for kind in _in(port.type)]
    found = meanings([*registry.found_enums, *of_ports], {})
    keys = {*given, *(key for call in calls for key in _keys(call))} if found else set()
    return {name: found[name] for name in found.keys() - keys} | registry.enums


def _in(kind: Any) -> Iterator[enum.EnumMeta]:
    if isinstance(kind, enum.EnumMeta):
        yield kind
    for inner in typing.get_args(kind):
        yield from _in(inner)


def _keys(call: Call) -> Iterator[str]:
    if call.type.kind == "SubTree":
        yield from call.remaps
    for bound in (
        *call.bindings.values(),
        *(call.conditions.scripts.values() if call.conditions else ()),
    ):
        if isinstance(bound, Key):
            yield bound.name.removeprefix("@")
        elif isinstance(bound, Script):
            yield from (key.removeprefix("@") for key, _ in bound.writes)
