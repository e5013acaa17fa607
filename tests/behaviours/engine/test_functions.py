import numpy as np
import py_trees
import pytest
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bondwork.behaviours import NodeError


@pytest.fixture(autouse=True)
def _idioms(bench):
    def Both(first: str = "a"):
        steps = [bench.Step(first, "S"), bench.Step("b", "RF")]
        return py_trees.composites.Sequence("both", True, steps)

    def Once() -> Behaviour:
        return py_trees.idioms.oneshot(bench.Step("once", "RS"))

    bench.registry.add(Both)
    bench.registry.add(Once)
    yield
    py_trees.blackboard.Blackboard.clear()


@pytest.mark.parametrize("parent", ["Sequence", "ReactiveSequence"])
def test_the_idiom_that_a_function_returns_is_run(bench, parent):
    bench.load(f"<{parent}><Both/></{parent}>")

    assert bench.play(3) == "a b:R | b:F | a b:R"
    bench.tree.halt()
    assert bench.log[-1] == "halt:b"


def test_an_idiom_keeps_what_it_remembers(bench):
    bench.load("<Once/>")

    assert bench.play(3) == "once:R | once:S | :S"


def test_an_idiom_is_made_anew_when_its_argument_changes(bench):
    bench.load('<Both first="{k}" _post="k = \'z\'"/>', values={"k": "a"})

    assert bench.play(3) == "a b:R | b:F | z b:R"


@pytest.mark.parametrize("parent", ["Sequence", "ReactiveSequence"])
@pytest.mark.parametrize(
    "answer", ["no", "", 0.3, 2, [], [False], np.array([True, False]), Status.RUNNING, print]
)
def test_a_condition_gives_a_truth_value_or_is_an_error(bench, parent, answer):
    bench.registry.add(lambda: answer, "Clear")
    bench.load(f"<{parent}>\n<Clear/></{parent}>")

    with pytest.raises(NodeError, match=r"xml:2: Clear .* returns True or False, not"):
        bench.tick()


@pytest.mark.parametrize(
    ("answer", "result"), [(np.float64(2) > 1, ":S"), (np.bool_(False), ":F"), (1, ":S"), (0, ":F")]
)
def test_numpys_truth_values_and_a_bit_will_do(bench, answer, result):
    bench.registry.add(lambda: answer, "Clear")
    bench.load("<ReactiveSequence><Clear/></ReactiveSequence>")

    assert bench.play(1) == result
