"""How Modbus requests and replies travel: as RTU frames on a serial line, or over TCP.

The master makes and reads RTU frames on both.
"""

from __future__ import annotations

import struct
from collections.abc import Container

from bondwork.devices.wire.modbus import reply_length, seal, split_replies

# Transaction, protocol (always 0), and the length of what follows: the unit, function and data.
HEADER = struct.Struct(">HHH")
LONGEST_BODY = 254


class RtuFraming:
    """A two-wire RS-485 adapter may hear its own request, and hand it back before the reply.

    The echo of a single write is the very same as its reply. So reads, which always come first,
    show whether the adapter echoes.
    """

    # Whether a reply says which request it answers.
    NUMBERED = False

    def __init__(self) -> None:
        self.buffer = self._echo = b""
        self.echoes: bool | None = None

    def wrap(self, frame: bytes) -> bytes:
        self.buffer, self._echo = b"", frame if self.echoes or frame[1] <= 4 else b""
        return frame

    def replies(self, data: bytes, units: Container[int]) -> list[bytes]:
        data, echo = self.buffer + data, self._echo
        alone = self.echoes is False and len(data) == reply_length(data, 0) and data[0] in units
        if alone and data == seal(data[:-2]) and not (echo and data.find(echo) >= 0):
            self.buffer = b""
            return [data]
        if echo and echo in data:
            data, self._echo, self.echoes = data.replace(echo, b"", 1), b"", True
        elif echo and self.echoes is not False and (at := _start_of(echo, data)) < len(data):
            replies, _ = split_replies(data[:at], units)
            if self.echoes or not split_replies(data, units)[0][len(replies) :]:
                self.buffer = data[at:] if replies else data
                return replies
        replies, self.buffer = split_replies(data, units)
        if replies and self.echoes is None:
            self.echoes = False
        return replies


def _start_of(frame: bytes, data: bytes) -> int:
    """Where the tail of some bytes could be the first part of a frame."""
    places = range(max(len(data) - len(frame), 0), len(data))
    return next((at for at in places if frame.startswith(data[at:])), len(data))


class TcpFraming:
    """Each request has a transaction ID, and only a reply with the latest one is taken."""

    NUMBERED = True

    def __init__(self) -> None:
        self.buffer = b""
        self._transaction = self._unit = 0

    def wrap(self, frame: bytes) -> bytes:
        self._transaction, self._unit = (self._transaction + 1) & 0xFFFF, frame[0]
        return with_header(self._transaction, frame[:-2])

    def replies(self, data: bytes, units: Container[int]) -> list[bytes]:
        """Raises `ValueError` if the bytes are not Modbus TCP."""
        messages, self.buffer = split_messages(self.buffer + data)
        # A server that is no gateway may answer with a unit number of its own.
        frames = [
            seal(bytes((self._unit,)) + body[1:])
            for transaction, body in messages
            if transaction == self._transaction
        ]
        return [frame for frame in frames if len(frame) == reply_length(frame, 0)]


def with_header(transaction: int, body: bytes) -> bytes:
    return HEADER.pack(transaction, 0, len(body)) + body


def split_messages(data: bytes) -> tuple[list[tuple[int, bytes]], bytes]:
    """The transaction ID and the body of each whole message in a TCP stream, and the rest.

    A stream has nothing to find its place again by, so a bad header raises `ValueError`.
    """
    messages = []
    while len(data) >= HEADER.size:
        transaction, protocol, length = HEADER.unpack_from(data)
        if protocol or not 2 <= length <= LONGEST_BODY:
            raise ValueError("what it sends is not Modbus TCP")
        end = HEADER.size + length
        if len(data) < end:
            break
        messages.append((transaction, data[HEADER.size : end]))
        data = data[end:]
    return messages, data
