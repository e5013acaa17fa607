"""The ROS nodes and devices on a simulated domain. tests/ros/ tries them on a real one."""

import json
from pathlib import Path

import pytest

from bondwork.devices.ros.packets import Packet
from bondwork.missions import Executive, load_mission
from bondwork.missions.testing import interruptions, skills_in, untested_reasons

HERE = Path(__file__).parent
MISSION = load_mission(HERE)
FORWARD = {"linear": {"x": 0.2}}


class Run:
    """An executive that is ticked by hand, with all that reaches the far end written down."""

    def __init__(self, tree="Long", *faults):
        self.executive = Executive(MISSION, tree=tree, faults=faults)
        self.devices, self.peers = self.executive.cell.devices, self.executive.world.emulators
        self.domain = self.executive.simulation.domains["ros"]
        self.heard = []
        receive = self.domain.receive

        def overhear(data):
            self.heard.append(Packet(*json.loads(data)))
            receive(data)

        self.domain.receive = overhear
        self.executive.connect()

    def tick(self, seconds):
        for _ in range(round(seconds / self.executive.period)):
            self.executive.tick()

    def running(self, device="long"):
        return list(self.domain.nodes[device].running)

    def cancels(self):
        goals = {each.key for each in self.heard if each.channel == "goal"}
        return [each for each in self.heard if each.channel == "cancel" and each.key in goals]

    def command(self, name):
        self.domain.send(Packet("remote", "command", name).line())
        self.tick(0.2)
        return [each.body for each in self.heard if each.channel == "command"][-1]

    def status(self):
        sent = [each for each in self.heard if (each.device, each.channel) == ("remote", "message")]
        return json.loads(sent[-1].body["data"])


def test_a_goal_gives_its_result_and_its_feedback(rig):
    cell = rig(HERE)

    assert cell.run("SendGoal", device="counter", goal={"order": 3}).status == "success"
    assert cell.values["result"] == {"sequence": [0, 1, 1]}
    assert cell.values["feedback"] == {"sequence": [0]}
    assert cell.truth.emulators["counter"].requests == [{"order": 3}]


GOAL, CALL = {"device": "counter"}, {"device": "lamp"}
BATTERY, WHEELS = {"device": "battery", "field": "percentage"}, {"device": "wheels"}
CASES = [
    ("SendGoal", "no_server", "counter.server_missing", GOAL),
    ("SendGoal", "no_server", "counter.server_dies", GOAL),
    ("SendGoal", "no_server", "counter.answer_late:seconds=7", GOAL),
    ("SendGoal", "goal_rejected", "counter.goal_rejected", GOAL),
    ("SendGoal", "goal_aborted", "counter.goal_aborted", GOAL),
    ("SendGoal", "bad_message", None, {**GOAL, "goal": [5]}),
    ("CallService", "no_server", "lamp.server_missing", CALL),
    ("CallService", "no_response", "lamp.server_dies", CALL),
    ("CallService", "bad_message", None, {**CALL, "request": {"data": object()}}),
    ("Publish", "no_subscriber", "wheels.subscriber_missing", WHEELS),
    ("Publish", "bad_message", None, {**WHEELS, "message": "fast"}),
    ("Publish", "refused", None, {**WHEELS, "hz": 0.0}),
    ("ReadTopic", "stale_topic", "battery.stale", BATTERY),
    ("ReadTopic", "bad_message", None, {**BATTERY, "field": "cell_voltage[1]"}),
    ("CheckTopic", "stale_topic", "battery.stale", BATTERY),
    ("CheckTopic", "bad_message", None, {**BATTERY, "field": "location", "at_least": 1.0}),
    ("GetField", "bad_message", None, {"message": {"a": 1}, "field": "a.b"}),
    ("SetField", "bad_message", None, {"message": {"a": 1}, "field": "a.b", "value": 2}),
]


@pytest.mark.parametrize(("node", "reason", "fault", "ports"), CASES)
def test_a_node_fails_with_a_named_reason(rig, node, reason, fault, ports):
    cell = rig(HERE)
    if fault:
        cell.inject(fault)
        cell.wait(2.5)

    assert cell.run(node, **ports).reason == reason


def test_only_the_reasons_that_need_a_whole_run_have_tests_of_their_own():
    apart = [("SendGoal", "goal_cancelled"), ("SendGoal", "goal_paused")]

    assert untested_reasons("bondwork.skills.ros", CASES) == apart


