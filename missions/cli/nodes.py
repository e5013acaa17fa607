"""`bondwork nodes`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bondwork.missions.cli.options import PluginOption


def nodes(
    name: Annotated[str | None, Argument(help="A node or skill to describe in full.")] = None,
    mission: Annotated[str | None, Option(help="List only what this mission can use.")] = None,
    plugin: PluginOption = None,
    xml: Annotated[bool, Option("--xml", help="Write the palette that Groot2 imports.")] = False,
    reference: Annotated[
        Path | None, Option(metavar="DIR", help="Write the reference pages into a folder.")
    ] = None,
) -> None:
    """List the nodes and skills that a tree may use."""
    from bondwork.behaviours.engine.errors import InputError, did_you_mean
    from bondwork.behaviours.files.palette import palette
    from bondwork.missions.authoring import reference as made
    from bondwork.missions.authoring.mission import cell_beside, equip, find_tree_file
    from bondwork.missions.cli.printer import Printer
    from bondwork.missions.files.writing import write_whole

    plugins, printer = plugin or (), Printer()
    if reference is not None:
        from bondwork.missions.authoring import api_reference, cell_reference

        pages = {"api.md": api_reference.page(), "cell.md": cell_reference.page()}
        for file, text in (made.pages(plugins) | pages).items():
            write_whole(reference / file, text)
            printer.line(f"Wrote {reference / file}")
        return
    only = equip(cell_beside(find_tree_file(mission)), plugins)[1] if mission else None
    groups = made.built_in_groups() | made.skill_groups(plugins, only)
    listed = [node_type for group in groups.values() for node_type in group]
    chosen = [each for each in listed if name in (None, each.name)]
    if name is not None and not chosen:
        hint = did_you_mean(name, (each.name for each in listed))
        raise InputError(None, None, f'there is no node "{name}".{hint}')
    if xml:
        print(palette(chosen), end="")
    elif name is None:
        for title, group in groups.items():
            rows = [(each.name, each.kind, each.summary) for each in group]
            printer.table((title, "Kind", "What it does"), rows, whole=2)
        printer.line("bondwork nodes NAME shows a node's ports.")
    for node_type in chosen if name is not None and not xml else ():
        printer.line(node_type.name, "bold")
        printer.line(f"{node_type.description}\n")
        printer.line("".join(f"{fact}: {text}\n" for fact, text in made.facts(node_type)))
        if node_type.ports:
            printer.table(made.PORT_HEADS, map(made.port_row, node_type.ports.values()))
