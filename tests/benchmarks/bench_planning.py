"""How planning and ordering a wall grow with its size."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from bondwork.missions.authoring.planning import make_plan


def plan(side):
    """A square building of 20 courses, with a window in every 3 m. Returns its block count."""
    windows = ", ".join(
        f"{{ at = {leg * side + at}, width = 900, sill = 900, height = 1125 }}"
        for leg in range(4)
        for at in range(1000, side - 2000, 3000)
    )
    points = [[0, 0], [side, 0], [side, side], [0, side]]
    design = f"height = 4500\n[[walls]]\npoints = {points}\nclosed = true\nopenings = [{windows}]"
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "design.toml").write_text(design)
        return make_plan(path).job.count("\n") - 1


if __name__ == "__main__":
    plan(3000)
    results = []
    for side in (5500, 56000):
        started = time.process_time()
        count = plan(side)
        seconds = time.process_time() - started
        tracemalloc.start()
        plan(side)
        results.append((count, seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        print("{} blocks: planned and ordered in {:.2f} s, with {:.1f} MB".format(*results[-1]))
    ratios = (large / small for small, large in zip(*results, strict=True))
    print("{:.1f}× the blocks cost {:.1f}× the time and {:.1f}× the memory".format(*ratios))
    print(
        "Target: 10,000 blocks in under 10 s, and about ten times the cost for ten times the blocks"
    )