SWEPT = {
    "SendGoal": GOAL,
    "CallService": CALL,
    "Publish": {**WHEELS, "message": FORWARD, "seconds": 0.3},
    "ReadTopic": {**BATTERY, "new": True},
    "CheckTopic": BATTERY,
    "GetField": {"message": {"a": 1}, "field": "a"},
    "SetField": {"field": "a", "value": 1},
}


@pytest.mark.parametrize("node", skills_in("bondwork.skills.ros"))
def test_a_halt_at_any_step_leaves_nothing_running(rig, node):
    cell = rig(HERE)

    assert cell.sweep(node, **SWEPT[node])
    assert cell.run(node, **SWEPT[node]).status == "success"


@pytest.mark.parametrize("fault", ["server_dies", "unplugged", "goal_aborted", "answer_late"])
def test_a_fault_at_any_step_of_a_goal_leaves_nothing_running(rig, fault):
    assert rig(HERE).sweep("SendGoal", f"counter.{fault}:lasts=4", points=4, **GOAL)


@pytest.mark.parametrize(
    ("tests", "holds"),
    [
        ({"field": "percentage", "at_least": 0.5, "at_most": 0.5}, True),
        ({"field": "percentage", "at_least": 0.6}, False),
        ({"field": "cell_voltage[-1]", "equals": "3.9"}, True),
        ({"field": "present"}, True),
        ({"field": "present", "equals": "false"}, False),
        ({"field": "location", "equals": "7"}, True),
    ],
)
def test_a_condition_compares_a_field_as_its_own_type(rig, tests, holds):
    outcome = rig(HERE).run("CheckTopic", device="battery", **tests)

    assert (outcome.status, outcome.reason) == ("success" if holds else "failure", None)


def test_a_message_is_made_from_keys_and_taken_apart(rig):
    cell, start = rig(HERE), {"pose": {"y": 1}}

    cell.run("SetField", message=start, field="pose.at.x", value="4.5")
    cell.run("GetField", message=cell.values["result"], field="pose")

    assert cell.values["value"] == {"y": 1, "at": {"x": 4.5}}
    assert start == {"pose": {"y": 1}}


def test_a_halt_before_acceptance_cancels_once_the_goal_is_accepted():
    run = Run("Long", "long.answer_late:seconds=2")
    run.tick(0.1)

    run.executive.tree.halt()
    run.executive.wait(lambda: False, 1.0)
    assert (run.devices["long"].state, run.cancels()) == ("stopping", [])

    run.executive.wait(lambda: False, 1.5)
    assert (run.devices["long"].state, run.running(), len(run.cancels())) == ("idle", [], 1)


@pytest.mark.parametrize("seconds", [7, 14])
def test_a_goal_that_is_accepted_after_it_was_given_up_is_cancelled(seconds):
    run = Run("Long", f"long.answer_late:seconds={seconds}")
    run.tick(seconds + 0.5)

    assert run.executive.tree.failure.reason == "no_server"
    assert bool(run.devices["long"].warnings) == (seconds > 10)
    assert (run.devices["long"].state, run.running()) == ("idle", [])


def test_an_exit_waits_to_cancel_a_goal_that_is_accepted_late():
    executive = Executive(MISSION, faults=["long.answer_late:seconds=9"])

    outcome = executive.run()

    assert (outcome.reason, outcome.warnings) == ("no_server", [])
    assert executive.simulation.hazards() == []


def test_an_exit_warns_of_a_goal_that_was_never_answered():
    outcome = Executive(MISSION, faults=["long.answer_late:seconds=60"]).run()

    assert "long did not confirm its stop" in outcome.warnings


def test_halting_twice_cancels_once():
    run = Run()
    run.tick(1.0)

    run.executive.tree.halt()
    run.devices["long"].stop()
    run.executive.stop_safely()

    assert (run.running(), len(run.cancels())) == ([], 1)


def test_the_next_goal_waits_for_the_end_of_the_last():
    run, most = Run("ChangeOfMind", "counter.cancel_ignored"), 0
    while not run.executive.ending:
        run.executive.tick()
        most = max(most, len(run.running("counter")))

    assert most == 1
    assert run.peers["counter"].requests == [{"order": 1}, {"order": 2}]
    assert run.executive.run().status == "success"


@pytest.mark.parametrize(
    ("fault", "trouble"), [("cancel_refused", "refused to cancel"), ("cancel_ignored", "not end")]
)
def test_a_goal_that_will_not_stop_is_a_fault_and_is_warned_of(fault, trouble):
    run = Run("GiveUp", f"long.{fault}")

    outcome = run.executive.run()

    assert run.devices["long"].state == "fault"
    assert trouble in run.devices["long"].trouble
    assert "long did not confirm its stop" in outcome.warnings
    assert run.executive.simulation.hazards() == ["long still has a goal running"]


