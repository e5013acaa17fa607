"""The mobile bricklayer as built: calibration on new machines, a garage, and two whole houses.

Usage: python tests/benchmarks/bench_mobile_jobs.py [PART ...] [--machine N] [--machines N]
The parts: machines, and garage, fzk and duplex, which take minutes and must be named.
Each machine is calibrated from nothing, and works on the day whose seed is its number plus 5000.
"""

import argparse
import math
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean, pstdev

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests" / "support"))

from machines import calibrated  # noqa: E402

from bondwork.missions import Executive, load_mission  # noqa: E402
from bondwork.missions.authoring import library  # noqa: E402
from bondwork.missions.authoring.planning import make_plan  # noqa: E402

FOLDER = library.FOLDER / "mobile"
MODELS = ROOT.parent / "shared" / "data" / "ifc"
GARAGE = """
height = 2700
[[walls]]
points = [[0, 0], [7200, 0], [7200, 4050], [0, 4050]]
closed = true
openings = [
    { at = 2700, width = 1350, sill = 900, height = 1125 },
    { at = 8100, width = 2250, sill = 0, height = 2250 },
]
"""
STEP = "step between stations"


def build(job, cell, machine):
    """The outcome, the referee's values by quantity, and what it found wrong."""
    mission = load_mission("mobile", job=job, cell=cell, machine=machine)
    executive = Executive(mission, seed=5000 + machine)
    world, values, done = executive.world, defaultdict(list), executive.journal.done

    def tell(entry):
        if entry.kind == "done" and len(done) % 250 == 0:
            out = [str(each) for each in world.measures() if not each.within]
            print(f"  {len(done)} done: {dict(executive.failures)} {out or ''}", flush=True)

    def tell_failure(node, former):
        if node.status.name == "FAILURE" and node.failure and not node.nodes:
            print(f"  At item {len(done) + 1}, {node.name}: {node.failure}", flush=True)

    executive.journal.watchers.append(tell)
    executive.tree.context.watchers.append(tell_failure)
    outcome = executive.run()
    for each in world.measures():
        values[each.quantity].append(each.value)
    return outcome, values, [*world.violations, *world.defects()], mission.job.works


def machines(options, folder):
    minutes, steps, sound, failures = [], [], 0, {}
    numbers = range(options.machine, options.machine + options.machines)
    for machine in numbers:
        cell, calibration = calibrated("mobile", machine, folder, machine)
        if calibration.status != "success" or calibration.truth["violations"]:
            print(f"Machine {machine} was not calibrated: {calibration.message}")
            continue
        minutes.append(calibration.mission_s / 60)
        outcome, values, wrong, _ = build(FOLDER / "short.toml", cell, machine)
        steps += values[STEP]
        sound += outcome.status == "success" and not wrong
        worst = max(values[STEP], default=math.nan)
        print(f"  {machine}: {minutes[-1]:.1f} min, {outcome.status}, {worst:.2f} mm", flush=True)
        if outcome.failures or wrong:
            failures[machine] = outcome.failures, wrong
    print(
        f"Calibrated {len(minutes)} of {len(numbers)}, in at most {max(minutes):.1f} min "
        f"(target 30). Short job: {sound} sound; {len(steps)} steps, mean "
        f"{sum(steps) / len(steps):.2f} mm, worst {max(steps):.2f} (target 3). {failures or ''}"
    )


def whole(design, cell_name, options, folder, **choices):
    (site := folder / "yard.toml").touch()
    started = time.process_time()
    plan = make_plan(design, site=site, cell=FOLDER / cell_name, **choices)
    (job := folder / "job.toml").write_text(plan.job, "utf-8")
    print(f"{design.name}, planned in {time.process_time() - started:.0f} s: {plan.summary[0]}")
    cell, _ = calibrated("mobile", options.machine, folder, options.machine, cell_name)
    outcome, values, wrong, works = build(job, cell, options.machine)
    laid = outcome.truth["blocks_laid"]
    print(
        f"  {outcome.status}: {outcome.done} of {len(works.blocks)} items, {laid} by the robot "
        f"({laid / len(works.blocks):.1%}, target 90%), from {len(works.visits)} stations, in "
        f"{outcome.mission_s / 3600:.1f} h and {time.process_time() - started:.0f} s of CPU\n"
        f"  {outcome.prompts} calls for the operator; {outcome.failures} {outcome.message}\n"
        f"  {len(wrong)} violations and defects (target 0) {wrong[:20] or ''}"
    )
    for quantity, found in values.items():
        spread = f"mean {fmean(found):.2f}, σ {pstdev(found):.2f}, of {len(found)}"
        print(f"  {quantity}: {min(found):.2f} to {max(found):.2f}, {spread}", flush=True)


def garage(options, folder):
    (design := folder / "garage.toml").write_text(GARAGE)
    whole(design, "cell.toml", options, folder)


def fzk(options, folder):
    whole(MODELS / "AC20-FZK-Haus.ifc", "wide.toml", options, folder, storey="Erdgeschoss")


def duplex(options, folder):
    whole(MODELS / "duplex.ifc", "wide.toml", options, folder, storey="Level 1")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["machines"])
    parser.add_argument("--machine", type=int, default=11001)
    parser.add_argument("--machines", type=int, default=20)
    options = parser.parse_args()
    parts = {part.__name__: part for part in (machines, garage, fzk, duplex)}
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](options, Path(folder))
