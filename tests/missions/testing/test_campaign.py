import json
import shlex
from random import Random

import pytest
from lxml import etree
from manual import DOCS

from bondwork.behaviours import InputError
from bondwork.missions.authoring import library
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing import campaign, listing, trial
from bondwork.missions.testing.fault_sampling import Lottery
from bondwork.missions.testing.itinerary import Visit
from bondwork.missions.testing.mission_source import load_short

NO_ECHO = "ranger.distance.out_of_range:lasts=forever"


def classes(findings):
    return {name: count for name, count in findings.outcomes.items() if count}


def test_the_findings_depend_on_the_seed_and_not_on_the_processes(workshop):
    first, spread, other = (
        campaign(workshop, runs=8, seed=seed, jobs=jobs) for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )

    assert first.verdicts == spread.verdicts != other.verdicts


def test_every_drawn_fault_is_well_spelt_and_no_node_is_made_to_lie():
    mission = load_short("masonry")
    lottery = Lottery(listing.kinds_of(mission), [Visit("GripBlock", 2, 60.0, 2.0)], 100.0)
    injector = Executive(mission).injector

    runs = [lottery.draw(Random(seed)) for seed in range(400)]

    faults = [injector.read(spelling) for run in runs for spelling in run]
    assert {len(run) for run in runs} == {1, 2, 3}
    assert {fault.kind.level for fault in faults} == set(listing.LEVELS)
    assert "tree.succeed" not in {fault.kind.name for fault in faults}


def test_a_fault_for_good_stops_the_run_safely(workshop):
    facts = campaign(workshop, runs=2, faults=[NO_ECHO]).as_json()

    assert facts["outcomes"]["stopped_safely"] == facts["needed_operator"] == 2
    assert facts["stop_reasons"] == {"bad_reading": 2}
    assert facts["transient"] == {"runs": 0, "completed": 0}
    assert facts["by_fault"]["ranger.distance.out_of_range"]["stopped_safely"] == 2


def test_a_branch_whose_guard_was_only_asked_is_not_entered(workshop):
    def missed(fault):
        return [each.name for each in campaign(workshop, runs=1, faults=[fault]).never_entered]

    assert missed("tree.fail:node=RunMotor") == ["flooded"]
    assert missed("tree.fail:node=RunMotor,reason=flood") == ["anything else"]


def test_a_motor_left_running_is_unsafe_and_only_the_fault_that_did_it_is_named(workshop):
    guilty = "motor.unplugged:node=RunMotor,after=0.5,lasts=forever"
    faults = ["io.reply_repeated", guilty, "ranger.distance.noisy"]

    (bad,) = campaign(workshop, runs=1, faults=faults).bad_runs

    assert (bad["outcome"], bad["fewest_faults"]) == ("unsafe", [guilty])
    assert "motor is still going" in bad["why"]


def test_a_bug_is_a_crash_and_an_injected_exception_is_not(only_node):
    mission = only_node("TrustTheEcho")

    assert classes(campaign(**mission, runs=1, faults=[NO_ECHO])) == {"crashed": 1}
    injected = campaign(**mission, runs=1, faults=["tree.raise:node=TrustTheEcho"])
    assert classes(injected) == {"stopped_safely": 1}


def test_a_run_that_never_ends_is_hung(only_node):
    findings = campaign(**only_node("WaitForEcho"), runs=1, faults=[NO_ECHO], limit=20)

    assert classes(findings) == {"hung": 1}


def test_a_tick_that_never_returns_is_hung(only_node, monkeypatch):
    monkeypatch.setattr(trial, "STUCK_S", 1.0)
    mission = load_short(**only_node("SpinWithoutEcho"))

    verdict = trial.judge(mission, trial.Trial(1, (NO_ECHO,), 100.0))

    assert verdict.outcome == "hung"
    assert "shop.py" in verdict.why


def test_a_run_that_kills_its_process_is_a_crash(only_node):
    findings = campaign(**only_node("DieWithoutEcho"), runs=1, faults=[NO_ECHO], jobs=2)

    assert classes(findings) == {"crashed": 1}


def test_only_narrows_the_draw(workshop):
    drawn = campaign(workshop, runs=6, only=["io.*", "tree"]).by_fault()

    assert {name.partition(".")[0] for name in drawn} == {"io", "tree"}
    with pytest.raises(InputError, match='Did you mean "sensor"'):
        campaign(workshop, only=["sensors"])


def test_the_command_exits_1_writes_junit_and_prints_a_command_that_repeats_the_run(
    only_node, bondwork, tmp_path
):
    mission = only_node("TrustTheEcho")
    options = ["--plugin", *mission["plugins"], "--fault", NO_ECHO, "--junit", "out/junit.xml"]

    done = bondwork("campaign", mission["mission"], "--runs", 2, "--jobs", 1, *options)

    assert done.returncode == 1
    assert "2 crashed" in done.stdout
    assert (done.stdout.count("bondwork run"), "Also found by run 2" in done.stdout) == (1, True)
    suite = etree.parse(tmp_path / "out" / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("errors"), len(suite.findall("*/error"))) == ("2", "2", 2)
    command = next(line for line in done.stdout.splitlines() if "bondwork run" in line)
    again = bondwork(*shlex.split(command)[1:], "--json")
    assert json.loads(again.stdout)["reason"] == "exception"


def test_json_is_all_that_the_command_prints(workshop, bondwork):
    done = bondwork("campaign", workshop, "--runs", 10, "--jobs", 1, "--only", "sensor", "--json")

    facts = json.loads(done.stdout)
    assert (done.returncode, facts["runs"], sum(facts["outcomes"].values())) == (0, 10, 10)
    assert list(facts["outcomes"]) == ["completed", "stopped_safely", "unsafe", "hung", "crashed"]


def test_a_report_that_cannot_be_written_is_refused_before_any_run(workshop, bondwork):
    done = bondwork("campaign", workshop, "--junit", workshop)

    assert (done.returncode, done.stdout) == (2, "")
    assert "cannot be written" in done.stderr


def test_faults_are_listed_with_their_parameters(workshop, bondwork):
    shown = bondwork("faults", workshop).stdout

    for part in ("DEVICE.reply_late", "seconds=0.3", "ranger.distance", "tree.hang", "forever"):
        assert part in shown


def test_the_reference_page_is_up_to_date():
    page = DOCS / "reference" / "faults.md"

    assert all(f"## {name}" in listing.library_reference() for name in library.names())
    assert page.read_text(encoding="utf-8") == listing.library_reference(), (
        "run: python -m bondwork.missions.testing.listing > docs/reference/faults.md"
    )
