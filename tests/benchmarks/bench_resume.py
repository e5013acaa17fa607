"""Masonry, cut off and resumed to the end.

With no argument it runs all three parts. Name some of alive, restored and killed to run only those.
The last is on the wall clock, and takes about nine minutes.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from figures import BONDWORK, show

from bondwork.missions import load_mission
from bondwork.missions.authoring import library
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.testing.interruption import interruptions

SHORT = library.FOLDER / "masonry" / "short.csv"
SEED = 501
# On a starved machine the served world falls behind the clock, and a driver may call that a fault.
MOST_STOPS = 8
# Each kill comes when a change like this one is next recorded: kind, subject and name.
KILLS = {
    "while homing": ("device", "gantry", "homing"),
    "as the jaws close": ("device", "gripper", "closing"),
    "in mid-bead": ("device", "pump", "pumping"),
    "as a block is let go": ("journal", "1", "intent"),
    "as the last block is let go": ("journal", "3", "intent"),
}


def cut_off(name, count, restore):
    mission = load_mission("masonry", job=SHORT)
    points = interruptions(mission, count, restore=restore, item="2", entries=True, seed=SEED)
    bad = [point for point in points if point.problems]
    show(name, "every point, no defect", f"{len(points) - len(bad)} of {len(points)}")
    for point in bad:
        print(f"  {point.problems[0]}")


def killed(folder):
    cell, path = folder / "cell.toml", folder / "wall.run"
    serve = [*BONDWORK, "sim", "masonry", "--job", SHORT, "--seed", str(SEED), "-o", cell]
    command = [*BONDWORK, "run", "masonry", "--cell", cell, "--record", path, "--yes", "--json"]
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen(serve, **quiet) as world:
        try:
            while not cell.exists() and world.poll() is None:
                time.sleep(0.1)
            seen, left, stops = 0, [*KILLS.items(), ("", None)], 0
            while left and stops < MOST_STOPS:
                moment, change = left[0]
                with subprocess.Popen(command, **quiet) as run:
                    try:
                        seen = wait_for(run, path, seen, change)
                    finally:
                        run.kill()
                command = [*BONDWORK, "resume", path, "--yes", "--json"]
                if run.returncode == 1:
                    stops += 1
                    failures = [c for c in RunFile(path).log("event") if c.subject == "failure"]
                    print(f"  stopped for the operator: {failures[-1].value['text']}", flush=True)
                    continue
                del left[0]
                if run.returncode < 0:
                    print(f"  killed {moment}, at {RunFile(path).now().time:.0f} s", flush=True)
        finally:
            world.terminate()
        end = json.load(world.stdout)
    wrong = [*end["truth"]["violations"], *end["hazards"], *end["defects"]]
    status = RunFile(path).outcome().status
    measured = f"{status}, {end['truth']['blocks_laid']} laid, {wrong or 'no defect'}"
    show(f"{len(KILLS)} SIGKILLs against bondwork sim", "3 laid, no defect", measured)
    show("Other stops, each resumed", "", stops)


def wait_for(run, path, seen, wanted):
    while run.poll() is None:
        for change in RunFile(path).changes(seen) if path.exists() else ():
            seen = change.seq
            if change[2:5] == wanted:
                return seen
        time.sleep(0.05)
    return seen


parts = sys.argv[1:] or ["alive", "restored", "killed"]
if "alive" in parts:
    cut_off("Cut off in a block's cycle, the world alive", 200, restore=False)
if "restored" in parts:
    cut_off("Cut off in a block's cycle, restored from snapshots", 50, restore=True)
if "killed" in parts:
    with tempfile.TemporaryDirectory() as name:
        killed(Path(name))
