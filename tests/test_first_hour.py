"""A newcomer's first hour: the tutorial, from a wheel in a fresh venv outside the checkout."""

import copy
import json
import os
import re
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import tomllib
import venv
from contextlib import closing, suppress
from pathlib import Path

import pytest
from manual import examples, save_examples

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ("behaviours", "devices", "missions", "skills")

pytestmark = pytest.mark.xdist_group("first_hour")


class User:
    """Runs commands in a folder of their own, with a venv that has Bondwork installed."""

    def __init__(self, home, package):
        self.folder = home / "work"
        self.folder.mkdir(parents=True)
        venv.create(home / "venv", symlinks=True)
        self.python = home / "venv" / "bin" / "python"
        pip(f"--python={self.python}", "install", "--no-deps", "--no-index", package)
        # The dependencies are borrowed. A plain path brings no editable install with it.
        (site,) = (home / "venv" / "lib").glob("python*/site-packages")
        borrowed = [path for path in sys.path if path.endswith("site-packages")]
        (site / "borrowed.pth").write_text("\n".join(borrowed))

    def command(self, line):
        program, *arguments = shlex.split(line)
        if program == "bondwork":
            return [self.python.with_name(program), *arguments]
        return [self.python, "-m", program, *arguments]

    def run(self, line, code=0, **environment):
        done = subprocess.run(
            self.command(line),
            cwd=self.folder,
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    def obey(self, line):
        """Run a line of the manual, which may say in a comment that it fails, and why."""
        command, _, reason = line.partition("  # fails with ")
        printed = self.run(command, code=1 if reason else 0)
        assert reason in printed
        return printed


def pip(*arguments):
    command = [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q", *arguments]
    subprocess.run(command, check=True)


def tutorial(step):
    """The code blocks of one step, each with its language."""
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8").split("\n## ")[step]
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def follow(user, step):
    """Do what a step says. Returns all that its commands printed."""
    printed = ""
    for language, text in tutorial(step):
        if language == "sh":
            printed += "".join(user.obey(line) for line in text.splitlines())
        elif named := re.match(r"(?:#|<!--) ([\w/.-]+\.\w+)(, at the \w+)?.*\n", text):
            save(user.folder / named[1], text[named.end() :], named[2])
        elif language == "csv":
            save(user.folder / "drill" / "job.csv", text)
        elif language == "xml":
            tree = user.folder / "my-wall" / "mission.xml"
            place = r'(<BehaviorTree ID="Remedy">\s*<Fallback>)'
            tree.write_text(re.sub(place, rf"\1{text}", tree.read_text("utf-8")), "utf-8")
        elif language == "toml":
            save(user.folder / "my-wall" / "cell.toml", text, ", at the end")
    return printed


def save(file, text, where=None):
    file.parent.mkdir(exist_ok=True)
    if where == ", at the end":
        text = f"{file.read_text('utf-8')}\n\n{text}"
    elif where == ", at the top":
        text += "\n[" + file.read_text("utf-8").partition("\n[")[2]
    file.write_text(text, "utf-8")


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    """Installed from a wheel that pip built from a git URL, so that both ways are tried."""
    home = tmp_path_factory.mktemp("home")
    clone = home / "clone"
    for name in SOURCE:
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, clone)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
        subprocess.run(["git", *arguments], cwd=clone, check=True)
    pip("wheel", "--no-deps", "--no-build-isolation", "-w", home, f"git+{clone.as_uri()}")
    shutil.rmtree(clone)
    return User(home, next(home.glob("*.whl")))


@pytest.fixture(scope="module")
def edited(user):
    return follow(user, 2)


def test_the_install_is_not_the_checkout(user):
    script = "import bondwork.skills as skills; print(skills.__file__)"

    found = subprocess.check_output([user.python, "-c", script], cwd=user.folder, text=True)

    assert found.startswith(str(user.python.parents[1]))


def test_the_first_run_builds_the_corner(user):
    assert "Success: 9 of 9 items" in follow(user, 1)


@pytest.mark.parametrize("mission", ["mobile", "cracks", "facade"])
def test_each_other_library_mission_runs(user, mission):
    result = json.loads(user.run(f"bondwork run {mission} --json"))

    assert (result["status"], result["truth"]["violations"]) == ("success", [])
    assert result["items"]["done"] == result["items"]["total"] > 0


def test_an_added_branch_runs_on_its_fault(edited):
    assert "Wipe the jaws" in edited
    assert re.search(r"Success: (\d) of \1 items", edited)


def test_a_new_device_and_skill_are_fault_tested(user, edited):
    assert "3 passed" in follow(user, 3)


def test_a_wall_is_planned_from_a_design_and_again_from_a_spreadsheet(user, edited):
    assert "Cut list" in follow(user, 4)
    job = (user.folder / "wall.csv").read_text()
    header, *rows = job.replace(",", ";").replace(".", ",").splitlines()
    saved = "\r\n".join(["My wall;;;", header.upper(), *reversed(rows), ";;;"])
    (user.folder / "saved.csv").write_bytes(saved.encode("utf-16"))

    user.run("bondwork plan saved.csv -o again.csv --picture again.svg")

    assert (user.folder / "again.csv").read_text() == job


def test_a_wall_is_planned_from_an_ifc_file(user, shared):
    printed = user.run(
        f"bondwork plan {shlex.quote(str(shared / 'ifc' / 'SimpleWall.ifc'))} -o ifc.csv"
    )

    assert "1 lintel" in printed and "1×1215" in printed
    assert (user.folder / "ifc.png").is_file()


def done_items(run):
    query = "SELECT subject FROM changes WHERE kind = 'journal' AND name = 'done'"
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{run}?mode=ro", uri=True)) as file:
        return [item for (item,) in file.execute(query)]
    return []


def test_a_killed_run_is_resumed_replayed_and_reported(user):
    command = user.command("bondwork run masonry --record wall.run --speed 60")
    with subprocess.Popen(command, cwd=user.folder, stdout=subprocess.DEVNULL) as first:
        while first.poll() is None and not done_items(user.folder / "wall.run"):
            time.sleep(0.05)
        first.kill()
    assert first.returncode == -signal.SIGKILL

    result = json.loads(user.run("bondwork resume wall.run --json"))
    replay = user.run("bondwork watch wall.run")
    user.run("bondwork report wall.run")

    assert (result["truth"]["blocks_laid"], result["truth"]["violations"]) == (9, [])
    assert sorted(done_items(user.folder / "wall.run")) == list("123456789")
    assert "resumed" in replay
    assert "9 of 9" in (user.folder / "wall.html").read_text("utf-8")


def test_the_second_half_builds_the_starter_a_step_at_a_time(user):
    printed = {step: follow(user, step) for step in range(6, 12)}
    user.run("bondwork new starter copied")
    built, copied = user.folder / "drill", user.folder / "copied"

    assert "Success: 3 of 3 items" in printed[7]
    assert "done A1" in printed[9]
    assert printed[10].count("Success: 3 of 3 items") == 2
    assert "Drill it by hand" in printed[10]
    assert "6 passed" in printed[11]
    assert "0 unsafe, 0 hung, 0 crashed" in printed[11]
    for name in {file.name for file in copied.iterdir()} - {"rules.toml"}:
        read = tomllib.loads if name == "cell.toml" else str
        assert read((built / name).read_text()) == read((copied / name).read_text()), name


def test_the_guides_machine_installs_runs_takes_a_campaign_and_is_resumed(user, tmp_path):
    """It is made of the page's own blocks, and has a wire protocol that Bondwork does not know."""
    package, site = tmp_path / "package", tmp_path / "site"
    package.mkdir()
    site.mkdir()
    save_examples("your-machine.md", package)
    save(package / "packers.csv", *examples("your-machine.md", "csv"))
    owner = copy.copy(user)
    owner.folder = package
    printed = "".join(map(owner.obey, examples("your-machine.md", "sh")[0].splitlines()))
    assert "0 unsafe, 0 hung, 0 crashed" in printed

    pip("wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, package)
    pip(f"--python={user.python}", "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"))
    for name in ("mission.xml", "packers.csv"):
        shutil.copy(package / name, site)
    cell = (package / "cell.toml").read_text()
    save(site / "cell.toml", re.sub("plugins = .*", 'trade = "grouting"', cell))
    shutil.rmtree(package)
    owner.folder = tmp_path
    command = owner.command("bondwork run site --record grout.run --speed 10")
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as first:
        while first.poll() is None and not done_items(tmp_path / "grout.run"):
            time.sleep(0.05)
        # By then it is pumping the second packer's grout.
        time.sleep(0.5)
        first.kill()
    owner.folder = site
    result = json.loads(owner.run("bondwork resume ../grout.run --json"))
    owner.run("bondwork report ../grout.run")
    found = json.loads(owner.run("bondwork campaign . --runs 6 --jobs 2 --json"))

    assert first.returncode == -signal.SIGKILL
    assert (result["status"], result["items"]["done"]) == ("success", 3)
    assert 260 <= result["truth"]["grout_ml"] <= 310
    assert "3 of 3" in (tmp_path / "grout.html").read_text("utf-8")
    assert found["outcomes"]["completed"] + found["outcomes"]["stopped_safely"] == 6


@pytest.mark.parametrize("line", ["--help", "check masonry mobile cracks facade"])
def test_help_and_check_start_without_scipy(user, line):
    imports = user.run(f"bondwork {line}", PYTHONPROFILEIMPORTTIME="1")

    assert "typer" in imports
    assert not re.search(r"\| +(scipy|matplotlib|textual)\b", imports)


def test_a_terminal_that_knows_only_ascii_gets_no_traceback(user):
    assert "Masonry" in user.run("bondwork show masonry", PYTHONIOENCODING="ascii")
