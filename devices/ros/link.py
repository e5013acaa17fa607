"""The bus of ROS devices: a domain through rclpy, or the same packets to a simulation."""

from __future__ import annotations

import importlib
import importlib.util
import uuid
from random import Random
from typing import Protocol

from bondwork.devices.clock import Clock
from bondwork.devices.ros.messages import installed_type
from bondwork.devices.ros.packets import Lines, Packet
from bondwork.devices.ros.rclpy_domain import RclpyDomain
from bondwork.devices.ros.settings import RosSettings
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire.link import Link, Opener

# What `bondwork sim` puts before the pseudo-terminal on which it serves a simulated domain.
SERVED = "ros-sim://"
# Beyond this, DDS would need UDP ports above 65535.
LAST_DOMAIN = 232
PEERS_EVERY_S = 0.1
SOURCE_IT = "Source your ROS 2 workspace's setup file first"


class Attendant(Protocol):
    """As much of a device as its link uses."""

    peers: int

    @property
    def settings(self) -> RosSettings: ...
    def hear(self, packet: Packet) -> None: ...
    def attend(self) -> None: ...
    def closing(self) -> None: ...
    def lose(self, trouble: str) -> None: ...


def domain_of(bus: BusSettings) -> int | None:
    """The number of a real domain, or None for a simulated one. Raises `ValueError`."""
    if bus.simulated or bus.port.startswith(SERVED):
        return None
    number = bus.port.partition("://")[2]
    if bus.scheme != "ros" or number not in map(str, range(LAST_DOMAIN + 1)):
        raise ValueError(
            f"a ROS device needs the port sim://NAME, or ros://DOMAIN with a domain from 0 to "
            f'{LAST_DOMAIN}, not "{bus.port}"'
        )
    return int(number)


def has_rclpy() -> bool:
    return importlib.util.find_spec("rclpy") is not None


def missing_package(settings: RosSettings) -> str | None:
    """What to tell the user, if a message package that a device needs is not installed."""
    for name in settings.types:
        if installed_type(name) is None:
            return f'the ROS package "{name.partition("/")[0]}" is not installed. {SOURCE_IT}'
    return None


class RosLink(Link):
    SHARED = True
    CAN_LOOK = True

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        self._number = domain_of(bus)
        super().__init__(
            name, bus.model_copy(update={"port": bus.port.removeprefix(SERVED)}), clock, opener
        )
        self.devices: dict[str, Attendant] = {}
        self.opened_at = 0.0
        # Why the real domain cannot be joined. Trying again would hold up a tick each time.
        self.unusable: str | None = None
        self._domain: RclpyDomain | None = None
        self._lines = Lines()
        self._next_peers = 0.0
        self._ids = 0
        if self._number is not None:
            try:
                # This takes a second or so, which no tick could spare.
                importlib.import_module("rclpy.node")
            except ImportError as error:
                self.unusable = (
                    f"{bus.port} needs rclpy, which does not import: {error}. {SOURCE_IT}"
                )

    def new_id(self) -> str:
        """An ID for a goal or a call. In a simulation, the same seed gives the same IDs."""
        if not self.bus.simulated:
            return uuid.uuid4().hex
        self._ids += 1
        return Random(f"{self.name}/{self.clock.now}/{self._ids}").randbytes(16).hex()

    def post(self, packet: Packet) -> None:
        if self._domain is None:
            self.send(packet.line())
            return
        try:
            self._domain.send(packet)
        except RuntimeError as error:
            # It is as if the packet were lost, which each device has a time limit for.
            self.traffic.append((self.clock.now, ">", f"{packet.device}: {error}".encode()))

    def service(self) -> None:
        if self._number is None:
            super().service()
            return
        if self._domain is None and not self.unusable:
            self._join(self._number)
        if self._domain is None:
            self.due = float("inf")
            self.closed(str(self.unusable))
            return
        packets = []
        if self.clock.now >= self._next_peers:
            self._next_peers = self.clock.now + PEERS_EVERY_S
            packets = self._domain.peers()
        self._deliver(packets + self._domain.take())

    def opened(self) -> None:
        self.opened_at, self._lines = self.clock.now, Lines()
        for name in self.devices:
            self.post(Packet(name, "open"))

    def exchange(self) -> None:
        packets = []
        while data := self.receive():
            packets += self._lines.feed(data)
        if self.port is not None:
            self._deliver(packets)

    def closed(self, trouble: str) -> None:
        for device in self.devices.values():
            device.peers = 0
            device.lose(trouble)

    def close(self) -> None:
        try:
            if not self.passive and self._domain is not None:
                for device in self.devices.values():
                    device.closing()
        finally:
            domain, self._domain = self._domain, None
            if domain is not None:
                self.unusable = f"{self.bus.port} has been closed"
                domain.close()
            super().close()

    def _join(self, number: int) -> None:
        devices = {name: device.settings for name, device in self.devices.items()}
        if missing := next(filter(None, map(missing_package, devices.values())), None):
            self.unusable = missing
            return
        try:
            self._domain = RclpyDomain(number, devices, passive=self.passive)
        except (ImportError, RuntimeError) as error:
            self.unusable = f"{self.bus.port}: {error}"
        self.opened_at = self.clock.now

    def _deliver(self, packets: list[Packet]) -> None:
        for packet in packets:
            if (device := self.devices.get(packet.device)) is None:
                continue
            if packet.channel == "peers":
                device.peers = packet.body
            else:
                device.hear(packet)
        for device in self.devices.values():
            device.attend()
