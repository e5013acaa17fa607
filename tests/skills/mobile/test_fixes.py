import itertools
import math

import numpy as np
import pytest

from bondwork.devices import Pose
from bondwork.devices.mobile.scanner import Echo, ScannerSettings
from bondwork.devices.solid import Box
from bondwork.skills.mobile import fixes
from bondwork.skills.mobile.reflector_map import ReflectorMap
from bondwork.skills.mobile.routes import Floor

SCANNER = ScannerSettings(kind="scanner", bus="a", behind=600, height=2065, mounted_at=30)
RING = np.array([(0, 0), (9000, -500), (14000, 4000), (8000, 9500), (-1000, 8000), (-3000, 3000.0)])
HERE = Pose(4000, 3000, 0, 70)


def seen_from(pose, places):
    return np.array([pose.local(x, y)[:2] for x, y in places])


def test_stations_teach_the_map_where_the_reflectors_are_and_the_ranges_bias():
    random = np.random.default_rng(1)
    true = 9000 * np.array([(math.cos(at), math.sin(at)) for at in np.arange(0, 6, 0.5)])
    seen = [
        (index, *station, *(place + 3.0 * (place - station) / math.dist(place, station)))
        for station in random.uniform(-6000, 6000, (12, 2))
        for index, place in enumerate(true)
    ]

    found = ReflectorMap.fitted(true + random.uniform(-10, 10, true.shape), 5.8, seen)

    assert np.abs(found.places - true).max() < 0.5
    assert found.longer == pytest.approx(3.0, abs=0.4)


def test_an_echo_is_carried_from_the_turning_body_to_the_main_axis():
    (point,) = fixes.level_echoes([Echo(5000, -30)], SCANNER, 90.0, 0.0, 0.0)

    assert point == pytest.approx((0, 4400))


def test_a_tilt_of_five_degrees_moves_the_scanner_by_180_mm():
    (point,) = fixes.level_echoes([Echo(600, -30)], SCANNER, 0.0, 0.0, 5.0)

    assert point == pytest.approx((180, 0), abs=0.1)


def test_reflectors_are_recognised_among_false_ones_with_no_idea_of_the_heading():
    points = seen_from(HERE, [*RING[:4], (5000, 5000), (2000, -2000), (9300, -400)])

    pose, found = fixes.recognise([points], RING, Pose(3000, 3500, 0, -100), 1500)

    assert sorted(found) == [0, 1, 2, 3]
    assert pose == pytest.approx(HERE)


def test_of_two_poses_that_fit_a_rectangle_the_nearer_is_taken():
    corners = np.array([(0, 0), (9000, 0), (9000, 6000), (0, 6000.0)])
    pose = Pose(4300, 3000, 0, 10)

    found, _ = fixes.recognise([seen_from(pose, corners)], corners, Pose(4600, 3000, 0, 20), 1500)

    assert found == pytest.approx(pose)


def test_two_reflectors_give_no_pose():
    assert fixes.recognise([seen_from(HERE, RING[:2])], RING, HERE, 1500) is None


def test_a_moved_reflector_is_left_out():
    points = dict(enumerate(seen_from(HERE, RING + np.outer(np.arange(6) == 2, (35, 0)))))

    estimate, kept = fixes.fit_reflectors(points, RING, HERE.shifted(20).turned(0.3), 5.8, SCANNER)

    assert sorted(kept) == [0, 1, 3, 4, 5]
    assert estimate.pose == pytest.approx(HERE, abs=1e-3)


def test_the_stated_uncertainty_is_the_scatter_that_the_survey_causes():
    random, poses = np.random.default_rng(1), []
    for _ in range(150):
        points = dict(enumerate(seen_from(HERE, RING + random.uniform(-10, 10, RING.shape))))
        poses.append(fixes.fit_reflectors(points, RING, HERE, 5.8, SCANNER)[0].pose)
    stated, _ = fixes.fit_reflectors(
        dict(enumerate(seen_from(HERE, RING))), RING, HERE, 5.8, SCANNER
    )

    x, y, _, yaw, _ = np.std(poses, axis=0)
    assert max(x, y) == pytest.approx(stated.deviation_at(0), rel=0.2)
    assert yaw == pytest.approx(stated.heading_deviation, rel=0.2)


def test_one_wall_leaves_the_position_along_it_as_uncertain_as_it_was():
    prior = fixes.Estimate.rough(HERE.shifted(30, 30), 200, 2)
    wall = [fixes.Sighting(HERE.local(x, 0)[:2], (x, 0), 90, 1.0) for x in (3000, 5000)]

    estimate = fixes.solve(wall, prior.pose, prior)

    assert (estimate.pose.y, estimate.pose.yaw) == pytest.approx((3000, 70), abs=0.05)
    assert estimate.deviation_at(0) == pytest.approx(200, rel=0.01)


def test_a_route_is_one_leg_where_nothing_is_in_the_way():
    assert Floor([Box(0, 0, 0, 4000, 100, 0, 200)], 1000).route((0, 2000), (5000, 2000)) == [
        (5000, 2000)
    ]


def test_a_route_goes_round_the_nearer_end_and_is_near_the_shortest_possible():
    wall = Box(0, 0, 0, 4000, 100, 0, 200)

    route = [(1000, 3000), *Floor([wall], 1000).route((1000, 3000), (1000, -3000))]

    # Two tangents, the arcs round the corners, and the wall's thickness.
    far = math.hypot(1000, 2950)
    shortest = (
        2 * (math.sqrt(far**2 - 1e6) + 1000 * (math.atan2(1000, 2950) + math.asin(1000 / far)))
        + 100
    )
    assert shortest <= sum(map(math.dist, route, route[1:])) < 1.02 * shortest
    for a, b in itertools.pairwise(route):
        assert min(wall.distance_in_plan(*at) for at in np.linspace(a, b, 30)) >= 998


@pytest.mark.parametrize(("gap", "passes"), [(1900, False), (2300, True)])
def test_a_room_is_left_only_by_a_gap_that_is_wide_enough(gap, passes):
    sides = [
        Box(x, y, yaw, 6000, 100, 0, 200)
        for x, y, yaw in ((0, 3000, 0), (3000, 0, 90), (-3000, 0, 90))
    ]
    front = Box(-gap / 2 - 25, -3000, 0, 5950 - gap, 100, 0, 200)

    assert (Floor([*sides, front], 1000).route((0, 0), (0, -6000)) is not None) == passes


def test_a_platform_that_stands_too_near_backs_away_first():
    route = Floor([Box(0, 0, 0, 4000, 100, 0, 200)], 1000).route((0, 900), (1500, 3000))

    assert route[0][0] == pytest.approx(0) and route[0][1] >= 1050
