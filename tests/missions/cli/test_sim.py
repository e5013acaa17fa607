"""`bondwork sim` and `bondwork devices`, in processes of their own and on the wall clock."""

import json
import subprocess
import sys
import time

import pytest

from bondwork.devices.cell import Cell
from bondwork.devices.clock import WallClock
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import equip, load_mission
from bondwork.missions.executive.executive import Executive

BONDWORK = [sys.executable, "-m", "bondwork.missions.cli"]
PATIENCE_S = 60

pytestmark = pytest.mark.xdist_group("wall_clock")


def bondwork(*words):
    return subprocess.run(
        [*BONDWORK, *map(str, words)], capture_output=True, text=True, timeout=PATIENCE_S
    )


class Sim:
    def __init__(self, folder, *words):
        self.cell_file = folder / "served.toml"
        self.process = subprocess.Popen(
            [*BONDWORK, "sim", "masonry", "-o", self.cell_file, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        end = time.monotonic() + PATIENCE_S
        while not self.cell_file.exists():
            assert self.process.poll() is None and time.monotonic() < end
            time.sleep(0.05)

    def type(self, line):
        print(line, file=self.process.stdin, flush=True)

    def end(self):
        self.process.terminate()
        truth = self.process.communicate(timeout=PATIENCE_S)[0]
        assert self.process.returncode == 0
        return json.loads(truth)


@pytest.fixture
def sim(tmp_path):
    started = []

    def start(*words):
        started.append(Sim(tmp_path, *words))
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.communicate()


def wait(cell, condition):
    end = cell.clock.now + PATIENCE_S
    while not condition():
        assert cell.clock.now < end
        cell.clock.advance(0.02)
        cell.service()


def test_a_block_is_laid_through_ordinary_ports(sim, tmp_path):
    job = tmp_path / "one.csv"
    job.write_text("id,x,y,z,yaw,length,width,height\n1,2900,1300,117.5,0,440,100,215\n")
    # On a loaded computer either process can stall, and that must not pass for a lost link.
    text = (library.FOLDER / "masonry/cell.toml").read_text()
    (tmp_path / "cell.toml").write_text(text.replace('port = "sim', 'reply_s = 0.5\nport = "sim'))
    served = sim("--job", job, "--cell", tmp_path / "cell.toml")
    executive = Executive(load_mission("masonry", cell=served.cell_file))

    def operator():
        for prompt in list(executive.operator.waiting)[:1]:
            served.type(f"chore {prompt.task}")
            executive.operator.answer(True)

    executive.observers.append(operator)
    outcome = executive.run()
    world = served.end()

    assert executive.simulation is None
    assert (outcome.status, outcome.done) == ("success", 1)
    assert (world["truth"]["blocks_laid"], world["truth"]["violations"]) == (1, [])
    assert (world["hazards"], world["defects"]) == ([], [])
    assert not served.cell_file.exists()


def test_ports_are_exclusive_hang_up_and_reopen(sim):
    served = sim()
    cell = Cell(equip(served.cell_file)[2], WallClock())
    pump, gantry = cell.devices["pump"], cell.devices["gantry"]
    wait(cell, lambda: (pump.state, gantry.state) == ("idle", "unhomed"))

    shown = bondwork("devices", served.cell_file)
    assert shown.returncode == 1
    assert shown.stdout.count("another program has the port open") == len(cell.devices)

    served.type("fault mortar_bus.unplugged")
    wait(cell, lambda: "no such file" in pump.trouble)
    served.type("chore check_devices")
    wait(cell, lambda: pump.state == "idle")
    cell.close()


def test_devices_shows_what_answers_and_sends_nothing_but_questions(sim, tmp_path):
    served = sim("--traffic", tmp_path / "traffic", "--fault", "gauges.unplugged")

    shown = bondwork("devices", served.cell_file, "--json")
    served.end()

    found = {each["name"]: each for each in json.loads(shown.stdout)}
    assert shown.returncode == 1
    assert (found["gauges"]["answers"], found["gauges"]["trouble"]) == (False, "it does not answer")
    assert found["gantry"]["state"] == "Alarm"
    # The hopper's scale is built with a gain of up to 1%.
    assert found["pump"]["readings"]["hopper"] == pytest.approx(60, rel=0.01)
    sent = {}
    for line in (tmp_path / "traffic").read_text().splitlines()[1:]:
        _, direction, data, bus = line.split()
        sent[bus] = sent.get(bus, b"") + bytes.fromhex(data) * (direction == ">")
    assert set(sent.pop("gantry").replace(b"?", b"").split()) == {b"$I", b"$N", b"$$"}
    assert {function for data in sent.values() for function in data[1::8]} == {4}


def test_a_run_on_served_ports_asks_first(sim):
    served = sim()
    refused = subprocess.run(
        [*BONDWORK, "run", "masonry", "--cell", served.cell_file],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        cwd=served.cell_file.parent,
        timeout=PATIENCE_S,
    )
    assert (refused.returncode, "--yes" in refused.stderr) == (2, True)


def test_sim_replaces_no_file_of_the_users(tmp_path):
    (mine := tmp_path / "cell.toml").write_text("tick_hz = 50\n")
    refused = bondwork("sim", "masonry", "-o", mine)
    assert (refused.returncode, mine.read_text()) == (2, "tick_hz = 50\n")
    assert "did not write it" in refused.stderr


def test_sim_refuses_a_fault_that_needs_the_tree():
    refused = bondwork("sim", "masonry", "--fault", "gantry.alarm:item=2")
    assert (refused.returncode, "at=SECONDS" in refused.stderr) == (2, True)
