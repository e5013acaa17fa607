"""Emulators that answer the drivers' bytes, and what a world behind them is made of."""

from bondwork.devices.sim.drive import DriveModule
from bondwork.devices.sim.faults import chore, fault
from bondwork.devices.sim.modbus import Module
from bondwork.devices.sim.ros.peers import ActionPeer, ServicePeer, TopicPeer
from bondwork.devices.sim.wire import Endpoint
from bondwork.devices.sim.world import Measure, World

__all__ = [
    "ActionPeer",
    "DriveModule",
    "Endpoint",
    "Measure",
    "Module",
    "ServicePeer",
    "TopicPeer",
    "World",
    "chore",
    "fault",
]
