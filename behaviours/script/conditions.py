"""The scripts that any node may carry, such as `_skipIf` and `_onSuccess`."""

from __future__ import annotations

from collections.abc import Mapping

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.script.parser import Script

# In the order in which they are tested: the attribute, the value that is a hit, and the answer.
_BEFORE: tuple[tuple[str, bool, Result], ...] = (
    ("_failureIf", True, FAILURE),
    ("_successIf", True, SUCCESS),
    ("_skipIf", True, SKIPPED),
    ("_while", False, SKIPPED),
)
CONDITIONS = (*(name for name, _, _ in _BEFORE), "_onSuccess", "_onFailure", "_post", "_onHalted")


class ScriptedConditions:
    def __init__(self, scripts: Mapping[str, Script]) -> None:
        self.scripts = scripts
        self._while = scripts.get("_while")
        self._before = [
            (scripts[name], hit, answer) for name, hit, answer in _BEFORE if name in scripts
        ]

    def before(self, node: Node) -> Result | None:
        """The answer that stands in for the node's tick, if there is one."""
        board = node.site.blackboard
        if node.status is IDLE:
            for script, hit, answer in self._before:
                if script.holds(board) is hit:
                    return answer
        elif node.status is RUNNING and self._while and not self._while.holds(board):
            node.reset()
            return SKIPPED
        return None

    def after(self, node: Node, result: Result) -> None:
        if result is SUCCESS or result is FAILURE:
            self.run("_onSuccess" if result is SUCCESS else "_onFailure", node)
            self.run("_post", node)

    def run(self, name: str, node: Node) -> None:
        if name in self.scripts:
            self.scripts[name].run(node.site.blackboard)
