import itertools

import numpy as np
import pytest
from preparations import both, fault, wait

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.missions.testing import Scene, skills_in, untested_reasons
from bondwork.skills.cracks.predictions import Guide, Mapped

PACKAGE = "bondwork.skills.cracks"
FRESH, FOUND, READY, LOST = "map_in_hand", "crack_found", "ready_to_seal", "crack_lost"
FORKED = Scene("EndTrail", faults=("crack.fork:deg=45,mm=110",))
OPENING = Scene("TraceOpening", faults=("crack.fork:deg=45,mm=110",))
SCENES = {
    "AnyNewTrail": LOST,
    "ArePlatesLaid": FRESH,
    "BlowClean": LOST,
    "CalibrateArm": FRESH,
    "CalibrateDelay": FRESH,
    "CalibrateFlow": FRESH,
    "CalibrateTool": FRESH,
    "CheckPlatesLifted": FRESH,
    "CheckSensor": FRESH,
    "CorrectMap": LOST,
    "EndTrail": LOST,
    "FindGap": READY,
    "FollowCrack": READY,
    "HasOpenTrail": FOUND,
    "Heat": READY,
    "LookForCrack": FRESH,
    "LookRound": LOST,
    "NotePlates": FRESH,
    "OrderCracks": FRESH,
    "PourSealant": FRESH,
    "RecallSurvey": FRESH,
    "RecordCrack": LOST,
    "Rout": READY,
    "RunUp": FOUND,
    "ScanForBranches": LOST,
    "Seal": READY,
    "SearchForCrack": LOST,
    "TraceOpening": OPENING,
    "VerifyCrack": FRESH,
    "WarmSealant": FRESH,
}

PORTS = {
    "CalibrateFlow": {"ml": 600, "grams": 200},
    "PourSealant": {"seconds": 1},
    "RunUp": {"mode": "mapped", "speed": 100},
}


def nothing(cell):
    pass


def plates(cell):
    cell.truth.kit.lay()
    cell.run("MoveTo", to=Pose(850, 0))


def calibrated_twice(cell):
    for _ in range(2):
        assert cell.run("NotePlates").reason is None


def stops_by_itself(name):
    def prepare(cell):
        tool = getattr(cell.truth, name)
        tool.commanded = lambda: setattr(tool, "command", 0)

    return prepare


def lost_too_soon(cell):
    cell.truth.road.fissures[0].fill[:] = 0
    del cell.values["survey"].trail.nodes[-15:]


def start_only(cell):
    survey = cell.values["survey"]
    survey.crack = type(survey.crack)("first", survey.crack.points[:1], (0.0,))


def map_far_off(cell):
    cell.values["survey"].line += 100j


def by_the_sensor_alone(cell):
    stroke = cell.values["stroke"]
    stroke.guide = Guide(stroke.trail)


def map_jumps_away(cell):
    stroke = cell.values["stroke"]
    stroke.guide = Mapped(stroke.trail, stroke.survey.line + 60j)


def wrist_at_its_limit(cell):
    arm = cell.devices["arm"]
    inverse = arm.inverse

    def wraps_once_under_way(pose, near):
        *joints, wrist = inverse(pose, near)
        return (*joints, wrist - 360 if arm.tracking else wrist)

    arm.inverse = wraps_once_under_way


