"""Cutting a simulated run off as `kill -9` would, and carrying on from its journal."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from bondwork.devices.settings import Model
from bondwork.devices.sim.simulation import Simulation
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.executive import Executive, SavedWorld, simulate
from bondwork.missions.records.run_writer import encode
from bondwork.missions.testing.cloning import Mould
from bondwork.skills.journal import Entry

# A resumed run has hung once it has taken this many times the whole run, and this long more.
HUNG_TIMES, HUNG_S = 3, 600.0


@dataclass
class Interruption:
    """One point at which a run was cut off. Nothing was halted, and no device was told."""

    mission: Mission
    seed: int
    time: float
    # What the run was doing, for a test's message.
    doing: str
    entries: list[Entry]
    simulation: Callable[[], Simulation]
    whole_run_s: float

    def resumed(self, outage_s: float = 3.0) -> Executive:
        """A new executive, which finds the world after it has been left alone for a time."""
        simulation, period = self.simulation(), 1 / self.mission.config.tick_hz
        for _ in range(round(outage_s / period)):
            simulation.clock.advance(period)
            simulation.catch_up()
        executive = Executive(
            self.mission, seed=self.seed, simulation=simulation, entries=self.entries
        )
        limit = executive.clock.now + HUNG_TIMES * self.whole_run_s + HUNG_S

        def watch() -> None:
            if executive.clock.now > limit:
                executive.end("failure", "hung", "the resumed run did not end")

        executive.observers.append(watch)
        return executive

    @functools.cached_property
    def problems(self) -> list[str]:
        """Resume, run to the end, and list what is wrong with the run or with the work."""
        executive = self.resumed()
        outcome, world = executive.run(), executive.world
        assert world is not None
        found = [f"{each.message} at {each.time} s" for each in world.violations]
        if outcome.status != "success":
            found.append(f"{outcome.reason}: {outcome.message}")
        return [f"{self}: {problem}" for problem in found + outcome.warnings]

    def __repr__(self) -> str:
        return f"cut at {self.time:.2f} s, {self.doing}"


def interruptions(
    mission: Mission,
    count: int = 6,
    *,
    restore: bool = False,
    item: str | None = None,
    entries: bool = False,
    seed: int = 1,
    faults: Iterable[str] = (),
) -> list[Interruption]:
    """`count` points spread evenly over a run, or over one `item` of its job.

    The world stays alive, as a machine does when its computer dies. With `restore` it is made
    anew from its snapshots, as after a power cut. With `entries` there are two more points for
    each journal entry in that time: just before it is stored, and just after.
    """
    faults = tuple(faults)
    begin, end, whole_s = _span(Executive(mission, seed=seed, faults=faults), item)
    executive = Executive(mission, seed=seed, faults=faults)
    clock, keep = executive.clock, restorer(executive) if restore else _copier(executive)
    due = [begin + (end - begin) * (number + 0.5) / count for number in reversed(range(count))]
    journal: list[Entry] = []
    points: list[Interruption] = []

    def cut(doing: str) -> None:
        points.append(Interruption(mission, seed, clock.now, doing, journal[:], keep(), whole_s))

    def store(entry: Entry) -> None:
        wanted = entries and begin <= clock.now <= end
        words = " ".join(filter(None, (entry.kind, entry.item, entry.act)))
        if wanted:
            cut(f'before the entry "{words}"')
        journal.append(as_stored(entry))
        if wanted:
            cut(f'after the entry "{words}"')

    executive.journal.store = store
    executive.connect()
    while clock.now < end and not executive.ending:
        executive.tick()
        while due and clock.now >= due[-1]:
            due.pop()
            leaves = (node for node in executive.tree.nodes if not node.nodes)
            cut(f"in {' and '.join(n.name for n in leaves if n.status.name == 'RUNNING')}")
    if executive.error is not None:
        raise executive.error
    return points


def _span(executive: Executive, item: str | None) -> tuple[float, float, float]:
    """When the work on an item, or on all, begins and ends, and how long the whole run takes."""
    times: dict[tuple[str, str], float] = {}
    last_tick = 0.0
    executive.journal.watchers.append(
        lambda entry: times.update({(entry.kind, entry.item): executive.clock.now})
    )
    executive.connect()
    while not executive.ending:
        executive.tick()
        last_tick = executive.clock.now
    outcome = executive.run()
    if outcome.status != "success":
        raise AssertionError(f"the run fails with no interruption: {outcome.message}")
    if item is None:
        return 0.0, last_tick, last_tick
    if ("done", item) not in times:
        raise ValueError(f'the run has no item "{item}"')
    return times.get(("begun", item), 0.0), times["done", item], last_tick


def _copier(executive: Executive) -> Callable[[], Callable[[], Simulation]]:
    shared = (executive.mission.config, executive.mission.job)
    return lambda: Mould(executive.simulation, shared, (Model,)).cast


def as_stored(entry: Entry) -> Entry:
    """An entry as a run file would give it back."""
    return Entry(entry.kind, entry.item, entry.act, json.loads(encode(entry.data)))


def restorer(
    executive: Executive, saved: dict[str, Any] | None = None
) -> Callable[[], Callable[[], Simulation]]:
    """What takes a snapshot, and gives what makes a simulation anew from it.

    A world that was itself restored leaves out what has not changed since, which is in `saved`.
    """
    world, state = executive.world, {} if saved is None else saved
    assert world is not None

    def keep() -> Callable[[], Simulation]:
        state.update(world.snapshot())
        time, violations, text = world.now, world.violations[:], encode(state)
        state.update(json.loads(text))
        return lambda: simulate(
            executive.mission, executive.seed, SavedWorld(time, violations, json.loads(text))
        )

    return keep
