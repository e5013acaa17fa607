import contextlib
import os
import random
import shutil
import sqlite3
from pathlib import Path

import pytest

from bondwork.behaviours import InputError
from bondwork.missions import Executive, load_mission, record, resume
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.run_file import RunFile, latest_run
from bondwork.missions.records.run_format import FORMAT
from bondwork.missions.reports.page import page
from bondwork.missions.reports.totals import Account
from bondwork.skills import Journal, skill

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(scope="module")
def recorded(short_masonry, tmp_path_factory):
    executive = Executive(short_masonry, seed=5, faults=["pump.blocked"], values={"site": "north"})
    path = record(executive, tmp_path_factory.mktemp("runs") / "wall.run")
    return RunFile(path), executive, executive.run()


def test_it_holds_what_was_run(recorded, short_masonry):
    run, executive, _ = recorded

    assert (run.header.seed, run.header.items) == (5, ["1", "2", "3"])
    assert run.sources()[run.header.job_file] == short_masonry.job_file.read_bytes()
    assert run.sources()[run.header.cell_file] == short_masonry.cell_file.read_bytes()
    assert "<library>/common/bricklaying.xml" in run.sources()
    assert [(node.name, node.line, node.parent) for node in run.nodes] == [
        (node.name, node.site.line, node.above and node.above.index)
        for node in executive.tree.nodes
    ]
    assert {shape.item for shape in run.sketches[0].shapes} >= {"1", "2", "3"}


def test_it_holds_what_happened_in_order(recorded):
    run, executive, outcome = recorded
    log = list(run.log())
    seen = {(change.kind, change.subject, change.name) for change in log}
    lay = next(node for node in run.nodes if node.type == "LayBlock")
    block = next(port for port in lay.ports if port.name == "block")
    blocks = [c.value for c in log if c[2:5] == ("board", block.board, block.key)]

    assert [change.time for change in log] == sorted(change.time for change in log)
    assert seen >= {
        ("node", lay.index, "SUCCESS"),
        ("board", 0, "site"),
        ("device", "gripper", "holding"),
        ("readings", "gantry", ""),
        ("event", "fault", "pump.blocked"),
        ("event", "failure", "nozzle_blocked"),
        ("event", "answer", "continue"),
        ("journal", "3", "intent"),
    }
    assert blocks == ["block 1", "block 2", "block 3"]
    assert run.outcome() == outcome
    assert run.as_built().measures == list(executive.world.measures())
    assert run.as_built().outlines == executive.world.outlines()


def test_recording_does_not_change_the_run(recorded, short_masonry):
    bare = Executive(short_masonry, seed=5, faults=["pump.blocked"]).run()

    assert (bare.truth, bare.mission_s) == (recorded[2].truth, recorded[2].mission_s)


def test_an_ended_run_is_one_file_and_reading_it_leaves_it_so(recorded):
    run = recorded[0]

    assert run.entries()
    assert not run.live
    assert list(run.path.parent.iterdir()) == [run.path]


@skill
def act(journal: Journal, *, item: str = "a", padding: int = 0) -> None:
    journal.intend(item, "pour", "x" * padding)
    journal.note("poured", True)


@pytest.fixture
def small(tree_file):
    def make(body="<Act/>", **options):
        return Executive(load_mission(tree_file(body), plugins=[__file__]), **options)

    return make


def test_an_entry_is_synced_and_can_be_read_before_the_act(small, tmp_path):
    executive = small()
    recorder = Recorder.start(executive, tmp_path / "a.run")
    recorder.flush()
    seen = []

    def look(entry):
        level = recorder.writer._database.execute("PRAGMA synchronous").fetchone()[0]
        seen.append((RunFile(recorder.path).entries()[-1] == entry, level))

    executive.journal.watchers.append(look)
    executive.run()

    assert seen == [(True, 2), (True, 2)]


