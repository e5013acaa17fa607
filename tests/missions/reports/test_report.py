import csv
import json
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from lxml import html
from mcap.reader import make_reader
from typer.testing import CliRunner

from bondwork.behaviours import Failure, InputError
from bondwork.devices.clock import Clock
from bondwork.devices.sim.world import Measure, World
from bondwork.missions import Executive, load_mission, record, resume
from bondwork.missions.authoring import library
from bondwork.missions.authoring.sketch import Shape, Sketch
from bondwork.missions.authoring.trade import Trade
from bondwork.missions.cli import build_app
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.reports.page import page
from bondwork.missions.reports.totals import Account
from bondwork.skills import Job, skill

IDS = ["=1+1", '</title><script>alert("x")</script>', "-2 \x1b[2J é"]


def report(*words):
    return CliRunner().invoke(build_app(), ["report", *map(str, words)], catch_exceptions=False)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    """A short wall with one recovery, whose blocks have hostile names."""
    folder = tmp_path_factory.mktemp("report")
    head, *rows = csv.reader((library.FOLDER / "masonry" / "short.csv").read_text().splitlines())
    with (folder / "job.csv").open("w", encoding="utf-8", newline="") as file:
        named = ([name, *row[1:]] for name, row in zip(IDS, rows, strict=True))
        csv.writer(file).writerows([head, *named])
    mission = load_mission("masonry", job=folder / "job.csv")
    executive = Executive(mission, faults=["pump.blocked:node=ButterBlock"])
    path = record(executive, folder / "wall.run")
    assert executive.run().status == "success"
    return path, executive.world


def test_the_page_shows_the_run_and_needs_nothing_else(wall):
    path, world = wall

    assert "wall.html" in report(path).stdout
    document = html.fromstring(path.with_suffix(".html").read_bytes())

    text = document.text_content()
    worst = max(m.value for m in world.measures() if m.quantity == "position error")
    assert "3 of 3" in text and "Simulated" in text and f"{worst:.2f} mm" in text
    assert len(document.xpath("//polygon[@class='built']")) == 3
    noted = Account(RunFile(path)).noted
    assert len(document.xpath("//circle")) == len(list(world.measures())) + len(noted)
    failure = document.xpath("//tr[.//b='nozzle_blocked']")[0].text_content()
    assert "DiscardBlock" in failure and "AskOperator" in failure and "recovered" in failure
    assert document.xpath("//script | //link | //*[@src or @href]") == []
    assert IDS[1] in text and "\x1b" not in text


def test_the_csv_has_the_true_figures_and_no_formula(wall, tmp_path):
    path, world = wall

    for table in ("work", "skills", "failures", "log"):
        report(path, "--csv", tmp_path / f"{table}.csv", "--table", table)
        for cell in (cell for row in rows_of(tmp_path / f"{table}.csv") for cell in row.values()):
            assert not cell.startswith(("=", "+", "@"))
            assert not cell.startswith("-") or math.isfinite(float(cell))

    work = [row for row in rows_of(tmp_path / "work.csv") if row["source"] == "world"]
    assert [float(row["value"]) for row in work] == [round(m.value, 4) for m in world.measures()]
    assert {row["item"] for row in work} == {"'=1+1", IDS[1], "'-2 \\x1b[2J é"}


