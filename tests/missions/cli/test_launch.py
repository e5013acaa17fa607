"""`bondwork run` and `bondwork resume`, as a user meets them."""

import json
import os
import pty
import resource
import select
import shlex
import shutil
import signal
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bondwork.behaviours import InputError
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library
from bondwork.missions.cli import build_app
from bondwork.missions.executive import console
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.run_file import RunFile

SHORT = library.FOLDER / "masonry" / "short.csv"

PLUGIN = """
from bondwork.behaviours import Failure
from bondwork.skills import skill

print("loading")

@skill
def expect(*, size: float) -> None:
    print("checking")
    if size != 2.5:
        raise Failure("wrong_size")
"""


@pytest.fixture
def bondwork(tmp_path, monkeypatch):
    """Runs a command in this process."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(build_app(), list(map(str, words)), None, None, False)


@pytest.fixture
def real_cell(tmp_path):
    (tmp_path / "cell.toml").write_text(f'[buses.tool]\nport = "{tmp_path}/tty0"\n')


def has(path, kind, subject, name):
    return path.exists() and any(c[3:5] == (subject, name) for c in RunFile(path).log(kind))


def test_json_is_all_that_is_printed_and_set_reaches_a_plugin(bondwork, tree_file, tmp_path):
    (tmp_path / "sizes.py").write_text(PLUGIN)
    tree = tree_file('<Expect size="{size}"/>')

    good, bad = (
        bondwork("run", tree, "--plugin", "sizes.py", "--set", f"size={size}", "--json")
        for size in (2.5, 3)
    )
    path = json.loads(bad.stdout)["run_file"]
    again = bondwork("resume", path, "--json")

    assert (good.exit_code, json.loads(good.stdout)["status"]) == (0, "success")
    assert (bad.exit_code, json.loads(bad.stdout)["reason"]) == (1, "wrong_size")
    assert f"bondwork resume {path}" in bad.stderr
    assert json.loads(again.stdout)["failures"] == {"wrong_size": 2}
    assert len(list((tmp_path / "runs").iterdir())) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--speed", "0"], "positive number"),
        (["--speed", "nan"], "positive number"),
        (["--set", "size"], "KEY=VALUE"),
        (["--set", "job=x"], "--job"),
        (["--fault", "nothing"], "no such fault"),
        (["--break", "AlwaysSucces"], "AlwaysSuccess"),
        (["--tree", "Other"], "Other"),
        (["--record", "mission.xml"], "never overwrites"),
        (["--record", "."], "is a folder"),
        (["--record", "mission.xml/a.run"], "cannot be written"),
    ],
)
def test_bad_input_leaves_no_run_file(bondwork, tree_file, tmp_path, options, message):
    tree = tree_file("<AlwaysSuccess/>")

    with pytest.raises(InputError, match=message):
        bondwork("run", tree, *options)

    assert list(tmp_path.iterdir()) == [tree]


def test_real_ports_need_a_terminal_or_yes(bondwork, tree_file, real_cell, tmp_path):
    tree = tree_file("<AlwaysFailure/>")

    with pytest.raises(InputError, match="Give --yes"):
        bondwork("run", tree)
    assert not (tmp_path / "runs").exists()
    outcome = json.loads(bondwork("run", tree, "--yes", "--json", "--record", "a.run").stdout)
    before = (tmp_path / "a.run").read_bytes()
    with pytest.raises(InputError, match="Give --yes"):
        bondwork("resume", "a.run")

    assert outcome["reason"] == "tree_failed" and "truth" not in outcome
    assert (tmp_path / "a.run").read_bytes() == before


def test_a_killed_run_that_was_copied_without_its_log_gets_a_warning(
    bondwork, tree_file, real_cell
):
    recorder = Recorder.start(Executive(load_mission(tree_file("<AlwaysSuccess/>"))), Path("a.run"))
    recorder.executive.journal.note("poured", True)
    shutil.copy("a.run", "alone.run")
    shutil.copy("a.run", "whole.run")
    shutil.copy("a.run-wal", "whole.run-wal")
    recorder.close()

    assert "alone.run-wal is not beside it" in bondwork("resume", "alone.run", "--yes").stderr
    assert bondwork("resume", "whole.run", "--yes").stderr == ""
    assert [entry.act for entry in RunFile("whole.run").entries()] == ["poured"]


def test_a_prompt_that_nobody_can_answer_ends_the_run(bondwork, tree_file, real_cell, monkeypatch):
    monkeypatch.setattr(console, "UNATTENDED_S", 0.1)
    tree = tree_file('<Fallback><AskOperator message="Clear it"/><AlwaysSuccess/></Fallback>')

    result = bondwork("run", tree, "--yes")

    assert result.exit_code == 1
    assert "nobody is there to answer: Clear it" in result.stdout


@pytest.mark.parametrize("answer", ["\n", "no\n", "\x04"])
def test_only_yes_confirms(tree_file, real_cell, monkeypatch, answer):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer.encode())
    with os.fdopen(keyboard), os.fdopen(terminal) as stdin, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", stdin)
        with pytest.raises(InputError, match="not confirmed"):
            console.confirm(Executive(load_mission(tree_file("<AlwaysSuccess/>"))))


def test_a_start_and_prompts_are_answered_on_a_plain_terminal(start, tree_file, real_cell):
    tree = tree_file('<Sequence><AskOperator message="A"/><AskOperator message="B"/></Sequence>')
    keyboard, terminal = pty.openpty()
    process = start("run", tree, "--json", stdin=terminal, stderr=terminal)

    # The second "y" is typed ahead, and must not answer the first prompt.
    for question, answer in [
        ("[y/N]", "y\ny"),
        ("A\r\nCont", "eh"),
        ("A\r\nCont", "y"),
        ("B", "n"),
    ]:
        shown = b""
        while question.encode() not in shown:
            assert select.select([keyboard], [], [], 120)[0], shown
            shown += os.read(keyboard, 1024)
        os.write(keyboard, f"{answer}\n".encode())
    outcome = json.loads(process.communicate(timeout=120)[0])
    os.close(keyboard)
    os.close(terminal)

    assert (outcome["reason"], outcome["message"][-1]) == ("operator_refused", "B")


def test_a_simulation_is_finished_after_signals_and_kills(start, eventually, bondwork, tmp_path):
    path = tmp_path / "my wall.run"
    process = start("run", "masonry", "--job", SHORT, "--record", path.name, "--speed", 40)
    eventually(lambda: has(path, "device", "gantry", "moving"))
    process.send_signal(signal.SIGINT)
    printed = process.communicate(timeout=120)[0]
    assert process.returncode == 130
    command = shlex.split(printed.partition("To carry on: bondwork")[2].splitlines()[0])

    # A breakpoint keeps each run from ending before it is killed, however late the kill comes.
    process = start(*command, "--break", "LayBlock")
    eventually(lambda: has(path, "device", "pump", "pumping"))
    with pytest.raises(InputError, match="another executive"):
        bondwork(*command)
    process.kill()
    process.wait()
    assert RunFile(path).outcome() is None
    process = start(*command, "--break", "CheckCourse")
    eventually(lambda: has(path, "journal", "2", "intent"))
    process.kill()
    process.wait()
    outcome = json.loads(bondwork(*command, "--json").stdout)
    again = bondwork(*command, "--json")

    assert (outcome["status"], outcome["items"]) == ("success", {"total": 3, "done": 3})
    assert (outcome["truth"]["blocks_laid"], outcome["truth"]["violations"]) == (3, [])
    assert outcome["warnings"] == []
    assert (again.exit_code, json.loads(again.stdout)) == (0, outcome)
    assert list(tmp_path.iterdir()) == [path]


def test_a_closed_pipe_changes_nothing(start, tree_file, tmp_path):
    process = start("run", tree_file('<AskOperator message="Go"/>'), "--record", "a.run")
    process.stdout.close()

    assert (process.stderr.read(), process.wait(120)) == ("", 0)
    assert RunFile(tmp_path / "a.run").outcome().status == "success"


def test_a_file_that_cannot_grow_stops_the_run_and_it_can_be_resumed(
    start, bondwork, short_masonry
):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    # The journal of three blocks outgrows the limit, however few flushes a fast machine makes.
    words = ["masonry", "--job", short_masonry.job_file, "--record", "a.run", "--json"]
    process = start("run", *words, preexec_fn=limit)
    printed, errors = process.communicate(timeout=120)
    stopped = json.loads(printed)
    outcome = json.loads(bondwork("resume", "a.run", "--json").stdout)

    assert (process.returncode, stopped["reason"], stopped["warnings"]) == (1, "not_recorded", [])
    assert "Traceback" not in errors
    assert (outcome["status"], outcome["truth"]["violations"]) == ("success", [])
    assert outcome["warnings"] == []
