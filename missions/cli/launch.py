"""What `bondwork run` and `bondwork resume` share: from the confirmation to the last line."""

from __future__ import annotations

import contextlib
import json
import math
import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.authoring.calibration import Written
from bondwork.missions.authoring.checking import warnings_of
from bondwork.missions.executive.console import ConsoleOperator, confirm
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.executive.power import POWER_CUT
from bondwork.missions.executive.signals import stopping_on_signals
from bondwork.missions.executive.unawaited import failing_on_missing_await
from bondwork.missions.files.text import printable, say
from bondwork.missions.inspector.plain import summary
from bondwork.missions.inspector.session import check_breaks, supervise
from bondwork.missions.inspector.terminal import has_screen
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.resumption import Resumption

# A simulation that somebody is watching runs this many times faster than real time.
WATCHED_SPEED = 10.0


@dataclass(frozen=True)
class Launch:
    """The options of the two commands that are not about the mission itself."""

    speed: str | None = None
    paused: bool = False
    breaks: Sequence[str] = ()
    yes: bool = False
    as_json: bool = False
    # What follows a run that has succeeded.
    then: Callable[[], Written] | None = None

    def own_output(self) -> contextlib.AbstractContextManager[object]:
        """With --json, whatever a plugin prints goes to standard error."""
        return contextlib.redirect_stdout(sys.stderr) if self.as_json else contextlib.nullcontext()

    def carry_out(self, executive: Executive, record: Callable[[], Recorder]) -> int:
        """Run to the end, and return the exit code. `record` is called once all is in order."""
        view = self._view()
        executive.speed = self._speed(view, simulated=executive.simulation is not None)
        check_breaks(executive.tree, self.breaks)
        for warning in warnings_of(executive.mission, executive.tree.name, executive.values):
            say(printable(warning), sys.stderr)
        if executive.simulation is None:
            if not self.yes:
                confirm(executive)
            if view != "screen":
                executive.observers.append(ConsoleOperator(executive))
        with stopping_on_signals(executive), contextlib.closing(record()) as recorder:
            with self.own_output(), failing_on_missing_await(executive):
                outcome = supervise(
                    executive, recorder.path, view=view, paused=self.paused, breaks=self.breaks
                )
            if recorder.trouble and recorder.trouble != outcome.message:
                say(
                    printable(f"The end of the run is not recorded: {recorder.trouble}"), sys.stderr
                )
            if outcome.reason != POWER_CUT:
                self.tell(outcome, recorder.path)
                return outcome.exit_code
        with self.own_output():
            resumption = Resumption(recorder.path)
        with contextlib.closing(resumption):
            return replace(self, paused=False).carry_out(resumption.executive, resumption.record)

    def tell(self, outcome: Outcome, run_file: Path) -> None:
        """Print how a run ended, and the command that goes on from there."""
        name = shlex.quote(f"./{run_file}" if str(run_file).startswith("-") else str(run_file))
        advice = [f"  warning: {warning}" for warning in outcome.more_warnings]
        if outcome.status != "success" and self.then:
            advice.append("Nothing was written to the cell file.")
        elif outcome.resumable:
            advice.append(f"To carry on: bondwork resume {name}")
        more = self.then() if self.then and outcome.status == "success" else Written([], {})
        if self.as_json:
            told = {**outcome.as_json(), **more.facts, "run_file": str(run_file)}
            say(json.dumps(told), sys.stdout)
        else:
            say(summary(_without_job(outcome) if self.then else outcome), sys.stdout)
            advice += more.lines
            advice.append(f"For a report: bondwork report {name}")
        for line in advice:
            say(printable(line), sys.stderr if self.as_json else sys.stdout)

    def _view(self) -> Literal["screen", "lines", "none"]:
        if self.as_json:
            return "none"
        return "screen" if has_screen() else "lines"

    def _speed(self, view: str, *, simulated: bool) -> float | None:
        speed = WATCHED_SPEED if view == "screen" else None
        if self.speed is not None:
            speed = _read_speed(self.speed)
            if not simulated:
                say("--speed is for simulations. Real ports run in real time.", sys.stderr)
        return speed if simulated else None


def _read_speed(text: str) -> float | None:
    if text.strip().lower() == "max":
        return None
    with contextlib.suppress(ValueError):
        if 0 < (speed := float(text.rstrip("xX×"))) < math.inf:
            return speed
    raise InputError(None, None, f'--speed is a positive number or "max", not "{text}"')


def _without_job(outcome: Outcome) -> Outcome:
    """A calibration takes up no job, so "0 of 9 items" and the work's figures would mislead."""
    truth = outcome.truth and {"violations": outcome.truth["violations"]}
    return outcome if outcome.done else replace(outcome, total=0, truth=truth)
