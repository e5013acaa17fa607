"""The tree engine beside stock py_trees, on the same shapes in the same run.

Run: python tests/benchmarks/bench_trees.py
"""

import gc
import itertools
import tempfile
import time
from pathlib import Path

import py_trees
from py_trees.common import Status
from py_trees.parsers.behaviour_tree_xml import parse_behaviour_tree_xml
from py_trees.ports import BehaviourWithPorts

from bondwork.behaviours import Registry, load
from bondwork.missions import Executive, load_mission, record

FILES = (f"{number}.xml" for number in itertools.count())
GUARDS = """
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from bondwork.devices import Clock
from bondwork.skills import skill

def Clear() -> bool:
    return True

@skill
def is_early(clock: Clock, *, before: float) -> bool:
    return clock.now < before

class Check(Behaviour):
    def update(self):
        return Status.SUCCESS if Clear() else Status.FAILURE

class Work(Behaviour):
    def update(self):
        return Status.RUNNING
"""


def Clear() -> bool:
    return True


class Check(py_trees.behaviour.Behaviour):
    """How stock py_trees calls a function as a condition."""

    def update(self):
        return Status.SUCCESS if Clear() else Status.FAILURE


class Work(py_trees.behaviour.Behaviour):
    def update(self):
        return Status.RUNNING


class Leaf(BehaviourWithPorts):
    """The only kind of leaf that py_trees' parser can make."""

    INPUT_PORTS = OUTPUT_PORTS = {}  # noqa: RUF012

    def update(self):
        return Status.SUCCESS


def write(folder, body):
    path = folder / next(FILES)
    path.write_text(
        '<root BTCPP_format="4" main_tree_to_execute="Main">'
        f'<BehaviorTree ID="Main">{body}</BehaviorTree></root>'
    )
    return path


def seconds(*calls, least_s=0.1, rounds=4):
    """Each call's best CPU time. They take turns, so that a busy machine slows them alike."""
    best = [float("inf")] * len(calls)
    for _, (index, call) in itertools.product(range(rounds), enumerate(calls)):
        # Each load by py_trees' parser leaves clients on its process-wide blackboard.
        py_trees.blackboard.Blackboard.clear()
        gc.collect()
        count, batch, start = 0, 1, time.process_time()
        while (spent := time.process_time() - start) < least_s:
            for _ in range(batch):
                call()
            count, batch = count + batch, batch * 2
        best[index] = min(best[index], spent / count)
    return best


def report(what, ours, theirs, target=None):
    verdict = (
        ""
        if target is None
        else f"  target {target}×: {'met' if theirs >= target * ours else 'MISSED'}"
    )
    print(f"{what:66}{ours * 1e6:10.1f} µs {theirs * 1e6:10.1f} µs {theirs / ours:7.1f}×{verdict}")


def stock(memory, leaves):
    root = py_trees.composites.Sequence("root", memory, leaves)
    return py_trees.trees.BehaviourTree(root).tick, root.tick_once


def main(folder):
    registry = Registry()
    for node in (Clear, Check, Work, Leaf):
        registry.add(node)

    def loaded(body):
        return load(write(folder, body), registry=registry)

    print(f"{'':66}{'Bondwork':>13} {'py_trees':>13}")
    (folder / "guards.py").write_text(GUARDS)
    theirs = stock(False, [*(Check(f"c{n}") for n in range(1000)), Work("work")])
    for what, guard, target in (
        ("1,000 reactive conditions in a recorded mission: functions", "<Clear/>", 25),
        ("  skills that take the clock and a port", '<IsEarly before="1e9"/>', 25),
        ("  skills that read a key", '<IsEarly before="{limit}"/>', 25),
        ("  scripts", '<ScriptCondition code="limit > 5"/>', 25),
        ("  skills whose key is written on every tick", '<IsEarly before="{busy}"/>', None),
        ("  py_trees leaves", "<Check/>", None),
    ):
        change = '<Script code="busy := limit"/>' * ("busy" in guard)
        path = write(folder, f"<ReactiveSequence>{change}{guard * 1000}<Work/></ReactiveSequence>")
        mission = load_mission(path, plugins=[str(folder / "guards.py")])
        executive = Executive(mission, values={"limit": 1e9})
        record(executive, path.with_suffix(".run"))
        ours, bare = seconds(executive.tick, theirs[1])
        assert not executive.ending
        report(f"{what}; tick_once" if what[0] != " " else what, ours, bare, target)

    for place in (0, 500, 999):
        after = 999 - place
        tree = loaded(f"<Sequence>{'<Check/>' * place}<Work/>{'<Check/>' * after}</Sequence>")
        leaves = [(Work if n == place else Check)(f"c{n}") for n in range(1000)]
        ours, managed, bare = seconds(tree.tick, *stock(True, leaves))
        report(f"1,000 leaves, number {place + 1} running; BehaviourTree.tick", ours, managed, 100)
        report("  beside root.tick_once, which skips the manager's walk", ours, bare)

    groups = (
        f'<Sequence name="s{group}">'
        + "".join(f'<Leaf name="n{group}_{n}"/>' for n in range(99))
        + "</Sequence>"
        for group in range(100)
    )
    path = write(folder, f'<Sequence name="root">{"".join(groups)}</Sequence>')
    functions = Registry()
    functions.add(Clear, "Leaf")
    as_functions, as_classes, theirs = seconds(
        lambda: load(path, registry=functions),
        lambda: load(path, registry=registry),
        lambda: parse_behaviour_tree_xml(str(path)),
        least_s=0.01,
        rounds=2,
    )
    report("Load 10,001 nodes, leaves as functions", as_functions, theirs, 5)
    report("Load 10,001 nodes, the same py_trees leaves on both sides", as_classes, theirs, 5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