def test_the_mcap_is_read_back(wall, tmp_path):
    path, world = wall
    run = RunFile(path)

    report(path, "-o", tmp_path / "wall.mcap")
    topics, stamps = {}, []
    with (tmp_path / "wall.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file, True).iter_messages():
            fields = json.loads(message.data, parse_constant=pytest.fail)
            assert fields.keys() <= json.loads(schema.data)["properties"].keys() | {"number"}
            topics.setdefault(channel.topic, []).append(fields)
            stamps.append(message.log_time / 1e9 - run.header.started)

    gantry = [change.value for change in run.log("readings") if change.subject == "gantry"]
    assert topics["/devices/gantry/readings"] == gantry
    assert len(topics["/tree"]) == len(list(run.log("node")))
    assert [each["item"] for each in topics["/measures/position_error"]] == IDS
    assert topics["/progress"][-1] == {"done": 3, "total": 3}
    assert any(e["level"] == 4 and "nozzle_blocked" in e["message"] for e in topics["/log"])
    assert stamps[-1] == pytest.approx(world.now, abs=0.01)


@pytest.mark.parametrize("name", ["wall.run", "job.csv", ".", "job.csv/page.html"])
def test_a_report_never_replaces_the_run_or_its_inputs(wall, name):
    folder = wall[0].parent
    before = {path: path.read_bytes() for path in folder.iterdir()}

    with pytest.raises(InputError):
        report(wall[0], "-o", folder / name)

    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@skill
async def work(clock: Clock, *, seconds: float = 1.0, fails: str = "") -> None:
    await clock.sleep(seconds)
    if fails:
        raise Failure(fails)


def executive_of(body, folder, **changes):
    path = folder / "tree.xml"
    path.write_text(f'<root BTCPP_format="4"><BehaviorTree ID="T">{body}</BehaviorTree></root>')
    return Executive(replace(load_mission(path, plugins=[__file__]), **changes))


def account_of(executive, folder):
    path = record(executive, folder / "a.run")
    executive.run()
    return Account(RunFile(path))


JAM, CLEAR = '<Work fails="jam"/>', '<Work name="clear" seconds="3"/>'


@pytest.mark.parametrize(
    ("body", "stories"),
    [
        (JAM, [("", 0, "not recovered")]),
        (
            f'<Fallback><Timeout msec="500"><Work/></Timeout>{CLEAR}</Fallback>',
            [("clear", 3, "recovered")],
        ),
        (
            f"<Sequence><Fallback><Sequence>{JAM}</Sequence>{CLEAR}</Fallback><Work/></Sequence>",
            [("clear", 3, "recovered")],
        ),
        (
            f"<Fallback><Fallback>{JAM}{JAM}</Fallback>{CLEAR}</Fallback>",
            [("Work (failed) → clear", 4, "recovered"), ("clear", 3, "recovered")],
        ),
        (
            f'<RecoveryNode number_of_retries="1">{JAM}{CLEAR}</RecoveryNode>',
            [("clear → tried again", 3, "not recovered"), ("", 0, "not recovered")],
        ),
    ],
)
def test_each_failure_is_followed_to_its_end(tmp_path, body, stories):
    account = account_of(executive_of(body, tmp_path), tmp_path)

    assert [(i.recovery, round(i.recovery_s), i.result) for i in account.incidents] == stories


def test_time_by_skill_leaves_out_a_pause(tmp_path):
    executive = executive_of(f"<Fallback>{JAM}{CLEAR}</Fallback>", tmp_path)
    executive.observers.append(
        lambda: executive.pause() if 2 < executive.clock.now < 50 else executive.resume()
    )

    account = account_of(executive, tmp_path)

    [skill] = account.skills
    assert account.time > 50
    assert (skill.name, skill.runs, skill.failures) == ("Work", 2, 1)
    assert (skill.seconds, skill.longest) == pytest.approx((4.0, 3.0), abs=0.1)


def test_a_run_is_reported_while_live_when_cut_off_and_once_resumed(tmp_path):
    executive = executive_of(f"<Fallback>{JAM}{CLEAR}</Fallback>", tmp_path)
    recorder = Recorder.start(executive, tmp_path / "a.run")
    while executive.clock.now < 2:
        executive.tick()
    recorder.flush()

    live = Account(RunFile(recorder.path))
    recorder.close()
    cut = Account(RunFile(recorder.path))
    resume(recorder.path).run()
    resumed = Account(RunFile(recorder.path))

    assert (live.status, live.incidents[0].result) == ("live", "open")
    assert (cut.status, cut.incidents[0].result) == ("cut off", "interrupted")
    assert "bondwork resume" in page(cut)
    assert [each.result for each in resumed.incidents] == ["interrupted", "recovered"]
    assert [each.what for each in resumed.happenings] == ["cut off", "resumed"]


class Crooked(World):
    def measures(self):
        yield Measure("a", "lean", 7.0, "mm", 0.0, 5.0)
        yield Measure("b", "lean", math.nan, "mm", 0.0, 5.0)
        yield Measure("the wires", "tension", 80.0, "N", 50.0, math.inf)


def test_work_outside_its_tolerance_is_marked(tmp_path):
    job = Job([SimpleNamespace(id=name) for name in "abc"])
    shapes = [Shape([(x, 0), (x + 9, 0), (x, 9)], name) for x, name in enumerate("abc")]
    trade = Trade(
        world=lambda config, job, seed: Crooked(config, seed),
        sketch=lambda job, config: [Sketch("Plan", shapes), Sketch("Empty", [])],
    )
    executive = executive_of("<ForEach><Work/></ForEach>", tmp_path, job=job, trade=trade)

    text = page(account_of(executive, tmp_path))

    document = html.fromstring(text)
    states = document.xpath("//polygon[title]/@class")
    assert states == ["outside", "outside", "done"]
    assert len(document.xpath("//path[@class='out']")) == 2
    assert "at least 50 N" in text and "1 of 3" in text