def test_a_reset_cancels_again_what_was_refused():
    run = Run("GiveUp", "long.cancel_refused:lasts=2")
    run.tick(3.0)
    assert run.running()

    run.devices["long"].clear_fault()
    run.tick(0.5)

    assert (run.devices["long"].state, run.running()) == ("idle", [])


@pytest.mark.parametrize("fault", ["server_dies", "server_missing", "unplugged"])
def test_a_server_that_is_lost_in_mid_goal_is_a_fault_in_the_stated_time(fault):
    run = Run()
    run.tick(1.0)

    run.executive.injector.add(f"long.{fault}")
    run.tick(3.0 + 0.04)

    assert run.devices["long"].state == "fault"
    assert run.executive.tree.failure.reason == "device_fault"


def test_a_server_that_restarts_between_two_probes_is_found_out(rig):
    cell = rig(HERE)
    cell.inject("long.server_dies", after=1, lasts=0.1)

    outcome = cell.run("Long")

    assert (outcome.reason, "lost the goal" in outcome.message) == ("device_fault", True)
    assert outcome.seconds < 1.1 + 3.0


def test_a_reset_waits_for_a_dead_server_to_come_back(rig):
    cell = rig(HERE)
    cell.inject("long.server_dies", after=1, lasts=70)
    assert cell.run("Long").reason == "device_fault"

    assert cell.run("ResetDevices").status == "success"
    assert cell.run("Long").status == "success"


def test_a_goal_is_cancelled_when_the_network_comes_back():
    run = Run("Long", "long.unplugged:at=1,lasts=5")
    run.tick(5.5)
    assert run.running()

    run.tick(2.0)

    assert run.running() == []


def test_another_clients_cancel_is_a_named_failure():
    run = Run()
    run.tick(1.0)

    run.domain.nodes["long"].hear(Packet("long", "cancel", run.running()[0]))

    assert run.executive.run().reason == "goal_cancelled"


@pytest.mark.parametrize("paused_s", [0.0, 30.0])
@pytest.mark.parametrize("after_s", [0.02, 1.0])
def test_a_pause_cancels_and_resuming_sends_the_goal_again(after_s, paused_s):
    run = Run()
    run.tick(after_s)

    run.executive.pause()
    run.tick(paused_s)
    assert not paused_s or (run.running(), len(run.peers["long"].requests)) == ([], 1)
    run.executive.resume()

    assert run.executive.run().status == "success"
    assert run.peers["long"].requests == [{"order": 5}] * 2


def test_a_goal_that_must_not_be_repeated_fails_after_a_pause():
    run = Run("Nudge")
    run.tick(1.0)

    run.executive.pause()
    run.tick(1.0)
    run.executive.resume()

    assert run.executive.run().reason == "goal_paused"
    assert len(run.peers["nudge"].requests) == 1


def test_a_pause_and_an_exit_publish_the_stop_message():
    run = Run("Drive")
    received = run.peers["wheels"].received
    run.tick(1.0)

    run.executive.pause()
    run.tick(1.0)
    assert received == [FORWARD] * 10 + [{}]

    run.executive.resume()
    run.tick(0.04)
    assert received[-1] == FORWARD

    run.executive.end("interrupted")
    run.executive.run()
    assert received[-1] == {}


@pytest.mark.parametrize("restore", [False, True])
def test_a_resumed_run_settles_the_goal_that_a_killed_one_left(restore):
    points = interruptions(MISSION, 2, entries=True, restore=restore)

    for point in points:
        executive, counts = point.resumed(), []
        server = executive.simulation.domains["ros"].nodes["long"]
        executive.observers.append(lambda c=counts, s=server: c.append(len(s.running)))

        assert executive.run().status == "success", point
        assert max(counts) == 1, point
    assert len(points) >= 4


def test_the_status_follows_the_run_and_the_services_control_it():
    run = Run()
    run.tick(0.5)
    assert (run.status()["status"], run.status()["running"]) == ("running", ["SendGoal"])

    assert run.command("pause") == [True, ""]
    assert (run.status()["status"], run.running()) == ("paused", [])
    assert run.command("resume") == [True, ""]
    assert run.running()
    assert run.command("abort") == [True, ""]
    assert run.command("resume") == [False, "the mission is stopping"]
    assert run.executive.run().reason == "aborted"
    assert run.running() == []


def test_the_same_seed_sends_the_same_packets():
    first, second = Run("ChangeOfMind"), Run("ChangeOfMind")
    first.executive.run()
    second.executive.run()

    assert first.heard == second.heard
