import re
import subprocess
import sys
from pathlib import Path

import manual
import pytest

from bondwork.behaviours import InputError, NodeError
from bondwork.devices import Clock
from bondwork.missions.testing import Rig, Scene
from bondwork.missions.testing.cloning import Mould
from bondwork.skills import skill

WORKSHOP = Path(__file__).parent / "workshop"


@pytest.fixture
def shop(rig):
    return rig(WORKSHOP, plugins=[WORKSHOP / "shop.py"])


def test_cells_of_one_scene_are_alike_and_share_nothing(rig):
    first, second, third = (rig("masonry", "block_gripped") for _ in range(3))
    first.inject("gripper.drop")

    assert first.run("VerifyGrip").reason == "block_dropped"
    assert second.run("VerifyGrip") == third.run("VerifyGrip")
    assert second.values["grip"] == third.values["grip"]
    assert (first.states["gripper"], second.states["gripper"]) == ("empty", "holding")


def test_a_subtree_runs_with_the_values_of_the_scene(rig):
    cell = rig("masonry", "block_gripped")

    assert cell.run("VerifyButterAndLay").status == "success"
    assert list(cell.truth.wall.laid) == [cell.values["block"].id]


def test_a_scene_can_lie_in_a_fallback_branch(rig):
    cell = rig(WORKSHOP, Scene("ResetDevices", faults=("tree.fail:node=RunMotor",)))

    assert cell.values["level"] == 300.0
    assert cell.truth.now > 5


def test_ports_come_from_keywords_and_outputs_go_to_values(shop):
    assert shop.run("GaugeLevel", tank=450.0).status == "success"
    assert shop.values["level"] == 150.0
    assert "tank" not in shop.values


def test_a_skill_need_not_be_in_a_plugin(shop):
    @skill(gives="waited")
    async def doze(clock: Clock, *, seconds: float) -> float:
        await clock.sleep(seconds)
        return seconds

    assert shop.run(doze, seconds=2.0).seconds == pytest.approx(2.0, abs=0.05)
    assert shop.values["waited"] == 2.0


def test_a_fault_can_wait_for_a_node_of_the_next_run(shop):
    shop.inject("tree.fail", node="RunMotor", reason="flood")

    outcome = shop.run("Mix")

    assert (outcome.status, outcome.failures) == ("success", {"flood": 1})


def test_a_bug_in_a_skill_is_raised(shop):
    shop.inject("ranger.distance.out_of_range")

    with pytest.raises(NodeError, match="TypeError"):
        shop.run("TrustTheEcho")


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda rig: rig("masonry", "block_griped"), 'Did you mean "block_gripped"'),
        (lambda rig: rig(WORKSHOP, "ResetDevices"), 'never enters "ResetDevices"'),
        (lambda rig: rig(WORKSHOP).run("RunMoter"), 'Did you mean "RunMotor"'),
        (lambda rig: rig(WORKSHOP).run("RunMotor", hz=1, second=1), 'Did you mean "seconds"'),
        (lambda rig: rig(WORKSHOP).run("RunMotor", hz=1), "Give it as seconds="),
        (lambda rig: rig(WORKSHOP).inject("motor.unpluged"), 'Did you mean "motor.unplugged"'),
    ],
)
def test_a_mistake_in_a_test_is_explained(rig, act, message):
    with pytest.raises(InputError, match=message):
        act(rig)


def test_a_sweep_tries_every_step_and_leaves_the_cell_as_it_was(shop):
    before = shop.truth.now
    results = shop.sweep("RunMotor", hz=10.0, seconds=0.2)

    assert shop.truth.now == before
    assert [each.steps for each in results] == list(
        range(shop.run("RunMotor", hz=10.0, seconds=0.2).steps)
    )


def test_points_thin_out_a_sweep_unless_every_step_is_asked_for():
    coarse, fine = (
        Rig(every_step=every)(WORKSHOP).sweep("RunMotor", points=2, hz=10.0, seconds=0.2)
        for every in (False, True)
    )

    assert len(coarse) == 2 < len(fine)


@pytest.mark.parametrize(("least", "tried"), [(1, 2), (5, 5)])
def test_a_rig_can_ask_for_more_points_than_a_sweep_has(least, tried):
    cell = Rig(least_points=least)(WORKSHOP)

    assert len(cell.sweep("RunMotor", points=2, hz=10.0, seconds=0.2)) == tried


def test_a_sweep_finds_the_step_at_which_a_halt_leaves_a_motor_running(shop):
    with pytest.raises(AssertionError, match=r"halted at step 6: .*motor is still going"):
        shop.sweep("StirCarelessly")


def test_a_sweep_finds_an_output_that_a_pulled_cable_leaves_on(shop):
    with pytest.raises(AssertionError, match=r"io\.unplugged at step \d+: .*io is still going"):
        shop.sweep("HoldOutput", "io.unplugged", output="out1", seconds=0.3)


def test_a_sweep_replays_a_cell_that_cannot_be_copied():
    shop = Rig()(WORKSHOP, plugins=[WORKSHOP / "shop.py"])
    shop.run("GaugeLevel")
    shop.values["uncopyable"] = (each for each in ())

    assert len(shop.sweep("RunMotor", points=2, hz=10.0, seconds=0.2)) == 2


def test_a_copy_has_closures_of_its_own():
    class Counter:
        def __init__(self):
            self.count = 0
            self.bump = lambda by=1: setattr(self, "count", self.count + by)

    original = Counter()
    copy = Mould(original).cast()
    copy.bump()

    assert (original.count, copy.count) == (0, 1)


def test_importing_the_plugin_imports_nothing_heavy():
    code = "import sys, bondwork.missions.testing.plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()

    assert not {"numpy", "py_trees", "pydantic", "lxml", "serial"} & set(loaded)


def test_the_guide_runs_in_a_users_project_and_a_failure_shows_the_cell(tmp_path):
    examples = manual.examples("fault-testing.md", "python")
    wrong = 'def test_wrong(rig):\n    rig("masonry", seed=7).run("ReadyArm")\n    assert False\n'
    (tmp_path / "test_mine.py").write_text("\n\n".join([*examples, wrong]))

    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    shown = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=False
    ).stdout

    assert re.search(r"1 failed, \d+ passed", shown), shown
    for part in (
        "masonry, seed 7",
        "HomeArm: success",
        "Last wire traffic on gantry",
        "<Idle|MPos",
    ):
        assert part in shown
