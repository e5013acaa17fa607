"""Every mobile skill exits safely wherever it is halted or hit, and fails for each named reason."""

import math
from dataclasses import replace

import pytest
from preparations import bias, fault, given, run

from bondwork.devices import Pose
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.solid import Box
from bondwork.missions.authoring import library
from bondwork.missions.testing import skills_in, untested_reasons
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.dropped import FALLEN
from bondwork.skills.mobile.fixes import Estimate
from bondwork.skills.mobile.job import Whereabouts
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill

MODULE = "bondwork.skills.mobile"


@skill
def believe(journal: Journal, *, pose: Pose, spread: float) -> None:
    """Tell the platform where it is."""
    Whereabouts(pose, spread).note(journal)


@skill
def forget_the_arm(journal: Journal) -> None:
    """Make the arm's scale what was drawn."""
    journal.calibrate("devices.arm.corrections.scale", [1.0] * 5)


@skill
def note_fall(journal: Journal, *, place: Pose) -> None:
    """Say where a block fell."""
    journal.note(FALLEN, [[place.x, place.y]])


@skill
def misjudge_the_air(tool: MobileTool, *, by: float) -> None:
    """Believe that the rangers read longer than they do."""
    tool.set_air(tool.air + by)


@skill
async def take_hand(tool: MobileTool, *, to: Pose) -> None:
    """Travel as the measuring skills do."""
    await tool.travel(tool.wrist(to), over=0.0)


def believed(along=0.0, spread=40.0):
    return lambda cell: cell.run(
        believe, pose=cell.truth.carriage.pose.shifted(along), spread=spread
    )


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
    ("FitBlock", "sensors_disagree", "block_shown", [bias("bed_ranger", 7.0)]),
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


def reach(rig, scene, steps):
    cell = rig("mobile", scene)
    for step in steps:
        step(cell)
    return cell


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


def test_the_next_block_stands_in_for_a_missing_one_unless_its_size_differs(rig, tmp_path):
    text = (library.FOLDER / "mobile" / "short.toml").read_text().rpartition("[[stations]]")[0]
    text = text.replace("z = 567.5, yaw = 0, length = 440", "z = 567.5, yaw = 0, length = 300")
    job = tmp_path / "job.toml"
    job.write_text(text.replace('lays = ["1"]', 'lays = ["1", "2", "3"]').replace("-140", "-135"))
    cell = rig("mobile", "set_up", job=job)
    cell.inject("pallet.block_missing")
    cell.wait(0.1)
    assert cell.run("FindBlock").status == "success"
    cell.run("Rise")
    cell.run("StowArm")
    cell.inject("pallet.block_missing")
    cell.wait(0.1)

    assert cell.run("FindBlock").reason == "block_missing"


def test_a_block_is_not_laid_on_a_lintel_that_is_not_there(rig):
    cell = rig("mobile", "set_up", job=library.FOLDER / "mobile" / "long.toml")
    cell.run("AimAtPlace", block=cell.truth.works.by_id["4"])

    assert cell.run("CheckBed").reason == "bed_missing"


def test_a_held_block_is_measured_so_that_its_bed_joint_is_known(rig):
    cell = rig("mobile", "block_shown")

    assert cell.run("FitBlock").status == "success"
    piece, grip = cell.truth.jaws.piece, cell.values["grip"]
    assert grip.size.height == pytest.approx(piece.height, abs=0.5)
    assert grip.length == pytest.approx(piece.length, abs=1.8)


def test_no_more_than_three_blocks_are_put_aside_for_one_place(rig):
    cell = reach(rig, "block_shown", [on_a_high_bed])

    assert [cell.run("FitBlock").reason for _ in range(4)] == ["block_misfits"] * 3 + [None]


