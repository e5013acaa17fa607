"""The operator at a plain terminal: confirming a start, and answering prompts without the view."""

from __future__ import annotations

import contextlib
import os
import select
import sys
import termios
import threading

from bondwork.behaviours.engine.context import Prompt
from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.nodes.ask_number import NumberPrompt
from bondwork.missions.executive.executive import Executive
from bondwork.missions.files.text import printable, say, typed_number

YES, NO = ("y", "yes"), ("n", "no")
# A prompt waits this long for a viewer, which may be just attaching.
UNATTENDED_S = 3.0


def has_keyboard() -> bool:
    """Whether standard input is a terminal that this process may read."""
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        # Job control applies only to a process's own terminal.
        return True


def confirm(executive: Executive) -> None:
    """Ask before a machine is moved. Raises `InputError` unless the answer is yes."""
    mission = executive.mission
    if not has_keyboard():
        message = "these ports are not simulated, and there is no terminal to confirm on"
        raise InputError(mission.cell_file, None, f"{message}. Give --yes to move the machine")
    left = len(mission.job) - len(executive.journal.done)
    lines = [
        f"{mission.name} will move a real machine, with {left} of {len(mission.job)} items to do:",
        *(f"  {name}: {bus.port}" for name, bus in mission.config.buses.items()),
        "Is the cell clear, and the emergency stop within reach? [y/N]",
    ]
    say(printable("\n".join(lines)), sys.stderr)
    if sys.stdin.buffer.readline().decode(errors="replace").strip().lower() not in YES:
        raise InputError(None, None, "not confirmed, so nothing was started")


class ConsoleOperator:
    """An observer that asks each prompt on the terminal, and never waits for the answer.

    With neither a terminal nor a viewer it ends the run. To refuse in the operator's place
    would send the tree down a branch that nobody chose.
    """

    def __init__(self, executive: Executive) -> None:
        self.executive = executive
        self._asked: Prompt | None = None
        self._attended_at = 0.0
        self._hung_up = False

    def __call__(self) -> None:
        executive, now = self.executive, self.executive.clock.now
        prompt = next(iter(executive.operator.waiting), None)
        keyboard = prompt is not None and not self._hung_up and has_keyboard()
        if prompt is None or keyboard or executive.attended:
            self._attended_at = now
        elif now - self._attended_at > UNATTENDED_S:
            executive.end("failure", "no_operator", f"nobody is there to answer: {prompt.message}")
        if prompt is not None and keyboard:
            try:
                self._converse(prompt)
            except (OSError, termios.error):
                self._hung_up = True

    def _converse(self, prompt: Prompt) -> None:
        keys, numeric = sys.stdin.fileno(), isinstance(prompt, NumberPrompt)
        if prompt is not self._asked:
            self._asked = prompt
            # What was typed before the question is no answer to it.
            termios.tcflush(keys, termios.TCIFLUSH)
            asks = "Type the number, or n to refuse:" if numeric else "Continue? [y/n]"
            question = printable(f"{prompt.message}\n{asks}\n").encode(errors="replace")
            # A terminal can be stopped with Ctrl-S, and a tick must not wait for it.
            threading.Thread(target=_show, args=(question,), daemon=True).start()
        elif select.select([keys], [], [], 0)[0]:
            typed = os.read(keys, 1024)
            answer = typed.decode(errors="replace").strip().lower()
            self._hung_up, self._asked = not typed, None
            if answer in NO or (answer in YES and not numeric):
                self.executive.operator.answer(answer in YES)
            elif numeric and (number := typed_number(answer)) is not None:
                self.executive.operator.answer(True, number)


def _show(text: bytes) -> None:
    with contextlib.suppress(OSError):
        os.write(2, text)
