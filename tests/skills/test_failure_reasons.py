"""Each reason that a masonry, motion or shared skill declares, brought about in the world."""

from dataclasses import replace

import pytest
from preparations import bias, fault, few_marks, given, run, wait

from bondwork.devices.pose import Pose, wrap
from bondwork.devices.solid import Box
from bondwork.missions.authoring.catalogue import SHARED
from bondwork.missions.testing import untested_reasons


def late_replies_from(state):
    def arm(cell):
        def changed(pump):
            if pump.state == state:
                cell.inject("pump.reply_late", seconds=0.2, lasts=0.5)

        cell.devices["pump"].watchers.append(changed)

    return arm


def remove(solid):
    return lambda cell: cell.truth.site.loose.pop(solid)


def disturb_block(across=0.0, up=0.0, yaw=0.0):
    def disturb(cell):
        piece = cell.truth.belt.piece
        piece.top = piece.top.shifted(0.0, across, up).turned(yaw=yaw)
        cell.truth.site.loose[cell.truth.belt.SOLID] = piece.box

    return disturb


def take_block_away(cell):
    cell.truth.belt.take()


def make_block_thin(cell):
    cell.truth.belt.piece.width = 80.0


def leave_object_on_course(cell):
    cell.truth.site.loose["a bucket"] = Box(2900, 1300, 0, 120, 90, 225, 400)


def leave_object_in_place(cell):
    cell.truth.site.loose["a bucket"] = Box(2900, 1300, 0, 120, 90, 0, 100)


def grip_off_centre(cell):
    cell.truth.jaws.hold.along += 15.0


def set_out_marks(cell):
    cell.truth.survey.set_out()


def load_short_reference(cell):
    cell.truth.belt.keep_to((435.0, 100.0, 215.0))
    cell.run("MeasureBlock")


def turn_to_lintel(cell):
    cell.values["block"] = replace(cell.values["block"], kind="lintel")


def narrow_block(cell):
    cell.truth.belt.piece.width = 98.0


def shift_belt(cell):
    cell.truth.belt.place(cell.truth.belt.target.shifted(0.0, -150.0))