@pytest.mark.parametrize("nearer", [-4.0, 3.0])
def test_a_neighbour_from_another_station_is_felt(rig, nearer):
    cell = rig("mobile", "second_place")
    ((_, box),) = cell.truth.site.near(2245, 0, 0, 300)
    box.x += nearer

    assert cell.run("FeelNeighbours").status == "success"

    (felt,) = (end for end in cell.values["neighbours"][:2] if end is not None)
    end = box.x + box.half_length
    cell.run(take_hand, to=cell.values["aimed"].top.raised(150))
    place = cell.truth.jaws.grip.x - 220
    assert felt == pytest.approx(10 - (place - end), abs=1.2)


def test_the_line_of_a_neighbour_from_another_station_is_felt(rig):
    cell = rig("mobile", "second_place")
    ((_, box),) = cell.truth.site.near(2245, 0, 0, 300)
    box.y += 2.5

    assert cell.run("FeelNeighbours").status == "success"

    (line,) = cell.values["neighbours"].lines
    cell.run(take_hand, to=cell.values["aimed"].top.raised(150))
    assert line == pytest.approx(cell.truth.jaws.grip.local(box.x, box.y)[1], abs=0.8)


def test_a_bed_by_hand_is_measured_truly_though_the_air_has_changed(rig):
    cell = reach(rig, "set_up", [run("AimAtPlace"), run(misjudge_the_air, by=0.003)])

    assert cell.run("CheckBed", follow=0.0).status == "success"

    laid = cell.truth.wall.laid
    bed = (laid["s5"].top.z + laid["s6"].top.z) / 2
    assert cell.values["aimed"].joint_bed == pytest.approx(235 - bed, abs=0.7)


def test_a_block_is_laid_level_from_a_platform_that_is_not(rig):
    tilted = [bias("inclinometer.roll", 0.1), bias("inclinometer.pitch", 0.1), run("SetUp")]
    cell = reach(rig, "at_station", [*tilted, run("AimAtPlace")])

    assert abs(cell.values["aimed"].roll) > 0.05
    assert cell.truth.jaws.grip.roll == pytest.approx(
        cell.truth.wrist.pose.roll - cell.values["aimed"].roll, abs=0.03
    )


def test_echoes_that_fit_by_chance_do_not_lead_the_platform_astray(rig):
    cell = rig("mobile", "stowed")
    cell.inject("scanner.bearing.scaled", gain=1.04)

    assert cell.run("GoTo", station=Pose(3700, 3000, 0, -90)).failures == {}
    assert cell.truth.carriage.pose.distance(Pose(3700, 3000)) < 150


def test_a_block_that_slides_as_it_is_touched_is_found_off_centre(rig):
    slides = [fault("pallet.block_slides"), run("TouchBlock"), run("Pick")]

    assert reach(rig, "block_found", slides).run("VerifyGrip").reason == "grip_off_centre"


def test_it_does_not_drive_blind_from_a_place_that_the_wheels_dispute(rig):
    cell = reach(rig, "stowed", [bias("scanner.bearing", 30.0)])
    assert cell.run("DriveRoute").reason == "wheel_slip"
    cell.inject("reflectors.hidden")
    stood = cell.truth.carriage.pose

    assert (cell.run("DriveRoute").reason, cell.truth.carriage.pose) == ("lost", stood)


def test_each_declared_reason_has_a_case():
    assert (
        untested_reasons(
            MODULE, [*CASES, ("FindBlock", "block_missing"), ("CheckBed", "bed_missing")]
        )
        == []
    )


@pytest.mark.parametrize(("along", "across"), [(-110, 110), (110, -110)])
def test_a_block_is_found_on_a_pallet_that_was_shoved(rig, along, across):
    cell = rig("mobile", "set_up")
    cell.inject("pallet.shifted", along=along, across=across)

    assert cell.run("FindBlock").status == "success"
    found = cell.truth.placement.to_site(cell.values["top"])
    assert found.distance(cell.truth.stacks.pieces["1"].top) < 4
    assert cell.truth.violations == []


