"""Running trials of one seed together, so that what they have in common is simulated once.

Such runs are the same until a fault starts in some of them and not in the others. There the
process forks, since a skill's coroutine cannot be copied in any other way. The child takes the
runs that have the fault, and the parent waits for it and then goes on with the rest.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import importlib
import itertools
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Collection, Generator, Mapping
from dataclasses import replace
from typing import BinaryIO, NoReturn

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.pace import SLOW_IMPORTS
from bondwork.missions.testing.trial import BAD, Trial, TrialRun, Verdict, describe_crash, judge

# Trials of one job and one seed, by their places in the campaign.
Batch = Mapping[int, Trial]
Verdicts = Generator[tuple[int, Verdict], None, None]
# A fault, with those that come before it in its trial's list.
Path = tuple[str, ...]

# Elsewhere the system's own libraries do not survive a fork, and each run starts from nothing.
CAN_FORK = sys.platform == "linux"
_UNHEARD = 3


def judge_and_shrink(mission: Mission, batch: Batch) -> Verdicts:
    """Judge each run. If one is bad, also try each smaller set of its faults, smallest first."""
    known: dict[Path, Verdict] = {}
    bad = {}
    for place, verdict in judge_together(mission, batch):
        known[verdict.trial.faults] = verdict
        if verdict.outcome in BAD:
            bad[place] = verdict
        else:
            yield place, verdict
    for place, verdict in bad.items():
        yield place, replace(verdict, fewest=_fewest(mission, verdict, known))


def judge_together(mission: Mission, batch: Batch) -> Verdicts:
    """Each trial's place and verdict. They are those that `judge` gives, only sooner."""
    left = dict(batch)
    for place, verdict in _in_forks(mission, batch) if CAN_FORK and len(batch) > 1 else ():
        del left[place]
        yield place, verdict
    # Their process died, or could not fork.
    for place, trial in left.items():
        if CAN_FORK:
            yield from list(_in_forks(mission, {place: trial})) or [(place, killed(trial))]
        else:
            try:
                yield place, judge(mission, trial)
            except InputError:
                raise
            except Exception as error:
                yield place, Verdict(trial, "crashed", describe_crash(error), trial.faults)


def killed(trial: Trial) -> Verdict:
    return Verdict(trial, "crashed", "its process died", trial.faults, fewest=trial.faults)


def _fewest(mission: Mission, verdict: Verdict, known: dict[Path, Verdict]) -> Path:
    def first_alike(choices: list[Path]) -> Path | None:
        new = [replace(verdict.trial, faults=each) for each in choices if each not in known]
        for _, found in judge_together(mission, dict(enumerate(new))):
            known[found.trial.faults] = found
        return next((each for each in choices if known[each].outcome == verdict.outcome), None)

    started = tuple(fault for fault in verdict.trial.faults if fault in verdict.started)
    for size in range(len(started)):
        choices = list(itertools.combinations(started, size))
        alike = (each for each in choices if each in known)
        found = next((each for each in alike if known[each].outcome == verdict.outcome), None)
        if (found := first_alike(choices) if found is None else found) is not None:
            return found
    return started


def _in_forks(mission: Mission, batch: Batch) -> Verdicts:
    reading, writing = os.pipe()
    with open(reading, "rb") as told:  # noqa: PTH123 - it is a descriptor
        with open(writing, "wb") as tell:  # noqa: PTH123
            if not (child := _fork()):
                told.close()
                _Company(mission, batch, tell).live()
        with contextlib.suppress(OSError):
            os.setpgid(child, child)
        try:
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                while not isinstance(message := pickle.load(told), InputError):
                    verdicts, needed = message
                    # Each later fork would otherwise import these for itself.
                    for name in needed:
                        importlib.import_module(name)
                    yield from verdicts
                raise message
        finally:
            with contextlib.suppress(OSError):
                os.killpg(child, signal.SIGKILL)
            _wait_for(child)


class _Company:
    """The trials whose runs have been the same so far, in the process that simulates them."""

    def __init__(self, mission: Mission, batch: Batch, tell: BinaryIO) -> None:
        self._trials = dict(batch)
        self._tell = tell
        self._run = TrialRun(mission, next(iter(batch.values())))
        self._started: set[Path] = set()

    def live(self) -> NoReturn:
        """Each process that is forked on the way ends here too."""
        code = _UNHEARD
        try:
            os.setpgid(0, 0)
            # A collection would write to each object, and so copy all the memory that is shared.
            gc.freeze()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            pickle.dump(self._message(), self._tell)
            self._tell.flush()
            code = 0
        finally:
            _flush()
            os._exit(code)

    def _message(self) -> tuple[list[tuple[int, Verdict]], list[str]] | InputError:
        try:
            verdict = self._run.carry_out(self._arm)
        except InputError as error:
            return error
        except Exception as error:
            started = tuple(fault.spelling for fault in self._run.started)
            verdict = Verdict(self._run.trial, "crashed", describe_crash(error), started)
        verdicts = [(place, replace(verdict, trial=each)) for place, each in self._trials.items()]
        return verdicts, [name for name in SLOW_IMPORTS if name in sys.modules]

    def _arm(self, executive: Executive) -> None:
        lists = [trial.faults for trial in self._trials.values()]
        for path in dict.fromkeys(each[: n + 1] for each in lists for n in range(len(each))):
            if path not in self._started:
                executive.injector.add(path[-1], functools.partial(self._admit, path))

    def _admit(self, path: Path) -> bool:
        having = [place for place, each in self._trials.items() if each.faults[: len(path)] == path]
        if admitted := self.part(having):
            self._started.add(path)
        return admitted

    def part(self, places: Collection[int]) -> bool:
        """Give these runs a process of their own. Returns whether this is that process."""
        trials = self._trials
        if not (having := {place: each for place, each in trials.items() if place in places}):
            return False
        if len(having) < len(trials) and not self._split():
            self._trials = {place: each for place, each in trials.items() if place not in having}
            return False
        self._trials = having
        return True

    def _split(self) -> bool:
        """True in the child, and False in the parent once the child has ended."""
        with self._run.watchdog.resting(), contextlib.suppress(OSError):
            # A thread that the mission has started would be missing from the child.
            if threading.active_count() > 1:
                return False
            if not (child := _fork()):
                return True
            if _wait_for(child) == _UNHEARD:
                os._exit(_UNHEARD)
        return False


def _fork() -> int:
    _flush()
    with warnings.catch_warnings():
        # The child only simulates, so it needs none of this process's other threads.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def _wait_for(child: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except ChildProcessError:
        return 0


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
