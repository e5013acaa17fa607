"""Writing a run file: making it, and adding to it in transactions that a power cut cannot tear."""

from __future__ import annotations

import contextlib
import errno
import itertools
import json
import os
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.files.writing import writing
from bondwork.missions.records.run_file import RUNS
from bondwork.missions.records.run_format import SCHEMA, SUFFIX
from bondwork.missions.records.run_lock import RunLock, beside, is_held

# A row of the log, with its value already as JSON.
Row = tuple[int, float, str, object, str, str | None]


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays as Python's. Anything else is a mistake."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} is not a JSON value")


encode = json.JSONEncoder(separators=(",", ":"), default=_plain).encode
# For what is only shown, and never read back into a mission.
encode_loosely = json.JSONEncoder(
    separators=(",", ":"),
    skipkeys=True,
    default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value),
).encode


class RunWriter:
    """What is put in `rows`, `facts` and `world` stays there until a `commit` has stored it."""

    def __init__(self, path: Path, lock: RunLock) -> None:
        self.path = path
        self.rows: list[Row] = []
        self.facts: dict[str, str] = {}
        self.world: dict[str, str] = {}
        self._lock = lock
        self._synced = True
        self._database = sqlite3.connect(
            path.absolute(), 0.2, isolation_level=None, check_same_thread=False
        )
        try:
            self._database.executescript(
                # Checkpoints wait for the disk, so `tidy` makes them at a good time.
                "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 10000;"
                "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
                "PRAGMA journal_size_limit = 4000000; PRAGMA cache_size = 64;"
            )
            (last,) = self._database.execute("SELECT max(seq) FROM changes").fetchone()
        except sqlite3.Error:
            self._database.close()
            raise
        self.next_seq = itertools.count((last or 0) + 1).__next__

    @classmethod
    def create(
        cls, path: Path | None, name: str, facts: Mapping[str, str], sources: Mapping[str, bytes]
    ) -> RunWriter:
        """Make a run file, whole or not at all. With no path it gets a new name under runs/."""
        if path is not None:
            refuse_existing(path)
            with writing(path, sqlite3.Error):
                return cls._create(path, facts, sources)
        stem = f"{name[:100]}-{time.strftime('%Y%m%d-%H%M%S')}"
        for count in itertools.count(1):
            path = RUNS / f"{stem}{f'-{count}' if count > 1 else ''}{SUFFIX}"
            if not (os.path.lexists(path) or beside(path, "lock").exists()):
                try:
                    with writing(path, sqlite3.Error):
                        return cls._create(path, facts, sources)
                except InputError:
                    # Another run may have taken the name in the same moment.
                    if not (os.path.lexists(path) or is_held(path)):
                        raise
        raise AssertionError

    @classmethod
    def _create(
        cls, path: Path, facts: Mapping[str, str], sources: Mapping[str, bytes]
    ) -> RunWriter:
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as undo:
            lock = RunLock(path)
            undo.callback(lock.release)
            refuse_existing(path)
            # SQLite would apply the log of a deleted run of the same name to the new one.
            for ending in ("wal", "shm", "new"):
                beside(path, ending).unlink(missing_ok=True)
                undo.callback(beside(path, ending).unlink, missing_ok=True)
            draft = beside(path, "new")
            with contextlib.closing(sqlite3.connect(draft)) as database:
                database.executescript(f"PRAGMA journal_mode = MEMORY; BEGIN; {SCHEMA}")
                database.executemany("INSERT INTO facts VALUES (?, ?)", facts.items())
                files = ((os.fsencode(name), content) for name, content in sources.items())
                database.executemany("INSERT INTO sources VALUES (?, ?)", files)
                database.commit()
                database.execute("PRAGMA journal_mode = WAL")
            draft.rename(path)
            undo.callback(path.unlink)
            _sync_folder(path.parent)
            writer = cls(path, lock)
            undo.pop_all()
        return writer

    def commit(self, *, sync: bool = False) -> None:
        """Store all that waits, or none of it. With `sync` it is on the disk at the return."""
        database = self._database
        if sync != self._synced:
            database.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
            self._synced = sync
        with database:
            database.execute("BEGIN IMMEDIATE")
            database.executemany("INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?)", self.rows)
            for table, values in (("facts", self.facts), ("world", self.world)):
                database.executemany(
                    f"INSERT INTO {table} VALUES (?, ?)"
                    " ON CONFLICT (key) DO UPDATE SET value = excluded.value",
                    values.items(),
                )
        self.rows.clear()
        self.facts.clear()
        self.world.clear()

    def tidy(self) -> None:
        """Move SQLite's log into the file, as far as can be done without waiting for a reader."""
        self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        self._database.close()
        self._lock.release()


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        cause = "is a folder" if path.is_dir() else "is already there, and a run never overwrites"
        raise InputError(path, None, f"{cause}. Give --record the name of a new file")


def is_full(error: BaseException) -> bool:
    return getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL or (
        getattr(error, "errno", 0) in (errno.ENOSPC, errno.EDQUOT)
    )


def _sync_folder(folder: Path) -> None:
    # Some file systems cannot sync a folder.
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
