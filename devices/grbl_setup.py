"""The `$` settings that a cell needs of Grbl or grblHAL, and what is amiss with other ones.

The firmware takes the place where it homed for one end of each axis. So where a home switch is in
mid-travel, its soft limits shut out one side, and its hard limits trip as the axis passes the
switch. grblHAL can lift both for a rotary A, B or C axis alone. Otherwise they go for all axes.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bondwork.devices.axes_settings import AxesSettings, Axis

IDLE_DELAY, REPORT, INCHES, SOFT_LIMITS, HARD_LIMITS, HOMING, DIRECTION = 1, 10, 13, 20, 21, 22, 23
SEEK_RATE, PULL_OFF, KEPT_ON, ROTARY_AXES, AUTO_REPORT, ROTARY_FEED = 25, 27, 37, 376, 481, 701
# Each of these is the first of one setting an axis, or of one a homing cycle.
RATE, ACCELERATION, TRAVEL, CYCLE = 110, 120, 130, 44
ALWAYS_ON = 255
# The bits of $10, of $21 and of $22.
MACHINE_POSITION, BUFFER, USUAL_FIELDS, WHILE_HOMING = 1, 2, 511, 4096
NOT_FOR_ROTARY = 4
ENABLED, LOCKED, FORCE_ORIGIN, RESET_UNLOCKS = 1, 4, 8, 64
# What the travel is given beyond the cell's, since grblHAL takes the pull-off from it.
ALLOWANCE = 5.0
# How far a rotary axis with no travel looks for its switch.
ROTARY_SEARCH = 540.0
# The share of `homing_s` that is for finding the switches.
SEEKING = 0.7
# What a start-up line may say: the modes that a reset sets anyway.
_HARMLESS = re.compile(r"(G0?0|G17|G21|G40|G49|G5[4-9]|G80|G90|G94|M0?5|M0?9|\s)*", re.IGNORECASE)


class Needed(NamedTuple):
    number: int
    value: float
    why: str

    def __str__(self) -> str:
        return _spelt(self.number, self.value)


class Finding(NamedTuple):
    text: str
    unsafe: bool = False


class Needs:
    """What the axes of a cell need of grblHAL, or of stock Grbl if `hal` is False."""

    def __init__(self, settings: AxesSettings, hal: bool = True) -> None:
        self.hal = hal
        self.axes = axes = settings.axes
        self.mid_travel = [n for n, axis in enumerate(axes) if axis.min < axis.origin < axis.max]
        # Those of them whose limits can be lifted alone.
        self.lifted = [n for n in self.mid_travel if hal and n >= 3 and self._found_anyway(axes[n])]
        self.guarded = self.lifted == self.mid_travel
        self.directions = mask_of([n for n, axis in enumerate(axes) if _seeks_down(axis)])
        rising = [n for n in settings.linear if n == 2]
        sliding = [n for n in settings.linear if n != 2]
        turning = [n for n in range(len(axes)) if n not in settings.linear]
        self.cycles = [group for group in (rising, sliding, turning) if group]
        way = sum(max(search_of(axes[n]) for n in group) for group in self.cycles)
        rate = min(way / (SEEKING * settings.homing_s), max(axis.speed for axis in axes))
        self.seek_rate = min(math.ceil(0.6 * rate) * 100, 60 * max(axis.speed for axis in axes))

    def settings(self) -> list[Needed]:
        """In an order in which the controller takes them."""
        hal, lifted = self.hal, self.lifted if self.guarded else []
        hard = self.guarded * (1 + NOT_FOR_ROTARY * bool(lifted))
        limits = "limits on" if self.guarded else "limits off: a home switch is in mid-travel"
        fields = USUAL_FIELDS | WHILE_HOMING if hal else MACHINE_POSITION | BUFFER
        homing = ENABLED | LOCKED | FORCE_ORIGIN | RESET_UNLOCKS if hal else ENABLED
        found = [
            Needed(IDLE_DELAY, ALWAYS_ON, "the motors stay on at rest"),
            Needed(REPORT, fields, "reports give the machine position and the buffer"),
            Needed(INCHES, 0, "reports are in millimetres"),
            Needed(HOMING, homing, "homing is on, and needed after power-up"),
            Needed(DIRECTION, self.directions, "the axes that home toward their min"),
            Needed(SEEK_RATE, self.seek_rate, "homing ends within the cell's homing_s"),
        ]
        if hal:
            found += [Needed(*each, "the homing cycles") for each in self.cycle_settings()]
        if hal and len(self.axes) > 3:
            found.append(Needed(ROTARY_FEED, 0, "a feed rate counts all axes alike"))
        if lifted:
            found.append(Needed(ROTARY_AXES, mask_of(lifted) >> 3, "rotary axes"))
        found += [
            Needed(HARD_LIMITS, hard, f"hard {limits}{', but for rotary axes' * bool(lifted)}"),
            Needed(SOFT_LIMITS, int(self.guarded), f"soft {limits}"),
        ]
        axes = list(enumerate(self.axes))
        found += [Needed(RATE + n, 60 * axis.speed, "top speeds, a minute") for n, axis in axes]
        found += [Needed(ACCELERATION + n, axis.acceleration, "accelerations") for n, axis in axes]
        travel = f"travels{', where 0 lifts the soft limit' * bool(lifted)}"
        for n, axis in axes:
            found.append(Needed(TRAVEL + n, (n not in lifted) * (_span(axis) + ALLOWANCE), travel))
        return found

    def cycle_settings(self) -> list[tuple[int, int]]:
        masks = [*map(mask_of, self.cycles), 0, 0, 0, 0, 0][: max(len(self.axes), 3)]
        return list(enumerate(masks, CYCLE))

    def notes(self) -> Iterator[str]:
        """What no setting can see to."""
        for axis in (self.axes[n] for n in self.mid_travel):
            side = "above" if _seeks_down(axis) else "below"
            yield (
                f"{axis.name} homes in mid-travel, and finds its switch only from {side} "
                f"{axis.origin:g}. To home from anywhere, with its limits on, put the switch at "
                "an end and give the axis the key switch."
            )
        if not self.hal and any(axis.origin < axis.max for axis in self.axes):
            yield "Build Grbl with HOMING_FORCE_SET_ORIGIN, so that it reads zero once homed."

    @staticmethod
    def _found_anyway(axis: Axis) -> bool:
        return search_of(axis) < ROTARY_SEARCH


class Setup:
    """What a controller has said of itself, held against a cell. What it left out is not judged.

    `options` are the letters of stock Grbl's build, and `startup` its start-up lines by number.
    """

    def __init__(
        self,
        settings: AxesSettings,
        values: Mapping[int, float],
        options: str | None = None,
        startup: Mapping[int, str] | None = None,
    ) -> None:
        self.values = values
        self.hal = any(number in values for number in (KEPT_ON, CYCLE, CYCLE + 1))
        self.needs = Needs(settings, self.hal)
        self.axes = settings.axes
        self._homing_s = settings.homing_s
        self._startup = startup or {}
        # Whether it reads zero once it is homed, if that is known.
        self.forced: bool | None = None
        if self.hal and HOMING in values:
            self.forced = bool(self._bits(HOMING) & FORCE_ORIGIN)
        elif not self.hal and options is not None:
            self.forced = "Z" in options

    @property
    def reports_homing(self) -> bool:
        return self.hal and bool(self._bits(REPORT) & WHILE_HOMING)

    def reach(self, index: int) -> tuple[float, float]:
        """The joint values that are within both the cell's limits and the controller's."""
        axis, travel = self.axes[index], self.values.get(TRAVEL + index)
        if not self._bits(SOFT_LIMITS) or not travel or self.forced is None:
            return axis.min, axis.max
        pull_off = self._pull_off if self.hal and self._bits(HARD_LIMITS) else 0.0
        low, high = pull_off - travel, 0.0 if self.forced else -pull_off
        if self.forced and self._homes_down(index):
            low, high = 0.0, -low
        return max(axis.min, axis.origin + low), min(axis.max, axis.origin + high)

    def findings(self) -> list[Finding]:
        checks = (self._power, self._homing, self._directions, self._limits, self._motion)
        found = [each for check in (*checks, self._reports) for each in check()]
        wanted = (each.number for each in self.needs.settings())
        if unread := [n for n in wanted if n not in self.values and n < ROTARY_AXES]:
            which = ", ".join(f"${n}" for n in unread) if self.values else "its settings"
            found.append(Finding(f"{which} could not be read, and so went unchecked"))
        return sorted(found, key=lambda each: not each.unsafe)

    @property
    def _pull_off(self) -> float:
        return self.values.get(PULL_OFF, 0.0)

    def _bits(self, number: int) -> int:
        return int(self.values.get(number, 0))

    def _lacks(self, number: int, bits: int) -> bool:
        return number in self.values and self._bits(number) & bits != bits

    def _homes_down(self, index: int) -> bool:
        return bool(self._bits(DIRECTION) >> index & 1)

    def _wrong(self, number: int, right: float, effect: str, unsafe: bool = False) -> Finding:
        now = _spelt(number, self.values[number])
        return Finding(f"with {now}, {effect}. Set {_spelt(number, right)}", unsafe)

    def _names(self, indices: Sequence[int]) -> str:
        return " and ".join(self.axes[n].name for n in indices)

    def _power(self) -> Iterator[Finding]:
        every = (1 << len(self.axes)) - 1
        held = self.values.get(IDLE_DELAY, ALWAYS_ON) == ALWAYS_ON
        if not held and self._bits(KEPT_ON) & every != every:
            yield self._wrong(IDLE_DELAY, ALWAYS_ON, "the motors switch off after each move", True)
        for number, line in self._startup.items():
            if not _HARMLESS.fullmatch(line):
                text = f"with $N{number}={line}, each stop would run that line. Set $N{number}="
                yield Finding(text, True)

    def _homing(self) -> Iterator[Finding]:
        flags = LOCKED | FORCE_ORIGIN | RESET_UNLOCKS if self.hal else 0
        right = self._bits(HOMING) | ENABLED | flags
        adrift = [n for n in range(len(self.axes)) if self._adrift(n)]
        if self._lacks(HOMING, ENABLED):
            yield self._wrong(HOMING, right, "homing is off", True)
        elif adrift and self.hal:
            yield self._wrong(HOMING, right, f"{self._names(adrift)} would not home to zero", True)
        elif adrift:
            cure = "Build it with HOMING_FORCE_SET_ORIGIN"
            yield Finding(f"this Grbl would not home {self._names(adrift)} to zero. {cure}", True)
        elif self._lacks(HOMING, flags & FORCE_ORIGIN):
            yield self._wrong(HOMING, right, "the axes home to their pull-off, and not to zero")
        elif self._lacks(HOMING, flags & LOCKED):
            yield self._wrong(HOMING, right, "it is not locked after a loss of power")
        elif self._lacks(HOMING, flags):
            yield self._wrong(HOMING, right, "the axes cannot creep clear before they home")
        cycles = self.needs.cycle_settings()
        if self.hal and all(number in self.values for number, _ in cycles):
            masks = [self._bits(number) for number in range(CYCLE, CYCLE + 6)]
            if left := [n for n in range(len(self.axes)) if not any(m >> n & 1 for m in masks)]:
                cure = ", ".join(_spelt(*each) for each in cycles)
                yield Finding(f"no homing cycle has {self._names(left)}. Set {cure}", True)
        seek, needed = self.values.get(SEEK_RATE, math.inf), self.needs.seek_rate
        way = sum(max(search_of(self.axes[n]) for n in group) for group in self.needs.cycles)
        if seek < needed and 60 * way > seek * self._homing_s:
            effect = f"homing can outlast the cell's homing_s of {self._homing_s:g} s"
            yield self._wrong(SEEK_RATE, needed, effect)

    def _adrift(self, index: int) -> bool:
        """Unless it is forced, machine zero is a whole travel above a switch that is below."""
        if self.forced is not False or not self._homes_down(index):
            return False
        axis, travel = self.axes[index], self.values.get(TRAVEL + index, math.inf)
        return axis.origin < axis.max or abs(travel - _span(axis)) > self._pull_off + ALLOWANCE

    def _directions(self) -> Iterator[Finding]:
        wrong = [
            index
            for index, axis in enumerate(self.axes)
            if index not in self.needs.mid_travel
            and self._homes_down(index) != _seeks_down(axis)
            and (self.forced or _seeks_down(axis))
        ]
        if wrong and DIRECTION in self.values:
            effect = f"{self._names(wrong)} would home to the wrong end"
            yield self._wrong(DIRECTION, self._bits(DIRECTION) ^ mask_of(wrong), effect, True)

    def _limits(self) -> Iterator[Finding]:
        needs, values = self.needs, self.values
        right = {each.number: each.value for each in needs.settings()}
        rotary = self._bits(ROTARY_AXES) << 3
        if needs.guarded and values.get(SOFT_LIMITS) == 0:
            yield self._wrong(SOFT_LIMITS, 1, "its soft limits are off")
        if needs.guarded and values.get(HARD_LIMITS) == 0:
            yield self._wrong(HARD_LIMITS, right[HARD_LIMITS], "its hard limits are off")
        exempt = rotary if self._bits(HARD_LIMITS) & NOT_FOR_ROTARY else 0
        passed = [n for n in needs.mid_travel if not exempt >> n & 1]
        if passed and self._bits(HARD_LIMITS):
            effect = f"passing the home switch of {self._names(passed)} may trip a hard limit"
            cure = [_spelt(n, right[n]) for n in (HARD_LIMITS, ROTARY_AXES) if n in right]
            now = _spelt(HARD_LIMITS, values[HARD_LIMITS])
            yield Finding(f"with {now}, {effect}. Set {', '.join(cure)}")
        for index, axis in enumerate(self.axes):
            if (travel := values.get(number := TRAVEL + index)) is None:
                continue
            enough = _span(axis) + max(ALLOWANCE, self._pull_off)
            best = enough if right[number] else 0.0
            low, high = self.reach(index)
            kept = f"its soft limits keep {axis.name} from {low:g} to {high:g}"
            narrowed = high - low < _span(axis) - 1e-3
            search = 1.5 * travel or ROTARY_SEARCH * (rotary >> index & 1)
            if not search and not best:
                right_mask = self._bits(ROTARY_AXES) | 1 << index - 3
                setting = _spelt(ROTARY_AXES, right_mask)
                yield Finding(f"with ${number}=0, {axis.name} is not homed. Set {setting}", True)
            elif search < search_of(axis):
                effect = f"{axis.name} may not find its home switch"
                yield self._wrong(number, enough, kept if narrowed else effect, not search)
            elif narrowed and index in needs.mid_travel and not needs.guarded:
                yield self._wrong(SOFT_LIMITS, 0, kept)
            elif narrowed and (self.forced or travel < enough - ALLOWANCE):
                yield self._wrong(number, best, kept)
            elif self._bits(SOFT_LIMITS) and best and travel > 1.02 * enough + ALLOWANCE:
                yield self._wrong(number, best, f"its soft limits let {axis.name} go too far")

    def _motion(self) -> Iterator[Finding]:
        for index, axis in enumerate(self.axes):
            for number, right, what in (
                (RATE + index, 60 * axis.speed, "top speed"),
                (ACCELERATION + index, axis.acceleration, "acceleration"),
            ):
                value = self.values.get(number, right)
                if value < 0.99 * right:
                    effect = f"{axis.name} lags the cell's {what}, so that a load sways"
                    yield self._wrong(number, right, effect)
                elif value > 1.01 * right:
                    yield self._wrong(number, right, f"{axis.name} may exceed the cell's {what}")
        turns = self._bits(ROTARY_AXES) << 3 & (1 << len(self.axes)) - 1
        if turns and self._bits(ROTARY_FEED) & 1:
            effect = "a move that turns an axis is not timed as planned"
            yield self._wrong(ROTARY_FEED, self._bits(ROTARY_FEED) & ~1, effect)

    def _reports(self) -> Iterator[Finding]:
        right = self._bits(REPORT) | MACHINE_POSITION | BUFFER | WHILE_HOMING * self.hal
        if self._bits(INCHES):
            yield self._wrong(INCHES, 0, "it reports in inches", True)
        if self._lacks(REPORT, MACHINE_POSITION | BUFFER):
            yield self._wrong(REPORT, right, "reports lack the machine position or the buffer")
        elif self._lacks(REPORT, right):
            yield self._wrong(REPORT, right, "a link that is lost in homing goes unnoticed")
        if self._bits(AUTO_REPORT):
            yield self._wrong(AUTO_REPORT, 0, "it reports unasked, which mistimes positions")


def mask_of(indices: Sequence[int]) -> int:
    return sum(1 << index for index in indices)


def search_of(axis: Axis) -> float:
    """The longest way to an axis's home switch."""
    return max(axis.max - axis.origin, axis.origin - axis.min)


def _span(axis: Axis) -> float:
    return axis.max - axis.min


def _seeks_down(axis: Axis) -> bool:
    """It looks toward the nearer end, so that it finds the switch from most of its travel."""
    return axis.origin - axis.min <= axis.max - axis.origin


def _spelt(number: int, value: float) -> str:
    return f"${number}={value:.3f}".rstrip("0").rstrip(".")
