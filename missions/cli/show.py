"""`bondwork show`."""

from __future__ import annotations

import enum
import sys
from typing import Annotated

from typer import Option

from bondwork.missions.cli.options import MissionArgument, PluginOption

STYLES = {
    "Action": "green",
    "Condition": "yellow",
    "Control": "bold cyan",
    "Decorator": "magenta",
    "SubTree": "bold blue",
}


class Format(enum.StrEnum):
    text = "text"
    dot = "dot"
    mermaid = "mermaid"


def show(
    file: MissionArgument,
    form: Annotated[Format, Option("--format", help="What to write.")] = Format.text,
    tree: Annotated[str | None, Option(help="The ID of the tree to draw.")] = None,
    depth: Annotated[int | None, Option(min=0, help="How many subtrees deep to go.")] = None,
    plugin: PluginOption = None,
) -> None:
    """Draw a tree, in the terminal or for Graphviz or Mermaid."""
    from rich.text import Text

    from bondwork.behaviours.files import drawing
    from bondwork.behaviours.files.problems import Findings
    from bondwork.behaviours.files.resolver import Resolver
    from bondwork.missions.authoring.checking import likeliest_registry
    from bondwork.missions.authoring.mission import find_tree_file, read_tree_file
    from bondwork.missions.cli.printer import Printer
    from bondwork.missions.files.text import printable

    document = read_tree_file(find_tree_file(file))
    findings = Findings(lenient=True)
    resolver = Resolver(document, likeliest_registry(document, plugin or ()), findings)
    main = tree or document.main
    names = [main] if main is not None else document.own_trees or list(document.trees)
    roots = {name: root for name in names if (root := resolver.tree(name, document.root))}
    if not roots:
        why = [problem.message for problem in (*findings.errors, *findings.warnings)]
        raise document.root.error(why[0] if why else "the file has no BehaviorTree")
    figures = drawing.figures(roots, depth)
    if form is not Format.text:
        print(printable((drawing.as_dot if form is Format.dot else drawing.as_mermaid)(figures)))
    console = Printer().console
    for root_figure in figures if form is Format.text else ():
        for branches, figure in drawing.outline(root_figure):
            parts = (
                (figure.title, STYLES[figure.kind]),
                (figure.label and f' "{figure.label}"', ""),
                ("".join(f"  {detail}" for detail in figure.details), "dim"),
                (figure.note and f"  ({figure.note})", "italic"),
            )
            line = Text.assemble((branches, "dim"), *((printable(a), b) for a, b in parts))
            wide = console.is_terminal
            console.print(line, no_wrap=True, overflow="ellipsis", soft_wrap=not wide)
    if findings.errors:
        print("The tree has errors: bondwork check lists them.", file=sys.stderr)
