"""What the mobile skills achieve, judged by the world."""

import math

import pytest
from mobile_steps import believed, reach
from preparations import bias, fault, run

from bondwork.devices import Pose
from bondwork.devices.solid import Box
from bondwork.missions.authoring import library
from bondwork.skills.masonry.tool import AIR
from bondwork.skills.mobile import neighbours
from bondwork.skills.mobile.tool import MobileTool
from bondwork.skills.skill import skill


@skill
def misjudge_the_air(tool: MobileTool, *, by: float) -> None:
    """Believe that the rangers read longer than they do."""
    tool.set_air(tool.air + by)


@skill
def date_the_air(tool: MobileTool, *, ago: float) -> None:
    """Believe that the air was measured so long ago."""
    tool.journal.note(AIR, [tool.air, tool.arm.clock.now - ago])


@skill
async def take_hand(tool: MobileTool, *, to: Pose) -> None:
    """Travel as the measuring skills do."""
    await tool.travel(tool.wrist(to), over=0.0)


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


def test_an_item_is_not_called_missing_because_something_higher_is_heard(rig):
    cell = rig("mobile", "set_up")
    x, y, z, *_ = cell.values["block"].top
    cell.truth.site.loose["a higher piece"] = Box(x, y, 0, 100, 100, z - 215, z + 70)

    assert cell.run("LookAtSet").status == "success"
    assert cell.truth.violations == []


def test_a_block_is_not_laid_on_a_lintel_that_is_not_there(rig):
    cell = rig("mobile", "set_up", job=library.FOLDER / "mobile" / "long.toml")
    cell.run("AimAtPlace", block=cell.truth.works.by_id["4"])

    assert cell.run("CheckBed").reason == "bed_missing"


@pytest.mark.parametrize("spoilt", ["scaled:gain=1", "scaled:gain=1.02", "biased:percent=-1"])
def test_a_held_block_is_measured_whatever_the_ranger_s_bias_and_gain(rig, spoilt):
    cell = rig("mobile", "block_shown")
    cell.inject(f"bed_ranger.{spoilt}")

    assert cell.run("FitBlock").status == "success"
    piece, grip = cell.truth.jaws.piece, cell.values["grip"]
    assert grip.size.height == pytest.approx(piece.height, abs=0.5)
    assert grip.length == pytest.approx(piece.length, abs=1.8)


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


def test_a_neighbour_with_no_free_face_has_its_line_from_another_of_its_station(
    rig, tmp_path, monkeypatch
):
    text = (library.FOLDER / "mobile" / "short.toml").read_text()
    (first,) = (line for line in text.splitlines() if '{ id = "1"' in line)
    text = text.replace(first, first + first.replace('"1", x = 2245', '"0", x = 1795'))
    (job := tmp_path / "job.toml").write_text(text.replace('lays = ["1"]', 'lays = ["0", "1"]'))
    cell = rig("mobile", "second_place", job=job)
    ((_, box),) = cell.truth.site.near(1795, 0, 0, 300)
    box.y += 2.5
    # Other leaves stand close to both faces of block 1.
    leaves = {f"leaf {y}": Box(2245, y, 0, 440, 100, 0, 450) for y in (-170, 170)}
    cell.truth.site.loose.update(leaves)
    known = neighbours.solids_on_site
    monkeypatch.setattr(neighbours, "solids_on_site", lambda *of: [*known(*of), *leaves.values()])

    assert cell.run("FeelNeighbours").status == "success"

    (line,) = cell.values["neighbours"].lines
    cell.run(take_hand, to=cell.values["aimed"].top.raised(150))
    assert line == pytest.approx(cell.truth.jaws.grip.local(box.x, box.y)[1], abs=0.8)
    assert cell.truth.violations == []


@pytest.mark.parametrize(("seconds", "reason"), [(0, "sensors_disagree"), (150, None)])
def test_a_grip_allows_for_how_long_the_air_has_had_to_change(rig, seconds, reason):
    over_it = [run("TouchBlock"), run("ApproachBlock"), run("AlignGripper")]
    drifted = [run(date_the_air, ago=seconds), bias("side_ranger", 1.4)]
    cell = reach(rig, "block_found", [*over_it, *drifted])

    assert cell.run("GripBlock").reason == reason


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
