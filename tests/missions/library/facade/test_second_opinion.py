"""The facade's world beside MuJoCo, which is no part of Bondwork and was not written for it."""

import math

import numpy as np
import pytest
from mujoco_frame import MujocoFrame

from bondwork.devices.facade.layout import Frame, FramePose
from bondwork.missions import Executive, load_mission
from bondwork.missions.library.facade.planning.planner import hung_at
from bondwork.missions.library.facade.world.shock import DAMPING, peak_tension

POSES = [FramePose(1700, 2000, 7), FramePose(2080, 3570, 7), FramePose(1520, 3690, 2)]


@pytest.fixture(scope="module")
def hang():
    mission = load_mission("facade")
    frame, anchors = mission.config.section(Frame), np.array(mission.job.anchors)
    return lambda pose: hung_at(frame, anchors, pose)


@pytest.mark.parametrize("pose", POSES, ids=str)
def test_the_frame_settles_where_mujoco_has_it(hang, pose):
    ours = hang(pose)
    ours.cables[1].length += 4
    peer = MujocoFrame(ours, damping=60)

    peer.run(2)
    while not ours.settle():
        pass

    assert ours.pose.distance(pose) > 1
    assert math.dist(ours.pose[:2], peer.pose[:2]) < 0.05
    assert [cable.tension for cable in ours.cables] == pytest.approx(peer.tensions, abs=8)


@pytest.mark.parametrize("pose", POSES, ids=str)
def test_the_shock_of_a_broken_wire_is_mujocos_and_within_the_cells_margin(hang, pose):
    for wire in range(5):
        ours = hang(pose)
        peer = MujocoFrame(ours, DAMPING)
        peer.cut(wire)

        peak = peer.run(1.5)

        assert peak_tension(ours, wire) == pytest.approx(peak, rel=0.05)
        assert peak < ours.frame.shock * ours.frame.working_tensions[1]


def test_the_referee_condemns_a_place_where_the_wires_cannot_bear_a_break(tmp_path):
    (tmp_path / "weak.toml").write_text(
        "[frame]\nshock = 1\nworking_tensions = [900, 1000]\ntension_limits = [500, 1200]"
    )
    world = Executive(load_mission("facade", world=tmp_path / "weak.toml")).world
    assert max(cable.tension for cable in world.rigging.cables) < 1200

    world.rigging.winches[2].snap()

    assert [each.kind for each in world.violations] == ["overload"]
