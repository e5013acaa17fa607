"""Random small designs, planned and then built with no fault by each bricklayer's cells.

Usage: python tests/benchmarks/bench_designs.py [CELL ...] [--seed N] [--designs N]
"""

import argparse
import math
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from figures import show

from bondwork.behaviours import InputError
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library
from bondwork.missions.authoring.planning import make_plan

BRICKS = [(215, 102.5, 65), (240, 115, 71), (194, 92, 57)]
# Each cell, with its tree and the units that it is given.
CELLS = {
    "masonry/cell.toml": ("masonry", [(440, 100, 215)]),
    "masonry/brick.toml": ("masonry", BRICKS),
    "masonry/wide.toml": ("masonry", [(440, 140, 215), (490, 240, 238), (365, 365, 238)]),
    "masonry/pallet/cell.toml": ("masonry/pallet", [(440, 100, 215)]),
    "mobile/cell.toml": ("mobile", [(440, 100, 215), (440, 140, 215), (490, 240, 200)]),
    "mobile/wide.toml": ("mobile", [(440, 100, 215), (490, 300, 238), (365, 365, 249)]),
}


def design(random, unit):
    """A bent or curved wall of two to four courses, perhaps with an opening and a spur."""
    length, width, height = unit
    x, y = random.uniform(700, 1100), random.uniform(500, 800)
    heading, points = random.choice([0, 0, random.uniform(-10, 40)]), [[round(x), round(y)]]
    for _ in range(random.randint(1, 3)):
        leg = min(random.uniform(1.0, 3.0) * length + 2 * width, 1100)
        x, y = x + leg * math.cos(math.radians(heading)), y + leg * math.sin(math.radians(heading))
        points.append([round(x), round(y)])
        turn = random.choice([90, 90, 45, random.uniform(10, 120)])
        heading += turn if heading < 45 else -turn
    gauge = height + 10
    lines = [
        f'bond = "{random.choice(["stretcher", "stretcher", "english", "flemish"])}"',
        f"height = {random.randint(2, 4) * gauge + random.choice([0, 0, random.randint(1, 60)])}",
        f"unit = {{ length = {length}, width = {width}, height = {height} }}",
        f"[[walls]]\npoints = {points}",
    ]
    if random.random() < 0.2:
        lines.append(f"radius = {random.choice([1, -1]) * random.randint(1500, 4000)}")
    if random.random() < 0.5:
        at, wide, sill = random.randint(0, 200), random.randint(150, 300), random.choice([0, gauge])
        lines.append(
            f"openings = [{{ at = {at}, width = {wide}, sill = {sill}, height = {gauge} }}]"
        )
    if random.random() < 0.2:
        x, y = ((a + b) // 2 for a, b in zip(*points[:2], strict=True))
        lines.append(f"[[walls]]\npoints = {[[x, y], [x, y + 2 * length]]}")
    return "\n".join(lines)


def build(cell_name, seed, folder):
    """How the design came out, the failures on the way, and the robot's units."""
    (tree, units), cell = CELLS[cell_name], library.FOLDER / cell_name
    random, mobile = Random(f"{cell_name} {seed}"), cell_name.startswith("mobile")
    (file := folder / "design.toml").write_text(design(random, random.choice(units)))
    (site := folder / "yard.toml").touch()
    try:
        plan = make_plan(file, cell=cell, site=site if mobile else None)
    except InputError as error:
        print(f"  {cell_name}, seed {seed}: {error}")
        return "refused", {}, 0
    if plan.facts.get("refusal"):
        return "refused", {}, 0
    (job := folder / f"job.{'toml' if mobile else 'csv'}").write_text(plan.job)
    executive = Executive(load_mission(library.FOLDER / tree, job=job, cell=cell), seed=seed)
    outcome, world = executive.run(), executive.world
    wrong = [*world.violations, *world.defects(), *filter(None, [outcome.message])]
    if wrong or outcome.failures:
        print(f"  {cell_name}, seed {seed}: {outcome.failures} {wrong[:3] or ''}", flush=True)
    return "bad" if wrong else "sound", outcome.failures, outcome.truth["blocks_laid"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", default=list(CELLS))
    parser.add_argument("--seed", type=int, default=11001)
    parser.add_argument("--designs", type=int, default=15)
    options = parser.parse_args()
    for cell in options.cells:
        endings, failures, units = Counter(), Counter(), 0
        for seed in range(options.seed, options.seed + options.designs):
            with tempfile.TemporaryDirectory() as folder:
                ending, failed, laid = build(cell, seed, Path(folder))
            endings[ending] += 1
            failures.update(failed)
            units += laid
        show(cell, "none bad", f"{dict(endings)}; {units} units; failures {dict(failures)}")


if __name__ == "__main__":
    main()
