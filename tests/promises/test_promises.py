"""What each release offered, and what users saved with it, still works.

A release's folder is named by its commit. It holds what that commit wrote: its interface, each
mission as `bondwork new` copied it, and a finished and a killed run of each mission's short job.
"""

import json
import lzma
import runpy
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bondwork.missions import load_mission
from bondwork.missions.cli import build_app

HERE = Path(__file__).parent
GREEN = '<span class="badge good">success<'
RELEASES = [each.parent for each in sorted(HERE.glob("*/interface.txt"))]
FOLDERS = [each.parent for each in sorted(HERE.glob("*/*/mission.xml"))]

each_folder = pytest.mark.parametrize(
    "folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}-{folder.name}"
)


@pytest.fixture
def bondwork(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*words):
        result = CliRunner().invoke(build_app(), [*map(str, words)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in words else result.stdout

    return command


def unpacked(folder, ending):
    packed = folder.with_name(f"{folder.name}-{ending}.run.xz")
    Path("old.run").write_bytes(lzma.decompress(packed.read_bytes()))
    return "old.run"


def assert_finished(outcome):
    assert (outcome["status"], outcome["truth"]["violations"]) == ("success", [])
    assert outcome["items"]["done"] == outcome["items"]["total"] > 1


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_released_names_flags_nodes_ports_and_faults_are_kept(release):
    then = set((release / "interface.txt").read_text("utf-8").splitlines())
    now = runpy.run_path(str(HERE / "interface.py"))["interface"]()

    required = {line for line in now - then if line.endswith(") is required")}
    assert {line for line in then - now if not line.endswith(") is required")} == set()
    assert {line for line in required if line.partition("(")[0] in then} == set()


@each_folder
def test_a_released_folder_is_checked_and_run(bondwork, folder):
    mine = Path(shutil.copytree(folder, "mine"))

    checked = bondwork("check", *mine.glob("mission.xml"), *mine.glob("calibrate.xml"), "--json")
    outcome = bondwork("run", mine, "--job", *mine.glob("short.*"), "--json")

    assert [each["errors"] for each in checked] == [[]] * len(checked)
    assert len(load_mission(mine).job) > outcome["items"]["total"]
    assert_finished(outcome)


@pytest.mark.parametrize(
    "design",
    sorted(HERE.glob("*/*/design.toml")),
    ids=lambda design: "-".join(design.parts[-3:-1]),
)
def test_a_released_design_is_planned(bondwork, design):
    mine = Path(shutil.copytree(design.parent, "mine"))
    job = next(mine.glob("job.*")).with_stem("planned")

    bondwork("plan", mine / design.name, "-o", job, "--cell", mine / "cell.toml")

    assert len(load_mission(mine, job=job).job) > 1


@each_folder
def test_a_released_run_is_replayed_and_reported(bondwork, folder):
    run = unpacked(folder, "finished")

    assert "Success" in bondwork("watch", run)
    bondwork("report", run)

    assert GREEN in Path("old.html").read_text("utf-8")


@each_folder
def test_a_released_run_that_was_killed_is_resumed_and_reported(bondwork, folder):
    run = unpacked(folder, "interrupted")
    bondwork("report", run)
    assert GREEN not in Path("old.html").read_text("utf-8")

    assert_finished(bondwork("resume", run, "--json"))

    bondwork("report", run, "-o", "resumed.html")
    assert GREEN in Path("resumed.html").read_text("utf-8")
