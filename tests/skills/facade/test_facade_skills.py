import dataclasses

import pytest
from preparations import both, fault, given, run, wait

from bondwork.devices.facade.layout import WIRES, FramePose
from bondwork.missions.testing import Scene, skills_in, untested_reasons

PACKAGE = "bondwork.skills.facade"
FAR = FramePose(2200.0, 2900.0, 7.0)
ON_THE_BOARD = Scene("CalibrateGantry", faults=("joint_sensor.knocked",))

# Where each skill is tried. Conditions and skills that only keep books share a neighbour's scene.
SCENES = {
    "AcceptAnchor": "wire_eased",
    "AnchorMoveOf": "wire_eased",
    "CalibrateFrame": "on_wheels",
    "CalibrateGantry": ON_THE_BOARD,
    "CalibrateHead": ON_THE_BOARD,
    "CheckBoardGone": ON_THE_BOARD,
    "IsBoardFitted": ON_THE_BOARD,
    "NoteBoard": ON_THE_BOARD,
    "CheckArrival": "seated",
    "CheckHanging": "on_wheels",
    "CheckJoint": "joint_raked",
    "ChooseTilt": "calibrated",
    "ConfirmSeated": "seated",
    "EaseWire": "at_anchor_station",
    "FindBond": "joint_traced",
    "FindJoint": "joint_traced",
    "ForgetCalibration": "calibrated",
    "ForgetPose": "calibrated",
    "GiveUpAnchor": "wire_eased",
    "IsWireEased": "wire_eased",
    "GrindJoint": "joint_traced",
    "IgnoreInclinometer": "calibrated",
    "IsAnchorFree": "wire_eased",
    "IsAnchorMoved": "wire_eased",
    "IsCleared": "joint_raked",
    "IsCutInDoubt": "joint_raked",
    "IsLocated": "calibrated",
    "ListCuts": "seated",
    "LocateFrame": "calibrated",
    "MoveFrame": "calibrated",
    "MovesAnchor": "wire_eased",
    "NameSuspect": "calibrated",
    "PoseOf": "calibrated",
    "PoseOfHub": "calibrated",
    "SearchJoint": "joint_traced",
    "TensionWires": "on_wheels",
    "WheelsIn": "calibrated",
    "WheelsOut": "seated",
    "WithdrawCutter": "joint_traced",
}


def lower_cutter(cell):
    """Bring the cutter near the wall, and not into it."""
    cell.run("MoveTo", to=cell.devices["gantry"].pose._replace(z=2.0))


def pull_out_of_line(cell):
    cell.truth.rigging.winches[2].lengthen(-15.0)


def wheels_do_not_lift(cell):
    actuators = cell.truth.rigging.wheels
    actuators.settings = actuators.settings.model_copy(update={"stroke": 5.0})


def off_the_wall(cell):
    cut = cell.values["cut"]
    start, end = ((x, y + 600) for x, y in (cut.start, cut.end))
    cell.values["cut"] = dataclasses.replace(cut, start=start, end=end)


def hide_bed_joints(cell):
    for course in range(36, 42):
        cell.truth.brickwork.joint(course).smears += range(1200, 2000, 50)


def struck_before(cell):
    """One strike is owed to a cutter that is bent unseen. The case shows that none follows it."""
    cell.truth.head.mount[1] += 3
    assert cell.run("GrindJoint").reason == "out_of_calibration"
    assert cell.truth.violations.pop().kind == "brick_cut"
    cell.run("WithdrawCutter")
    cell.wait(2)


def pay_out_all_but_one(cell):
    for wire in ("top_left", "top_right", "bottom_left", "bottom_right"):
        cell.inject(f"{wire}.wire_slack", mm=500)
    cell.wait(3)


def shorten_the_winches(cell):
    for winch in cell.truth.rigging.winches:
        winch.mm_per_turn *= 0.97


