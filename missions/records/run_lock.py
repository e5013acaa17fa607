"""The lock that lets one executive at a time have a run. The system drops it at a kill."""

from __future__ import annotations

import contextlib
import fcntl
import os
import time
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError

# A viewer that asks whether the run is live holds the lock for a moment.
PATIENCE_S = 0.5


def beside(run: Path, ending: str) -> Path:
    """A file that goes with a run file, named as SQLite names its own."""
    return Path(f"{os.path.realpath(run)}-{ending}")


def is_held(run: Path) -> bool:
    try:
        with beside(run, "lock").open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


class RunLock:
    """It is a file of its own: closing any handle on a database drops SQLite's locks on it."""

    def __init__(self, run: Path) -> None:
        self.path = beside(run, "lock")
        give_up = time.monotonic() + PATIENCE_S
        while not self._take():
            if time.monotonic() > give_up:
                message = "another executive has this run. See it with `bondwork watch`"
                raise InputError(run, None, message)
            time.sleep(0.02)

    def release(self) -> None:
        if not self._file.closed:
            with contextlib.suppress(OSError):
                self.path.unlink()
            self._file.close()

    def _take(self) -> bool:
        self._file = self.path.open("ab")
        with contextlib.suppress(BlockingIOError, FileNotFoundError):
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the file between the open and the lock.
            if os.path.samestat(os.fstat(self._file.fileno()), self.path.stat()):
                return True
        self._file.close()
        return False
