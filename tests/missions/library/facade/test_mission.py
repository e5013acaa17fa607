import functools

import pytest
from manual import examples

from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.authoring.planning import make_plan
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing import campaign, interruptions

SHORT = library.FOLDER / "facade" / "short.toml"


@functools.cache
def short_mission():
    return load_mission("facade", job=SHORT)


def with_stations(tmp_path, *stations):
    """The short job's wall, with a little of a bed joint at each place."""
    text = SHORT.read_text("utf-8").partition("[[stations]]")[0]
    for number, (x, y, tilt) in enumerate(stations):
        joints = f"joints = [[{y // 60}, {x}, {x + 60}]]"
        text += f"[[stations]]\nid = {number}\nx = {x}\ny = {y}\ntilt = {tilt}\n{joints}\n"
    (tmp_path / "job.toml").write_text(text, "utf-8")
    return load_mission("facade", job=tmp_path / "job.toml")


def test_the_joints_are_cleared_on_both_sides_of_an_anchors_move():
    executive = Executive(short_mission(), seed=2)

    outcome, world = executive.run(), executive.world

    assert (outcome.status, outcome.done, outcome.failures) == ("success", 3, {})
    assert outcome.truth["violations"] == []
    assert outcome.truth["cleared_fraction"] >= 0.99
    assert outcome.truth["station_error_mm_max"] <= 25
    assert outcome.truth["tension_n_min"] >= 500
    assert world.rigging.cables[1].anchor == pytest.approx((1675, 4500), abs=10)
    assert world.outlines()


@pytest.mark.parametrize(
    ("fault", "reason", "prompt"),
    [
        ("top_left.wire_slack:node=MoveFrame,after=2", "wire_slack", None),
        ("top_right.wire_snagged:node=MoveFrame", "wire_snagged", "top_right wire is snagged"),
        ("bottom_left.wire_broken:node=GrindJoint", "wire_broken", "bottom_left wire is broken"),
        ("top_centre.stall:node=MoveFrame", "winch_stalled", "top_centre winch has stalled"),
        ("left_angle.stuck:lasts=forever", "inclinometer_faulty", None),
        ("frame.slip:node=GrindJoint,after=2", "frame_slipped", None),
        ("frame.not_seated:tries=3", "not_seated", "Clean under"),
        ("grinder.jam", "grinder_jammed", "Free the grinder"),
        ("grinder.worn", "joint_not_cleared", "change its cutter"),
        ("joint_sensor.offset.stuck", "joint_sensor_faulty", "Check the devices"),
    ],
)
def test_the_tree_recovers_and_the_station_is_finished(tmp_path, fault, reason, prompt):
    executive = Executive(with_stations(tmp_path, (1900, 2100, 7)), faults=[fault])

    outcome = executive.run()

    prompts = [event.text for event in executive.events.recent if event.kind == "prompt"]
    assert outcome.status == "success"
    assert reason in outcome.failures
    assert [prompt in text for text in prompts] == ([True] if prompt else [])
    assert outcome.truth["violations"] == []
    assert executive.world.defects() == []


def test_a_frame_that_has_dropped_on_two_broken_wires_is_not_hauled_with_another_slack():
    faults = ["top_left.wire_broken:at=111", "top_centre.wire_broken:at=148"]

    outcome = Executive(short_mission(), seed=189738663, faults=faults).run()

    assert (outcome.status, outcome.truth["violations"]) == ("success", [])


def test_a_frame_that_has_swung_onto_one_wire_is_hung_again_and_not_hauled(tmp_path):
    fault = "top_left.wire_broken:node=GrindJoint,after=1"

    outcome = Executive(with_stations(tmp_path, (480, 3660, 0)), faults=[fault]).run()

    assert (outcome.status, outcome.truth["violations"]) == ("success", [])
    assert outcome.failures["frame_fallen"] == 1


def test_the_joints_show_that_the_frame_is_not_where_its_sensors_put_it():
    faults = [
        "top_left.wire_broken:node=WheelsOut,entry=2,after=0.05",
        "right_angle.scaled:gain=1.02,at=163.85,lasts=forever",
    ]

    outcome = Executive(short_mission(), seed=482518842, faults=faults).run()

    assert (outcome.status, outcome.failures["calibration_failed"]) == ("success", 1)


