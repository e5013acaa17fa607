"""A cell: the devices of one machine, on their buses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from bondwork.devices.amending import no_such, replaced, value_at
from bondwork.devices.clock import Clock
from bondwork.devices.device import Device
from bondwork.devices.settings import BusSettings, DeviceSettings, Section
from bondwork.devices.wire.link import Link, Opener, open_serial

S = TypeVar("S")


class NotInCell(LookupError):
    """The cell lacks a device or a table. The message goes on from whatever needs it."""


@dataclass(frozen=True)
class DeviceEntry:
    wrapper: type[Device]
    settings: DeviceSettings


@dataclass(frozen=True)
class CellConfig:
    """What a cell file says."""

    trade: str
    tick_hz: float
    buses: Mapping[str, BusSettings]
    devices: Mapping[str, DeviceEntry]
    sections: tuple[Section, ...]

    @property
    def simulated(self) -> bool:
        return all(bus.simulated for bus in self.buses.values())

    def section(self, kind: type[S]) -> S:
        for section in self.sections:
            if isinstance(section, kind):
                return section
        raise NotInCell(f"needs the cell's table [{getattr(kind, 'TABLE', kind.__name__)}]")

    def device_name(self, name: str, wrapper: type) -> str:
        """The device of this name and class, or else the only one of the class."""
        names = [key for key, entry in self.devices.items() if issubclass(entry.wrapper, wrapper)]
        if name in names:
            return name
        if len(names) == 1:
            return names[0]
        has = f"has several: {', '.join(names)}" if names else "has none"
        raise NotInCell(f'needs a {wrapper.__name__} called "{name}", and the cell {has}')

    def settings(self, name: str, kind: type[S]) -> S:
        """The settings of a device, found as `device_name` finds it, but by their class."""
        found = {k: e.settings for k, e in self.devices.items() if isinstance(e.settings, kind)}
        if name not in found and len(found) != 1:
            raise NotInCell(f'needs a device called "{name}"')
        return found.get(name) or next(iter(found.values()))

    @property
    def tables(self) -> dict[str, Section]:
        return {section.TABLE: section for section in self.sections}

    def value_at(self, key: Sequence[str]) -> Any:
        """What the file has, or leaves to its default, at a key such as `("hand", "reach")`."""
        devices = {name: entry.settings for name, entry in self.devices.items()}
        return value_at({**self.tables, "devices": devices}, key)

    def amended(self, key: Sequence[str], value: object) -> Self:
        """A copy with one key of a table or a device changed. Raises `ValueError`."""
        if key[0] != "devices" or not key[1:]:
            if key[0] not in self.tables:
                raise ValueError(no_such("table", key[0], list(self.tables)))
            table = replaced(self.tables[key[0]], key[1:], value)
            if not isinstance(table, Section):
                raise ValueError("it is a table, and takes keys")
            return replace(self, sections=tuple({**self.tables, key[0]: table}.values()))
        if key[1] not in self.devices:
            raise ValueError(no_such("device", key[1], list(self.devices)))
        if key[2:3] in (("kind",), ("bus",)) or not (key[2:] or isinstance(value, Mapping)):
            raise ValueError("only the cell file says what a device is, and where")
        entry = self.devices[key[1]]
        entry = replace(entry, settings=replaced(entry.settings, key[2:], value))
        return replace(self, devices={**self.devices, key[1]: entry})


class Cell:
    """Ports are opened by the first `service`, so making a cell touches nothing.

    A `passive` cell only looks: it writes no register, and neither holds nor resets a controller.
    """

    def __init__(
        self,
        config: CellConfig,
        clock: Clock,
        opener: Opener = open_serial,
        *,
        passive: bool = False,
    ) -> None:
        self.config = config
        self.clock = clock
        self.links: dict[str, Link] = {}
        self.devices: dict[str, Device] = {}
        for name, entry in config.devices.items():
            bus = entry.settings.bus
            if bus not in self.links:
                self.links[bus] = entry.wrapper.LINK(bus, config.buses[bus], clock, opener)
                self.links[bus].passive, self.links[bus].period = passive, 1 / config.tick_hz
            self.devices[name] = entry.wrapper(name, entry.settings, self.links[bus])

    def service(self) -> None:
        """Read what has arrived and send what is due. It never blocks."""
        now = self.clock.now
        for link in self.links.values():
            if now >= link.due:
                link.service()

    def amend(self, key: str, value: object) -> None:
        """Take what a calibration has found for a dotted key. Raises `ValueError`."""
        parts = tuple(key.split("."))
        try:
            self.config = self.config.amended(parts, value)
        except ValueError as error:
            raise ValueError(f"the cell's {key}: {error}") from None
        if parts[0] == "devices":
            self.devices[parts[1]].amend(self.config.devices[parts[1]].settings)

    def ready_to_resume(self) -> bool:
        """Take back the jogs of a pause. Call it each tick until it is True, and then resume."""
        waiting = [each for each in self.devices.values() if not each.ready_to_resume()]
        return not waiting

    @property
    def at_rest(self) -> bool:
        return all(device.at_rest for device in self.devices.values())

    def close(self) -> None:
        for link in self.links.values():
            link.close()
