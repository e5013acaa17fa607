"""Campaigns that steer their draws, and share what their runs have in common."""

import shutil
from dataclasses import replace
from random import Random

import pytest

from bondwork.missions import Executive
from bondwork.missions.authoring import library
from bondwork.missions.testing import campaign, campaigns, shared_runs
from bondwork.missions.testing.mission_source import load_short
from bondwork.missions.testing.trial import Trial, judge

NO_ECHO = "ranger.distance.out_of_range"
forks = pytest.mark.skipif(not shared_runs.CAN_FORK, reason="runs share nothing on this system")


def test_a_run_that_shares_its_start_is_the_run_that_it_would_be_alone():
    findings = campaign("starter", runs=14, seed=3)

    alone = [judge(findings.mission, verdict.trial) for verdict in findings.verdicts]

    assert [replace(each, visits=(), strains=(), settled=()) for each in alone] == [
        replace(each, fewest=()) for each in findings.verdicts
    ]
    assert len({verdict.mission_s for verdict in alone}) > 5


@forks
def test_the_fault_free_start_is_simulated_once(workshop, tmp_path, monkeypatch):
    starts, connect = tmp_path / "starts", Executive.connect

    def noting(executive):
        with starts.open("a") as file:
            file.write("x")
        connect(executive)

    monkeypatch.setattr(Executive, "connect", noting)
    lists = [(f"{NO_ECHO}:at=0.1",), ("motor.reply_late:at=1",), ("power.cut:at=999",), ()]
    batch = {place: Trial(1, faults, 900.0) for place, faults in enumerate(lists)}

    verdicts = dict(shared_runs.judge_together(load_short(workshop), batch))

    assert starts.read_text() == "x"
    assert [verdicts[place].started for place in batch] == [*lists[:2], (), ()]


@forks
def test_a_run_that_kills_its_process_takes_no_other_with_it(only_node):
    lists = [(NO_ECHO,), ("io.reply_repeated",), ()]
    batch = {place: Trial(1, faults, 900.0) for place, faults in enumerate(lists)}

    verdicts = dict(shared_runs.judge_together(load_short(**only_node("DieWithoutEcho")), batch))

    assert [verdicts[place].outcome for place in batch] == ["crashed", "completed", "completed"]


def test_a_longer_campaign_starts_with_the_same_runs_with_or_without_forks(workshop, monkeypatch):
    longer = campaign(workshop, runs=40, seed=2)
    monkeypatch.setattr(shared_runs, "CAN_FORK", False)

    assert campaign(workshop, runs=29, seed=2).verdicts == longer.verdicts[:29]


def test_each_of_a_trades_own_faults_is_tried_first():
    tried = campaign("starter", runs=4, seed=1).by_fault()

    assert {"ceiling.mesh", "gantry.alarm"} <= tried.keys()


def test_draws_go_to_a_reason_whose_branch_no_run_has_entered():
    mission = load_short("masonry")
    draws = campaigns.Draws([mission], 1, campaigns.kinds_of(mission))
    draws.clean(0)

    def nozzle_worth():
        return sum(w for key, w in draws.reach.wanted().items() if key.reason == "nozzle_blocked")

    before = nozzle_worth()
    for blocked in ("pump.blocked", "pump.blocked:node=ButterBlock"):
        draws.learn(judge(mission, Trial(1, (blocked,), 900.0)))

    assert nozzle_worth() == 0 < before


def test_a_branch_that_waits_for_a_reason_gets_the_fault_that_gave_it_elsewhere():
    mission = load_short("masonry")
    draws = campaigns.Draws([mission], 1, campaigns.kinds_of(mission))
    draws.clean(0)
    reach, aim = draws.reach, draws._aims[0]
    (waiting,) = (at for at, each in enumerate(draws.branches) if each.name == "scan again")
    reach.entered = set(range(len(draws.branches))) - {waiting}
    reach.causes["grip_unclear", "profiler.stall"] = 3

    _, shot = aim._approach(Random(1))

    assert shot.spelling.startswith("profiler.stall:node=VerifyGrip")


def test_a_pause_is_not_drawn_to_come_again_and_again():
    mission = load_short("starter")
    pauses = [kind for kind in campaigns.kinds_of(mission) if kind.name == "operator.pauses"]
    draws = campaigns.Draws([mission], 1, pauses)
    draws.clean(0)

    drawn = [fault for run in draws._aims[0].draw(400, Random(1)) for fault in run]

    assert drawn and not any("every" in fault for fault in drawn)


def test_some_runs_do_the_long_job_and_their_commands_name_it(tmp_path, monkeypatch):
    folder = shutil.copytree(library.FOLDER / "starter", tmp_path / "drill")
    trade = folder / "trade.py"
    trade.write_text(trade.read_text().replace("=Ceiling", '=Ceiling, long_job="long.csv"'))
    rows = (folder / "job.csv").read_text().splitlines()
    (folder / "long.csv").write_text("\n".join(rows))
    (folder / "job.csv").write_text("\n".join(rows[:2]))
    monkeypatch.setattr(campaigns, "LONG_EVERY", 2)

    findings = campaign(folder, runs=2, faults=["power.cut:at=3"])

    short, long = findings.verdicts
    assert long.mission_s > short.mission_s
    assert findings.as_junit().count(b"long.csv") == findings.as_json()["long_job_runs"] == 1


@pytest.mark.parametrize("only", [["*"], ["operator.refuses"]])
def test_no_two_runs_are_the_same(workshop, only):
    mission = load_short(workshop)
    draws = campaigns.Draws([mission], 1, campaigns._chosen(campaigns.kinds_of(mission), only))

    batches = [batch for _ in range(12) for batch in draws.next_round(400)]

    runs = [(each.seed, frozenset(each.faults)) for batch in batches for each in batch.values()]
    assert len(set(runs)) == len(runs) == 400
