"""What a file's TreeNodesModel says of the nodes and subtrees that it describes."""

from __future__ import annotations

import functools
import re
from typing import Any, NoReturn, cast

from bondwork.behaviours.engine.node import Kind, NodeType, Site
from bondwork.behaviours.engine.ports import REQUIRED, Direction, Port
from bondwork.behaviours.files.xml import Element

CHILDREN: dict[str, tuple[int, int | None]] = {
    "Action": (0, 0),
    "Condition": (0, 0),
    "Control": (1, None),
    "Decorator": (1, 1),
}
_DIRECTIONS: dict[str, Direction] = {
    "input_port": "input",
    "output_port": "output",
    "inout_port": "inout",
    "bidirectional_port": "inout",
}
_PLAIN: dict[str, type] = {
    **{f"{sign}{size}": int for sign in ("", "unsigned ") for size in ("short", "int", "long")},
    **dict.fromkeys(("unsigned", "uint", "size_t"), int),
    **{f"{sign}int{bits}_t": int for sign in ("", "u") for bits in (8, 16, 32, 64)},
    **{"double": float, "float": float, "bool": bool, "string": str},
}


class Foreign:
    """The base of the stand-ins for another program's types. Any literal will do for one."""

    @staticmethod
    def from_text(text: str) -> str:
        return text


def model_ports(model: Element) -> dict[str, Port]:
    """A model's ports. A default is left as text."""
    return {
        name: Port(
            name,
            _type_named(port.attributes.get("type", "")),
            port.attributes.get("default", REQUIRED),
            direction=_DIRECTIONS[port.tag],
        )
        for port in model.children
        if port.tag in _DIRECTIONS and (name := port.attributes.get("name", "").strip())
    }


def modelled_type(name: str, model: Element) -> NodeType:
    """A type that can be checked against, but not run. A model does not say what is required."""
    ports = {
        key: Port(key, port.type, None, direction=port.direction)
        for key, port in model_ports(model).items()
    }
    kind = cast(Kind, model.tag if model.tag in CHILDREN else "Action")
    return NodeType(name, kind, not_defined, ports, children=CHILDREN.get(model.tag, (0, None)))


def unknown_type(name: str, element: Element) -> NodeType:
    """A type of which nothing is known but how it is used."""
    by_children = ("Action", "Decorator", "Control")[min(len(element.children), 2)]
    kind = cast(Kind, element.tag if element.tag in CHILDREN else by_children)
    children = CHILDREN.get(element.tag, (0, None))
    return NodeType(name, kind, not_defined, {}, children=children, open=True)


def is_modelled(node_type: NodeType) -> bool:
    """Whether all that is known of a type's ports comes from a model, which may be stale."""
    return node_type.build is not_defined


def not_defined(site: Site) -> NoReturn:
    raise LookupError("is not defined")


@functools.lru_cache(maxsize=4096)
def _type_named(name: str) -> Any:
    if plain := _PLAIN.get(name.removeprefix("std::")):
        return plain
    if not name or "Any" in name:
        return Any
    return str if re.match(r"std::(\w+::)?basic_string<", name) else type(name, (Foreign,), {})
