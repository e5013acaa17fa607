import functools

import pytest

from bondwork.devices.solid import Box
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.library.masonry.world.wall import OBSTACLE
from bondwork.missions.testing import campaign, interruptions

SHORT = library.FOLDER / "mobile" / "short.toml"
HEADER = "id,x,y,z,yaw,length,width,height,kind\n"


@functools.cache
def short_mission():
    return load_mission("mobile", job=SHORT)


def assert_sound(outcome, world):
    assert outcome.status == "success"
    assert (world.violations, world.defects(), world.hazards()) == ([], [], [])


def test_two_stations_meet_without_a_step():
    executive = Executive(short_mission())
    outcome = executive.run()

    assert_sound(outcome, executive.world)
    assert (outcome.failures, outcome.prompts, outcome.truth["blocks_laid"]) == ({}, 0, 3)
    assert outcome.truth["step_mm_max"] < 3


def test_what_overhangs_a_higher_course_is_seen_before_the_hand_measures_the_lower():
    executive = until_first_block()
    executive.world.site.loose[OBSTACLE] = Box(2460, 0, 0, 120, 90, 450, 618)

    while not executive.failures and not executive.ending:
        executive.tick()

    assert (executive.failures, executive.world.violations) == ({"wall_cluttered": 1}, [])


def test_nothing_is_left_on_a_bed_where_it_would_tip_off():
    executive = Executive(short_mission())
    wall, loose = executive.world.wall, executive.world.site.loose
    wall.add_exactly(wall.blocks["1"])

    wall.occupy()

    assert OBSTACLE not in loose


def test_thick_blocks_and_a_lintel_are_laid_from_a_plain_masonry_job(tmp_path):
    rows = "a,0,0,117.5,0,440,240,215,block\nb,900,0,117.5,0,440,175,215,block\n"
    rows += "l,450,0,342.5,0,1300,175,215,lintel\nc,450,0,530,0,300,175,140,block\n"
    (tmp_path / "job.csv").write_text(HEADER + rows)
    executive = Executive(load_mission("mobile", job=tmp_path / "job.csv"))

    outcome = executive.run()

    assert_sound(outcome, executive.world)
    # One prompt is for the lintel, and one for the load of lower blocks.
    assert (outcome.done, outcome.failures, outcome.prompts) == (4, {}, 2)


def test_a_fresh_batch_that_is_due_is_asked_for_with_no_failure():
    executive = until_first_block("pump.mortar_old:minutes=37,node=AcceptFix")

    assert (dict(executive.failures), executive.operator.asked) == ({}, 1)


def test_mortar_that_ages_while_a_block_is_fetched_costs_no_block():
    executive = until_first_block("pump.mortar_old:minutes=38.8,node=AimAtPlace")

    assert (dict(executive.failures), executive.operator.asked) == ({"mortar_old": 1}, 1)


def test_a_machine_with_another_s_calibration_notices_and_calibrates_itself():
    executive = Executive(load_mission("mobile", job=SHORT, machine=3))

    outcome = executive.run()

    assert_sound(outcome, executive.world)
    assert outcome.failures == {"calibration_lost": 1}
    gain = executive.world.config.devices["arm"].settings.gain
    found = executive.journal.calibration["devices.arm.corrections"]["value"]
    # The slides' own scale is within 0.1%, and the rest is the links'.
    assert found["scale"][1:3] == pytest.approx([gain / 5] * 2, abs=0.0013)
    # The platform's tilt in the bay is no error of the jaws.
    rolls = [executive.world.wall.laid[name].top.roll for name in "123"]
    assert sum(rolls) / 3 == pytest.approx(0, abs=0.03)


def test_pallets_are_brought_to_each_station_and_the_operator_sets_a_piece(tmp_path):
    rows = "a,0,0,117.5,0,440,100,215,block\nb,280,0,117.5,0,100,100,215,piece\n"
    (tmp_path / "job.csv").write_text(HEADER + rows + "c,7000,0,117.5,0,440,100,215,block\n")
    mission = load_mission("mobile", job=tmp_path / "job.csv")
    executive = Executive(mission)

    outcome = executive.run()

    assert_sound(outcome, executive.world)
    assert mission.job.works.ground.brought == {"P1", "P2"}
    assert (outcome.failures, len(executive.world.stacks.places) <= 1) == ({}, True)


def until_first_block(*faults):
    executive = Executive(short_mission(), faults=faults)
    executive.connect()
    while not executive.journal.done and executive.clock.now < 1000:
        executive.tick()
    assert executive.journal.done == {"1"}
    assert executive.world.violations == []
    assert all(measure.within for measure in executive.world.measures())
    return executive


@pytest.mark.parametrize(
    ("fault", "reason", "prompts"),
    [
        ("reflectors.hidden", "too_few_reflectors", 0),
        ("wheels.slip", "wheel_slip", 0),
        ("route.blocked", "no_route", 1),
        ("pallet.empty", "pallet_empty", 1),
    ],
)
def test_the_tree_recovers(fault, reason, prompts):
    executive = until_first_block(fault)

    assert reason in executive.failures
    assert executive.operator.asked == prompts


def test_a_foot_that_sinks_stops_the_laying_and_the_block_is_laid_from_other_ground():
    executive = until_first_block("outrigger.sinks:node=FindBlock")

    assert (dict(executive.failures), executive.operator.asked) == ({"outrigger_sinks": 1}, 0)
    assert executive.world.carriage.pose.distance(short_mission().job.works.visits[0].station) > 300


def test_with_no_reflectors_and_no_corner_it_tries_another_station_and_then_the_operator():
    executive = until_first_block("reflectors.hidden", "front_ranger.out_of_range")

    assert executive.failures["no_station"] == 1
    assert executive.operator.asked == 3


def test_a_block_that_was_let_go_as_the_power_failed_is_found_laid_and_not_struck():
    points = interruptions(short_mission(), 1, restore=True, item="1", entries=True)
    # The block's fitting has an outcome too, which comes before that of its laying.
    _, point = [each for each in points if each.doing.startswith('before the entry "outcome')]

    assert point.problems == []


def test_a_small_campaign_has_no_bad_run():
    assert campaign("mobile", runs=2, seed=1).bad_runs == []
