"""A Modbus device's register map and scaling, as data."""

from __future__ import annotations

import functools
import math
import struct
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bondwork.devices.settings import Model

SHIPPED = Path(__file__).parent / "profiles"
PROFILE_FORMAT = 1

_CODES = {"u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f"}


class Register(Model):
    """value = raw × scale + offset. A value outside `min` and `max` is not a good reading.

    A coil or a discrete input is handled as a word that is 0 or 1.
    """

    # Its address on the wire, which counts from 0.
    address: int = Field(ge=0, le=0xFFFF)
    # Which of Modbus's four tables it is in. Only a holding register or a coil can be written.
    table: Literal["input", "holding", "coil", "discrete"] = "input"
    # An unsigned or signed whole number, or a float, of 16 or 32 bits.
    type: Literal["u16", "i16", "u32", "i32", "f32"] = "u16"
    # Which half of a 32-bit value comes first.
    word_order: Literal["high_first", "low_first"] = "high_first"
    # The lowest and the highest bit of a field within a word.
    bits: tuple[int, int] | None = None
    # What one count is worth. [the register's own]
    scale: float = 1.0
    # The value at a count of zero. [the register's own]
    offset: float = 0.0
    # The device's own number for each of the wrapper's. One that is not listed stands for itself.
    codes: dict[int, int] = Field(default_factory=dict)
    # The lowest good value. With `max`, it is also the range of its sensor faults. [the register's
    # own]
    min: float | None = None
    # The highest good value. [the register's own]
    max: float | None = None
    # More than one makes this a buffer, which is read on request and never polled.
    count: int = Field(1, ge=1)
    # What becomes of a written value, which decides how a write with no answer is settled.
    read_back: Literal["may_clear", "keeps", "none"] = "may_clear"
    # What it reads in a simulation whose world does not know the device. [the register's own]
    simulated: float | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        if self.table in ("coil", "discrete") and (self.type != "u16" or self.bits):
            raise ValueError(f"a {self.table} is one bit, so it takes no type and no bits")
        if self.bits and not (self.type == "u16" and 0 <= self.bits[0] <= self.bits[1] <= 15):
            raise ValueError("bits is [lowest, highest], from 0 to 15, of a u16")
        if self.codes and (self.scale != 1 or self.offset or self.type == "f32"):
            raise ValueError("codes cannot go with a scale, an offset or the type f32")
        if len(set(self.codes.values())) < len(self.codes):
            raise ValueError("two codes have the same number")
        low, high = self.raw_range
        if not all(low <= code <= high for code in self.codes.values()):
            raise ValueError(f"a code is outside {low:g} to {high:g}")
        if self.address + self.count * self.words > 0x10000:
            raise ValueError("it runs past the last address, 65535")
        return self

    @functools.cached_property
    def packing(self) -> struct.Struct:
        return struct.Struct(">" + _CODES[self.type])

    @functools.cached_property
    def words(self) -> int:
        return self.packing.size // 2

    @functools.cached_property
    def raw_range(self) -> tuple[float, float]:
        if self.type == "f32":
            return -3.4e38, 3.4e38
        if self.table in ("coil", "discrete"):
            return 0, 1
        size = 1 << (self.bits[1] - self.bits[0] + 1 if self.bits else 16 * self.words)
        return (-size // 2, size // 2 - 1) if self.type[0] == "i" else (0, size - 1)

    @functools.cached_property
    def plain(self) -> bool:
        """Whether it is a whole number with only a scale and an offset, as most are."""
        return not (self.bits or self.codes or self.type == "f32" or self.word_order == "low_first")

    @property
    def writable(self) -> bool:
        return self.table in ("holding", "coil") and self.bits is None

    def holds(self, value: float) -> bool:
        return (
            math.isfinite(value)
            and (self.min is None or value >= self.min)
            and (self.max is None or value <= self.max)
        )

    def takes(self, value: float) -> bool:
        """Whether a value is in range and can be written as it is."""
        low, high = self.raw_range
        return self.holds(value) and low - 0.5 < self._raw(value) < high + 0.5

    def decode(self, data: bytes, at: int = 0) -> float:
        if self.plain:
            return float(self.packing.unpack_from(data, at)[0] * self.scale + self.offset)
        if self.word_order == "low_first":
            data, at = data[at + 2 : at + 2 * self.words] + data[at : at + 2], 0
        raw = self.packing.unpack_from(data, at)[0]
        if self.bits:
            raw = raw % (2 << self.bits[1]) >> self.bits[0]
        if self.codes:
            raw = next((ours for ours, theirs in self.codes.items() if theirs == raw), raw)
        return float(raw * self.scale + self.offset)

    def encode(self, value: float) -> bytes:
        """The bytes for a value, which saturates at the ends of the register's range."""
        low, high = self.raw_range
        if self.plain and low <= (raw := (value - self.offset) / self.scale) <= high:
            return self.packing.pack(round(raw))
        raw = min(max(self._raw(value), low), high)
        if self.type != "f32":
            raw = round(raw) << self.bits[0] if self.bits else round(raw)
        data = self.packing.pack(raw)
        return data[2:] + data[:2] if self.word_order == "low_first" else data

    def _raw(self, value: float) -> float:
        if self.codes:
            return self.codes.get(round(value), value)
        return (value - self.offset) / self.scale


@dataclass
class Block:
    """Neighbouring registers that one request reads."""

    table: str
    address: int
    count: int
    names: list[str]


class Profile(Model):
    # The version of the file's format.
    format: int = PROFILE_FORMAT
    # What the device is, for people to read.
    description: str = ""
    # The device's registers, by the names that wrappers, skills and worlds use.
    registers: dict[str, Register]
    # The registers that are read on each poll.
    poll: Sequence[str] = Field(min_length=1)
    # The most registers in one request.
    max_read: int = Field(125, ge=4, le=125)
    # The most unnamed registers that a request may read across.
    max_gap: int = Field(0, ge=0)
    # Some devices take only function 16, even for one register.
    write_function: Literal[6, 16] = 6

    @field_validator("poll")
    @classmethod
    def _known(cls, poll: Sequence[str], info: ValidationInfo) -> Sequence[str]:
        registers = info.data.get("registers")
        for name in poll if registers is not None else ():
            if name not in info.data["registers"]:
                raise ValueError(f'there is no register "{name}"')
            if info.data["registers"][name].count > 1:
                raise ValueError(f'"{name}" is a buffer, which cannot be polled')
        return poll

    @field_validator("registers")
    @classmethod
    def _apart(cls, registers: dict[str, Register]) -> dict[str, Register]:
        ordered = sorted(registers.items(), key=lambda item: item[1].address)
        for index, (name, each) in enumerate(ordered):
            for other_name, other in ordered[index + 1 :]:
                if other.address >= each.address + each.count * each.words:
                    break
                (low, high), (other_low, other_high) = each.bits or (0, 15), other.bits or (0, 15)
                if each.table == other.table and low <= other_high and other_low <= high:
                    raise ValueError(f'"{name}" and "{other_name}" overlap at {other.address}')
        return registers

    def decoder(self, block: Block) -> Callable[[bytes, dict[str, float]], None]:
        """What puts the values of a block's data into a dictionary."""
        registers = [(name, self.registers[name]) for name in block.names]
        places = [(name, each, 2 * (each.address - block.address)) for name, each in registers]

        def decode_each(data: bytes, values: dict[str, float]) -> None:
            for name, each, at in places:
                values[name] = each.decode(data, at)

        packing = ">"
        scales: list[tuple[str, int, float, float]] = []
        for name, each, at in places:
            if not each.plain:
                return decode_each
            packing += f"{at - struct.calcsize(packing)}x{_CODES[each.type]}"
            scales.append((name, len(scales), float(each.scale), float(each.offset)))

        def decode_at_once(data: bytes, values: dict[str, float]) -> None:
            raws = struct.unpack_from(packing, data)
            for name, index, scale, offset in scales:
                values[name] = raws[index] * scale + offset

        return decode_at_once

    def blocks(self) -> list[Block]:
        """The fewest requests that read the polled registers."""
        blocks: list[Block] = []
        ordered = sorted(self.registers.items(), key=lambda item: (item[1].table, item[1].address))
        reach = -1
        for name, each in ordered:
            last, end = blocks[-1] if blocks else None, each.address + each.words
            joins = last is not None and last.table == each.table and each.address <= reach
            if last is not None and joins and end - last.address <= self.max_read:
                reach = end + self.max_gap
                if name in self.poll:
                    last.names.append(name)
                    last.count = end - last.address
            elif name in self.poll:
                blocks.append(Block(each.table, each.address, each.words, [name]))
                reach = end + self.max_gap
        return blocks


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


@functools.cache
def shipped_profile(name: str) -> Profile:
    return Profile.model_validate(tomllib.loads((SHIPPED / f"{name}.toml").read_text("utf-8")))
