"""The commands in a real terminal."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import pytest
from manual import page

from bondwork.missions.records.run_file import RunFile

BONDWORK = [sys.executable, "-m", "bondwork.missions.cli"]
PATIENCE_S = 60
ENDLESS = '<Sleep name="a long wait" msec="99999000"/>'


def eventually(condition, explain=str):
    end = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < end, explain()
        time.sleep(0.1)
    return found


class Tmux:
    def __init__(self, folder, socket):
        self.folder, self.socket = folder, socket

    def __call__(self, *words):
        command = ["tmux", "-u", "-f", os.devnull, "-S", self.socket, *words]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout

    def start(self, arguments, before=""):
        """Run a command, and then say how it ended and whether the terminal's modes are kept."""
        script = (
            f"trap : INT; stty -g > modes; {before} {shlex.join(BONDWORK)} {arguments};"
            ' echo "exit $?, modes $(stty -g | cmp -s - modes && echo kept)"; sleep 600'
        )
        self("new", "-d", "-x", "80", "-y", "24", "-c", str(self.folder), "sh", "-c", script)

    def sees(self, *texts):
        def screen():
            return self("capture-pane", "-p", "-J").rstrip()

        def shown():
            now = screen()
            found = all(text in now for text in texts)
            assert found or "\nexit " not in f"\n{now}", now
            return found

        eventually(shown, screen)

    def ends(self, code):
        self.sees(f"exit {code}, modes kept")
        assert self("display", "-p", "#{alternate_on}#{mouse_any_flag}#{cursor_flag}") == "001\n"

    def viewer(self):
        """The id of the viewer, which is the grandchild of this terminal's shell."""
        process = self("display", "-p", "#{pane_pid}")
        for _ in range(2):
            process = subprocess.check_output(["pgrep", "-P", process.strip()], text=True)
        return int(process)


@pytest.fixture
def tmux(tmp_path, sockets):
    if not (shutil.which("tmux") and shutil.which("pgrep")):
        pytest.skip("tmux or pgrep is not installed")
    tmux = Tmux(tmp_path, f"{sockets}/tmux")
    yield tmux
    if Path(tmux.socket).exists():
        tmux("kill-server")


def write_tree(folder, body):
    text = f'<root BTCPP_format="4"><BehaviorTree ID="T">{body}</BehaviorTree></root>'
    (folder / "tree.xml").write_text(text)


def goes_on(path: Path):
    then = RunFile(path).now().time
    eventually(lambda: RunFile(path).now().time > then + 3)


def test_the_view_closes_by_itself_and_no_color_is_respected(tmux, tmp_path):
    write_tree(tmp_path, '<Sleep name="a short wait" msec="100"/>')
    tmux.start("run tree.xml --break Sleep", before="NO_COLOR=1")
    tmux.sees("PAUSED", "◆ a short wait", "space resume", "q close")

    codes = re.findall(r"\x1b\[([\d;]*)m", tmux("capture-pane", "-p", "-e"))
    tmux("send-keys", "Space")

    assert {"7"} <= set(";".join(codes).split(";")) <= {"0", "1", "2", "3", "7", "22", "39", "49"}
    tmux.sees("Success")
    tmux.ends(0)


def test_a_frozen_viewer_holds_up_neither_the_mission_nor_ctrl_c(tmux, tmp_path):
    write_tree(tmp_path, ENDLESS)
    tmux.start("run tree.xml --record a.run")
    tmux.sees("RUNNING", "▶ a long wait")

    os.kill(tmux.viewer(), signal.SIGSTOP)
    tmux("send-keys", "C-z", "C-\\")
    goes_on(tmp_path / "a.run")
    tmux("send-keys", "C-c")

    tmux.sees("Interrupted", "bondwork resume a.run")
    tmux.ends(130)


def test_after_the_viewer_is_killed_the_mission_goes_on_in_lines(tmux, tmp_path):
    write_tree(tmp_path, f"<Sequence><Greet/>{ENDLESS}</Sequence>")
    (tmp_path / "greet.py").write_text(
        "from bondwork.skills import skill\n@skill\ndef greet() -> None:\n    print('hello')\n"
    )
    tmux.start("run tree.xml --record a.run --plugin greet.py")
    tmux.sees("RUNNING", "printed hello")

    os.kill(tmux.viewer(), signal.SIGKILL)

    tmux.sees("the mission goes on", "bondwork watch a.run")
    goes_on(tmp_path / "a.run")
    tmux("send-keys", "C-c")
    tmux.ends(130)


def test_a_run_paused_off_a_terminal_is_released_from_watch(tmux, tmp_path):
    write_tree(tmp_path, '<Sleep msec="100"/>')
    command = [*BONDWORK, "run", "tree.xml", "--paused"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert any("press space in: bondwork watch" in line for line in run.stdout)
            tmux.start("watch")
            tmux.sees("PAUSED", "space resume")
            tmux("send-keys", "Space")

            assert run.wait(PATIENCE_S) == 0
        finally:
            run.kill()
    tmux.sees("REPLAY", "success")
    tmux("send-keys", "q")
    tmux.ends(0)


@pytest.mark.parametrize("open_ends", [os.openpty, os.pipe], ids=["terminal", "pipe"])
def test_a_mission_ends_although_nothing_reads_its_output(tmp_path, open_ends):
    ask = f'<AskOperator message="{"long " * 400}"/>'
    write_tree(tmp_path, f'<Repeat num_cycles="60">{ask}</Repeat>')
    unread, output = open_ends()
    if os.isatty(output):
        termios.tcflow(output, termios.TCOOFF)
    # Opening the terminal in a new session makes it the controlling one.
    take = f'exec "$@" <>{os.ttyname(output)}' if os.isatty(output) else 'exec "$@"'
    command = ["sh", "-c", take, "sh", *BONDWORK, "run", "tree.xml", "--record", "a.run"]
    path = tmp_path / "a.run"
    run = subprocess.Popen(
        [*command, "--speed", "60"], cwd=tmp_path, stdout=output, start_new_session=True
    )
    try:
        eventually(lambda: run.poll() is not None or (path.exists() and RunFile(path).outcome()))
    finally:
        if run.poll() is None:
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        os.close(unread)
        os.close(output)

    outcome = RunFile(path).outcome()
    assert (outcome.status, outcome.prompts) == ("success", 60)


def pausing_examples():
    return re.findall(r"^bondwork (run \w+ --[^#\n]*?) *#", page("inspector.md"), re.MULTILINE)


@pytest.mark.parametrize("example", pausing_examples())
def test_the_manuals_examples_pause_and_say_how_to_go_on(tmp_path, example):
    command = [*BONDWORK, *example.split(), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as run:
        told = any("press space in: bondwork watch runs/" in line for line in run.stderr)
        run.terminate()
        outcome = json.load(run.stdout)

    assert told
    assert (run.returncode, outcome["items"]["done"]) == (130, 0)
