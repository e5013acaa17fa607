"""py_trees' process-wide blackboard, joined to a tree's keys while a wrapped behaviour runs."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any, TypeVar

from py_trees.blackboard import Blackboard as SharedBoard

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.signatures import names_used_by

T = TypeVar("T")

# The start of the names that only join a `BehaviourWithPorts` to its ports.
PRIVATE = "/bondwork_"


class _Scope(threading.local):
    board: Blackboard | None = None


class _Joined(MutableMapping[str, Any]):
    """Stands in for py_trees' storage, where `/speed` is the tree's key `speed`.

    A client reads the tree's key if the tree has set it, and otherwise py_trees' own. It writes
    both. A key that only clients have written is read from py_trees' side, where other code may
    have changed it since.
    """

    def __init__(self) -> None:
        self.scope = _Scope()
        self.storage = SharedBoard.storage
        self.users = 0
        self.lock = threading.Lock()

    def _place(self, key: str) -> tuple[Blackboard, str] | None:
        board = self.scope.board
        return None if board is None or key.startswith(PRIVATE) else board.locate(key[1:])

    def __getitem__(self, key: str) -> Any:
        if place := self._place(key):
            board, name = place
            if name in board.entries and name not in board.mirrored:
                return board.entries[name]
            if name in board.entries and name != key[1:]:
                # A SubTree has renamed it, so py_trees' key of this name is another one.
                return board.entries[name]
        return self.storage[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self.storage[key] = value
        if place := self._place(key):
            board, name = place
            mirrored = name == key[1:] and (name in board.mirrored or name not in board.entries)
            board[name] = value
            if mirrored:
                board.mirrored.add(name)

    def __delitem__(self, key: str) -> None:
        self[key]
        self.storage.pop(key, None)
        if place := self._place(key):
            place[0].unset(place[1])

    def __iter__(self) -> Iterator[str]:
        board = self.scope.board
        names = () if board is None else (*board.entries, *board.aliases)
        keys = dict.fromkeys((*self.storage, *(f"/{name}" for name in names)))
        return iter([key for key in keys if key in self])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def clear(self) -> None:
        """Clearing py_trees' board leaves the tree's own keys."""
        self.storage.clear()


_joined = _Joined()


def joined_to(board: Blackboard, call: Callable[..., T], *arguments: Any) -> T:
    """Make a call, during which py_trees' clients on this thread see the board's keys."""
    with _joined.lock:
        if not _joined.users:
            _joined.storage, SharedBoard.storage = SharedBoard.storage, _joined  # type: ignore[assignment]
        _joined.users += 1
    outer, _joined.scope.board = _joined.scope.board, board
    try:
        return call(*arguments)
    finally:
        _joined.scope.board = outer
        with _joined.lock:
            _joined.users -= 1
            if not _joined.users:
                SharedBoard.storage = _joined.storage


def may_write_keys(made: type) -> bool:
    """Whether a behaviour's code asks to write to py_trees' board. Which keys, only a run shows."""
    names = names_used_by(made)
    return bool(names & {"WRITE", "EXCLUSIVE_WRITE", "idioms"}) or {"Blackboard", "set"} <= names
