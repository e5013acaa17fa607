import json
import signal
import threading

import pytest

from bondwork.missions import Executive, load_mission

CELL = """format = 1
[buses.io]
port = "sim://io"
[devices.io]
kind = "digital_io"
bus = "io"
unit = 1
profile = "digital_io"
[buses.motion]
port = "sim://motion"
[devices.arm]
kind = "gantry"
bus = "motion"
axes = [
  { name = "x", min = 0, max = 100, home = 0, speed = 100, acceleration = 500 },
  { name = "y", min = 0, max = 100, home = 0, speed = 100, acceleration = 500 },
  { name = "z", min = 0, max = 100, home = 0, speed = 100, acceleration = 500 },
]
"""
HEAD = """import asyncio, pathlib, sys, time, numpy
from py_trees.common import Status
from bondwork.devices import Arm, DigitalIo, Pose
from bondwork.skills import skill

@skill
"""
STUCK = "await io.switch(out1=True)\n    pathlib.Path(__file__).with_name('on').touch()\n    "


@pytest.fixture
def mission(tmp_path, tree_file):
    """A mission around the skill `Act`, whose body starts on line 8 of its file."""

    def make(body, returns="None", tree="<Act/>"):
        code = f"{HEAD}async def act(io: DigitalIo, arm: Arm) -> {returns}:\n    {body}\n"
        (tmp_path / "own.py").write_text(code)
        (tmp_path / "cell.toml").write_text(CELL)
        return load_mission(tree_file(tree), plugins=[str(tmp_path / "own.py")])

    return make


@pytest.mark.parametrize(
    ("body", "returns", "tree", "status"),
    [
        ("return False", "bool", "<Act/>", "failure"),
        ("return numpy.float64(1) > 2", "bool", "<Act/>", "failure"),
        ("return False", "None", "<Act/>", "failure"),
        ("return Status.FAILURE", "Status", "<Act/>", "failure"),
        ("return Status.FAILURE", "float", '<Act result="{x}"/>', "failure"),
        ("return False", "bool", '<Act result="{clear}"/>', "success"),
        ("return Status.FAILURE", "Status", '<Act result="{how}"/>', "success"),
        ("return True", "bool", "<Act/>", "success"),
        ("return 0.0", "float", "<Act/>", "success"),
        ("return None", "float | None", '<Act result="{x}"/>', "success"),
    ],
)
def test_a_no_from_a_skill_fails_it_unless_the_tree_takes_it(mission, body, returns, tree, status):
    outcome = Executive(mission(body, returns, tree)).run()

    assert (outcome.status, outcome.reason == "exception") == (status, False)


@pytest.mark.parametrize(
    ("body", "returns", "words"),
    [
        ("sys.exit()", "None", "Act raised SystemExit"),
        ("raise asyncio.CancelledError", "None", "Act raised CancelledError"),
        ("await asyncio.sleep(1)", "None", "await clock.sleep(seconds)"),
        ("arm.queue_move((1, 2))", "None", "3 numbers"),
        ("await arm.move_by((1, 2))", "None", "x, y, z"),
        ("arm.queue_move(Pose(1, 2, 3))", "None", "inverse"),
        ("await io.measure('im1')", "None", 'Did you mean "in1"'),
        ("await io.switch(ot1=True)", "None", 'Did you mean "out1"'),
        ("await io.switch(in1=True)", "None", "cannot be written"),
        ("io.fire('go')", "None", "no trigger"),
        ("await io.until(True, 1.0, 'wait')", "None", "not callable"),
    ],
)
def test_a_bug_is_shown_at_the_users_line(mission, body, returns, words):
    outcome = Executive(mission(body, returns)).run()

    assert (outcome.reason, outcome.exit_code) == ("exception", 1)
    assert words in outcome.message and outcome.message.endswith("own.py:8)")


@pytest.mark.parametrize(
    ("body", "returns", "words"),
    [
        ("pass", "float", "`return` missing"),
        ("pass", "bool", "`return` missing"),
        ("return [1.0]", "float", "a float"),
        ("return 'deep'", "float", "a float"),
        ("return ValueError('no')", "None", "Write `raise`"),
        ("return __import__('py_trees').behaviours.Failure('no')", "None", "no @skill"),
        ("return Status.RUNNING", "Status", "awaits"),
        ("return io.read('in1')", "bool", "Write `await`"),
    ],
)
def test_a_wrong_return_names_the_skill(mission, body, returns, words):
    outcome = Executive(mission(body, returns)).run()

    assert outcome.reason == "exception"
    assert words in outcome.message and "act (" in outcome.message


@pytest.mark.xdist_group("wall_clock")
@pytest.mark.parametrize(
    ("loop", "line", "threaded"),
    [
        ("time.sleep(1000)", 10, False),
        ("while True:\n        try: time.sleep(1)\n        except: pass", 12, False),
        ("while True: time.sleep(0.01)", 10, True),
    ],
)
def test_a_tick_that_overruns_is_broken_into(mission, loop, line, threaded):
    executive, ended = Executive(mission(STUCK + loop)), []
    executive.pace.tick_limit_s = 0.5
    runner = threading.Thread(target=lambda: ended.append(executive.run()))

    if threaded:
        runner.start()
        runner.join()
    else:
        runner.run()

    assert ended[0].reason == "tick_overran" and f"own.py:{line}." in ended[0].message
    assert executive.simulation.hazards() == []


@pytest.mark.xdist_group("wall_clock")
def test_a_signal_breaks_into_a_skill_that_never_gives_way(mission, start, eventually, tmp_path):
    mission(STUCK + "while True: time.sleep(0.05)")
    run = start("run", "mission.xml", "--plugin", "own.py", "--json")
    eventually((tmp_path / "on").exists)

    run.send_signal(signal.SIGTERM)
    outcome = json.loads(run.communicate()[0])

    assert (run.returncode, len(outcome["warnings"])) == (130, 1)
    assert "own.py:10" in outcome["warnings"][0]


def test_run_shows_the_checkers_warnings_and_a_missing_await(mission, start):
    tree = '<Fallback><Act/><FailedWith reason="refsed"/></Fallback>'
    mission("io.switch(out1=True)", tree=tree)

    run = start("run", "mission.xml", "--plugin", "own.py", "--json")
    output, errors = run.communicate()

    assert "mission.xml:3" in errors and "refsed" in errors
    assert run.returncode == 1 and "own.py:8" in json.loads(output)["message"]


def test_a_conditions_wrong_answer_is_shown_at_the_users_function(tmp_path, tree_file):
    (tmp_path / "own.py").write_text("\ndef IsClear() -> bool:\n    return 'no'\n")

    outcome = Executive(load_mission(tree_file("<IsClear/>"), plugins=[tmp_path / "own.py"])).run()

    assert outcome.reason == "exception" and outcome.message.endswith("own.py:2)")


def test_a_tree_that_fails_with_no_reason_names_the_leaf(mission):
    outcome = Executive(mission("return False", "bool")).run()

    assert outcome.reason == "tree_failed" and outcome.message.endswith(": Act")
