"""A simulated serial line, which carries bytes at the baud rate's pace."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from bondwork.devices.settings import BusSettings

# Turns bytes on a line into what is really delivered: each piece with its delay in seconds.
Tamper = Callable[[bytes], list[tuple[float, bytes]]]


class Endpoint:
    """The device's end of a wire. An emulator writes `receive`, and answers with `send`."""

    name = ""
    send: Callable[[bytes], None]

    def receive(self, data: bytes) -> None:
        raise NotImplementedError

    def connected(self) -> None:
        """The host has made a new network connection."""


class Wire:
    """Bytes keep their order, so a late reply holds back those behind it."""

    def __init__(self, bus: BusSettings, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.bus = bus
        self.now = 0.0
        self.plugged = True
        # How many faults are keeping it unplugged.
        self.pulls = 0
        # Each is called when the host next opens the port.
        self.until_reopened: list[Callable[[], None]] = []
        self.request_tampers: list[Tamper] = []
        self.reply_tampers: list[Tamper] = []
        # Each holds bytes with the time at which their last one arrives.
        self.inbound: deque[tuple[float, bytes]] = deque()
        self.outbound: deque[tuple[float, bytes]] = deque()
        self._seconds_per_byte = bus.seconds_per_byte
        endpoint.send = self.reply

    def opened(self) -> None:
        """The host has opened the port. Nothing of an earlier connection reaches the new one."""
        self.outbound.clear()
        if self.bus.networked:
            self.inbound.clear()
            self.endpoint.connected()
        while self.until_reopened:
            self.until_reopened.pop()()

    def write(self, data: bytes, now: float) -> None:
        if not self.request_tampers:
            self._put(self.inbound, data, now)
            return
        for delay, piece in _tampered(data, self.request_tampers):
            self._put(self.inbound, piece, now + delay)

    def reply(self, data: bytes) -> None:
        if not self.reply_tampers:
            self._put(self.outbound, data, self.now)
            return
        for delay, piece in _tampered(data, self.reply_tampers):
            self._put(self.outbound, piece, self.now + delay)

    def read(self, now: float) -> bytes:
        data, outbound = b"", self.outbound
        while outbound and outbound[0][0] <= now:
            data += outbound.popleft()[1]
        return data

    def deliver(self, now: float) -> None:
        """Hand the device all that has reached it by now."""
        while self.inbound and self.inbound[0][0] <= now:
            self.now, data = self.inbound.popleft()
            self.endpoint.receive(data)

    def _put(self, line: deque[tuple[float, bytes]], data: bytes, now: float) -> None:
        start = line[-1][0] if line and line[-1][0] > now else now
        line.append((start + len(data) * self._seconds_per_byte, data))


def _tampered(data: bytes, tampers: list[Tamper]) -> list[tuple[float, bytes]]:
    pieces = [(0.0, data)]
    for tamper in tuple(tampers):
        pieces = [(delay + more, out) for delay, piece in pieces for more, out in tamper(piece)]
    return pieces
