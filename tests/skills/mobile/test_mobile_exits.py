"""Every mobile skill exits safely wherever it is halted or hit, and fails for each named reason."""

from dataclasses import replace

import pytest
from mobile_steps import believe, believed, reach
from preparations import bias, fault, given, run

from bondwork.devices import Pose
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.solid import Box
from bondwork.missions.testing import skills_in, untested_reasons
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.dropped import FALLEN
from bondwork.skills.mobile.fixes import Estimate
from bondwork.skills.skill import skill

MODULE = "bondwork.skills.mobile"


@skill
def forget_the_arm(journal: Journal) -> None:
    """Make the arm's scale what was drawn."""
    journal.calibrate("devices.arm.corrections.scale", [1.0] * 5)


@skill
def note_fall(journal: Journal, *, place: Pose) -> None:
    """Say where a block fell."""
    journal.note(FALLEN, [[place.x, place.y]])


def on_a_high_bed(cell):
    """The bed leaves a block of the drawn height little margin, and this one is taller."""
    cell.values["aimed"] = replace(cell.values["aimed"], joint_bed=4.6)
    cell.truth.jaws.piece.height = 218.0


def slope(cell):
    cell.truth.props.ramp = (9.0, 0.0)
    cell.truth.props.settle()


def loosen_fix(cell):
    fix = cell.values["fix"]
    cell.values["fix"] = replace(fix, estimate=Estimate.rough(fix.estimate.pose, 3.0, 0.06))


def move_fix(cell):
    fix = cell.values["fix"]
    pose = fix.estimate.pose._replace(y=fix.estimate.pose.y + 18.0)
    cell.values["fix"] = replace(fix, estimate=Estimate.rough(pose, 0.2, 0.001))


def leave_on_pallet(cell):
    box = cell.truth.stacks.pieces["1"].box
    cell.truth.site.loose["a trowel"] = Box(box.x, box.y, 0, 200, 100, box.top, box.top + 40)


def leave_on_wall(cell):
    """Battens lie across the long wall, on either side of the middle of each block."""
    for x in range(220, 5400, 450):
        for side in (-75, 75):
            cell.truth.site.loose[f"a batten {x + side}"] = Box(x + side, 0, 0, 20, 90, 225, 325)


def drop_on_the_floor(cell):
    cell.truth.site.loose["a dropped block"] = Box(1700, 3300, 0, 440, 215, 0, 100)
    x, y, *_ = cell.truth.placement.to_arm(Pose(1700, 3300))
    cell.run(note_fall, place=Pose(x, y))


def set_out_bay(cell):
    cell.truth.bay.set_out()


def knock_a_post(cell):
    for name in ("post 2", "post 2, side on"):
        cell.truth.site.loose[name].x += 12


IN_BAY = [set_out_bay, run("PropAndLevel")]
PARKED = given(placement=Placement())
OUT = run("MoveTo", to=Pose(900, 0, 1700))
HIDDEN = fault("reflectors.hidden")
FAR = given(station=Pose(9000, 9000))
GIVEN_UP = run("GiveUpStation")

