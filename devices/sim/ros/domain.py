"""The far end of a simulated ROS bus."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from bondwork.devices.ros.packets import Lines, Packet
from bondwork.devices.ros.settings import (
    ActionSettings,
    RosSettings,
    ServiceSettings,
    TopicSettings,
)
from bondwork.devices.sim.faults import FaultKind, faults_of
from bondwork.devices.sim.ros.nodes import ActionServer, FarNode, ServiceServer, TopicNode
from bondwork.devices.sim.ros.peers import (
    ActionPeer,
    ActionStandIn,
    ServicePeer,
    ServiceStandIn,
    TopicPeer,
    TopicStandIn,
)
from bondwork.devices.sim.wire import Endpoint, Wire
from bondwork.devices.sim.world import World

NETWORK_BAUD = 100_000_000

P = TypeVar("P", ActionPeer, ServicePeer, TopicPeer)


def ros_devices(world: World, bus: str) -> dict[str, RosSettings]:
    return {
        name: entry.settings
        for name, entry in world.config.devices.items()
        if entry.settings.bus == bus and isinstance(entry.settings, RosSettings)
    }


class Domain(Endpoint):
    """Each device is answered by the world's peer for it, or else by a stand-in."""

    def __init__(self, world: World, bus: str) -> None:
        self.world = world
        self.wire = Wire(world.config.buses[bus].model_copy(update={"baud": NETWORK_BAUD}), self)
        self._lines = Lines()
        self.nodes = {
            name: self._node(name, each) for name, each in ros_devices(world, bus).items()
        }

    def receive(self, data: bytes) -> None:
        for packet in self._lines.feed(data):
            if node := self.nodes.get(packet.device):
                node.hear(packet)

    def step(self, seconds: float) -> None:
        for node in self.nodes.values():
            node.now = self.world.now
            node.step(seconds)

    def hazards(self) -> list[str]:
        return [hazard for node in self.nodes.values() for hazard in node.hazards()]

    def faults(self) -> Iterator[FaultKind]:
        """A wire's faults are not among them, since DDS sends again what is lost or corrupt."""
        for node in self.nodes.values():
            for kind in faults_of(node):
                yield replace(kind, family=node.PLACE + kind.name.removeprefix(node.name))

    def _post(self, packet: Packet) -> None:
        self.send(packet.line())

    def _node(self, name: str, settings: RosSettings) -> FarNode:
        if isinstance(settings, ActionSettings):
            action = self._peer(name, ActionPeer, ActionStandIn(settings.simulated))
            return ActionServer(name, self._post, action)
        if isinstance(settings, ServiceSettings):
            service = self._peer(name, ServicePeer, ServiceStandIn(settings.simulated))
            return ServiceServer(name, self._post, service)
        if isinstance(settings, TopicSettings):
            topic = self._peer(name, TopicPeer, TopicStandIn(settings.simulated))
            return TopicNode(name, self._post, topic, settings)
        return FarNode(name, self._post)

    def _peer(self, name: str, kind: type[P], stand_in: P) -> P:
        peer = self.world.emulators.get(name) or self.world.add(stand_in, name)
        if not isinstance(peer, kind):
            found = type(peer).__name__
            raise LookupError(f'needs a subclass of {kind.__name__} for "{name}", not {found}')
        return peer
