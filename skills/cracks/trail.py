"""A trail: what the sensor has seen of a crack, in one direction from where it was found."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from bondwork.devices.cracks.crack import pairs, unit
from bondwork.devices.cracks.scara import ScaraSettings

STEP = 4.0
# The longest stretch that may go unseen and still be taken for the same crack.
BRIDGE = 28.0
# A turn starts with a sighting no farther aside than this. One farther off is on another crack.
SWERVE = 18.0
# Two spikes can agree, so a swerve of more than this is taken only as far as the first of them.
WIDE = 11.0
# A trail that came back this near itself would go round and round a small loop.
CURLED = 16.0
# The tool seals all that is this near its path, and this far past its ends.
SEALED, PAST_END = 18.0, 10.0
# The tool's path is the trail, averaged over this many nodes either side.
SMOOTHING = 5
_WEIGHTS = [(n, (SMOOTHING - abs(n)) / SMOOTHING**2) for n in range(1 - SMOOTHING, SMOOTHING)]

Ending = Literal["", "found_again", "ended", "out_of_reach"]


class Trail:
    """Nodes are `STEP` apart. `sealed` is how far along them the work is done."""

    def __init__(self, item: str, points: Sequence[complex]) -> None:
        self.item = item
        self.nodes = [points[0]]
        self.sealed = 0.0
        # Empty while there is more to do on it.
        self.ending: Ending = ""
        # Why it starts where it does. Empty if the crack goes on behind it.
        self.began: Ending = ""
        # Those of its ends, 0 and -1, that neither the map nor other sealant accounts for.
        self.loose: list[int] = []
        # Where the crack was last seen: 1 is the left of the sensor and -1 the right.
        self.side = 1
        self._doubtful: complex | None = None
        for point in points[1:]:
            self.extend(point)

    @property
    def length(self) -> float:
        return STEP * (len(self.nodes) - 1)

    def heading(self, over: float = 32.0) -> complex:
        """The direction of a line fitted to the end of the trail."""
        last = self.nodes[-1 - round(over / STEP) :]
        middle = (len(last) - 1) / 2
        return unit(sum([(index - middle) * node for index, node in enumerate(last)]))

    def backwards(self) -> complex:
        """The direction in which the crack would go on behind the trail's start."""
        return unit(self.nodes[0] - self.nodes[:9][-1])

    def distance(self, place: complex) -> float:
        return min(abs(node - place) for node in self.nodes)

    def covers(self, place: complex) -> bool:
        """Whether its sealant reaches a place. It spreads to the sides, and little lengthwise."""
        nearest = min(self.nodes, key=lambda node: abs(node - place))
        ends = ((self.nodes[0], self.backwards()), (self.nodes[-1], self.heading(12.0)))
        past = any(end == nearest and ((place - end) / way).real > PAST_END for end, way in ends)
        return abs(nearest - place) < SEALED and not past

    def extend(self, point: complex) -> None:
        """Go straight on to a point, or as near as whole steps get."""
        nodes = self.nodes
        while abs(point - nodes[-1]) > 0.75 * STEP:
            nodes.append(nodes[-1] + STEP * unit(point - nodes[-1]))

    def offer(self, point: complex) -> bool:
        """Take a sighting if it carries the trail on. One that swerves needs a second to agree."""
        end = self.nodes[-1]
        # Just after a jog, the crack is as likely to go on the way that it went before.
        steps = [(point - end) / self.heading(over) for over in (20.0, 56.0)]
        if max(step.real for step in steps) < 1.0:
            return False
        if any(abs(point - node) < CURLED for node in self.nodes[-40:-10]):
            return False
        doubtful, self._doubtful = self._doubtful, None
        near, aside = abs(point - end) <= BRIDGE, min(abs(step.imag) for step in steps)
        if not near or abs(steps[0].imag) > 3.0 + 0.15 * steps[0].real:
            if doubtful is None or not _agree(doubtful - end, point - end):
                if near and aside <= SWERVE:
                    self._doubtful = point
                return False
            self.extend(doubtful)
            if aside > WIDE:
                self._doubtful = point
                return True
        self.extend(point)
        return True

    def node(self, index: int) -> complex:
        """A node, or where one would be if the trail went straight on past its end."""
        nodes = self.nodes
        if index < 0:
            return nodes[0] + index * STEP * unit(nodes[min(5, len(nodes) - 1)] - nodes[0])
        if index >= len(nodes):
            return nodes[-1] + (index + 1 - len(nodes)) * STEP * unit(nodes[-1] - nodes[-5:][0])
        return nodes[index]

    def path(self, index: int) -> complex:
        """Where the tool goes for a node."""
        return sum([weight * self.node(index + offset) for offset, weight in _WEIGHTS])

    def workable(self, linkage: ScaraSettings, index: int) -> bool:
        """Whether the tool can go on from a node to the next, if only along the edge."""
        here, there = self.path(index), self.path(index + 1)
        if min(linkage.margin(here), linkage.margin(there)) >= 0:
            return True
        along = abs(linkage.nearest(there) - linkage.nearest(here)) > 0.7 * abs(there - here)
        return along and linkage.serves(there)

    def state(self) -> dict[str, Any]:
        return {
            "item": self.item,
            "sealed": round(self.sealed, 1),
            "ending": self.ending,
            "began": self.began,
            "loose": self.loose,
            "nodes": [list(pair) for pair in pairs(self.nodes)],
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Trail:
        trail = cls(state["item"], [0j])
        trail.nodes = [complex(*node) for node in state["nodes"]]
        trail.sealed, trail.ending = state["sealed"], state["ending"]
        trail.began, trail.loose = state.get("began", ""), state.get("loose", [])
        return trail


def _agree(first: complex, second: complex) -> bool:
    """Whether two sightings, as seen from a trail's end, show one turn or one jog."""
    on = (second - first) / unit(first)
    return abs(on) <= 12.0 or (abs(on) <= 0.8 * BRIDGE and on.real > 0.7 * abs(on.imag))


def index_at(distance: float) -> int:
    """The last node at or before a distance along a trail."""
    return math.floor(distance / STEP + 1e-6)
