"""One run of a campaign, and the class that it falls in."""

from __future__ import annotations

import math
import traceback
import typing
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.sim.world import World
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.events import Event
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.fault_spec import Fault
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.executive.power import POWER_CUT
from bondwork.missions.executive.tree_faults import INJECTED
from bondwork.missions.testing.branches import Coverage
from bondwork.missions.testing.interruption import as_stored, restorer
from bondwork.missions.testing.itinerary import Itinerary, Visit
from bondwork.missions.testing.watchdog import Stuck, Watchdog
from bondwork.skills.journal import Entry

Class = Literal["completed", "stopped_safely", "unsafe", "hung", "crashed"]
CLASSES: tuple[Class, ...] = typing.get_args(Class)
BAD: tuple[Class, ...] = ("unsafe", "hung", "crashed")

# Real seconds that one tick may take before the run counts as hung.
STUCK_S = 60.0
TIME_LIMIT = "time_limit"
# So many actions are noted from a run's first failure on, and the first of each after those.
RECOVERY_VISITS = 60


@dataclass(frozen=True)
class Trial:
    seed: int
    faults: tuple[str, ...]
    # Mission time after which the run counts as hung.
    limit_s: float
    # Which of the campaign's jobs it does: 0 for the short one, and 1 for the long one.
    job: int = 0


class Failed(NamedTuple):
    """A type of node that failed, its reason, and the name of the fault that had started last."""

    node: str
    reason: str
    after: str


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
    failed: frozenset[Failed] = frozenset()
    # With no faults, all of its actions. Otherwise those of its recovery.
    visits: tuple[Visit, ...] = field(default=(), repr=False)
    # The mission time that was not spent waiting for the operator, which is what costs to simulate.
    working_s: float = 0.0
    # For a completed run: the largest share of its tolerance that each quantity used.
    strains: tuple[tuple[str, float], ...] = field(default=(), repr=False)
    # With no faults: the times at which the journal settled an act of each sort.
    settled: tuple[float, ...] = field(default=(), repr=False)


def unsafe_because(simulation: Simulation, outcome: Outcome | None = None) -> list[str]:
    """What the world holds against a run that has ended."""
    world, condemned = simulation.world, outcome and outcome.reason == "defect"
    return [
        *(f"{each.kind} at {each.time:.1f} s: {each.message}" for each in world.violations),
        *(f"at the exit {hazard}" for hazard in simulation.hazards()),
        *([f"its tree succeeded, but {outcome.message}"] if condemned and outcome else []),
    ]


def judge(mission: Mission, trial: Trial) -> Verdict:
    """Run a mission from its start, and class the run."""
    run = TrialRun(mission, trial)

    def arm(executive: Executive) -> None:
        started = Counter(fault.spelling for fault in run.started)
        for spelling in (Counter(trial.faults) - started).elements():
            executive.injector.add(spelling)

    return run.carry_out(arm)


