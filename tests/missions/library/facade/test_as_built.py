import pytest
from machines import calibrated

from bondwork.devices.facade.layout import Calibration
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library

SHORT = library.FOLDER / "facade" / "short.toml"


def test_a_new_machine_is_calibrated_from_nothing(tmp_path):
    cell, outcome = calibrated("facade", 7, tmp_path)

    executive = Executive(load_mission("facade", cell=cell, job=SHORT, machine=7))
    world, config = executive.world, executive.mission.config
    found, axes = config.section(Calibration), config.devices["gantry"].settings.corrections
    assert (outcome.status, outcome.truth["violations"]) == ("success", [])
    assert (found.cutter_along, found.cutter_across) == pytest.approx(world.head.mount[:2], abs=0.1)
    assert axes.backlash[:2] == pytest.approx(world.gantry.drivetrain.slack[:2], abs=0.1)
    assert axes.scale[:2] == pytest.approx(world.gantry.drivetrain.scales[:2], abs=4e-4)


def test_a_bent_cutter_strikes_once_and_is_calibrated_again(rig):
    cell = rig("facade", scene="calibrated")
    cell.truth.head.mount[1] -= 3

    outcome = cell.run("FinishStation")

    # The cut that was broken off is looked at before it is made again.
    assert outcome.failures == {"out_of_calibration": 1, "joint_not_cleared": 1}
    assert outcome.status == "success"
    assert [each.kind for each in cell.truth.violations] == ["brick_cut"]


def test_the_referees_depth_is_the_jobs_and_not_the_cells(tmp_path):
    text = (library.FOLDER / "facade" / "cell.toml").read_text()
    (tmp_path / "cell.toml").write_text(text.replace("\ndepth = 20", "\ndepth = 8"))

    outcome = Executive(load_mission("facade", cell=tmp_path / "cell.toml", job=SHORT)).run()

    assert outcome.truth["cleared_fraction"] == 0
