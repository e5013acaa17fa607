"""Which of the devices' readings go into the run file: a sample, and all those round a failure."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from itertools import compress, count
from operator import attrgetter, ne

from bondwork.devices.cell import Cell
from bondwork.devices.device import Device
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.missions.records.run_format import AFTER_S, BAD_SEPARATOR, BEFORE_S
from bondwork.missions.records.run_writer import RunWriter, encode_loosely

Values = Mapping[str, object]

# Older readings are dropped this seldom, so that a tick has only to add to them.
TRIM_S = 1.0
_STAMP = attrgetter("stamp")


def bad_readings(device: Device, values: Values, *, present: bool = True) -> list[str]:
    """The names of those that are out of range or no number, or, if `present`, are stale."""
    if present and device.troubled:
        return list(values)
    if not isinstance(device, ModbusDevice):
        return [name for name, value in values.items() if value != value]
    if present and values and device.stale:
        return list(values)
    registers = device.registers
    return [
        name
        for name, value in values.items()
        if isinstance(value, int | float) and name in registers and not registers[name].holds(value)
    ]


def _reader(device: Device) -> Callable[[], Values]:
    """The cheapest way to hold on to a device's readings, which is done for every report."""
    if isinstance(device, ModbusDevice) and type(device).readings is ModbusDevice.readings:
        # Each report makes a new dictionary.
        return lambda: device.values
    return lambda: dict(device.readings())


class Readings:
    """Keeps the last seconds in memory, and writes them only if something fails.

    Each takes its `seq` as it arrives, so that it lands in its place in the log.
    """

    def __init__(self, cell: Cell, writer: RunWriter) -> None:
        self._clock, self._writer = cell.clock, writer
        self._devices = list(cell.devices.values())
        # A device that has a `stamp` renews it at each report. The others are compared each tick.
        self._stamped = [each for each in self._devices if hasattr(each, "stamp")]
        self._readers = list(map(_reader, self._stamped))
        self._stamps = list(map(_STAMP, self._stamped))
        self._others: dict[Device, Values] = {
            each: {} for each in self._devices if each not in self._stamped
        }
        self._recent: deque[tuple[int, float, Device, Values]] = deque()
        self._written: dict[str, tuple[Values, list[str]]] = {}
        self._all_until = self._trim_due = -math.inf

    def look(self) -> None:
        """Take in what has been reported since the last tick."""
        now, stamps = self._clock.now, list(map(_STAMP, self._stamped))
        recent, seq = self._recent, self._writer.next_seq
        if stamps != self._stamps:
            for place in compress(count(), map(ne, stamps, self._stamps)):
                recent.append((seq(), now, self._stamped[place], self._readers[place]()))
            self._stamps = stamps
        for device, former in self._others.items():
            if (values := device.readings()) != former:
                values = self._others[device] = dict(values)
                recent.append((seq(), now, device, values))
        if now <= self._all_until:
            self._write_recent(present=True)
        if now >= self._trim_due:
            self._trim_due = now + TRIM_S
            self._trim()

    def sample(self) -> None:
        """Write the readings that differ from the last ones written."""
        for device in self._devices:
            values = dict(device.readings())
            bad = bad_readings(device, values)
            if (values, bad) != self._written.get(device.name, ({}, [])):
                self._write(self._writer.next_seq(), self._clock.now, device, values, bad)

    def keep_all(self) -> None:
        """Something has failed: write the seconds before now, and then those after."""
        self._trim()
        self._all_until = self._clock.now + AFTER_S
        self._write_recent(present=False)
        self.sample()

    def _write_recent(self, *, present: bool) -> None:
        while self._recent:
            seq, time, device, values = self._recent.popleft()
            self._write(seq, time, device, values, bad_readings(device, values, present=present))

    def _trim(self) -> None:
        oldest = self._clock.now - BEFORE_S
        while self._recent and self._recent[0][1] < oldest:
            self._recent.popleft()

    def _write(self, seq: int, time: float, device: Device, values: Values, bad: list[str]) -> None:
        self._written[device.name] = (values, bad)
        short = {k: round(v, 4) if isinstance(v, float) else v for k, v in values.items()}
        row = ("readings", device.name, BAD_SEPARATOR.join(bad), encode_loosely(short))
        self._writer.rows.append((seq, round(time, 3), *row))
