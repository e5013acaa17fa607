"""Missions against real rclpy servers. The time limits are long, for a machine that is busy."""

import json
import signal
import subprocess
import sys
import time

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros_robot import PATIENCE_S
from std_msgs.msg import String
from std_srvs.srv import Trigger

from bondwork.missions import Executive, load_mission

BONDWORK = [sys.executable, "-m", "bondwork.missions.cli"]
ENDLESS = """<SendGoal device="it" goal='json:{"order": 600000}'/>"""


def device(key, kind, name, ros_type, **keys):
    keys = {"kind": kind, "bus": "ros", "name": name, "type": ros_type, "wait_s": 30, **keys}
    return f"[devices.{key}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())


def action(name, **keys):
    keys = {"answer_s": 30, "silent_s": 30, "stop_s": 30, **keys}
    return device("it", "ros_action", name, "test_msgs/action/Fibonacci", **keys)


@pytest.fixture
def mission(tmp_path):
    def write(tree, *devices):
        (tmp_path / "cell.toml").write_text('[buses.ros]\nport = "ros://0"\n' + "".join(devices))
        (tmp_path / "mission.xml").write_text(
            f'<root BTCPP_format="4"><BehaviorTree ID="Main"><Sequence>{tree}</Sequence>'
            "</BehaviorTree></root>"
        )
        return tmp_path

    return write


@pytest.fixture
def start(mission):
    """Gives an executive whose devices have connected, unless they are `absent`."""
    started = []

    def start(tree, *devices, absent=False):
        started.append(executive := Executive(load_mission(mission(tree, *devices))))
        executive.tick_limit_s = PATIENCE_S
        each = executive.cell.devices.values()
        executive.pass_time()
        until(executive.pass_time, lambda: absent or not any(one.troubled for one in each))
        return executive

    yield start
    for executive in started:
        executive.cell.close()


