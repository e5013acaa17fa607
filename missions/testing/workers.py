"""Running trials in this process, on this machine's cores, or on a dask cluster."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.authoring.extras import require
from bondwork.missions.testing.mission_source import Source, open_source
from bondwork.missions.testing.trial import Trial, Verdict, judge_and_shrink

CONNECT_S, WORKERS_S = 10, 60
# A cluster's worker may run trials in several threads, and only one should unpack the mission.
_OPENING = threading.Lock()

Verdicts = Iterator[tuple[int, Verdict]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def work(source: Source, trial: Trial) -> Verdict:
    with _OPENING:
        mission = open_source(source)
    return judge_and_shrink(mission, trial)


def on_cores(source: Source, trials: Sequence[Trial], jobs: int) -> Verdicts:
    """Each trial's place and verdict, as they come."""
    left = dict(enumerate(trials))
    while left:
        with contextlib.suppress(BrokenProcessPool):
            for index, verdict in _in_pool(source, dict(left), jobs):
                del left[index]
                yield index, verdict
        # A process died. The trial that killed it is among the first left: try those singly.
        for index in list(left)[: jobs + 1]:
            trial = left.pop(index)
            try:
                yield from _in_pool(source, {index: trial}, 1)
            except BrokenProcessPool:
                yield index, _killed(trial)


def on_cluster(source: Source, trials: Sequence[Trial], address: str) -> Verdicts:
    """The scheduler gives a dead worker's trials to another, and a trial depends on nothing."""
    distributed = require("distributed", "cluster", "--cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(None, None, f"no dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKERS_S)
        except TimeoutError:
            raise InputError(None, None, f"the scheduler at {address} has no workers") from None
        sent = client.submit(_same, source, pure=False)
        places = {
            client.submit(work, sent, trial, pure=False, priority=-index): index
            for index, trial in enumerate(trials)
        }
        for future in distributed.as_completed(places, loop=client.loop):
            index = places.pop(future)
            try:
                yield index, future.result()
            except distributed.KilledWorker:
                yield index, _killed(trials[index])


def _in_pool(source: Source, trials: dict[int, Trial], jobs: int) -> Verdicts:
    before = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        min(jobs, len(trials)),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),
    )
    try:
        places = {pool.submit(work, source, trial): index for index, trial in trials.items()}
        for future in as_completed(places):
            yield places[future], future.result()
    except BaseException:
        for process in set(multiprocessing.active_children()) - before:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _same(source: Source) -> Source:
    """As a task's result, the files reach each worker once, and again if their holder dies."""
    return source


def _killed(trial: Trial) -> Verdict:
    return Verdict(trial, "crashed", "its process died", trial.faults, fewest=trial.faults)
