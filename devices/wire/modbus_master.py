"""A Modbus master, which takes turns among the units on one serial line or TCP connection.

An RTU reply does not say which request it answers, only its function and length. So after a
request goes unanswered, a read of the same shape waits until a read of another shape has been
answered: a line keeps its order, and so the missing reply can no longer come.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import ClassVar, Protocol

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire import modbus
from bondwork.devices.wire.link import SILENCE_S, Link, Opener
from bondwork.devices.wire.modbus import EXCEPTIONS, reply_head, seal, words_of
from bondwork.devices.wire.modbus_framing import RtuFraming, TcpFraming

# A unit is lost once this many requests in a row have gone unanswered.
TRIES = 3
# No reply is taken to come later than this.
LATEST_S = 10.0
# A unit that says it is busy is asked again this often, for so long.
BUSY_PAUSE_S, BUSY_S = 0.04, 1.5
SILENT = "it does not answer"


class Request:
    """`done` gets it back with `data` or `error` set, unless it is withdrawn first.

    Only a read, or a write that is marked `repeatable`, is ever carried out twice.
    """

    __slots__ = (
        "data",
        "done",
        "error",
        "frame",
        "head",
        "reads",
        "repeatable",
        "sent",
        "withdrawn",
    )

    def __init__(
        self, frame: bytes, done: Callable[[Request], None], *, repeatable: bool = False
    ) -> None:
        self.frame = frame
        self.done = done
        self.head = reply_head(frame)
        self.reads = frame[1] <= 4
        self.repeatable = repeatable or self.reads
        self.sent = 0.0
        self.data = b""
        self.error: str | None = None
        self.withdrawn = False


class Member(Protocol):
    BUSY: ClassVar[Sequence[str]]
    poll_due: float

    @property
    def patience(self) -> float:
        """How long it may go without a frame before its watchdog trips."""

    def poll(self) -> None: ...
    def lose(self, trouble: str) -> None: ...


class Station:
    """What the master keeps for one unit."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.queue: deque[Request] = deque()
        # Whether the head of the queue is a stop, which goes before all else on the bus.
        self.urgent = False
        # When each request that may still be answered was sent, and the head of its reply.
        self.owed: list[tuple[float, bytes]] = []
        self.misses = 0
        self.asked = -math.inf
        # How long its last reply took, beyond its time on the wire.
        self.delay = math.inf
        # Since when it has said that it is busy, and until when it is left alone for that.
        self.busy_since = math.inf
        self.spared = -math.inf

    def rank(self) -> tuple[int, float]:
        commands = self.queue and not self.queue[0].reads and not self.misses
        return 0 if self.urgent else 1 if commands else 2, self.asked