ON_PALLET = {"FindOnPallet": "masonry/pallet/mission.xml"}
CALIBRATING = run("StartCalibration")
FOUND = run("ScanForTarget")
AT_THE_WASTE = given(conveyor=Pose(4500, 1500, 400, 90))
NO_BLOCK = fault("conveyor.loader_away")
CASES = [
    ("ScanForTarget", "target_not_found", "homed", [remove("the target")]),
    ("MeasureTarget", "target_not_found", "homed", [FOUND, remove("the target")]),
    ("FindBelt", "target_not_found", "homed", [FOUND, remove("the conveyor")]),
    ("CheckConveyor", "conveyor_in_the_way", "conveyor_located", [AT_THE_WASTE]),
    ("CheckPlace", "place_occupied", "conveyor_located", [leave_object_in_place]),
    ("CheckPlace", "place_unclear", "conveyor_located", [fault("down_ranger.out_of_range")]),
    ("CheckMortar", "hopper_empty", "conveyor_located", [fault("pump.hopper_empty")]),
    ("CheckMortar", "mortar_old", "conveyor_located", [fault("pump.mortar_old")]),
    ("MeasureBlock", "no_block", "conveyor_located", [NO_BLOCK, given(wait=3.0)]),
    ("MeasureBlock", "bad_block", "conveyor_located", [fault("conveyor.left.noisy")]),
    ("AcceptBlock", "bad_block", "conveyor_located", [fault("block.broken"), run("MeasureBlock")]),
    ("ApproachBlock", "block_not_found", "block_staged", [take_block_away]),
    ("ApproachBlock", "foreign_object", "block_staged", [fault("conveyor.foreign_object")]),
    ("ApproachBlock", "gripper_not_empty", "block_gripped", []),
    ("AlignGripper", "block_not_found", "over_block", [disturb_block(across=-8.0)]),
    ("AlignGripper", "block_askew", "over_block", [disturb_block(yaw=11.0)]),
    ("GripBlock", "unexpected_contact", "over_block", [bias("gauges.back", -4.0)]),
    ("GripBlock", "sensors_disagree", "over_block", [disturb_block(up=-10.0)]),
    ("GripBlock", "sensors_disagree", "over_block", [fault("gauges.front.stuck")]),
    ("GripBlock", "sensors_disagree", "over_block", [bias("gauges.back", 0.75)]),
    ("GripBlock", "block_not_found", "over_block", [make_block_thin]),
    ("GripBlock", "uneven_grip", "over_block", [fault("gripper.uneven:degrees=5")]),
    ("VerifyGrip", "block_dropped", "block_gripped", [fault("gripper.drop")]),
    ("VerifyGrip", "block_slipped", "block_gripped", [fault("gripper.slip")]),
    ("VerifyGrip", "grip_unclear", "block_gripped", [fault("profiler.stuck")]),
    ("VerifyGrip", "grip_off_centre", "block_gripped", [grip_off_centre]),
    ("ButterBlock", "block_dropped", "grip_verified", [fault("gripper.drop:after=6")]),
    ("ButterBlock", "block_slipped", "grip_verified", [fault("gripper.slip")]),
    ("ButterBlock", "nozzle_blocked", "grip_verified", [fault("pump.blocked")]),
    ("ButterBlock", "hopper_empty", "grip_verified", [fault("pump.hopper_empty:after=6")]),
    ("ButterBlock", "mortar_old", "grip_verified", [fault("pump.mortar_old:after=6")]),
    ("ButterBlock", "bad_bead", "grip_verified", [late_replies_from("stopping")]),
    ("LayBlock", "block_dropped", "block_buttered", [fault("gripper.drop")]),
    ("LayBlock", "block_slipped", "block_buttered", [fault("gripper.slip")]),
    ("DiscardBlock", "block_dropped", "block_gripped", [run("Rise"), fault("gripper.drop")]),
    ("CheckCourse", "course_out_of_level", "course_laid", [fault("gantry.sag:mm=5")]),
    ("CheckCourse", "place_occupied", "course_laid", [leave_object_on_course]),
    (
        "CalibrateHeights",
        "floor_not_seen",
        "homed",
        [CALIBRATING, given(spots=[2900.0, 1300.0]), leave_object_in_place],
    ),
    ("CalibrateBelt", "no_block", "homed", [CALIBRATING, NO_BLOCK]),
    ("CalibrateBelt", "bad_block", "homed", [CALIBRATING, fault("conveyor.top.out_of_range")]),
    ("SaveCalibration", "cannot_write", "homed", [CALIBRATING, given(file="no/such/folder.toml")]),
    (
        "WaitForRegister",
        "timeout",
        "homed",
        [given(device="pump", register="error", at_least=1.0, within=1.0)],
    ),
    ("CheckCalibration", "calibration_lost", "homed", [bias("side_ranger", 1.5)]),
    ("CheckCalibration", "calibration_lost", "homed", [fault("gantry.sag:mm=4")]),
    ("CheckCalibration", "calibration_lost", "homed", [run("BeginCalibration")]),
    ("SurveyMarks", "calibration_failed", "homed", []),
    ("EndCalibration", "marks_left_out", "homed", [few_marks, set_out_marks]),
    ("CalibrateRangers", "block_not_found", "block_staged", [take_block_away]),
    (
        "CalibrateRangers",
        "calibration_failed",
        "conveyor_located",
        [load_short_reference, run("FindStaged")],
    ),
    ("CalibrateJaws", "calibration_failed", "over_block", [narrow_block]),
    ("CalibrateProfiler", "grip_unclear", "block_gripped", [fault("profiler.stuck")]),
    (
        "CalibrateNozzle",
        "calibration_failed",
        "grip_verified",
        [run("ShowNozzle"), given(gap=44.0, end=40.0, side=60.0)],
    ),
    (
        "CalibrateNozzle",
        "calibration_failed",
        "grip_verified",
        [fault("gripper.slip:mm=3"), run("ShowNozzle"), given(gap=22.0, end=40.0, side=50.0)],
    ),
    ("CalibrateConveyor", "calibration_failed", "conveyor_located", [given(passes=4)]),
    ("CalibrateConveyor", "no_block", "conveyor_located", [NO_BLOCK]),
    ("CalibrateConveyor", "bad_block", "conveyor_located", [fault("conveyor.top.out_of_range")]),
    ("CalibrateConveyor", "block_not_found", "conveyor_located", [shift_belt]),
    ("CalibratePump", "calibration_failed", "homed", [run("MeasureFlow"), given(kg=1.0)]),
    ("MeasureFlow", "nozzle_blocked", "homed", [fault("pump.blocked")]),
    ("MeasureFlow", "hopper_empty", "homed", [fault("pump.hopper_empty:litres=0.1")]),
    ("CheckSet", "not_set", "conveyor_located", [turn_to_lintel]),
    (
        "LookForDropped",
        "block_still_there",
        "block_gripped",
        [fault("gripper.drop"), run("VerifyGrip"), run("NoteDrop"), run("Rise")],
    ),
    ("FindOnPallet", "pallet_empty", "FindOnPallet", [fault("pallet.empty")]),
    ("FindOnPallet", "bad_block", "FindOnPallet", [fault("block.broken:mm=20")]),
    ("MeasureSway", "no_sway", "homed", [wait(20)]),
]


@pytest.mark.parametrize(
    ("skill", "reason", "scene", "steps"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES]
)
def test_a_skill_fails_with_its_reason_and_harms_nothing(rig, skill, reason, scene, steps):
    cell = rig(ON_PALLET.get(skill, "masonry"), scene)
    for step in steps:
        step(cell)

    outcome = cell.run(skill)

    assert outcome.reason == reason
    assert cell.truth.violations == []
    assert cell.truth.hazards() == []


