import itertools

import numpy as np
import pytest

from bondwork.devices.cracks.crack import Crack, bearing, direction
from bondwork.skills.cracks.predictions import Guide, Guided, Mapped
from bondwork.skills.cracks.registration import MapIndex, fit_map
from bondwork.skills.cracks.route import shortest_route
from bondwork.skills.cracks.trail import Trail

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


def test_each_mode_aims_in_its_own_way():
    bend = Crack("a", (0j, 200 + 0j, 300 + 100j), (0, 0, 90)).line(4.0)
    trail = Trail("a", [120 + 6j, 200 + 6j])
    guides = [Mapped(trail, bend), Guided(trail, bend), Guide(trail)]

    assert [guide.update() for guide in guides] == [None] * 3
    mapped, guided, sensed = (guide.ahead(20) for guide in guides)
    assert np.abs(bend - mapped).min() < 0.1
    assert guided - mapped == pytest.approx(6j, abs=1)
    assert sensed == pytest.approx(280 + 6j)
