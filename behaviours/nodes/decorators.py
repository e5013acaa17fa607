"""Decorators: they change when their one child runs, or what its result means."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, Literal

import py_trees
from py_trees.behaviour import Behaviour

from bondwork.behaviours.engine.node import Kind, Node
from bondwork.behaviours.engine.ports import Port
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.script.parser import Script

# The type of a port that names a result.
Answer = Literal[SUCCESS, FAILURE, RUNNING, SKIPPED]  # type: ignore[valid-type]

ENTRY = Port("entry", description="The key to watch", bare=True)


class Decorator(Node):
    KIND: ClassVar[Kind] = "Decorator"
    CHILDREN = (1, 1)
    TURNS: ClassVar[Mapping[Result, Result]] = {}

    def run(self) -> Result:
        if self.status is not RUNNING:
            self.mark(RUNNING)
        child = self.nodes[0]
        result = child.step()
        if result is RUNNING:
            return RUNNING
        if result is not SKIPPED:
            child.reset()
        return self.TURNS.get(result, result)

    def step_child(self) -> Result:
        """Tick the child, and reset it if it has finished."""
        result = self.nodes[0].step()
        if result is SUCCESS or result is FAILURE:
            self.nodes[0].reset()
        return result

    @property
    def decorated(self) -> Behaviour:
        return self.children[0]


class SubTree(Decorator):
    """Run another tree, which has its own blackboard."""

    KIND = "SubTree"
    PORTS = (Port("ID", str, description="The tree to run"),)


class Inverter(Decorator):
    """Swap the child's success and failure."""

    TURNS: ClassVar[Mapping[Result, Result]] = {SUCCESS: FAILURE, FAILURE: SUCCESS}


class ForceSuccess(Decorator):
    """Succeed however the child ends."""

    TURNS: ClassVar[Mapping[Result, Result]] = {FAILURE: SUCCESS}


class ForceFailure(Decorator):
    """Fail however the child ends."""

    TURNS: ClassVar[Mapping[Result, Result]] = {SUCCESS: FAILURE}


class KeepRunningUntilFailure(Decorator):
    """Run the child again and again, and fail when it does."""

    LASTS = True
    TURNS: ClassVar[Mapping[Result, Result]] = {SUCCESS: RUNNING, SKIPPED: RUNNING}


class RunOnce(Decorator):
    """Run the child to its end once, and never again."""

    PORTS = (Port("then_skip", bool, True, "Afterwards be skipped; if false, repeat the result"),)
    outcome: Result | None = None

    def run(self) -> Result:
        if self.outcome is not None:
            return SKIPPED if self.read("then_skip") else self.outcome
        self.mark(RUNNING)
        result = self.step_child()
        if result is SUCCESS or result is FAILURE:
            self.outcome = result
        return result


class Precondition(Decorator):
    """Start the child only if a script is true. It is not tested again while the child runs."""

    PORTS = (
        Port("if", Script, description="The guard"),
        Port("else", Answer, FAILURE, "The result if the guard is false"),
    )
    passed = False

    def run(self) -> Result:
        if not self.passed and not self.read("if").holds(self.site.blackboard):
            otherwise: Result = self.read("else")
            return otherwise
        self.passed = True
        result = self.step_child()
        self.passed = result is RUNNING or result is SKIPPED
        return result

    def halt(self) -> None:
        self.passed = False
        self.reset_children()


class _OnUpdate(Decorator):
    PORTS = (ENTRY,)
    OTHERWISE: ClassVar[Result]
    seen = 0
    started = False

    def run(self) -> Result:
        if not self.started:
            version = self.site.blackboard.version(self.site.bindings["entry"].name)
            if version in (0, self.seen):
                return self.OTHERWISE
            self.seen = version
        result = self.step_child()
        self.started = result is RUNNING
        return result

    def halt(self) -> None:
        self.started = False
        self.reset_children()


class SkipUnlessUpdated(_OnUpdate):
    """Start the child if a key was written since the last look, and otherwise be skipped."""

    OTHERWISE = SKIPPED


class WaitValueUpdate(_OnUpdate):
    """Wait until a key has been written since the last look, and then run the child."""

    LASTS = True
    OTHERWISE = RUNNING


# py_trees' display picks its symbol by this class.
py_trees.decorators.Decorator.register(Decorator)

NODES = (
    SubTree,
    Inverter,
    ForceSuccess,
    ForceFailure,
    KeepRunningUntilFailure,
    RunOnce,
    Precondition,
    SkipUnlessUpdated,
    WaitValueUpdate,
)
