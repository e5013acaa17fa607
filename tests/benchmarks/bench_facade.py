"""The facade mission's targets, by the simulated world's truth.

Run: python tests/benchmarks/bench_facade.py [--seeds 20] [--first-seed 2001] [PART ...]
The parts are solver, moves, job and campaign. With none named, the first three run.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import show
from scipy.optimize import linprog

from bondwork.devices.facade.layout import INCLINOMETERS, Frame
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing import Rig, campaign
from bondwork.skills.facade.estimate import crossing
from bondwork.skills.facade.job import best_pose
from bondwork.skills.facade.statics import load, solve_tensions, wires_at

sys.path.append(str(Path(__file__).parents[1] / "support"))
from machines import calibrated

CORNERS = [(1100, 1100), (2300, 1100), (2300, 3000), (1100, 3000)]
# From the first corner, this makes each of the twelve moves between four points once.
ROUND = [1, 2, 3, 0, 2, 0, 3, 1, 3, 2, 1, 0]
POINTS = [(900, 900), (1700, 700), (2500, 900), (2450, 2000), (1700, 1500)]
POINTS += [(950, 2000), (800, 3200), (1700, 2600), (1700, 3450), (2300, 3200)]


def descend(matrix, weight, low, high):
    """The published solver: projected gradient descent from the lower bound, up to 5,000 steps.

    It is given the best fixed step, and stops as soon as the forces balance to a newton.
    """
    tensions, back = np.full(5, float(low)), matrix.T / np.linalg.norm(matrix, 2) ** 2
    for _ in range(5000):
        error = matrix @ tensions - weight
        if error @ error < 1.0:
            return True
        tensions = np.minimum(np.maximum(tensions - back @ error, low), high)
    return False


def timed(work):
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def solver(mission, seeds):
    frame = mission.config.section(Frame)
    (low, high), weight = frame.tension_limits, load(frame)
    poses = np.random.default_rng(seeds[0]).uniform((450, 350, -7.5), (2900, 3700, 7.5), (2000, 3))
    matrices = wires_at(frame, mission.job.anchors, poses).matrix
    few = matrices[:300]
    solved, batch_s = timed(
        lambda: [solve_tensions(matrices, weight, low, high) for _ in range(10)]
    )
    _, single_s = timed(lambda: [solve_tensions(each, weight, low, high) for each in few])
    feasible = ~np.isnan(solved[0][:, 0])
    descents = [timed(lambda each=each: descend(each, weight, low, high)) for each in few]
    batch, single = 10 * len(matrices) / batch_s, len(few) / single_s
    for name, chosen in (("all", np.ones(len(few), bool)), ("feasible", feasible[: len(few)])):
        rate = 1 / np.mean([seconds for _, seconds in descents], where=chosen)
        ratios = f"{batch / rate:.0f}× in batches, {single / rate:.0f}× one at a time"
        show(f"Solver over descent, {name} poses ({rate:.0f}/s)", "100×", ratios)
    show("Solver, poses a second", "published: 100", f"{batch:.0f} in batches, {single:.0f} singly")
    programmes = [
        linprog(np.zeros(5), A_eq=each, b_eq=weight, bounds=(low, high)).success
        for each in matrices
    ]
    agree = f"{(feasible == programmes).sum()} of {len(poses)} ({feasible.sum()} feasible)"
    show("Feasibility as a linear programme has it", "all", agree)


def moves(mission, seeds):
    frame, anchors = mission.config.section(Frame), np.array(mission.job.anchors)
    corners, points = (
        [best_pose(frame, anchors, *at) for at in each] for each in (CORNERS, POINTS)
    )
    raw, estimates, arrivals, off_line, failures, least = [], [], [], [], 0, math.inf
    for seed in seeds:
        cell = Rig(seed)("facade", scene="calibrated")
        world, path = cell.truth, []
        rigging, step = world.rigging, world.step
        world.step = lambda s, step=step, path=path, r=rigging: (step(s), path.append(r.pose[:2]))
        for index, goal in enumerate([*points, corners[0], *(corners[at] for at in ROUND)]):
            start = np.array(rigging.pose[:2])
            path.clear()
            failures += cell.run("MoveFrame", goal=goal).status != "success"
            failures += cell.run("LocateFrame").status != "success"
            true, believed = rigging.pose, cell.values["pose"]
            if index < len(points):
                estimates.append((true.distance(believed), abs(true.tilt - believed.tilt)))
                angles = np.array([cell.devices[name].values["roll"] for name in INCLINOMETERS])
                raw.append(true.distance(crossing(frame, anchors, angles)))
            elif index > len(points):
                arrivals.append((true.distance(goal), abs(true.tilt - goal.tilt)))
                (dx, dy), (x, y) = goal[:2] - start, (np.array(path) - start).T
                off_line.append(np.abs(x * dy - y * dx).max() / math.hypot(dx, dy))
        failures, least = failures + len(world.violations), min(least, rigging.least_tension)
    low, middle, high = np.percentile(raw, (0, 50, 100))
    show(
        "Pose by the angles alone",
        "published: 113-355",
        f"{low:.0f}-{high:.0f} mm, median {middle:.0f}",
    )
    show(f"Pose estimate, worst of {len(estimates)}", "25 mm, 1°", worst(estimates))
    show(f"Arrival by one move, worst of {len(arrivals)}", "25 mm, 1°", worst(arrivals))
    show("Furthest off the line", "40 mm", f"{max(off_line):.1f} mm")
    show("Least tension", "500 N", f"{least:.0f} N")
    show("Failures and violations", "0", failures)


def worst(errors):
    distance, tilt = np.max(errors, axis=0)
    return f"{distance:.1f} mm, {tilt:.2f}°"


def job(mission, seeds):
    """Each seed is also a machine, which is calibrated from nothing on another day."""
    runs, calibrations = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            cell, outcome = calibrated("facade", seed, Path(folder), seed + 10_000)
            calibrations.append(outcome)
            built = load_mission("facade", cell=cell, machine=seed)
            runs.append(timed(Executive(built, seed=seed).run))
    good = [each.mission_s for each in calibrations if each.status == "success"]
    show("Calibrated from nothing", "all, in 30 min", f"{len(good)}, in {max(good) / 60:.1f} min")
    truths, seconds = [outcome.truth for outcome, _ in runs], [cpu for _, cpu in runs]
    done = sum(outcome.status == "success" for outcome, _ in runs)
    show("Default job completed", f"{len(runs)} of {len(runs)}", done)
    show(
        "Reachable length cleared, worst",
        "99%",
        f"{min(t['cleared_fraction'] for t in truths):.2%}",
    )
    show("Violations, brick cuts among them", "0", sum(len(t["violations"]) for t in truths))
    show("Failures on the way", "", sum(sum(outcome.failures.values()) for outcome, _ in runs))
    show("Station error, worst", "25 mm", f"{max(t['station_error_mm_max'] for t in truths)} mm")
    show("Least tension", "500 N", f"{min(t['tension_n_min'] for t in truths)} N")
    timing = (
        f"{np.median(seconds):.1f} s, worst {max(seconds):.1f}, for {runs[0][0].mission_s:.0f} s"
    )
    show("Processor time to simulate it", "30 s", timing)


def faulted(mission, seeds):
    result = campaign("facade", runs=300, seed=seeds[0])
    show("Unsafe, hung or crashed of 300 faulted runs", "0", len(result.bad_runs))


if __name__ == "__main__":
    parts = {"solver": solver, "moves": moves, "job": job, "campaign": faulted}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["solver", "moves", "job"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=11001)
    options = parser.parse_args()
    show("Simulated", "Target", "Measured")
    for part in options.parts:
        first = options.first_seed
        parts[part](load_mission("facade"), range(first, first + options.seeds))
