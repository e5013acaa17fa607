"""A world, wired to the ports of a cell."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import serial

from bondwork.devices.clock import Clock
from bondwork.devices.modbus_device import ModbusSettings
from bondwork.devices.settings import BusSettings
from bondwork.devices.sim import protocol_sim
from bondwork.devices.sim.faults import FaultKind
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.modbus import ModbusServer, ModbusSlaves, Module, Slave
from bondwork.devices.sim.ros.domain import Domain, ros_devices
from bondwork.devices.sim.sensor_errors import Erring
from bondwork.devices.sim.sensor_faults import sensor_faults
from bondwork.devices.sim.stand_in import Registers, Sensing, StandIn
from bondwork.devices.sim.wire import Endpoint, Wire
from bondwork.devices.sim.wire_faults import wire_faults
from bondwork.devices.sim.world import World
from bondwork.devices.wire.link import Port


class Simulation:
    def __init__(self, world: World) -> None:
        self.world = world
        self.clock = Clock(world.now)
        # By the name of the bus.
        buses = world.config.buses
        self.domains = {name: Domain(world, name) for name in buses if ros_devices(world, name)}
        self.wires = {
            name: self.domains[name].wire
            if name in self.domains
            else Wire(bus, self._endpoint(name))
            for name, bus in buses.items()
        }

    def open_port(self, bus: BusSettings) -> Port:
        if __package__ not in serial.protocol_handler_packages:
            serial.protocol_handler_packages.append(__package__)
        port = cast(
            protocol_sim.Serial, serial.serial_for_url(bus.port, bus.baud, do_not_open=True)
        )
        name = next(name for name, each in self.world.config.buses.items() if each == bus)
        port.wire, port.clock = self.wires[name], self.clock
        port.open()
        return port

    def catch_up(self) -> None:
        """Bring the world up to the clock. Bytes that came meanwhile act from the step's start."""
        now, world = self.clock.now, self.world
        for wire in self.wires.values():
            if wire.inbound:
                wire.deliver(now)
            wire.now = now
        seconds, world.now = now - world.now, now
        for emulator in world.stand_ins:
            emulator.step(seconds)
        for domain in self.domains.values():
            domain.step(seconds)
        world.step(seconds)

    def hazards(self) -> list[str]:
        """What is still moving or running, whether or not the world knows of it."""
        going = [each.name for each in self.world.stand_ins if self._is_going(each)]
        left = [hazard for domain in self.domains.values() for hazard in domain.hazards()]
        return self.world.hazards() + [f"{name} is still going" for name in going] + left

    def faults(self) -> Iterator[FaultKind]:
        """The world's own faults, and those that any wire or sensor can have."""
        world = self.world
        for bus, wire in self.wires.items():
            if bus in self.domains:
                yield from self.domains[bus].faults()
                continue
            units = {
                name: entry.settings.unit if isinstance(entry.settings, ModbusSettings) else None
                for name, entry in world.config.devices.items()
                if entry.settings.bus == bus
            }
            yield from wire_faults(bus, wire, units, world.random)
        for signal in world.signals.values():
            yield from sensor_faults(signal, self.clock, world.random)
        yield from world.faults()

    def _is_going(self, emulator: StandIn) -> bool:
        if not isinstance(emulator, Registers):
            return emulator.moving if isinstance(emulator, GrblEmulator) else emulator.running
        return (
            bool(self.world.config.devices[emulator.name].wrapper.BUSY) and emulator.any_coil_on()
        )

    def _as_built(self, module: Module, device: str, settings: ModbusSettings) -> Module:
        """A module with no signal of its own gets the world file's errors on what it measures."""
        if device in self.world.sensed_registers:
            return Sensing(module, self.world.sensed_registers[device])
        if any(name.partition(".")[0] == device for name in self.world.signals):
            return module
        errors = {
            name: found
            for name, each in settings.profile.registers.items()
            if each.table in ("input", "holding") and not (each.bits or each.codes)
            if each.scale != 1 or each.max is not None or each.type == "f32"
            if name in settings.profile.poll
            if (found := self.world.sensor_errors(f"{device}.{name}"))
        }
        return Erring(module, errors) if errors else module

    def _endpoint(self, bus: str) -> Endpoint:
        slaves = {}
        for name, entry in self.world.config.devices.items():
            if entry.settings.bus != bus:
                continue
            emulator = self.world.emulators.get(name) or self.world.stand_in_for(name)
            if isinstance(emulator, Endpoint):
                return emulator
            if emulator is None or not isinstance(entry.settings, ModbusSettings):
                raise LookupError(f'the simulation has no emulator for the device "{name}"')
            slaves[entry.settings.unit] = Slave(
                entry.settings.profile, self._as_built(emulator, name, entry.settings)
            )
        tcp = self.world.config.buses[bus].modbus_tcp
        return ModbusServer(slaves) if tcp else ModbusSlaves(slaves)
