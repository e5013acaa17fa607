"""Node types as a TreeNodesModel, which Groot2 imports as its palette."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from lxml import etree

from bondwork.behaviours.engine.node import NodeType
from bondwork.behaviours.engine.ports import Port, members, spell_default, type_name
from bondwork.behaviours.nodes.built_in import OF_THE_FORMAT

_CPP_TYPES: dict[Any, str] = {int: "int", float: "double", bool: "bool", str: "std::string"}


def palette(node_types: Iterable[NodeType]) -> str:
    """The format's own nodes are left out, since an editor has them already.

    Of two types with one name, the first is kept.
    """
    root = etree.Element("root", BTCPP_format="4")
    model = etree.SubElement(root, "TreeNodesModel")
    listed = {node.__name__ for node in OF_THE_FORMAT}
    for node_type in node_types:
        if node_type.name in listed:
            continue
        listed.add(node_type.name)
        entry = etree.SubElement(model, node_type.kind, ID=node_type.name)
        for port in node_type.ports.values():
            _add_port(entry, port)
        if node_type.summary:
            fields = etree.SubElement(entry, "MetadataFields")
            etree.SubElement(fields, "Metadata", description=node_type.summary)
    return etree.tostring(root, encoding="ascii", pretty_print=True, xml_declaration=False).decode()


def _add_port(entry: etree._Element, port: Port) -> None:
    element = etree.SubElement(entry, f"{port.direction}_port", name=port.name)
    if port.type is not Any:
        element.set("type", _CPP_TYPES.get(members(port.type)[0]) or type_name(port.type))
    if default := spell_default(port):
        element.set("default", default)
    element.text = port.description or None