def test_a_wire_that_breaks_while_the_operator_is_at_an_anchor_calls_the_move_off():
    executive = Executive(
        short_mission(), faults=["top_right.wire_broken:node=AskOperator,after=9"]
    )

    outcome = executive.run()

    tasks = [event.name for event in executive.events.recent if event.kind == "prompt"]
    assert (*tasks[:2], tasks[-1]) == ("move_anchor", "keep_anchor", "move_anchor")
    assert (outcome.status, outcome.truth["violations"]) == ("success", [])


def test_a_load_pin_that_reads_ever_higher_does_not_get_its_wire_paid_out():
    fault = "load_pins.top_centre.drifting:percent=0.137,node=GrindJoint,lasts=forever"

    outcome = Executive(short_mission(), faults=[fault]).run()

    assert (outcome.status, outcome.truth["violations"]) == ("failure", [])


def test_the_pads_friction_in_a_corner_is_not_taken_for_a_faulty_load_pin(tmp_path):
    fault = "top_left.wire_slack:node=GrindJoint,after=1"

    outcome = Executive(with_stations(tmp_path, (2920, 420, 2)), faults=[fault]).run()

    assert (outcome.status, outcome.prompts) == ("success", 0)
    assert "wire_slack" in outcome.failures


def test_a_station_whose_tilt_cannot_be_held_gets_another(tmp_path):
    outcome = Executive(with_stations(tmp_path, (900, 1500, -3))).run()

    assert (outcome.status, outcome.failures) == ("success", {"outside_workspace": 1})
    assert outcome.truth["cleared_fraction"] == 1


def test_a_station_outside_the_workspace_stops_the_mission_before_the_frame_goes(tmp_path):
    executive = Executive(with_stations(tmp_path, (420, 1500, 7)))

    outcome = executive.run()

    assert (outcome.status, outcome.reason) == ("failure", "outside_workspace")
    assert outcome.truth["violations"] == []
    assert executive.world.rigging.pose.x > 1000


def test_with_no_straight_way_the_frame_goes_by_the_hub(tmp_path):
    outcome = Executive(with_stations(tmp_path, (480, 3660, 0), (760, 540, 7))).run()

    assert (outcome.status, outcome.failures) == ("success", {"no_path": 1})
    assert outcome.truth["tension_n_min"] >= 500


def test_a_pause_in_a_move_and_in_a_cut_stops_the_machine_and_does_no_harm(tmp_path):
    executive = Executive(with_stations(tmp_path, (1700, 2000, 7)))
    world = executive.world
    executive.connect()

    for going in (
        lambda: max(abs(winch.velocity) for winch in world.rigging.winches) > 20,
        lambda: world.head.height < -19 and world.gantry.velocity[0] > 10,
    ):
        while not going():
            executive.tick()
        executive.pause()
        executive.wait(lambda: False, 2)
        assert world.hazards() == []
        executive.resume()
        executive.tick()
    while not executive.ending:
        executive.tick()
    outcome = executive.run()

    assert (outcome.status, outcome.failures) == ("success", {})
    assert (outcome.truth["violations"], outcome.truth["cleared_fraction"]) == ([], 1)


@pytest.mark.parametrize(("restore", "item"), [(False, "3"), (True, "2")])
def test_it_carries_on_after_a_kill(restore, item):
    for point in interruptions(short_mission(), 2, restore=restore, item=item):
        assert point.problems == []


def test_a_small_campaign_has_no_bad_run():
    assert campaign("facade", runs=2, seed=1).bad_runs == []


def test_the_pages_design_plans_and_its_job_loads(tmp_path):
    design, job = examples("facade.md", "toml")[:2]
    (tmp_path / "design.toml").write_text(design, "utf-8")
    planned = make_plan(tmp_path / "design.toml").job
    (tmp_path / "job.toml").write_text(planned.partition("[[stations]]")[0] + job, "utf-8")

    assert "[[stations]]" in planned
    assert len(load_mission("facade", job=tmp_path / "job.toml").job) == 2
