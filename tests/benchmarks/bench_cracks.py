"""The crack mission's targets, by the simulated world's truth, on machines as built.

Usage: python tests/benchmarks/bench_cracks.py [machines] [random] [faults] [--seed N]
"""

import argparse
import cmath
import dataclasses
import math
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np
from figures import show

from bondwork.devices.cracks.crack import Crack
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.library.cracks.world.road import SEALS
from bondwork.missions.library.cracks.world.shapes import PITCH
from bondwork.skills.journal import Job

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from machines import calibrated

MISSION = load_mission("cracks")
LINKAGE = MISSION.config.settings("arm", ScaraSettings)


def random_crack(random, bend=35.0, lengths=(600, 1300)):
    """A map of any heading that winds up to `bend` either way, and is mapped within reach."""
    while True:
        along = np.arange(0, random.uniform(*lengths), 40.0)
        waves = np.sin(math.tau * (along / random.uniform(500, 1200) + random.random()))
        headings = random.uniform(-180, 180) + random.uniform(0, bend) * waves
        steps = 40 * np.exp(1j * np.radians((headings[1:] + headings[:-1]) / 2))
        start = complex(random.uniform(300, 1800), random.uniform(-650, 650))
        points = (start + np.append(0, np.cumsum(steps))).tolist()
        if min(map(LINKAGE.margin, points)) > 60:
            return Crack("crack", tuple(points), tuple(headings.tolist()))


def random_job(random, count):
    """Cracks that keep 250 mm apart."""
    cracks = []
    for _ in range(400):
        crack = dataclasses.replace(random_crack(random), id=f"crack-{len(cracks) + 1}")
        points = np.array(crack.points)[:, None]
        if all(np.abs(points - each.points).min() > 250 for each in cracks):
            cracks.append(crack)
        if len(cracks) == count:
            break
    return cracks


@dataclasses.dataclass
class Run:
    totals: dict
    reachable: float
    sealed: float
    seconds: float
    good: bool
    failures: dict


def run(cracks, seed, *faults, mission=MISSION):
    executive = Executive(dataclasses.replace(mission, job=Job(cracks)), seed=seed, faults=faults)
    outcome, world = executive.run(), executive.world
    # A branch that a fault adds is in no job, and counts all the same.
    cells = [each.sound[world.road.reachable(each)] for each in world.road.fissures]
    cells = np.concatenate([np.zeros(0), *cells])
    good = outcome.status == "success" and not world.defects() and not world.violations
    if not good:
        print(f"  seed {seed} {' '.join(faults)}: {outcome.reason}: {outcome.message}")
    sealed = PITCH * np.count_nonzero(cells >= SEALS)
    return Run(world.totals, PITCH * len(cells), sealed, outcome.mission_s, good, outcome.failures)


def total(runs, key):
    return sum(each.totals[key] for each in runs)


def report(title, runs, pace="3"):
    rms = math.sqrt(total(runs, "squares") / total(runs, "mm"))
    length, sealed = (sum(getattr(each, key) for each in runs) for key in ("reachable", "sealed"))
    rates = [0.06 * each.sealed / each.seconds for each in runs]
    rate = 0.06 * sealed / sum(each.seconds for each in runs)
    least = min(each.sealed / each.reachable for each in runs)
    print(f"{title}: {sound(runs)}, {length / len(runs) / 1000:.1f} m a job")
    show("  metres a minute, over whole jobs", pace, f"{rate:.2f}, least {min(rates):.2f}")
    show("  reachable length sealed", "99%", f"{sealed / length:.2%}, least {least:.2%}")
    show("  tracking error, RMS and worst", "5 and 15 mm", f"{rms:.1f} and {worst(runs):.1f} mm")
    show(
        "  speed while sealant flows", "", f"{total(runs, 'mm') / total(runs, 'seconds'):.0f} mm/s"
    )
    show("  failures", "none", dict(sum((Counter(each.failures) for each in runs), Counter())))


