"""Which of the devices' readings go into the run file: a sample, and all those round a failure."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from bondwork.devices.cell import Cell
from bondwork.devices.device import Device
from bondwork.devices.grbl_device import GrblDevice
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.devices.move_queue import Joints
from bondwork.missions.records.run_format import AFTER_S, BAD_SEPARATOR, BEFORE_S
from bondwork.missions.records.run_writer import RunWriter, encode_loosely

Values = Mapping[str, object]

_NUMBER = (int, float)
_PLAIN = frozenset(_NUMBER)
NOTHING: tuple[Values, str, str] = ({}, "", "{}")


def bad_readings(device: Device, values: Values) -> list[str]:
    """The names of those that are stale, out of range or no number."""
    return list(values) if _stale(device) else _out_of_range(device, values)


def _stale(device: Device) -> bool:
    return device.stale if isinstance(device, ModbusDevice) else device.troubled


def _out_of_range(device: Device, values: Values) -> list[str]:
    if not isinstance(device, ModbusDevice):
        return [name for name, value in values.items() if value != value]
    registers = device.registers
    return [
        name
        for name, value in values.items()
        if isinstance(value, _NUMBER) and name in registers and not registers[name].holds(value)
    ]


def _text(values: Values) -> str:
    """As JSON. Most readings are all numbers, and a template is several times as quick for them."""
    numbers: tuple[Any, ...] = tuple(values.values())
    if _PLAIN.issuperset(map(type, numbers)) and math.isfinite(sum(numbers)):
        return _template(tuple(values)) % numbers
    return encode_loosely(values)


@lru_cache(maxsize=256)
def _template(names: tuple[str, ...]) -> str:
    # Ten digits hold any 32-bit register.
    keys = (encode_loosely(str(name)).replace("%", "%%") for name in names)
    return "{" + ",".join(f"{key}:%.10g" for key in keys) + "}"


class Readings:
    """Keeps the last seconds in memory, and writes them only if something fails.

    Each takes its `seq` as it arrives, so that it lands in its place in the log.
    """

    def __init__(self, cell: Cell, writer: RunWriter) -> None:
        self._clock, self._writer = cell.clock, writer
        self._devices = list(cell.devices.values())
        most = math.ceil(BEFORE_S * cell.config.tick_hz) * len(self._devices)
        self._recent: deque[tuple[int, float, Device, Values | Joints]] = deque(maxlen=most)
        # The devices that do not tell of their reports, with their latest readings.
        self.silent: dict[Device, Values] = {}
        for device in self._devices:
            self._listen_to(device)
        # For each device, the last readings written, which of them were bad, and their text.
        self._written: dict[Device, tuple[Values, str, str]] = {}
        self._all_until = -math.inf

    def _listen_to(self, device: Device) -> None:
        """Each report makes a new dictionary or tuple, so that nothing has to be copied."""
        keep, seq, clock = self._recent.append, self._writer.next_seq, self._clock
        own = type(device).readings
        if isinstance(device, ModbusDevice) and own is ModbusDevice.readings:
            device._on_report = lambda: keep((seq(), clock.now, device, device.values))
        elif isinstance(device, GrblDevice) and own is GrblDevice.readings:
            device._on_report = lambda: keep((seq(), clock.now, device, device.joints))
        else:
            self.silent[device] = {}

    def look(self) -> None:
        """Take in what the silent devices have gained since the last tick."""
        for device, former in self.silent.items():
            if (values := device.readings()) != former:
                values = self.silent[device] = dict(values)
                self._recent.append((self._writer.next_seq(), self._clock.now, device, values))

    def sample(self) -> None:
        """Write the readings that differ from the last ones written."""
        self.catch_up()
        for device in self._devices:
            values = device.readings()
            former, was_bad, _ = self._written.get(device, NOTHING)
            stale = _stale(device)
            if values != former or (values and (stale or was_bad)):
                bad = BAD_SEPARATOR.join(values if stale else _out_of_range(device, values))
                if values != former or bad != was_bad:
                    self._write(self._writer.next_seq(), self._clock.now, device, {**values}, bad)

    def keep_all(self) -> None:
        """Something has failed: write the seconds before now, and then those after."""
        self.look()
        self.catch_up()
        while self._recent and self._recent[0][1] < self._clock.now - BEFORE_S:
            self._recent.popleft()
        self._all_until = self._clock.now + AFTER_S
        self.sample()

    def catch_up(self) -> None:
        """Write the reports that are wanted so far."""
        while self._recent and self._recent[0][1] <= self._all_until:
            seq, time, device, values = self._recent.popleft()
            if isinstance(values, tuple):
                assert isinstance(device, GrblDevice)
                values = {axis.name: at for axis, at in zip(device.axes, values, strict=True)}
            self._write(seq, time, device, values)

    def _write(
        self, seq: int, time: float, device: Device, values: Values, bad: str | None = None
    ) -> None:
        former, was_bad, text = self._written.get(device, NOTHING)
        if values != former:
            text = _text(values)
        if bad is None:
            same = values == former and not was_bad
            bad = "" if same else BAD_SEPARATOR.join(_out_of_range(device, values))
        self._written[device] = values, bad, text
        self._writer.rows.append((seq, round(time, 3), "readings", device.name, bad, text))
