"""Modbus RTU frames: making requests, and finding replies among whatever a line delivers."""

from __future__ import annotations

import functools
import struct
from collections.abc import Container

READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
WRITE_FUNCTIONS = (5, 6, 15, 16)
STILL_WORKING, BUSY = 5, 6
# A gateway says these for a unit that it cannot reach.
UNREACHED = (10, 11)
EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    5: "still working",
    6: "busy",
    10: "no gateway path",
    11: "no answer behind the gateway",
}


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc(data: bytes) -> int:
    """CRC-16. Over a whole frame, with its own CRC at the end, it is zero."""
    value, table = 0xFFFF, _CRC_TABLE
    for byte in data:
        value = (value >> 8) ^ table[(value ^ byte) & 0xFF]
    return value


# Polls, and the replies of a device at rest, repeat byte for byte.
@functools.lru_cache(maxsize=1024)
def seal(body: bytes) -> bytes:
    return body + crc(body).to_bytes(2, "little")


def read_frame(unit: int, table: str, address: int, count: int) -> bytes:
    return seal(struct.pack(">BBHH", unit, READ_FUNCTIONS[table], address, count))


def write_frame(unit: int, address: int, data: bytes, function: int = 6) -> bytes:
    """`data` is whole words. Function 5 sets a coil, and more than a word takes function 16."""
    if function == 5:
        return seal(struct.pack(">BBHH", unit, 5, address, 0xFF00 if any(data) else 0))
    if function == 6 and len(data) == 2:
        return seal(struct.pack(">BBH", unit, 6, address) + data)
    return seal(struct.pack(">BBHHB", unit, 16, address, len(data) // 2, len(data)) + data)


@functools.lru_cache(maxsize=256)
def reply_head(frame: bytes) -> bytes:
    """What a request's reply starts with, after the unit. It is all that ties the two together."""
    function, count = frame[1], frame[4] << 8 | frame[5]
    if function > 4:
        return frame[1:6]
    return bytes((function, 2 * count if function > 2 else (count + 7) // 8))


def words_of(reply: bytes) -> bytes:
    """The data of a read's reply, with each coil or discrete input widened to a word."""
    data = reply[3:-2]
    if reply[1] > 2:
        return data
    return b"".join([bytes((0, byte >> bit & 1)) for byte in data for bit in range(8)])


def split_replies(data: bytes, units: Container[int]) -> tuple[list[bytes], bytes]:
    """The whole replies in some bytes, and the tail that may yet become one. Noise is skipped."""
    replies, at, size = [], 0, len(data)
    tail = None
    while at < size:
        length = reply_length(data, at) if data[at] in units else 0
        if at + length > size:
            tail = at if tail is None else tail
        elif length and (reply := data[at : at + length]) == seal(reply[:-2]):
            replies.append(reply)
            at, tail = at + length, None
            continue
        at += 1
    return replies, b"" if tail is None else data[tail:]


def reply_length(data: bytes, at: int) -> int:
    if at + 3 > len(data) or (function := data[at + 1]) & 0x80:
        return 5
    if 1 <= function <= 4:
        return 5 + data[at + 2]
    return 8 if function in WRITE_FUNCTIONS else 0