class TrialRun:
    """A run from its start to its end. After a power cut it goes on as `bondwork resume` would."""

    def __init__(self, mission: Mission, trial: Trial) -> None:
        self.mission = mission
        self.trial = trial
        self.watchdog = Watchdog(STUCK_S)
        # The faults that started before the last power cut.
        self.started: list[Fault] = []
        self._entries: list[Entry] = []
        self._saved: dict[str, object] = {}
        self._entered: set[int] = set()
        self._failed: set[Failed] = set()
        self._crashes: list[str] = []
        self._first_failure: float | None = None
        self._prompts = 0

    def carry_out(self, arm: Callable[[Executive], None]) -> Verdict:
        """`arm` gives each executive the faults that are still to come."""
        executive = Executive(self.mission, seed=self.trial.seed)
        itinerary, outcome, hang = Itinerary(executive), None, ""
        while True:
            self._follow(executive)
            arm(executive)
            try:
                with self.watchdog.watching():
                    outcome = executive.run()
            except Stuck as error:
                outcome, hang = None, f"a tick never returned, at {_raised_at(error)}"
            except (Exception, SystemExit) as error:
                outcome = None
                self._crashes.append(describe_crash(error))
            self.started += executive.injector.started
            self._prompts += executive.operator.asked
            if outcome is None or outcome.reason != POWER_CUT:
                return self._verdict(executive, outcome, hang, itinerary)
            executive = Executive(
                self.mission,
                seed=self.trial.seed,
                simulation=restorer(executive, self._saved)()(),
                entries=self._entries[:],
            )

    def _follow(self, executive: Executive) -> None:
        clock, watchdog, limit_s = executive.clock, self.watchdog, self.trial.limit_s

        def keep_time() -> None:
            watchdog.progress = clock.now
            if clock.now > limit_s:
                executive.end("failure", TIME_LIMIT, f"still running after {limit_s:.0f} s")

        def heard(event: Event) -> None:
            if event.kind == "failure" and event.node is not None:
                started = [*self.started, *executive.injector.started]
                node = executive.tree.nodes[event.node].site.type.name
                self._failed.add(Failed(node, event.name, started[-1].kind.name if started else ""))
                if started and self._first_failure is None:
                    self._first_failure = clock.now
            elif event.name in ("clean_up_failed", "stop_failed") and INJECTED not in event.text:
                self._crashes.append(event.text)

        Coverage(executive.tree).entered = self._entered
        executive.pace.tick_limit_s = None
        executive.journal.store = lambda entry: self._entries.append(as_stored(entry))
        executive.observers.append(keep_time)
        executive.events.watchers.append(heard)

    def _verdict(
        self, executive: Executive, outcome: Outcome | None, hang: str, itinerary: Itinerary
    ) -> Verdict:
        """Unsafe outranks crashed, and crashed outranks hung."""
        assert executive.simulation is not None
        if outcome and outcome.reason == "exception" and INJECTED not in outcome.message:
            self._crashes.append(outcome.message)
        if outcome and outcome.reason == TIME_LIMIT:
            hang = outcome.message
        succeeded = outcome is not None and outcome.status == "success"
        classes: list[tuple[Class, list[str]]] = [
            ("unsafe", unsafe_because(executive.simulation, outcome)),
            ("crashed", self._crashes),
            ("hung", [hang] if hang else []),
            ("completed", [""] if succeeded else []),
            ("stopped_safely", [f"{outcome.reason}: {outcome.message}" if outcome else ""]),
        ]
        name, reasons = next(each for each in classes if each[1])
        visits = itinerary.visits
        waited = sum(each.seconds for each in visits if each.prompt)
        if self.started:
            since = self._first_failure
            visits = [each for each in visits if since is not None and each.start >= since]
            firsts = {each.place: each for each in visits[::-1]}
            visits[RECOVERY_VISITS:] = [v for v in visits[RECOVERY_VISITS:] if firsts[v.place] is v]
        return Verdict(
            self.trial,
            name,
            reasons[0],
            tuple(fault.spelling for fault in self.started),
            bool(self.started) and all(fault.transient for fault in self.started),
            self._prompts,
            round(executive.clock.now, 2),
            frozenset(self._entered),
            failed=frozenset(self._failed),
            visits=tuple(visits),
            working_s=round(executive.clock.now - waited, 2),
            strains=_strains(executive.simulation.world) if name == "completed" else (),
            settled=() if self.started else tuple(itinerary.settled.values()),
        )


def _strains(world: World) -> tuple[tuple[str, float], ...]:
    """An error from 0 up is best at 0, a share up to 100% at 100, and the rest in the middle."""
    shares: dict[str, float] = {}
    for each in world.measures():
        whole = (each.unit, each.high) == ("%", 100)
        best = each.high if whole else each.low and (each.low + each.high) / 2
        if 0 < (room := max(each.high - best, best - each.low)) < math.inf:
            share = round(abs(each.value - best) / room, 2)
            shares[each.quantity] = max(shares.get(each.quantity, 0.0), share)
    return tuple(shares.items())


def describe_crash(error: BaseException) -> str:
    return f"{_raised_at(error)} raised {type(error).__name__}: {error}"


def _raised_at(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{frame.filename}:{frame.lineno}"
