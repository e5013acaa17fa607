import itertools

import numpy as np
import pytest

from bondwork.devices.cracks.crack import Crack, bearing, direction, pose_at, resample
from bondwork.skills.cracks.matching import Shapes
from bondwork.skills.cracks.predictions import Guide, Guided, Mapped
from bondwork.skills.cracks.registration import MapIndex, fit_map
from bondwork.skills.cracks.route import shortest_route
from bondwork.skills.cracks.seek import SWEEP_SPEED
from bondwork.skills.cracks.tours import shortest_tour
from bondwork.skills.cracks.trail import Trail
from bondwork.skills.cracks.ways import ASIDE_MM, PITCH_MM, ways_round

X = np.arange(0.0, 1000.0, 4.0)
WAVE = X + 60j * np.sin(X / 120)


def test_a_spike_never_reaches_the_trail():
    trail = Trail("a", [0j, 20 + 0j])

    for point in (27, 34 + 14j, 41, 48, 55 - 30j, 62):
        trail.offer(complex(point))

    assert trail.length == pytest.approx(62, abs=4)
    assert max(abs(node.imag) for node in trail.nodes) == 0


def test_two_spikes_that_agree_carry_the_trail_no_farther_than_the_first():
    trail = Trail("a", [0j, 60 + 0j])

    for point in (69 + 16j, 78 + 25j):
        trail.offer(point)

    assert max(node.imag for node in trail.nodes) < 18


def test_a_true_turn_reaches_the_trail():
    trail = Trail("a", [0j, 20 + 0j])

    for step in range(1, 10):
        trail.offer(20 + 7 * step * direction(45))

    assert bearing(trail.heading()) == pytest.approx(45, abs=2)


def test_a_jog_reaches_the_trail():
    trail = Trail("a", [0j, 60 + 0j])

    for x in (69, 78, 87, 96):
        trail.offer(x + 15j)

    assert trail.nodes[-1] == pytest.approx(96 + 15j, abs=3)


def test_the_trail_does_not_jump_to_a_crack_alongside():
    trail = Trail("a", [0j, 20 + 0j])

    assert not any(trail.offer(x + 22j) for x in (27, 34, 41, 48, 55))


def test_a_sighting_beyond_a_long_blind_stretch_is_not_joined_on():
    trail = Trail("a", [0j, 20 + 0j])

    assert not trail.offer(70 + 0j)
    assert trail.offer(46 + 0j)


def test_the_tool_cuts_a_45_degree_corner_by_under_3_mm():
    trail = Trail("a", [0j, 100 + 0j, 100 + 100 * direction(45)])

    assert 1 < abs(trail.path(25) - 100) < 3


@pytest.mark.parametrize(("shift", "degrees"), [(120j, 0), (-60 + 90j, 0), (40j, 8)])
def test_the_map_is_fitted_to_what_was_seen(shift, degrees):
    true = 500 + (WAVE - 500) * direction(degrees) + shift

    slip = MapIndex([WAVE], -200j, 1000 + 200j).best_shift([(true[:150:3], true[:1], 1.0)])
    fitted, misfit = fit_map(WAVE + slip, true[:150:3], true[:1])

    assert np.abs(fitted - true)[:180].max() < 20
    assert misfit < 6


def test_only_an_end_fixes_a_straight_map_lengthwise():
    line = X.astype(complex)
    true = line + 100 + 30j

    index = MapIndex([line], -200j, 1000 + 200j)

    assert index.best_shift([(true[:120:3], true[:0], 1.0)]) == pytest.approx(30j, abs=5)
    assert index.best_shift([(true[:120:3], true[:1], 1.0)]) == pytest.approx(100 + 30j, abs=8)


