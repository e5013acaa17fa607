"""Built-in leaves."""

from __future__ import annotations

from collections.abc import Callable

from bondwork.behaviours.engine.node import Node, Site
from bondwork.behaviours.engine.ports import Port
from bondwork.behaviours.engine.quick_tests import QuickTest, is_unchanging
from bondwork.behaviours.engine.status import FAILURE, SUCCESS, Result
from bondwork.behaviours.nodes.decorators import ENTRY
from bondwork.behaviours.script import parser
from bondwork.behaviours.script.operators import keep_type


class AlwaysSuccess(Node):
    """Succeed at once."""

    def run(self) -> Result:
        return SUCCESS


class AlwaysFailure(Node):
    """Fail at once."""

    def run(self) -> Result:
        return FAILURE


class Script(Node):
    """Run a script, and succeed."""

    PORTS = (Port("code", parser.Script, description="The script"),)

    def run(self) -> Result:
        self.read("code").run(self.site.blackboard)
        return SUCCESS


class ScriptCondition(Node):
    """Succeed if a script is true."""

    KIND = "Condition"
    PORTS = (Port("code", parser.Script, description="The script"),)

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        if site.conditions is None and isinstance(code := site.bindings["code"], parser.Script):
            self.test = QuickTest(self, code.reads, self._holds, self._settled).first

    def run(self) -> Result:
        return self.conclude(self._holds())

    def _holds(self) -> bool:
        return bool(self.read("code").holds(self.site.blackboard))

    def _settled(self) -> Callable[[], bool] | None:
        """A script that only reads numbers and texts has the same answer until one is written."""
        code, board = self.read("code"), self.site.blackboard
        if code.writes or not all(is_unchanging(board.get(key)) for key in code.reads):
            return None
        answer = self._holds()
        return lambda: answer

    def conclude(self, answer: object) -> Result:
        return SUCCESS if answer else FAILURE


class SetBlackboard(Node):
    """Write a value to a key. Text is converted to the type that the key already holds.

    It fails if the value comes from a key that holds None.
    """

    PORTS = (
        Port("value", description="Text, or the {key} to copy", verbatim=True),
        Port("output_key", description="The key to write", direction="output", bare=True),
    )

    def run(self) -> Result:
        board, key = self.site.blackboard, self.site.bindings["output_key"].name
        if (value := self.read("value")) is None:
            return FAILURE
        if isinstance(value, str):
            value = keep_type(key, board.get(key), value, board.enums)
        board[key] = value
        return SUCCESS


class UnsetBlackboard(Node):
    """Remove a key, if it is set."""

    PORTS = (Port("key", description="The key to remove", bare=True),)

    def run(self) -> Result:
        self.site.blackboard.unset(self.site.bindings["key"].name)
        return SUCCESS


class WasEntryUpdated(Node):
    """Succeed if a key was written since this node last looked."""

    PORTS = (ENTRY,)
    seen = 0

    def run(self) -> Result:
        version = self.site.blackboard.version(self.site.bindings["entry"].name)
        if version in (0, self.seen):
            return FAILURE
        self.seen = version
        return SUCCESS


NODES = (
    AlwaysSuccess,
    AlwaysFailure,
    Script,
    ScriptCondition,
    SetBlackboard,
    UnsetBlackboard,
    WasEntryUpdated,
)