COLD = both(fault("sealant.cold"), wait(5.0))
UNSURE = fault("valve.tank.out_of_range")
CASES = [
    ("VerifyCrack", "no_crack", FRESH, fault("map.stain")),
    ("VerifyCrack", "no_crack", FRESH, fault("sensor.stuck")),
    ("VerifyCrack", "cannot_seal", FOUND, nothing),
    ("SearchForCrack", "no_crack", LOST, nothing),
    ("SearchForCrack", "cannot_seal", LOST, lost_too_soon),
    ("SearchForCrack", "no_trail", FRESH, nothing),
    ("ScanForBranches", "no_crack", LOST, nothing),
    ("ScanForBranches", "cannot_seal", FORKED, nothing),
    ("EndTrail", "no_trail", FRESH, nothing),
    ("CheckSensor", "sensor_faulty", FRESH, fault("sensor.dirty")),
    ("CheckSensor", "sensor_faulty", FRESH, fault("sensor.stuck")),
    ("CheckSensor", "sensor_faulty", FRESH, both(fault("sensor.drifting:percent=0.5"), wait(20.0))),
    ("CheckSensor", "out_of_calibration", FRESH, fault("sensor.knocked:mm=7")),
    ("LookForCrack", "cannot_seal", FRESH, nothing),
    ("TraceOpening", "cannot_seal", OPENING, nothing),
    ("CalibrateArm", "calibration_failed", FRESH, nothing),
    ("CalibrateDelay", "calibration_failed", FRESH, fault("sensor.dirty")),
    ("CalibrateFlow", "calibration_failed", FRESH, nothing),
    ("CalibrateTool", "calibration_failed", FRESH, both(plates, fault("sensor.dirty"))),
    ("CalibrateTool", "tool_failed", FRESH, both(plates, fault("router.stalled"))),
    ("CalibrateTool", "interrupted", FRESH, both(plates, stops_by_itself("router"))),
    ("NotePlates", "calibration_failed", FRESH, calibrated_twice),
    ("CheckPlatesLifted", "plates_in_place", FRESH, plates),
    ("PourSealant", "sealant_exhausted", FRESH, both(plates, fault("sealant.exhausted"))),
    ("PourSealant", "nozzle_blocked", FRESH, both(plates, fault("valve.blocked"))),
    ("PourSealant", "interrupted", FRESH, both(plates, stops_by_itself("valve"))),
    ("RunUp", "no_map", FOUND, start_only),
    ("RunUp", "off_map", FOUND, map_far_off),
    ("RunUp", "crack_lost", LOST, nothing),
    ("RunUp", "interrupted", FOUND, wrist_at_its_limit),
    ("RunUp", "no_trail", FRESH, nothing),
    ("FollowCrack", "crack_lost", READY, by_the_sensor_alone),
    ("FollowCrack", "off_map", Scene("FollowCrack"), map_jumps_away),
    ("FollowCrack", "interrupted", READY, wrist_at_its_limit),
    ("Rout", "tool_failed", READY, fault("router.stalled")),
    ("Rout", "tool_weak", READY, fault("router.rpm.out_of_range")),
    ("Heat", "tool_weak", READY, fault("heater.air.out_of_range")),
    ("Rout", "interrupted", READY, nothing),
    ("Heat", "tool_failed", READY, fault("heater.flame_out")),
    ("Heat", "interrupted", READY, nothing),
    ("Seal", "sealant_cold", READY, COLD),
    ("Seal", "sealant_exhausted", READY, fault("sealant.exhausted")),
    ("Seal", "sealant_unsure", READY, UNSURE),
    ("Seal", "nozzle_blocked", READY, fault("valve.blocked")),
    ("Seal", "poor_flow", READY, fault("valve.flow.stuck")),
    ("Seal", "interrupted", READY, nothing),
    ("WarmSealant", "sealant_cold", FRESH, COLD),
    ("WarmSealant", "sealant_exhausted", FRESH, fault("sealant.exhausted")),
    ("WarmSealant", "sealant_unsure", FRESH, UNSURE),
    ("WarmSealant", "nozzle_blocked", FRESH, lambda cell: cell.truth.valve.trip(1)),
    ("BlowClean", "tool_failed", LOST, fault("heater.flame_out")),
    ("BlowClean", "interrupted", LOST, stops_by_itself("heater")),
    ("BlowClean", "no_trail", FRESH, nothing),
]


@pytest.mark.parametrize(("name", "reason", "scene", "prepare"), CASES)
def test_a_skill_fails_safely_with_its_reason(rig, monkeypatch, name, reason, scene, prepare):
    cell = rig("cracks", scene=scene)
    prepare(cell)
    if reason == "cannot_seal":
        monkeypatch.setattr("bondwork.skills.cracks.survey.ATTEMPTS", 0)
    together = name == "FollowCrack" or reason == "poor_flow"

    ports = {"can_calibrate": True} if reason == "out_of_calibration" else PORTS.get(name, {})

    outcome = cell.run("Work" if together else name, **ports)

    assert outcome.reason == reason
    assert cell.truth.violations == cell.truth.hazards() == []


