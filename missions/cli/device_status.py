"""A look at a cell's devices that commands nothing."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich.console import Group
from rich.table import Table
from rich.text import Text

from bondwork.behaviours.engine.errors import InputError
from bondwork.devices.cell import Cell
from bondwork.devices.clock import WallClock
from bondwork.devices.device import Device
from bondwork.devices.grbl_device import GrblDevice
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.wire.link import open_serial
from bondwork.missions.authoring.jobs import read_job
from bondwork.missions.authoring.mission import CELL_FILE, default_job, equip, find_tree_file
from bondwork.missions.authoring.plugins import blamed_on_trade
from bondwork.missions.executive.outcome import finite
from bondwork.missions.files.text import one_line
from bondwork.skills.journal import Job

PERIOD_S = 0.02
# An Arduino board takes about two seconds to start after its port is opened.
CONNECT_S = 3.0


def find_cell_file(cell: str) -> Path:
    path = Path(cell)
    if path.suffix.lower() == ".toml" or (path.is_file() and path.suffix.lower() != ".xml"):
        return path
    return find_tree_file(cell).parent / CELL_FILE


class Survey:
    def __init__(self, cell: str, plugins: Sequence[str] = ()) -> None:
        file = find_cell_file(cell)
        trade, _, config, job_name = equip(file, plugins)
        if not config.devices:
            raise InputError(file, None, "this cell has no devices")
        self.simulation = None
        if config.simulated:
            job_file = default_job(trade, job_name, [file.parent])
            try:
                job = (
                    read_job(trade, job_file, config)
                    if job_file and job_file.is_file()
                    else Job([])
                )
                with blamed_on_trade("making the world"):
                    self.simulation = Simulation(trade.world(config, job, 1))
            except LookupError as error:
                raise InputError(file, 1, f"the simulation {error.args[0]}") from None
        self.clock = self.simulation.clock if self.simulation else WallClock()
        opener = self.simulation.open_port if self.simulation else open_serial
        self.cell = Cell(config, self.clock, opener, passive=True)

    @property
    def sound(self) -> bool:
        return not any(device.troubled for device in self.cell.devices.values())

    def connect(self) -> None:
        end = self.clock.now + CONNECT_S
        devices = self.cell.devices.values()
        while self.clock.now < end and any(each.state == "disconnected" for each in devices):
            self.tick()
        while self.clock.now < end + CONNECT_S and any(map(_being_read, devices)):
            self.tick()

    def watch(self, seconds: float) -> None:
        for _ in range(round(seconds / PERIOD_S)):
            self.tick()
            if self.simulation:
                time.sleep(PERIOD_S)

    def as_json(self) -> list[dict[str, Any]]:
        return [finite(self._found(device)) for device in self.cell.devices.values()]

    def table(self) -> Group:
        """A row for each device, and below them what is amiss with their settings."""
        amiss = []
        table = Table(box=None, pad_edge=False)
        for head in ("Device", "Kind", "Port", "State", "Readings"):
            table.add_column(head, overflow="fold")
        for device in self.cell.devices.values():
            found = self._found(device)
            readings = [
                f"{name}={_shown(value)}{'(bad)' * (name in found['not_good'])}"
                for name, value in found["readings"].items()
            ]
            trouble = found["trouble"] or ""
            for text in found["warnings"]:
                word, colour = ("unsafe", "red") if text in trouble else ("warning", "yellow")
                amiss.append(Text(one_line(f"{word}: {device.name}: {text}"), colour))
            if any(text in trouble for text in found["warnings"]):
                trouble = trouble.partition(":")[0]
            notes = "  ".join([trouble, *readings] if trouble else readings)
            place = found["port"] + (f" #{found['unit']}" if found["unit"] else "")
            table.add_row(
                *(Text(one_line(each)) for each in (device.name, found["kind"], place)),
                Text(one_line(found["state"]), "red" if device.troubled else "green"),
                Text(one_line(notes)),
            )
        return Group(table, *amiss)

    def _found(self, device: Device) -> dict[str, Any]:
        readings, settings = dict(device.readings()), device.settings
        not_good = []
        if isinstance(device, ModbusDevice):
            polled = [name for name in readings if name in device.settings.profile.poll]
            not_good = [name for name in polled if not device.reading(name).good]
        return {
            "name": device.name,
            "kind": settings.kind,
            "bus": settings.bus,
            "port": self.cell.config.buses[settings.bus].port,
            "unit": getattr(settings, "unit", None),
            "answers": device.state != "disconnected",
            "state": device.describe(),
            "trouble": device.trouble if device.troubled else None,
            "warnings": _warnings(device),
            "readings": readings,
            "not_good": not_good if not device.troubled else [],
        }

    def tick(self) -> None:
        self.clock.advance(PERIOD_S)
        if self.simulation:
            self.simulation.catch_up()
        self.cell.service()


def _being_read(device: Device) -> bool:
    """A controller lists its settings only while it is idle or in alarm."""
    checking = isinstance(device, GrblDevice) and device.checking
    return checking and device.describe() in ("Idle", "Alarm")


def _warnings(device: Device) -> list[str]:
    if isinstance(device, GrblDevice) and device.checking and not device.troubled:
        return [f"its settings are not checked yet: it is in the state {device.describe()}"]
    return list(device.warnings)


def _shown(value: object) -> str:
    return f"{round(value, 3):zg}" if isinstance(value, float) else str(value)
