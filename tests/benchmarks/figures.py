"""What the benchmarks share."""

import sys
import time
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
BONDWORK = [sys.executable, "-m", "bondwork.missions.cli"]


def show(name, target, measured):
    print(f"{name:<58} {target:<24} {measured}", flush=True)


def show_spread(name, target, values):
    median, high = np.percentile(values, [50, 99])
    figures = f"median {median:.2f}, 99th percentile {high:.2f}, most {max(values):.2f} ms"
    show(name, target, f"{figures} (n = {len(values)})")


def clocks():
    return time.perf_counter(), time.thread_time()


def time_ticks(executive):
    """A list that gains the milliseconds from each waking to the next sleep, by both clocks."""
    times, woke, advance = [], [], executive.clock.advance

    def timed(period):
        # A period of zero only reads the clock, before the first tick.
        if woke and period:
            times.append(1000 * (np.array(clocks()) - woke.pop()))
        advance(period)
        woke[:] = [clocks()]

    executive.clock.advance = timed
    return times
