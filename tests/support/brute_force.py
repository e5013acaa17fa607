"""Random small trees, and all their runs, found by ticking the engine as a mission does.

It shares no code with the verifier: the leaves are real skills, and the clock is a number.
A run is a tuple of words: "+a" is a's start, "a=S" its end, "|" a tick's end.
"""

import itertools

from bondwork.behaviours import Context, Failure, NodeError, Registry, Tree
from bondwork.behaviours.checks.checker import check_tree
from bondwork.behaviours.checks.hazards import each_call
from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.loader import _make
from bondwork.devices import next_tick
from bondwork.skills import Job, Journal, skill
from bondwork.skills.loop_progress import LoopProgress

CONTROLS = {
    "Sequence": (2, 3),
    "Fallback": (2, 3),
    "ReactiveSequence": (2, 3),
    "ReactiveFallback": (2, 2),
    "AsyncSequence": (2, 2),
    "AsyncFallback": (2, 2),
    "SequenceWithMemory": (2, 2),
    "SequenceStar": (2, 2),
    "PipelineSequence": (2, 2),
    "Parallel": (2, 2),
    'Parallel success_count="1" failure_count="2"': (2, 2),
    "ParallelAll": (2, 2),
    "IfThenElse": (2, 3),
    "WhileDoElse": (2, 3),
    'Switch2 variable="{n}" case_1="1" case_2="2"': (3, 3),
    'TryCatch catch_on_halt="true"': (2, 2),
    'RecoveryNode number_of_retries="2"': (2, 2),
    "RecoveryNode": (2, 2),
    'RoundRobin wrap_around="true"': (2, 2),
    "Finally": (2, 2),
    "Finally ": (2, 2),
    "Inverter": (1, 1),
    "ForceSuccess": (1, 1),
    "KeepRunningUntilFailure": (1, 1),
    "RunOnce": (1, 1),
    'Repeat num_cycles="2"': (1, 1),
    'Repeat num_cycles="-1"': (1, 1),
    'RetryUntilSuccessful num_attempts="3"': (1, 1),
    'RetryUntilSuccessful num_attempts="{n}"': (1, 1),
    'Precondition if="f"': (1, 1),
    'LoopInt queue="1;2" value="{n}"': (1, 1),
    'SkipUnlessUpdated entry="n"': (1, 1),
    'WaitValueUpdate entry="f"': (1, 1),
}
# A tree has one of these at most: the verifier lets two timers end in either order, and a list
# inside another start afresh.
SINGLES = ('Timeout msec="100"', 'Delay delay_msec="100"', "RateController", 'ForEach items="p;q"')
TIMED = ("Timeout", "Delay", "RateController")
BUILT_IN = (
    'FailedWith reason="x"',
    'FailedWith reason="y"',
    'Script code="n = n &lt; 2 ? n + 1 : 0"',
    'ScriptCondition code="n == 1"',
    'WasEntryUpdated entry="n"',
)
CONDITIONS = ('_skipIf="f"', '_while="n != 1"', '_onHalted="n = 1"', '_onFailure="f = !f"')
VALUES = {"n": 0, "f": False}


class TooMany(Exception):
    pass


