"""Users' py_trees classes inside a tree, and py_trees' tools on a loaded tree."""

import py_trees
import pytest
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bondwork.behaviours import Failure, InputError, NodeError

A, B = '<Step name="a" returns="S"/>', '<Step name="b" returns="RS"/>'


@pytest.fixture
def calls(bench):
    calls = []

    class Move(Behaviour):
        def __init__(self, name, to: float, steps=2, label=None):
            super().__init__(name)
            self.steps = steps
            calls.append(("made", name, to, steps, label))

        def setup(self, **arguments):
            calls.append(("setup", arguments))

        def initialise(self):
            self.left = self.steps
            calls.append("initialise")

        def update(self):
            self.left -= 1
            self.feedback_message = f"{self.left} to go"
            if self.steps == 0:
                raise Failure("no_steps")
            return Status.RUNNING if self.left else Status.SUCCESS

        def terminate(self, new_status):
            calls.append((self.status.name, new_status.name))

        def shutdown(self):
            calls.append("shutdown")

    bench.registry.add(Move)
    return calls


def test_a_behaviour_gets_typed_attributes_and_its_whole_life_cycle(bench, calls):
    tree = bench.load('<Move to="3" steps="2" label="7"/>')

    assert bench.play(3) == ":R | :S | :R"
    assert tree.root.feedback_message == "1 to go"
    tree.halt()
    tree.shutdown()

    assert calls == [
        ("made", "Move", 3.0, 2, "7"),
        ("setup", {}),
        "initialise",
        ("RUNNING", "SUCCESS"),
        "initialise",
        ("RUNNING", "INVALID"),
        "shutdown",
    ]


def test_a_behaviour_may_fail_with_a_reason(bench, calls):
    tree = bench.load('<Move to="3" steps="0"/>')

    assert bench.play(1) == ":F"
    assert (tree.failure.reason, calls[-1]) == ("no_steps", ("RUNNING", "FAILURE"))


def test_an_argument_from_a_key_is_read_at_each_start(bench, calls):
    tree = bench.load('<Move to="{goal}" steps="1"/>')

    for goal in (1.0, 1.0, 2.0):
        tree.blackboard["goal"] = goal
        tree.tick()

    assert [call[2] for call in calls if call[0] == "made"] == [1.0, 2.0]


def test_a_constructors_parameters_are_checked_as_ports(bench, calls):
    with pytest.raises(InputError, match=r'no port "step"\. Did you mean "steps"'):
        bench.load('<Move to="1" step="2"/>')


def test_a_constructor_with_kwargs_takes_any_attribute_and_the_name(bench):
    class Open(py_trees.behaviours.Success):
        def __init__(self, **options):
            super().__init__(options.pop("name"))
            self.options = options

    bench.registry.add(Open)

    (made,) = bench.load('<Inverter><Open name="n" colour="red"/></Inverter>').root.children

    assert (made.name, made.options) == ("n", {"colour": "red"})


def test_a_constructor_that_raises_is_an_error_with_its_line(bench):
    class Broken(py_trees.behaviours.Success):
        def __init__(self, name):
            raise OSError("no camera")

    bench.registry.add(Broken)

    with pytest.raises(InputError, match=r"xml:2: Broken could not be made: OSError: no camera"):
        bench.load("\n<Broken/>")


@pytest.mark.parametrize(
    ("added", "tree", "play"),
    [
        (py_trees.composites.Selector, f'<Py memory="true"><AlwaysFailure/>{B}</Py>', "b:R | b:S"),
        (py_trees.composites.Sequence, f'<Py memory="false">{A}{B}</Py>', "a b:R | a b:S"),
        (py_trees.composites.Parallel, f'<Py policy="SuccessOnOne">{B}{A}</Py>', "b a halt:b:S"),
        (py_trees.decorators.Retry, '<Py num_failures="2"><AlwaysFailure/></Py>', ":R | :F"),
        (py_trees.decorators.RunningIsFailure, f"<Py>{B}</Py>", "b halt:b:F"),
        (py_trees.decorators.OneShot, f'<Py policy="ON_COMPLETION">{A}</Py>', "a:S | :S"),
        (
            py_trees.composites.Selector,
            f'<Py memory="true"><AlwaysSuccess _skipIf="true"/>{A}</Py>',
            "a:S",
        ),
        (
            py_trees.composites.Sequence,
            f'<Parallel success_count="1"><Py memory="true">{B}</Py>{A}</Parallel>',
            "b a halt:b:S",
        ),
    ],
)
def test_py_trees_composites_and_decorators_hold_our_nodes(bench, added, tree, play):
    bench.registry.add(added, "Py")
    bench.load(tree)

    assert bench.play(play.count("|") + 1) == play


def test_a_decorator_may_call_its_child_anything(bench):
    class Flip(py_trees.decorators.Inverter):
        def __init__(self, name, inner, note="none"):
            super().__init__(name, inner)

    bench.registry.add(Flip)
    bench.load(f'<Flip note="x">{B}</Flip>')

    assert bench.play(2) == "b:R | b:F"


