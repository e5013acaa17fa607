import itertools
from random import Random

import py_trees
import pytest
from py_trees.common import Status

from bondwork.behaviours import Registry, load
from bondwork.behaviours.engine.node import Node
from bondwork.missions.executive.shortcuts import add_shortcuts

PARENTS = {
    "Sequence": 3,
    "Fallback": 3,
    "ReactiveSequence": 2,
    "AsyncSequence": 2,
    "Parallel": 2,
    "Finally": 2,
    "RecoveryNode": 2,
    "Inverter": 1,
    "ForceSuccess": 1,
    "KeepRunningUntilFailure": 1,
    'ForEach items="1;2"': 1,
    'Sequence _while="true"': 2,
}
RESULTS = (Status.RUNNING, Status.SUCCESS, Status.FAILURE)


def random_tree(random, depth):
    if not depth:
        return "<Step/>"
    tag = random.choice(list(PARENTS))
    children = (random_tree(random, depth - 1) for _ in range(PARENTS[tag]))
    return f"<{tag}>{''.join(children)}</{tag.split()[0]}>"


def tree_of(text, folder, results):
    class Step(py_trees.behaviour.Behaviour):
        def update(self):
            return next(results)

    registry, file = Registry(), folder / "tree.xml"
    registry.add(Step)
    file.write_text(f'<root BTCPP_format="4"><BehaviorTree ID="T">{text}</BehaviorTree></root>')
    return load(file, registry=registry)


@pytest.mark.parametrize("seed", range(30))
def test_a_tree_goes_the_same_way_with_shortcuts_through_gates_and_halts(seed, tmp_path):
    def history(prepare):
        random, seen = Random(seed), []
        results = (random.choices(RESULTS, (6, 2, 1))[0] for _ in itertools.count())
        tree = tree_of(random_tree(random, 4), tmp_path, results)
        tree.context.watchers.append(lambda node, former: seen.append((node.index, node.status)))
        prepare(tree)
        for _ in range(120):
            gated = random.choice(tree.nodes)
            gated.gates = (lambda node: seen.append(("asked", node.index)),)
            seen.append(tree.halt() if random.random() < 0.03 else tree.tick())
            gated.gates = ()
        return seen

    assert history(add_shortcuts) == history(lambda tree: None)


def test_the_nodes_above_a_running_action_are_left_out(tmp_path, monkeypatch):
    text = "<Sequence><Fallback><Inverter><Step/></Inverter></Fallback></Sequence>"
    tree, stepped, step = tree_of(text, tmp_path, itertools.repeat(Status.RUNNING)), [], Node.step
    add_shortcuts(tree)
    tree.tick()
    monkeypatch.setattr(Node, "step", lambda node: stepped.append(node.index) or step(node))

    assert tree.tick() is Status.RUNNING
    assert stepped == [3]
