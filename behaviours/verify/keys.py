"""Which of a tree's keys decide where it goes, and so belong to its state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.nodes.leaves import Script as ScriptNode
from bondwork.behaviours.nodes.work import ForEach
from bondwork.behaviours.script.parser import Script
from bondwork.behaviours.verify.graph import Did
from bondwork.behaviours.verify.scopes import Scope, scope_of
from bondwork.behaviours.verify.stage import Stage

# The conditions whose value nothing tests.
_HOOKS = ("_onSuccess", "_onFailure", "_post", "_onHalted")


@dataclass(eq=False)
class Entry:
    """One key, on the board that holds it."""

    board: Blackboard
    name: str
    number: int
    # Whether it is set at the start.
    given: bool = False
    # Whether the state says if it is set, and whether it has its value too.
    followed: bool = False
    exact: bool = False
    # The only values that it keeps, once it has been found to take too many.
    kept: frozenset[str] | None = None
    scope: Scope | None = None
    # Nodes that remember something of its value, to be told when it is written.
    listeners: list[Callable[[], None]] = field(default_factory=list)


class Keys:
    """A key that no script or built-in node reads is kept out of the state, and off the board."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.entries: list[Entry] = []
        # The entries whose values are yet to be forgotten.
        self.stray: list[Entry] = []
        # The entries that only a Sequence uses, by that Sequence.
        self.scoped: dict[Node, list[Entry]] = {}
        self._by_place: dict[tuple[Blackboard, str], Entry] = {}

    def entry(self, board: Blackboard, key: str) -> Entry:
        place = board.locate(key)
        if place not in self._by_place:
            self.entries.append(Entry(*place, len(self.entries), place[1] in place[0].entries))
            self._by_place[place] = self.entries[-1]
        return self._by_place[place]

    def survey(
        self, tree: Tree, real: Collection[Node], kept: Mapping[int, frozenset[str]], lenient: bool
    ) -> None:
        """Find what to follow. `real` are the nodes that are not stand-ins for a user's code."""
        # The keys that each key's value is worked out from.
        sources: defaultdict[Entry, list[Entry]] = defaultdict(list)
        deciding: list[Entry] = []
        # Those that a ForEach goes through, and those that the tree itself gives a value.
        lists: list[Entry] = []
        spelt: set[Entry] = set()
        for node in tree.nodes:
            board = node.site.blackboard
            for script, decides in scripts_of(node):
                names = [name for name in script.reads if name not in board.enums]
                reads = [self.entry(board, name) for name in names]
                deciding += reads if decides else ()
                for name, _ in script.writes:
                    sources[self.entry(board, name)] += reads
                for name in (*names, *script.changes):
                    self.entry(board, name).followed = True
            for port, key in keys_of(node):
                entry, declared = self.entry(board, key), node.site.type.ports.get(port)
                if node in real and declared and declared.direction != "input":
                    spelt.add(entry)
                elif node in real:
                    (lists if isinstance(node, ForEach) else deciding).append(entry)
        spelt.update(sources)
        deciding += [entry for entry in lists if entry.given or entry in spelt]
        while deciding:
            if not (entry := deciding.pop()).exact:
                entry.followed = entry.exact = True
                deciding += sources[entry]
        for entry in self.entries:
            entry.kept = kept.get(entry.number)
            # Another program sets keys from its own code.
            entry.given |= lenient
            if entry.given and not (entry.exact and entry.name in entry.board.entries):
                entry.board.entries[entry.name] = self.stage.unknown
        self._find_scopes(tree)
        tree.blackboard.watchers.append(self._written)

    def _find_scopes(self, tree: Tree) -> None:
        users: defaultdict[Entry, list[Node]] = defaultdict(list)
        for node in tree.nodes:
            names = [key for _, key in keys_of(node)]
            for script, _ in scripts_of(node):
                names += [*script.reads, *(key for key, _ in script.writes)]
            for name in names:
                if entry := self._by_place.get(node.site.blackboard.locate(name)):
                    users[entry].append(node)
        for entry, nodes in users.items():
            if entry.exact and (scope := scope_of((entry.board, entry.name), nodes)):
                entry.scope = scope
                self.scoped.setdefault(scope.sequence, []).append(entry)

    def forget(self) -> None:
        """Drop the values that the state does not hold. A script may use them until it ends."""
        for entry in self.stray:
            values = entry.board.entries
            if entry.name in values and (entry.followed or entry.given):
                values[entry.name] = self.stage.unknown
            else:
                values.pop(entry.name, None)
        self.stray.clear()

    def _written(self, board: Blackboard, name: str, value: Any) -> None:
        entry, stage = self.entry(board, name), self.stage
        stage.tell(Did.WRITE if name in board.entries else Did.UNSET, stage.at, entry.number)
        if entry.followed:
            stage.touched.add(entry)
        if not entry.exact:
            self.stray.append(entry)
        elif (
            entry.kept is not None and value is not stage.unknown and repr(value) not in entry.kept
        ):
            self.stray.append(entry)
            stage.tell(Did.BLUR, stage.at, entry.number)
        for listener in entry.listeners:
            listener()


def keys_of(node: Node) -> Iterator[tuple[str, str]]:
    """Each port that names a key, and that key. A SubTree only renames keys."""
    site = node.site
    if site.type.kind != "SubTree" or not node.nodes:
        defaults = {name: port.default for name, port in site.type.ports.items()}
        for port, bound in {**defaults, **site.bindings}.items():
            if isinstance(bound, Key):
                yield port, bound.name


def scripts_of(node: Node) -> Iterator[tuple[Script, bool]]:
    """Each script that a node carries, and whether its value is tested."""
    for name, script in getattr(node.conditions, "scripts", {}).items():
        yield script, name not in _HOOKS
    for bound in node.site.bindings.values():
        if isinstance(bound, Script):
            yield bound, not isinstance(node, ScriptNode)
