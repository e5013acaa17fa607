"""The examples in docs/runs.md."""

import contextlib
import shutil
import sqlite3

import pytest
from manual import examples

from bondwork.missions.authoring import library
from bondwork.skills import Job, Journal


def example(holding):
    [code] = [code for code in examples("runs.md") if holding in code]
    return code


@pytest.mark.parametrize(("already_in", "driven"), [(True, []), (False, ["h1"])])
def test_the_resumable_skill_settles_its_doubt(already_in, driven):
    drives, journal = [], Journal(Job([]))
    names = {"anchor_is_in": lambda hole: already_in, "drive": drives.append}
    exec(example("drive_anchor"), names)
    journal.intend("h1", "drive")

    for _ in range(2):
        names["drive_anchor"](journal, hole="h1")

    assert drives == driven


def test_the_kill_test_passes(one_block):
    exec(example("interruptions("), names := {})

    names["test_my_mission_survives_a_kill"](one_block, 1)


def test_a_run_is_recorded_resumed_and_queried(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # A folder of that name comes before the library's mission.
    shutil.copytree(library.FOLDER / "masonry", "masonry")
    shutil.copy("masonry/short.csv", "masonry/job.csv")

    exec(example("resume(path)"), {})
    with contextlib.closing(sqlite3.connect("wall.run")) as database:
        done = database.execute(example("SELECT")).fetchall()

    assert capsys.readouterr().out == f"interrupted\nsuccess {len(done)} {{'block_slipped': 1}}\n"
