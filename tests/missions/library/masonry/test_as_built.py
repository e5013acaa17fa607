"""The gantry as it was built: its calibration, what drifts, other hands, and careless operators."""

import csv
import itertools
import tomllib
from dataclasses import replace

import pytest
from machines import calibrated

from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library

HOME = library.FOLDER / "masonry"
SHORT, WITH_LINTEL = HOME / "short.csv", HOME / "campaign.csv"


def run(job=SHORT, faults=(), mission="masonry", seed=2, **files):
    executive = Executive(load_mission(mission, job=job, **files), seed=seed, faults=faults)
    return executive.run(), executive.world


def job_file(folder, *rows):
    with (path := folder / "job.csv").open("w", newline="") as file:
        csv.writer(file).writerow(["id", "x", "y", "z", "yaw", "length", "width", "height", "kind"])
        csv.writer(file).writerows((number, *row) for number, row in enumerate(rows, 1))
    return path


def test_a_machine_is_calibrated_from_nothing_and_then_builds_true(tmp_path):
    cell, calibration = calibrated("masonry", 1013, tmp_path)

    outcome, world = run(cell=cell, machine=1013)

    assert (calibration.status, outcome.status, outcome.failures) == ("success", "success", {})
    assert calibration.mission_s < 1800
    assert outcome.truth["position_error_mm_max"] < 2.5
    found = tomllib.loads(cell.read_text())
    backlash = found["devices"]["gantry"]["corrections"]["backlash"]
    assert backlash[:3] == pytest.approx(world.gantry.drivetrain.slack[:3], abs=0.15)
    # This machine's passes were skewed in step with their offsets, which once passed for a taper.
    left, right = (world.signals[f"conveyor.{side}"].errors.gain for side in ("left", "right"))
    assert found["calibration"]["belt_taper"] == pytest.approx(left - right, abs=0.008)


def test_another_machines_calibration_is_found_out_and_done_again():
    outcome, _ = run(mission=HOME / "pallet", machine=4)

    assert (outcome.status, set(outcome.failures)) == ("success", {"calibration_lost"})
    assert outcome.truth["position_error_mm_max"] < 2.5


def test_the_published_stiffer_mortar_is_measured_and_each_new_batch_too(tmp_path):
    (world := tmp_path / "stiff.toml").write_text("[mortar]\nml_s_per_rpm = 0.775")

    outcome, truth = run(faults=["pump.hopper_empty:item=3"], world=world)

    assert (outcome.status, outcome.failures) == ("success", {"hopper_empty": 1})
    beads = [piece.bead("bed") for piece in truth.wall.laid.values()]
    assert beads == pytest.approx([12.0] * 3, abs=2.5)


def test_a_cell_that_asks_for_too_little_mortar_does_not_move_the_referee(tmp_path):
    text = (HOME / "cell.toml").read_text().replace("[mortar]", "[mortar]\nbead_width = 35")
    (cell := tmp_path / "cell.toml").write_text(text)

    outcome, world = run(job_file(tmp_path, (2900, 1300, 117.5, 0, 440, 100, 215)), cell=cell)

    assert outcome.status == "failure"
    assert any("bed joint" in defect for defect in world.defects())


def test_the_air_is_followed_from_one_grip_to_the_next(rig):
    cell = rig("masonry", "over_block")
    errors = [cell.truth.signals[name].errors for name in ("down_ranger", "side_ranger")]

    for _ in range(6):
        for each in errors:
            each.gain *= 1.002
        assert cell.run("GripBlock").status == "success"
        cell.run("BackOff")
        cell.run("ApproachBlock")


def test_a_block_is_not_let_go_while_the_wrist_rings(rig, tmp_path):
    (world := tmp_path / "rings.toml").write_text("[errors.gantry]\nrings = 1")
    cell, sways = rig("masonry", "block_buttered", world=world), []
    wrist = cell.truth.wrist
    wrist._random.uniform = max
    cell.devices["gripper"].watchers.append(
        lambda _: sways.append(abs(complex(*(abs(sway.state) for sway in wrist.sways))))
    )

    assert cell.run("LayBlock").status == "success"
    assert sways[0] < 0.6


