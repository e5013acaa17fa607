"""The questions that a campaign puts to any tree before it leaves the rest to chance.

Each is a fault at a place: what if this goes wrong, if the operator skips that chore, or if the
power fails just then? A run that reaches a new prompt, or comes near a limit, raises more.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from random import Random

from bondwork.devices.sim.faults import FaultKind
from bondwork.missions.testing.fault_sampling import (
    CONSTANT,
    MOST_FAULTS,
    Faults,
    Lottery,
    Shot,
    Timing,
    size_at,
    sort_of,
)
from bondwork.missions.testing.itinerary import Visit
from bondwork.missions.testing.trial import Verdict

# A question is asked while it weighs at least 1. Each turn leaves it this share of its weight.
FADING = 0.78
WORLD, MACHINE, LAPSE, NEAR_MISS = 4.2, 3.9, 3.4, 3.0
FAILURE, OTHER_JOB, CUT_AT_PROMPT = 2.2, 2.1, 1.9
BIAS, AT_PROMPT, CUT, STUCK = 1.5, 1.3, 1.2, 1.1
# A fault that stopped a run, though it could be put right, gets so many times the weight and turns.
UNHANDLED = 2
# A question whose run did not get there is asked again, so many times at most.
MOST_MISSES = 2
# A question that only a long run can ask has its weight divided by this power of the length.
THRIFT = 1 / 3
# A run that uses this share of a tolerance, and more than any before it, is a near miss.
NEAR = 0.7
# The share of the run that is over when a fault comes, turn by turn. First it is early enough to
# be felt, and next it is there from the start.
MOMENTS = ((0.2, 0.4), (0.0, 0.0), (0.55, 0.7), (0.4, 0.55), (0.05, 0.2), (0.7, 0.9))
# A size over this share of its range cannot be made much larger.
LARGE = 0.85
# Steps of this share of a range never repeat, and each falls in the widest gap that is left.
STEP = 0.618


@dataclass
class Question:
    weight: float
    # The faults that will do, such as the same one on each of five wires.
    kinds: Sequence[FaultKind] = ()
    # The visit, and how far through it. With none, each turn takes another time of the run.
    visit: Visit | None = None
    share: float = 0.5
    # The faults that lead there. With no kinds, these are asked again in larger sizes.
    way: Sequence[Shot] = ()
    # How many questions of this weight fit in one run without hiding each other.
    together: int = 1
    # How many times it is worth asking at most.
    most: int = 1
    # The length of such a run, against the one with no faults.
    length: float = 1.0
    # Whether its last run did not get there.
    missed: bool = False

    @property
    def detour(self) -> tuple[bool, bool, int, float]:
        """Of two ways to one question, the one that has less of this is kept."""
        return self.missed, not all(shot.passes for shot in self.way), len(self.way), self.length

    def is_put(self, spelling: str, verdict: Verdict) -> bool:
        """A run may end too soon, and on another seed the same faults may lead another way."""
        visits = {(each.place, each.entry) for each in verdict.visits}
        astray = self.way and self.visit and (self.visit.place, self.visit.entry) not in visits
        return spelling in verdict.started and not astray


class Agenda:
    """The questions for one job. `asked` is shared with the other job's."""

    def __init__(
        self, lottery: Lottery, clean: Verdict, asked: Counter[object], usual_s: float
    ) -> None:
        self.lottery, self.asked, self.seed = lottery, asked, clean.trial.seed
        self.questions: dict[Hashable, Question] = {}
        self._usual_s = usual_s
        self._length = clean.working_s / usual_s
        self._strains, self._settled = dict(clean.strains), list(clean.settled)
        prompts = [visit for visit in clean.visits if visit.prompt]
        # By the faults of each run that is under way: its questions, each with its own fault.
        self._out: dict[frozenset[str], list[tuple[Hashable, Question, str]]] = {}
        self._misses = Counter[Hashable]()
        self._unhandled: set[Hashable] = set()
        sorts: dict[tuple[str, str], list[FaultKind]] = {}
        later_job = bool(asked)
        for kind in lottery.kinds.values():
            if not kind.family and kind.level not in ("tree", "operator", "power"):
                sorts.setdefault(sort_of(kind), []).append(kind)
            elif kind.family in (*CONSTANT, "SENSOR.stuck"):
                weight = BIAS if kind.family == CONSTANT[0] else STUCK
                self._add(kind.name, Question(weight, [kind], together=2))
        for sort, kinds in sorts.items():
            # A machine's fault with no size only makes an action fail, wherever it comes.
            most = 1 if kinds[0].level == "machine" and not kinds[0].ranges else len(MOMENTS) - 1
            weight = WORLD if kinds[0].level == "world" else MACHINE
            self._add(sort, Question(weight, kinds, together=2, most=most))
            if later_job and kinds[0].level == "world" and lottery.visits:
                first = Question(OTHER_JOB, kinds, lottery.visits[0], 0.0, together=2)
                self._add((sort, "other job"), first)
            for kind, prompt in itertools.product(kinds, prompts):
                if kind.level == "world":
                    self._add((kind.name, prompt.place), Question(AT_PROMPT, [kind], prompt))
        for node in dict.fromkeys(visit.node for visit in lottery.visits):
            # The last visit leaves the least to simulate, and the most work to spoil.
            last = [visit for visit in lottery.visits if visit.node == node][-1]
            failing = Question(FAILURE, self._named("tree.fail"), last, together=MOST_FAULTS)
            self._add(("fail", node), failing)
            self._add(("cut", node), Question(CUT, self._named("power.cut"), last, 0.9))
        for prompt in prompts:
            self._add_prompt(prompt, (), self._length)
        for prompt in {each.place: each for each in prompts}.values():
            # A prompt that comes again may be about other work, with another check.
            if any(each.place == prompt.place for each in prompts if each is not prompt):
                skipped = Question(LAPSE, self._named("operator.careless"), prompt, 0.0)
                self._add(("last", prompt.place), skipped)

    def learn(self, verdict: Verdict, started: Sequence[Shot | None]) -> None:
        """`started` has None for each of the run's faults that the campaign did not draw."""
        shots, length = [each for each in started if each], verdict.working_s / self._usual_s
        drawn = frozenset(each for each in verdict.trial.faults if each in self.lottery.shots)
        for key, asked, spelling in self._out.pop(drawn, ()):
            if not asked.is_put(spelling, verdict) and self._misses[key] < MOST_MISSES:
                asked.missed = True
                self._misses[key] += 1
                self.asked[key] -= 1
        for visit in verdict.visits:
            way = [each for each in started[: visit.faults] if each]
            if visit.prompt and len(way) < MOST_FAULTS:
                self._add_prompt(visit, way, length)
        for quantity, share in verdict.strains if any(map(_can_grow, shots)) else ():
            if share > max(self._strains.get(quantity, 0.0), NEAR):
                self._strains[quantity] = share
                nearer = Question(NEAR_MISS * share, way=shots, most=2, length=length)
                self._add((quantity, share), nearer)
        if verdict.outcome == "stopped_safely" and verdict.transient:
            for sort in {sort_of(shot.kind) for shot in shots} - self._unhandled:
                self._unhandled.add(sort)
                if question := self.questions.get(sort):
                    question.weight *= UNHANDLED
                    question.most = UNHANDLED * (1 + question.most)
                    question.length = max(question.length, length)

    def in_doubt(self) -> list[Faults]:
        """The power fails when an act has been done, in the tick before the journal has it."""
        times, self._settled = self._settled, []
        return [
            (self.lottery.keep(time, kind, {"at": round(time - 0.001, 3)}).spelling,)
            for kind in self._named("power.cut")
            for time in times
        ]

    def take(self, count: int, random: Random) -> list[Faults]:
        """The faults of up to so many runs, the weightiest questions first."""
        due = [key for key in self.questions if self._worth(key) >= 1]
        due.sort(key=lambda key: (-self._worth(key), self._luck(key, self.asked[key])))
        runs: list[Faults] = []
        while due and len(runs) < count:
            first = self.questions[due[0]]
            # The least pressing of its like go with it, as the least likely to hide it.
            # Once each has been seen with one other, a third can join them.
            keys, room = due[:1], min(first.together + self.asked[due[0]], MOST_FAULTS)
            for other in due[:0:-1]:
                if len(keys) < room and all(self._go_together(key, other) for key in keys):
                    keys.append(other)
            due = [key for key in due if key not in keys]
            put = [(key, shot) for key in keys for shot in self._ask(key, random)]
            shots = (*(first.way if first.kinds else ()), *sorted(shot for _, shot in put))
            runs.append(tuple(shot.spelling for shot in shots))
            self._out[frozenset(runs[-1])] = [(k, self.questions[k], s.spelling) for k, s in put]
        return runs

    def _named(self, name: str) -> list[FaultKind]:
        return [self.lottery.kinds[name]] if name in self.lottery.kinds else []

    def _add(self, key: Hashable, question: Question) -> None:
        question.length = max(question.length, self._length, 1.0)
        known = self.questions.get(key)
        if known is None or question.detour < known.detour:
            self.questions[key] = question

    def _add_prompt(self, prompt: Visit, way: Sequence[Shot], length: float) -> None:
        """The operator skips the chore, or does it and the power fails before the tree hears."""
        for name, weight, share in (
            ("operator.careless", LAPSE, 0.0),
            ("power.cut", CUT_AT_PROMPT, 1.0),
        ):
            if kinds := self._named(name):
                question = Question(weight, kinds, prompt, share, way, length=length)
                self._add((name, prompt.place), question)

    def _worth(self, key: Hashable) -> float:
        question, asked = self.questions[key], self.asked[key]
        if asked >= question.most or not (question.kinds or question.way):
            return 0.0
        return float(question.weight * FADING**asked / question.length**THRIFT)

    def _go_together(self, one: Hashable, other: Hashable) -> bool:
        first, second = self.questions[one], self.questions[other]
        if first.together == 1 or first.together != second.together:
            return False
        a, b = first.kinds[0], second.kinds[0]
        # Of two faults of one part, the remedy for the first would hide the second.
        apart = a.level == "tree" or a.name.partition(".")[0] != b.name.partition(".")[0]
        return apart and (a.family, self.asked[one]) == (b.family, self.asked[other])

    def _luck(self, key: Hashable, turn: int) -> float:
        """It does not depend on what else has been drawn."""
        return Random(f"{self.seed}/{key}/{turn}").random()

    def _ask(self, key: Hashable, random: Random) -> list[Shot]:
        question, turn = self.questions[key], self.asked[key]
        self.asked[key] += 1
        if not question.kinds:
            return [self._enlarged(shot, random) for shot in question.way]
        kind = question.kinds[(turn + int(1000 * self._luck(key, 0))) % len(question.kinds)]
        # The first is large, and the rest fill the gaps.
        sizes: Timing = {
            name: _by_size(kind, name, (random.uniform(LARGE, 1.0) + turn * STEP) % 1, random)
            for name in kind.ranges
        }
        visit, share = question.visit, question.share
        if visit is None:
            visit, share = self._moment(random.uniform(*MOMENTS[turn % len(MOMENTS)]))
        return [self.lottery.shot(kind, visit, share, sizes, random)]

    def _moment(self, share: float) -> tuple[Visit | None, float]:
        """The action by which this share of the actions' time has gone, and how far through."""
        visits = self.lottery.visits
        # Of actions that run side by side, the time counts for the last to start.
        spans = [min(a.seconds, b.start - a.start) for a, b in itertools.pairwise(visits)]
        spans += [last.seconds for last in visits[-1:]]
        left = share * sum(spans)
        for visit, span in zip(visits, spans, strict=True):
            if left < span:
                return visit, left / visit.seconds
            left -= span
        return None, share

    def _enlarged(self, shot: Shot, random: Random) -> Shot:
        keys = dict(shot.keys)
        for name, (low, high) in shot.kind.ranges.items():
            share = (float(keys[name]) * random.uniform(1.1, 1.6) - low) / (high - low or 1)
            keys[name] = size_at(shot.kind, name, min(max(share, 0.0), 1.0))
        return self.lottery.keep(shot.time, shot.kind, keys)


def _can_grow(shot: Shot) -> bool:
    return any(
        abs(float(shot.keys[name])) < LARGE * max(-low, high)
        for name, (low, high) in shot.kind.ranges.items()
    )


def _by_size(kind: FaultKind, name: str, share: float, random: Random) -> float:
    """The value that has this share of a range's sizes under it, of either sign."""
    low, high = kind.ranges[name]
    if low < 0 < high:
        share = (share * random.choice((low, high)) - low) / (high - low)
    return size_at(kind, name, share)
