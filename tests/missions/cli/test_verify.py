import json
import re

import pytest

from bondwork.missions.authoring import library
from bondwork.missions.testing.verification import verify_mission


@pytest.mark.parametrize("name", library.missions())
def test_each_library_mission_keeps_its_rules_and_has_no_dead_branch(name):
    report = verify_mission(name)

    # A key may be set by what a condition knows, which the tree does not show.
    harmless = ("unnamed_reason", "unwritten_key")
    grave = [each for each in report.findings if each.kind not in harmless]
    told = [f"{each.message}: {[step.message for step in each.trace]}" for each in grave]
    assert not told, f"see `bondwork verify {name}`"
    assert report.passed and len(report.rules) >= 4


@pytest.fixture
def drill(bondwork, tmp_path):
    bondwork("new", "starter", "drill")
    return tmp_path / "drill"


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def test_a_copy_has_its_rules_and_a_lost_guard_breaks_one(bondwork, drill):
    code, out, _ = bondwork("verify", "drill")
    assert code == 0 and "proved: the arm is homed again after a recovery" in out

    edit(drill / "mission.xml", "<HomeArm/>", "<RunOnce><HomeArm/></RunOnce>")
    code, out, _ = bondwork("verify", "drill")

    assert code == 1 and "broken: the arm is homed again after a recovery" in out
    assert re.search(r"1\. mission.xml:6 +HomeArm fails with device_fault", out)


def test_json_is_one_value_with_each_findings_place_and_run(bondwork, drill):
    (drill / "other.toml").write_text('[[rule]]\nwhenever = "DrillHole"\nthen = "Withdraw"')

    code, out, _ = bondwork("verify", "drill", "--rules", "drill/other.toml", "--json")

    report = json.loads(out)
    assert (code, report["complete"], report["rules"][0]["verdict"]) == (1, True, "broken")
    broken = report["findings"][0]
    assert broken.keys() == {"kind", "message", "file", "line", "trace"}
    assert (broken["kind"], broken["file"]) == ("broken_rule", "drill/mission.xml")
    assert "<DrillHole" in (drill / "mission.xml").read_text().split("\n")[broken["line"] - 1]
    assert [step["node"] for step in broken["trace"]][-2] == "DrillHole"


def test_a_search_that_is_cut_short_exits_with_1(bondwork):
    code, out, _ = bondwork("verify", "starter", "--max-states", 10)

    assert code == 1 and "limit of 10 states" in out and "proved:" not in out


@pytest.mark.parametrize(
    "words", [["--rules", "none.toml"], ["--tree", "None"], ["--cell", "none"]]
)
def test_bad_input_exits_with_2(bondwork, words):
    code, out, error = bondwork("verify", "starter", "--json", *words)

    assert (code, out) == (2, "") and "none" in error.lower()


def test_a_skill_fails_as_the_cells_own_device_declares(bondwork, drill):
    edit(drill / "cell.toml", 'kind = "digital_io"', 'kind = "relay"')
    with (drill / "drill.py").open("a") as plugin:
        plugin.write("\nclass Relay(DigitalIo):\n    KIND = 'relay'\n    REASONS = ('welded',)\n")

    assert 'no branch names "welded"' in bondwork("verify", "drill")[1].replace(
        '"odd_current" or ', ""
    )


def test_a_real_cell_is_verified_with_no_job_and_no_port(bondwork, drill):
    cell = drill / "cell.toml"
    cell.write_text(cell.read_text().replace("sim://", "/dev/absent-"))
    (drill / "job.csv").unlink()

    assert bondwork("verify", "drill")[0] == 0


def test_another_programs_tree_is_verified_with_lenient(bondwork, tree_file):
    tree = tree_file(
        '<Fallback><ForceSuccess><Plan path="{p}"/></ForceSuccess>\n<Spin/></Fallback>'
    )

    assert bondwork("verify", tree)[0] == 2
    assert "mission.xml:4: Spin can never be entered" in bondwork("verify", tree, "--lenient")[1]
