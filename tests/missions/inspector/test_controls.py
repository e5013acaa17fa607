import pytest
from machines import true_gantry

from bondwork.behaviours import InputError
from bondwork.devices.pose import Pose
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.inspector import debugger
from bondwork.missions.inspector.controls import Controls
from bondwork.missions.inspector.session import check_breaks


@pytest.fixture(autouse=True)
def unpaced(monkeypatch):
    monkeypatch.setattr(debugger, "PAUSED_SPEED", None)


class Operator:
    """Plays a script, which is a generator that is advanced once a tick."""

    def __init__(self, mission, **options):
        self.executive = Executive(mission, **options)
        self.controls = Controls(self.executive)
        self.world = self.executive.world

    def run(self, script):
        errors, finished = [], []

        def play():
            self.controls.pendant.attend()
            try:
                next(script)
            except StopIteration:
                finished.append(True)
            except Exception as error:
                errors.append(error)
                self.executive.end("failure")

        self.executive.observers.append(play)
        outcome = self.executive.run()
        if errors:
            raise errors[0]
        assert finished, "the run ended before the script did"
        return outcome

    def ask(self, do, **arguments):
        return self.controls.handle({"do": do, **arguments})

    def do(self, do, **arguments):
        assert "refused" not in (reply := self.ask(do, **arguments)), reply

    def break_at(self, name, wanted=True):
        for node in debugger.nodes_named(self.executive.tree, name):
            self.do("breakpoint", node=node.index, wanted=wanted)

    @property
    def held(self):
        return getattr(self.controls.debugger.held, "name", None)

    def until(self, condition):
        end = self.executive.clock.now + 400
        while not condition():
            assert self.executive.clock.now < end
            yield

    def wait(self, seconds):
        end = self.executive.clock.now + seconds
        yield from self.until(lambda: self.executive.clock.now >= end)

    def jog(self, axis, by):
        self.do("jog", device="gantry", axis=axis, by=by)
        yield from self.until(lambda: not self.controls.pendant.doing)


def assert_good_wall(operator, outcome):
    assert (outcome.status, outcome.failures) == ("success", {})
    assert operator.world.violations == []
    assert operator.world.defects() == []


def tree(tmp_path, body):
    path = tmp_path / "tree.xml"
    path.write_text(f'<root BTCPP_format="4"><BehaviorTree ID="T">{body}</BehaviorTree></root>')
    return load_mission(path)


def test_a_pause_in_mid_bead_stops_pump_and_gantry_and_the_wall_is_still_good():
    operator = Operator(true_gantry())
    world = operator.world

    def script():
        for into_the_bead in (0.2, 1.5, 3.0):
            yield from operator.until(lambda: world.pump.running and world.jaws.piece)
            yield from operator.wait(into_the_bead)
            assert {"the gantry is moving", "the pump is running"} <= set(world.hazards())
            operator.do("pause")
            yield from operator.wait(0.5)
            assert world.hazards() == []
            stopped = (world.gantry.joints, world.pump.hopper)
            yield from operator.wait(20)
            assert (world.gantry.joints, world.pump.hopper) == stopped
            operator.do("resume")
            yield from operator.until(lambda: world.pump.running)
            yield from operator.until(lambda: not world.pump.running)

    assert_good_wall(operator, operator.run(script()))


def test_a_jog_out_of_a_held_move_is_retraced_and_the_move_carries_on():
    operator = Operator(true_gantry())
    world = operator.world

    def script():
        operator.break_at("LayBlock")
        yield from operator.until(lambda: operator.held)
        operator.break_at("LayBlock", wanted=False)
        operator.do("resume")
        yield from operator.until(lambda: world.gantry.moving)
        yield from operator.wait(0.4)
        operator.do("pause")
        yield from operator.wait(1)
        x, y, *rest = held_at = world.gantry.joints
        yield from operator.jog("x", -40)
        yield from operator.jog("y", -25)
        assert world.gantry.joints == pytest.approx((x - 40, y - 25, *rest), abs=0.01)
        operator.do("resume")
        yield from operator.until(lambda: not operator.executive.clock.paused)
        assert world.gantry.joints == pytest.approx(held_at, abs=0.01)

    assert_good_wall(operator, operator.run(script()))


def test_a_jog_between_two_skills_is_retraced_too():
    operator = Operator(true_gantry())

    def script():
        operator.break_at("GripBlock")
        yield from operator.until(lambda: operator.held)
        operator.break_at("GripBlock", wanted=False)
        aligned = operator.world.gantry.joints
        yield from operator.jog("z", 100)
        yield from operator.jog("x", -100)
        assert operator.controls.status().pendant.displaced
        operator.do("resume")
        yield from operator.until(lambda: operator.world.gantry.moving)
        assert operator.controls.pendant.doing == "going back"
        operator.do("pause")
        yield from operator.wait(3)
        assert (operator.held, operator.world.hazards()) == ("GripBlock", [])
        assert operator.controls.status().pendant.displaced
        operator.do("resume")
        yield from operator.until(lambda: not operator.executive.clock.paused)
        assert operator.world.gantry.joints == pytest.approx(aligned, abs=0.01)

    assert_good_wall(operator, operator.run(script()))


