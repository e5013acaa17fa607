"""The reference of nodes and skills, made from the code."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bondwork.behaviours.engine.node import NodeType
from bondwork.behaviours.engine.ports import Port, members, spell_default, type_name
from bondwork.behaviours.nodes.registry import BUILT_IN_TYPES
from bondwork.devices.device import DEVICE_REASONS
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import Catalogue, library_catalogues

COMMAND = "bondwork nodes --reference docs/reference"
PORT_HEADS = ("Port", "Direction", "Type", "Default", "Meaning")

Groups = dict[str, list[NodeType]]

_TITLES = {
    "controls": "Sequences and fallbacks",
    "parallels": "Parallels",
    "branches": "Branches",
    "decorators": "Decorators",
    "loops": "Loops",
    "timed": "Timed nodes",
    "leaves": "Leaves",
    "nav2": "Nav2's nodes",
    "ask_number": "Bondwork's nodes",
    "work": "Bondwork's nodes",
    "legacy": "Version 3",
}


def built_in_groups() -> Groups:
    groups: Groups = {}
    for node_type in BUILT_IN_TYPES.values():
        groups.setdefault(_TITLES[node_type.module.rpartition(".")[2]], []).append(node_type)
    return groups


def skill_groups(plugins: Sequence[str] = (), only: Catalogue | None = None) -> Groups:
    """The skills of every trade, or of one catalogue, under the trade that defines them."""
    catalogues = [only] if only else library_catalogues(plugins).values()
    found = {(each.name, each.module): each for one in catalogues for each in one.registry}
    groups: Groups = {"Every trade": [], **{name.capitalize(): [] for name in library.names()}}
    for (name, module), node_type in sorted(found.items()):
        if node_type is not BUILT_IN_TYPES.get(name):
            package, *parts = module.split(".")
            trade = next((part for part in parts if part in library.names()), "every trade")
            title = trade.capitalize() if package == "bondwork" else "Plugins"
            groups.setdefault(title, []).append(node_type)
    return {title: group for title, group in groups.items() if group}


def port_row(port: Port) -> tuple[str, ...]:
    kind = "any" if port.type is Any else type_name(port.type)
    default = "required" if port.required else spell_default(port)
    return port.name, port.direction, kind, default, port.description or _summary_of(port.type)


def _summary_of(kind: Any) -> str:
    """The first sentence of the docstring of one of a trade's own types."""
    kind = members(kind)[0]
    text = " ".join((kind.__doc__ or "").split())
    # A dataclass or a named tuple with no docstring is given its signature for one.
    if not kind.__module__.startswith("bondwork") or text.startswith(f"{kind.__name__}("):
        return ""
    return text.partition(". ")[0].removesuffix(".")


def facts(node_type: NodeType) -> Iterator[tuple[str, str]]:
    """What there is to say of a node beside its description and its ports."""
    yield "Kind", node_type.kind
    fewest, most = node_type.children
    if node_type.kind == "Control":
        more = " or more" if most is None else f" or {most}" * (most != fewest)
        yield "Children", f"{fewest}{more}"
    for title, exclusive in (("Owns", True), ("Uses", False)):
        if needs := [need.type.__name__ for need in node_type.needs if need.exclusive is exclusive]:
            yield title, ", ".join(dict.fromkeys(needs))
    if node_type.reasons:
        yield "Fails with", ", ".join(node_type.reasons)


def pages(plugins: Sequence[str] = ()) -> dict[str, str]:
    """The Markdown of each page, by its file's name."""
    reasons = ", ".join(f"`{reason}`" for reason in DEVICE_REASONS)
    return {
        "nodes.md": _page(
            "Nodes",
            "The built-in nodes. [Trees](../trees.md) has the rules that they share.",
            built_in_groups(),
        ),
        "skills.md": _page(
            "Skills",
            "The skills of the library's trades. [Skills](../skills.md) says how to write one. "
            f"Any skill that uses a device can also fail with {reasons}.",
            skill_groups(plugins),
        ),
    }


def _page(title: str, lead: str, groups: Mapping[str, list[NodeType]]) -> str:
    blocks = [f"# {title}", lead, f"This page is made from the code by `{COMMAND}`."]
    for group, node_types in groups.items():
        blocks.append(f"## {group}")
        for node_type in node_types:
            blocks += [f"### {node_type.name}", node_type.description]
            blocks.append(" ".join(f"**{name}:** {text}." for name, text in facts(node_type)))
            if node_type.ports:
                blocks.append(
                    markdown_table(PORT_HEADS, map(_port_cells, node_type.ports.values()))
                )
    return "\n\n".join(filter(None, blocks)) + "\n"


def _port_cells(port: Port) -> tuple[str, ...]:
    name, direction, kind, default, meaning = port_row(port)
    default = f"`{default}`" if default and not port.required else default
    return f"`{name}`", direction, kind, default, meaning


def markdown_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing at all, if there are no rows."""
    lines = [heads, ["---"] * len(heads), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells) if lines[2:] else ""