def test_the_route_goes_to_and_fro_and_takes_a_branch_after_its_crack():
    rows = [Crack(f"row {n}", (300j * n, 1000 + 300j * n), (0, 0)) for n in (2, 0, 3, 1)]
    branch = Crack("branch", (-100 - 100j, 20 + 0j), (40, 40))

    route = shortest_route(rows, 0j)
    forked = shortest_route([branch, rows[1]], -100 - 100j)

    travel = [abs(b.points[0] - a.points[-1]) for a, b in itertools.pairwise(route)]
    assert travel == [300] * 3
    assert [crack.id for crack in forked] == ["row 0", "branch"]


def test_a_tour_takes_each_way_once_and_ends_near_where_it_should():
    def travel(starts, ends):
        return np.array([[a.distance(b) + abs(a.yaw - b.yaw) for b in ends] for a in starts])

    ways = [[pose_at(complex(x + by), 1) for by in (0, 50)] for x in (200, -100, 400)]

    tour = shortest_tour(ways, pose_at(100, 1), pose_at(600, 1), travel, lambda way: 0.0)

    assert [[place.x for place in way] for way in tour][1:] == [[200, 250], [400, 450]]
    assert {place.x for place in tour[0]} == {-100, -50}


@pytest.mark.parametrize("degrees", range(-120, 121, 15))
def test_a_turn_is_in_view_of_the_look_round_for_longer_than_a_profile_takes(degrees):
    trail = Trail("a", (X[:100] + 8j * np.sin(X[:100] / 25)).tolist())
    (way,) = ways_round([trail], [trail], ASIDE_MM, lambda place: 100.0)
    turn = trail.nodes[-1] + np.arange(0.0, 150.0) * direction(degrees)
    bare = [place for place in turn if trail.distance(place) > 26 or place.real > turn[0].real + 10]

    def shows_it(pose):
        local = (np.array(bare) - complex(pose.x, pose.y)) / direction(pose.yaw)
        return ((abs(local.real) < 1) & (abs(local.imag) < 33)).any()

    assert PITCH_MM * sum(map(shows_it, way)) > SWEEP_SPEED / 33


def test_a_bend_is_foreseen_by_shape_on_a_map_that_has_slipped_along():
    corners = np.array([0, 150, 200 + 50j, 300 + 50j, 360 - 10j])
    trail = Trail("a", (corners[:4] + 70 + 20j).tolist())

    way, doubt = Shapes([resample(corners, 4.0)], 90.0).forecast(trail)

    assert bearing(way[15]) == pytest.approx(-45, abs=15)
    assert doubt < Shapes([], 90.0).forecast(trail).doubt


def test_a_crack_that_has_left_its_map_is_expected_to_go_straight_on():
    trail = Trail("a", [0j, 300 + 0j, 300 + 60j])

    way, _ = Shapes([X.astype(complex)], 25.0).forecast(trail)

    assert bearing(way[15]) == pytest.approx(90, abs=10)


def test_a_trail_does_not_go_round_a_small_loop_again():
    trail = Trail("a", [25 + 0j, 25 + 4j])

    for degrees in range(15, 1000, 12):
        trail.offer(25 * direction(degrees))

    assert 100 < trail.length < 160


def test_sealant_reaches_farther_aside_than_past_an_end():
    trail = Trail("a", [0j, 100 + 0j])

    assert [trail.covers(p) for p in (50 + 15j, 107, 115, -15)] == [True, True, False, False]


def test_each_mode_aims_in_its_own_way():
    bend = Crack("a", (0j, 200 + 0j, 300 + 100j), (0, 0, 90)).line(4.0)
    trail = Trail("a", [120 + 6j, 200 + 6j])
    guides = [Mapped(trail, bend), Guided(trail, bend), Guide(trail)]

    assert [guide.update() for guide in guides] == [None] * 3
    mapped, guided, sensed = (guide.ahead(20) for guide in guides)
    assert np.abs(bend - mapped).min() < 0.1
    assert guided - mapped == pytest.approx(6j, abs=1)
    assert sensed == pytest.approx(280 + 6j)
