"""Following each failure up the tree, to the branch that dealt with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from bondwork.missions.records.run_format import NodeRecord


@dataclass(eq=False)
class Incident:
    """`steps` are the actions that ran between the failure and the next try, or its end."""

    time: float
    item: str
    node: NodeRecord
    reason: str
    message: str
    # The highest node that has failed because of it.
    reached: NodeRecord
    steps: list[str] = field(default_factory=list)
    recovery_s: float = 0.0
    retried: bool = False
    # "recovered", "not recovered", "passed over", "halted", "interrupted", or "open" in a live run.
    result: str = "open"
    handler: str = ""
    given_up: bool = False

    @property
    def recovery(self) -> str:
        return " → ".join([*self.steps, *["tried again"] * self.retried])


class Incidents:
    """Fed each failure and each change of a node's status, in order."""

    def __init__(self, nodes: Sequence[NodeRecord]) -> None:
        self.nodes = nodes
        self.all: list[Incident] = []
        # The open ones, by the node that is to deal with them, and those whose remedy is running.
        self._waiting: dict[int, list[Incident]] = {}
        self._mending: list[Incident] = []

    def failed(self, time: float, item: str, index: int, reason: str, message: str) -> None:
        node = self.nodes[index]
        message = message.removeprefix(f"{node.name}: ")
        self.all.append(Incident(time, item, node, reason, message, node))
        self._pass_up(self.all[-1], node)

    def changed(self, time: float, node: NodeRecord, status: str) -> None:
        for incident in list(self._mending):
            incident.recovery_s = time - incident.time
            if node is incident.reached and status != "IDLE":
                incident.retried = True
                self._mending.remove(incident)
            elif (
                node.kind == "Action"
                and status in ("SUCCESS", "FAILURE")
                and self._is_under(node, incident.reached.parent)
            ):
                incident.steps.append(node.name + " (failed)" * (status == "FAILURE"))
        for incident in self._waiting.pop(node.index, ()) if status != "RUNNING" else ():
            if incident in self._mending:
                self._mending.remove(incident)
            if status == "FAILURE":
                self._pass_up(incident, node)
            elif status == "SUCCESS":
                incident.result = "passed over" if incident.given_up else "recovered"
                incident.handler = node.name
            else:
                incident.result = "halted"

    def gave_up(self, item: str) -> None:
        """An item is passed over, so a branch that now succeeds has not mended its failures."""
        for incidents in self._waiting.values():
            for incident in incidents:
                incident.given_up |= incident.item == item

    def cut_off(self) -> None:
        """The run has stopped, and no open failure will be dealt with."""
        for incidents in self._waiting.values():
            for incident in incidents:
                incident.result = "interrupted"
        self._waiting, self._mending = {}, []

    def _pass_up(self, incident: Incident, failed: NodeRecord) -> None:
        incident.reached = failed
        if failed.parent is None:
            incident.result = "not recovered"
            return
        self._waiting.setdefault(failed.parent, []).append(incident)
        if not incident.retried:
            self._mending.append(incident)

    def _is_under(self, node: NodeRecord, ancestor: int | None) -> bool:
        while node.parent is not None and node.parent != ancestor:
            node = self.nodes[node.parent]
        return node.parent is not None
