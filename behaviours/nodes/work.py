"""Bondwork's own nodes: working through a job, recovering by reason, and the operator."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from bondwork.behaviours.engine.context import Progress, Prompt
from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Key, Port
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SUCCESS, Result
from bondwork.behaviours.nodes.controls import Control
from bondwork.behaviours.nodes.decorators import Decorator


class Round:
    """One go of a `ForEach` through its items. An executive's subclass keeps it in the journal."""

    def __init__(self, items: Sequence[Any], progress: Progress | None = None) -> None:
        self.items, self.progress = items, progress
        # The places of the items still to do, last first. The one in hand stays until it ends.
        places = reversed(range(len(items)))
        self.left = [at for at in places if not (progress and progress.is_done(items[at]))]
        self.given_up = False

    @property
    def item(self) -> Any:
        return self.items[self.left[-1]]

    def wanted(self) -> bool:
        """Whether the next item is still to do, now that its turn has come."""
        return True

    def begin(self) -> None:
        if self.progress:
            self.progress.begin(self.item)

    def finish(self) -> None:
        if self.progress and not self.given_up:
            self.progress.finish(self.item)

    def skip(self) -> None:
        """The child was skipped for the item in hand."""

    def pass_over(self, reason: str, message: str, *, innermost: bool) -> None:
        self.given_up = True

    def end(self) -> None:
        """No item is left."""


class ForEach(Decorator):
    """Run the child once for each item that this loop has not yet finished, and fail if it fails.

    A loop that is halted, fails or is resumed carries on where it was.
    """

    PORTS = (
        Port("items", list[Any], Key("@job"), "The items; the job's by default"),
        Port("item", description="The item in hand", direction="output"),
        Port("next", description="The item after it, or None", direction="output"),
        Port("remember", bool, True, "If false, it always starts at the first item", fixed=True),
    )
    LASTS = True
    round: Round | None = None
    begun = False

    def run(self) -> Result:
        if self.round is None:
            self.mark(RUNNING)
            self.round = self._take_up()
        round_, left = self.round, self.round.left
        while left and not self.begun and not round_.wanted():
            left.pop()
        if not left:
            round_.end()
            self.halt()
            return SUCCESS
        if not self.begun:
            self.begun, round_.given_up = True, False
            self.failure = None
            self.write("item", round_.item)
            self.write("next", round_.items[left[-2]] if len(left) > 1 else None)
            round_.begin()
        result = self.nodes[0].step()
        if result is RUNNING:
            return RUNNING
        if result is FAILURE:
            self.halt()
            return FAILURE
        self.nodes[0].reset()
        self.begun = False
        if result is SUCCESS:
            round_.finish()
        else:
            round_.skip()
        left.pop()
        return RUNNING if left else self.run()

    def halt(self) -> None:
        self.round, self.begun = None, False
        self.reset_children()

    def _take_up(self) -> Round:
        progress, given = self.context.progress, self.read("items")
        # A skill that works out what is left each time says so on its list.
        remember = self.read("remember") and getattr(given, "remember", True)
        take_up: Callable[..., Round] | None = getattr(progress, "take_up", None)
        if take_up is not None:
            return take_up(self, list(given), remember)
        return Round(list(given), progress if remember else None)


class FailedWith(Node):
    """Succeed if the failure being recovered from has one of these reasons.

    That failure is the latest one under the nearest ancestor that has seen a child fail.
    """

    KIND = "Condition"
    PORTS = (Port("reason", list[str], description="Reasons, separated by semicolons"),)

    def run(self) -> Result:
        failure = recovering_from(self)
        return SUCCESS if failure and failure.reason in self.read("reason") else FAILURE


class PassOver(Node):
    """Give up on the item in hand, and succeed, so that its `ForEach` goes on to the next.

    The item is listed with its reason, and is not counted as done. So is the item of each
    `ForEach` further out, since a part of it is missing.
    """

    PORTS = (
        Port("reason", str, "", "By default, that of the failure being recovered from"),
        Port("message", str, "", "By default, that failure's. A {key} shows that key's value"),
    )

    def run(self) -> Result:
        failure = recovering_from(self) or Failure("given_up")
        reason = self.read("reason") or failure.reason
        message = _filled_in(self, "message") or failure.message
        rounds, node = [], self.above
        while node is not None:
            rounds += [node.round] if isinstance(node, ForEach) and node.round else []
            node = node.above
        if not rounds:
            raise LookupError("no item is in hand. PassOver goes inside a ForEach")
        for each in rounds:
            each.pass_over(reason, message, innermost=each is rounds[0])
        return SUCCESS


def recovering_from(start: Node) -> Failure | None:
    node = start.above
    while node is not None and node.failure is None:
        node = node.above
    return node.failure if node else None


def _filled_in(node: Node, port: str) -> str:
    """A port's text, with the value of each {key} inside it."""
    board = node.site.blackboard
    return re.sub(r"\{(@?\w+)\}", lambda key: str(board.get(key[1], key[0])), str(node.read(port)))


class Finally(Control):
    """Run the first child, then the second however the first ended, even if it was halted.

    The result is the first child's, or failure if the clean-up fails.
    """

    CHILDREN = (2, 2)
    # Whether the first child has been started and the clean-up has not yet ended.
    owed = False
    outcome: Result | None = None
    cause: Failure | None = None

    def run(self) -> Result:
        body, clean_up = self.nodes
        self.mark(RUNNING)
        if clean_up in self.context.lingering:
            return RUNNING
        self.owed = True
        if self.outcome is None:
            result = body.step()
            if result is RUNNING:
                return RUNNING
            self.outcome, self.cause = result, body.failure if result is FAILURE else None
        if self.context.cleaning_under(body) or (result := clean_up.step()) is RUNNING:
            return RUNNING
        outcome, self.outcome, self.owed = self.outcome, None, False
        self.failure, self.cause = self.cause or self.failure, None
        self.reset_children()
        return FAILURE if result is FAILURE else outcome

    def halt(self) -> None:
        body, clean_up = self.nodes
        body.reset()
        owed, self.owed, self.outcome, self.cause = self.owed, False, None, None
        if not owed:
            return
        if self.context.cleaning_under(body) or clean_up.step() is RUNNING:
            self.context.lingering.append(clean_up)
        else:
            clean_up.reset()


class AskOperator(Node):
    """Show a message and wait. Succeed if the operator continues, and fail if they refuse."""

    PORTS: ClassVar[tuple[Port, ...]] = (
        Port("message", str, description="What to do; a {key} inside it shows that key's value"),
        Port("task", str, "", "The chore that a simulation's stand-in operator does for it"),
    )
    REASONS: ClassVar[tuple[str, ...]] = ("operator_refused", "no_operator")
    LASTS = True
    PROMPT: ClassVar[type[Prompt]] = Prompt
    prompt: Prompt | None = None

    def run(self) -> Result:
        if self.status is SUCCESS or self.status is FAILURE:
            return self.status
        if self.prompt is None:
            message = _filled_in(self, "message")
            if self.context.ask is None:
                raise Failure("no_operator", f"nobody is there to answer: {message}")
            self.feedback_message = message
            self.prompt = self.PROMPT(message, self.read("task"))
            self.context.ask(self.prompt)
        if self.prompt.answer is None:
            return RUNNING
        prompt, self.prompt = self.prompt, None
        if not prompt.answer:
            raise Failure("operator_refused", f"the operator refused: {prompt.message}")
        return SUCCESS

    def halt(self) -> None:
        if self.prompt is not None:
            self.prompt.withdrawn = True
        self.prompt = None


NODES = (ForEach, PassOver, FailedWith, Finally, AskOperator)
