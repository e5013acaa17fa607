import py_trees
import pytest
from py_trees.behaviour import Behaviour
from py_trees.behaviours import CheckBlackboardVariableExists, UnsetBlackboardVariable
from py_trees.blackboard import Blackboard
from py_trees.common import Access, Status


class Count(Behaviour):
    def __init__(self, name):
        super().__init__(name)
        self.board = self.attach_blackboard_client()
        self.board.register_key("n", Access.WRITE)

    def update(self):
        self.board.n = self.board.n + 1 if self.board.exists("n") else 1
        return Status.SUCCESS


@pytest.fixture(autouse=True)
def _nodes(bench):
    for node in (Count, CheckBlackboardVariableExists, UnsetBlackboardVariable):
        bench.registry.add(node)
    storage = Blackboard.storage
    yield
    assert Blackboard.storage is storage
    py_trees.blackboard.Blackboard.clear()


EXISTS = '<CheckBlackboardVariableExists variable_name="n"/>'


@pytest.mark.parametrize(
    ("body", "result"),
    [
        (EXISTS, ":F"),
        (f'<Script code="n := 1"/>{EXISTS}', ":S"),
        ('<Script code="n := 1"/><SubTree ID="T"/>', ":F"),
        ('<Script code="k := 1"/><SubTree ID="T" n="{k}"/>', ":S"),
        (f'<Script code="n := 1"/><UnsetBlackboardVariable key="n"/>{EXISTS}', ":F"),
        ('<Script code="n := 4"/><Count/><ScriptCondition code="n == 5"/>', ":S"),
        ('<Count/><Script code="n += 9"/><Count/><ScriptCondition code="n == 11"/>', ":S"),
        ('<Count/><ScriptCondition code="n == 1"/>', ":S"),
    ],
)
def test_a_client_shares_the_keys_of_its_own_tree(bench, body, result):
    more = f'<BehaviorTree ID="T">{EXISTS}</BehaviorTree>'
    bench.load(f"<Sequence>{body}</Sequence>", more, values={})

    assert bench.play(1) == result


def test_code_outside_the_tree_still_shares_py_trees_board(bench):
    Blackboard.set("n", 10)
    more = '<BehaviorTree ID="T"><Count/></BehaviorTree>'
    bench.load('<Sequence><Count/><SubTree ID="T"/><Count/></Sequence>', more).tick()
    assert Blackboard.get("n") == 13

    Blackboard.set("n", 100)
    bench.tick()

    assert Blackboard.get("n") == 103


def test_two_calls_of_a_tree_keep_their_keys_apart(bench):
    calls = '<SubTree ID="T" n="{a}"/><SubTree ID="T" n="{b}"/>'
    more = '<BehaviorTree ID="T"><Count/></BehaviorTree>'
    bench.load(f"<Sequence>{calls}</Sequence>", more, values={"a": 0, "b": 50})
    bench.play(2)

    assert bench.tree.blackboard.entries == {"a": 2, "b": 52}


def test_the_trees_own_keys_stay_off_py_trees_board(bench):
    bench.load(f'<Sequence><Script code="n := 1"/>{EXISTS}</Sequence>').tick()

    assert not Blackboard.exists("n")
