"""Many seeded runs of a mission, each with faults of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from random import Random

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing import workers
from bondwork.missions.testing.branches import Coverage
from bondwork.missions.testing.fault_sampling import Itinerary, Lottery
from bondwork.missions.testing.findings import Findings
from bondwork.missions.testing.listing import kinds_of
from bondwork.missions.testing.mission_source import Source, load_short
from bondwork.missions.testing.trial import Trial, Verdict, judge, judge_and_shrink

# A run is hung after this many times the fault-free run's mission time, and this much more.
LIMIT_TIMES, LIMIT_MORE_S = 4, 1200.0
# The fault-free run itself gets this long to start, and as long again for each item.
CLEAN_LIMIT_S = 1800.0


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
) -> Findings:
    """Run a mission `runs` times with random faults. The findings depend on the seed alone.

    `only` has levels or patterns of the faults to draw. `faults` go into every run, and then none
    are drawn unless `only` asks for some. `limit` is the mission time after which a run is hung.
    """
    loaded = load_short(mission, job, cell, plugins, world, machine)
    kinds = _chosen(kinds_of(loaded), only or ([] if faults else ["*"]))
    branches = Coverage(Executive(loaded, faults=faults).tree).branches
    itinerary = Itinerary()
    clean_limit = limit or CLEAN_LIMIT_S * (1 + len(loaded.job))
    clean = judge(loaded, Trial(seed, (), clean_limit), itinerary.follow)
    if clean.outcome == "hung":
        return Findings(loaded, seed, clean, [clean], branches)
    limit = limit or round(LIMIT_TIMES * clean.mission_s + LIMIT_MORE_S)
    lottery = Lottery(kinds, itinerary.visits, clean.mission_s)
    trials = [
        Trial(random.randrange(10**9), (*faults, *lottery.draw(random)), limit)
        for random in (Random(f"{seed}/run {index}") for index in range(runs))
    ]
    coming: workers.Verdicts
    if cluster is not None:
        coming = workers.on_cluster(Source.of(loaded), trials, cluster)
    elif jobs > 1:
        coming = workers.on_cores(Source.of(loaded), trials, jobs)
    else:
        coming = enumerate(judge_and_shrink(loaded, trial) for trial in trials)
    verdicts = {}
    interrupted = False
    try:
        for index, verdict in coming:
            verdicts[index] = verdict
            if progress is not None:
                progress(verdict)
    except KeyboardInterrupt:
        if progress is None:
            raise
        interrupted = True
    in_order = [verdicts[index] for index in sorted(verdicts)]
    return Findings(loaded, seed, clean, in_order, branches, interrupted)


def _chosen(kinds: list[FaultKind], patterns: Sequence[str]) -> list[FaultKind]:
    def matches(kind: FaultKind, pattern: str) -> bool:
        return pattern in (kind.level, kind.family) or fnmatchcase(kind.name, pattern)

    for pattern in patterns:
        if not any(matches(kind, pattern) for kind in kinds):
            hint = did_you_mean(pattern, {word for k in kinds for word in (k.name, k.level)})
            raise InputError(None, None, f'no fault matches "{pattern}".{hint}')
    return [kind for kind in kinds if any(matches(kind, each) for each in patterns)]