def test_levelling_leaves_only_the_inclinometers_bias_and_the_laser_finds_that(rig):
    cell = rig("mobile", "levelled")
    true, footing = cell.truth.placement, cell.values["footing"]

    assert cell.truth.props.propped
    assert max(abs(true.roll), abs(true.pitch)) < 0.125
    assert math.dist((footing.roll, footing.pitch), (true.roll, true.pitch)) < 0.04
    assert footing.z == pytest.approx(true.z, abs=1.5)


@pytest.mark.parametrize("spelling", ["reflectors.false:count=6", "reflectors.moved:count=3,mm=45"])
def test_false_and_moved_reflectors_do_not_pull_the_fix(rig, spelling):
    cell = rig("mobile", "levelled")
    cell.inject(spelling)

    assert cell.run("LocaliseFromReflectors").status == "success"
    fix = cell.values["fix"]
    assert fix.source == ("5 reflectors" if "moved" in spelling else "8 reflectors")
    assert fix.estimate.pose.distance(cell.truth.carriage.pose) < 10


def test_two_walls_correct_a_place_that_the_wheels_got_wrong(rig):
    cell = reach(rig, "levelled", [believed(along=150, spread=200)])

    assert cell.run("LocaliseFromCourse").status == "success"
    found, true = cell.values["fix"].estimate.pose, cell.truth.carriage.pose
    assert found.distance(true) < 3
    assert found.yaw == pytest.approx(true.yaw, abs=0.1)


def test_a_ranger_s_bias_for_the_day_neither_spoils_nor_stops_a_fix_from_two_walls(rig):
    cell = reach(rig, "levelled", [bias("front_ranger", -4.0), bias("back_ranger", -4.0)])

    assert cell.run("LocaliseFromCourse").status == "success"
    assert cell.values["fix"].estimate.pose.distance(cell.truth.carriage.pose) < 3


def test_a_fix_is_refined_on_the_robot_s_own_block_before_any_that_were_laid_by_hand(rig):
    cell = rig("mobile", "second_station")

    assert cell.run("RefineFix", spots=1).status == "success"
    assert cell.values["fix"].blocks == {"1"}


def test_a_down_ranger_that_reads_long_does_not_take_the_hand_into_the_floor(rig):
    cell = reach(rig, "set_up", [bias("down_ranger", 22.0)])

    cell.run("AimAtPlace")

    assert cell.truth.violations == []


def test_wide_jaws_that_have_lost_their_power_still_open_only_as_far_as_a_cavity_lets_them(rig):
    cell = rig("mobile", "block_shown", cell=library.FOLDER / "mobile" / "wide.toml")
    cell.truth.jaws.width = 0.0

    assert cell.run("DiscardBlock").status == "success"
    assert cell.truth.jaws.opening == 100 + 2 * 12


def test_a_short_move_down_past_a_higher_course_does_not_cut_its_corner(rig):
    cell = rig("mobile", "levelled")
    cell.run(take_hand, to=Pose(1500, 0, 1500))
    x, y, z, yaw, _ = cell.truth.jaws.grip.shifted(-200.0)
    cell.truth.site.loose["a higher course"] = Box(x, y, yaw, 400, 400, 0, z - 130)

    assert cell.run(take_hand, to=Pose(1620, 0, 1200)).status == "success"
    assert cell.truth.violations == []


def test_the_platform_goes_round_a_heap_without_the_operator(rig):
    cell = rig("mobile", "stowed")
    cell.inject("route.blocked")

    outcome = cell.run("GoTo", station=Pose(1700, 9000, 0, 90))

    assert (outcome.status, outcome.failures) == ("success", {"route_blocked": 1})
    assert cell.truth.carriage.heap is not None
    assert cell.truth.carriage.pose.distance(Pose(1700, 9000)) < 90


def test_the_world_objects_to_reaching_out_unpropped(rig):
    cell = rig("mobile", "at_station")

    cell.run("MoveTo", to=Pose(2000, 0, 1700))

    assert [each.kind for each in cell.truth.violations] == ["unpropped"]
