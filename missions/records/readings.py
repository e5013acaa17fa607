"""Which of the devices' readings go into the run file: a sample, and all those round a failure."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping

from bondwork.devices.cell import Cell
from bondwork.devices.device import Device
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.missions.records.run_format import AFTER_S, BAD_SEPARATOR, BEFORE_S
from bondwork.missions.records.run_writer import RunWriter, encode_loosely

Values = Mapping[str, object]

# Older readings are dropped this seldom, so that a tick has only to add to them.
TRIM_S = 1.0


def bad_readings(device: Device, values: Values, *, present: bool = True) -> list[str]:
    """The names of those that are out of range or no number, or, if `present`, are stale."""
    if present and device.troubled:
        return list(values)
    bad = [name for name, value in values.items() if value != value]
    if isinstance(device, ModbusDevice):
        for name in values.keys() & device.settings.profile.poll:
            value = values[name]
            stray = isinstance(value, int | float) and not device.registers[name].holds(value)
            if name not in bad and (stray or (present and not device.reading(name).good)):
                bad.append(name)
    return sorted(bad)


class Readings:
    """Keeps the last seconds in memory, and writes them only if something fails.

    Each takes its `seq` as it arrives, so that it lands in its place in the log.
    """

    def __init__(self, cell: Cell, writer: RunWriter) -> None:
        self._clock, self._writer = cell.clock, writer
        self._devices = list(cell.devices.values())
        # What last told each device's readings apart: the time of its report, or the readings.
        self._seen: list[object] = [None] * len(self._devices)
        self._recent: deque[tuple[int, float, Device, Values]] = deque()
        self._written: dict[str, tuple[Values, list[str]]] = {}
        self._all_until = self._trim_due = -math.inf

    def look(self) -> None:
        """Take in what has been reported since the last tick."""
        now, seen = self._clock.now, self._seen
        for place, device in enumerate(self._devices):
            stamp = getattr(device, "stamp", None)
            mark = dict(device.readings()) if stamp is None else stamp
            if mark != seen[place]:
                seen[place] = mark
                values = dict(device.readings()) if stamp is not None else mark
                if now <= self._all_until:
                    self._write(self._writer.next_seq(), now, device, values)
                else:
                    self._recent.append((self._writer.next_seq(), now, device, values))
        if now >= self._trim_due:
            self._trim_due = now + TRIM_S
            self._trim()

    def sample(self) -> None:
        """Write the readings that differ from the last ones written."""
        for device in self._devices:
            values = dict(device.readings())
            if (values, bad_readings(device, values)) != self._written.get(device.name, ({}, [])):
                self._write(self._writer.next_seq(), self._clock.now, device, values)

    def keep_all(self) -> None:
        """Something has failed: write the seconds before now, and then those after."""
        self._trim()
        self._all_until = self._clock.now + AFTER_S
        while self._recent:
            self._write(*self._recent.popleft(), present=False)
        self.sample()

    def _trim(self) -> None:
        oldest = self._clock.now - BEFORE_S
        while self._recent and self._recent[0][1] < oldest:
            self._recent.popleft()

    def _write(
        self, seq: int, time: float, device: Device, values: Values, *, present: bool = True
    ) -> None:
        bad = bad_readings(device, values, present=present)
        if values or device.name in self._written:
            self._written[device.name] = (values, bad)
            short = {k: round(v, 4) if isinstance(v, float) else v for k, v in values.items()}
            row = ("readings", device.name, BAD_SEPARATOR.join(bad), encode_loosely(short))
            self._writer.rows.append((seq, round(time, 3), *row))