# For each skill: its scene, the steps that follow, and a fault in a device that it uses.
SWEEPS = {
    "StowArm": ("levelled", [], "arm.stall"),
    "RaiseOutriggers": ("levelled", [run("StowArm")], "base_bus.unplugged"),
    "DriveRoute": ("stowed", [], "platform.unplugged"),
    "PropAndLevel": ("at_station", [], "outriggers.unplugged"),
    "TakeLevels": ("levelled", [], "arm.alarm"),
    "WatchFooting": ("set_up", [fault("outrigger.sinks:after=1")], "inclinometer.unplugged"),
    "LocaliseFromReflectors": ("levelled", [], "scanner.restart"),
    "LocaliseFromCourse": ("levelled", [given(spots=1)], "down_ranger.stuck"),
    "RefineFix": ("second_station", [given(spots=1)], "front_ranger.stuck"),
    "AimAtPlace": ("set_up", [], "arm.reset"),
    "CheckBed": ("set_up", [run("AimAtPlace")], "down_ranger.unplugged"),
    "FeelNeighbours": ("second_place", [], "down_ranger.stuck"),
    "FindBlock": ("set_up", [], "side_ranger.stuck"),
    "TouchBlock": ("block_found", [], "gauges.front.stuck"),
    "CalibrateArm": ("at_station", [*IN_BAY, fault("down_ranger.stuck:after=45")], "arm.alarm"),
    "CalibratePod": ("block_found", [], "front_ranger.unplugged"),
    "CalibrateBedRanger": ("block_shown", [], "arm.stall"),
    "LeaveBay": ("at_station", [*IN_BAY, PARKED], "down_ranger.unplugged"),
    "CheckLift": ("levelled", [], "level.stuck"),
    "FitBlock": ("block_shown", [], "bed_ranger.unplugged"),
    "LookAtSet": ("set_up", [], "arm.alarm"),
    "LookRoundForDropped": ("set_up", [drop_on_the_floor], "down_ranger.unplugged"),
    "FindReference": ("set_up", [PARKED], None),
    "SiteBay": ("stowed", [], None),
    "TrustCalibration": ("stowed", [], None),
    "AcceptFix": ("localised", [], None),
    "AvoidBlockage": ("stowed", [], None),
    "CheckStation": ("localised", [], None),
    "ChooseStation": ("set_up", [], None),
    "ForgetBlockages": ("stowed", [], None),
    "ForgetStand": ("set_up", [], None),
    "GiveUpStation": ("at_station", [], None),
    "IsAt": ("at_station", [], None),
    "IsPalletInTheWay": ("stowed", [], None),
    "IsSetUp": ("set_up", [], None),
    "NeedsLoading": ("set_up", [], None),
    "NoteLoaded": ("set_up", [], None),
    "NotePalletGone": ("stowed", [], None),
    "RestoreStations": ("stowed", [], None),
    "SiteExit": ("stowed", [], None),
}

