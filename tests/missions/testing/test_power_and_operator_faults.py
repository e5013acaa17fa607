import json

import pytest

from bondwork.behaviours import InputError
from bondwork.missions import Executive, load_mission
from bondwork.missions.testing.mission_source import load_short
from bondwork.missions.testing.trial import Trial, judge

NO_ECHO = "ranger.distance.out_of_range"


def run(workshop, *faults):
    return Executive(load_mission(workshop), faults=faults).run()


def test_a_careless_operator_leaves_the_fault_for_the_next_prompt(workshop):
    assert run(workshop, NO_ECHO).prompts == 1

    outcome = run(workshop, NO_ECHO, "operator.careless")

    assert (outcome.status, outcome.prompts) == ("success", 2)
    assert run(workshop, NO_ECHO, "operator.careless:lasts=forever").reason == "bad_reading"


def test_a_careless_operator_does_no_chore():
    mission = load_mission("starter")

    outcome = Executive(mission, faults=["ceiling.mesh", "operator.careless"]).run()

    assert (outcome.failures["implausible_number"], outcome.prompts) == (1, 2)


def test_an_operator_can_refuse(workshop):
    assert run(workshop, NO_ECHO, "operator.refuses").reason == "operator_refused"


@pytest.mark.parametrize("start", ["node=RunMotor", "node=RunMotor,after=0.5"])
def test_a_pause_leaves_nothing_running_and_ends_by_itself(workshop, start):
    executive = Executive(load_mission(workshop), faults=[f"operator.pauses:seconds=7,{start}"])
    held = []

    def look():
        if executive.clock.paused:
            held.append(executive.simulation.hazards())

    executive.observers.append(look)

    assert executive.run().status == "success"
    assert len(held) * executive.period == pytest.approx(7, abs=0.1)
    assert not any(held[len(held) // 2 :])


def test_a_power_cut_leaves_no_time_for_a_stop(workshop):
    executive = Executive(load_mission(workshop), faults=["power.cut:node=RunMotor,after=0.5"])

    outcome = executive.run()

    assert (outcome.status, outcome.reason, outcome.resumable) == ("interrupted", "power_cut", True)
    assert executive.simulation.hazards() == ["motor is still going"]


def test_a_run_resumes_after_each_power_cut_just_as_a_campaigns_does(bondwork):
    faults = ("power.cut:at=6", "ceiling.mesh:at=7", "power.cut:item=A3,after=1")
    verdict = judge(load_mission("starter"), Trial(4, faults, 900.0))

    done = bondwork("run", "starter", "--seed", 4, "--json", *(f"--fault={f}" for f in faults))

    facts = json.loads(done.stdout)
    assert (verdict.outcome, verdict.started) == ("completed", faults)
    assert (facts["status"], facts["mission_s"]) == ("success", verdict.mission_s)
    assert facts["prompts"] == verdict.prompts


def test_a_second_power_cut_keeps_the_work_that_was_done_before_the_first():
    cuts = ("power.cut:node=CheckPlace,entry=2", "power.cut:at=115")

    verdict = judge(load_short("masonry"), Trial(1, cuts, 900.0))

    assert (verdict.started, verdict.outcome) == (cuts, "completed")


def test_a_rig_refuses_a_power_cut(rig, workshop):
    with pytest.raises(InputError, match="interruptions"):
        rig(workshop).inject("power.cut")


@pytest.mark.parametrize(
    ("fault", "reading"), [("biased:percent=10", 340.0), ("scaled:gain=1.1", 330.0)]
)
def test_any_sensor_can_have_a_constant_bias_or_gain(rig, workshop, fault, reading):
    cell = rig(workshop)
    cell.truth.module("ranger").distance = 300.0
    cell.inject(f"ranger.distance.{fault}")

    cell.wait(5.0)

    assert cell.devices["ranger"].values["distance"] == pytest.approx(reading)
