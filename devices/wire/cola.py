"""SICK's CoLa-A: ASCII telegrams between STX and ETX, one request at a time, numbers in hex."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire.link import Link, Opener

STX, ETX = b"\x02", b"\x03"
LONGEST_TELEGRAM = 35_000
ANSWER_S = 0.6
# How long a method may take once `sMA` has acknowledged it. SICK's own driver waits as long.
METHOD_S = 5.0
TRIES = 3

_ANSWERS = {"sRN": "sRA", "sWN": "sWA", "sMN": "sAN"}
_NUMBER = re.compile(r"[0-9A-Fa-f]{1,8}|[-+][0-9]{1,10}")


def telegram(words: Iterable[str | int]) -> bytes:
    """A frame. Numbers go in hex, and negative ones in 32-bit two's complement."""
    text = " ".join(word if isinstance(word, str) else f"{word & 0xFFFFFFFF:X}" for word in words)
    return STX + text.encode("ascii") + ETX


def number(word: str) -> int:
    """A field's value: hex, or decimal if it has a sign. Raises `ValueError` for anything else."""
    if not _NUMBER.fullmatch(word):
        raise ValueError(f"{word!r} is not a number")
    if word[0] in "+-":
        return int(word)
    value = int(word, 16)
    return value - (1 << 32) if value >> 31 else value


class Framer:
    """Cuts a byte stream into telegrams, and drops what lies outside them."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[list[str]]:
        *frames, rest = (self._buffer + data).split(ETX)
        self._buffer = rest[-LONGEST_TELEGRAM - 1 :]
        bodies = [frame.rpartition(STX)[2] for frame in frames if STX in frame]
        return [words for body in bodies if (words := body.decode("latin-1").split())]


@dataclass(eq=False)
class Call:
    """A request. It may be sent more than once, so it must be harmless to repeat.

    `take` gets the answer's fields. If it raises `ValueError` the answer counts as garbled.
    """

    words: tuple[str | int, ...]
    take: Callable[[list[str]], object]
    tries: int = TRIES
    # How long its answer is waited for, unless it is acknowledged.
    seconds: float = ANSWER_S


class Sensor(Protocol):
    def attend(self) -> None: ...
    def fail(self, trouble: str) -> None: ...
    def lose(self, trouble: str) -> None: ...


class ColaLink(Link):
    CAN_LOOK = True
    sensor: Sensor

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        super().__init__(name, bus, clock, opener)
        self.calls: deque[Call] = deque()
        self.silence_s = METHOD_S + 2 * ANSWER_S
        self._framer = Framer()
        self._sent = 0.0
        # When the first call's answer is overdue, once it has been sent.
        self._deadline: float | None = None

    def submit(self, call: Call) -> None:
        self.calls.append(call)
        self.due = 0.0

    def forget(self) -> None:
        self.calls.clear()
        self._deadline = None

    def closed(self, trouble: str) -> None:
        self.sensor.lose(trouble)

    def exchange(self) -> None:
        for words in self._framer.feed(self.receive()):
            if self._deadline is not None:
                self._hear(self.calls[0], words)
        if self._deadline is not None and self.clock.now >= self._deadline:
            self._try_again(self.sensor.lose, "it does not answer")
        if not self.calls:
            self.sensor.attend()
        if self.calls and self._deadline is None:
            self._sent, self._deadline = self.clock.now, self.clock.now + self.calls[0].seconds
            self.send(telegram(self.calls[0].words))

    def _hear(self, call: Call, words: list[str]) -> None:
        verb, name = call.words[:2]
        if words[0] == "sFA":
            self._try_again(self.sensor.fail, f"it refuses {name} with code {''.join(words[1:2])}")
        elif words[:2] == ["sMA", name]:
            self._deadline = self._sent + max(METHOD_S, call.seconds)
        elif words[:2] == [_ANSWERS[str(verb)], name]:
            try:
                call.take(words[2:])
            except ValueError as error:
                self._try_again(self.sensor.fail, f"{name}: {error}")
            else:
                self._deadline = None
                self.calls.remove(call)

    def _try_again(self, give_up: Callable[[str], None], trouble: str) -> None:
        self._deadline = None
        self.calls[0].tries -= 1
        if not self.calls[0].tries:
            self.forget()
            give_up(trouble)
