import dataclasses
import re

import numpy as np
import pytest
from manual import examples, page

from bondwork.devices.cracks.crack import Crack, pose_at, unit
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.library.cracks.world.road import Fissure
from bondwork.missions.testing import campaign
from bondwork.missions.testing.interruption import interruptions
from bondwork.skills.journal import Job

FOLDER = library.FOLDER / "cracks"
SHORT = load_mission("cracks", job=FOLDER / "short.csv")
STRAIGHT = Crack("a", (600 - 100j, 1300 - 100j), (0.0, 0.0))
IN_MID_STROKE = "node=FollowCrack,after=0.8"


def job_of(*cracks, mission=SHORT):
    return dataclasses.replace(mission, job=Job(cracks))


def run(*faults, mission=None, seed=1, before=lambda executive: None):
    """A run that must end with sound work."""
    executive = Executive(mission or job_of(STRAIGHT), seed=seed, faults=faults)
    before(executive)
    outcome = executive.run()
    assert (outcome.status, outcome.message) == ("success", "")
    assert executive.world.violations == executive.world.defects() == []
    return executive, outcome


def result(executive, item="a"):
    return executive.journal.outcome(item, "crack")["result"]


def test_the_default_job_seals_a_branch_a_hook_and_an_unmapped_crack():
    _, outcome = run(mission=load_mission("cracks"))

    assert outcome.done == 4
    assert outcome.truth["sealed_fraction"] >= 0.99
    assert outcome.truth["tracking_error_mm_max"] < 15
    assert (outcome.prompts, outcome.failures) == (0, {})
    # In simulated time: 3 m of crack, at 3 m a minute.
    assert outcome.mission_s < 60


def test_the_same_seed_gives_the_same_run():
    assert run(seed=5)[1].truth == run(seed=5)[1].truth != run(seed=6)[1].truth


@pytest.mark.parametrize(
    "fault",
    [
        "map.shifted:mm=150,deg=90",
        "map.shifted:mm=150,deg=180",
        "map.turned:deg=15",
        "map.missing",
        "crack.debris:mm=80",
        "sensor.dropouts:share=0.4,lasts=1,node=FollowCrack",
        f"sensor.dropouts:share=1,lasts=6,{IN_MID_STROKE}",
        f"sensor.stuck:lasts=2,{IN_MID_STROKE}",
    ],
)
def test_it_copes_without_the_operator(fault):
    _, outcome = run(fault)

    assert outcome.truth["sealed_fraction"] >= 0.99
    assert outcome.prompts == 0


def test_an_opening_that_lies_along_the_laser_line_at_the_sealant_s_edge_is_taken_up(rig):
    cell = rig("cracks", "LookRound")
    first = cell.truth.road.fissures[0]
    end, way = first.cells[-1], unit(first.cells[-1] - first.cells[-10])
    bend = end + way * (24 + 1j * np.arange(-10.0, 80.0, 2.0))
    cell.truth.road.fissures.append(Fissure(first.item, bend, wanted=False))

    assert cell.run("TraceOpening", opening=pose_at(bend[10], way)).status == "success"
    assert cell.run("HasOpenTrail").status == "success"


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("sealant.cold:at=1", "sealant_cold"),
        (f"sealant.exhausted:{IN_MID_STROKE}", "sealant_exhausted"),
        (f"router.stalled:{IN_MID_STROKE}", "tool_failed"),
        (f"sensor.dirty:{IN_MID_STROKE}", "sensor_faulty"),
        (f"sealant_bus.unplugged:{IN_MID_STROKE}", "device_fault"),
    ],
)
def test_the_gap_that_a_recovery_leaves_is_gone_back_over(fault, reason):
    _, outcome = run(fault)

    assert reason in outcome.failures
    assert outcome.prompts == 1
    assert outcome.truth["sealed_fraction"] >= 0.995


def test_it_gives_up_on_a_melter_that_stays_cold():
    executive = Executive(job_of(STRAIGHT), faults=["sealant.cold:lasts=forever"])

    outcome = executive.run()

    assert (outcome.reason, outcome.prompts) == ("sealant_cold", 2)
    assert executive.world.violations == []


