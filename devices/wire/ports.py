"""The ports that a link can have. Once one is open, none of its calls waits.

Opening can wait, for a name, a connection or a USB driver, and so can closing. Those are done on
threads that touch nothing but the port.
"""

from __future__ import annotations

import _thread
import contextlib
import errno
import fcntl
import os
import queue
import socket
import struct
import termios
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

import serial

from bondwork.devices.settings import BusSettings

T = TypeVar("T")

# After a hang-up, some of pyserial's calls let an error of termios through.
PORT_ERRORS = (OSError, ValueError, termios.error)
CONNECT_S = 1.5
# The system gives up a connection whose bytes the other end has not taken in this time.
UNTAKEN_MS = 2000
MOST_WRITES_WAITING = 256
FULL, HUNG_UP = "the port takes no more bytes", "the device has hung up"


class Port(Protocol):
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...


def in_background(work: Callable[[], T]) -> Future[T]:
    """Do it on a thread that does not keep the program from ending."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    # `threading.Thread.start` would wait until the system has given the new thread a turn.
    _thread.start_new_thread(run, ())
    return future


def connect(bus: BusSettings) -> Port:
    """Open a bus's port, however long that takes."""
    if bus.scheme in ("socket", "modbus-tcp"):
        return TcpPort(socket.create_connection(bus.address, CONNECT_S))
    port = serial.serial_for_url(
        bus.port,
        bus.baud,
        parity=bus.parity,
        stopbits=bus.stop_bits,
        exclusive=True,
        do_not_open=True,
    )
    terminal = type(port) is serial.Serial
    port.timeout = 0 if terminal else 0.1
    port.open()
    return TerminalPort(port) if terminal else ThreadedPort(port)


def cause_of(error: BaseException) -> str:
    """Why a port failed, in a few words."""
    number = getattr(error, "errno", None)
    if isinstance(error, socket.gaierror):
        return "its host's name cannot be looked up"
    if isinstance(error, TimeoutError):
        return "its host does not answer"
    if number == errno.EWOULDBLOCK:
        return "another program has the port open"
    if number:
        return os.strerror(number).lower()
    if isinstance(error, serial.SerialException) and isinstance(error.__context__, OSError):
        return cause_of(error.__context__)
    text = str(error) or type(error).__name__
    return HUNG_UP if "returned no data" in text or "reader thread died" in text else text


class TerminalPort:
    """A serial device. pyserial's own `write` either waits or spins while the port is full."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._descriptor = port.fileno()
        self._full = False
        with contextlib.suppress(*PORT_ERRORS):
            attributes = termios.tcgetattr(self._descriptor)
            if port.parity != serial.PARITY_NONE:
                # pyserial sends parity but does not check it. These drop a bad byte.
                attributes[0] |= termios.INPCK | termios.IGNPAR
            # DTR then stays up after a close. Raising it again would reboot an Arduino board.
            attributes[2] &= ~termios.HUPCL
            termios.tcsetattr(self._descriptor, termios.TCSANOW, attributes)

    def read(self, size: int, /) -> bytes:
        return self._port.read(size)

    def write(self, data: bytes, /) -> int:
        with contextlib.suppress(BlockingIOError):
            if os.write(self._descriptor, data) == len(data):
                return len(data)
        self._full = True
        raise OSError(FULL)

    def close(self) -> None:
        """The system waits up to 30 s for a port to drain, so only the lock is given up at once."""
        with contextlib.suppress(OSError):
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
        in_background(self._close)

    def _close(self) -> None:
        if self._full:
            # What has piled up must not reach the device once it listens again.
            with contextlib.suppress(*PORT_ERRORS):
                self._port.reset_output_buffer()
        self._port.close()


class TcpPort:
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        _tune(connection)

    def read(self, size: int, /) -> bytes:
        try:
            data = self._socket.recv(size)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(HUNG_UP)
        return data

    def write(self, data: bytes, /) -> int:
        with contextlib.suppress(BlockingIOError):
            if self._socket.send(data) == len(data):
                return len(data)
        raise OSError(FULL)

    def close(self) -> None:
        self._socket.close()


def _tune(connection: socket.socket) -> None:
    """Send at once, notice a dead host, and deliver no old command after the port was closed."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    options = {"TCP_KEEPIDLE": 1, "TCP_KEEPINTVL": 1, "TCP_USER_TIMEOUT": UNTAKEN_MS}
    for name, value in options.items():
        # Not every system has them.
        with contextlib.suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class ThreadedPort:
    """Any other pyserial URL, such as `rfc2217://`. Each of its calls may wait."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._open = True
        self._received: deque[bytes] = deque()
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        if isinstance(connection := getattr(port, "_socket", None), socket.socket):
            _tune(connection)
        self._reader = in_background(self._read_all)
        self._writer = in_background(self._write_all)

    def read(self, size: int, /) -> bytes:
        if not self._received:
            self._check()
        return b"".join([self._received.popleft() for _ in range(len(self._received))])

    def write(self, data: bytes, /) -> int:
        self._check()
        if self._unsent.qsize() >= MOST_WRITES_WAITING:
            raise OSError(FULL)
        self._unsent.put(data)
        return len(data)

    def close(self) -> None:
        self._open = False
        self._unsent.put(None)
        in_background(self._port.close)

    def _check(self) -> None:
        for thread in (self._reader, self._writer):
            if thread.done() and (error := thread.exception()):
                raise OSError(cause_of(error))

    def _read_all(self) -> None:
        while self._open:
            if data := self._port.read(self._port.in_waiting or 1):
                self._received.append(data)

    def _write_all(self) -> None:
        for data in iter(self._unsent.get, None):
            if self._open:
                self._port.write(data)
