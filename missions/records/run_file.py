"""Reading a run file, live or ended."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputError
from bondwork.devices.sim.world import Measure, Violation
from bondwork.missions.authoring.sketch import Shape, Sketch
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.records.run_format import (
    APPLICATION_ID,
    FORMAT,
    SUFFIX,
    Change,
    ChangeKind,
    Header,
    NodeRecord,
    Now,
    PortRecord,
)
from bondwork.missions.records.run_lock import beside, is_held
from bondwork.skills.journal import Entry

RUNS = Path("runs")
PAGE = 5000


@dataclass(frozen=True)
class AsBuilt:
    """The simulated world's account of the work. A run on real ports has none."""

    measures: Sequence[Measure] = ()
    outlines: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    violations: Sequence[Violation] = ()
    figures: dict[str, Any] = field(default_factory=dict)


def latest_run(folder: Path = RUNS, others: Iterable[Path] = ()) -> Path:
    """The newest live run in a folder or among `others`, or else the one that was last written."""
    runs = [path for path in (*folder.glob(f"*{SUFFIX}"), *others) if path.is_file()]
    if not runs:
        raise InputError(folder, None, "there is no run here. Name a run file")
    return max(runs, key=lambda path: (is_held(path), path.stat().st_mtime_ns))


class RunFile:
    """Holds nothing open between calls, and never takes a lock that the writer needs.

    Any call raises `InputError` if the file is missing, damaged or of a newer format.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            cause = "is not a file" if self.path.exists() else "there is no such run file"
            raise InputError(path, None, cause)
        if self._rows("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise InputError(path, None, "is not a Bondwork run file")
        self.format: int = self._rows("PRAGMA user_version")[0][0]
        if self.format > FORMAT:
            message = (
                f"this run file is format {self.format}, and this Bondwork reads up to {FORMAT}"
            )
            raise InputError(path, None, f"{message}. Use a newer Bondwork")
        with self.understood():
            self.header = Header(**self.fact("header"))

    @property
    def live(self) -> bool:
        """Whether an executive has the run now."""
        return is_held(self.path)

    @functools.cached_property
    def nodes(self) -> list[NodeRecord]:
        with self.understood():
            return [
                NodeRecord(**{**node, "ports": [PortRecord(**port) for port in node["ports"]]})
                for node in self.fact("nodes")
            ]

    @functools.cached_property
    def sketches(self) -> list[Sketch]:
        with self.understood():
            return [
                Sketch(**{**sketch, "shapes": [_shape(shape) for shape in sketch["shapes"]]})
                for sketch in self.fact("sketches")
            ]

    def changes(
        self, after: int = 0, limit: int = PAGE, kinds: Sequence[ChangeKind] = ()
    ) -> list[Change]:
        """The next rows of the log whose `seq` is above `after`, of some kinds or of all."""
        among = f"AND kind IN ({','.join('?' * len(kinds))})" if kinds else ""
        query = f"SELECT * FROM changes WHERE seq > ? {among} ORDER BY seq LIMIT ?"
        with self.understood():
            return [
                Change(seq, float(time), kind, subject, name, value and json.loads(value))
                for seq, time, kind, subject, name, value in self._rows(query, after, *kinds, limit)
            ]

    def log(self, *kinds: ChangeKind) -> Iterator[Change]:
        """The whole log, read a page at a time."""
        after = 0
        while page := self.changes(after, PAGE, kinds):
            yield from page
            after = page[-1].seq

    def entries(self) -> list[Entry]:
        with self.understood():
            return [
                Entry(change.name, change.subject, **change.value)  # type: ignore[arg-type]
                for change in self.log("journal")
            ]

    def now(self) -> Now:
        with self.understood():
            now = self.fact("now") or {}
            feedback = {int(index): text for index, text in now.get("feedback", {}).items()}
            return Now(**{**now, "feedback": feedback})

    def outcome(self) -> Outcome | None:
        """How the run ended, or None if it is live or was cut off."""
        with self.understood():
            outcome = self.fact("outcome")
            return Outcome(**outcome) if outcome else None

    def as_built(self) -> AsBuilt:
        """As of the end, or of a few seconds ago in a run that is live or was cut off."""
        with self.understood():
            built = self.fact("as_built")
            if built is None:
                return AsBuilt()
            return AsBuilt(
                [Measure(*measure) for measure in built["measures"]],
                {item: [(x, y) for x, y in points] for item, points in built["outlines"].items()},
                [Violation(*violation) for violation in self.fact("violations") or ()],
                built["figures"],
            )

    def sources(self) -> dict[str, bytes]:
        """The bytes of each file that the mission was read from."""
        with self.understood():
            rows = self._rows("SELECT path, content FROM sources")
            return {os.fsdecode(path): bytes(content) for path, content in rows}

    def world(self) -> dict[str, Any]:
        """The latest value of each key of the simulated world's snapshots."""
        with self.understood():
            return {key: json.loads(value) for key, value in self._rows("SELECT * FROM world")}

    def fact(self, key: str) -> Any:
        rows = self._rows("SELECT value FROM facts WHERE key = ?", key)
        with self.understood():
            return json.loads(rows[0][0]) if rows else None

    def check(self) -> None:
        """Read every page, so that damage is found before anything is built on it."""
        if self._rows("PRAGMA quick_check(1)") != [("ok",)]:
            raise self._damaged("its pages do not fit together")

    @contextlib.contextmanager
    def understood(self) -> Iterator[None]:
        """Inside this, a value of the wrong shape means that the file is damaged."""
        try:
            yield
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise self._damaged("a record in it cannot be read") from error

    def _damaged(self, cause: str) -> InputError:
        return InputError(self.path, None, f"this run file is damaged: {cause}")

    def _rows(self, query: str, *values: object) -> list[Any]:
        # A writer may come or go between looking at the files and opening them, so try again.
        for fall_back in (False, False, True):
            try:
                with contextlib.closing(self._connect(fall_back)) as database:
                    return database.execute(query, values).fetchall()
            except sqlite3.Error as error:
                failed = error
            except UnicodeDecodeError:
                raise self._damaged("its tables cannot be read") from None
        code = getattr(failed, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            raise InputError(self.path, None, "is not a Bondwork run file, or is damaged")
        if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY):
            raise InputError(self.path, None, f"cannot be read: {failed}")
        raise self._damaged(str(failed))

    def _connect(self, fall_back: bool) -> sqlite3.Connection:
        if not beside(self.path, "wal").exists():
            mode = "immutable=1"
        elif beside(self.path, "shm").exists() and not fall_back:
            # With the index read-only, SQLite cannot take the writer's lock to repair it.
            mode = "readonly_shm=1"
        else:
            mode = ""
        return sqlite3.connect(f"{self.path.resolve().as_uri()}?mode=ro&{mode}", 1.0, uri=True)


def _shape(fields: dict[str, Any]) -> Shape:
    return Shape(**{**fields, "points": [(x, y) for x, y in fields["points"]]})
