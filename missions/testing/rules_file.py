"""`rules.toml`: what must hold of a tree, whichever way it goes."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputWarning
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.verify.report import listed
from bondwork.behaviours.verify.rules import Followed, NeverTogether, Nodes, OnlyAfter, Rule
from bondwork.missions.executive.tree_faults import find_nodes
from bondwork.missions.files.toml import KeyPath, TomlFile

RULES_FILE, FORMAT = "rules.toml", 1

# The keys that each kind of rule needs, and those that it may have.
_KINDS: dict[type[Rule], tuple[tuple[str, ...], tuple[str, ...]]] = {
    OnlyAfter: (("start", "after"), ("since",)),
    Followed: (("whenever", "then"), ()),
    NeverTogether: (("never_together",), ()),
}
_KIND_OF = {key: kind for kind, (needed, more) in _KINDS.items() for key in (*needed, *more)}
_SHAPES = 'A rule has "start" and "after", or "whenever" and "then", or "never_together"'


class RulesFile:
    def __init__(self, path: Path) -> None:
        self.file = file = TomlFile(path)
        file.check_format(FORMAT)
        for key in file.data:
            if key not in ("format", "rule"):
                raise file.unknown([key], ("format", "rule"))
        self.tables = file.data.get("rule", [])
        if not isinstance(self.tables, list) or not all(type(each) is dict for each in self.tables):
            raise file.error(["rule"], "each rule is a table that starts with [[rule]]")
        if not self.tables:
            warnings.warn(f"{path}:1: warning: there is no rule in it", InputWarning, stacklevel=1)

    def rules_for(self, nodes: Sequence[Node]) -> list[Rule]:
        return [self._rule(place, table, nodes) for place, table in enumerate(self.tables)]

    def _rule(self, place: int, table: dict[str, Any], nodes: Sequence[Node]) -> Rule:
        file = self.file
        where: KeyPath = ["rule", place]
        keys = [key for key in table if key != "name"]
        for key in keys:
            if key not in _KIND_OF:
                raise file.unknown([*where, key], ("name", *_KIND_OF))
            if _KIND_OF[key] is not _KIND_OF[keys[0]]:
                raise file.error([*where, key], f'"{key}" does not go with "{keys[0]}". {_SHAPES}')
        if not keys:
            raise file.error(where, f"this rule says nothing. {_SHAPES}")
        kind: Any = _KIND_OF[keys[0]]
        for key in _KINDS[kind][0]:
            if key not in table:
                raise file.error(where, f'the key "{key}" is missing. {_SHAPES}')
        name = table.get("name") or f"rule {place + 1}"
        if not isinstance(name, str):
            raise file.error([*where, "name"], "a rule's name is text, in quotes")
        head = (name, str(file.path), file.line_of(where))
        rule: Rule
        if kind is NeverTogether:
            if not isinstance(groups := table[keys[0]], list) or len(groups) < 2:
                raise file.error([*where, keys[0]], "never_together is a list of two or more names")
            rule = kind(*head, [self._nodes([*where, keys[0]], each, nodes) for each in groups])
        else:
            rule = kind(
                *head, **{key: self._nodes([*where, key], table[key], nodes) for key in keys}
            )
        return rule

    def _nodes(self, where: KeyPath, value: Any, nodes: Sequence[Node]) -> Nodes:
        """A list of names stands for any one of them."""
        names = value if isinstance(value, list) else [value]
        if not names or not all(isinstance(name, str) and name for name in names):
            raise self.file.error(
                where, f"{where[-1]} takes a node's name in quotes, or a list of them"
            )
        try:
            found = frozenset(node.index for name in names for node in find_nodes(nodes, name))
        except ValueError as error:
            raise self.file.error(where, str(error)) from None
        return Nodes(listed(names, "or"), found)
