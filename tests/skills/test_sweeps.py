"""Every masonry, motion and shared skill exits safely, at whatever step it is halted or hit."""

from pathlib import Path

import pytest
from preparations import few_marks, reference_at_stop

from bondwork.devices import Pose
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import SHARED
from bondwork.missions.testing import skills_in

# The ROS nodes need a cell of their own, and are swept in ros/.
MODULES = ["bondwork.skills.masonry", *(n for n in SHARED if ".skills." in n and ".ros" not in n)]
WORKSHOP = Path(__file__).parents[1] / "missions" / "testing" / "workshop"
RELEASED_CELL = Path(__file__).parents[1] / "promises" / "0e7ac71" / "masonry" / "cell.toml"
CLEAR_SPOT = Pose(3000, 1200, 1700)
NOZZLE = {"gap": 25.0, "end": 40.0, "side": 50.0}


def after(scene, *skills, fault=None):
    def reach(rig):
        cell = rig("masonry", scene)
        if fault:
            cell.inject(fault)
        for skill in skills:
            cell.run(skill)
        return cell

    return reach


def calibrating(rig):
    cell = rig("masonry", "conveyor_located", cell=RELEASED_CELL)
    cell.truth.belt.use_reference()
    cell.run("StartCalibration")
    return cell


def on_reference(*skills):
    def reach(rig):
        cell = rig("masonry", "conveyor_located")
        reference_at_stop(cell)
        for skill in skills:
            cell.run(skill)
        return cell

    return reach


def with_marks(out):
    def reach(rig):
        cell = rig("masonry", "homed")
        few_marks(cell)
        if out:
            cell.truth.survey.set_out()
        return cell

    return reach


def dropped(rig):
    cell = after("block_gripped", "VerifyGrip", fault="gripper.drop")(rig)
    cell.run("FreeTheHand")
    return cell


def with_lintel(rig):
    cell = rig("masonry", "SetByHand", job=library.FOLDER / "masonry" / "campaign.csv")
    cell.truth.wall.set_lintel()
    return cell


def on_pallet(rig):
    return rig("masonry/pallet/mission.xml", "FindOnPallet")


def jolted(rig):
    cell = rig("masonry", "homed")
    cell.run("MoveTo", to=CLEAR_SPOT)
    cell.run("Jolt")
    return cell


def in_workshop(rig):
    return rig(WORKSHOP)


