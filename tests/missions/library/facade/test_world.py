"""The referee must catch what the skills are there to prevent."""

import numpy as np
import pytest

from bondwork.devices.facade.layout import Frame
from bondwork.devices.facade.site import Cut
from bondwork.skills.facade.joints import Trace
from bondwork.skills.facade.statics import load, wires_at


def kinds(cell):
    return {violation.kind for violation in cell.truth.violations}


def wind(cell, rates, seconds):
    """Run winches behind the skills' backs."""
    winches = [cell.devices[name] for name in rates]
    for winch in winches:
        winch.arm()
    cell.wait(0.5)
    for _ in range(round(seconds * 20)):
        for winch, rate in zip(winches, rates.values(), strict=True):
            winch.follow(winch.setpoint + rate / 20, rate)
        cell.wait(0.049)


def plunge(cell):
    """Start a cut, and leave the cutter still in the joint."""
    cell.inject("grinder.seized", after=3)
    assert cell.run("GrindJoint").reason == "grinder_jammed"
    cell.truth.cutter.change()
    cell.run("ResetDevices")


def test_the_frame_hangs_in_balance(rig):
    world = rig("facade").truth
    frame, cables = world.config.section(Frame), world.rigging.cables

    matrix = wires_at(frame, [cable.anchor for cable in cables], world.rigging.pose).matrix

    assert matrix @ [cable.tension for cable in cables] == pytest.approx(load(frame), abs=3)


def test_anchors_are_not_where_they_were_drawn(rig):
    errors = [np.abs(rig("facade", seed=seed).truth.rigging.cables[4].anchor) for seed in range(4)]

    assert 5 < np.max(errors) <= 10


def test_a_wire_that_is_paid_out_goes_slack_and_does_not_push(rig):
    cell = rig("facade", scene="on_wheels")
    wind(cell, {"bottom_left": 50}, 2)
    pose = cell.truth.rigging.pose

    assert cell.truth.rigging.cables[4].tension == 0
    assert "slack_wire" in kinds(cell)
    cell.devices["bottom_left"].follow(cell.devices["bottom_left"].setpoint + 5)
    cell.wait(0.5)
    assert cell.truth.rigging.pose.distance(pose) < 0.5


def test_one_winch_cannot_pull_out_the_others(rig):
    cell = rig("facade", scene="on_wheels")
    before = [cable.length for cable in cell.truth.rigging.cables]

    wind(cell, {"top_left": -100, "bottom_right": -100}, 1.5)

    assert "overload" in kinds(cell)
    assert [cable.length for cable in cell.truth.rigging.cables][1:3] == before[1:3]


def test_dragging_the_frame_on_its_pads_is_a_violation(rig):
    cell = rig("facade", scene="seated")

    wind(cell, {"top_centre": -30, "top_left": -20, "top_right": -20, "bottom_left": 20}, 1.5)

    assert "dragged" in kinds(cell)


def test_moving_with_the_cutter_in_the_wall_is_a_violation(rig):
    cell = rig("facade", scene="joint_traced")
    plunge(cell)

    wind(cell, {"top_left": -2}, 0.5)

    assert "moved_in_wall" in kinds(cell)


def test_grinding_on_the_wheels_is_a_violation(rig):
    cell = rig("facade", scene="joint_traced")
    plunge(cell)
    cell.truth.rigging.wheels.stroke = 3.0

    cell.devices["grinder"].command("start", command=1)
    cell.wait(1)

    assert "ground_unseated" in kinds(cell)


def test_a_cut_three_millimetres_off_the_joint_is_in_the_brick(rig):
    cell = rig("facade", scene="joint_traced")
    trace = cell.values["trace"]

    cell.run("GrindJoint", trace=Trace(trace.cut, tuple((x, y + 3) for x, y in trace.points)))

    assert "brick_cut" in kinds(cell)


def test_cutting_backwards_is_a_violation(rig):
    cell = rig("facade", scene="joint_traced")
    trace = cell.values["trace"]

    cell.run("GrindJoint", trace=Trace(trace.cut, trace.points[1::-1]))

    assert kinds(cell) == {"cut_askew"}


def test_only_what_the_cutter_passed_is_cleared(rig):
    world = rig("facade", scene="joint_raked").truth

    cleared = [
        world.brickwork.cleared([Cut("bed", course, (1400, 0), (1800, 0), "")])
        for course in (38, 39)
    ]

    assert cleared == [(400, 400), (0, 400)]
    assert any("cleared" in defect for defect in world.defects())


def test_moving_an_anchor_under_load_is_a_violation(rig):
    cell = rig("facade", scene="at_anchor_station")

    cell.truth.rigging.move_anchor()

    assert "anchor" in kinds(cell)
