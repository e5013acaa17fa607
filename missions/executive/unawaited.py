"""Ending a run in which a skill has left out an `await`, and so has skipped an act or a check."""

from __future__ import annotations

import contextlib
import itertools
import re
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

from bondwork.behaviours.engine.status import RUNNING
from bondwork.missions.executive import blame
from bondwork.missions.executive.executive import Executive

NEVER_AWAITED = r"coroutine '(?:.*\.)?(\w+)' was never awaited"


@contextlib.contextmanager
def failing_on_missing_await(executive: Executive) -> Iterator[None]:
    """Python only warns of it, as the call's result is dropped."""
    usual = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        found, stack = re.match(NEVER_AWAITED, str(message)), list(traceback.walk_stack(None))
        inside = list(itertools.takewhile(lambda place: not blame.node_in([place]), stack))
        node, place = blame.node_in(stack[::-1]), blame.users_place(inside[::-1])
        if found and node and place:
            text = f"{node.where} called {found[1]}() and never ran it. Write `await` before it"
            executive.end("failure", "exception", f"{text} (at {blame.spell(place)})")
            _freeze_this_tick(executive)
        else:
            usual(message, *details, **more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", NEVER_AWAITED, RuntimeWarning)
        warnings.showwarning = show
        yield


def _freeze_this_tick(executive: Executive) -> None:
    """No later node may act on a check that was never made."""
    clock, now = executive.clock, executive.clock.now
    for node in executive.tree.nodes:
        node.gates += (lambda node: RUNNING if clock.now == now else None,)
