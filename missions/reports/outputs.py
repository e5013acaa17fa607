"""Keeping a report's files from being written over the run or its inputs."""

from __future__ import annotations

from pathlib import Path

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.files.writing import writing
from bondwork.missions.records.manifest import local
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.records.run_lock import beside

SQLITE = b"SQLite format 3\0"


def refuse_precious(path: Path, run: RunFile) -> None:
    with writing(path):
        if path.is_dir():
            raise InputError(path, None, "is a folder. Name a file")
        kept = [*map(local, run.sources()), *(beside(run.path, end) for end in ("wal", "shm"))]
        if path.resolve() in map(Path.resolve, kept):
            raise InputError(path, None, "is one of the run's own files. Name another")
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(SQLITE)) == SQLITE:
                    raise InputError(path, None, "is a run file or a database. Name another file")
