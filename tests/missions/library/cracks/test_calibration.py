import tomllib

import pytest
from machines import calibrated

from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring.calibration import calibration_tree

SHORT = load_mission("cracks", job="short.csv")


def test_a_new_machine_is_calibrated_from_nothing_and_then_seals(tmp_path):
    cell, outcome = calibrated("cracks", 3, tmp_path)
    found = tomllib.loads(cell.read_text())
    executive = Executive(load_mission("cracks", job="short.csv", cell=cell, machine=3), seed=2)
    world, sensor = executive.world, found["devices"]["sensor"]["corrections"]

    sealed = executive.run()

    assert (outcome.status, outcome.truth["violations"]) == ("success", [])
    assert outcome.mission_s < 1800
    tool = [world.error("tool", key) for key in ("along", "across")]
    assert found["devices"]["arm"]["corrections"]["tool"] == pytest.approx(tool, abs=0.8)
    assert sensor["across"] == pytest.approx(world.laser.aside - tool[1], abs=1.5)
    assert sensor["lead"] == pytest.approx(world.laser.settings.lead - 80 - tool[0], abs=2)
    assert found["calibration"]["delivery"] == pytest.approx(world.valve.delivery, rel=0.09)
    assert (sealed.status, sealed.failures) == ("success", {})
    assert sealed.truth["tracking_error_mm_max"] < 15


def test_a_knocked_sensor_is_named_and_calibrated_again():
    outcome = Executive(SHORT, faults=["sensor.knocked:mm=7"]).run()

    assert (outcome.status, outcome.failures) == ("success", {"out_of_calibration": 1})
    assert outcome.truth["tracking_error_mm_max"] < 15


def test_a_sensor_that_is_knocked_too_far_stops_the_run_after_two_calibrations():
    outcome = Executive(SHORT, faults=["sensor.knocked:mm=13"]).run()

    assert (outcome.reason, outcome.truth["sealant_ml"]) == ("out_of_calibration", 0)
    assert outcome.mission_s < 1800


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("operator.careless", "calibration_failed"), ("sensor.stuck:at=620", "calibration_failed")],
)
def test_a_calibration_that_cannot_see_its_plates_finds_nothing(fault, reason):
    executive = Executive(load_mission(calibration_tree("cracks")), faults=[fault])

    assert executive.run().reason == reason
    assert executive.journal.calibration == {}


@pytest.mark.parametrize(
    ("line", "wrong"),
    [
        ("ml_per_mm = 0.15", "ml_per_mm = 0.015"),
        ("router_rpm = 1800", "router_rpm = 500"),
        ("air_c = 500", "air_c = 100"),
    ],
)
def test_the_referee_does_not_take_its_standard_from_the_cell(tmp_path, line, wrong):
    cell = tmp_path / "cell.toml"
    cell.write_text(SHORT.cell_file.read_text().replace(line, wrong))

    outcome = Executive(load_mission("cracks", job="short.csv", cell=cell)).run()

    assert outcome.status == "failure"
    assert outcome.truth["sealed_fraction"] < 0.5
