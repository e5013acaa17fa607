import shutil
from collections import Counter
from pathlib import Path

import pytest

from bondwork.behaviours import InputError
from bondwork.devices.profile import SHIPPED
from bondwork.missions import Executive, load_mission, record, resume
from bondwork.missions.authoring import library
from bondwork.missions.records.resumption import Resumption
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.testing.interruption import interruptions


def stop_when(executive, condition):
    executive.observers.append(lambda: condition() and executive.end("interrupted"))
    return executive.run()


def situation(executive):
    """All that the rest of a run depends on, once the arm is homed, high and empty."""
    world, journal = executive.world, executive.journal
    belt = (world.belt.piece is not None, world.belt.at_stop)
    known = (len(journal.done), journal.in_doubt("2", "lay"), journal.outcome("2", "lay"))
    return tuple(world.wall.laid), belt, known


def test_a_kill_at_200_points_of_a_cycle_lays_nothing_twice_and_skips_nothing(short_masonry):
    """Every point is resumed until the hand is free. The first in each situation runs to the end.

    tests/benchmarks/bench_resume.py runs every point to the end.
    """
    points = interruptions(short_masonry, 200, item="2", entries=True)
    seen, held = set(), 0
    for point in points:
        executive = point.resumed(outage_s=1.0)
        world = executive.world
        held += world.jaws.piece is not None
        checking = next(node for node in executive.tree.nodes if node.name == "CheckCalibration")
        executive.connect()
        while checking.status.name != "RUNNING" and not executive.ending:
            executive.tick()
        assert (executive.ending, world.violations, world.jaws.piece) == (False, [], None), point
        if (found := situation(executive)) not in seen:
            seen.add(found)
            executive.connect = lambda: None
            outcome = executive.run()
            assert (outcome.status, outcome.warnings, world.violations) == ("success", [], []), (
                point
            )
            assert (outcome.done, outcome.truth["blocks_laid"]) == (3, 3)

    in_doubt = {laid for laid, _, (_, doubt, _) in seen if doubt}
    assert len(points) > 200 and held > 50
    assert in_doubt == {("1",), ("1", "2")}


def test_a_power_cut_is_resumed_from_the_snapshots(one_block):
    for point in interruptions(one_block, 4, restore=True):
        assert point.problems == []


def test_mortar_that_went_off_in_the_outage_is_not_laid(one_block):
    points = {point.doing: point for point in interruptions(one_block, 0, entries=True)}
    executive = points['before the entry "intent 1 lay"'].resumed()
    buttered = executive.world.jaws.piece
    executive.clock.advance(3600.0)
    executive.observers.clear()

    outcome = executive.run()

    assert (outcome.status, outcome.failures) == ("success", {"mortar_old": 1}), outcome.message
    assert buttered.mortar and executive.world.wall.laid["1"] is not buttered
    assert outcome.truth["violations"] == outcome.warnings == []


def test_resume_needs_only_the_run_file(tmp_path, monkeypatch):
    folder = Path(shutil.copytree(library.FOLDER / "masonry", tmp_path / "mine"))
    shutil.copy(library.COMMON / "bricklaying.xml", folder)
    shutil.copy(SHIPPED / "pump.toml", folder / "my pump.toml")
    cell = folder / "cell.toml"
    assert 'profile = "pump"' in cell.read_text()
    cell.write_text(cell.read_text().replace('profile = "pump"', 'profile = "my pump.toml"'))
    monkeypatch.chdir(tmp_path)
    mission = load_mission("mine", job=Path("mine/short.csv"))
    first = Executive(mission, faults=["block.oversize", "gripper.slip:item=3"])
    path = record(first, tmp_path / "a.run")
    first.world.violate("spill", "before the stop")
    stopped = stop_when(first, lambda: first.journal.done and first.world.pump.running)
    shutil.rmtree(folder)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")

    second = resume(path.rename("b.run"))
    assert second.world.jaws.piece is not None
    assert second.world.wall.laid["1"].top == first.world.wall.laid["1"].top
    outcome = second.run()

    assert (stopped.done, outcome.reason, outcome.done, outcome.warnings) == (1, "violation", 3, [])
    assert outcome.mission_s > stopped.mission_s
    assert outcome.failures == {"bad_block": 1, "block_slipped": 1}
    assert [each["message"] for each in outcome.truth["violations"]] == ["before the stop"]
    run = RunFile("b.run")
    assert [change.name for change in run.log("session")] == [
        "started",
        "ended",
        "resumed",
        "ended",
    ]
    lays = Counter(e.item for e in run.entries() if (e.kind, e.act) == ("outcome", "lay"))
    assert lays == {"1": 1, "2": 1, "3": 1}


def test_a_finished_run_is_not_resumed(tmp_path):
    executive = Executive(load_mission("starter"))
    path = record(executive, tmp_path / "a.run")
    assert executive.run().status == "success"

    with pytest.raises(InputError, match="has finished"):
        resume(path)


def test_a_second_executive_is_refused_by_any_name(tree_file, tmp_path):
    first = Executive(load_mission(tree_file("<AlwaysFailure/>")))
    path = record(first, tmp_path / "a.run")
    (tmp_path / "link.run").symlink_to(path)

    with pytest.raises(InputError, match="another executive has this run"):
        resume(tmp_path / "link.run")

    assert RunFile(path).live
    assert first.run().reason == RunFile(path).outcome().reason == "tree_failed"


def test_a_real_port_can_be_given_anew(tree_file, tmp_path):
    (tmp_path / "cell.toml").write_text(f'[buses.tool]\nport = "{tmp_path}/tty0"\n')
    first = Executive(load_mission(tree_file("<AlwaysFailure/>")))
    path = record(first, tmp_path / "a.run")
    stopped = first.run()

    for ports, message in [({"tol": "x"}, 'Did you mean "tool"'), ({"tool": "sim://x"}, "real")]:
        with pytest.raises(InputError, match=message):
            Resumption(path, ports=ports)
    resumption = Resumption(path, ports={"tool": f"{tmp_path}/tty1"})
    resumption.close()

    assert resumption.executive.cell.config.buses["tool"].port.endswith("tty1")
    assert round(resumption.executive.clock.now, 2) >= stopped.mission_s


@pytest.mark.parametrize("name", library.names())
def test_each_library_mission_is_resumed_with_its_files_gone(name, tmp_path):
    """Each trade's own tests run its resumes to the end."""
    folder = Path(shutil.copytree(library.FOLDER / name, tmp_path / "mine"))
    first = Executive(load_mission(folder, job=folder / library.trade_named(name).short_job))
    path = record(first, tmp_path / "a.run")
    stop_when(first, lambda: first.clock.now > 10)
    shutil.rmtree(folder)

    second = resume(path)
    figures = second.world.figures()
    outcome = stop_when(second, lambda: second.clock.now > 20)

    assert [item.id for item in second.mission.job] == [item.id for item in first.mission.job]
    assert figures == pytest.approx(first.world.figures())
    assert (outcome.status, outcome.truth["violations"]) == ("interrupted", [])
