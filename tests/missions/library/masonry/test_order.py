import graphlib
import random
from dataclasses import replace

import pytest

from bondwork.behaviours import InputError
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.library.masonry.planning.job_file import read_blocks
from bondwork.missions.library.masonry.planning.order import (
    fit_in_order,
    laying_order,
    must_precede,
)

HAND = Hand()


def block(name, x, y, yaw=0, length=440):
    return Block(name, x, y, 117.5, yaw, length, 100, 215)


def test_a_run_is_laid_from_one_end_and_each_later_block_brings_the_perpend():
    first, *rest = laying_order([block(str(n), 450 * n, 0) for n in (2, 0, 3, 1)], HAND)

    assert [each.id for each in (first, *rest)] == ["0", "1", "2", "3"]
    assert not (first.butter_front or first.butter_back)
    assert {(each.butter_back, each.butter_front, each.approach) for each in rest} == {
        (True, False, (12, 0))
    }


def test_an_end_that_meets_two_blocks_of_a_curve_is_buttered_for_its_true_gap():
    curve = [
        Block("a", -130, 0, 117.5, 2, 240, 300, 215),
        Block("b", 130, 0, 117.5, -2, 240, 300, 215),
    ]
    spur = Block("spur", 0, 390, 117.5, 90, 440, 300, 215)

    laid = laying_order([*curve, spur], None)

    (spur,) = (each for each in laid if each.id == "spur")
    assert (spur.joint_back or spur.joint_front) == pytest.approx(18.0, abs=1.5)


def test_a_closer_gets_both_perpends_and_comes_straight_down():
    closer = fit_in_order([block("a", 0, 0), block("c", 900, 0), block("b", 450, 0)], HAND)[-1]

    assert (closer.butter_front, closer.butter_back, closer.approach) == (True, True, (0, 0))


def test_a_short_corner_block_goes_before_the_block_that_its_jaws_would_strike():
    corner, butting = block("corner", 100, 0, length=300), block("butting", 0, 280, yaw=90)

    first, second = laying_order([butting, corner], HAND)

    assert (first.id, second.id) == ("corner", "butting")
    assert second.butter_back or second.butter_front


def test_the_motor_is_turned_away_from_a_wall_beside_it():
    for side in (1, -1):
        _, laid = fit_in_order([block("wall", 0, 180 * side), block("new", 0, 0)], HAND)

        assert laid.top.local(0, 180 * side)[1] < 0


def test_the_order_does_not_depend_on_the_rows_and_any_order_within_the_rules_fits(shared):
    blocks, _ = read_blocks(shared / "enclosure-66.csv")
    shuffled = random.Random(1).sample(blocks, len(blocks))
    by_id = {each.id: each for each in blocks}

    assert laying_order(shuffled, HAND) == laying_order(blocks, HAND)
    raking = graphlib.TopologicalSorter(must_precede(shuffled, HAND)).static_order()
    assert len(fit_in_order([by_id[name] for name in raking], HAND)) == 66


def test_a_wedge_that_is_wide_even_at_its_narrowest_is_buttered():
    curve = Block("curve", 2254.68, 411.3, 117.5, 17.59, 389.5, 100, 215)
    straight = Block("straight", 2548.77, 578.03, 117.5, 57.99, 215, 100, 215)

    _, later = laying_order([curve, straight], HAND)

    assert (later.joint_front or later.joint_back) == pytest.approx(60, abs=3)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"x": 3000}, "overlaps block"),
        ({"x": 3122}, "has no room for a joint with"),
        ({"x": 1000, "z": 342.5}, "is not supported"),
        ({"x": 2400, "z": 342.5}, "is not supported"),
        ({"z": 0}, "reaches under the floor"),
        ({"x": -400}, "is out of reach: it needs x"),
        ({"x": 4000}, "is out of reach: it stands too near the conveyor"),
        ({"width": 140}, "has a width of 140"),
        ({"length": 100}, "has a length of 100"),
        ({"y": 1110}, "cannot be laid in any order"),
    ],
)
def test_a_job_that_cannot_be_built_is_refused_by_block_and_line(tmp_path, change, why):
    good = block("good", 2680, 1000)
    bad = replace(good, id="bad", **{"x": 2680 if "y" in change else 3130, **change})
    rows = [
        f"{b.id},{b.x},{b.y},{b.z},{b.yaw},{b.length},{b.width},{b.height}" for b in (bad, good)
    ]
    (tmp_path / "job.csv").write_text("\n".join(["id,x,y,z,yaw,length,width,height", *rows]))

    with pytest.raises(InputError, match=rf"job.csv:[23]: block \w+ {why}") as refusal:
        load_mission(library.FOLDER / "masonry", job=tmp_path / "job.csv")

    assert "bad" in refusal.value.message
