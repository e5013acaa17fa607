import itertools
import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from bondwork.devices import Pose
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.missions.authoring.mission import load_mission

LINKAGE = load_mission("cracks").config.settings("arm", ScaraSettings).uncorrected()


@given(st.floats(260, 1880), st.floats(-711, 711))
def test_every_place_in_the_workspace_has_joints_within_their_limits(x, y):
    assume(LINKAGE.margin(complex(x, y)) >= 0)

    joints = LINKAGE.place(x, y)

    assert LINKAGE.forward((*joints, 0.0))[:2] == pytest.approx((x, y), abs=1e-6)
    for axis, value in zip(LINKAGE.axes, joints, strict=False):
        assert axis.min - 1e-9 <= value <= axis.max + 1e-9


@pytest.mark.parametrize("y", [-400, 0, 250])
def test_the_slide_keeps_the_arm_near_three_quarters_of_its_reach(y):
    for x in (750, 1000, 1400):
        slide, _, _ = LINKAGE.place(x, y)

        assert math.hypot(x - slide, y) / 740 == pytest.approx(0.75, abs=0.02)


def test_at_the_ends_of_the_slide_the_arm_works_alone():
    assert LINKAGE.place(300, 0)[0] == 0
    assert LINKAGE.place(1870, 0)[0] == pytest.approx(1168)


def test_no_joint_jumps_on_a_path_that_doubles_back():
    turns = [math.tau * step / 2000 for step in range(2001)]
    joints = [LINKAGE.place(1050 + 750 * math.cos(a), 600 * math.sin(a)) for a in turns]

    assert max(math.dist(a, b) for a, b in itertools.pairwise(joints)) < 6
    assert joints[0] == pytest.approx(joints[-1])


def test_the_shared_motion_skill_moves_it(rig):
    cell = rig("cracks", scene="map_in_hand")

    outcome = cell.run("MoveTo", to=Pose(1500, -400, 0, 120))

    assert outcome.status == "success"
    assert cell.truth.wrist.pose[:2] == pytest.approx((1500, -400), abs=1.5)


@pytest.mark.parametrize("place", [(100, 0), (900, 730), (1900, 0)])
def test_a_place_outside_the_workspace_is_refused(rig, place):
    assert (
        rig("cracks", scene="map_in_hand").run("MoveTo", to=Pose(*place)).reason == "out_of_reach"
    )
