"""Sealing cracks of real shapes, planned from their photographs.

The true cracks are the centre lines of the CrackForest masks (Shi, Cui, Qi, Meng and Chen, 2016),
moved by the wheels' slip. The job is what `bondwork plan` makes of the photograph alone.

Usage: python tests/benchmarks/bench_real_cracks.py [--tuning-only] [--seed N] [--machines N]
"""

import argparse
import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
from bench_crack_photographs import PHOTOGRAPHS, PIXEL_MM, REAR_MM, SET_ASIDE, TUNING, mask_of
from figures import DATA, show
from skimage.morphology import skeletonize

from bondwork.behaviours import InputError
from bondwork.devices.cracks.crack import resample
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring.planning import make_plan
from bondwork.missions.library.cracks.world.road import ALLOWED_MM, SEALS, Fissure
from bondwork.missions.library.cracks.world.shapes import PITCH

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from machines import calibrated

NEIGHBOURS = (1, 1j, -1, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)


def centre_lines(mask):
    """Every pixel of a mask's skeleton, as paths on the road."""
    left = {complex(column, row) for row, column in np.argwhere(skeletonize(mask)).tolist()}
    while left:
        path = [min(left, key=lambda pixel: (pixel.real, pixel.imag))]
        while path[-1] in left:
            left.remove(path[-1])
            path += [path[-1] + step for step in NEIGHBOURS if path[-1] + step in left][:1]
        if path[1:]:
            pixels = (np.array(path) + 0.5 + 0.5j).conj() + 0.5j * len(mask)
            yield resample(REAR_MM + PIXEL_MM * pixels, PITCH)


def lay_true_cracks(executive, lines):
    """Each line belongs to the job's crack that is nearest, even if the planner missed it."""
    road, cracks = executive.world.road, executive.mission.job.items
    maps = [crack.line(8.0) for crack in cracks]
    road.fissures = []
    for line in lines:
        nearest = np.argmin([np.abs(line[:, None] - each).min(axis=1).mean() for each in maps])
        road.fissures.append(Fissure(cracks[nearest].id, line + road.slip))


def seal(photograph, folder, seed, machine):
    """The lengths within reach, sealed, and left open off the map, and the outcome."""
    lines, job = list(centre_lines(mask_of(photograph))), folder / "job.csv"
    try:
        job.write_text(make_plan(photograph).job)
    except InputError:
        length = PITCH * sum(map(len, lines))
        return length, 0.0, length, None
    executive = Executive(load_mission("cracks", job=job, **machine), seed=seed)
    lay_true_cracks(executive, lines)
    outcome, road = executive.run(), executive.world.road
    cells = np.concatenate([each.sound[road.reachable(each)] for each in road.fissures])
    left = np.concatenate([f.cells[road.reachable(f) & (f.sound < SEALS)] for f in road.fissures])
    mapped = np.concatenate([crack.line(8.0) for crack in executive.mission.job]) + road.slip
    unmapped = np.count_nonzero(np.abs(left[:, None] - mapped).min(axis=1) > ALLOWED_MM)
    return PITCH * len(cells), PITCH * np.count_nonzero(cells >= SEALS), PITCH * unmapped, outcome


def report(title, photographs, folder, seed, machines):
    pairs = zip(photographs, itertools.cycle(machines))
    runs = [seal(each, folder, seed + int(each.stem), machine) for each, machine in pairs]
    true, sealed, unmapped, outcomes = zip(*runs, strict=True)
    ran = [each for each in outcomes if each is not None]
    rates = [0.06 * mm / each.mission_s for mm, each in zip(sealed, outcomes, strict=True) if each]
    rate = 0.06 * sum(sealed) / sum(each.mission_s for each in ran)
    worst = max(each.truth["tracking_error_mm_max"] for each in ran)
    print(f"{title}: {len(photographs)} jobs, {sum(true) / 1000:.1f} m of crack within reach")
    show("  true crack sealed", "99%", f"{100 * sum(sealed) / sum(true):.2f}%")
    show("  left open, and on no map", "", f"{100 * sum(unmapped) / sum(true):.2f}%")
    show("  metres a minute", "3", f"{rate:.2f}, from {min(rates):.2f} to {max(rates):.2f}")
    show("  tracking error, worst", "15 mm", f"{worst:.1f} mm")
    show("  violations", "none", str(sum(len(each.truth["violations"]) for each in ran)))
    show("  jobs with no defect", "", str(sum(each.status == "success" for each in ran)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning-only", action="store_true", help="leave the set-aside unsealed")
    parser.add_argument("--seed", type=int, default=11001, help="and the first machine")
    parser.add_argument("--machines", type=int, default=4, help="each calibrated from nothing")
    options = parser.parse_args()
    if not PHOTOGRAPHS:
        sys.exit(print(f"Skipped: there are no photographs in {DATA / 'cracks'}"))
    with tempfile.TemporaryDirectory() as folder:
        machines = [
            {"cell": calibrated("cracks", n, Path(folder), n + 10_000)[0], "machine": n}
            for n in range(options.seed, options.seed + options.machines)
        ]
        report("Photographs used in tuning", TUNING, Path(folder), options.seed, machines)
        if not options.tuning_only:
            report("Photographs set aside", SET_ASIDE, Path(folder), options.seed, machines)


if __name__ == "__main__":
    main()