SLACK = fault("bottom_left.wire_slack")
FORGET = run("ForgetCalibration")
# What each skill that looks at the rigging must tell apart.
LOOKS = [
    ("wire_slack", SLACK),
    ("wire_snagged", pull_out_of_line),
    ("frame_slipped", fault("frame.slip", mm=6)),
    ("inclinometer_faulty", both(fault("left_angle.drifting", percent=2), wait(2))),
    ("load_pin_faulty", both(fault("load_pins.top_left.drifting", percent=2), wait(3))),
    ("not_calibrated", FORGET),
]
WINDS = [("cutter_in_wall", lower_cutter), ("wheels_not_out", run("WheelsIn"))]
# A move and a cut look at the rigging only once the tensions have given cause.
CAUSE = {
    "inclinometer_faulty": fault("load_pins.top_left.spiking", share=1, after=2, lasts=0.3),
    "not_calibrated": fault("frame.slip", after=1.5),
}
CASES = [
    *(("LocateFrame", reason, setup) for reason, setup in LOOKS),
    *(("ConfirmSeated", reason, setup) for reason, setup in LOOKS),
    *(
        (skill, reason, both(setup, CAUSE.get(reason, given())))
        for skill in ("MoveFrame", "GrindJoint")
        for reason, setup in LOOKS
        if (skill, reason) not in [("MoveFrame", "wire_snagged"), ("MoveFrame", "frame_slipped")]
    ),
    *((skill, *row) for skill in ("MoveFrame", "CalibrateFrame", "EaseWire") for row in WINDS),
    *(("TensionWires", reason, both(SLACK, setup)) for reason, setup in WINDS),
    ("MoveFrame", "wire_snagged", both(given(goal=FAR), fault("top_left.wire_snagged", mm=80))),
    ("MoveFrame", "frame_slipped", fault("frame.slip", mm=10, after=3)),
    ("MoveFrame", "outside_workspace", given(goal=FramePose(300.0, 2000.0, 7.0))),
    ("MoveFrame", "no_path", given(pose=FramePose(500.0, 2000.0, -7.0))),
    ("MoveFrame", "winch_stalled", fault("top_centre.stall", after=2)),
    ("MoveFrame", "tension_fault", CAUSE["inclinometer_faulty"]),
    ("CalibrateFrame", "inclinometer_faulty", fault("right_angle.stuck")),
    ("CalibrateFrame", "calibration_failed", given(within=0.5)),
    ("CalibrateFrame", "winch_stalled", fault("top_centre.stall")),
    ("CalibrateFrame", "tension_fault", fault("top_left.wire_broken", after=4)),
    ("TensionWires", "wire_broken", fault("top_right.wire_broken")),
    ("TensionWires", "winch_stalled", both(SLACK, fault("bottom_left.stall"))),
    ("TensionWires", "tension_fault", both(fault("top_left.wire_slack", mm=12), given(reach=1))),
    (
        "TensionWires",
        "load_pin_faulty",
        both(SLACK, lambda cell: cell.wait(3), fault("load_pins.bottom_left.stuck")),
    ),
    ("EaseWire", "outside_workspace", given(pose=FramePose(400.0, 2000.0, 0.0))),
    ("EaseWire", "winch_stalled", fault("top_centre.stall")),
    ("EaseWire", "tension_fault", fault("top_left.wire_slack", after=2)),
    ("WheelsOut", "cutter_in_wall", lower_cutter),
    ("WheelsOut", "wheels_not_out", wheels_do_not_lift),
    ("WheelsIn", "cutter_in_wall", lower_cutter),
    ("ChooseTilt", "outside_workspace", given(goal=FramePose(300.0, 2000.0, 7.0))),
    ("GiveUpAnchor", "anchor_not_moved", given()),
    ("CalibrateFrame", "load_pin_faulty", fault("load_pins.top_centre.drifting", percent=0.5)),
    ("CheckArrival", "off_station", given(goal=FAR)),
    ("IgnoreInclinometer", "too_few_inclinometers", given()),
    (
        "ConfirmSeated",
        "not_seated",
        both(run("WheelsOut"), fault("frame.not_seated"), run("WheelsIn")),
    ),
    ("CheckBoardGone", "board_still_there", given()),
    ("CheckHanging", "frame_fallen", pay_out_all_but_one),
    ("FindBond", "joint_lost", hide_bed_joints),
    ("FindBond", "calibration_failed", given(within=0.01)),
    ("FindJoint", "joint_lost", fault("joint.smeared")),
    ("FindJoint", "joint_sensor_faulty", fault("joint_sensor.offset.stuck")),
    ("FindJoint", "out_of_calibration", fault("joint_sensor.knocked")),
    ("GrindJoint", "out_of_calibration", struck_before),
    ("CalibrateGantry", "head_calibration_failed", fault("joint_sensor.offset.stuck")),
    ("CalibrateHead", "head_calibration_failed", fault("joint_sensor.offset.drifting")),
    (
        "CalibrateHead",
        "wheels_not_out",
        both(lambda cell: cell.truth.board.remove(), run("WheelsIn")),
    ),
    ("SearchJoint", "joint_lost", off_the_wall),
    ("GrindJoint", "not_seated", run("WheelsOut")),
    ("GrindJoint", "grinder_jammed", fault("grinder.jam")),
    ("CheckJoint", "joint_not_cleared", fault("joint_sensor.depth.drifting", percent=-20)),
    ("CheckJoint", "joint_lost", hide_bed_joints),
    ("CheckJoint", "joint_sensor_faulty", fault("joint_sensor.depth.stuck")),
]


def test_every_skill_is_swept_and_every_reason_is_tested():
    assert sorted(SCENES) == skills_in(PACKAGE)
    assert untested_reasons(PACKAGE, CASES) == []