def test_blocks_keep_their_bed_joint_on_a_course_that_was_laid_by_hand(tmp_path):
    (world := tmp_path / "rough.toml").write_text("[errors.wall]\nby_hand = 3")
    first = [(2500 + 450 * n, 1000, 117.5, 0, 440, 100, 215, "piece") for n in range(2)]
    job = job_file(tmp_path, *first, (2725, 1000, 342.5, 0, 440, 100, 215, "block"))
    executive = Executive(load_mission("masonry", job=job, world=world))
    wall = executive.world.wall
    wall.add_by_hand = lambda block: wall.add_exactly(replace(block, z=block.z + 3))

    assert executive.run().status == "success"
    assert executive.operator.asked == 1
    assert wall.beds["3"] > 7.8


@pytest.mark.parametrize(
    ("cell", "size"),
    [
        ("brick.toml", (215, 102.5, 65)),
        ("brick.toml", (240, 115, 71)),
        ("brick.toml", (194, 92, 57)),
        ("wide.toml", (499, 365, 249)),
    ],
    ids=["UK", "NF", "US modular", "365 mm"],
)
def test_another_hand_lays_a_stretcher_and_a_header(tmp_path, cell, size):
    length, width, height = size
    rows = [(2900 - (each / 2 + 5) * way, each) for way, each in ((1, length), (-1, width))]
    job = job_file(
        tmp_path, *((x, 1000, 10 + height / 2, 0, each, width, height) for x, each in rows)
    )

    outcome, _ = run(job, cell=HOME / cell)

    assert (outcome.status, outcome.failures) == ("success", {})
    assert outcome.truth["position_error_mm_max"] < 2.5


@pytest.mark.parametrize("width", [100, 365])
def test_the_wide_hand_allows_for_a_gain_that_the_reference_block_cannot_show(tmp_path, width):
    job = job_file(tmp_path, (2600, 1000, 117.5, 0, 440, width, 215))
    executive = Executive(load_mission("masonry", job=job, cell=HOME / "wide.toml"))
    for side in ("left", "right"):
        signal, at_reference = executive.world.signals[f"conveyor.{side}"], 240.0
        signal.bias += (signal.errors.gain - 0.99) * at_reference
        signal.errors.gain = 0.99

    outcome = executive.run()

    assert (outcome.status, outcome.failures) == ("success", {})


def test_a_wedge_is_filled_and_an_ordinary_bead_would_not_do(tmp_path):
    job = job_file(
        tmp_path, (2600, 1000, 117.5, 0, 440, 100, 215), (2954.3, 1070.2, 117.5, 45, 240, 100, 215)
    )

    outcome, world = run(job)

    assert outcome.status == "success"
    ends = itertools.product(world.wall.laid.values(), ("front", "back"))
    buttered, end = max(ends, key=lambda each: each[0].bead(each[1]))
    assert buttered.bead(end) > 35
    buttered.mortar[end] = [part / 3 for part in buttered.mortar[end]]
    assert "is not full" in world.defects()[0]


@pytest.mark.parametrize(
    "drop",
    ["item=1,node=VerifyGrip", "item=2,node=LayBlock,after=2.4", "item=3,node=LayBlock,after=2.2"],
)
def test_a_dropped_block_that_the_operator_leaves_is_never_struck(drop):
    outcome, world = run(faults=[f"gripper.drop:{drop}", "operator.careless:lasts=forever"])

    assert (outcome.reason, world.violations) == ("block_still_there", [])


def test_a_lintel_that_the_operator_only_confirms_is_asked_for_again():
    outcome, world = run(WITH_LINTEL, ["operator.careless"])

    assert (outcome.status, outcome.failures) == ("success", {"not_set": 1})
    assert "3" in world.wall.laid
