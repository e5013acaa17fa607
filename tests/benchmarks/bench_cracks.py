"""The crack mission's targets, by the simulated world's truth, on random rough cracks.

Usage: python tests/benchmarks/bench_cracks.py [--cracks N] [--trials N] [--seed N]
"""

import argparse
import cmath
import dataclasses
import math
from collections import Counter
from random import Random

import numpy as np
from figures import show

from bondwork.devices.cracks.crack import Crack
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.skills.journal import Job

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


@dataclasses.dataclass
class Run:
    totals: dict
    reachable: float
    sealed: float
    seconds: float
    good: bool
    # How many searches found the crack again after it was lost.
    found_again: int
    failures: dict


def run(crack, seed, *faults):
    executive = Executive(dataclasses.replace(MISSION, job=Job([crack])), seed=seed, faults=faults)
    outcome, world = executive.run(), executive.world
    trails = [executive.journal.recall(f"trail {n}") for n in range(20)]
    reachable = sum(2.0 * world.road.reachable(each).sum() for each in world.road.fissures)
    return Run(
        world.totals,
        reachable,
        reachable * world.road.sealed_fraction(),
        outcome.mission_s,
        outcome.status == "success" and not world.defects() and not world.violations,
        sum(bool(trail) and trail["ending"] == "found_again" for trail in trails),
        outcome.failures,
    )


def total(runs, key):
    return sum(each.totals[key] for each in runs)


def following(title, runs, speed):
    rms = math.sqrt(total(runs, "squares") / total(runs, "mm"))
    sealed = sum(each.sealed for each in runs) / sum(each.reachable for each in runs)
    speeds = [each.totals["mm"] / each.totals["seconds"] for each in runs if each.totals["mm"]]
    overall = sum(each.sealed for each in runs) / sum(each.seconds for each in runs)
    print(f"{title}: {sum(each.good for each in runs)} of {len(runs)} runs sound")
    show("  tracking error, RMS", "5 mm", f"{rms:.1f} mm")
    show("  tracking error, worst", "15 mm", f"{max(r.totals['worst'] for r in runs):.1f} mm")
    mean = total(runs, "mm") / total(runs, "seconds")
    show(
        "  speed while sealant flows", f"{speed} mm/s", f"{mean:.0f} mm/s, least {min(speeds):.0f}"
    )
    show("  rate with all searches and checks", "none", f"{overall:.0f} mm/s")
    show("  reachable length sealed", "99%", f"{100 * sealed:.2f}%")
    print("  failures:", dict(sum((Counter(each.failures) for each in runs), Counter())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cracks", type=int, default=100)
    parser.add_argument("--trials", type=int, default=20, help="for each fault")
    parser.add_argument("--seed", type=int, default=1000)
    options = parser.parse_args()
    random = Random(options.seed)
    cracks = {options.seed + n: random_crack(random) for n in range(options.cracks)}
    following("With a map", [run(crack, seed) for seed, crack in cracks.items()], 200)
    # Of these the job has only a start and a direction.
    starts = {seed: Crack(c.id, c.points[:1], c.headings[:1]) for seed, c in cracks.items()}
    following("Without a map", [run(crack, seed) for seed, crack in starts.items()], 100)

    seeds = range(options.seed, options.seed + options.trials)
    for degrees, target in ((45, "no search"), (90, "a search")):
        runs = [
            run(straight(random), seed, f"crack.sharp_turn:deg={random.choice((-1, 1)) * degrees}")
            for seed in seeds
        ]
        searched = sum(each.found_again > 0 for each in runs)
        worst = max(each.totals["worst"] for each in runs)
        figures = f"{sound(runs)}, {searched} by a search, worst error {worst:.1f} mm"
        show(f"Unmapped turn of {degrees}°", target, figures)
    runs = [
        run(random_crack(random), seed, f"map.shifted:mm=150,deg={random.uniform(0, 360):.0f}")
        for seed in seeds
    ]
    show("Map offset of 150 mm, in any direction", "recovered", sound(runs))
    runs = [run(random_crack(random), seed, "map.stain") for seed in seeds]
    show("Sealant on a false crack", "none", f"{total(runs, 'ml'):g} ml, {sound(runs)}")


def straight(random):
    """A straight map near the middle of the workspace, so that the turn stays within reach."""
    way = cmath.rect(1.0, random.uniform(0, math.tau))
    heading = math.degrees(cmath.phase(way))
    return Crack("crack", (1000 - 350 * way, 1000 + 350 * way), (heading, heading))


def sound(runs):
    return f"{sum(each.good for each in runs)} of {len(runs)} sound"


if __name__ == "__main__":
    main()
