"""Breaking into a tick that does not return, so that the devices can be stopped."""

from __future__ import annotations

import contextlib
import ctypes
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from bondwork.missions.executive import blame

# On real ports, a tick may last this long. Once a run has been asked to end, any may last that.
TICK_LIMIT_S, ENDING_S = 5.0, 1.0
LOOK_S = 0.1
# Unlike an exception that is sent to a thread, a signal also ends a sleep or a blocking read.
# Nothing else uses this one, and by default it is ignored.
NUDGE = signal.SIGURG


class TickOverran(BaseException):
    """Not an `Exception`, so that the code which is stuck does not swallow it."""

    def __str__(self) -> str:
        places = list(traceback.walk_tb(self.__traceback__))
        node, place = blame.node_in(places), blame.users_place(places) or places[-1]
        return (
            f"{node.where if node else 'a tick'} did not give way, at {blame.spell(place)}."
            " To wait, write `await clock.sleep(seconds)`"
        )


class TickGuard:
    """Raises `TickOverran` in the thread that made it, when `now` stands still for `limit()`."""

    def __init__(self, now: Callable[[], float], limit: Callable[[], float]) -> None:
        self._now, self._limit = now, limit
        self._thread = threading.current_thread()
        self._over = threading.Event()
        # The time at which the run is stuck, and how often it has been broken into there.
        self._stuck_at: float | None = None
        self._tries = 0
        self._root: FrameType | None = None

    @contextlib.contextmanager
    def watching(self, root: FrameType) -> Iterator[None]:
        """Only what the frame `root` has called is broken into."""
        self._root = root
        with contextlib.ExitStack() as undo:
            if self._thread is threading.main_thread():
                former = signal.signal(NUDGE, self._break_in)
                undo.callback(signal.signal, NUDGE, former or signal.SIG_DFL)
            undo.callback(self._over.set)
            threading.Thread(target=self._watch, name="tick guard", daemon=True).start()
            yield

    def _watch(self) -> None:
        seen, looked, stuck_s = self._now(), time.monotonic(), 0.0
        while not self._over.wait(LOOK_S):
            # Time in which the whole process stood still is no fault of the tick's.
            stuck_s += min(time.monotonic() - looked, 5 * LOOK_S)
            looked = time.monotonic()
            if seen != (seen := self._now()):
                stuck_s, self._tries = 0.0, 0
            elif stuck_s >= self._limit():
                self._stuck_at, stuck_s = seen, self._limit() - 3 * LOOK_S
                self._nudge()

    def _nudge(self) -> None:
        ident = self._thread.ident or 0
        if self._thread is threading.main_thread():
            signal.pthread_kill(ident, NUDGE)
        elif self._may_break(sys._current_frames().get(ident)):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(ident), ctypes.py_object(TickOverran)
            )

    def _break_in(self, number: int, frame: FrameType | None) -> None:
        if self._over.is_set() or not self._may_break(frame):
            return
        self._tries += 1
        if self._tries > 1 and (place := blame.users_place(self._stack(frame))):
            # The last one was swallowed by a bare `except`. Raise again from inside that clause.
            place[0].f_trace = _raise_at_next_line
            sys.settrace(lambda *call: None)
        raise TickOverran

    def _may_break(self, frame: FrameType | None) -> bool:
        """The executive's own steps are never cut short, since they are what stops the devices."""
        places = self._stack(frame)
        foreign = blame.node_in(places) or blame.users_place(places)
        return self._stuck_at == self._now() and bool(foreign)

    def _stack(self, frame: FrameType | None) -> list[blame.Place]:
        places = []
        while frame is not None and frame is not self._root:
            places.append((frame, frame.f_lineno))
            frame = frame.f_back
        return places[::-1] if frame else []


def _raise_at_next_line(frame: FrameType, event: str, argument: Any) -> Any:
    if event == "line":
        raise TickOverran
    return _raise_at_next_line
