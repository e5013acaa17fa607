"""What a run tells those who watch it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from bondwork.devices.clock import Clock
from bondwork.missions.executive.outcome import Outcome


@dataclass(frozen=True)
class Event:
    """`kind` is "failure", "fault", "prompt", "answer" or "run". `name` says which one."""

    time: float
    kind: str
    name: str
    text: str
    node: int | None = None


class Events:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.recent: deque[Event] = deque(maxlen=100)
        # One that raises is dropped, and the mission goes on.
        self.watchers: list[Callable[[Event], None]] = []
        # Called after each tick, and dropped in the same way.
        self.observers: list[Callable[[], None]] = []
        # Called with the outcome once the cell is at rest.
        self.closers: list[Callable[[Outcome], None]] = []

    def ticked(self) -> None:
        for observer in self.observers:
            try:
                observer()
            except Exception as error:
                self.observers = [other for other in self.observers if other is not observer]
                self.tell("run", "observer_dropped", f"an observer raised {error!r}")

    def tell(self, kind: str, name: str, text: str = "", node: int | None = None) -> None:
        event = Event(self.clock.now, kind, name, text, node)
        self.recent.append(event)
        for watcher in self.watchers:
            try:
                watcher(event)
            except Exception as error:
                self.watchers = [other for other in self.watchers if other is not watcher]
                self.tell("run", "observer_dropped", f"an observer raised {error!r}")
