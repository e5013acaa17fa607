"""Drawing faults at random: which ones, how large, when, and for how long."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.executive.fault_spec import spell
from bondwork.missions.testing.itinerary import Visit

# A level is drawn first, or the hundred wire and sensor faults would crowd out the rest.
WEIGHTS = {
    "wire": 17,
    "sensor": 18,
    "machine": 14,
    "world": 32,
    "power": 6,
    "operator": 5,
    "tree": 8,
}
# A forced success makes the tree lie about the world, and no tree can be safe against that.
NEVER_DRAWN = ("tree.succeed",)
# These stand for a sensor that was knocked or badly set up, which does not pass by itself.
CONSTANT = ("SENSOR.biased", "SENSOR.scaled")
MOST_FAULTS = 3
SHORTEST_S, LONGEST_S = 0.2, 20.0
# This share of faults follows the one before within LONGEST_S, so as to hit its recovery.
FOLLOWS = 0.25

Timing = dict[str, float | str]
Faults = tuple[str, ...]


@dataclass(frozen=True, order=True)
class Shot:
    """One fault, and about when it starts."""

    time: float
    spelling: str
    kind: FaultKind = field(compare=False)
    keys: Timing = field(compare=False)

    @property
    def passes(self) -> bool:
        """Whether a run with this fault is likely to carry on, so that another can follow it."""
        kind, keys = self.kind, self.keys
        lingers = keys.get("lasts") == "forever" or "every" in keys or kind.family in CONSTANT
        return kind.transient and not lingers and kind.level != "power"


class Lottery:
    """`visits` and `seconds` are those of the run with no faults."""

    def __init__(self, kinds: Sequence[FaultKind], visits: Sequence[Visit], seconds: float) -> None:
        self.visits = [visit for visit in visits if not visit.prompt]
        self.seconds = seconds
        self.by_level: dict[str, list[FaultKind]] = {}
        for kind in kinds:
            if kind.name not in NEVER_DRAWN and (self.visits or kind.level != "tree"):
                self.by_level.setdefault(kind.level, []).append(kind)
        self.kinds = {kind.name: kind for each in self.by_level.values() for kind in each}
        # Each shot that it has made, by its spelling.
        self.shots: dict[str, Shot] = {}

    def draw(self, random: Random) -> Faults:
        """The spellings of one to three faults, with nothing left to chance."""
        faults: list[str] = []
        start: Timing = {}
        for _ in range(random.randint(1, MOST_FAULTS) if self.by_level else 0):
            kind = random.choice(self.by_level[self.level(random)])
            if start and kind.level != "tree" and random.random() < FOLLOWS:
                after = float(start.get("after", 0.0)) + random.uniform(0, LONGEST_S)
                start = {**start, "after": round(after, 2)}
            else:
                start = self._start(kind, random)
            timing = {**start, **span_of(kind, random)}
            faults.append(spell(kind.name, _sizes(kind, random) | timing))
        return tuple(faults)

    def level(self, random: Random) -> str:
        return random.choices(list(self.by_level), [WEIGHTS[key] for key in self.by_level])[0]

    def shot(
        self, kind: FaultKind, visit: Visit | None, share: float, keys: Timing, random: Random
    ) -> Shot:
        """A fault that starts when this share of an action is over, or of the run if there is none.

        The sizes that `keys` leaves out are drawn.
        """
        if visit is None:
            time = round(share * self.seconds, 2)
            start: Timing = {"at": time}
        else:
            time, start = visit.start + share * visit.seconds, start_in(visit, kind, share)
        return self.keep(time, kind, _sizes(kind, random) | start | keys)

    def keep(self, time: float, kind: FaultKind, keys: Timing) -> Shot:
        spelling = spell(kind.name, keys)
        return self.shots.setdefault(spelling, Shot(time, spelling, kind, keys))

    def _start(self, kind: FaultKind, random: Random) -> Timing:
        """Half go by the clock, and half by the action, which gives short actions their share."""
        if kind.level != "tree" and (not self.visits or random.random() < 0.5):
            return {"at": round(random.uniform(0, self.seconds), 2)}
        return start_in(random.choice(self.visits), kind, random.random())


def start_in(visit: Visit, kind: FaultKind, share: float) -> Timing:
    """The keys that start a fault when this share of an action is over."""
    start: Timing = {"node": visit.node}
    if visit.entry > 1:
        start["entry"] = visit.entry
    # A hang starts at the entry: a skill that stopped half-way would block the whole tick.
    if kind.name != "tree.hang" and (after := round(share * visit.seconds, 2)):
        start["after"] = after
    return start


def sort_of(kind: FaultKind) -> tuple[str, str]:
    """What a fault shares with its like on other parts, such as on each of five wires."""
    return kind.level, kind.family or kind.description or kind.name


def span_of(kind: FaultKind, random: Random) -> Timing:
    seconds = round(math.exp(random.uniform(math.log(SHORTEST_S), math.log(LONGEST_S))), 2)
    if kind.name == "tree.hang":
        return {"lasts": seconds}
    if not kind.lasting or kind.level == "tree":
        return {}
    spans: list[Timing] = [{"lasts": "once"}, {"lasts": seconds}, {}, {"lasts": "forever"}]
    if kind.family in CONSTANT or kind.level == "operator":
        return random.choices(spans[2:], (4, 1))[0]
    return random.choices(spans, (2, 7, 0, 1) if kind.family else (1, 3, 5, 1))[0]


def size_at(kind: FaultKind, key: str, share: float) -> float:
    """The value that lies this share of the way up a parameter's range."""
    low, high = kind.ranges[key]
    value = low + (high - low) * share
    return round(value) if isinstance(kind.defaults[key], int) else float(f"{value:.3g}")


def _sizes(kind: FaultKind, random: Random) -> Timing:
    return {key: size_at(kind, key, random.random()) for key in kind.ranges}
