"""The nodes of the format's version 3 that version 4 has no exact match for."""

from __future__ import annotations

from typing import Any

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Port
from bondwork.behaviours.engine.status import FAILURE, RUNNING, Result
from bondwork.behaviours.nodes.controls import SequenceWithMemory
from bondwork.behaviours.nodes.decorators import Answer, Decorator


class SequenceStar(SequenceWithMemory):
    """A Sequence that keeps its place after a failure, but not after a halt."""

    YIELDS = LASTS = False

    def halt(self) -> None:
        self.rewind()


class _BlackboardCheck(Decorator):
    def run(self) -> Result:
        self.mark(RUNNING)
        try:
            equal = self.read("value_A") == self.read("value_B")
        except (LookupError, ValueError):
            equal = False
        if equal:
            return self.step_child()
        self.reset_children()
        mismatch: Result = self.read("return_on_mismatch")
        return mismatch


def _check(name: str, kind: Any, plural: str) -> type[Node]:
    ports = (
        Port("value_A", kind, description="One value"),
        Port("value_B", kind, description="The other"),
        Port("return_on_mismatch", Answer, FAILURE, "The result if they differ"),
    )
    members = {"PORTS": ports, "__doc__": f"Tick the child while two {plural} are equal."}
    return type(f"BlackboardCheck{name}", (_BlackboardCheck,), {**members, "__module__": __name__})


NODES = (
    SequenceStar,
    _check("Int", int, "whole numbers"),
    _check("Double", float, "real numbers"),
    _check("String", str, "texts"),
    _check("Bool", bool, "booleans"),
)
