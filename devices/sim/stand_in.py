"""Emulators for the devices of a cell that its world does not know, such as a user's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bondwork.devices.axes import AxesSettings
from bondwork.devices.cell import DeviceEntry
from bondwork.devices.drive import Drive
from bondwork.devices.modbus_device import ModbusSettings
from bondwork.devices.profile import Register
from bondwork.devices.sim.drive import DriveModule, VfdModule
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.modbus import Module
from bondwork.devices.sim.signal import Signal
from bondwork.devices.vfd import Vfd

# A register's signal, and what gives its true value. With None, that is the module's own.
Sensor = tuple[Signal, Callable[[], float | None] | None]


class Registers(Module):
    """A Modbus module that keeps what is written. Each register is an attribute, to read or set.

    If it has a register `watchdog`, its coils go off after so many seconds with no request.
    """

    # By name, which also serves a register whose name is taken, such as "step".
    values: dict[str, float]
    _coils: Sequence[str]

    def __init__(self, values: dict[str, float], coils: Sequence[str] = ()) -> None:
        vars(self).update(values=values, _coils=coils, _silence=0.0)

    def __getattr__(self, name: str) -> float:
        values: dict[str, float] = vars(self).get("values", {})
        if name not in values:
            raise AttributeError(f'{self.name} has no register "{name}", only {", ".join(values)}')
        return values[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "name":
            vars(self)[name] = value
        else:
            self.__getattr__(name)
            self.values[name] = value

    def any_coil_on(self) -> bool:
        """Whether a coil is on that a stop should turn off."""
        return any(self.values[name] for name in self._coils)

    def value_of(self, name: str) -> float | None:
        return self.values.get(name)

    def written(self, name: str, value: float) -> None:
        self.values[name] = value

    def heard(self) -> None:
        vars(self)["_silence"] = 0.0

    def step(self, seconds: float) -> None:
        """Let its watchdog run."""
        vars(self)["_silence"] += seconds
        if 0 < self.values.get("watchdog", 0.0) < self._silence:
            self.values.update(dict.fromkeys(self._coils, 0))


class Sensing(Module):
    """A module some of whose registers pass through a signal, and so can have sensor faults."""

    def __init__(self, module: Module, sensors: Mapping[str, Sensor]) -> None:
        self.name, self.module, self.sensors = module.name, module, sensors

    def value_of(self, name: str) -> Any:
        if name not in self.sensors:
            return self.module.value_of(name)
        signal, truth = self.sensors[name]
        value = truth() if truth else self.module.value_of(name)
        # With nothing to measure, such as no echo, a sensor reads below its range.
        return signal.span[0] - 1e9 if value is None else signal.read(value)

    def written(self, name: str, value: float) -> None:
        self.module.written(name, value)

    def heard(self) -> None:
        self.module.heard()


StandIn = Registers | DriveModule | GrblEmulator


def stand_in(entry: DeviceEntry) -> StandIn | None:
    """Something that behaves as the device's kind does, and touches nothing in the world."""
    settings = entry.settings
    if isinstance(settings, AxesSettings):
        return GrblEmulator(settings, tuple(axis.home for axis in settings.axes), homing=())
    if not isinstance(settings, ModbusSettings):
        return None
    values = {name: _at_rest(each) for name, each in settings.profile.registers.items()}
    if not issubclass(entry.wrapper, Drive):
        registers, kept = settings.profile.registers, getattr(settings, "keep", ())
        coils = [name for name in values if registers[name].table == "coil" and name not in kept]
        return Registers(values, coils)
    drive = VfdModule() if issubclass(entry.wrapper, Vfd) else DriveModule()
    vars(drive).update({name: value for name, value in values.items() if not hasattr(drive, name)})
    return drive


def _at_rest(register: Register) -> float:
    """The profile's simulated value, or else zero, or else the middle of its range."""
    if register.simulated is not None:
        return register.simulated
    low, high = register.min, register.max
    if register.holds(0.0):
        return 0.0
    return (low + high) / 2 if low is not None and high is not None else low or high or 0.0
