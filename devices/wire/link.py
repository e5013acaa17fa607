"""A bus whose port never blocks, and that reopens itself after it is lost."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire.ports import PORT_ERRORS, Port, cause_of, connect, in_background

__all__ = ["SILENCE_S", "Link", "Opener", "Port", "open_serial"]

REOPEN_S = 0.5
# An opening that takes longer is reported, and still waited for.
OPENING_S = 2.0
# The `silence_s` of a protocol that answers at once.
SILENCE_S = 2.0

# It must return at once: with the port, or with a promise of it.
Opener = Callable[[BusSettings], Port | Future[Port]]


def open_serial(bus: BusSettings) -> Future[Port]:
    """Start to open a real port of any kind."""
    return in_background(lambda: connect(bus))


class Link:
    """One bus. A protocol writes `exchange`, and sets `due` to when it next needs a turn."""

    # Whether several devices can sit on one bus.
    SHARED = False
    # Whether the protocol honours `passive`. If not, a passive cell leaves its port shut.
    CAN_LOOK = False

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        self.name = name
        self.bus = bus
        self.clock = clock
        self.due = 0.0
        # A passive link only asks. It commands nothing, not even a stop.
        self.passive = False
        # The time between ticks.
        self.period = 0.02
        self.port: Port | None = None
        # Time, ">" for sent or "<" for received, and the bytes.
        self.traffic: deque[tuple[float, str, bytes]] = deque(maxlen=40)
        # A network connection that leaves a request unanswered for so long is made anew: the
        # other end may have forgotten it. A protocol whose requests all get answers sets this.
        self.silence_s = math.inf
        self._opener = opener
        self._opening: Future[Port] | None = None
        self._networked = bus.networked
        self._overdue = self._unanswered_since = math.inf

    def exchange(self) -> None:
        """Handle what has arrived and send what is due."""
        raise NotImplementedError

    def opened(self) -> None:
        """The port has just opened."""

    def closed(self, trouble: str) -> None:
        """The port was lost, or would not open."""

    def service(self) -> None:
        if self.passive and not self.CAN_LOOK:
            self._drop(ValueError("not opened, because its driver cannot look without commanding"))
            return
        if self.port is None and not self._open():
            return
        self.exchange()
        if self._networked and self.clock.now - self._unanswered_since > self.silence_s:
            self._drop(OSError("it does not answer"))
        if self.port is None:
            self.due = self.clock.now + REOPEN_S

    def send(self, data: bytes) -> None:
        if self.port is not None:
            self.traffic.append((self.clock.now, ">", data))
            if self._networked and self._unanswered_since == math.inf:
                self._unanswered_since = self.clock.now
            try:
                self.port.write(data)
            except PORT_ERRORS as error:
                self._drop(error)

    def receive(self) -> bytes:
        try:
            data = self.port.read(4096) if self.port is not None else b""
        except PORT_ERRORS as error:
            self._drop(error)
            return b""
        if data:
            self.traffic.append((self.clock.now, "<", data))
            self._unanswered_since = math.inf
        return data

    def close(self) -> None:
        port, self.port, self._unanswered_since = self.port, None, math.inf
        opening, self._opening = self._opening, None
        if opening is not None:
            opening.add_done_callback(_close_unwanted)
        if port is not None:
            with contextlib.suppress(*PORT_ERRORS):
                port.close()

    def _open(self) -> bool:
        """Start to open the port, or see how that is going. Returns whether it has opened."""
        now = self.clock.now
        try:
            port = self._opening or self._opener(self.bus)
            if isinstance(port, Future):
                if self._opening is None:
                    self._opening, self._overdue = port, now + OPENING_S
                if not port.done():
                    if now >= self._overdue:
                        self._overdue = math.inf
                        self.closed(f"{self.bus.port}: it is taking long to open")
                    self.due = now
                    return False
                self._opening = None
                if isinstance(error := port.exception(), Exception):
                    self._drop(error)
                    return False
                port = port.result()
        except PORT_ERRORS as error:
            self._drop(error)
            return False
        self.port = port
        self.opened()
        return True

    def _drop(self, error: Exception) -> None:
        self.close()
        self.due = self.clock.now + REOPEN_S
        self.closed(f"{self.bus.port}: {cause_of(error)}")


def _close_unwanted(opening: Future[Port]) -> None:
    with contextlib.suppress(Exception):
        opening.result().close()
