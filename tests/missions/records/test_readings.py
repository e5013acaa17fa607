"""What a run file, its replay and its report keep of what the machine measured."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import pytest
from lxml import html
from mcap.reader import make_reader

from bondwork.devices import AnalogueInput
from bondwork.devices.sim import Module, World
from bondwork.missions import Executive, Trade, load_mission, record
from bondwork.missions.inspector.channel import Listener, live_runs_here
from bondwork.missions.inspector.plain import follow
from bondwork.missions.inspector.view.device_rows import devices
from bondwork.missions.inspector.view.viewpoint import Viewpoint
from bondwork.missions.records.run_file import RunFile, latest_run
from bondwork.missions.reports.csv_tables import write_csv
from bondwork.missions.reports.mcap_log import write_mcap
from bondwork.missions.reports.page import page
from bondwork.missions.reports.totals import Account
from bondwork.missions.testing.mission_source import load_short
from bondwork.skills import Failure, Job, Journal, skill

CELL = """format = 1
[buses.io]
port = "sim://io"
baud = 115200
[devices.clamp]
kind = "analogue_input"
bus = "io"
unit = 1
profile = "analogue_input"
"""
TREE = """<root BTCPP_format="4"><BehaviorTree ID="Main"><ForEach><Fallback>
<Drill/><Sequence><Sleep msec="4000"/><PassOver/></Sequence>
</Fallback></ForEach></BehaviorTree></root>"""


class Clamp(Module):
    """A current with one short peak, beside a channel whose loop is broken."""

    def __init__(self, world):
        self.world = world

    def value_of(self, name):
        now = self.world.now
        if name == "ch1":
            return 14.0 if 12.4 < now < 12.5 else 6.0 + 0.3 * math.sin(9 * now)
        return 0.0 if name == "ch8" else 4.0


@skill(fails=["overload"])
async def drill(clamp: AnalogueInput, journal: Journal) -> None:
    end = clamp.clock.active + 10
    while clamp.clock.active < end:
        if (amps := await clamp.measure("ch1")) > 12:
            raise Failure("overload", f"the drill drew {amps:.1f} A")
    journal.measure(journal.current, "depth", 50.5, "mm", 48, 52)


def make_world(config, job, seed):
    world = World(config, seed)
    world.add(Clamp(world), "clamp")
    return world


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drill")
    (folder / "cell.toml").write_text(CELL)
    (folder / "mission.xml").write_text(TREE)
    loaded = load_mission(folder)
    loaded.catalogue.registry.add(drill)
    job = Job([SimpleNamespace(id=name) for name in ("h1", "h2", "h3")])
    return replace(loaded, job=job, trade=Trade(world=make_world))


@pytest.fixture(scope="module")
def run(mission):
    executive = Executive(mission)
    path = record(executive, mission.tree_file.with_name("drill.run"))
    executive.run()
    return RunFile(path)


def test_every_reading_round_a_failure_is_in_its_place_in_the_log(run):
    log = list(run.log())
    failed = next(each.time for each in log if each.subject == "failure")
    rows = [each for each in log if each.kind == "readings"]

    assert max(each.value["ch1"] for each in rows) == 14.0
    assert len([each for each in rows if failed - 2 <= each.time <= failed]) > 40
    assert len([each for each in rows if 1 < each.time < 6]) < 15
    assert [each.time for each in log] == sorted(each.time for each in log)


def test_a_replay_shows_what_the_skill_saw_and_marks_a_bad_reading(run):
    view = Viewpoint(run)
    view.to_failure(1)

    (line,) = devices(view, 36, 3, in_full=False)

    assert line.plain == "○ clamp idle ch1 14 ch2 4 ch8 0! +5"


def test_the_report_plots_the_failure_and_draws_what_was_measured(run, tmp_path):
    account = Account(run)
    root = html.fromstring(page(account))
    write_csv(account, tmp_path / "work.csv")
    rows = list(csv.DictReader((tmp_path / "work.csv").read_text().splitlines()))

    assert root.xpath("//h1/span/@class") == ["badge bad"]
    assert root.xpath("//div[@class='traces']//figcaption/text()")[0] == "clamp ch1: 14"
    assert len(root.xpath("//svg[@aria-label='depth']/circle")) == 2
    assert [each.result for each in account.incidents] == ["passed over"]
    assert [(each["status"], each["value"], each["reason"]) for each in rows] == [
        ("done", "50.5", ""),
        ("passed over", "", "overload"),
        ("done", "50.5", ""),
    ]
    assert "h2: overload: the drill drew 14.0 A" in list(follow(run))[-1]


def validated_topics(path, folder):
    write_mcap(Account(RunFile(path)), folder / "run.mcap")
    topics, validators = {}, {}
    with (folder / "run.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file, True).iter_messages():
            if schema.id not in validators:
                closed = {**json.loads(schema.data), "additionalProperties": False}
                jsonschema.Draft202012Validator.check_schema(closed)
                validators[schema.id] = jsonschema.Draft202012Validator(closed)
            fields = json.loads(message.data, parse_constant=pytest.fail)
            validators[schema.id].validate(fields)
            topics.setdefault(channel.topic, []).append(fields)
    return topics


@pytest.mark.parametrize("name", ["cracks", "facade", "masonry", "mobile"])
def test_a_library_run_notes_measurements_and_every_mcap_message_fits_its_schema(name, tmp_path):
    executive = Executive(load_short(name, None, None, ()))
    path = record(executive, tmp_path / "short.run")
    executive.observers.append(lambda: executive.journal.done and executive.end("interrupted"))
    executive.run()

    topics = validated_topics(path, tmp_path)

    assert {"number" in each for each in topics["/blackboard"]} >= {False}
    assert any(topic.startswith("/measured/") for topic in topics)


def test_a_reading_that_changes_its_type_still_fits_its_schema(mission, tmp_path):
    odd = iter(["none", 1.5, math.nan, [1, math.inf], True, None, {"a": None}, [[1], "b"], 2])
    executive = Executive(mission)
    clamp = executive.cell.devices["clamp"]
    clamp.__class__ = type("Odd", (AnalogueInput,), {"readings": lambda _: {"odd": next(odd, 3)}})
    path = record(executive, tmp_path / "odd.run")
    executive.wait(lambda: False, 0.1)
    clamp.fail("to keep them all")
    executive.wait(lambda: False, 2.0)
    executive.run()

    messages = validated_topics(path, tmp_path)["/devices/clamp/readings"]

    assert {"odd": 3} in messages and any("odd_text" in each for each in messages)


def test_a_bare_watch_finds_a_live_run_that_is_recorded_elsewhere(mission, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    live, old = Executive(mission), Executive(mission)
    path = record(live, tmp_path / "live.run")
    listener, ended = Listener(path), record(old)
    old.end("interrupted")
    old.run()

    assert latest_run(others=live_runs_here()) == path
    live.end("interrupted")
    live.run()
    assert latest_run(others=live_runs_here()) == Path(ended)
    listener.close()
