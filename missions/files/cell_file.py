"""Reading `cell.toml`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.files.text import is_file
from bondwork.devices.cell import CellConfig, DeviceEntry
from bondwork.devices.device import Device
from bondwork.devices.modbus_device import ModbusSettings
from bondwork.devices.profile import PROFILE_FORMAT, Profile
from bondwork.devices.settings import BusSettings, Model, Section
from bondwork.missions.files.ros_cell import check_ros
from bondwork.missions.files.toml import TomlFile

FORMAT = 1


class Header(Model):
    # The version of the file's format.
    format: int = FORMAT
    # The name of a library trade, or of an installed package's or a plugin's `TRADE`.
    trade: str = ""
    # Python files or packages beside the cell file, or installed modules, that add to the cell.
    plugins: tuple[str, ...] = ()
    # The job that a run takes when it is given none, beside the cell file.
    job: str = ""
    # How the simulated machine differs from this file: a world file, beside the cell file.
    world: str = ""
    # How often the tree is ticked and the devices are served.
    tick_hz: float = Field(50.0, ge=1, le=1000)
    # The ports, each of which leads to one device or to several Modbus units.
    buses: dict[str, BusSettings] = Field(default_factory=dict)
    # The devices. A skill finds one by its name here, and its keys depend on its `kind`.
    devices: dict[str, dict[str, Any]] = Field(default_factory=dict)


def read_header(file: TomlFile) -> Header:
    file.check_format(FORMAT)
    known = {key: value for key, value in file.data.items() if key in Header.model_fields}
    return file.read(Header, value=known)


def read_cell(
    file: TomlFile, wrappers: Mapping[str, type[Device]], sections: Sequence[type[Section]]
) -> CellConfig:
    """`wrappers` holds the kinds of device that the file may name, and `sections` its tables."""
    header = read_header(file)
    known = [*Header.model_fields, *(section.TABLE for section in sections)]
    for key in file.data:
        if key not in known:
            error = file.unknown([key], known)
            if not (header.trade or header.plugins or did_you_mean(key, known)):
                hint = 'The cell names no "trade" and no "plugins", which may add more'
                raise file.error([key], f"{error.message}. {hint}")
            raise error
    devices = {name: _device(file, header, name, wrappers) for name in header.devices}
    _check_buses(file, header, devices)
    check_ros(file, header.buses, devices)
    # A table that has no defaults may be left out. Whatever needs it then says so.
    tables = tuple(
        file.read(section, [section.TABLE])
        for section in sections
        if section.TABLE in file.data
        or not any(field.is_required() for field in section.model_fields.values())
    )
    return CellConfig(header.trade, header.tick_hz, header.buses, devices, tables)


def _device(
    file: TomlFile, header: Header, name: str, wrappers: Mapping[str, type[Device]]
) -> DeviceEntry:
    table = header.devices[name]
    kind = str(table.get("kind", ""))
    if not kind:
        message = f'{name} needs a "kind", one of: {", ".join(sorted(wrappers))}'
        raise file.error(["devices", name, "kind"], message)
    if kind not in wrappers:
        hint = did_you_mean(kind, wrappers) or f" There are: {', '.join(sorted(wrappers))}"
        message = f'there is no kind of device "{kind}".{hint}'
        raise file.error(["devices", name, "kind"], message)
    if str(profile := table.get("profile")).endswith(".toml"):
        table = {**table, "profile": _profile(file, name, str(profile))}
    settings = file.read(wrappers[kind].SETTINGS, ["devices", name], table)
    if settings.bus not in header.buses:
        message = f'there is no bus "{settings.bus}".{did_you_mean(settings.bus, header.buses)}'
        raise file.error(["devices", name, "bus"], message)
    try:
        wrappers[kind].check_settings(settings)
    except ValueError as error:
        where = ["devices", name, "profile" if "profile" in table else "kind"]
        raise file.error(where, f"{name} cannot be of the kind {kind}: {error}") from None
    return DeviceEntry(wrappers[kind], settings)


def _profile(cell: TomlFile, device: str, name: str) -> Profile:
    path = cell.path.parent / name
    if not is_file(path):
        raise cell.error(["devices", device, "profile"], f"there is no profile file {path}")
    file = TomlFile(path)
    file.check_format(PROFILE_FORMAT)
    return file.read(Profile)


def _check_buses(file: TomlFile, header: Header, devices: Mapping[str, DeviceEntry]) -> None:
    ports: dict[str, str] = {}
    for name, bus in header.buses.items():
        where = ["buses", name, "port"]
        if (other := ports.setdefault(bus.port, name)) != name:
            raise file.error(where, f'the bus "{other}" already uses the port {bus.port}')
        if bus.simulated != next(iter(header.buses.values())).simulated:
            raise file.error(where, "a cell's ports are either all sim:// or all real")
    seated: dict[str, dict[str, DeviceEntry]] = {}
    for name, entry in devices.items():
        link, unit = entry.wrapper.LINK, getattr(entry.settings, "unit", None)
        _check_protocol(file, name, entry, header.buses[entry.settings.bus])
        for other, neighbour in seated.setdefault(entry.settings.bus, {}).items():
            if not link.SHARED or link is not neighbour.wrapper.LINK:
                raise file.error(
                    ["devices", name, "bus"], f"{name} cannot share a bus with {other}"
                )
            if unit is not None and unit == getattr(neighbour.settings, "unit", None):
                raise file.error(["devices", name, "unit"], f"{other} is already unit {unit}")
        seated[entry.settings.bus][name] = entry


def _check_protocol(file: TomlFile, name: str, entry: DeviceEntry, bus: BusSettings) -> None:
    settings = entry.settings
    if not isinstance(settings, ModbusSettings):
        if bus.modbus_tcp:
            message = f"{name} is no Modbus device. For its own bytes over TCP, use socket://"
            raise file.error(["devices", name, "bus"], message)
    elif not bus.modbus_tcp and not 1 <= settings.unit <= 247:
        message = f"a unit on a serial line is from 1 to 247, not {settings.unit}"
        raise file.error(["devices", name, "unit"], message)
