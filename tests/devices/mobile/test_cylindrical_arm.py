import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bondwork.devices import Pose
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.pose import wrap
from bondwork.missions.testing import Rig
from bondwork.skills.motion.moves import SUPPORT_MM


@pytest.fixture(scope="module")
def arm():
    return Rig()("mobile").devices["arm"]


def between(low, high):
    return st.floats(low, high)


def test_the_parallelogram_multiplies_the_slides(arm):
    assert arm.forward((90.0, 400.0, 100.0, 5.0, 20.0)) == pytest.approx((0, 2000, 500, 110, 5))
    assert arm.settings.highest - 257.2 > 3500


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    between(-229, 129), between(90, 640), between(40, 752), between(-20, 280), between(-280, 280)
)
def test_the_inverse_undoes_the_forward_kinematics_from_anywhere(
    arm, turn, slide, lift, pitch, roll
):
    pose = arm.forward((turn, slide, lift, pitch, roll))

    joints = arm.inverse(pose, (0.0, 90.0, 752.0, 0.0, 0.0))

    assert joints[:4] == pytest.approx((turn, slide, lift, pitch), abs=1e-6)
    assert wrap(joints[4] - roll + 1e-9) == pytest.approx(0, abs=1e-6)
    assert abs(joints[4]) <= 180


def test_a_short_move_does_not_flip_the_wrist(arm):
    near = (0.0, 400.0, 100.0, 0.0, 179.0)

    assert arm.inverse(arm.forward(near).turned(5.0), near)[4] == pytest.approx(184.0)


def trace(cell, *moves):
    """The true joints before the last move, and on each of its ticks."""
    for name, ports in moves[:-1]:
        cell.run(name, **ports)
    arm = cell.truth.arm
    seen, step = [arm.joints], arm.step
    arm.step = lambda seconds: (step(seconds), seen.append(arm.joints))
    assert cell.run(moves[-1][0], **moves[-1][1]).status == "success"
    return seen


def test_a_straight_move_keeps_within_a_millimetre_of_its_line(rig):
    cell = rig("mobile", "levelled")
    start, end = Pose(1000, -1500, 2000), Pose(1000, 1500, 2500)

    seen = trace(cell, ("Travel", {"to": start, "over": 0.0}), ("MoveTo", {"to": end}))

    first, *between, last = map(cell.truth.wrist.forward, seen)
    # The lift came down to the start. It takes up its slack on the way to the first support point.
    slack = 5 * cell.devices["arm"].settings.corrections.backlash[2]
    for pose in between:
        on_line = first.toward(last, (pose.y - first.y) / (last.y - first.y))
        assert pose.distance(on_line) < (slack if pose.y - first.y < SUPPORT_MM else 1.0)
    assert first.distance(last) == pytest.approx(start.distance(end), abs=1.0)
    assert cell.devices["arm"].pose.distance(end) < 0.2


def test_a_swing_gears_every_axis_and_so_passes_round_the_main_axis(rig):
    cell = rig("mobile", "levelled")
    start, end = Pose(0, 1000, 3740, 90), Pose(0, -3000, 3740, 0)

    seen = trace(cell, *(("Travel", {"to": to, "over": 0.0}) for to in (start, end)))

    first, last = np.array(seen[0]), np.array(seen[-1])
    # The slides' own scale is not as drawn, which makes up for the links.
    assert last - first == pytest.approx((-180, 400, 0, 0, 90), abs=1.0)
    for joints in seen:
        part = (joints[0] - first[0]) / (last[0] - first[0])
        assert joints == pytest.approx(first + part * (last - first), abs=0.05)


def test_a_tilted_placement_moves_a_high_point_and_can_be_undone():
    placement = Placement(100, 200, 20, 90, roll=0, pitch=5)
    top = placement.to_site(Pose(0, 0, 2065))

    assert top[:2] == pytest.approx((100, 200 + 2065 * math.sin(math.radians(5))))
    assert top.roll == -5
    assert placement.to_arm(top) == pytest.approx(Pose(0, 0, 2065), abs=1e-9)
