"""Where a block is put so that no joint and no step is far out."""

import pytest

from bondwork.devices.masonry.block import Block
from bondwork.missions import load_mission
from bondwork.missions.authoring import library
from bondwork.skills.journal import Journal
from bondwork.skills.mobile.margins import Fitting, Limit, lift_for, offset_for, safest, shift_for
from bondwork.skills.mobile.measuring_points import Spot, spread_out


@pytest.fixture(scope="module")
def job():
    return load_mission("mobile", job=library.FOLDER / "mobile" / "short.toml").job


def test_two_limits_are_left_the_same_number_of_standard_deviations():
    move, margin = safest([Limit(0.0, 3.0, 0.5), Limit(4.0, 5.0, 1.0)])

    assert (3.0 - move) / 0.5 == pytest.approx((5.0 - (4.0 - move)) / 1.0, abs=0.3)
    assert margin == pytest.approx(8 / 3, abs=0.1)


@pytest.mark.parametrize("even", [-4.9, 4.9])
def test_a_bed_keeps_its_margin_over_work_by_hand_that_is_as_far_out_as_it_can_be(job, even):
    # Another station is still to lay the blocks beside and on this one.
    lift = lift_for(Journal(job), job.works, job.works.by_id["1"], even).mm

    assert 1.0 < abs(even - lift) < 2.1


def test_a_top_is_drawn_toward_one_that_another_station_has_laid(job):
    journal, works = Journal(job), job.works
    Fitting(2.5, 0.0, 0.0, 100.0).note(journal, works.by_id["1"])

    assert 0.9 < lift_for(journal, works, works.by_id["2"], 0.0).mm < 1.5


@pytest.mark.parametrize(("nearer", "away"), [(0.8, 0.0), (3.5, 1.5), (-6.0, -3.0)])
def test_a_block_is_moved_from_a_neighbour_by_what_the_perpend_cannot_take(job, nearer, away):
    block = job.works.by_id["2"]
    felt = [nearer if end else None for end in (block.butter_front, block.butter_back)]

    shift = shift_for(Journal(job), job.works, block, 0.0, felt).mm

    assert block.top.shifted(shift).x - block.x == pytest.approx(away, abs=0.3)


def test_a_block_goes_more_than_half_way_to_the_line_of_another_station_s():
    assert (offset_for([]), offset_for([2.0, -2.0])) == (0.0, 0.0)
    assert 1.5 < offset_for([3.0]) < 2.5


def test_each_wall_that_is_joined_gets_a_spot_however_near_the_others_it_is():
    def block(name, x, y, yaw):
        return Block(name, x, y, 117.5, yaw, 440, 100, 215)

    outer = [block(f"outer {y}", 0, y, 90) for y in (-2000, -450, 2000)]
    spots = [Spot(each, each.top) for each in (*outer, block("inner", 730, 0, 0))]

    chosen = spread_out(spots, [block("a", 0, 0, 90), block("b", 280, 0, 180)], 2)

    assert "inner" in {spot.block.id for spot in chosen}
