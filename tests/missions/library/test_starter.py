"""The starter as it is shipped. The tutorial's test runs the tests that come with it."""

import ast
import importlib

import pytest

from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library
from bondwork.missions.testing import campaign

FOLDER = library.FOLDER / "starter"


def test_it_is_at_most_200_lines_of_python_that_use_public_names():
    texts = [path.read_text() for path in FOLDER.glob("*.py")]
    imports = [node for text in texts for node in ast.walk(ast.parse(text))]
    ours = [n for n in imports if isinstance(n, ast.ImportFrom) and n.module.startswith("bondwork")]

    assert sum(text.count("\n") for text in texts) <= 200
    assert ours
    for node in ours:
        assert {each.name for each in node.names} <= {*importlib.import_module(node.module).__all__}


@pytest.mark.parametrize("machine", [2, 3])
def test_other_machines_drill_each_hole(machine):
    outcome = Executive(load_mission("starter", machine=machine), seed=machine).run()

    assert (outcome.status, outcome.truth["holes_drilled"]) == ("success", 3)


def test_a_campaign_finds_the_drill_that_has_no_watchdog(tmp_path):
    for path in FOLDER.glob("*.*"):
        (tmp_path / path.name).write_text(path.read_text().replace("watchdog_s = 0.5", ""))
    pulled = ["drill.unplugged:node=DrillHole,after=3,lasts=forever"]

    assert campaign(FOLDER, runs=1, faults=pulled).outcomes["stopped_safely"] == 1
    assert "drill is still going" in str(campaign(tmp_path, runs=1, faults=pulled).bad_runs)
