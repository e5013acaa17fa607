"""What a pause does to the machine and the wall, and what viewing costs the mission."""

import asyncio
import contextlib
import os
import statistics
import tempfile
import time
from pathlib import Path

from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.inspector.channel import FOLDER_VARIABLE, Listener, connect
from bondwork.missions.inspector.controls import Controls
from bondwork.missions.inspector.view.app import Inspector
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.run_file import RunFile

SEEDS = range(101, 109)
PAUSE_S = 10.0


def pause_in_each_bead(mission, seed, into_the_bead):
    """Returns the outcome, the world, and how long pump and gantry ran on after each pause."""
    executive = Executive(mission, seed=seed)
    world, clock, ran_on = executive.world, executive.clock, []

    def until(condition):
        while not condition():
            yield

    def operator():
        while True:
            yield from until(lambda: world.pump.running)
            due = clock.now + into_the_bead
            yield from until(lambda due=due: clock.now >= due)
            if not world.pump.running:
                continue
            executive.pause()
            paused, pump, gantry = clock.now, 0.0, 0.0
            while clock.now < paused + PAUSE_S:
                yield
                pump = clock.now - paused if world.pump.running else pump
                gantry = clock.now - paused if world.gantry.moving else gantry
            ran_on.append((pump + executive.period, gantry + executive.period))
            executive.resume()
            yield from until(lambda: world.pump.running)
            yield from until(lambda: not world.pump.running)

    executive.observers.append(operator().__next__)
    return executive.run(), world, ran_on


def pauses(mission):
    good, ran_on, worst = 0, [], 0.0
    for number, seed in enumerate(SEEDS):
        outcome, world, seconds = pause_in_each_bead(mission, seed, 0.1 + 0.6 * number)
        sound = not (outcome.failures or world.violations or world.defects())
        good += outcome.status == "success" and sound
        worst = max(worst, outcome.truth["position_error_mm_max"])
        ran_on += seconds
    pump, gantry = map(max, zip(*ran_on, strict=True))
    print(f"{len(ran_on)} pauses in mid-bead (simulated); target: both stop, and the wall is good")
    print(f"  the pump stops within {pump:.2f} s and the gantry within {gantry:.2f} s")
    print(f"  {good} of {len(SEEDS)} walls are good; the worst block is {worst:.1f} mm out")


def serving(mission, folder):
    executive = Executive(mission)
    executive.connect()
    controls, path = Controls(executive), folder / "served.run"
    path.touch()
    with contextlib.closing(Listener(path)) as listener, contextlib.closing(connect(path)) as peer:
        spent = []
        for _ in range(500):
            peer.send({"do": "status"})
            began = time.process_time()
            listener.serve(controls.handle)
            spent.append(time.process_time() - began)
            assert peer.receive()
    mean = 1000 * statistics.mean(spent)
    print(f"answering a viewer: {mean:.2f} ms of a {1000 * executive.period:.0f} ms tick")


def frames(folder):
    leaves = '<Sleep msec="20"/>' * 25
    groups = f"<Sequence>{leaves}</Sequence>" * 40
    tree = folder / "tree.xml"
    tree.write_text(
        f'<root BTCPP_format="4"><BehaviorTree ID="T"><Sequence>{groups}</Sequence>'
        "</BehaviorTree></root>"
    )
    executive = Executive(load_mission(tree))
    with contextlib.closing(Recorder.start(executive, folder / "large.run")) as recorder:
        executive.run()
    app = Inspector(RunFile(recorder.path))

    async def replay():
        async with app.run_test(size=(80, 24)) as pilot:
            await pilot.press("asterisk")
            began = time.process_time()
            for _ in range(50):
                app.view.seek(app.view.time + 0.3)
                app.draw()
                await pilot.pause(0)
            return 1000 * (time.process_time() - began) / 50

    nodes = len(executive.tree.nodes)
    print(f"a frame with {nodes} nodes, all open: {asyncio.run(replay()):.0f} ms; target: 100 ms")


def main():
    mission = load_mission("masonry", job=library.FOLDER / "masonry" / "short.csv")
    pauses(mission)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.environ[FOLDER_VARIABLE] = folder
        serving(mission, Path(folder))
        frames(Path(folder))


if __name__ == "__main__":
    main()