def machines(options):
    """Each machine is calibrated from nothing on one day, and seals the default job on another."""
    runs, minutes = [], []
    with tempfile.TemporaryDirectory() as folder:
        for machine in range(options.seed, options.seed + options.trials):
            cell, outcome = calibrated("cracks", machine, Path(folder), machine + 10_000)
            minutes += [outcome.mission_s / 60] * (outcome.status == "success")
            built = load_mission("cracks", cell=cell, machine=machine)
            runs.append(run(built.job.items, machine, mission=built))
    figures = f"{len(minutes)} of {len(runs)}, the longest in {max(minutes):.1f} min"
    show("Calibrated from nothing", "all, in 30 min", figures)
    report("The default job on each", runs)


def random_cracks(options):
    random, seeds = Random(options.seed), range(options.seed, options.seed + options.cracks)
    report("Jobs of three mapped cracks", [run(random_job(random, 3), n) for n in seeds[::2]])
    cracks = {seed: random_crack(random) for seed in seeds}
    report("Jobs of one mapped crack", [run([crack], seed) for seed, crack in cracks.items()])
    starts = {seed: Crack(c.id, c.points[:1], c.headings[:1]) for seed, c in cracks.items()}
    report("Only a start and a direction", [run([c], seed) for seed, c in starts.items()], "none")


def faults(options):
    random, seeds = Random(options.seed), range(options.seed, options.seed + options.trials)
    cases = {
        "Unmapped turn of 45°": "crack.sharp_turn:deg={sign}45",
        "Unmapped turn of 90°": "crack.sharp_turn:deg={sign}90",
        "Unmapped branch, at 10° to 120°": "crack.fork:deg={sign}10..{sign}120",
        "Map 150 mm out, in any direction": "map.shifted:mm=150,deg=0..360",
        "Debris over 20 to 90 mm": "crack.debris:mm=20..90,along=0.1..0.9",
        "Sensor blind for 0.2 to 8 s": "sensor.dropouts:share=1,lasts={lasts:.1f},at=2..12",
        "Sensor misses 20 to 70% of profiles": "sensor.dropouts:share=0.2..0.7,at=2..10",
        "Debris on an unmapped turn": (
            "crack.sharp_turn:deg={sign}80,along=0.7 crack.debris:mm=40..90,along=0.65..0.8"
        ),
    }
    for title, spelling in cases.items():
        runs = []
        for seed in seeds:
            fault = spelling.format(sign=random.choice(("", "-")), lasts=random.uniform(0.2, 8))
            runs.append(
                run([straight(random)], seed, *fault.replace("-10..-120", "-120..-10").split())
            )
        sealed = sum(each.sealed for each in runs) / sum(each.reachable for each in runs)
        show(title, "all sound", f"{sound(runs)}, {sealed:.2%} sealed, {worst(runs):.1f} mm worst")
    runs = [run([random_crack(random)], seed, "map.stain") for seed in seeds]
    show("Sealant on a stain", "none", f"{total(runs, 'ml'):g} ml, {sound(runs)}")


def main():
    parts = {"machines": machines, "random": random_cracks, "faults": faults}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--cracks", type=int, default=60)
    parser.add_argument("--trials", type=int, default=20, help="machines, and runs of each fault")
    parser.add_argument("--seed", type=int, default=11001)
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options)


def worst(runs):
    return max(each.totals["worst"] for each in runs)


def straight(random):
    """A straight map near the middle of the workspace, so that the turn stays within reach."""
    way = cmath.rect(1.0, random.uniform(0, math.tau))
    heading = math.degrees(cmath.phase(way))
    return Crack("crack", (1000 - 350 * way, 1000 + 350 * way), (heading, heading))


def sound(runs):
    return f"{sum(each.good for each in runs)} of {len(runs)} sound"


if __name__ == "__main__":
    main()