def test_a_stuck_thermometer_does_not_hide_cold_sealant():
    _, outcome = run("valve.nozzle.stuck:at=1", "sealant.cold:at=2")

    assert "sealant_cold" in outcome.failures or "sealant_unsure" in outcome.failures


@pytest.mark.parametrize("degrees", [45, -45, 100])
def test_a_turn_that_the_map_lacks_is_sealed(degrees):
    _, outcome = run(f"crack.sharp_turn:deg={degrees}")

    assert outcome.truth["sealed_fraction"] >= 0.99
    assert outcome.truth["tracking_error_mm_max"] < 15
    assert outcome.failures == {}


@pytest.mark.parametrize("after", [0.3, 1.5, 2.6])
@pytest.mark.parametrize("seconds", [0.3, 2, 5])
def test_a_sensor_that_is_blind_for_a_while_never_ends_a_crack(after, seconds):
    run(f"sensor.dropouts:share=1,lasts={seconds},node=FollowCrack,after={after}")


@pytest.mark.parametrize("degrees", [-12, 40, 90])
def test_both_arms_of_a_fork_are_sealed(degrees):
    executive, _ = run(f"crack.fork:deg={degrees},along=0.8")

    for fissure in executive.world.road.fissures:
        assert (fissure.sound >= 0.5).mean() > 0.95


@pytest.mark.parametrize("gap", [45, 70, 95, 130])
def test_a_gap_between_two_strokes_is_found(gap):
    run(f"crack.debris:mm={gap},along=0.5")


@pytest.mark.parametrize("along", [0.7, 0.76])
def test_debris_on_a_turn_that_the_map_lacks_hides_nothing(along):
    run("crack.sharp_turn:deg=85,along=0.7", f"crack.debris:mm=85,along={along}")


def test_a_crack_that_goes_on_after_a_break_is_found():
    def lay(executive):
        pieces = np.arange(600, 1300, 2.0) - 100j, np.arange(1385, 1500, 2.0) - 80j
        executive.world.road.fissures = [Fissure("a", cells) for cells in pieces]

    run(before=lay)


def test_a_branch_seen_in_passing_is_not_taken_for_the_next_crack():
    faults = "sensor.dropouts:share=1,node=Seal,after=0.03", "crack.fork:deg=60,along=0.82"

    run(*faults, mission=SHORT, seed=488461836)


def test_a_second_slip_the_other_way_does_not_lose_the_next_crack():
    executive, _ = run(
        "map.shifted:mm=150,deg=0", "map.shifted:mm=150,deg=180,item=second", mission=SHORT
    )

    assert result(executive, "second") == "sealed"


def test_a_map_that_was_laid_on_a_stray_piece_is_searched_widely():
    def lay(executive):
        road = executive.world.road
        stray, true = np.arange(650, 850, 2.0) - 100j, np.arange(600, 1300, 2.0) + 30j
        road.fissures = [Fissure("a", stray), Fissure("a", true)]

    run(before=lay)


def test_a_stain_gets_no_sealant_and_the_next_crack_is_sealed():
    executive, outcome = run("map.stain", mission=SHORT)

    assert [result(executive, item) for item in ("first", "second")] == ["no_crack", "sealed"]
    assert (outcome.done, list(executive.journal.passed_over)) == (1, ["first"])


def test_a_crack_that_is_never_found_is_passed_over_and_fails_the_run():
    executive = Executive(load_mission("cracks", job="short.csv"), faults=["map.shifted:mm=300"])

    outcome = executive.run()

    assert outcome.status == "failure"
    assert "first" in executive.journal.passed_over
    assert "first" not in executive.journal.done


def test_a_crack_that_leaves_the_workspace_is_sealed_to_the_edge():
    executive, outcome = run("crack.leaves_workspace")

    assert result(executive) == "sealed_within_reach"
    assert outcome.truth["sealed_fraction"] >= 0.99


def test_a_crack_that_leaves_and_comes_back_is_sealed_on_both_sides():
    arch = Crack("a", (400 + 350j, 900 + 950j, 1400 + 300j), (70.0, 0.0, -70.0))

    executive, outcome = run(mission=job_of(arch))

    assert result(executive) == "sealed_within_reach"
    assert outcome.truth["sealed_fraction"] >= 0.98


