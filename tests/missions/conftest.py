import shutil
import signal
import subprocess
import sys
import time

import pytest

from bondwork.devices.masonry.layout import Feed
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library
from bondwork.missions.cli import main

TREE = """<root BTCPP_format="4" main_tree_to_execute="Main">
  <include path="masonry.xml"/>
  <BehaviorTree ID="Main">
    <Sequence>
      <SetBlackboard output_key="conveyor" value="CONVEYOR"/>
      <SubTree ID="FreeTheHand"/>
      <ForEach item="{block}" next="{next}">
        <RecoveryNode number_of_retries="8">
          <SubTree ID="Build" _autoremap="true"/>
          <SubTree ID="Recover" _autoremap="true"/>
        </RecoveryNode>
      </ForEach>
    </Sequence>
  </BehaviorTree>
</root>"""


@pytest.fixture(scope="session")
def short_masonry():
    return load_mission("masonry", job=library.FOLDER / "masonry" / "short.csv")


@pytest.fixture(scope="session")
def one_block(tmp_path_factory):
    """Masonry with one block, told where seed 1 puts the conveyor, which saves most of a start."""
    folder, shipped = tmp_path_factory.mktemp("one_block"), library.FOLDER / "masonry"
    shutil.copytree(shipped, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.py*"))
    shutil.copy(shipped / "mission.xml", folder / "masonry.xml")
    (folder / "job.csv").write_text("\n".join((shipped / "short.csv").read_text().split("\n")[:2]))
    whole = load_mission(folder / "masonry.xml")
    conveyor = whole.config.section(Feed).stop_beam(Executive(whole).world.belt.target)
    (folder / "mission.xml").write_text(TREE.replace("CONVEYOR", str(conveyor)))
    return load_mission(folder)


@pytest.fixture
def bondwork(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its exit code, output and error output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["bondwork", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return command


@pytest.fixture
def tree_file(tmp_path):
    """Writes a tree file that holds one tree."""

    def write(body, name="mission.xml"):
        path = tmp_path / name
        path.write_text(
            f'<root BTCPP_format="4">\n<BehaviorTree ID="Main">\n{body}\n</BehaviorTree>\n</root>'
        )
        return path

    return write


@pytest.fixture
def start(tmp_path):
    """Starts `bondwork` as a process in the test's folder, and kills what is left at the end."""
    started = []

    def launch(*arguments, **options):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-m", "bondwork.missions.cli", *map(str, arguments)]
        options = {**pipes, "cwd": tmp_path, "text": True, **options}
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    yield launch
    for process in started:
        process.send_signal(signal.SIGKILL)
        with process:
            pass


@pytest.fixture
def eventually():
    def wait(condition, seconds=120):
        end = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < end, "it never happened"
            time.sleep(0.05)
        return result

    return wait
