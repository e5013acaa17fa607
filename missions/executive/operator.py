"""The prompts that wait for an answer, and the stand-in who answers them in a simulation."""

from __future__ import annotations

from collections.abc import Callable

from bondwork.behaviours.engine.context import Prompt
from bondwork.behaviours.nodes.ask_number import NumberPrompt
from bondwork.devices.sim.faults import marked
from bondwork.devices.sim.world import World
from bondwork.missions.executive.events import Events

CONFIRM_S = 5.0

Chore = Callable[[], float | None]


class OperatorPrompts:
    """With a `stand_in` world, each prompt is answered after its chore is done, and no other is."""

    def __init__(self, events: Events, stand_in: World | None) -> None:
        self.events = events
        self.stand_in = stand_in
        self.asked = 0
        self._by_task: dict[str, list[tuple[float, Chore]]] = {}
        # Each open prompt, with when it was asked.
        self.waiting: dict[Prompt, float] = {}

    def ask(self, prompt: Prompt) -> None:
        self.asked += 1
        self.waiting[prompt] = self.events.clock.active
        self.events.tell("prompt", prompt.task, prompt.message)

    def answer(self, go_on: bool, number: float | None = None) -> None:
        """Answer the oldest prompt. In a simulation, going on means that its chore was done.

        The number that a prompt wants is the one given, or else what the chore returns.
        """
        if (prompt := next(iter(self.waiting), None)) is None:
            return
        del self.waiting[prompt]
        for _, chore in self._chores(prompt) if go_on else ():
            reading = chore()
            number = reading if number is None and isinstance(reading, int | float) else number
        prompt.answer, given = go_on, ""
        if isinstance(prompt, NumberPrompt) and number is not None:
            prompt.number, given = number, f": {number:g}"
        self.events.tell("answer", "continue" if go_on else "refuse", prompt.message + given)

    def attend(self) -> None:
        self.waiting = {prompt: at for prompt, at in self.waiting.items() if not prompt.withdrawn}
        if self.stand_in is not None and self.waiting:
            prompt, asked = next(iter(self.waiting.items()))
            waited = self.events.clock.active - asked
            if waited >= CONFIRM_S and all(waited >= takes for takes, _ in self._chores(prompt)):
                self.answer(True)

    def _chores(self, prompt: Prompt) -> list[tuple[float, Chore]]:
        if prompt.task not in self._by_task:
            self._by_task[prompt.task] = [
                (seconds, method)
                for part in (self.stand_in.parts if self.stand_in else ())
                for (task, seconds), method in marked(part, "chore")
                if task == prompt.task
            ]
        return self._by_task[prompt.task]