CASES = [
    ("RaiseOutriggers", "not_stowed", "at_station", [OUT]),
    ("PropAndLevel", "not_stowed", "at_station", [OUT]),
    ("PropAndLevel", "cannot_level", "at_station", [slope]),
    (
        "PropAndLevel",
        "cannot_level",
        "at_station",
        [fault("inclinometer.pitch.stuck"), fault("inclinometer.roll.stuck")],
    ),
    ("PropAndLevel", "outrigger_sinks", "at_station", [fault("outrigger.sinks")]),
    (
        "TakeLevels",
        "levels_disagree",
        "at_station",
        [bias("inclinometer.roll", 0.4), run("PropAndLevel")],
    ),
    ("TakeLevels", "levels_disagree", "levelled", [fault("level.stuck")]),
    ("WatchFooting", "not_propped", "set_up", [run("StowArm"), run("RaiseOutriggers")]),
    ("WatchFooting", "outrigger_sinks", "set_up", [fault("outrigger.sinks:mm=2")]),
    (
        "WatchFooting",
        "outrigger_sinks",
        "set_up",
        [fault("outriggers.load_a.stuck"), fault("outrigger.sinks")],
    ),
    ("DriveRoute", "not_stowed", "stowed", [OUT]),
    ("DriveRoute", "not_stowed", "stowed", [run("PropAndLevel")]),
    ("DriveRoute", "no_route", "stowed", [given(to=Pose(2700, 300))]),
    ("DriveRoute", "route_blocked", "stowed", [fault("route.blocked")]),
    ("DriveRoute", "wheel_slip", "stowed", [fault("wheels.slip")]),
    ("DriveRoute", "lost", "stowed", [HIDDEN, believed(spread=390)]),
    ("LocaliseFromReflectors", "too_few_reflectors", "levelled", [HIDDEN]),
    ("LocaliseFromReflectors", "reflectors_disagree", "levelled", [bias("scanner.bearing", 0.5)]),
    ("LocaliseFromReflectors", "reflectors_disagree", "levelled", [bias("scanner.range", 18.0)]),
    ("LocaliseFromCourse", "lost", "levelled", [believed(spread=900)]),
    (
        "LocaliseFromCourse",
        "no_corner",
        "levelled",
        [run(believe, pose=Pose(2700, 2300, 0, -90), spread=40.0)],
    ),
    ("LocaliseFromCourse", "masonry_not_seen", "levelled", [believed(along=800)]),
    ("LocaliseFromCourse", "masonry_disagrees", "levelled", [bias("front_ranger", 11.0)]),
    ("RefineFix", "wall_cluttered", "localised", [leave_on_wall]),
    ("LocaliseFromCourse", "wall_cluttered", "levelled", [leave_on_wall]),
    ("RefineFix", "masonry_not_seen", "localised", [fault("back_ranger.out_of_range")]),
    ("RefineFix", "masonry_disagrees", "localised", [move_fix, given(spots=1)]),
    (
        "ChooseStation",
        "no_station",
        "at_station",
        [
            run("GiveUpStation", station=Pose(1650 + dx, 1500 + dy), most=99)
            for dx in range(-1200, 1201, 400)
            for dy in range(0, 1201, 400)
        ],
    ),
    ("CalibrateArm", "calibration_failed", "levelled", []),
    ("CalibrateArm", "calibration_failed", "at_station", [*IN_BAY, knock_a_post]),
    ("CalibratePod", "calibration_failed", "block_found", [bias("back_ranger", 30.0)]),
    ("CalibrateBedRanger", "calibration_failed", "block_shown", [fault("bed_ranger.stuck")]),
    ("LeaveBay", "bay_left_out", "at_station", [*IN_BAY, PARKED]),
    ("TrustCalibration", "calibration_lost", "stowed", [run("BeginCalibration")]),
    ("CheckLift", "calibration_lost", "levelled", [run(forget_the_arm)]),
    ("CheckLift", "levels_disagree", "levelled", [fault("level.out_of_range")]),
    ("FitBlock", "sensors_disagree", "block_shown", [fault("bed_ranger.stuck")]),
    ("FitBlock", "block_misfits", "block_shown", [on_a_high_bed]),
    ("LookAtSet", "not_set", "set_up", []),
    ("LookRoundForDropped", "block_still_there", "set_up", [drop_on_the_floor]),
    ("GiveUpStation", "no_station", "at_station", [GIVEN_UP]),
    ("CheckStation", "off_station", "localised", [FAR]),
    ("SetUp", "off_station", "at_station", [fault("platform.rolls")]),
    ("AcceptFix", "fix_uncertain", "localised", [loosen_fix]),
    ("AimAtPlace", "levels_disagree", "set_up", [bias("level", 6.0)]),
    ("CheckBed", "levels_disagree", "set_up", [run("AimAtPlace"), bias("down_ranger", -9.0)]),
    ("FindBlock", "pallet_empty", "set_up", [fault("pallet.empty")]),
    ("FindBlock", "pallet_disordered", "set_up", [leave_on_pallet]),
    ("TouchBlock", "sensors_disagree", "block_found", [bias("front_ranger", 10.0)]),
    ("TouchBlock", "sensors_disagree", "set_up", [bias("down_ranger", 9.0), run("FindBlock")]),
]


def test_no_skill_is_left_out_of_the_sweeps():
    assert sorted(SWEEPS) == skills_in(MODULE)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_of_halts_and_faults_finds_only_safe_exits(rig, name):
    scene, steps, spelling = SWEEPS[name]
    cell = reach(rig, scene, steps)

    halted = cell.sweep(name, points=2)
    if spelling:
        cell.sweep(name, spelling, points=1)

    assert {result.status for result in halted} == {"halted"}
    if not spelling:
        untrue = name in ("NeedsLoading", "IsPalletInTheWay")
        assert cell.run(name).status == ("failure" if untrue else "success")


@pytest.mark.parametrize(
    ("name", "reason", "scene", "steps"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES]
)
def test_a_skill_fails_with_its_reason_and_harms_nothing(rig, name, reason, scene, steps):
    cell = reach(rig, scene, steps)

    outcome = cell.run(name)

    assert outcome.reason == reason
    assert cell.truth.violations == []
    assert cell.truth.hazards() == []


def test_no_more_than_three_blocks_are_put_aside_for_one_place(rig):
    cell = reach(rig, "block_shown", [on_a_high_bed])

    assert [cell.run("FitBlock").reason for _ in range(4)] == ["block_misfits"] * 3 + [None]


def test_each_declared_reason_has_a_case():
    assert (
        untested_reasons(
            MODULE, [*CASES, ("FindBlock", "block_missing"), ("CheckBed", "bed_missing")]
        )
        == []
    )