# For each skill: how to reach it, a fault in a device that it uses, and ports that no scene gives.
SKILLS = {
    "HomeArm": (after(None), "gantry.reset", {}),
    "MoveTo": (after("homed"), "gantry.stall", {"to": CLEAR_SPOT}),
    "Travel": (after("homed"), "gantry_bus.unplugged", {"to": CLEAR_SPOT, "over": 1900.0}),
    "Jolt": (jolted, "gantry.alarm", {}),
    "MeasureSway": (jolted, "accelerometer.unplugged", {"seconds": 1.5}),
    "ResetDevices": (after("homed", "Jolt", fault="gantry.alarm"), "tool_bus.unplugged", {}),
    "ReadRegister": (in_workshop, "ranger.unplugged", {"device": "ranger", "register": "distance"}),
    "WaitForRegister": (
        in_workshop,
        "io.reply_late",
        {"device": "io", "register": "in1", "within": 1},
    ),
    "WriteRegister": (
        in_workshop,
        "motor.reply_dropped",
        {"device": "motor", "register": "setpoint", "value": 5},
    ),
    "HoldOutput": (in_workshop, "io.reply_corrupted", {"output": "out1", "seconds": 0.5}),
    "RunMotor": (in_workshop, "motor.reply_dropped", {"hz": 20.0, "seconds": 0.5}),
    "ScanForTarget": (after("homed"), "down_ranger.unplugged", {}),
    "MeasureTarget": (after("homed", "ScanForTarget"), "side_ranger.stuck", {}),
    "FindBelt": (after("homed", "ScanForTarget", "MeasureTarget"), "gantry.alarm", {}),
    "CheckConveyor": (after("conveyor_located"), None, {}),
    "CheckPlace": (after("conveyor_located"), "gantry.reset", {}),
    "CheckMortar": (after("conveyor_located"), "pump.unplugged", {}),
    "MeasureBlock": (after("conveyor_located"), "conveyor.unplugged", {}),
    "AcceptBlock": (after("block_staged"), None, {}),
    "FindStaged": (after("block_staged"), None, {}),
    "RejectBlock": (after("block_staged"), "conveyor.jam", {}),
    "ApproachBlock": (after("block_staged"), "gantry.stall", {}),
    "AlignGripper": (after("block_staged", "ApproachBlock"), "side_ranger.stuck", {}),
    "GripBlock": (after("over_block"), "gauges.front.stuck", {}),
    "LevelGripper": (after("over_block", "GripBlock", fault="gripper.uneven"), "gripper.jam", {}),
    "BackOff": (after("over_block", "GripBlock"), "gripper.unplugged", {}),
    "ShowBlock": (after("over_block", "GripBlock"), "gantry.alarm", {}),
    "VerifyGrip": (after("block_gripped"), "profiler.stall", {}),
    "ButterBlock": (after("grip_verified"), "pump.unplugged", {}),
    "LayBlock": (after("block_buttered"), "gripper.slip", {}),
    "Rise": (after("block_gripped"), "gantry.reset", {}),
    "DiscardBlock": (after("block_gripped", "Rise"), "gantry.stall", {}),
    "OpenGripper": (after("block_gripped", "VerifyGrip", fault="gripper.drop"), "gripper.jam", {}),
    "CheckCourse": (after("course_laid"), "level.unplugged", {}),
    "StartCalibration": (after(None), None, {}),
    "CalibrateHeights": (calibrating, "gantry.alarm", {"spots": [3400.0, 300.0]}),
    "CalibrateBelt": (calibrating, "conveyor.jam", {"passes": 1}),
    "CalibrateHand": (calibrating, "gantry.alarm", {"pairs": 1}),
    "SaveCalibration": (calibrating, None, {}),
    "CheckCalibration": (after("homed"), "side_ranger.unplugged", {}),
    "BeginCalibration": (after(None), None, {}),
    "SurveyMarks": (with_marks(out=True), None, {}),
    "CalibrateRangers": (on_reference(), "gantry.alarm", {}),
    "CalibrateJaws": (on_reference("CalibrateRangers"), "gripper.jam", {}),
    "CalibrateProfiler": (after("block_gripped"), "profiler.stall", {"scans": 2}),
    "ShowNozzle": (after("grip_verified"), "gantry.stall", {}),
    "CalibrateNozzle": (after("grip_verified", "ShowNozzle"), "gantry.alarm", NOZZLE),
    "CalibrateConveyor": (on_reference(), None, {"passes": 3}),
    "CalibratePump": (after("homed", "MeasureFlow"), None, {"kg": 0.62}),
    "EndCalibration": (with_marks(out=False), "down_ranger.unplugged", {}),
    "NeedsMortar": (after("block_staged"), None, {"spare": 2400.0}),
    "KnowsMortar": (after("block_staged"), None, {}),
    "MeasureFlow": (after("homed"), "pump.unplugged", {}),
    "NoteDrop": (after("block_gripped", "VerifyGrip", fault="gripper.drop"), None, {}),
    "MayHaveFallen": (dropped, None, {}),
    "LookForDropped": (dropped, "gantry.alarm", {}),
    "IsByHand": (with_lintel, None, {}),
    "IsConfirmed": (with_lintel, None, {}),
    "ListBatch": (with_lintel, None, {}),
    "CheckSet": (with_lintel, "down_ranger.unplugged", {}),
    "IsInLoad": (on_pallet, None, {}),
    "NoteLoad": (on_pallet, None, {}),
    "FindFirstSlot": (on_pallet, None, {}),
    "FindOnPallet": (on_pallet, "side_ranger.stuck", {}),
    "EndsCourse": (after("course_laid"), None, {}),
    "HasDropped": (after("block_gripped", "VerifyGrip", fault="gripper.drop"), None, {}),
    "IsBlock": (after("block_staged"), None, {}),
    "IsHalfCalibrated": (after("block_staged"), None, {}),
    "IsHolding": (after("block_gripped"), None, {}),
    "IsLaid": (after("course_laid"), None, {}),
    "IsLintel": (after("block_staged"), None, {}),
    "IsStaged": (after("block_staged"), None, {}),
}
# Mortar flows while the block moves, so this skill also meets each fault that could spill it.
SPILLERS = ["gantry.alarm", "gantry.unplugged", "gripper.drop", "mortar_bus.reply_late"]


def test_no_skill_is_left_out_of_the_sweeps():
    assert sorted(SKILLS) == skills_in(*MODULES)


@pytest.mark.parametrize("skill", SKILLS)
def test_a_sweep_of_halts_and_faults_finds_only_safe_exits(rig, skill, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reach, fault, ports = SKILLS[skill]
    cell = reach(rig)

    halted = cell.sweep(skill, points=2, **ports)
    if fault:
        cell.sweep(skill, fault, points=1, **ports)

    assert {result.status for result in halted} == {"halted"}
    assert cell.run(skill, **ports).status == (
        "failure" if skill in ("IsLintel", "IsConfirmed", "IsHalfCalibrated") else "success"
    )


@pytest.mark.parametrize("fault", SPILLERS)
def test_a_sweep_of_faults_while_buttering_spills_nothing(rig, fault):
    results = rig("masonry", "grip_verified").sweep("ButterBlock", fault, points=2)

    assert "failure" in {result.status for result in results}