@pytest.mark.parametrize("yaw", [-8.8, 8.8])
def test_a_block_just_short_of_askew_is_squared_up_to(rig, yaw):
    cell = rig("masonry", "over_block")
    disturb_block(yaw=yaw)(cell)

    assert cell.run("AlignGripper").status == "success"
    assert abs(wrap(cell.values["top"].yaw - cell.truth.belt.piece.top.yaw)) < 0.5


@pytest.mark.parametrize(
    "module",
    ["bondwork.skills.masonry", *(n for n in SHARED if ".skills." in n and ".ros" not in n)],
)
def test_each_declared_reason_has_a_case(module):
    assert untested_reasons(module, CASES) == []


def test_a_reason_without_a_case_is_named():
    others = [case for case in CASES if case[:2] != ("LayBlock", "block_slipped")]

    assert untested_reasons("bondwork.skills.masonry", others) == [("LayBlock", "block_slipped")]


def test_a_slipped_block_is_noticed(rig):
    cell = rig("masonry", scene="block_gripped")
    cell.inject("gripper.slip", mm=12)

    outcome = cell.run("VerifyGrip")

    assert outcome.reason == "block_slipped"
    assert cell.truth.violations == []


def test_the_jaws_are_not_opened_on_a_held_block(rig):
    cell = rig("masonry", "block_gripped")

    assert cell.run("OpenGripper").reason == "refused"
    assert cell.truth.jaws.piece is not None


@pytest.mark.parametrize("percent", [-10, 10])
def test_a_level_that_has_drifted_cannot_bend_the_next_bed_joint(rig, percent):
    cell = rig("masonry", "course_laid")
    cell.truth.signals["level"].bias += 20 * percent / 100

    assert cell.run("CheckCourse").status == "success"
    assert abs(cell.values["trim"].arm) < 1.2


def test_an_arm_that_has_sagged_since_the_course_was_laid_is_trimmed(rig):
    cell = rig("masonry", "course_laid")
    cell.inject("gantry.sag", mm=2.2)

    assert cell.run("CheckCourse").status == "success"
    assert cell.values["trim"].arm == pytest.approx(-1.9, abs=0.7)


@pytest.mark.parametrize(
    "fault", ["gantry.sag:mm=2", "level.biased:percent=-30", "level.unplugged"]
)
def test_a_bed_keeps_its_thickness_if_the_arm_sinks_or_the_level_fails(rig, fault):
    sound, cell = rig("masonry", "block_buttered"), rig("masonry", "block_buttered")
    cell.inject(fault)

    assert [each.run("LayBlock", by_level=True).status for each in (sound, cell)] == ["success"] * 2
    assert cell.truth.wall.beds["1"] == pytest.approx(sound.truth.wall.beds["1"], abs=1.2)


def test_rails_that_sink_push_a_clamped_block_up_the_jaws_and_not_into_the_belt(rig):
    cell = rig("masonry", "ShowBlock")
    cell.inject("gantry.sag", mm=2)

    assert cell.run("ShowBlock").status == "success"
    assert cell.truth.violations == []


def test_a_block_rocks_no_further_than_the_gauges_let_it(rig):
    cell = rig("masonry", "GripBlock")
    cell.inject("gripper.uneven", degrees=5)
    piece = cell.truth.belt.piece
    piece.top = piece.top.shifted(-25.0)

    assert cell.run("GripBlock").reason == "uneven_grip"
    assert 3.5 < abs(cell.truth.jaws.hold.tilt) < 4.9
    assert cell.run("LevelGripper").status == "success"
    assert cell.truth.violations == []


def test_a_hopper_that_empties_at_any_moment_gives_no_measure_of_the_flow(rig):
    for after in range(12):
        cell = rig("masonry", "conveyor_located")
        cell.inject("pump.hopper_empty", node="MeasureFlow", after=0.04 * after)

        assert cell.run("MeasureFlow").reason in ("hopper_empty", "bad_reading")


def test_a_knocked_home_switch_moves_nothing_while_the_jaws_are_round_a_block(rig):
    cell = rig("masonry", "GripBlock")
    cell.inject("gripper.uneven")
    cell.run("GripBlock")
    cell.inject("gantry.switch_knocked", mm=10, direction=0)
    cell.inject("gantry.stall", mm=2)
    assert cell.run("LevelGripper").reason == "device_fault"

    assert cell.run("ReadyArm").status == "success"
    assert cell.truth.violations == []


def test_a_knocked_home_switch_is_found_at_the_first_check_after_a_homing(rig):
    cell = rig("masonry", "conveyor_located")
    cell.inject("gantry.switch_knocked", mm=4)
    assert cell.run("CheckCalibration").status == "success"

    cell.inject("gantry.alarm")
    cell.wait(1)
    assert cell.run("ReadyArm").status == "success"

    assert cell.run("CheckCalibration", every=3600).reason == "calibration_lost"
