"""What Grbl 1.1 and grblHAL say, and what it means."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

STATUS, HOLD, RESUME, RESET, JOG_CANCEL = b"?", b"!", b"~", b"\x18", b"\x85"

# The states in which the axes stand still.
RESTING = frozenset(("Idle", "Hold:0", "Alarm", "Door:0", "Door:1", "Check", "Sleep", "Tool"))

ERRORS = {
    1: "a letter is missing",
    2: "a number is bad",
    3: "the $ command is unknown",
    5: "homing is turned off",
    7: "the settings memory is blank",
    8: "it is not idle",
    9: "it is locked by an alarm or a jog",
    11: "the line is too long",
    13: "the safety door is open",
    15: "the jog is out of range",
    16: "the jog is bad",
    20: "the command or the axis is not supported",
    21: "two commands clash",
    22: "there is no feed rate",
    24: "two commands use the axis words",
    25: "a word is repeated",
    33: "the target is bad",
    45: "a limit switch is pressed",
    46: "it must be homed first",
    50: "the emergency stop is pressed",
    51: "a motor has a fault",
    79: "it must be reset first",
}
HOMING_NEEDED = 11
ALARMS = {
    1: "a hard limit was hit",
    2: "a move would have passed a soft limit",
    3: "it was reset while moving",
    4: "the probe was in the wrong state at the start",
    5: "the probe touched nothing",
    6: "homing was cut short by a reset",
    7: "homing was cut short by the door",
    8: "homing could not pull off a switch",
    9: "homing found no switch",
    10: "the emergency stop was pressed, or a second homing switch was not found",
    HOMING_NEEDED: "it must be homed",
    12: "a limit switch is pressed",
    17: "a motor has a fault",
}
# After any other alarm the position is taken to be lost.
POSITION_KEPT = frozenset((2, 4, 5))
# After these nothing but a reset is obeyed, and not even that while the cause lasts.
CRITICAL = frozenset((1, 2, 10, 17))


class Report(NamedTuple):
    """A status report. `position` is the machine's, or the work position if `in_work`."""

    state: str
    position: tuple[float, ...]
    in_work: bool = False
    work_offset: tuple[float, ...] | None = None
    free_blocks: int | None = None


@dataclass(frozen=True)
class Answer:
    """`ok`, or an error with its code."""

    error: int = 0

    def __str__(self) -> str:
        return f"error:{self.error} ({ERRORS.get(self.error, 'see its manual')})"


@dataclass(frozen=True)
class Alarm:
    code: int

    @property
    def keeps_position(self) -> bool:
        return self.code in POSITION_KEPT

    def __str__(self) -> str:
        return f"ALARM:{self.code} ({ALARMS.get(self.code, 'see its manual')})"


@dataclass(frozen=True)
class Banner:
    hal: bool


@dataclass(frozen=True)
class Remark:
    """A setting or a line in brackets. It answers nothing."""

    text: str


Message = Report | Answer | Alarm | Banner | Remark

_OK = Answer()
_AXES = r"-?\d{1,7}\.\d{3}(?:,-?\d{1,7}\.\d{3})*"
_REPORT = re.compile(
    r"<(Idle|Run|Jog|Home|Alarm|Check|Sleep|Tool|Hold:[01]|Door:[0-4])(?::\d+)?"
    rf"\|([MW])Pos:({_AXES})(?:\|Bf:(\d{{1,4}}),\d+)?(\|[^<>]*)?>",
    re.ASCII,
)
_OFFSET = re.compile(rf"\|WCO:({_AXES})(?:\||$)", re.ASCII)
_CODED = re.compile(r"(error|ALARM):([1-9]\d{0,2})", re.ASCII)
_BANNER = re.compile(r"Grbl(HAL)? \d\.\d\w? \[.*\]")
_REMARK = re.compile(r"\[.*\]|\$\w+=.*|>.*:(ok|error:\d+)")


# A controller at rest says the same again and again.
@functools.lru_cache(maxsize=16)
def parse(line: str) -> Message | None:
    """One line, without its ending. None if it is garbled."""
    if line == "ok":
        return _OK
    if found := _REPORT.fullmatch(line):
        state, frame, position, blocks, rest = found.groups()
        offset = _OFFSET.search(rest) if rest else None
        return Report(
            state,
            _numbers(position),
            frame == "W",
            _numbers(offset[1]) if offset else None,
            int(blocks) if blocks else None,
        )
    if found := _CODED.fullmatch(line):
        return Answer(int(found[2])) if found[1] == "error" else Alarm(int(found[2]))
    if found := _BANNER.fullmatch(line):
        return Banner(bool(found[1]))
    return Remark(line) if _REMARK.fullmatch(line) else None


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))
