"""Serving a simulation's wires on the wall clock: on pseudo-terminals, or on 127.0.0.1."""

from __future__ import annotations

import contextlib
import os
import select
import socket
import time
import tty
from collections.abc import Callable, Container, Sequence
from pathlib import Path

from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.sim.wire import Wire

STEP_S = 0.005
# A server that has been kept off the processor for longer lets the world lose the rest. Catching
# up on more would show a driver axes that move faster than they can, which it rightly refuses.
MOST_BEHIND_S = 0.008


class Terminal:
    """One wire's port. `link` leads to it, and is gone while the adapter is unplugged."""

    def __init__(self, wire: Wire, link: Path) -> None:
        self.wire = wire
        self.link = link
        self.master = self._slave = -1
        self.plug_in()

    @property
    def descriptors(self) -> list[int]:
        """What to wait on. There is nothing while it is unplugged."""
        return [self.master] if self.master >= 0 else []

    def read(self, ready: Container[int]) -> bytes:
        return os.read(self.master, 4096) if self.master in ready else b""

    def write(self, data: bytes) -> None:
        # With nobody reading, the port fills up and the rest is lost.
        with contextlib.suppress(BlockingIOError):
            os.write(self.master, data)

    def plug_in(self) -> None:
        # The slave stays open here, so that the port outlasts each program that uses it.
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self.master, False)
        self.wire.outbound.clear()
        self.link.symlink_to(os.ttyname(self._slave))

    def close(self) -> None:
        if self.master >= 0:
            self.link.unlink(missing_ok=True)
            os.close(self.master)
            os.close(self._slave)
            self.master = -1


class Listener:
    """A Modbus TCP wire's port, which only this computer can reach. `link` is its URL.

    It serves one connection, as a small device does, and a new one takes the place of the last.
    """

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self._number = 0
        self._server: socket.socket | None = None
        self._peer: socket.socket | None = None
        self.plug_in()
        self.link = f"modbus-tcp://127.0.0.1:{self._number}"

    @property
    def descriptors(self) -> list[int]:
        return [each.fileno() for each in (self._server, self._peer) if each is not None]

    def plug_in(self) -> None:
        self._server = socket.create_server(("127.0.0.1", self._number))
        self._server.setblocking(False)
        self._number = self._server.getsockname()[1]

    def read(self, ready: Container[int]) -> bytes:
        if self._peer is not None and self._peer.fileno() in ready:
            with contextlib.suppress(OSError):
                if data := self._peer.recv(4096):
                    return data
            self._hang_up()
        elif self._server is not None and self._server.fileno() in ready:
            self._hang_up()
            with contextlib.suppress(OSError):
                self._peer = self._server.accept()[0]
                self._peer.setblocking(False)
                self._peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.wire.opened()
        return b""

    def write(self, data: bytes) -> None:
        if self._peer is not None:
            with contextlib.suppress(OSError):
                self._peer.send(data)

    def close(self) -> None:
        self._hang_up()
        if self._server is not None:
            self._server.close()
            self._server = None

    def _hang_up(self) -> None:
        if self._peer is not None:
            self._peer.close()
            self._peer = None


class Terminals:
    """`overhear` is told the bus, ">" for to the device or "<" for from it, and the bytes."""

    def __init__(self, simulation: Simulation, folder: Path) -> None:
        self.simulation = simulation
        self.overhear: Callable[[str, str, bytes], None] = lambda bus, direction, data: None
        self.by_bus: dict[str, Terminal | Listener] = {
            bus: Listener(wire)
            if wire.bus.modbus_tcp
            else Terminal(wire, folder / _file_name(index, bus))
            for index, (bus, wire) in enumerate(simulation.wires.items())
        }
        self._zero = time.monotonic() - simulation.clock.now

    def serve(self, also: Sequence[int] = ()) -> list[int]:
        """Carry bytes until the world's next step, and take it. Returns those of `also` to read."""
        clock, plugged = self.simulation.clock, {}
        for bus, terminal in self.by_bus.items():
            if not terminal.wire.plugged:
                terminal.close()
                terminal.wire.outbound.clear()
                continue
            if not terminal.descriptors:
                terminal.plug_in()
            plugged[bus] = terminal
        end = clock.now + STEP_S
        while True:
            wires = [each.wire for each in plugged.values()]
            lines = [line for wire in wires for line in (wire.inbound, wire.outbound)]
            due = min([end, *(line[0][0] for line in lines if line)])
            watched = [number for each in plugged.values() for number in each.descriptors]
            ready = select.select([*watched, *also], [], [], max(due - self._now(), 0.0))[0]
            now = min(self._now(), end)
            for (bus, terminal), wire in zip(plugged.items(), wires, strict=True):
                if data := terminal.read(ready):
                    self.overhear(bus, ">", data)
                    wire.write(data, now)
                wire.deliver(now)
                if data := wire.read(now):
                    self.overhear(bus, "<", data)
                    terminal.write(data)
            if now >= end or set(also) & set(ready):
                break
        self._zero += max(self._now() - end - MOST_BEHIND_S, 0.0)
        if now >= end:
            clock.advance(STEP_S)
            self.simulation.catch_up()
        return [each for each in also if each in ready]

    def close(self) -> None:
        for terminal in self.by_bus.values():
            terminal.close()

    def _now(self) -> float:
        return time.monotonic() - self._zero


def _file_name(index: int, bus: str) -> str:
    return bus if bus.isidentifier() and len(bus) < 50 else f"bus-{index}"
