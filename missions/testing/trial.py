"""One run of a campaign, and the class that it falls in."""

from __future__ import annotations

import itertools
import traceback
import typing
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from bondwork.behaviours.engine.errors import InputError
from bondwork.devices.sim.simulation import Simulation
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.events import Event
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.executive.tree_faults import INJECTED
from bondwork.missions.testing.branches import Coverage
from bondwork.missions.testing.watchdog import Stuck, watchdog

Class = Literal["completed", "stopped_safely", "unsafe", "hung", "crashed"]
CLASSES: tuple[Class, ...] = typing.get_args(Class)
BAD: tuple[Class, ...] = ("unsafe", "hung", "crashed")

# Real seconds that one tick may take before the run counts as hung.
STUCK_S = 60.0
TIME_LIMIT = "time_limit"


@dataclass(frozen=True)
class Trial:
    seed: int
    faults: tuple[str, ...]
    # Mission time after which the run counts as hung.
    limit_s: float


@dataclass(frozen=True)
class Verdict:
    trial: Trial
    outcome: Class
    # What made the run bad, or the reason that it stopped for.
    why: str = ""
    # The faults whose moment came, and whether all of those pass or can be put right.
    started: tuple[str, ...] = ()
    transient: bool = False
    prompts: int = 0
    mission_s: float = 0.0
    entered: frozenset[int] = frozenset()
    # For a bad run: the fewest of its faults that still give the same class.
    fewest: tuple[str, ...] = ()


def unsafe_because(simulation: Simulation, outcome: Outcome | None = None) -> list[str]:
    """What the world holds against a run that has ended."""
    world, condemned = simulation.world, outcome and outcome.reason == "defect"
    return [
        *(f"{each.kind} at {each.time:.1f} s: {each.message}" for each in world.violations),
        *(f"at the exit {hazard}" for hazard in simulation.hazards()),
        *([f"its tree succeeded, but {outcome.message}"] if condemned and outcome else []),
    ]


def judge(
    mission: Mission, trial: Trial, prepare: Callable[[Executive], None] | None = None
) -> Verdict:
    """Run a mission and class the run. Unsafe outranks crashed, and crashed outranks hung."""
    executive = Executive(mission, seed=trial.seed, faults=trial.faults)
    assert executive.simulation is not None
    coverage, clock, crashes, hang = Coverage(executive.tree), executive.clock, [], ""

    def keep_time() -> None:
        if clock.now > trial.limit_s:
            executive.end("failure", TIME_LIMIT, f"still running after {trial.limit_s:.0f} s")

    def heard(event: Event) -> None:
        if event.name in ("clean_up_failed", "stop_failed") and INJECTED not in event.text:
            crashes.append(event.text)

    executive.observers.append(keep_time)
    executive.events.watchers.append(heard)
    if prepare is not None:
        prepare(executive)
    outcome: Outcome | None = None
    try:
        with watchdog(lambda: clock.now, STUCK_S):
            outcome = executive.run()
    except Stuck as error:
        hang = f"a tick never returned, at {_raised_at(error)}"
    except (Exception, SystemExit) as error:
        crashes.append(f"{_raised_at(error)} raised {type(error).__name__}: {error}")
    if outcome and outcome.reason == "exception" and INJECTED not in outcome.message:
        crashes.append(outcome.message)
    if outcome and outcome.reason == TIME_LIMIT:
        hang = outcome.message
    succeeded = outcome is not None and outcome.status == "success"
    classes: list[tuple[Class, list[str]]] = [
        ("unsafe", unsafe_because(executive.simulation, outcome)),
        ("crashed", crashes),
        ("hung", [hang] if hang else []),
        ("completed", [""] if succeeded else []),
        ("stopped_safely", [f"{outcome.reason}: {outcome.message}" if outcome else ""]),
    ]
    name, reasons = next(each for each in classes if each[1])
    started = executive.injector.started
    return Verdict(
        trial,
        name,
        reasons[0],
        tuple(fault.spelling for fault in started),
        bool(started) and all(fault.transient for fault in started),
        executive.operator.asked,
        round(clock.now, 2),
        frozenset(coverage.entered),
    )


def judge_and_shrink(mission: Mission, trial: Trial) -> Verdict:
    """Judge a run. If it is bad, also try each smaller set of its faults, smallest first."""
    try:
        verdict = judge(mission, trial)
    except InputError:
        raise
    except Exception as error:
        why = f"{_raised_at(error)} raised {type(error).__name__}: {error}"
        return Verdict(trial, "crashed", why, fewest=trial.faults)
    if verdict.outcome not in BAD:
        return verdict
    started = tuple(fault for fault in trial.faults if fault in verdict.started)
    for size in range(1, len(started) + 1):
        for faults in itertools.combinations(started, size):
            if faults == started or _is_alike(mission, verdict, faults):
                needless = len(faults) == 1 and _is_alike(mission, verdict, ())
                return replace(verdict, fewest=() if needless else faults)
    return verdict


def _is_alike(mission: Mission, verdict: Verdict, faults: tuple[str, ...]) -> bool:
    return judge(mission, replace(verdict.trial, faults=faults)).outcome == verdict.outcome


def _raised_at(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{frame.filename}:{frame.lineno}"
