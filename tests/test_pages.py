"""Each guide opens with an example, which runs as it stands in an empty folder."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from manual import DOCS, page
from typer.testing import CliRunner

from bondwork.missions.cli import build_app

# These are for looking things up, but for the two whose every step `test_first_hour` runs.
OTHERS = {"architecture", "figures", "glossary", "files", "tutorial", "your-machine"}
GUIDES = sorted(each.name for each in DOCS.glob("*.md") if each.stem not in OTHERS)


def follow(text):
    """Save the blocks that name a file, and run the rest. Gives how many things ran."""
    ran = 0
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if named := re.match(r"(?:#|<!--) ([\w/-]+\.\w+)(?: -->)?\n", block):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(block[named.end() :], "utf-8")
        elif language == "sh":
            ran += len([obey(line) for line in block.splitlines()])
        elif language == "python":
            python("-c", block)
            ran += 1
    return ran


def python(*words):
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def obey(line):
    program, *words = shlex.split(line, comments=True)
    reason = line.partition("# fails with ")[2]
    if program == "bondwork":
        assert not {"--paused", "--break"} & {*words}, "it would wait for a person"
        result = CliRunner().invoke(build_app(), words, catch_exceptions=False)
        assert result.exit_code == (1 if reason else 0), result.output
        assert reason in result.output
    else:
        python(*["-m", program] * (program != "python"), *words)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_opens_with_an_example_that_runs(name):
    assert follow(page(name).partition("\n## ")[0])


def test_a_tree_is_ticked_from_python():
    follow(page("trees.md"))


def test_verify_prints_what_its_page_shows():
    follow((text := page("verify.md")).partition("```console")[0])

    result = CliRunner().invoke(build_app(), ["verify", "pump.xml", "--plugin", "pump.py"])
    assert f"```console\n{result.output}```" in text


def test_a_machine_of_ones_own_is_calibrated():
    follow(page("worlds.md"))

    height = float(re.search(r"ceiling = (.*)", Path("drill/cell.toml").read_text("utf-8"))[1])
    assert height != 300 and height == pytest.approx(300, abs=6)