def test_before_the_start_the_arm_can_be_homed_jogged_within_limits_and_taught():
    operator = Operator(true_gantry())
    executive, entries = operator.executive, []
    executive.journal.watchers.append(entries.append)
    operator.do("pause")

    def script():
        yield from operator.wait(2)
        assert "not homed" in operator.ask("jog", device="gantry", axis="z", by=-1)["refused"]
        assert "not homed" in operator.ask("teach", device="gantry", key="start")["refused"]
        operator.do("home", device="gantry")
        assert "homing" in operator.ask("resume")["refused"]
        yield from operator.until(lambda: not operator.controls.pendant.doing)
        yield from operator.jog("z", -100)
        yield from operator.jog("x", -10)
        yield from operator.jog("z", 5000)
        assert operator.world.gantry.joints[:3] == pytest.approx((4990, 0, 2000), abs=0.01)
        operator.do("teach", device="gantry", key="start")
        assert "other than a pose" in operator.ask("teach", device="gantry", key="job")["refused"]
        operator.do("abort")

    outcome = operator.run(script())

    taught = executive.tree.blackboard["start"]
    assert taught == pytest.approx(Pose(4990, 0, 2000), abs=0.01)
    assert (outcome.reason, outcome.exit_code) == ("aborted", 130)
    assert Operator(true_gantry(), entries=entries).executive.tree.blackboard["start"] == taught


def test_an_abort_in_mid_jog_leaves_nothing_moving():
    operator = Operator(true_gantry())

    def script():
        operator.break_at("ScanForTarget")
        yield from operator.until(lambda: operator.held)
        operator.do("jog", device="gantry", axis="x", by=-1000)
        yield from operator.until(lambda: operator.world.gantry.moving)
        assert "jogging" in operator.ask("jog", device="gantry", axis="x", by=-1)["refused"]
        operator.do("abort")

    assert operator.run(script()).reason == "aborted"
    assert operator.world.hazards() == []
    assert operator.world.gantry.joints[0] > 4900


def test_stepping_through_a_whole_wall_builds_it():
    operator = Operator(true_gantry())
    operator.do("pause")
    seen = []

    def script():
        while len(operator.executive.journal.done) < 2:
            operator.do("resume", step=True)
            yield
            yield from operator.until(lambda: operator.held)
            seen.append(operator.held)
            yield from operator.wait(0.5)
            assert operator.world.hazards() == []
        operator.do("resume")

    assert_good_wall(operator, operator.run(script()))
    assert seen[:2] == ["ResetDevices", "HomeArm"]
    assert seen.count("LayBlock") == 2


def test_a_breakpoint_on_a_guard_does_not_halt_the_action_beside_it(tmp_path):
    body = '<ReactiveSequence><AlwaysSuccess name="guard"/><Sleep msec="200"/></ReactiveSequence>'
    operator = Operator(tree(tmp_path, body))
    statuses = []
    operator.executive.tree.context.watchers.append(
        lambda node, _: node.name == "Sleep" and statuses.append(node.status.name)
    )
    operator.break_at("guard")

    def script():
        for _ in range(4):
            yield from operator.until(lambda: operator.held)
            yield from operator.wait(1)
            operator.do("resume")
            yield
        operator.break_at("guard", wanted=False)
        operator.do("resume")

    assert operator.run(script()).status == "success"
    assert statuses[:2] == ["RUNNING", "SUCCESS"]


def test_an_abort_at_a_breakpoint_skips_the_node_and_runs_the_clean_up(tmp_path):
    body = """<Finally><Script name="risky" code="ran := true"/>
              <Script name="tidy" code="tidied := true"/></Finally>"""
    operator = Operator(tree(tmp_path, body))
    operator.break_at("Script")

    def script():
        yield from operator.until(lambda: operator.held)
        operator.do("abort")
        assert "stopping" in operator.ask("pause")["refused"]

    assert operator.run(script()).reason == "aborted"
    board = operator.executive.tree.blackboard
    assert ("ran" in board, "tidied" in board) == (False, True)


def test_a_person_can_answer_before_the_stand_in_but_not_a_later_prompt(tmp_path):
    body = '<Sequence><AskOperator message="one"/><AskOperator message="two"/></Sequence>'
    operator = Operator(tree(tmp_path, body))
    status = operator.controls.status

    def script():
        yield from operator.until(lambda: status().question)
        first = status().question.number
        operator.do("answer", number=first, go_on=True)
        yield from operator.until(lambda: status().question)
        assert "refused" in operator.ask("answer", number=first, go_on=True)
        operator.do("answer", number=status().question.number, go_on=False)

    outcome = operator.run(script())

    assert outcome.reason == "operator_refused"
    assert outcome.message.endswith("two")


def test_a_paused_simulation_keeps_its_own_pace_until_it_is_resumed(monkeypatch, tmp_path):
    monkeypatch.setattr(debugger, "PAUSED_SPEED", 1.0)
    operator = Operator(tree(tmp_path, "<AlwaysSuccess/>"))

    operator.do("pause")
    operator.do("speed", times=50)
    assert operator.executive.speed == 1.0
    operator.do("resume")
    assert operator.executive.speed == 50


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({}, "no control"),
        ({"do": "handle"}, "no control"),
        ({"do": "speed", "times": 0}, "greater than 0"),
        ({"do": "speed", "times": float("nan")}, "speed"),
        ({"do": "breakpoint", "node": -1, "wanted": True}, "no node"),
        ({"do": "inject", "spelling": "gripper.slp"}, 'Did you mean "gripper.slip"'),
        ({"do": "jog", "device": "gantry", "axis": "x", "by": 1}, "pause the mission first"),
        ({"do": "jog", "device": "gantry", "axis": "x", "by": float("inf")}, "finite"),
        ({"do": "answer", "number": 0, "go_on": True}, "answered"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_a_reason(request_, words):
    assert words in Operator(true_gantry()).controls.handle(request_)["refused"]


def test_a_wrong_breakpoint_gets_a_suggestion():
    with pytest.raises(InputError, match=r'no node "LayBlok"\. Did you mean "LayBlock"'):
        check_breaks(Executive(true_gantry()).tree, ["LayBlok"])
