"""The prompts that wait for an answer, and the stand-in who answers them in a simulation."""

from __future__ import annotations

from collections.abc import Callable

from bondwork.behaviours.engine.context import Prompt
from bondwork.behaviours.nodes.ask_number import NumberPrompt
from bondwork.devices.sim.faults import Undo, enlist, fault, marked
from bondwork.devices.sim.world import World
from bondwork.missions.executive.events import Events

CONFIRM_S = 5.0

Chore = Callable[[], float | None]


class Lapses:
    """How the stand-in can let a mission down."""

    def __init__(self) -> None:
        # Each gives the answer to a prompt whose chore is left undone.
        self.answers: list[Callable[[], bool]] = []
        # Each is told how long a pause is to last.
        self.pausers: list[Callable[[float], None]] = []

    @fault("operator.careless", "operator")
    def confirm(self, once: bool = False) -> Undo:
        """The operator continues without having done the chore."""
        return self._answer(True, once)

    @fault("operator.refuses", "operator", transient=False)
    def refuse(self, once: bool = False) -> Undo:
        """The operator refuses."""
        return self._answer(False, once)

    @fault("operator.pauses", "operator", seconds=(0.2, 40.0))
    def pause(self, seconds: float = 10.0) -> None:
        """The operator interrupts the work with the pause key, and resumes it after so long."""
        for pauser in self.pausers:
            pauser(seconds)

    def _answer(self, go_on: bool, once: bool) -> Undo:
        def answer() -> bool:
            if once:
                undo()
            return go_on

        undo = enlist(self.answers, answer)
        return undo


class OperatorPrompts:
    """With a `stand_in` world, each prompt is answered after its chore is done, and no other is."""

    def __init__(self, events: Events, stand_in: World | None) -> None:
        self.events = events
        self.stand_in = stand_in
        self.lapses = Lapses()
        self.asked = 0
        # Whether a viewer is attached, so that somebody can answer a prompt.
        self.attended = False
        # Called with a prompt's task, once its chore has been done.
        self.watchers: list[Callable[[str], None]] = []
        self._by_task: dict[str, list[tuple[float, Chore]]] = {}
        # Each open prompt, with when it was asked.
        self.waiting: dict[Prompt, float] = {}

    def ask(self, prompt: Prompt) -> None:
        self.asked += 1
        self.waiting[prompt] = self.events.clock.active
        self.events.tell("prompt", prompt.task, prompt.message)

    def answer(self, go_on: bool, number: float | None = None, *, works: bool = True) -> None:
        """Answer the oldest prompt. In a simulation, going on means that its chore was done.

        The number that a prompt wants is the one given, or else what the chore returns.
        """
        if (prompt := next(iter(self.waiting), None)) is None:
            return
        del self.waiting[prompt]
        if go_on and works:
            reading = self._do_chores(prompt)
            number = reading if number is None else number
        prompt.answer, given = go_on, ""
        if isinstance(prompt, NumberPrompt) and number is not None:
            prompt.number, given = number, f": {number:g}"
        self.events.tell("answer", "continue" if go_on else "refuse", prompt.message + given)

    def attend(self) -> None:
        for prompt in tuple(self.waiting):
            if prompt.withdrawn:
                del self.waiting[prompt]
        if self.stand_in is not None and self.waiting:
            prompt = next(iter(self.waiting))
            if (waited := self.events.clock.active - self.waiting[prompt]) < CONFIRM_S:
                return
            if self.lapses.answers:
                self.answer(self.lapses.answers[0](), works=False)
                return
            for takes, _ in self._chores(prompt):
                if waited < takes:
                    return
            self.answer(True)

    def _do_chores(self, prompt: Prompt) -> float | None:
        readings = [chore() for _, chore in self._chores(prompt)]
        for watcher in self.watchers:
            watcher(prompt.task)
        return next((each for each in readings if isinstance(each, int | float)), None)

    def _chores(self, prompt: Prompt) -> list[tuple[float, Chore]]:
        if prompt.task not in self._by_task:
            self._by_task[prompt.task] = [
                (seconds, method)
                for part in (self.stand_in.parts if self.stand_in else ())
                for (task, seconds), method in marked(part, "chore")
                if task == prompt.task
            ]
        return self._by_task[prompt.task]
