"""How fast a run goes."""

from __future__ import annotations

import contextlib
import gc
import importlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

# However slowly a simulation runs, it looks up this often on the wall clock.
LONGEST_SLEEP_S = 0.05
# Skills import these at first use, which takes seconds on a small computer.
SLOW_IMPORTS = ("scipy.interpolate", "scipy.optimize", "shapely")
# A collection of so many new objects is short against a tick.
YOUNG_OBJECTS = 700


@contextlib.contextmanager
def no_long_ticks() -> Iterator[None]:
    """Do beforehand what would leave real devices unserved in a tick."""
    for name in SLOW_IMPORTS:
        importlib.import_module(name)
    # A full collection takes a tenth of a second over all that the imports have made, but it
    # leaves out frozen objects.
    gc.collect()
    gc.freeze()
    usual = gc.get_threshold()
    gc.set_threshold(min(usual[0], YOUNG_OBJECTS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


@dataclass
class Pace:
    # The mission time between ticks.
    period: float
    # A tick that lasts longer than this many real seconds is broken into, and ends the run. With
    # None nothing watches the ticks, not even those of the stop, and the run starts no thread.
    tick_limit_s: float | None
    # How many times faster than real time a simulation runs. None is as fast as it can.
    speed: float | None = None
    # From this mission time on, a pause ends as soon as the devices are ready.
    resume_at: float = math.inf
    _due: float = 0.0

    def hold_back(self, speed: float, look_up: Callable[[], bool]) -> None:
        """Sleep until the next tick is due, or until `look_up` returns True."""
        self._due = max(self._due + self.period / speed, time.monotonic() - 0.1)
        while (ahead := self._due - time.monotonic()) > LONGEST_SLEEP_S:
            time.sleep(LONGEST_SLEEP_S)
            if look_up() or self.speed != speed:
                self._due = 0.0
        if ahead > 0.005:
            time.sleep(ahead)
