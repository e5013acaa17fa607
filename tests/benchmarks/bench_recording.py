"""What recording costs a simulated run, in time and in memory."""

import contextlib
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import BONDWORK, DATA, show

from bondwork.missions import Executive, record
from bondwork.missions.testing.mission_source import load_short

ENCLOSURE = DATA / "enclosure-66.csv"
SEEDS = range(401, 404)
# Each failure has seconds of readings written round it, so these runs have some.
FAULTS = {"masonry": ["gripper.slip"], "cracks": [], "facade": [], "mobile": ["gripper.slip"]}


def clocks():
    return np.array([time.process_time(), time.perf_counter()])


def added(mission, seed, path, faults=()):
    """The percentages of processor and wall time that recording adds to one run.

    The two runs take turns, a second of mission time each, so that both meet the same load.
    The recorder commits by the wall clock, so it commits twice as often as it would alone.
    """
    spent = np.zeros((2, 2))

    @contextlib.contextmanager
    def charged(side):
        started = clocks()
        yield
        spent[side] += clocks() - started

    pair = []
    for side in (0, 1):
        with charged(side):
            pair.append(Executive(mission, seed=seed, faults=faults))
            if side:
                record(pair[side], path)
            pair[side].connect()
    while not pair[0].ending:
        for side, executive in enumerate(pair):
            with charged(side):
                for _ in range(50):
                    executive.tick()
    for side, executive in enumerate(pair):
        with charged(side):
            assert executive.run().done
    return 100 * (spent[1] / spent[0] - 1)


def overhead(folder):
    for name, faults in FAULTS.items():
        mission = load_short(name, None, None, ())
        added(mission, 0, folder / f"{name}-warm-up.run")
        runs = [added(mission, seed, folder / f"{name}{seed}.run", faults) for seed in SEEDS]
        for clock, percents in zip(("processor", "wall"), np.array(runs).T, strict=True):
            spread = f"{np.median(percents):.1f}% ({percents.min():.1f} to {percents.max():.1f})"
            show(f"Recording adds to {name}, {clock} time, median", "at most 15%", spread)


def peak_memory(folder, count):
    """The peak resident megabytes of `bondwork run` on the enclosure's first blocks."""
    head, *rows = csv.reader(ENCLOSURE.read_text().splitlines())
    rows.sort(key=lambda row: float(row[head.index("z")]))
    job, run = folder / f"{count}.csv", folder / f"blocks-{count}.run"
    job.write_text("\n".join(map(",".join, [head, *rows[:count]])))
    command = ["run", "masonry", "--job", job, "--record", run, "--json"]
    with subprocess.Popen([*BONDWORK, *command], stdout=subprocess.PIPE) as process:
        outcome = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert outcome["items"]["done"] == count, outcome
    show(f"Run file, {count} blocks", "", f"{run.stat().st_size / 1e6:.2f} MB")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


with tempfile.TemporaryDirectory(dir=".") as name:
    # A child starts with its parent's peak, so this comes while the parent is still small.
    if ENCLOSURE.is_file():
        small, large = (peak_memory(Path(name), count) for count in (6, 60))
        growth = f"{small:.1f} MB, {large:.1f} MB (×{large / small:.3f})"
        show("Peak memory, 6 blocks and 60", "flat", growth)
    else:
        print(f"Memory is not measured, because it needs {ENCLOSURE}")
    overhead(Path(name))
