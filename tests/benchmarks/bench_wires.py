"""Tick time, and the delay from a halt to the stop on the wire, against `bondwork sim` at 100 Hz.

    python tests/benchmarks/bench_wires.py [HALTS]

Both are measured again beside a network peer that is dead in each of two ways.
It takes about seven minutes of wall clock, and wants a quiet computer.
"""

import contextlib
import json
import random
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import BONDWORK, show_spread, time_ticks

from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.records.recorder import Recorder

PERIOD_MS = 10.0
JOB = "id,x,y,z,yaw,length,width,height\n1,2900,1300,117.5,0,440,100,215\n"
TREES = """<root BTCPP_format="4" main_tree_to_execute="Busy">
  <BehaviorTree ID="Busy"><Busy/></BehaviorTree>
</root>"""
PLUGIN = '''
from bondwork.devices import Arm
from bondwork.devices.masonry.pump import Pump
from bondwork.skills import skill

@skill
async def busy(arm: Arm, pump: Pump) -> None:
    """Stream short moves with the pump turning, until halted."""
    if arm.state == "unhomed":
        await arm.home()
    await pump.prepare(0.0)
    pump.start()
    x, *rest = arm.goal
    for step in range(1, 200):
        arm.queue_move((x + step * (5 if x < 2500 else -5), *rest), 0.02)
    await arm.finish()
'''
DEAD_DEVICE = """
[buses.dead]
port = "{scheme}://127.0.0.1:{number}"

[devices.dead]
kind = "digital_io"
bus = "dead"
unit = 1
profile = "digital_io"
"""


@contextlib.contextmanager
def dead_peer(scheme):
    """A cell's tables for a host that answers no connection, or on Modbus TCP no request."""
    with contextlib.ExitStack() as stack:
        backlog = 0 if scheme == "socket" else 1000
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=backlog))
        # With no backlog, the system ignores every connection after this one.
        stack.enter_context(socket.create_connection(listener.getsockname()))
        yield DEAD_DEVICE.format(scheme=scheme, number=listener.getsockname()[1])


@contextlib.contextmanager
def served(folder, more_tables):
    text = (library.FOLDER / "masonry/cell.toml").read_text()
    assert "tick_hz = 50" in text
    (folder / "cell.toml").write_text(text.replace("tick_hz = 50", "tick_hz = 100"))
    (folder / "job.csv").write_text(JOB)
    words = "sim masonry --cell cell.toml -o served.toml --traffic traffic"
    server = subprocess.Popen(
        [*BONDWORK, *words.split()],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    truth = {}
    try:
        while not (folder / "served.toml").exists():
            assert server.poll() is None, "bondwork sim did not start"
            time.sleep(0.05)
        with (folder / "served.toml").open("a") as cell:
            cell.write(more_tables)
        yield truth
    finally:
        server.terminate()
        truth.update(json.loads(server.communicate()[0] or "{}"))


def tick_times(folder, more_tables):
    with served(folder, more_tables) as world:
        executive = Executive(load_mission("masonry", cell=folder / "served.toml"))
        times = time_ticks(executive)
        if dead := executive.cell.devices.get("dead"):
            # ResetDevices leaves an owned device alone, so the mission goes on without this one.
            dead.owner = executive

        def give_up():
            if executive.operator.waiting:
                executive.end("failure", "no_operator", "it asked for the operator")

        executive.observers.append(give_up)
        with contextlib.closing(Recorder.start(executive, folder / "bench.run")):
            outcome = executive.run()
    laid, violations = world["truth"]["blocks_laid"], len(world["truth"]["violations"])
    print(f"run: {outcome.status}, {laid} laid, {violations} violations, {outcome.failures}")
    if dead:
        print(f"the peer is {dead.state}: {dead.trouble}")
    return times


def stop_delays(folder, halts, more_tables):
    """Milliseconds from each halt until the simulator's process has read the stop, by bus."""
    (folder / "mission.xml").write_text(TREES)
    (folder / "busy.py").write_text(PLUGIN)
    halted, draw = [], random.Random(1)
    with served(folder, more_tables):
        mission = load_mission(
            folder, cell=folder / "served.toml", plugins=[str(folder / "busy.py")]
        )
        executive = Executive(mission, tree="Busy")
        devices = executive.cell.devices
        executive.connect()
        while len(halted) < halts:
            while devices["pump"].state != "pumping":
                executive.tick()
                assert not executive.ending, "a device failed, as one does on a loaded computer"
            for _ in range(draw.randrange(1, 40)):
                executive.tick()
            halted.append(time.monotonic())
            executive.tree.halt()
        executive.stop_safely()
        executive.cell.close()
    rows = [line.split() for line in (folder / "traffic").read_text().splitlines()[1:]]
    sent = [(float(at), bus, bytes.fromhex(data)) for at, way, data, bus in rows if way == ">"]
    return {
        bus: [
            1000
            * (next(at for at, on, data in sent if at > halt and on == bus and stop in data) - halt)
            for halt in halted
        ]
        for bus, stop in (("gantry", b"!"), ("mortar", bytes.fromhex("01 06 0000 0000")))
    }


def measure(halts, more_tables=""):
    with tempfile.TemporaryDirectory() as folder:
        on_wall, on_processor = np.transpose(tick_times(Path(folder), more_tables))
        show_spread("tick time", "under 2 ms", on_wall)
        show_spread("  of it, on the processor", "", on_processor)
        delays = stop_delays(Path(folder), halts, more_tables)
    show_spread("halt to the gantry's hold", f"{PERIOD_MS:g} ms at most", delays["gantry"])
    show_spread("halt to the pump's stop", f"{PERIOD_MS:g} ms at most", delays["mortar"])


def main():
    halts = int(sys.argv[1]) if sys.argv[1:] else 100
    measure(halts)
    for scheme in ("socket", "modbus-tcp"):
        print(f"With a dead {scheme}:// peer")
        with dead_peer(scheme) as tables:
            measure(halts, tables)


if __name__ == "__main__":
    main()
