"""Taking a reading from the operator."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bondwork.behaviours.engine.context import Prompt
from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.ports import Port
from bondwork.behaviours.engine.status import SUCCESS, Result
from bondwork.behaviours.nodes.work import AskOperator


@dataclass(eq=False)
class NumberPrompt(Prompt):
    """Whoever answers also sets `number`."""

    number: float | None = None


class AskNumber(AskOperator):
    """Ask the operator for a number, such as a bucket's weight, and wait for it."""

    PORTS = (
        *AskOperator.PORTS,
        Port("low", float, -math.inf, "The least that the number can be"),
        Port("high", float, math.inf, "The most that the number can be"),
        Port("value", float, description="What the operator gave", direction="output"),
    )
    REASONS = (*AskOperator.REASONS, "implausible_number")
    PROMPT = NumberPrompt

    def run(self) -> Result:
        prompt, result = self.prompt, super().run()
        if result is SUCCESS and isinstance(prompt, NumberPrompt):
            low, high = self.read("low"), self.read("high")
            if prompt.number is None or not low <= prompt.number <= high:
                given = "no number" if prompt.number is None else f"{prompt.number:g}"
                message = f"the operator gave {given}, and it should be from {low:g} to {high:g}"
                raise Failure("implausible_number", message)
            self.write("value", prompt.number)
        return result


NODES = (AskNumber,)