@pytest.mark.parametrize(("skill", "reason", "setup"), CASES, ids=[f"{c[0]}-{c[1]}" for c in CASES])
def test_a_skill_names_its_failure_and_leaves_all_safe(rig, skill, reason, setup):
    cell = rig("facade", scene=SCENES[skill])
    setup(cell)

    outcome = cell.run(skill)

    assert outcome.reason == reason
    assert cell.truth.violations == []
    assert cell.truth.hazards() == []


@pytest.mark.parametrize("skill", SCENES)
def test_a_halt_sweep_exits_safely(rig, skill):
    cell = rig("facade", scene=SCENES[skill])
    if skill == "TensionWires":
        SLACK(cell)

    assert cell.sweep(skill, points=2)


@pytest.mark.parametrize(
    ("skill", "spelling"),
    [
        ("MoveFrame", "top_left.unplugged"),
        ("MoveFrame", "bottom_right.stall"),
        ("MoveFrame", "load_pins.unplugged"),
        ("EaseWire", "top_centre.reset"),
        ("GrindJoint", "top_right.wire_broken"),
        ("GrindJoint", "gantry.unplugged"),
        ("GrindJoint", "grinder.unplugged"),
    ],
)
def test_a_fault_sweep_exits_safely(rig, skill, spelling):
    outcomes = rig("facade", scene=SCENES[skill]).sweep(skill, fault=spelling, points=2)

    assert "failure" in {outcome.status for outcome in outcomes}


@pytest.mark.parametrize("wire", WIRES)
@pytest.mark.parametrize(("change", "reason"), [(40.0, "wire_slack"), (-15.0, "wire_snagged")])
def test_a_faulty_wire_is_named(rig, wire, change, reason):
    cell = rig("facade", scene="calibrated")
    cell.truth.rigging.winches[WIRES.index(wire)].lengthen(change)

    outcome = cell.run("LocateFrame")
    cell.run("NameSuspect")

    assert (outcome.reason, cell.values["part"]) == (reason, wire)
    assert wire in outcome.message


def test_the_frame_goes_straight_to_its_goal_and_knows_where_it_is(rig):
    cell = rig("facade", scene="calibrated")
    rigging, step, off_line = cell.truth.rigging, cell.truth.step, []
    start = rigging.pose

    def watch(seconds):
        step(seconds)
        (x, y, _), along = rigging.pose, (FAR.x - start.x, FAR.y - start.y)
        off_line.append(abs((x - start.x) * along[1] - (y - start.y) * along[0]))

    cell.truth.step = watch
    assert cell.run("MoveFrame", goal=FAR).status == "success"
    cell.run("LocateFrame")

    assert max(off_line) / start.distance(FAR) < 40
    assert rigging.pose.distance(FAR) < 25
    assert rigging.pose.distance(cell.values["pose"]) < 25
    assert rigging.pose.tilt == pytest.approx(FAR.tilt, abs=1)
    assert rigging.least_tension >= 500


def test_a_lost_perpend_is_found_by_the_search(rig):
    cell = rig("facade", scene=Scene("FindJoint", entry=4))
    cell.inject("joint.astray", mm=17)

    assert cell.run("FindJoint").reason == "joint_lost"
    assert cell.run("SearchJoint").status == "success"
    assert cell.run("FindJoint").status == "success"
    assert cell.run("GrindJoint").status == "success"
    assert cell.truth.violations == []


def test_a_frame_one_course_off_is_not_taken_for_the_right_one(rig):
    cell = rig("facade", scene="joint_traced")
    seat = cell.values["seat"]
    wrong = dataclasses.replace(seat, pose=seat.pose._replace(y=seat.pose.y - 60), bed=())

    assert cell.run("FindBond", seat=wrong).reason == "joint_lost"


def test_a_stations_only_perpend_does_not_condemn_the_calibration_by_lying_astray(rig):
    cell = rig("facade", scene="joint_traced")
    station = dataclasses.replace(cell.values["station"], spans=cell.values["station"].spans[:1])
    wall = cell.truth.brickwork.wall
    first = next(cut for cut in station.cuts(wall) if cut.kind == "perpend")
    span = station.spans[0]._replace(left=first.start[0] - 50, right=first.start[0] + 50)
    cell.truth.brickwork.nearest(first.start[0], first.start[1] + 9, bed=False)[0].centre += 22

    outcome = cell.run("FindBond", station=dataclasses.replace(station, spans=[span]), within=15)

    assert outcome.status == "success"


@pytest.mark.parametrize("machine", [1, 7])
def test_the_top_of_the_wall_is_safe_to_cross_and_to_calibrate_at(rig, machine):
    """The tensions change fastest there, and the wires' angles say least."""
    cell = rig("facade", scene="calibrated", machine=machine)

    for goal in (FramePose(1840, 3690, 7), FramePose(1520, 3690, 2), FramePose(1840, 3690, 7)):
        assert cell.run("MoveFrame", goal=goal).reason is None
        assert cell.run("LocateFrame").reason is None
    assert cell.run("CalibrateFrame").reason is None
    assert cell.truth.rigging.least_tension > 500
