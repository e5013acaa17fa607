"""The masonry targets, by the world's truth, on machines that are calibrated from nothing.

Name some of the parts in `PARTS` to run only those, and give FIRST-LAST for other machines.
Each machine is calibrated on one day, and builds on another.
"""

import csv
import functools
import gc
import math
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from figures import DATA, show

from bondwork.devices.pose import wrap
from bondwork.devices.sim.planner import Planner
from bondwork.devices.sim.sway import Sway
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.skills.masonry.tool import CHECKED
from bondwork.skills.masonry.verify import offset_along_jaws
from bondwork.skills.motion.moves import FEED_PERIOD_S
from bondwork.skills.motion.profiles import Profile, Ringing, feed_steps, plan_move

sys.path.append(str(Path(__file__).parents[1] / "support"))
from machines import calibrated

FIRST, LAST = map(
    int, next((each for each in sys.argv[1:] if "-" in each), "11001-11020").split("-")
)
MACHINES = range(FIRST, LAST + 1)
HOME = library.FOLDER / "masonry"
ENCLOSURE = DATA / "enclosure-66.csv" if DATA.is_dir() else None
FOLDER = tempfile.TemporaryDirectory()
STEP = 0.002


def rows(name):
    with (DATA / "measured" / name).open() as file:
        return list(csv.DictReader(file))


@functools.cache
def cells(cell="cell.toml", count=None):
    """The calibrated cell file of each machine that calibrates."""
    folder, tree = Path(tempfile.mkdtemp(dir=FOLDER.name)), (HOME / cell).with_name("mission.xml")
    files, minutes = {}, []
    for machine in MACHINES[:count]:
        file, outcome = calibrated(tree, machine, folder, machine, Path(cell).name)
        if outcome.status == "success":
            files[machine] = file
            minutes.append(outcome.mission_s / 60)
        else:
            print(f"Machine {machine}: {outcome.reason}: {outcome.message}")
    found = f"{len(files)} of {len(MACHINES[:count])}, {max(minutes):.1f} min at most"
    show(f"Calibration from nothing, {cell}", "all, 30 min", found)
    return files


def executives(job, cell="cell.toml", count=None):
    tree = (HOME / cell).with_name("mission.xml")
    for machine, file in list(cells(cell, count if cell != "cell.toml" else None).items())[:count]:
        yield Executive(
            load_mission(tree, cell=file, job=job, machine=machine), seed=machine + 1000
        )


def locating():
    """The conveyor stands where the day puts it, or 320 mm and 20° from where the cell expects.

    It is timed from the end of the check on the witness mark.
    """
    for mm, degrees in ((0, 3), (320, 20)):
        results = []
        for executive in executives(None):
            belt, found, seed = executive.world.belt, {}, executive.world.seed
            if mm:
                expected = belt.feed.target.pose
                moved = expected.turned(yaw=seed * 137.5).shifted(mm)
                belt.place(moved._replace(yaw=expected.yaw + degrees * (-1) ** seed))

            def written(board, key, value, executive=executive, found=found):
                found[key] = value
                if key == "conveyor":
                    found["seconds"] = executive.clock.now - executive.journal.recall(CHECKED)
                    executive.end("success")

            executive.tree.blackboard.watchers.append(written)
            outcome = executive.run()
            assert "conveyor" in found and not outcome.truth["violations"], outcome
            turn = abs(wrap(found["conveyor"].yaw - belt.target.yaw))
            off = math.dist(found["target"][:2], belt.target[:2])
            print(f"  day {seed}: {off:.2f} mm, {found['seconds']:.0f} s, {outcome.failures}")
            results.append((off, turn, found["seconds"]))
        worst = "{:.2f} mm, {:.2f}°, {:.0f} s".format(*np.max(results, axis=0))
        start = f"{mm or 'up to 57'} mm and {degrees}° off"
        show(f"Conveyor target, worst, {start}", "1.0, 0.3°, 60 s", worst)


def building(name, job, cell="cell.toml", count=None):
    values, sizes, cycles, speeds, failures, sound = {}, [], [], [], Counter(), []
    for executive in executives(job, cell, count):
        world = executive.world

        def written(board, key, value, world=world):
            if key == "staged":
                names = ("length", "width", "height")
                sizes.append([getattr(value.size, n) - getattr(world.belt.piece, n) for n in names])

        executive.tree.blackboard.watchers.append(written)
        started = time.process_time()
        outcome = executive.run()
        speeds.append(outcome.mission_s / (time.process_time() - started))
        sound.append(outcome.status == "success")
        cycles.append(outcome.mission_s / outcome.total)
        failures.update(outcome.failures)
        for measure in world.measures():
            values.setdefault(measure.quantity, []).append(measure.value)
        said = outcome.message or f"{outcome.truth['position_error_mm_max']:.2f} mm"
        print(f"  day {world.seed}: {outcome.status}, {cycles[-1]:.1f} s, {said}", flush=True)
    show(f"{name}: runs with no violation or defect", "all", f"{sum(sound)} of {len(sound)}")
    show("  Failures that were recovered from", "", dict(failures))
    errors = values["position error"]
    laid = f"{np.mean(errors):.2f}, {max(errors):.2f} mm"
    show(f"  Laid position, mean and worst of {len(errors)}", "1.2, 2.5 mm", laid)
    show("  Laid angle, worst", "0.3°", f"{max(values['angle error']):.2f}°")
    for joint, target in (("bed joint", "6.8 to 13.2 mm"), ("perpend", "5 to 15 mm")):
        span = f"{min(values[joint]):.1f} to {max(values[joint]):.1f} mm"
        show(f"  {joint.capitalize()}s", target, span)
    times = f"{np.mean(cycles):.1f}, {max(cycles):.1f} s"
    show("  Mission time a unit with start-up, mean and worst run", "30 s", times)
    if sizes:
        worst = "{:.2f}, {:.2f}, {:.2f} mm".format(*np.abs(sizes).max(axis=0))
        show(f"  Length, width, height: worst of {len(sizes)}", "1.0 mm", worst)
        lengths = np.array(sizes)[:, 0]
        spread = f"{lengths.std():.2f} mm, {np.mean(np.abs(lengths) <= 1.0):.1%}"
        show("    length: standard deviation, share within 1.0 mm", "", spread)
    show("  Simulation speed, median", "100× real time", f"{np.median(speeds):.0f}×")