def test_a_crack_that_stays_open_is_given_up_after_some_passes(rig):
    survey = rig("cracks", scene=FRESH).values["survey"]

    with pytest.raises(Failure, match="still open after many passes"):
        for _ in range(9):
            survey.open([500 + 0j, 520 + 0j])


def test_no_reason_and_no_skill_is_left_out():
    assert untested_reasons(PACKAGE, CASES) == []
    assert sorted(SCENES) == skills_in(PACKAGE)


@pytest.mark.parametrize("name", [*SCENES, "Work"])
def test_sweep_of_halts(rig, name):
    cell = rig("cracks", scene=SCENES.get(name, READY))
    if name == "FindGap":
        cell.values["survey"].journal.intend("first", "seal")
    if name in ("CalibrateTool", "PourSealant"):
        plates(cell)

    assert cell.sweep(name, points=3, **PORTS.get(name, {}))


@pytest.mark.parametrize(
    "spelling",
    [
        "arm_bus.unplugged",
        "arm.reply_late",
        "sensor_bus.unplugged",
        "sensor.stuck",
        "sensor.spiking:share=0.3",
        "tools_bus.unplugged",
        "sealant_bus.unplugged",
        "valve.reply_dropped",
    ],
)
def test_sweep_of_faults_while_sealant_flows(rig, spelling):
    assert rig("cracks", scene=READY).sweep("Work", fault=spelling, points=4)


@pytest.mark.parametrize(("short", "trip"), [(0, False), (25, True)])
def test_the_groove_is_visited_between_looks_only_after_an_unexpected_end(rig, short, trip):
    cell = rig("cracks", scene=LOST)
    trail = cell.values["survey"].trail
    del trail.nodes[len(trail.nodes) - short :]
    cell.run("EndTrail")
    cell.inject("sensor.dirty")

    assert cell.run("CheckSensor", if_in_doubt=True).reason == ("sensor_faulty" if trip else None)


def test_a_sensor_that_has_missed_profiles_does_not_pass_on_a_few_good_ones(rig):
    cell = rig("cracks", scene=FRESH)
    cell.run("CheckSensor")
    sensor, laser = cell.devices["sensor"], cell.truth.laser
    sensor.filter.blinking, profiles = 0.5, itertools.count()
    laser.dropouts.append(lambda: (n := next(profiles)) > 16 and n % 2)

    assert cell.run("CheckSensor", if_in_doubt=True).reason == "sensor_faulty"


def test_a_stroke_keeps_its_place_on_a_trail_that_doubles_back(rig):
    cell = rig("cracks", scene=FOUND)
    nodes = cell.values["survey"].trail.nodes
    nodes[6:6] = [*nodes[4:0:-1], *nodes[2:6]]

    assert cell.run("Stroke", mode="auto", speed=300).reason is None


def test_following_waits_for_the_tools_and_moves_nothing_without_them(rig):
    cell = rig("cracks", scene=READY)
    before = cell.truth.arm.joints

    outcome = cell.run("FollowCrack")

    assert "nothing is there to rout or heat or seal" in outcome.message
    assert cell.truth.arm.joints == before


def test_verifying_centres_on_the_true_crack(rig):
    cell = rig("cracks", scene=FRESH)

    cell.run("VerifyCrack")

    back, forth = cell.values["survey"].trails
    assert cell.truth.road.distance(back.nodes[0])[0] < 2.5
    assert (back.heading() / forth.heading()).real < -0.9


def test_the_corrected_map_lies_nearer_the_truth(rig):
    cell = rig("cracks", scene="RecordCrack")
    survey, true = cell.values["survey"], cell.truth.road.fissures[0].cells
    survey.line = survey.drawn

    cell.run("CorrectMap")

    def error(line):
        return np.abs(line[:, None] - true).min(axis=1).mean()

    assert error(survey.line) < min(20, error(survey.drawn))


@pytest.mark.parametrize("speed", [60, 300])
def test_sealant_flows_in_step_with_speed(rig, speed):
    cell = rig("cracks", scene=FOUND)

    cell.run("Stroke", mode="guided", speed=speed)

    fill = cell.truth.road.fissures[0].fill
    assert np.median(fill[fill > 0]) == pytest.approx(1.0, abs=0.15)
    assert (fill > 0.5).sum() > 50
