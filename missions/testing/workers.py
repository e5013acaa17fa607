"""Running batches of trials in this process, on this machine's cores, or on a dask cluster."""

from __future__ import annotations

import contextlib
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.authoring.extras import require
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.pace import SLOW_IMPORTS
from bondwork.missions.testing.mission_source import Source, open_source
from bondwork.missions.testing.shared_runs import Batch, Verdicts, judge_and_shrink, killed
from bondwork.missions.testing.trial import Trial, Verdict

CONNECT_S, WORKERS_S = 10, 60
# A cluster's worker may run trials in several threads, and only one should unpack the mission.
_OPENING = threading.Lock()

# Gives each trial's place and verdict, as they come.
Crew = Callable[[Sequence[Batch]], Verdicts]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def work(sources: Sequence[Source], batch: Batch, slow: list[str]) -> list[tuple[int, Verdict]]:
    with _OPENING:
        mission = open_source(sources[_job_of(batch)])
        # Each fork would otherwise import these for itself.
        for name in slow:
            importlib.import_module(name)
    return list(judge_and_shrink(mission, batch))


@contextlib.contextmanager
def here(missions: Sequence[Mission]) -> Iterator[Crew]:
    def run(batches: Sequence[Batch]) -> Verdicts:
        for batch in batches:
            yield from judge_and_shrink(missions[_job_of(batch)], batch)

    yield run


@contextlib.contextmanager
def on_cores(sources: Sequence[Source], jobs: int) -> Iterator[Crew]:
    before = set(multiprocessing.active_children())
    pool = _pool(jobs)

    def in_pool(batches: Sequence[Batch]) -> Verdicts:
        """It ends early if a process dies."""
        nonlocal pool
        try:
            for future in as_completed(pool.submit(work, sources, b, _slow()) for b in batches):
                yield from future.result()
        except BrokenProcessPool:
            pool.shutdown(cancel_futures=True)
            pool = _pool(jobs)

    def run(batches: Sequence[Batch]) -> Verdicts:
        left = {place: trial for batch in batches for place, trial in batch.items()}
        for place, verdict in in_pool(_divided(batches, jobs)):
            del left[place]
            yield place, verdict
        for place, trial in left.items():
            yield from list(in_pool([{place: trial}])) or [(place, killed(trial))]

    try:
        yield run
    except BaseException:
        for process in set(multiprocessing.active_children()) - before:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def on_cluster(sources: Sequence[Source], address: str) -> Iterator[Crew]:
    """The scheduler gives a dead worker's batches to another, and a batch depends on nothing."""
    distributed = require("distributed", "cluster", "--cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(None, None, f"no dask scheduler answers at {address}: {error}") from None

    def run(batches: Sequence[Batch]) -> Verdicts:
        divided = _divided(batches, sum(client.nthreads().values()))
        sent = {client.submit(work, files, each, _slow(), pure=False): each for each in divided}
        for future in distributed.as_completed(sent, loop=client.loop):
            batch = sent.pop(future)
            try:
                yield from future.result()
            except distributed.KilledWorker:
                if len(batch) > 1:
                    yield from run([{place: trial} for place, trial in batch.items()])
                else:
                    yield from ((place, killed(trial)) for place, trial in batch.items())

    with client:
        try:
            client.wait_for_workers(1, timeout=WORKERS_S)
        except TimeoutError:
            raise InputError(None, None, f"the scheduler at {address} has no workers") from None
        files = client.submit(_same, tuple(sources), pure=False)
        yield run


def _divided(batches: Sequence[Batch], workers: int) -> list[Batch]:
    """Batches are cut up only if workers would stand idle, since the parts share less."""
    parts = -(-workers // len(batches))
    divided: dict[tuple[int, int], dict[int, Trial]] = {}
    for number, batch in enumerate(batches):
        firsts = list(dict.fromkeys(trial.faults[:1] for trial in batch.values()))
        for place, trial in batch.items():
            divided.setdefault((number, firsts.index(trial.faults[:1]) % parts), {})[place] = trial
    return list(divided.values())


def _pool(jobs: int) -> ProcessPoolExecutor:
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(jobs, spawn, signal.signal, (signal.SIGINT, signal.SIG_IGN))


def _job_of(batch: Batch) -> int:
    return next(iter(batch.values())).job


def _slow() -> list[str]:
    return [name for name in SLOW_IMPORTS if name in sys.modules]


def _same(sources: Sequence[Source]) -> Sequence[Source]:
    """As a task's result, the files reach each worker once, and again if their holder dies."""
    return sources
