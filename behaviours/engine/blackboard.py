"""The keys that a tree's nodes share. Each subtree has its own board."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from bondwork.behaviours.engine.ports import guess


class Blackboard:
    """A key is looked up by its `@` prefix, then as an own entry, an alias, and by autoremap."""

    def __init__(
        self,
        parent: Blackboard | None = None,
        *,
        name: str = "",
        aliases: dict[str, str] | None = None,
        autoremap: bool = False,
    ) -> None:
        self.parent = parent
        self.top: Blackboard = self if parent is None else parent.top
        self.name = name
        self.aliases = aliases or {}
        self.autoremap = autoremap
        self.entries: dict[str, Any] = {}
        # How each entry that came as text was written, until it is replaced.
        self.spellings: dict[str, str] = {}
        self.writes: dict[str, int] = {}
        # The keys that some port names. A script's "=" may be the first to set one.
        self.declared: set[str] = set()
        # The entries that only py_trees clients have written, which are copies of py_trees' own.
        self.mirrored: set[str] = set()
        # What each member of the registered enums stands for in a script, by its name.
        self.enums: Mapping[str, Any] = {} if parent is None else parent.enums
        # Called with (board, key, value) after each write. Only the top board's list is used.
        self.watchers: list[Callable[[Blackboard, str, Any], None]] = []
        self._to_tell: dict[str, dict[Callable[[], None], None]] = {}

    def locate(self, key: str) -> tuple[Blackboard, str]:
        """The board that holds a key, or would hold it, and its name there."""
        if key.startswith("@"):
            return self.top, key[1:]
        if key in self.entries or self.parent is None:
            return self, key
        if key in self.aliases:
            return self.parent.locate(self.aliases[key])
        if self.autoremap and not key.startswith("_"):
            return self.parent.locate(key)
        return self, key

    def __contains__(self, key: str) -> bool:
        board, name = self.locate(key)
        return name in board.entries

    def __getitem__(self, key: str) -> Any:
        board, name = self.locate(key)
        return board.entries[name]

    def __setitem__(self, key: str, value: Any) -> None:
        board, name = self.locate(key)
        board.entries[name] = value
        board._changed(name, value)

    def _changed(self, name: str, value: Any) -> None:
        self.writes[name] = self.writes.get(name, 0) + 1
        self.spellings.pop(name, None)
        self.mirrored.discard(name)
        for listener in self._to_tell.pop(name, ()):
            listener()
        for watcher in self.top.watchers:
            watcher(self, name, value)

    def tell_once(self, key: str, listener: Callable[[], None]) -> None:
        """Have a function called when a key is next written or removed."""
        board, name = self.locate(key)
        board._to_tell.setdefault(name, {})[listener] = None

    def declare(self, key: str) -> None:
        board, name = self.locate(key)
        board.declared.add(name)

    def is_declared(self, key: str) -> bool:
        board, name = self.locate(key)
        return name in board.declared

    def unset(self, key: str) -> None:
        board, name = self.locate(key)
        if name in board.entries:
            del board.entries[name]
            board._changed(name, None)

    def preset(self, name: str, text: str) -> None:
        """Make an own entry from a literal: an integer, else a real, else text."""
        self.entries[name] = guess(text)
        self.spellings[name] = text

    def spelling(self, key: str) -> str:
        """An entry as text. A literal such as "007" reads as it was written."""
        board, name = self.locate(key)
        return board.spellings.get(name) or str(board.entries[name])

    def version(self, key: str) -> int:
        """A number that grows with each write. It is 0 for a key that is not set."""
        board, name = self.locate(key)
        return board.writes.get(name, 0) + 1 if name in board.entries else 0

    def get(self, key: str, default: Any = None) -> Any:
        board, name = self.locate(key)
        return board.entries.get(name, default)