def test_a_crack_that_weaves_along_the_edge_of_the_workspace_is_sealed():
    def lay(executive):
        along = np.arange(-300.0, 300.0, 2.0)
        executive.world.road.fissures[0].reshape(263 + 6 * np.sin(along / 50) + 1j * along)

    _, outcome = run(mission=job_of(Crack("a", (300 - 300j, 300 + 300j), (90, 90))), before=lay)

    assert outcome.truth["sealed_fraction"] >= 0.99


def test_a_taught_start_finds_a_crack_that_is_far_from_its_map():
    def teach(executive):
        executive.world.road.shift(mm=450)
        cells = executive.world.road.fissures[0].cells
        executive.tree.blackboard["start"] = pose_at(cells[0], cells[20] - cells[0])

    _, outcome = run(before=teach)

    assert outcome.truth["sealed_fraction"] >= 0.99


def test_a_pause_in_mid_stroke_stops_the_tools_and_leaves_no_gap():
    def pause_once(executive):
        executive.connect()
        while executive.world.totals["mm"] < 100:
            executive.tick()
        executive.pause()
        executive.wait(lambda: False, 8.0)
        assert executive.world.hazards() == []
        executive.resume()

    _, outcome = run(before=pause_once)

    assert outcome.truth["sealed_fraction"] >= 0.995
    assert (outcome.prompts, outcome.failures) == (0, {"interrupted": 1})


def test_without_the_sensor_check_a_blind_sensor_leaves_work_undone(tmp_path):
    tree = tmp_path / "mission.xml"
    tree.write_text(
        re.sub("<CheckSensor.*/>", "<ResetDevices/>", (FOLDER / "mission.xml").read_text())
    )
    careless = load_mission(tree, cell=FOLDER / "cell.toml")
    executive = Executive(job_of(STRAIGHT, mission=careless), faults=["sensor.dirty"])

    assert executive.run().reason == "passed_over"
    assert executive.world.defects()


@pytest.mark.parametrize("restore", [False, True])
def test_it_resumes_after_a_kill(restore):
    points = interruptions(job_of(STRAIGHT), 80, restore=restore)
    sealing = [point for point in points if "FollowCrack" in point.doing]

    assert len(sealing) >= 2
    for point in (*sealing[:3], points[5], points[50], points[65]):
        assert point.problems == []


def test_a_resumed_run_looks_for_the_gap_and_does_not_seal_twice():
    points = interruptions(job_of(STRAIGHT), 1, entries=True)
    point = [each for each in points if each.doing.startswith('before the entry "note trail')][4]
    executive = point.resumed()
    assert executive.journal.in_doubt("a", "seal")

    executive.run()

    fill = executive.world.road.fissures[0].fill
    assert fill[3:-3].min() > 0.5
    assert 2 * np.count_nonzero(fill > 1.7) < 70


def test_a_small_campaign_has_no_bad_run():
    assert campaign("cracks", runs=6, seed=1).bad_runs == []


def test_the_examples_in_the_docs_work(tmp_path):
    from bondwork.missions.authoring.planning import make_plan

    points, job = examples("cracks.md", "csv")
    (design,) = examples("cracks.md", "toml")
    for name, text in (("points.csv", points), ("job.csv", job), ("road.toml", design)):
        (tmp_path / name).write_text(text)

    assert "crack-1" in make_plan(tmp_path / "road.toml").job
    run(mission=load_mission("cracks", job=tmp_path / "job.csv"))
    for spelling in re.findall(r"--fault (\S+)", page("cracks.md")):
        Executive(SHORT, faults=[spelling])


def test_a_stuck_sensor_that_still_tells_a_crack_from_none_is_not_followed():
    faults = [
        "router.stalled:node=ResetDevices",
        "crack.sharp_turn:deg=82.7,along=0.617,node=AskOperator,after=27.59",
        "sensor.stuck:node=FollowCrack,entry=4",
    ]
    mission = load_mission("cracks", job=library.FOLDER / "cracks" / "short.csv")

    outcome = Executive(mission, seed=426476662, faults=faults).run()

    assert (outcome.status, outcome.truth["violations"]) == ("success", [])
