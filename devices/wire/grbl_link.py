"""The Grbl line protocol: character-counted streaming, and asking for status reports."""

from __future__ import annotations

import math
from collections import deque
from typing import Protocol

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire import grbl
from bondwork.devices.wire.grbl import Alarm, Answer, Banner, Remark, Report
from bondwork.devices.wire.link import Link, Opener

# A request for a report is made again after this long.
RETRY_S = 0.06
LONGEST_LINE = 512


class Controller(Protocol):
    def attend(self) -> None: ...
    def reported(self, report: Report, asked: float, timed: bool) -> None: ...
    def greeted(self, banner: Banner) -> None: ...
    def alarmed(self, alarm: Alarm) -> None: ...
    def fail(self, trouble: str) -> None: ...
    def lose(self, trouble: str) -> None: ...


class GrblLink(Link):
    """Each report comes with the earliest time at which it can have been asked for.

    It is `timed` if that is certain, which it is not just after one was lost or late.
    """

    CAN_LOOK = True
    controller: Controller

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        super().__init__(name, bus, clock, opener)
        self.rx_bytes = 127
        self.unanswered: deque[bytes] = deque()
        # When the last line and the last request for a report were sent, and the port opened.
        self.written = self.asked = self.open_since = -math.inf
        # Whether the last line that came could not be read.
        self.garbled = False
        # While this is a list it gains each remark, and an error is only an answer.
        self.remarks: list[str] | None = None
        self.remarked = -math.inf
        self._asks: deque[float] = deque(maxlen=256)
        self._next_ask = -math.inf
        self._in_doubt = False
        self._burst = 0
        self._calm = 0.0
        self._buffer = self._last_report = b""
        self._work_offset: tuple[float, ...] = ()

    @property
    def awaiting_report(self) -> bool:
        return bool(self._asks)

    def wake(self) -> None:
        """Let the controller be attended to on the next tick."""
        self.due = self._calm = 0.0

    def rest(self, until: float) -> None:
        """Let it be until this time, unless an answer comes."""
        self._calm = until
        self.due = 0.0 if self.unanswered else until

    def offer(self, line: bytes) -> bool:
        """Send a line unless the controller's buffer or this tick's burst is full.

        A burst waits until the last is known to have arrived: with a line missing between them,
        the machine would cut a corner. It is short, so that a hold does not queue behind it.
        """
        if self.written != self.clock.now:
            if self.unanswered:
                return False
            self._burst = 0
        elif (
            self._burst * self.bus.seconds_per_byte > 0.6 * max(self.period, 0.02)
            or sum(map(len, self.unanswered)) + len(line) > self.rx_bytes
        ):
            return False
        self.write(line)
        return True

    def write(self, line: bytes) -> None:
        self.unanswered.append(line)
        self._burst += len(line)
        self.written = self.clock.now
        self.wake()
        self.send(line)

    def realtime(self, byte: bytes) -> None:
        if not self.passive:
            self.wake()
            self.send(byte)

    def ask(self) -> None:
        """Ask for a report, unless one may still be on its way."""
        now = self.clock.now
        self.wake()
        if now >= self._next_ask and now > self.asked:
            if self._in_doubt:
                self.forget_asks()
            self._asks.append(now)
            self.asked, self._next_ask = now, now + RETRY_S - 1e-6
            self.send(grbl.STATUS)

    def opened(self) -> None:
        self.forget_asks()
        self.wake()
        self._buffer, self.open_since = b"", self.clock.now

    def closed(self, trouble: str) -> None:
        self.controller.lose(trouble)

    def exchange(self) -> None:
        if data := self.receive():
            *lines, rest = (self._buffer + data).replace(b"\r", b"\n").split(b"\n")
            self._buffer = rest[-LONGEST_LINE:]
            self.garbled = self.garbled or not lines
            for line in filter(None, lines):
                self._hear(line)
        if self.port is not None and (data or self.clock.now >= self._calm):
            self.controller.attend()

    def _hear(self, line: bytes) -> None:
        # What comes before a report's bracket is noise, or the start of a line that was cut off.
        bracket = line.rfind(b"<")
        message = grbl.parse((line[bracket:] if bracket > 0 else line).decode("latin-1"))
        self.garbled = message is None
        if isinstance(message, Report):
            repeated = line == self._last_report and message.state == "Run"
            self._last_report = line
            if not repeated or len(self._asks) > 1:
                self._report(message)
        elif isinstance(message, Answer) and self.unanswered:
            sent = self.unanswered.popleft()
            if message.error and self.remarks is None:
                self.controller.fail(f"{message} for {sent.decode().strip()}")
        elif isinstance(message, Alarm):
            self.controller.alarmed(message)
        elif isinstance(message, Banner):
            self.unanswered.clear()
            self.forget_asks()
            self.controller.greeted(message)
        elif isinstance(message, Remark) and self.remarks is not None:
            self.remarks.append(message.text)
            self.remarked = self.clock.now

    def _report(self, report: Report) -> None:
        self._work_offset = report.work_offset or self._work_offset
        if not self._asks:
            return
        asked = self._asks.popleft()
        # If this one was late, the next is as far behind it as their requests were apart.
        self._in_doubt = bool(self._asks)
        self._next_ask = self.clock.now + (self._asks[0] - asked + 0.03 if self._asks else 0.0)
        if report.in_work:
            if len(self._work_offset) != len(report.position):
                return
            both = zip(report.position, self._work_offset, strict=True)
            report = report._replace(position=tuple([round(a + b, 3) for a, b in both]))
        self.controller.reported(report, asked, not self._in_doubt)

    def forget_asks(self) -> None:
        """Expect no answer to the requests so far."""
        self._asks.clear()
        self._in_doubt, self._next_ask = False, -math.inf
