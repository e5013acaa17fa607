"""Choosing faults by what the earlier runs of a campaign have and have not reached.

Nothing here looks at the clock or at the order in which runs end, so the seed decides all.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.testing.agenda import Agenda
from bondwork.missions.testing.branches import Approach
from bondwork.missions.testing.fault_sampling import (
    MOST_FAULTS,
    Faults,
    Lottery,
    Shot,
    Timing,
    sort_of,
    span_of,
)
from bondwork.missions.testing.itinerary import Visit
from bondwork.missions.testing.targets import DEVICE_FAULT, Target, Targets
from bondwork.missions.testing.trial import BAD, Verdict

# The agenda has the first batch, and up to this share of each later one.
AGENDA = 0.75
# Of the other runs, these shares aim at a target and strike a recovery. The rest explore.
AIMED, IN_RECOVERY = 0.4, 0.2
# The part of the first share that goes to the actions round an unentered branch.
NEAR_BRANCH = 0.15
# How much more a reason counts while the branch that it guards has not been entered.
BRANCH_WEIGHT = 12.0
# How much likelier a cause is taken to be, once it has been seen to give the reason.
SEEN_WEIGHT = 30.0
# A recovery takes about this share of the time of a run with no faults.
RECOVERY_SHARE = 0.4
# How much likelier a device's fault is to be put in an action that uses the device.
USED_WEIGHT = 8.0


class Way(NamedTuple):
    """A visit, and the faults that lead to it."""

    faults: Faults
    visit: Visit
    # The length of such a run, against the one with no faults.
    length: float = 1.0


@dataclass
class Recovery:
    """Faults that led a run where no other had been, and the actions that it went through."""

    faults: Faults
    visits: Sequence[Visit]
    length: float
    uses: int = 0

    @property
    def spent(self) -> float:
        return (1 + self.uses) * self.length**2


class Reach:
    """What all the runs so far have reached and tried, on any job."""

    def __init__(self, approaches: Sequence[Approach], targets: Targets) -> None:
        self.approaches = approaches
        self.targets = targets
        self.entered: set[int] = set()
        self.failed: set[Target] = set()
        self.visited: set[int] = set()
        # In how many runs each reason has followed the fault of each name.
        self.causes = Counter[tuple[str, str]]()
        self.tries = Counter[object]()
        # The agenda's questions, and the working time of the first job's run with no faults.
        self.asked = Counter[object]()
        self.usual_s = 0.0

    def learn(self, verdict: Verdict) -> bool:
        """Returns whether the run reached anything new."""
        before = len(self.entered) + len(self.failed) + len(self.visited)
        self.entered |= verdict.entered
        self.failed |= {Target(each.node, each.reason) for each in verdict.failed}
        self.visited |= {visit.index for visit in verdict.visits}
        self.causes.update({(each.reason, each.after) for each in verdict.failed})
        return len(self.entered) + len(self.failed) + len(self.visited) > before

    def shut(self) -> dict[int, Approach]:
        """The branches that no run has entered."""
        return {at: each for at, each in enumerate(self.approaches) if at not in self.entered}

    def wanted(self) -> dict[Target, float]:
        """How much each target is still worth trying for."""
        shut = {reason for each in self.shut().values() for reason in each.reasons}
        worth = {}
        for target in self.targets.all:
            new = (target not in self.failed) * (0.5 if target.reason == DEVICE_FAULT else 1.0)
            if weight := (new + 0.2) * BRANCH_WEIGHT if target.reason in shut else new:
                worth[target] = weight / (1 + self.tries[target])
        return worth


class Aim:
    """The draws for one job. `clean` is its run with no faults."""

    def __init__(self, lottery: Lottery, clean: Verdict, reach: Reach) -> None:
        self.lottery = lottery
        self.reach = reach
        self.kinds = lottery.kinds
        reach.usual_s = reach.usual_s or max(clean.working_s, 1.0)
        self.agenda = Agenda(lottery, clean, reach.asked, reach.usual_s)
        self.recoveries: list[Recovery] = []
        self.usual = {visit.index for visit in clean.visits}
        self.working_s = max(clean.working_s, 1.0)
        # By type of node.
        self.ways: dict[str, list[Way]] = {}
        for visit in clean.visits:
            self.ways.setdefault(visit.node, []).append(Way((), visit))
        self.all = clean.visits
        self.counts = Counter(visit.node for visit in clean.visits)
        reach.learn(clean)

    def learn(self, verdict: Verdict) -> None:
        started = [self.lottery.shots.get(each) for each in verdict.started]
        shots = [each for each in started if each]
        length = max(verdict.working_s / self.working_s, 1.0)
        # A fault that makes runs long is charged as if it had been tried more often.
        for shot in shots:
            self.reach.tries[sort_of(shot.kind)] += int((length - 1) / len(shots))
        is_new = self.reach.learn(verdict)
        # A power cut starts the count of entries again, and a bad run would only be found twice.
        if verdict.outcome in BAD or any(shot.kind.level == "power" for shot in shots):
            return
        self.agenda.learn(verdict, started)
        faults = tuple(shot.spelling for shot in shots)
        if not (0 < len(faults) < MOST_FAULTS and verdict.visits):
            return
        if is_new:
            self.recoveries.append(Recovery(faults, verdict.visits, length))
        for visit in verdict.visits:
            if visit.index not in self.usual:
                ways = self.ways.setdefault(visit.node, [])
                ways[:] = [w for w in ways if w.visit.index != visit.index or w.length <= length]
                if all(way.visit.index != visit.index for way in ways):
                    ways.append(Way(faults, visit, length))

    def draw(self, count: int, random: Random, *, exact: bool = False) -> list[Faults]:
        """The faults of runs that have one seed. Most share all but their last with another.

        They are `exact` if that is the seed of the run with no faults.
        """
        runs = self.agenda.in_doubt()[:count] if exact else []
        most = round(AGENDA * count) if self.reach.asked else count
        runs += self.agenda.take(most - len(runs), random)
        shots: list[Shot] = []
        recovery: Recovery | None = None
        while len(runs) + len(shots) < count:
            chance = random.random()
            if chance < IN_RECOVERY and self.recoveries:
                recovery = recovery or min(self.recoveries, key=lambda each: each.spent)
                runs.append(self._strike(recovery, random))
                continue
            near = self._approach(random) if chance > 1 - NEAR_BRANCH else None
            aimed = near or (self._aim(random) if chance > 1 - AIMED else None)
            way, shot = aimed or ((), self._explore(random))
            if way:
                runs.append((*way, shot.spelling))
            else:
                shots.append(shot)
        chains = _chains(shots, random)
        random.shuffle(chains)
        return runs + chains

    def _explore(self, random: Random) -> Shot:
        """The least tried fault of a level, most likely in an action that has not had it."""
        kind = self._next_kind(random)
        if not self.lottery.visits:
            return self._shot(kind, None, random)
        tries, visits = self.reach.tries, self.lottery.visits if kind.level == "tree" else self.all
        keys = [(sort_of(kind), visit.node) for visit in visits]
        device, devices = kind.family and kind.name.partition(".")[0], self.reach.targets.devices
        odds = [
            self._cheapness(visit)
            * (USED_WEIGHT if device in devices[visit.node] else 1.0)
            / (self.counts[visit.node] * (1 + tries[key]) ** 2)
            for visit, key in zip(visits, keys, strict=True)
        ]
        (at,) = random.choices(range(len(visits)), odds)
        tries[keys[at]] += 1
        return self._shot(kind, visits[at], random)

    def _cheapness(self, visit: Visit) -> float:
        """A late fault leaves less to simulate, so it can be tried more often for the same time."""
        left = 1 - visit.start / max(self.lottery.seconds, visit.start, 1.0)
        return 1 / (left + RECOVERY_SHARE) ** 2

    def _aim(self, random: Random) -> tuple[Faults, Shot] | None:
        """The way to a node, and a fault that may make it fail for a reason that is wanted."""
        reach = self.reach
        shortest = {node: min(way.length for way in ways) for node, ways in self.ways.items()}
        wanted = {
            key: worth / shortest[key.node] ** 2
            for key, worth in reach.wanted().items()
            if key.node in shortest
        }
        if not wanted:
            return None
        (target,) = random.choices(list(wanted), list(wanted.values()))
        reach.tries[target] += 1
        odds = [
            (reach.targets.odds(target, kind) + SEEN_WEIGHT * self._gave(kind, target))
            / (1 + reach.tries[target, kind.name]) ** 2
            for kind in self.kinds.values()
        ]
        if not any(odds):
            return None
        (kind,) = random.choices(list(self.kinds.values()), odds)
        reach.tries[target, kind.name] += 1
        ways = self.ways[target.node]
        odds = [self._cheapness(each.visit) / each.length**2 for each in ways]
        ((way, visit, _),) = random.choices(ways, odds)
        before = [each for each in self.lottery.visits if each.start < visit.start][-6:]
        if before and not way and not kind.family and random.random() < 0.4:
            # A fault of the world may need time to show.
            visit = random.choice(before)
        # A reason that has been reached, and has not opened its branch, may have to keep coming.
        span: Timing = {}
        if random.random() < (0.5 if target in reach.failed else 0.1):
            span = {"lasts": "forever"} if kind.lasting else {"every": random.randint(5, 30)}
            # A pause that came again before it had ended would be one for good.
            span = {} if kind.by_key else span
        return way, self._shot(kind, visit, random, span, at_entry=random.random() < 0.7)

    def _approach(self, random: Random) -> tuple[Faults, Shot] | None:
        """A fault in an action beside a branch that no run has entered, and the way to it."""
        tries, known = self.reach.tries, [way for each in self.ways.values() for way in each]
        near = {
            place: ways
            for place, approach in self.reach.shut().items()
            if (ways := [way for way in known if way.visit.index in approach.near])
        }
        if not near:
            return None
        place = min(near, key=lambda each: (tries[each], random.random()))
        odds = [(1 + each.visit.seconds) / each.length**2 for each in near[place]]
        ((way, visit, length),) = random.choices(near[place], odds)
        tries[place] += int(length) ** 2
        # What gave the branch's reason elsewhere in the tree is the likeliest to give it here.
        reasons, causes = self.reach.approaches[place].reasons, self.reach.causes
        odds = [sum(causes[each, name] for each in reasons) ** 2 for name in self.kinds]
        if any(odds):
            (cause,) = random.choices(list(self.kinds.values()), odds)
            return way, self._shot(cause, visit, random, {}, at_entry=True)
        # Faults of a wire or of the tree only make an action fail, which other draws see to.
        kinds = (self._next_kind(random) for _ in range(3))
        kind = next((each for each in kinds if each.level not in ("wire", "tree")), None)
        return (way, self._shot(kind, visit, random, {})) if kind else None

    def _gave(self, kind: FaultKind, target: Target) -> bool:
        general = target.reason in (DEVICE_FAULT, "operator_refused") or kind.level == "tree"
        return not general and (target.reason, kind.name) in self.reach.causes

    def _strike(self, recovery: Recovery, random: Random) -> Faults:
        """One more fault while a run recovers: the operator's, the same again, or any."""
        recovery.uses += 1
        prompts = [visit for visit in recovery.visits if visit.prompt]
        actions = [visit for visit in recovery.visits if not visit.prompt] or self.lottery.visits
        lapses = [kind for kind in self.lottery.by_level.get("operator", ()) if kind.lasting]
        chance = random.random()
        if prompts and lapses and chance < 0.35:
            shot = self._shot(random.choice(lapses), random.choice(prompts), random, at_entry=True)
        else:
            again = self.lottery.shots[recovery.faults[-1]].kind
            kind = again if chance > 0.75 else self._next_kind(random)
            unusual = [visit for visit in actions if visit.index not in self.usual]
            visits = unusual if unusual and random.random() < 0.6 else actions
            shot = self._shot(kind, random.choice(visits) if visits else None, random)
        return (*recovery.faults, shot.spelling)

    def _next_kind(self, random: Random) -> FaultKind:
        kinds = self.lottery.by_level[self.lottery.level(random)]
        tries = self.reach.tries
        kind = min(
            kinds, key=lambda each: (tries[sort_of(each)], tries[each.name], random.random())
        )
        tries.update((kind.name, sort_of(kind)))
        return kind

    def _shot(
        self,
        kind: FaultKind,
        visit: Visit | None,
        random: Random,
        span: Timing | None = None,
        *,
        at_entry: bool = False,
    ) -> Shot:
        share = 0.0 if at_entry else random.random()
        span = span_of(kind, random) if span is None else span
        return self.lottery.shot(kind, visit, share, span, random)


def _chains(shots: list[Shot], random: Random) -> list[Faults]:
    """One run for each shot, which also has the faults of a run of an earlier shot, or none."""
    runs: list[Faults] = []
    stems: dict[int, list[Faults]] = {0: [()]}
    for shot in sorted(shots):
        runs.append((*random.choice(stems[random.choice(list(stems))]), shot.spelling))
        if shot.passes and len(runs[-1]) < MOST_FAULTS:
            stems.setdefault(len(runs[-1]), []).append(runs[-1])
    return runs
