"""Breaking into a tick that never returns."""

from __future__ import annotations

import contextlib
import ctypes
import threading
from collections.abc import Iterator


class Stuck(BaseException):
    """Not an `Exception`, so that the code which is stuck does not swallow it."""


class Watchdog:
    """Raises `Stuck` in the watched thread if `progress` stays the same for `seconds` of real time.

    A signal would reach only the main thread, and a cluster's worker runs its tasks in others.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.progress = 0.0

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        self._start()
        try:
            yield
        finally:
            self._stop()

    @contextlib.contextmanager
    def resting(self) -> Iterator[None]:
        """Its thread is gone meanwhile, so that the process can fork."""
        self._stop()
        try:
            yield
        finally:
            self._start()

    def _start(self) -> None:
        self._finished = threading.Event()
        self._thread = threading.Thread(
            target=self._watch, args=(threading.get_ident(),), daemon=True
        )
        self._thread.start()

    def _stop(self) -> None:
        self._finished.set()
        self._thread.join()

    def _watch(self, watched: int) -> None:
        before = self.progress
        while not self._finished.wait(self.seconds):
            if before == (before := self.progress):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(watched), ctypes.py_object(Stuck)
                )
