"""The ports that a py_trees `BehaviourWithPorts` declares, joined to a tree's blackboard."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard as SharedBoard

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import REQUIRED, Port
from bondwork.behaviours.engine.shared_board import PRIVATE


def declared_ports(made: type[Behaviour]) -> dict[str, Port]:
    ports = {}
    for name, info in getattr(made, "INPUT_PORTS", {}).items():
        default = getattr(info, "default_value", None)
        if default is None and info.required:
            default = REQUIRED
        ports[name] = Port(name, info.data_type, default, info.description)
    for name, info in getattr(made, "OUTPUT_PORTS", {}).items():
        ports[name] = Port(name, info.data_type, REQUIRED, info.description, "output")
    return ports


class PortBridge:
    """Such a behaviour only knows py_trees' process-wide board, so it gets a corner of its own."""

    def __init__(self, node: Node, ports: Mapping[str, Port]) -> None:
        self._node = node
        self._ports = ports
        self._joined: Behaviour | None = None
        self._keys: dict[str, str] = {}
        self._fetched: dict[str, Any] = {}

    def send(self, behaviour: Behaviour) -> None:
        """Hand over the inputs before a tick."""
        if self._joined is not behaviour:
            self._joined, corner = behaviour, f"{PRIVATE}{behaviour.id.hex}"
            self._keys = {name: f"{corner}/{name}" for name in self._ports}
            behaviour.setup_ports(self._keys, corner)  # type: ignore[attr-defined]
        for name, port in self._ports.items():
            if port.direction != "input":
                continue
            if (value := self._node.read(name)) is None:
                SharedBoard.storage.pop(self._keys[name], None)
            else:
                SharedBoard.storage[self._keys[name]] = value

    def fetch(self) -> None:
        """Take the outputs after a tick: all of them at the end, and before that what is new."""
        ended = self._joined is not None and self._joined.status.name != "RUNNING"
        for name, port in self._ports.items():
            value = SharedBoard.storage.get(self._keys[name], REQUIRED)
            if port.direction == "input" or value is REQUIRED:
                continue
            if ended or value is not self._fetched.get(name, REQUIRED):
                self._fetched[name] = value
                self._node.write(name, value)