def grip_offsets():
    """Each grip is calibrated on the other five."""
    errors = {}
    for row in rows("profiler-edges.csv"):
        edges = [float(row[f"edge{number}_mm"]) for number in range(1, 9)]
        first, last = (float(row[f"caliper_overhang_{end}_mm"]) for end in ("first", "last"))
        errors.setdefault(row["grip"], []).append(offset_along_jaws(edges) - (last - first) / 2)
    left = [
        np.array(own) - np.mean([other for name, other in errors.items() if name != grip])
        for grip, own in errors.items()
    ]
    worst = np.abs(np.mean(left, axis=1)).max()
    show("Grip offset, worst grip (mean of its six scans)", "1.0 mm", f"{worst:.2f} mm")
    show("Grip offset, worst single scan", "", f"{np.abs(left).max():.2f} mm")


def settling(speeds, hz):
    """How long the world's wrist takes to stay within 0.5 mm, after a move with these speeds."""
    sway, last = Sway(hz), 0.0
    for speed in speeds:
        sway.step(STEP, speed)
    for count in range(int(10 / STEP)):
        sway.step(STEP, 0.0)
        last = count * STEP if abs(sway.offset) > 0.5 else last
    return last


def moving():
    for distance, target in ((1981.0, "2.9 s"), (991.0, "1.9 s")):
        controller, speeds = Planner([1000.0], [3232.0]), []
        profile, _ = plan_move(distance, 1000.0, 3232.0, Ringing())
        for end, speed in feed_steps(profile, 3232.0, FEED_PERIOD_S):
            controller.add((end,), speed)
        while controller.queue:
            controller.step(STEP)
            speeds.append(controller.velocity[0])
        worst = len(speeds) * STEP + max(settling(speeds, hz) for hz in np.linspace(2.4, 3.2, 17))
        show(f"Move and settle, {distance:.0f} mm, 2.4 to 3.2 Hz", target, f"{worst:.2f} s")


def vibration_model():
    shapes = {"trapezoid": "trapezoid", "s_curve_3": "s_curve"}
    misses = []
    for row in rows("moves.csv"):
        distance, seconds = float(row["distance_mm"]), float(row["duration_s"])
        times = np.arange(0, seconds, STEP)
        if distance <= 500:
            continue
        if row["profile"] == "s_curve_1":
            speeds = np.cumsum(np.interp(times, np.linspace(0, seconds, 4), [0, 1, -1, 0]))
            speeds *= distance / (speeds.sum() * STEP)
        else:
            shape = shapes.get(row["profile"], "parabolic")
            speeds = Profile(shape, distance, seconds, float(row["ramp_s"])).speeds(times)
        misses.append(abs(settling(speeds.tolist(), 2.5) - float(row["measured_settling_s"])))
    name = f"Vibration model on {len(misses)} measured moves, mean miss"
    show(name, "0.4 s", f"{np.mean(misses):.2f} s")


def memory():
    """Ten parallel walls of six courses, 660 blocks in all."""
    lines = ["id,x,y,z,yaw,length,width,height"]
    for course in range(6):
        for wall in range(10):
            for index in range(11):
                x, y, z = 200 + 270 * wall, 100 + 188 * index, 117.5 + 225 * course
                lines.append(f"{len(lines)},{x},{y},{z},90,178,100,215")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "job.csv").write_text("\n".join(lines))
        executive = Executive(load_mission("masonry", job=path), seed=FIRST)
    held = {}

    def count(entry):
        if (done := len(executive.journal.done)) in (66, 660):
            gc.collect()
            held[done] = sys.getallocatedblocks()

    executive.journal.watchers.append(count)
    outcome = executive.run()
    assert outcome.status == "success", outcome
    show(
        "Live objects after 660 blocks, over those after 66", "flat", f"{held[660] / held[66]:.2f}×"
    )


def measured_data():
    if DATA.is_dir():
        vibration_model()
        grip_offsets()


PARTS = {
    "moving": moving,
    "data": measured_data,
    "enclosure": lambda: building("The enclosure", ENCLOSURE),
    "bay": lambda: building("A 45° bay", HOME / "bay.csv", count=5),
    "locating": locating,
    "brick": lambda: building("A Flemish corner", HOME / "brick.csv", "brick.toml", 5),
    "wide": lambda: building("365 mm blocks", HOME / "wide.csv", "wide.toml", 5),
    "pallet": lambda: building("From a pallet, no profiler", ENCLOSURE, "pallet/cell.toml", 3),
    "memory": memory,
}

if __name__ == "__main__":
    if not DATA.is_dir():
        print("The reference data is absent, so the default job stands in for the enclosure.")
    with FOLDER:
        for part in [each for each in sys.argv[1:] if "-" not in each] or PARTS:
            PARTS[part]()