def random_tree(random, leaves, vague=False):
    """The text of a tree file, and the names of its skills. If `vague`, n is a skill's number."""
    names, singles = [], [random.choice(SINGLES)]

    def node(size, depth=0):
        extra = random.choice(CONDITIONS) if random.random() < 0.12 else ""
        if size == 1 and (depth > 3 or random.random() < 0.75):
            if random.random() < 0.25:
                return f"<{random.choice(BUILT_IN)} {extra}/>"
            names.append(name := "abcdefghijkl"[len(names)])
            kind = random.choice(["Act", "Act", "Act", "Check", 'Sense seen="{f}"'])
            kind = 'Gauge level="{n}"' if vague and random.random() < 0.4 else kind
            return f'<{kind} name="{name}" who="{name}" {extra}/>'
        if size > 1 and random.random() < 0.2:
            tag, first = (
                random.choice(("Fallback", "RecoveryNode", "Finally")),
                random.randrange(1, size),
            )
            remedy = f'<FailedWith reason="{random.choice("xy")}"/>{node(size - first, depth + 1)}'
            return f"<{tag} {extra}>{node(first, depth + 1)}\n<Sequence>{remedy}</Sequence></{tag}>"
        if depth in (1, 2) and random.random() < 0.15:
            setting = '<Script code="n := 0; f := true"/>'
            return f"<Sequence {extra}>{setting}{node(size, depth + 1)}</Sequence>"
        fits = [tag for tag, (least, most) in CONTROLS.items() if least <= size]
        if singles and random.random() < 0.12:
            tag, count = singles.pop(), 1
        else:
            count = min(size, random.randint(*CONTROLS[tag := random.choice(fits)]))
        cuts = [0, *sorted(random.sample(range(1, size), count - 1)), size]
        inner = "\n".join(node(b - a, depth + 1) for a, b in itertools.pairwise(cuts))
        return f"<{tag} {extra}>\n{inner}</{tag.split()[0]}>"

    return (
        f'<root BTCPP_format="4"><BehaviorTree ID="T">{node(leaves)}</BehaviorTree></root>',
        names,
    )


class BruteForce:
    def __init__(self):
        self.registry = Registry()

        async def work(who, reasons):
            self.log.append(f"+{who}")
            try:
                while (ending := self.choose(("S", "R", *reasons))) == "R":
                    await next_tick()
            except GeneratorExit:
                self.log.append(f"{who}=halted")
                raise
            self.log.append(f"{who}={ending}")
            if ending != "S":
                raise Failure(ending)

        @skill(fails=["x", "y"])
        async def act(*, who: str) -> None:
            await work(who, "xy")

        @skill(gives="seen")
        async def sense(*, who: str) -> bool:
            await work(who, "")
            return self.choose((True, False))

        @skill(gives="level")
        async def gauge(*, who: str) -> int:
            await work(who, "")
            return self.choose((0, 1, 2))

        @skill
        def check(*, who: str) -> bool:
            self.log += [f"+{who}", f"{who}={(ending := self.choose('SF'))}"]
            return ending == "S"

        for each in (act, sense, gauge, check):
            self.registry.add(each)

    def choose(self, options):
        if len(self.widths) == len(self.plan):
            self.plan.append(0)
        self.widths.append(len(options))
        return options[self.plan[len(self.widths) - 1]]

    def runs(self, document, ticks, most):
        """Every run, up to its end or to so many ticks. Raises `TooMany`."""
        self.plan, runs = [], set()
        root = check_tree(document, self.registry, Context(), "T", VALUES)
        timed = any(call.type.name in TIMED for call in each_call([root]))
        for _ in range(most):
            runs.add(self._run(root, ticks, timed))
            while self.plan and self.plan[-1] + 1 == self.widths[len(self.plan) - 1]:
                self.plan.pop()
            if not self.plan:
                return runs
            self.plan[-1] += 1
        raise TooMany

    def _run(self, root, ticks, timed):
        self.log, self.widths, now, stopping = [], [], 0.0, False
        context = Context(lambda: now, progress=LoopProgress(Journal(Job([]))))
        (board := Blackboard()).entries.update(VALUES)
        nodes = _make(root, board, context, lambda site: site.type.build(site))
        tree = Tree("T", nodes, board, context)
        for tick in range(ticks):
            now += self.choose((0.0, 1.0)) if tick and timed else 0.0
            stopping = self._tick(tree, tick, stopping)
            self.log.append("|")
            if stopping and not context.lingering:
                self.log.append("end")
                break
        run, self.log = tuple(self.log), []
        for node in tree.nodes:
            if hasattr(node, "_coroutine"):
                node.halt()
        return run

    def _tick(self, tree, tick, stopping):
        try:
            if stopping:
                tree.tick_clean_ups()
                return True
            if tick and self.choose((False, True)):
                self.log.append("stop")
            elif tree.tick().name == "RUNNING":
                return False
        except NodeError:
            self.log.append("error")
            if stopping:
                tree.context.lingering.clear()
                return True
        try:
            tree.halt()
        except NodeError:
            self.log.append("error")
        return True
