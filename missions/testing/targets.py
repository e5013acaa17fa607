"""What a campaign aims at: the ways in which a tree's nodes can fail, and their likely causes."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from bondwork.devices.device import Device
from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.executive.executive import Executive

# The reason that any skill gives for a fault of one of its devices.
DEVICE_FAULT = "device_fault"
# Two words are taken for the same if they start with so many letters alike.
STEM = 4


class Target(NamedTuple):
    """A type of node, and a reason that it can fail with."""

    node: str
    reason: str


class Targets:
    def __init__(self, executive: Executive) -> None:
        # The names of the devices that each type of node uses.
        self.devices: dict[str, set[str]] = {}
        found: dict[Target, None] = {}
        for node in executive.tree.nodes:
            kind, given = node.site.type, node.site.provided().values()
            devices = {each.name for each in given if isinstance(each, Device)}
            self.devices.setdefault(kind.name, set()).update(devices)
            acts = bool(devices) and kind.kind == "Action"
            # No campaign is without an operator.
            reasons = [each for each in kind.reasons if each != "no_operator"]
            found |= {Target(kind.name, each): None for each in reasons + [DEVICE_FAULT] * acts}
        self.all = list(found)

    def odds(self, target: Target, kind: FaultKind) -> float:
        """A first guess at how likely a fault is to be the cause, by its device and its words."""
        if (kind.level == "operator" and kind.lasting) != (target.reason == "operator_refused"):
            return 0.0
        if kind.level in ("tree", "power"):
            return 0.0
        used = kind.name.partition(".")[0] in self.devices[target.node]
        if target.reason == DEVICE_FAULT:
            return float(used and (kind.level == "machine" or kind.name.endswith(".unplugged")))
        if kind.family:
            return 0.0 if not used else 0.3 if kind.level == "sensor" else 0.01
        words = _stems(target.reason)
        named, told = len(words & _stems(kind.name)), len(words & _stems(kind.description))
        return (1.0 if kind.level == "machine" and used else 0.3 + used) * 5.0**named * 2.0**told


@functools.cache
def _stems(text: str) -> frozenset[str]:
    words = re.findall("[a-z]+", text.lower())
    return frozenset(word[:STEM] for word in words if len(word) >= STEM - 1) - {"not", "the"}
