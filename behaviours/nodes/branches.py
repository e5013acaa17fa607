"""Controls that choose a branch."""

from __future__ import annotations

from typing import Any

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Port, guess, spell
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Result
from bondwork.behaviours.nodes.controls import Control
from bondwork.behaviours.script.operators import EPSILON, beside, is_number, named, plain

_SKIPPED_TEST = "the first child was skipped, so there is no branch to choose"


class IfThenElse(Control):
    """Run the first child, then the second if it succeeded, or the third if it failed.

    With no third child, a failure of the first is the result.
    """

    CHILDREN = (2, 3)
    branch: Node | None = None

    def run(self) -> Result:
        self.mark(RUNNING)
        if self.branch is None:
            test = self.nodes[0]
            result = test.step()
            if result is SKIPPED:
                raise ValueError(_SKIPPED_TEST)
            if result is RUNNING:
                return RUNNING
            if result is FAILURE and len(self.nodes) == 2:
                # The format leaves the test as it is, but one that lasts would then fail for ever.
                if test.site.type.lasts and not test.nodes:
                    test.reset()
                return FAILURE
            self.branch = self.nodes[1 if result is SUCCESS else 2]
        result = self.branch.step()
        return RUNNING if result is RUNNING else self.finish(result)

    def halt(self) -> None:
        self.branch = None
        self.reset_children()


class WhileDoElse(Control):
    """Tick the first child on every tick, then the second if it succeeded, or else the third.

    The other branch is halted first. The branch's result ends the node: it does not loop.
    """

    CHILDREN = (2, 3)

    def run(self) -> Result:
        self.mark(RUNNING)
        test, *branches = self.nodes
        result = test.step()
        if result is SKIPPED:
            raise ValueError(_SKIPPED_TEST)
        if result is RUNNING:
            return RUNNING
        if len(branches) == 2:
            branches.pop(result is SUCCESS).reset()
        elif result is FAILURE:
            return self.finish(FAILURE)
        result = branches[0].step()
        return RUNNING if result is RUNNING else self.finish(result)


class Switch(Control):
    runner: Node | None = None

    def run(self) -> Result:
        chosen = self.nodes[-1]
        if (variable := self._value("variable")) is not None:
            for number, child in enumerate(self.nodes[:-1], 1):
                if self._matches(variable, self._value(f"case_{number}")):
                    chosen = child
                    break
        if self.runner is not None and self.runner is not chosen:
            self.runner.reset()
        result = chosen.step()
        self.runner = chosen if result is RUNNING else None
        return result if result is RUNNING or result is SKIPPED else self.finish(result)

    def _value(self, port: str) -> Any:
        try:
            return self.read(port)
        except LookupError:
            return None

    def _matches(self, variable: Any, case: Any) -> bool:
        if case is None or spell(variable) == spell(case):
            return case is not None
        enums = self.site.blackboard.enums
        one, other = (
            plain(named(each, enums) if each in enums else guess(each))
            if isinstance(each, str)
            else each
            for each in (beside(variable, case), beside(case, variable))
        )
        if is_number(one) and is_number(other):
            return bool(abs(one - other) <= EPSILON)
        return isinstance(one, str) and one == other

    def halt(self) -> None:
        self.runner = None
        self.reset_children()


def _switch(cases: int) -> type[Node]:
    ports = [Port("variable", description="The value to choose by")]
    ports += [Port(f"case_{n}", description=f"Chooses child {n}") for n in range(1, cases + 1)]
    description = (
        f"Tick the child of the first of {cases} cases that equals the variable, or else the last."
        "\n\nIt chooses on every tick, and first halts another child that was running."
    )
    members = {"PORTS": tuple(ports), "CHILDREN": (cases + 1, cases + 1), "__doc__": description}
    return type(f"Switch{cases}", (Switch,), {**members, "__module__": __name__})


class TryCatch(Control):
    """Run all but the last child as a Sequence. If one fails, run the last, and then fail."""

    CHILDREN = (2, None)
    PORTS = (Port("catch_on_halt", bool, False, "Give the last child one tick after a halt, too"),)
    cursor = 0
    skipped = 0
    catching = False

    def run(self) -> Result:
        self.mark(RUNNING)
        tries = len(self.nodes) - 1
        while not self.catching:
            if self.cursor == tries:
                return self.finish(SKIPPED if self.skipped == tries else SUCCESS)
            result = self.nodes[self.cursor].step()
            if result is RUNNING:
                return RUNNING
            self.cursor += 1
            self.skipped += result is SKIPPED
            if result is FAILURE:
                self.reset_children()
                self.catching = True
        return RUNNING if self.nodes[-1].step() is RUNNING else self.finish(FAILURE)

    def finish(self, result: Result) -> Result:
        self.cursor = self.skipped = 0
        self.catching = False
        self.reset_children()
        return result

    def halt(self) -> None:
        try:
            if not self.catching and self.read("catch_on_halt"):
                self.reset_children()
                self.nodes[-1].step()
        finally:
            self.finish(IDLE)


NODES = (IfThenElse, WhileDoElse, *map(_switch, range(2, 7)), TryCatch)
