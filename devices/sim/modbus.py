"""Modbus slaves whose registers are the attributes of a world's parts."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from typing import Any

from bondwork.devices.profile import Profile, Register
from bondwork.devices.sim.wire import Endpoint
from bondwork.devices.wire.modbus import READ_FUNCTIONS, WRITE_FUNCTIONS, crc, seal
from bondwork.devices.wire.modbus_framing import split_messages, with_header

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, NO_ANSWER = 1, 2, 3, 11
LONGEST_FRAME = 256
MOST_PLANS = 64

# A register, or one value of a buffer: its name, and its place in the buffer.
Field = tuple[str, Register, int]
# A reply's first bytes, the `struct` format of the rest, and each value's name, offset and scale.
_Plan = tuple[bytes, str, list[tuple[str, float, float]]]
_UNPLANNED: _Plan = (b"", "", [])
_NUMBERS = frozenset((float, int, bool))


class Module:
    """What is behind a slave. A register reads the attribute or property of its name."""

    name = ""

    def value_of(self, name: str) -> Any:
        """A number, or a list for a buffer. With None, the register reads what was last written."""
        return getattr(self, name, None)

    def written(self, name: str, value: float) -> None:
        setattr(self, name, value)

    def heard(self) -> None:
        """A good frame has arrived: the place to feed a watchdog."""


class Refusal(Exception):
    """The request gets an exception reply, with this code."""


class Slave:
    def __init__(self, profile: Profile, module: Module) -> None:
        self.module = module
        self.profile = profile
        # What a register reads while the module has no attribute for it.
        self._kept: dict[str, float] = {}
        # By read function and first address. The rest of a buffer is found when it is asked for,
        # since its thousands of values would be most of each copy that a rig makes of the cell.
        places = {(READ_FUNCTIONS[each.table], each.address) for each in profile.registers.values()}
        self._fields = {place: self._fields_at(*place) for place in places}
        # By the request's frame, for the reads that need only scaling, as most polls do.
        self._plans: dict[bytes, _Plan | None] = {}

    def answer(self, frame: bytes) -> bytes:
        """The reply to a request, without its CRC."""
        self.module.heard()
        if (plan := self._plans.get(frame, _UNPLANNED)) is _UNPLANNED:
            plan = self._plan(frame)
        try:
            return self._follow(*plan) if plan else frame[:2] + self._serve(frame[1], frame[2:-2])
        except Refusal as refusal:
            return bytes((frame[0], frame[1] | 0x80, refusal.args[0]))

    def _plan(self, frame: bytes) -> _Plan | None:
        if frame[1] not in (3, 4) or len(self._plans) >= MOST_PLANS:
            return None
        self._plans[frame] = None
        address, count = struct.unpack_from(">HH", frame, 2)
        end, packing, scales = address + count, "", []
        while address < end and (fields := self._fields.get((frame[1], address))):
            name, register, _ = fields[0]
            if not register.plain or register.count > 1:
                break
            scales.append((name, register.offset, register.scale))
            packing += register.packing.format[1:]
            address += register.words
        if address == end and 1 <= count <= self.profile.max_read:
            self._plans[frame] = frame[:2] + bytes((2 * count,)), ">" + packing, scales
        return self._plans[frame]

    def _follow(self, head: bytes, packing: str, scales: list[tuple[str, float, float]]) -> bytes:
        value_of, values, raws = self.module.value_of, [], []
        for name, offset, scale in scales:
            values.append(value := value_of(name))
            if type(value) in _NUMBERS and -1e12 < value < 1e12:
                raws.append(round((value - offset) / scale))
        try:
            return head + struct.pack(packing, *raws)
        except struct.error:
            # A value is no plain number, or is beyond its register's range.
            for (name, _, _), value in zip(scales, values, strict=True):
                head += self.profile.registers[name].encode(self._number(name, value))
            return head

    def _fields_at(self, function: int, address: int) -> list[Field]:
        """Those that start at an address. Bit fields share a word."""
        fields = []
        for name, each in self.profile.registers.items():
            index, within = divmod(address - each.address, each.words)
            if 0 <= index < each.count and not within and READ_FUNCTIONS[each.table] == function:
                fields.append((name, each, index))
        return fields

    def _serve(self, function: int, body: bytes) -> bytes:
        if not 1 <= function <= 4 and function not in WRITE_FUNCTIONS:
            raise Refusal(ILLEGAL_FUNCTION)
        address, count = struct.unpack_from(">HH", body)
        if function <= 4:
            if not 1 <= count <= (self.profile.max_read if function > 2 else 2000):
                raise Refusal(ILLEGAL_VALUE)
            data = self._read(function, address, count)
            if function <= 2:
                bits = sum([on << at for at, on in enumerate(data[1::2])])
                data = bits.to_bytes((count + 7) // 8, "little")
            return bytes((len(data),)) + data
        if function == 6:
            self._write(3, address, body[2:])
        elif function == 5 and count in (0, 0xFF00):
            self._write(1, address, bytes((0, count > 0)))
        elif function == 16 and 0 < 2 * count == body[4]:
            self._write(3, address, body[5:])
        elif function == 15 and 0 < (count + 7) // 8 == body[4]:
            bits = int.from_bytes(body[5:], "little")
            self._write(1, address, b"".join([(bits >> at & 1).to_bytes(2) for at in range(count)]))
        else:
            raise Refusal(ILLEGAL_VALUE)
        return body[:4]

    def _read(self, function: int, address: int, count: int) -> bytes:
        data, gap, end = b"", self.profile.max_gap, address + count
        value_of, place = self.module.value_of, self._fields.get
        while address < end:
            part = b""
            fields = place((function, address)) or self._fields_at(function, address)
            for name, register, index in fields:
                if isinstance(value := value_of(name), Sequence):
                    wanted = min(-((address - end) // register.words), register.count - index)
                    field = b"".join(map(register.encode, value[index : index + wanted]))
                    field += register.encode(0.0) * (wanted - len(field) // (2 * register.words))
                else:
                    field = register.encode(self._number(name, value))
                part = (int.from_bytes(part) | int.from_bytes(field)).to_bytes(2) if part else field
            gap = 0 if part else gap + 1
            if gap > self.profile.max_gap:
                raise Refusal(ILLEGAL_ADDRESS)
            data += part or b"\0\0"
            address += len(part) // 2 or 1
        return data[: 2 * count]

    def _number(self, name: str, value: Any) -> Any:
        if isinstance(value, list):
            return value[0] if value else 0.0
        return self._kept.get(name, 0.0) if value is None or callable(value) else value

    def _write(self, function: int, address: int, data: bytes) -> None:
        values, at = [], 0
        while at < len(data):
            fields = self._fields_at(function, address + at // 2)
            if not fields or at + 2 * fields[0][1].words > len(data):
                raise Refusal(ILLEGAL_ADDRESS)
            values += [(name, register.decode(data, at)) for name, register, _ in fields]
            at += 2 * fields[0][1].words
        for name, value in values:
            self._kept[name] = value
            self.module.written(name, value)


class ModbusSlaves(Endpoint):
    """The slaves on one bus. A frame with a bad CRC, or for an absent unit, gets silence."""

    def __init__(self, slaves: Mapping[int, Slave]) -> None:
        self.slaves = slaves
        self._buffer = b""

    def receive(self, data: bytes) -> None:
        """A pseudo-terminal keeps no pauses, so a frame is known by its length and its CRC."""
        data, at = self._buffer + data, 0
        self._buffer = b""
        if len(data) == 8 and data[1] <= 6 and data == seal(data[:6]):
            if slave := self.slaves.get(data[0]):
                self.send(seal(slave.answer(data)))
            return
        while at < len(data):
            frame = data[at : at + (length := _request_length(data, at))]
            if len(frame) < length or crc(frame):
                self._buffer = self._buffer or data[at:][-LONGEST_FRAME:]
                at += 1
                continue
            at, self._buffer = at + length, b""
            if frame[0] in self.slaves:
                self.send(seal(self.slaves[frame[0]].answer(frame)))


class ModbusServer(Endpoint):
    """The slaves behind one Modbus TCP address. It answers for an absent unit as a gateway does."""

    def __init__(self, slaves: Mapping[int, Slave]) -> None:
        self.slaves = slaves
        self._buffer = b""

    def connected(self) -> None:
        self._buffer = b""

    def receive(self, data: bytes) -> None:
        try:
            messages, self._buffer = split_messages(self._buffer + data)
        except ValueError:
            messages, self._buffer = [], b""
        for transaction, body in messages:
            frame = seal(body)
            if body[0] in self.slaves and len(frame) == _request_length(frame, 0):
                reply = self.slaves[body[0]].answer(frame)
            else:
                code = ILLEGAL_VALUE if body[0] in self.slaves else NO_ANSWER
                reply = bytes((body[0], body[1] | 0x80, code))
            self.send(with_header(transaction, reply))


def _request_length(data: bytes, at: int) -> int:
    if at + 8 <= len(data) and data[at + 1] in (15, 16):
        return 9 + data[at + 6]
    if at + 4 <= len(data) and not 1 <= data[at + 1] <= 6 and data[at + 1] not in (15, 16):
        return len(data) - at
    return 8