def test_runs_never_overwrite_each_other(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    executives = [small(seed=seed) for seed in range(3)]
    paths = [record(executive) for executive in executives]
    executives[0].run()
    executives[2].run()
    before = paths[0].read_bytes()

    assert [RunFile(path).header.seed for path in paths] == [0, 1, 2]
    assert latest_run() == paths[1]
    with pytest.raises(InputError, match="never overwrites"):
        record(small(), paths[0])
    assert paths[0].read_bytes() == before
    executives[1].run()


def test_the_log_of_a_deleted_run_does_not_leak_into_a_new_one(small, tmp_path):
    path, first = tmp_path / "a.run", small('<Act item="old"/>')
    record(first, path)
    first.journal.intend("old", "pour")
    stale = Path(f"{path}-wal").read_bytes()
    first.run()
    path.unlink()
    Path(f"{path}-wal").write_bytes(stale)

    record(second := small(), path)
    second.run()

    assert [entry.item for entry in RunFile(path).entries()] == ["a", ""]


def test_a_frozen_reader_holds_up_neither_a_run_nor_its_resume(small, tmp_path):
    executive = small("<Sequence><Act/><AlwaysFailure/></Sequence>")
    run = RunFile(record(executive, tmp_path / "a.run"))
    executive.journal.note("early", 1)

    with contextlib.closing(run._connect(fall_back=False)) as frozen:
        frozen.execute("BEGIN")
        frozen.execute("SELECT * FROM changes").fetchone()
        outcomes = [executive.run(), resume(run.path).run()]

    assert [outcome.reason for outcome in outcomes] == ["tree_failed"] * 2
    assert [entry.kind for entry in run.entries()] == ["note", "intent", "note", "intent"]


def test_on_a_full_disk_the_act_is_not_done_and_no_fallback_runs_on(small, tmp_path):
    body = '<RetryUntilSuccessful num_attempts="5"><Act padding="99999"/></RetryUntilSuccessful>'
    executive = small(body)
    recorder = Recorder.start(executive, tmp_path / "a.run")
    recorder.writer._database.execute("PRAGMA max_page_count = 20")

    outcome = executive.run()

    assert (outcome.status, outcome.reason) == ("failure", "disk_full")
    assert executive.journal.recall("poured") is None
    assert RunFile(recorder.path).entries() == []
    assert resume(recorder.path).run().status == "success"


def test_a_disk_that_fills_between_entries_stops_the_machine(short_masonry, tmp_path):
    executive = Executive(short_masonry)
    recorder = Recorder.start(executive, tmp_path / "a.run")
    recorder.writer._database.execute("PRAGMA max_page_count = 1")
    executive.observers.append(lambda: executive.world.hazards() and recorder.flush())

    outcome = executive.run()

    assert (outcome.reason, outcome.done, outcome.warnings) == ("disk_full", 0, [])
    assert "a.run cannot be written" in recorder.trouble


def test_odd_values_and_names_are_recorded_as_text(small, tmp_path):
    class Mute:
        def __str__(self):
            raise RuntimeError

    executive = small(values={"caf\udce9": "'; DROP TABLE changes; --"})
    run = RunFile(record(executive, tmp_path / "a?b#c %41 é.run"))
    for key, value in {"mute": Mute(), "long": [0] * 999, "huge": 10**5000}.items():
        executive.tree.blackboard[key] = value

    assert executive.run().status == "success"
    values = {change.name: change.value for change in run.log("board")}
    assert values["caf\\udce9"] == "'; DROP TABLE changes; --"
    assert (values["mute"], values["huge"], len(values["long"])) == ("a Mute", "a int", 300)


def alter(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (Path.unlink, "there is no such run file"),
        (lambda path: path.write_bytes(b""), "is not a Bondwork run file"),
        (lambda path: path.write_text("id,x,y\n" * 99), "is not a Bondwork run file"),
        (lambda path: alter(path, "PRAGMA application_id = 7"), "is not a Bondwork run file"),
        (lambda path: alter(path, f"PRAGMA user_version = {FORMAT + 1}"), "Use a newer Bondwork"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
        (lambda path: alter(path, "DROP TABLE changes"), "is damaged"),
        (lambda path: alter(path, "UPDATE changes SET value = '[' WHERE seq > 9"), "is damaged"),
        (lambda path: alter(path, "DELETE FROM facts WHERE key = 'header'"), "is damaged"),
    ],
)
@pytest.mark.parametrize("use", [resume, lambda path: Account(RunFile(path))])
def test_a_bad_run_file_gets_a_clear_message(recorded, tmp_path, spoil, message, use):
    path = Path(shutil.copy(recorded[0].path, tmp_path))
    alter(path, "UPDATE facts SET value = 'null' WHERE key = 'outcome'")
    spoil(path)

    with pytest.raises(InputError, match=f"wall.run: .*{message}"):
        use(path)
    assert set(tmp_path.iterdir()) <= {path}


def test_random_damage_is_a_message_or_harmless_and_never_a_traceback(tmp_path):
    whole, path, draws = (
        (SAMPLES / "format-1.run").read_bytes(),
        tmp_path / "a.run",
        random.Random(1),
    )
    refused = 0
    for _ in range(25):
        at = draws.randrange(len(whole))
        path.write_bytes(whole[:at] + draws.randbytes(16) + whole[at + 16 :])
        try:
            page(Account(RunFile(path)))
        except InputError:
            refused += 1

    assert refused > 5


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_sample_of_each_format_is_still_read(version):
    run = RunFile(SAMPLES / f"format-{version}.run")
    account = Account(run)

    assert run.format == version
    assert (account.status, account.done, run.header.items) == ("interrupted", 1, ["1", "2", "3"])
    assert [(each.reason, each.result) for each in account.incidents] == [
        ("bad_block", "recovered")
    ]
    assert run.entries()[0].kind == "begun"
    assert "laid/1" in run.world()
    assert b"<BehaviorTree" in run.sources()[run.header.tree_file]


def test_a_guard_that_keeps_passing_is_logged_once_and_its_failure_too(tmp_path, tree_file):
    (tmp_path / "guard.py").write_text(
        "from bondwork.devices import Clock, DeviceError\n"
        "from bondwork.skills import skill\n"
        "@skill\n"
        "def is_early(clock: Clock, *, before: float) -> bool:\n"
        "    if clock.now > before:\n"
        "        raise DeviceError('bad_reading', 'too late')\n"
        "    return True\n"
    )
    guarded = '<ReactiveSequence><IsEarly before="1"/><Sleep msec="{}"/></ReactiveSequence>'
    tree = tree_file(f"<Sequence>{guarded.format(500)}{guarded.format(5000)}</Sequence>")
    executive = Executive(load_mission(tree, plugins=[str(tmp_path / "guard.py")]))
    path = record(executive, tmp_path / "guard.run")

    assert executive.run().failures == {"bad_reading": 1}

    run = RunFile(path)
    told = [(row.subject, row.name) for row in run.log("node") if row.name != "IDLE"]
    guards = [row for row in told if run.nodes[row[0]].type == "IsEarly"]
    assert guards == [(2, "SUCCESS"), (5, "SUCCESS"), (5, "FAILURE")]
