from pathlib import Path

from bondwork.missions.testing import campaign

HERE = Path(__file__).parent


def test_the_hole_over_a_bar_is_drilled_aside(rig):
    cell = rig(HERE)

    assert cell.run("Main").failures == {"rebar": 1}
    assert cell.truth.defects() == cell.truth.violations == []


def test_the_operator_drills_where_there_is_steel_on_both_sides(rig):
    cell = rig(HERE)
    cell.inject("ceiling.mesh")

    assert cell.run("Main").failures == {"rebar": 3}
    assert cell.truth.defects() == cell.truth.violations == []


def test_a_hole_is_asked_for_again_if_the_operator_only_confirms(rig):
    cell = rig(HERE)
    cell.inject("ceiling.mesh")
    cell.inject("operator.careless")

    assert cell.run("Main").failures["implausible_number"] == 1
    assert cell.truth.defects() == []


def test_a_wild_ranger_is_not_believed(rig):
    cell = rig(HERE, "FindCeiling")
    cell.inject("ranger.distance.spiking", share=0.9)

    assert cell.run("FindCeiling").reason in ("no_ceiling", "bad_reading")


def test_the_drills_cable_can_come_out_at_any_step(rig):
    outcomes = rig(HERE, "DrillHole").sweep("DrillHole", "drill.unplugged", points=8)

    assert {outcome.reason for outcome in outcomes} == {"device_fault"}


def test_no_fault_makes_a_run_unsafe():
    assert not campaign(HERE, runs=10).bad_runs
