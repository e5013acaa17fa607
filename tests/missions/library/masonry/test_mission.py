import functools
import re
import shutil

import pytest

from bondwork.devices.masonry.block import Block
from bondwork.devices.sim.world import World
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import Site
from bondwork.missions.library.masonry.world.wall import Wall
from bondwork.missions.testing import campaign
from bondwork.missions.testing.mission_source import load_short


@functools.cache
def short_mission():
    return load_mission("masonry", job=library.FOLDER / "masonry" / "short.csv")


def run(*faults, seed=1):
    executive = Executive(short_mission(), seed=seed, faults=faults)
    return executive.run(), executive.world


@pytest.mark.parametrize("direction", [45, 90, 315])
def test_a_conveyor_that_stands_in_the_way_is_put_back_and_not_struck(direction):
    moved = f"conveyor.moved:mm=550,direction={direction},degrees=0"

    outcome, world = run(moved, "gripper.slip:mm=15")

    assert outcome.failures == {"conveyor_in_the_way": 1, "block_slipped": 1}
    assert (outcome.status, world.violations) == ("success", [])


def test_the_same_seed_gives_the_same_run():
    first, again, other = (run(seed=seed)[0] for seed in (3, 3, 4))

    assert (first.truth, first.mission_s) == (again.truth, again.mission_s)
    assert first.truth != other.truth


@pytest.mark.parametrize(
    "reasons",
    [
        {
            "block.oversize": "bad_block",
            "gripper.uneven": "uneven_grip",
            "conveyor.moved:item=2": "block_not_found",
            "pump.mortar_old:item=3": "mortar_old",
        },
        {
            "block.nudged": "grip_off_centre",
            "gripper.slip:item=2": "block_slipped",
            "conveyor.foreign_object:item=2,node=LayBlock": "foreign_object",
            "gripper.drop:item=3": "block_dropped",
        },
        {
            "conveyor.loader_away": "no_block",
            "wall.place_occupied": "place_occupied",
            "pump.blocked:item=2": "nozzle_blocked",
            "gripper.jam:item=3": "device_fault",
            "pump.hopper_empty:node=LayBlock,entry=2": "hopper_empty",
        },
        {
            "gripper.drop:node=DiscardBlock": "block_dropped",
            "gantry.alarm:node=ButterBlock,after=6": "device_fault",
            "gauges.front.stuck:item=2,node=GripBlock,lasts=5": "sensors_disagree",
        },
    ],
    ids=" ".join,
)
def test_the_tree_recovers_and_the_wall_is_finished(reasons):
    outcome, world = run(*reasons)

    assert outcome.status == "success"
    assert set(reasons.values()) <= set(outcome.failures)
    assert world.violations == []
    assert world.defects() == []
    assert "a dropped block" not in world.site.loose


def test_a_small_campaign_has_no_bad_run():
    assert campaign("masonry", runs=4, seed=1).bad_runs == []


def test_without_the_grip_check_a_campaign_reports_unsafe_runs(tmp_path):
    folder = shutil.copytree(library.FOLDER / "masonry", tmp_path / "masonry")
    tree = (library.COMMON / "bricklaying.xml").read_text()
    check = re.compile(r'<RecoveryNode name="verify the grip".*?</RecoveryNode>', re.DOTALL)
    (folder / "bricklaying.xml").write_text(check.sub("", tree))

    (bad,) = campaign(folder, runs=1, faults=["block.nudged:mm=-15,item=1"]).bad_runs

    assert (bad["outcome"], bad["fewest_faults"]) == ("unsafe", ["block.nudged:mm=-15,item=1"])


@pytest.mark.parametrize("mm", [80, -119])
def test_a_block_that_is_far_along_the_belt_is_never_lifted(rig, mm):
    cell = rig("masonry", scene="block_staged")
    cell.inject("block.nudged", mm=mm)
    cell.wait(0.1)

    outcome = cell.run("Pick")

    assert outcome.reason == "block_not_found"
    assert (cell.truth.jaws.piece, cell.truth.violations) == (None, [])


def test_the_published_enclosure_is_built(shared):
    mission = load_mission("masonry", job=shared / "enclosure-66.csv")

    outcome = Executive(mission).run()

    assert (outcome.status, outcome.done) == ("success", 66)
    assert outcome.truth["violations"] == []
    assert outcome.truth["position_error_mm_max"] < 2.5


def test_the_hand_keeps_clear_of_something_left_in_the_next_place():
    faults = ["wall.place_occupied:height=150,item=2,node=VerifyGrip", "pump.blocked:item=2"]
    executive = Executive(load_short("masonry"), faults=faults)

    assert executive.run().status == "success"
    assert "something left on the wall" in executive.world.site.loose
    assert executive.world.violations == []


def test_a_tee_opposite_a_joint_has_its_true_perpend():
    through = [Block(name, x, 0, 117.5, 0, 440, 100, 215) for name, x in (("a", -225), ("b", 225))]
    tee = Block("tee", 3, 280, 117.5, 90, 440, 100, 215)
    wall = Wall(World(short_mission().config, 1), Site(), [*through, tee])
    for block in through:
        wall.add_exactly(block)
    wall.add("tee", Piece(440, 100, 215, tee.top.shifted(1.0)), 10.0)

    perpends = [each.value for each in wall.measures() if each.quantity == "perpend"]

    assert perpends == pytest.approx([11.0, 11.0])


def test_jaws_that_jam_on_a_held_block_are_shown_to_the_operator(rig):
    cell = rig("masonry", "block_gripped")
    cell.inject("gripper.jam")

    assert cell.run("FreeTheHand").status == "success"
    assert (cell.truth.jaws.piece, cell.truth.violations) == (None, [])


def test_a_block_that_has_slipped_twice_is_discarded_clear_of_the_floor(rig):
    cell = rig("masonry", scene="block_gripped")
    cell.run("Rise")
    for _ in range(2):
        cell.inject("gripper.slip", mm=20)
        cell.wait(0.5)

    assert cell.run("DiscardBlock").status == "success"
    assert cell.truth.violations == []
