"""Many seeded runs of a mission, each with faults of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from random import Random

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing import workers
from bondwork.missions.testing.aiming import Aim, Reach
from bondwork.missions.testing.branches import Coverage, approaches
from bondwork.missions.testing.fault_sampling import Lottery
from bondwork.missions.testing.findings import Findings
from bondwork.missions.testing.listing import kinds_of
from bondwork.missions.testing.mission_source import Source, load_short, with_job
from bondwork.missions.testing.shared_runs import Batch
from bondwork.missions.testing.targets import Targets
from bondwork.missions.testing.trial import Trial, Verdict, judge

# A run is hung after this many times the fault-free run's mission time, and this much more.
LIMIT_TIMES, LIMIT_MORE_S = 4, 3600.0
# The fault-free run itself gets this long to start, and as long again for each item.
CLEAN_LIMIT_S = 1800.0
# The runs of a batch share a seed. A long campaign has seeds enough with larger batches.
BATCH, LARGE_BATCH, LARGE_AFTER = 12, 24, 96
# One batch in so many does the long job.
LONG_EVERY = 8
# Counted from 1.
EXACT_BATCH = 2
# How often a batch is topped up with runs that it does not have yet.
DRAWS = 3
# In runs. Between the two, a round is a third as long as all that went before.
FIRST_ROUND, LARGEST_ROUND = 12, 6000


def campaign(
    mission: str | Path,
    *,
    runs: int = 100,
    seed: int = 1,
    job: str | Path | None = None,
    cell: str | Path | None = None,
    plugins: Sequence[str] = (),
    world: str | Path | None = None,
    machine: int = 1,
    only: Sequence[str] = (),
    faults: Sequence[str] = (),
    limit: float | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    progress: Callable[[Verdict], None] | None = None,
    aim: bool = True,
) -> Findings:
    """Run a mission `runs` times with random faults. The findings depend on the seed alone.

    `only` has levels or patterns of the faults to draw. `faults` go into every run, and then none
    are drawn unless `only` asks for some. `limit` is the mission time after which a run is hung.
    With `aim`, the draws are steered toward what no run has reached.
    """
    loaded = load_short(mission, job, cell, plugins, world, machine)
    kinds = _chosen(kinds_of(loaded), only or ([] if faults else ["*"]))
    long = None if job is not None else with_job(loaded, loaded.trade.long_job)
    missions = [loaded, *([long] if long else [])]
    draws = Draws(missions, seed, kinds, tuple(faults), limit, aim=aim)
    if (clean := draws.clean(0)).outcome == "hung":
        return draws.findings([clean])
    crew: AbstractContextManager[workers.Crew]
    if cluster is not None:
        crew = workers.on_cluster(list(map(Source.of, missions)), cluster)
    elif jobs > 1:
        crew = workers.on_cores(list(map(Source.of, missions)), jobs)
    else:
        crew = workers.here(missions)
    verdicts: list[Verdict] = []
    coming: dict[int, Verdict] = {}
    try:
        with crew as run:
            while len(verdicts) < runs:
                with closing(run(draws.next_round(runs))) as judged:
                    for place, verdict in judged:
                        coming[place] = verdict
                        if progress is not None:
                            progress(verdict)
                verdicts += [draws.learn(coming.pop(place)) for place in sorted(coming)]
    except KeyboardInterrupt:
        if progress is None:
            raise
        return draws.findings(verdicts + [coming[at] for at in sorted(coming)], interrupted=True)
    return draws.findings(verdicts)


class Draws:
    """A campaign's trials, round by round. Each round is drawn from what those before it found."""

    def __init__(
        self,
        missions: Sequence[Mission],
        seed: int,
        kinds: Sequence[FaultKind],
        faults: tuple[str, ...] = (),
        limit: float | None = None,
        *,
        aim: bool = True,
    ) -> None:
        self.missions, self.seed, self.kinds, self.faults = missions, seed, kinds, faults
        self.limit, self.aim = limit, aim
        executive = Executive(missions[0], faults=faults)
        self.branches = Coverage(executive.tree).branches
        self.reach = Reach(approaches(executive.tree), Targets(executive))
        self.cleans: dict[int, Verdict] = {}
        self._aims: dict[int, Aim] = {}
        self._batches = self._runs = 0

    def clean(self, job: int) -> Verdict:
        """A job's run with no faults, which the faults are timed by."""
        if job not in self.cleans:
            mission = self.missions[job]
            limit = self.limit or CLEAN_LIMIT_S * (1 + len(mission.job))
            self.cleans[job] = judge(mission, Trial(self.seed, (), limit, job))
        clean = self.cleans[job]
        if job not in self._aims:
            lottery = Lottery(self.kinds, clean.visits, clean.mission_s)
            self._aims[job] = Aim(lottery, clean, self.reach)
        return clean

    def next_round(self, runs: int) -> list[Batch]:
        """The next batches of a campaign of so many runs. A longer one starts with the same."""
        end = min(self._runs + min(max(FIRST_ROUND, self._runs // 3), LARGEST_ROUND), runs)
        batches: list[Batch] = []
        while self._runs < end:
            trials = self._batch()[: runs - self._runs]
            batches.append(dict(enumerate(trials, self._runs)))
            self._runs += len(trials)
        return batches

    def learn(self, verdict: Verdict) -> Verdict:
        """Take in a verdict, in the order of the runs. Returns what is worth keeping of it."""
        self._aims[verdict.trial.job].learn(verdict)
        return replace(verdict, visits=(), strains=(), settled=())

    def findings(self, verdicts: Sequence[Verdict], *, interrupted: bool = False) -> Findings:
        branches, targets = self.branches, self.reach.targets.all
        first, *others = self.missions
        clean, long = self.clean(0), next(iter(others), None)
        return Findings(first, self.seed, clean, verdicts, branches, interrupted, long, targets)

    def _batch(self) -> list[Trial]:
        random = Random(f"{self.seed}/batch {self._batches}")
        job = int(len(self.missions) > 1 and self._batches % LONG_EVERY == LONG_EVERY // 2)
        self._batches += 1
        clean, aim = self.clean(job), self._aims[job]
        limit = self.limit or round(LIMIT_TIMES * clean.mission_s + LIMIT_MORE_S)
        # One batch has the seed of the run with no faults, so that it can be timed to the tick.
        exact = self._batches == EXACT_BATCH
        seed = self.seed if exact else random.randrange(10**9)
        # With one seed, the same faults would be the same run. Few may be all that there are.
        drawn: dict[frozenset[str], tuple[str, ...]] = {}
        for _ in range(DRAWS):
            count = (BATCH if self._runs < LARGE_AFTER else LARGE_BATCH) - len(drawn)
            if self.aim and aim.kinds:
                more = aim.draw(count, random, exact=exact)
            else:
                more = [aim.lottery.draw(random) for _ in range(count)]
            for each in more:
                drawn.setdefault(frozenset(each), tuple(dict.fromkeys(each)))
        return [Trial(seed, (*self.faults, *each), limit, job) for each in drawn.values()]


def _chosen(kinds: list[FaultKind], patterns: Sequence[str]) -> list[FaultKind]:
    def matches(kind: FaultKind, pattern: str) -> bool:
        return pattern in (kind.level, kind.family) or fnmatchcase(kind.name, pattern)

    for pattern in patterns:
        if not any(matches(kind, pattern) for kind in kinds):
            hint = did_you_mean(pattern, {word for k in kinds for word in (k.name, k.level)})
            raise InputError(None, None, f'no fault matches "{pattern}".{hint}')
    return [kind for kind in kinds if any(matches(kind, each) for each in patterns)]
