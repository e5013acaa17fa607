"""Keys that a node reads, on some path, before any has written them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

from bondwork.behaviours.verify.graph import OVER, Did, Event, Graph
from bondwork.behaviours.verify.keys import Entry, Keys
from bondwork.behaviours.verify.search import FOUND, Watcher


def early_reads(graph: Graph, keys: Keys) -> Iterator[tuple[Event, Entry, Watcher]]:
    """Each such read, with a watcher that finds a run to it. It starts from the key's `given`."""
    effects = [
        [event for event in label if event.did in (Did.READ, Did.WRITE, Did.UNSET)]
        for label in graph.labels
    ]
    # For each state, a bit for each key that is set on every path to it.
    sure = {0: sum(1 << entry.number for entry in keys.entries if entry.given)}
    waiting, early = deque([0]), set()
    while waiting:
        state = waiting.popleft()
        for target, label in graph.edges[state]:
            known = sure[state]
            for event in effects[label]:
                if event.did is not Did.READ:
                    known = known & ~(1 << event.detail) | (event.did is Did.WRITE) << event.detail
                elif not known >> event.detail & 1:
                    early.add(event)
            if target != OVER and (target not in sure or sure[target] & ~known):
                sure[target] = sure.get(target, known) & known
                waiting.append(target)
    for read in sorted(early):
        yield read, keys.entries[read.detail], _watcher(read)


def _watcher(read: Event) -> Watcher:
    def watch(written: bool, event: Event) -> Any:
        if event.did in (Did.WRITE, Did.UNSET) and event.detail == read.detail:
            return event.did is Did.WRITE
        return FOUND if event == read and not written else written

    return watch