class ModbusMaster(Link):
    SHARED = CAN_LOOK = True

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        super().__init__(name, bus, clock, opener)
        self.stations: dict[int, Station] = {}
        self._actuators: list[Station] = []
        self._asked: Request | None = None
        self._fence: Request | None = None
        self._served: Station | None = None
        self._carried = self._deadline = self._free = 0.0
        self._framing = self._new_framing()
        self._handling = False
        self._byte_s, self._reply_s = bus.seconds_per_byte, bus.reply_s
        # Above 19200 baud the pause between frames is under 2 ms, and no tick is spent on it.
        self._gap = 3.5 * self._byte_s if bus.baud <= 19200 and not bus.modbus_tcp else 0.0

    def seat(self, unit: int, member: Member) -> Station:
        self.stations[unit] = Station(member)
        self._actuators = [each for each in self.stations.values() if each.member.BUSY]
        return self.stations[unit]

    def wake(self) -> None:
        """Send at once if the bus is free."""
        if self._asked is None and self.port is not None and not self._handling:
            self._handling = True
            try:
                self._ask_next()
            finally:
                self._handling = False

    def exchange(self) -> None:
        self._handling = True
        try:
            if listened := self._asked is not None:
                self._listen()
                if self._asked is not None:
                    self._watch(self._asked)
            if self._asked is None and self.port is not None:
                self._ask_next(listened)
        finally:
            self._handling = False

    def opened(self) -> None:
        self._framing = self._new_framing()
        for station in self.stations.values():
            station.member.poll_due = self.clock.now

    def closed(self, trouble: str) -> None:
        request, self._asked = self._asked, None
        for station in self.stations.values():
            station.member.lose(trouble)
        if request is not None:
            request.error = trouble
            request.done(request)

    def _new_framing(self) -> RtuFraming | TcpFraming:
        return TcpFraming() if self.bus.modbus_tcp else RtuFraming()

    def _listen(self) -> None:
        if data := self.receive():
            self._free = self.clock.now + self._gap
            try:
                replies = self._framing.replies(data, self.stations)
            except ValueError as error:
                self._drop(error)
                return
            for reply in replies:
                self._hear(self.stations[reply[0]], reply)
            if replies and self._asked is not None:
                # These were strays, and the reply that is wanted has had to wait for the line.
                held = sum(map(len, replies)) * self._byte_s
                self._deadline = max(self._deadline, self._carried + self._reply_s + held)

    def _hear(self, station: Station, reply: bytes) -> None:
        owed, refused = station.owed, reply[1] & 0x80
        for index, (_, head) in enumerate(owed):
            if reply[1] & 0x7F == head[0] if refused else reply[1 : len(head) + 1] == head:
                del owed[: index + 1]
                break
        else:
            return
        request = self._asked
        if request is None or request.frame[0] != reply[0]:
            return
        if request is self._fence:
            self._asked = None
        elif not owed or (head == request.head and not request.reads and not refused):
            delay = self.clock.now - self._carried
            self._asked, station.delay = None, delay if delay > 0 else 0.0
            if refused:
                self._refused(station, request, reply[2])
                return
            station.misses, station.busy_since = 0, math.inf
            if request.reads:
                request.data = words_of(reply)
            request.done(request)

    def _refused(self, station: Station, request: Request, code: int) -> None:
        now, words = self.clock.now, f"exception {code} ({EXCEPTIONS.get(code, 'its own')})"
        if code in modbus.UNREACHED:
            station.misses += 1
            self._unanswered(station, request, words)
            return
        station.misses = 0
        if code == modbus.BUSY or (code == modbus.STILL_WORKING and request.reads):
            # It has not carried the request out, so even a write may go again.
            station.busy_since, station.spared = min(station.busy_since, now), now + BUSY_PAUSE_S
            if now - station.busy_since < BUSY_S:
                self._send_again(station, request)
                return
        station.busy_since = math.inf
        # A write that it is still working on has been accepted.
        if code != modbus.STILL_WORKING or request.reads:
            request.error = words
        request.done(request)

    def _watch(self, request: Request) -> None:
        """Give up on a reply when its time is out, or sooner for a stop if it is overdue."""
        now, station = self.clock.now, self.stations[request.frame[0]]
        if now >= self._deadline:
            station.misses += 1
        else:
            overdue = now >= self._carried + (0.0 if station.misses else 2 * station.delay)
            wanted = overdue and any(each.urgent for each in self.stations.values())
            if self._framing.buffer or not wanted:
                return
        self._asked = None
        self._unanswered(station, request, SILENT)

    def _unanswered(self, station: Station, request: Request, trouble: str) -> None:
        deaf = all(each.misses >= TRIES for each in self.stations.values())
        self.silence_s = SILENCE_S if deaf else math.inf
        if station.misses >= TRIES:
            station.member.lose(trouble)
        elif request is self._fence:
            return
        elif request.repeatable:
            self._send_again(station, request)
            return
        if request is self._fence and station.queue and station.queue[0].reads:
            request = station.queue.popleft()
        request.error = SILENT
        request.done(request)

    def _send_again(self, station: Station, request: Request) -> None:
        """A stop that has come meanwhile keeps its place."""
        if not request.withdrawn:
            station.queue.insert(len(station.queue) if station.urgent else 0, request)

    def _ask_next(self, listened: bool = False) -> None:
        now, stations = self.clock.now, self.stations.values()
        ready, soonest = [], math.inf
        for each in stations:
            due = each.member.poll_due
            if now < each.spared and not each.urgent:
                soonest = min(soonest, each.spared)
            elif each.queue or due <= now:
                ready.append(each)
            elif due < soonest:
                soonest = due
        if not ready:
            self.due = soonest
            return
        self.due = now
        if not listened:
            # Whatever waits here is noise or a late reply.
            self._listen()
        if self.port is None or now < self._free:
            return
        station = min(ready, key=Station.rank) if len(ready) > 1 else ready[0]
        if not station.urgent and len(stations) > 1:
            station = self._hungry(station) or station
        if not station.queue:
            station.member.poll()
        self._send(station)

    def _hungry(self, other: Station) -> Station | None:
        """A unit whose watchdog would trip if the bus went to another, which kept silent."""
        for each in self._actuators:
            if each is not other and each is not self._served:
                wait = self._reply_s + (self._on_wire(other.queue[0]) if other.queue else 0.0)
                if each.asked + 0.8 * each.member.patience < self.clock.now + wait:
                    return each
        return None

    def _send(self, station: Station) -> None:
        now, request = self.clock.now, station.queue[0]
        if station.owed:
            latest = 0.0 if self._framing.NUMBERED else LATEST_S
            station.owed = [each for each in station.owed if now - each[0] < latest]
        if station.owed and request.reads and any(head == request.head for _, head in station.owed):
            request = self._fence = Request(_other_shape(request.frame), lambda _: None)
        else:
            station.queue.popleft()
        station.owed.append((now, request.head))
        station.urgent, station.asked, request.sent = False, now, now
        self._asked, self._served = request, station
        self._carried = now + self._on_wire(request)
        self._deadline = self._carried + self._reply_s
        self.send(self._framing.wrap(request.frame))

    def _on_wire(self, request: Request) -> float:
        reply = 5 + request.head[1] if request.reads else 8
        return (len(request.frame) + reply) * self._byte_s


def _other_shape(frame: bytes) -> bytes:
    """A read at the same address whose reply has another length. An exception serves as well."""
    one = 1 if frame[1] > 2 else 8
    count = one + 1 if int.from_bytes(frame[4:6]) <= one else 1
    return seal(frame[:4] + count.to_bytes(2))
