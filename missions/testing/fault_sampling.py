"""Drawing a run's faults: which ones, how large, when, and for how long."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import IDLE, RUNNING
from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.fault_spec import spell

# A level is drawn first, or the hundred wire and sensor faults would crowd out the rest.
WEIGHTS = {"wire": 0.2, "sensor": 0.2, "machine": 0.15, "world": 0.35, "tree": 0.1}
# A forced success makes the tree lie about the world, and no tree can be safe against that.
NEVER_DRAWN = ("tree.succeed",)
SHORTEST_S, LONGEST_S = 0.2, 20.0
# This share of faults follows the one before within LONGEST_S, so as to hit its recovery.
FOLLOWS = 0.25

Timing = dict[str, float | str]


@dataclass
class Visit:
    """One run of an action in the fault-free mission."""

    node: str
    entry: int
    start: float
    seconds: float = 0.0


class Itinerary:
    """Notes the actions of a run. Conditions are left out: forcing one would be a lie as well."""

    def __init__(self) -> None:
        self.visits: list[Visit] = []

    def follow(self, executive: Executive) -> None:
        clock, entries, running = executive.clock, Counter[str](), dict[Node, Visit]()

        def changed(node: Node, former: Status) -> None:
            kind = node.site.type
            if former is RUNNING and node in running:
                visit = running.pop(node)
                visit.seconds = clock.now - visit.start
            elif kind.kind == "Action" and kind.needs and node.status is not IDLE:
                entries[kind.name] += 1
                self.visits.append(Visit(kind.name, entries[kind.name], clock.now))
                running[node] = self.visits[-1]

        executive.tree.context.watchers.append(changed)


class Lottery:
    def __init__(self, kinds: Sequence[FaultKind], visits: Sequence[Visit], seconds: float) -> None:
        self.visits = visits
        self.seconds = seconds
        self.by_level: dict[str, list[FaultKind]] = {}
        for kind in kinds:
            if kind.name not in NEVER_DRAWN and (visits or kind.level != "tree"):
                self.by_level.setdefault(kind.level, []).append(kind)

    def draw(self, random: Random) -> tuple[str, ...]:
        """The spellings of one to three faults, with nothing left to chance."""
        faults: list[str] = []
        start: Timing = {}
        for _ in range(random.randint(1, 3) if self.by_level else 0):
            (level,) = random.choices(list(self.by_level), [WEIGHTS[key] for key in self.by_level])
            kind = random.choice(self.by_level[level])
            if start and level != "tree" and random.random() < FOLLOWS:
                after = float(start.get("after", 0.0)) + random.uniform(0, LONGEST_S)
                start = {**start, "after": round(after, 2)}
            else:
                start = self._start(kind, random)
            sizes = {key: _size(kind, key, random) for key in kind.ranges}
            faults.append(spell(kind.name, {**sizes, **start, **_span(kind, random)}))
        return tuple(faults)

    def _start(self, kind: FaultKind, random: Random) -> Timing:
        """Half go by the clock, and half by the action, which gives short actions their share."""
        if kind.level != "tree" and (not self.visits or random.random() < 0.5):
            return {"at": round(random.uniform(0, self.seconds), 2)}
        visit = random.choice(self.visits)
        start: Timing = {"node": visit.node}
        if visit.entry > 1:
            start["entry"] = visit.entry
        # A hang starts at the entry: a skill that stopped half-way would block the whole tick.
        if kind.name != "tree.hang" and (after := round(random.uniform(0, visit.seconds), 2)):
            start["after"] = after
        return start


def _size(kind: FaultKind, key: str, random: Random) -> float:
    value = random.uniform(*kind.ranges[key])
    return round(value) if isinstance(kind.defaults[key], int) else float(f"{value:.3g}")


def _span(kind: FaultKind, random: Random) -> Timing:
    seconds = round(math.exp(random.uniform(math.log(SHORTEST_S), math.log(LONGEST_S))), 2)
    if kind.name == "tree.hang":
        return {"lasts": seconds}
    if not kind.lasting or kind.level == "tree":
        return {}
    spans: list[Timing] = [{"lasts": "once"}, {"lasts": seconds}, {}, {"lasts": "forever"}]
    return random.choices(spans, (2, 7, 0, 1) if kind.family else (1, 3, 5, 1))[0]