def test_a_composite_that_makes_its_own_children_is_a_leaf(bench):
    class Patrol(py_trees.composites.Sequence):
        def __init__(self, name):
            super().__init__(name, True, [bench.Step("x", "S"), bench.Step("y", "R")])

    bench.registry.add(Patrol)
    tree = bench.load("<Inverter><Patrol/></Inverter>")

    tree.tick()
    tree.halt()

    assert bench.log == ["x", "y", "halt:y"]


def test_declared_ports_are_joined_to_each_trees_own_blackboard(bench):
    ports = pytest.importorskip("py_trees.ports")

    class Double(ports.BehaviourWithPorts, register=False):
        INPUT_PORTS = {"given": ports.PortInformation(int)}  # noqa: RUF012
        OUTPUT_PORTS = {"twice": ports.PortInformation(int)}  # noqa: RUF012

        def update(self):
            self._set_output("twice", 2 * self.get_input("given"))
            return Status.SUCCESS

    bench.registry.add(Double)
    trees = [bench.load('<Double given="{n}" twice="{out}"/>', values={"n": n}) for n in (1, 5)]

    for tree in trees:
        tree.tick()

    assert [tree.blackboard["out"] for tree in trees] == [2, 10]


@pytest.mark.parametrize("parent", ["Sequence", "ReactiveSequence"])
@pytest.mark.parametrize(("answer", "play"), [(True, ":S"), (False, ":F"), (Status.FAILURE, ":F")])
def test_a_function_is_a_condition(bench, parent, answer, play):
    bench.registry.add(lambda: answer, "Shut")
    bench.load(f"<{parent}><Shut/></{parent}>")

    assert bench.play(1) == play


@pytest.mark.parametrize("parent", ["Sequence", "ReactiveSequence"])
def test_a_function_that_forgets_to_return_is_an_error_with_its_line(bench, parent):
    bench.registry.add(lambda: None, "Shut")
    bench.load(f"<{parent}>\n<Shut/></{parent}>")

    with pytest.raises(NodeError, match=r"xml:2: Shut raised TypeError: .* not None"):
        bench.tick()


def test_gates_and_watchers_reach_a_function_under_a_reactive_node(bench):
    bench.registry.add(lambda: True, "Shut")
    tree = bench.load("<ReactiveSequence><Shut/></ReactiveSequence>")
    tree.nodes[1].gates = (lambda node: Status.FAILURE,)
    assert bench.play(1) == ":F"

    tree.nodes[1].gates, seen = (), []
    tree.context.watchers.append(lambda node, former: seen.append((node.name, node.status)))
    tree.tick()

    assert ("Shut", Status.SUCCESS) in seen


@pytest.mark.parametrize(
    "thing", [3, int, lambda: True, py_trees.behaviours.Success("x"), Behaviour]
)
def test_what_cannot_be_a_node_is_refused(bench, thing):
    with pytest.raises(TypeError):
        bench.registry.add(thing)


SHOWN = f"<Sequence><Inverter><AlwaysFailure/></Inverter><Fallback>{A}</Fallback>{B}</Sequence>"


def test_py_trees_draws_a_loaded_tree(bench):
    tree = bench.load(SHOWN)
    tree.tick()

    drawn = py_trees.display.ascii_tree(tree.root, show_status=True)

    assert isinstance(tree.root, Behaviour)
    assert [type(each) for each in tree.root.iterate()].count(bench.Step) == 2
    assert all(part in drawn for part in ("{-}", "-^- Inverter [o]", "{o} Fallback", "b [")), drawn
    assert tree.root.tip().name == "b"
    assert "Inverter -> AlwaysFailure" in py_trees.display.dot_tree(tree.root).to_string()


def test_py_trees_ticks_a_loaded_tree_and_its_visitors_see_each_result(bench):
    tree = bench.load(SHOWN)
    manager = py_trees.trees.BehaviourTree(tree.root)
    snapshot = py_trees.visitors.SnapshotVisitor()
    manager.visitors += [snapshot, py_trees.visitors.DebugVisitor()]
    names = {each.id: each.name for each in tree.root.iterate()}

    def visited():
        manager.tick()
        return " ".join(
            f"{names[key]}:{status.name[0]}" for key, status in snapshot.visited.items()
        )

    assert visited() == "AlwaysFailure:F Inverter:S a:S Fallback:S b:R Sequence:R"
    assert visited() == "b:S Sequence:S"
    assert tree.root.status is Status.SUCCESS


def test_a_loaded_tree_is_a_child_like_any_other(bench):
    root = bench.load(f"<Sequence>{B}</Sequence>").root
    outer = py_trees.composites.Selector("outer", False, [bench.Step("g", "FS"), root])

    outer.tick_once()
    outer.tick_once()

    assert bench.log == ["g", "b", "g", "halt:b"]
