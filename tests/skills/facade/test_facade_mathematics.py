import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from bondwork.devices.facade.layout import Frame, FramePose
from bondwork.missions.authoring.mission import load_mission
from bondwork.skills.facade.estimate import BIASES, Sighting, Survey, crossing, fit
from bondwork.skills.facade.statics import compliance, load, solve_tensions, wires_at
from bondwork.skills.facade.trajectory import NoPath, plan_easing, plan_move

ANCHORS = np.array([(0, 4000), (1675, 4000), (3350, 4000), (3350, 0), (0, 0)], float)


@pytest.fixture(scope="module")
def frame():
    return load_mission("facade").config.section(Frame)


def random_poses(count):
    return np.random.default_rng(5).uniform((450, 350, -7.5), (2900, 3700, 7.5), (count, 3))


def test_feasibility_is_that_of_a_linear_programme(frame):
    matrices = wires_at(frame, ANCHORS, random_poses(120)).matrix

    solved = ~np.isnan(solve_tensions(matrices, load(frame), 500, 13300)[:, 0])

    expected = [
        linprog(np.zeros(5), A_eq=matrix, b_eq=load(frame), bounds=(500, 13300)).success
        for matrix in matrices
    ]
    assert solved.tolist() == expected
    assert 20 < solved.sum() < 100


def test_the_tensions_are_the_smallest_that_hold_the_frame(frame):
    matrices, weight = wires_at(frame, ANCHORS, random_poses(25)).matrix, load(frame)

    for matrix, found in zip(matrices, solve_tensions(matrices, weight, 500, 13300), strict=True):
        if not np.isnan(found[0]):
            holds = {"type": "eq", "fun": lambda kn, matrix=matrix: matrix @ kn - weight / 1000}
            best = minimize(
                lambda kn: kn @ kn, np.ones(5), bounds=[(0.5, 13.3)] * 5, constraints=holds
            )
            assert found == pytest.approx(1000 * best.x, abs=2)


def test_wires_that_cannot_turn_the_frame_have_no_solution():
    upwards = np.array([[0.0] * 5, [1.0] * 5, [0.0] * 5])

    assert np.isnan(solve_tensions(upwards, (0, 5000, 10), 500, 13300)).all()


@pytest.mark.parametrize("length", [60.0, 200.0, 1500.0])
def test_a_move_keeps_within_its_limits(frame, length):
    start, goal = FramePose(1500, 1200, 7), FramePose(1500 + 0.3 * length, 1200 + length, 5)

    move = plan_move(frame, ANCHORS, start, goal)

    step = move.seconds / (len(move.poses) - 1)
    speeds = np.linalg.norm(np.diff(move.poses[:, :2], axis=0), axis=1) / step
    nearest = max(speeds.max() / frame.speed, np.diff(speeds).max() / step / frame.acceleration)
    assert move.poses[[0, -1]] == pytest.approx(np.array([start, goal]))
    assert 0.95 < nearest <= 1.001
    assert move.tensions.min() >= frame.working_tensions[0] - 1e-3


def test_a_move_is_slowed_to_the_winches_speed(frame):
    move = plan_move(frame, ANCHORS, FramePose(1500, 1200, 7), FramePose(1500, 2200, 7), 50.0)

    step = move.seconds / (len(move.poses) - 1)
    assert 45 < np.abs(np.diff(move.lengths, axis=0)).max() / step <= 50


def test_a_line_that_leaves_the_workspace_is_refused(frame):
    with pytest.raises(NoPath):
        plan_move(frame, ANCHORS, FramePose(480, 3690, 0), FramePose(760, 500, 7))


def test_easing_ends_with_four_wires_holding(frame):
    easing = plan_easing(frame, ANCHORS, FramePose(1700, 2000, 7), 1, 4.0)

    assert easing.tensions[-1, 1] == pytest.approx(0, abs=1e-3)
    assert np.delete(easing.tensions, 1, 1).min() >= frame.working_tensions[0] - 1e-3
    assert easing.matrices[0] @ easing.tensions[20] == pytest.approx(load(frame), abs=1e-6)


def sighting(frame, pose, biases):
    reaches, matrix = wires_at(frame, ANCHORS, pose)
    tensions = solve_tensions(matrix, load(frame), 900, 8000)
    left, right = np.degrees(np.arctan2(matrix[1, [0, 2]], np.abs(matrix[0, [0, 2]])))
    paid = reaches - tensions * compliance(frame, reaches) - (2000, 1700, 2100, 2300, 1900)
    return Sighting(paid, np.array([pose[2], left, right]) + biases, tensions)


def test_true_angles_cross_at_the_frame(frame):
    pose = FramePose(1200, 2600, 5)

    assert crossing(frame, ANCHORS, sighting(frame, pose, 0).angles) == pytest.approx(pose)


def test_a_tour_finds_the_biases_and_the_poses(frame):
    poses, biases = (
        [(1675, 2000, 7), (1200, 1600, 7), (2150, 1600, 6), (1750, 2560, 6)],
        (-0.6, 2, 5),
    )
    seen = [sighting(frame, pose, biases) for pose in poses]
    guesses = [crossing(frame, ANCHORS, each.angles) for each in seen]

    fitted = fit(frame, ANCHORS, Survey.unknown(), seen, guesses)

    assert guesses[0].distance(FramePose(*poses[0])) > 100
    assert fitted.poses == pytest.approx(np.array(poses), abs=1.0)
    assert fitted.survey.terms[BIASES] == pytest.approx(biases, abs=0.05)
