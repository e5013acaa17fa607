"""The ODrive ASCII protocol, as firmware 0.5.6 speaks it, with a checksum on every line."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire.link import SILENCE_S, Link, Opener

IDLE, CLOSED_LOOP = 1, 8
POSITION_CONTROL, PASSTHROUGH = 3, 1
WATCHDOG_EXPIRED = 0x800
# The pins, and the mode in which one drives a mechanical brake.
GPIOS, BRAKE_MODE = range(1, 17), 14
REFUSALS = ("invalid", "not implemented", "unknown command")
REPLY_TIMEOUT_S = 0.1
LONGEST_LINE = 256


def checksum(data: bytes) -> int:
    return functools.reduce(operator.xor, data, 0)


@functools.lru_cache(maxsize=256)
def seal(line: str, gap: str = " ") -> bytes:
    """A line with its sum. A request has a space before the star, and a reply has none."""
    body = (line + gap).encode("ascii")
    return b"%s*%d" % (body, checksum(body))


@functools.lru_cache(maxsize=256)
def unseal(line: bytes) -> str | None:
    """What a line says, or None if its sum is missing or wrong."""
    body, star, digits = line.strip().rpartition(b"*")
    if star and digits.isdigit() and int(digits) == checksum(body):
        return body.decode("latin-1").strip()
    return None


def _sealed_lines(lines: Sequence[str]) -> bytes:
    return b"\n".join(map(seal, lines)) + b"\n"


@functools.lru_cache(maxsize=64)
def _question(motor: int, first: str, second: str, after: tuple[str, ...]) -> bytes:
    return _sealed_lines((*after, f"r {first}", f"f {motor}", f"r {second}"))


class Answer(NamedTuple):
    """Two properties, and the axis's position and velocity in turns and turns a second."""

    first: float
    position: float
    velocity: float
    second: float


class Axis(Protocol):
    def attend(self) -> None: ...
    def answered(self, answer: Answer) -> None: ...
    def fail(self, trouble: str) -> None: ...
    def lose(self, trouble: str) -> None: ...


class ODriveLink(Link):
    """Replies carry no tag. So every question is a property, the feedback and another property.

    Only the feedback has two numbers, which tells the three apart. A reply that is dropped,
    garbled or repeated can then spoil its own question, but is never taken for its neighbour.
    """

    CAN_LOOK = True
    axis: Axis

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        super().__init__(name, bus, clock, opener)
        self.silence_s = SILENCE_S
        self._deadline = -math.inf
        self._patience = REPLY_TIMEOUT_S + 200 * bus.seconds_per_byte
        self._buffer = b""
        self._first: float | None = None
        self._feedback: Sequence[float] = ()

    @property
    def asking(self) -> bool:
        return self.clock.now < self._deadline

    def tell(self, *lines: str) -> None:
        """Send setpoints or writes. They get no reply unless they are refused."""
        if not self.passive:
            self.send(_sealed_lines(lines))

    def ask(self, motor: int, first: str, second: str, after: Sequence[str] = ()) -> None:
        """Read two properties and an axis's feedback, after sending the lines `after`."""
        self._first, self._feedback = None, ()
        self._deadline, self.due = self.clock.now + self._patience, 0.0
        self.send(_question(motor, first, second, () if self.passive else tuple(after)))

    def abandon(self) -> None:
        """Stop waiting for the answer to the last question."""
        self._deadline = -math.inf
        self.due = 0.0

    def closed(self, trouble: str) -> None:
        self._buffer, self._deadline = b"", -math.inf
        self.axis.lose(trouble)

    def exchange(self) -> None:
        if data := self.receive():
            *lines, rest = (self._buffer + data).split(b"\n")
            self._buffer = rest[-LONGEST_LINE:]
            for line in lines:
                if (text := unseal(line)) is not None:
                    self._hear(text)
        self.axis.attend()

    def _hear(self, text: str) -> None:
        if text.startswith(REFUSALS):
            self.axis.fail(f'it answered "{text}"')
            return
        try:
            numbers = list(map(float, text.split()))
        except ValueError:
            return
        if self._deadline == -math.inf or not math.isfinite(sum(numbers)):
            return
        if len(numbers) == 2 and self._first is not None:
            self._feedback = numbers
        elif len(numbers) == 1 and self._first is not None and self._feedback:
            self._deadline = -math.inf
            position, velocity = self._feedback
            self.axis.answered(Answer(self._first, position, velocity, numbers[0]))
        elif len(numbers) == 1:
            self._first = numbers[0]