@pytest.fixture
def command(tmp_path):
    started = []

    def command(*words):
        words = [*BONDWORK, *words, "--json"]
        started.append(subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return started[-1]

    yield command
    for process in started:
        process.kill()
        process.communicate()


def until(step, condition):
    end = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end
        step()


def finish(executive):
    until(executive.tick, lambda: executive.ending)
    until(executive.pass_time, lambda: executive.cell.at_rest)
    return executive.run()


def test_a_goal_a_call_and_topics_of_each_qos_in_one_tree(robot, start):
    executive = start(
        """<SendGoal device="it" goal='json:{"order": 500}' result="{r}" feedback="{f}"/>
        <CallService device="lamp" request='json:{"data": true}' response="{lamp}"/>
        <ReadTopic device="battery" field="cell_voltage[0]" new="true" value="{volts}"/>
        <CheckTopic device="battery" field="percentage" equals="0.8"/>
        <ReadTopic device="site" value="{site}"/>
        <Publish device="wheels" message='json:{"linear": {"x": 1}}'/>""",
        action("/counter"),
        device("lamp", "ros_service", "/lamp", "std_srvs/srv/SetBool", answer_s=30),
        device("battery", "ros_topic", "/battery", "sensor_msgs/msg/BatteryState", stale_s=30),
        device("site", "ros_topic", "/site", "std_msgs/String", durability="transient_local"),
        device("wheels", "ros_topic", "/cmd_vel", "geometry_msgs/msg/Twist", subscribers=1),
        'direction = "publish"\nstop_message = {}\n',
    )

    until(executive.tick, lambda: executive.ending)
    until(executive.pass_time, lambda: executive.tree.failure or len(robot.events("twist")) == 2)
    outcome, keys = executive.run(), executive.tree.blackboard.entries

    assert (outcome.status, outcome.message, outcome.warnings) == ("success", "", [])
    assert keys["r"] == {"sequence": [0, 1, 500]}
    assert len(keys["f"]["sequence"]) == 1
    assert keys["lamp"] == {"success": True, "message": "on"}
    assert (keys["volts"], keys["site"]) == (4.0, {"data": "Zürich"})
    assert [each["x"] for each in robot.events("twist")] == [1.0, 0.0]


@pytest.mark.parametrize(
    ("name", "reason"), [("/picky", "goal_rejected"), ("/failing", "goal_aborted")]
)
def test_a_goal_fails_with_a_named_reason(robot, start, name, reason):
    executive = start('<SendGoal device="it" result="{r}"/>', action(name))

    assert finish(executive).reason == reason
    assert ("r" in executive.tree.blackboard.entries) == (reason == "goal_aborted")


def test_what_is_not_there_fails_with_a_named_reason(robot, start):
    executive = start(
        """<Fallback><SendGoal device="it"/><CallService device="lamp"/>
        <ReadTopic device="battery"/><Publish device="wheels"/></Fallback>""",
        action("/nowhere", wait_s=0.2),
        device("lamp", "ros_service", "/nowhere", "std_srvs/srv/SetBool", wait_s=0.2),
        # Its publisher is best-effort, so a reliable reader hears nothing.
        device("battery", "ros_topic", "/battery", "sensor_msgs/BatteryState", wait_s=0.5),
        'reliability = "reliable"\n',
        device("wheels", "ros_topic", "/none", "std_msgs/Bool", wait_s=0.5, subscribers=1),
        absent=True,
    )

    until(executive.tick, lambda: executive.ending)

    assert executive.failures == {"no_server": 2, "stale_topic": 1, "no_subscriber": 1}


def test_a_halt_before_acceptance_cancels_the_goal_once(robot, start):
    executive = start(ENDLESS, action("/slow"))
    it = executive.cell.devices["it"]
    until(executive.tick, lambda: it.state == "sending")

    executive.tree.halt()
    it.stop()
    until(executive.pass_time, lambda: it.state == "idle")

    assert [each["how"] for each in robot.events("ended")] == ["canceled"]
    assert len(robot.events("cancel")) == 1


def test_an_exit_cancels_a_goal_that_is_accepted_after_it_was_given_up(robot, start):
    outcome = start(ENDLESS, action("/slow", answer_s=0.2)).run()

    assert (outcome.reason, outcome.warnings) == ("no_server", [])
    assert [each["how"] for each in robot.events("ended")] == ["canceled"]


def test_goals_that_are_halted_at_every_moment_never_overlap(robot, start):
    executive = start(ENDLESS.replace("600000", "60"), action("/thoughtful"))
    it = executive.cell.devices["it"]

    for ticks in range(1, 13):
        until(executive.pass_time, lambda: it.state == "idle")
        for _ in range(ticks):
            executive.pass_time()
            if executive.tree.tick().name != "RUNNING":
                break
        executive.tree.halt()
    until(executive.pass_time, lambda: it.state == "idle")

    assert [each["others"] for each in robot.events("accepted")] == [0] * 12
    assert not robot.running()


def test_a_refused_cancel_is_a_fault(robots, start):
    robot = robots("refusing")
    executive = start(ENDLESS, action("/refusing/stubborn"))
    it = executive.cell.devices["it"]
    until(executive.tick, lambda: it.state == "running")

    executive.tree.halt()
    until(executive.pass_time, lambda: it.state == "fault")

    assert "refused to cancel" in it.trouble
    assert robot.running()
    assert not it.at_rest
    robot.kill()


def test_a_killed_server_is_a_fault_that_a_reset_clears_once_it_is_back(robots, start):
    robot = robots("mortal")
    executive = start(ENDLESS, action("/mortal/counter"))
    it = executive.cell.devices["it"]
    until(executive.tick, lambda: it.state == "running")

    robot.kill()
    it.settings, patient = it.settings.model_copy(update={"silent_s": 1.0}), it.settings
    it._next_probe = 0.0
    until(executive.tick, lambda: executive.ending)
    assert (it.state, executive.tree.failure.reason) == ("fault", "device_fault")
    assert "no sign of life" in it.trouble

    it.settings, robot = patient, robots("mortal")
    it.clear_fault()
    until(executive.pass_time, lambda: it.state == "idle")
    robot.kill()


def test_sigterm_cancels_the_goal(robot, mission, command):
    run = command("run", mission(ENDLESS, action("/counter")), "--yes")
    robot.wait_for("accepted")

    run.send_signal(signal.SIGTERM)

    assert run.wait(PATIENCE_S) == 130
    assert robot.wait_for("ended")[0]["how"] == "canceled"


def test_a_resumed_run_cancels_the_goal_of_a_killed_one_first(robot, mission, command):
    run = command("run", mission(ENDLESS, action("/counter")), "--yes", "--record", "a.run")
    (left,) = robot.wait_for("accepted")
    run.kill()
    run.wait()

    resumed = command("resume", "a.run", "--yes")
    second = robot.wait_for("accepted", 2)[1]

    assert second["others"] == 0
    assert [(e["goal"], e["how"]) for e in robot.events("ended")] == [(left["goal"], "canceled")]
    resumed.send_signal(signal.SIGINT)
    assert resumed.wait(PATIENCE_S) == 130
    robot.wait_for("ended", 2)


@pytest.fixture
def console():
    """An ordinary rclpy node, and what spins it."""
    context = rclpy.Context()
    context.init(args=[], initialize_logging=False)
    node, executor = (
        rclpy.create_node("console", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(node)
    yield node, lambda: executor.spin_once(timeout_sec=0.05)
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


def test_ros_sees_the_status_and_pauses_resumes_and_aborts(robot, mission, command, console):
    (node, spin), seen = console, [{"status": None}]
    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(
        String, "/bondwork/status", lambda message: seen.append(json.loads(message.data)), latched
    )
    clients = {
        n: node.create_client(Trigger, f"/bondwork/{n}") for n in ("pause", "resume", "abort")
    }
    remote = '[devices.remote]\nkind = "ros_control"\nbus = "ros"\n'
    run = command("run", mission(ENDLESS, action("/counter"), remote), "--yes")

    def call(name):
        until(spin, clients[name].service_is_ready)
        return clients[name].call_async(Trigger.Request())

    robot.wait_for("accepted")
    until(spin, lambda: seen[-1].get("running") == ["Sequence/SendGoal"])
    call("pause")
    until(spin, lambda: seen[-1]["status"] == "paused")
    assert robot.wait_for("ended")[0]["how"] == "canceled"
    response = call("resume")
    until(spin, response.done)
    assert response.result().success
    robot.wait_for("accepted", 2)
    call("abort")
    until(spin, lambda: seen[-1]["status"] == "interrupted")

    assert seen[-1]["reason"] == "aborted"
    assert json.loads(run.communicate(timeout=PATIENCE_S)[0])["reason"] == "aborted"
    robot.wait_for("ended", 2)


def test_a_run_offers_ros_nothing_unless_the_cell_asks(robot, start):
    executive = start(ENDLESS, action("/counter"))
    node = executive.cell.links["ros"]._domain._node

    assert list(node.services) == []
    assert [each.topic_name for each in node.publishers] == ["/parameter_events"]
