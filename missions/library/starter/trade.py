"""The simulated ceiling. It knows the truth, and judges the work."""

from collections.abc import Iterator
from math import dist

from bondwork.devices import CellConfig
from bondwork.devices.sim import Measure, World, chore, fault
from bondwork.missions import Trade
from bondwork.skills import Job

# A 12 mm bar runs along y at x = 100, 300 and so on, under this much concrete.
COVER = 25.0
# The drill rides on a spring, which gives this much before the bit breaks.
SPRING = 8.0


class Ceiling(World):
    def __init__(self, config: CellConfig, job: Job, seed: int) -> None:
        super().__init__(config, seed)
        self.job, self.amps, self.mesh = job, 0.0, False
        self.height = self.error("ceiling", "height", 300.0)
        self.depths: dict[tuple[float, float], float] = {}
        self.bore: tuple[float, float] | None = None  # The hole that the bit is in.
        self.gantry, self.drill = self.axes("gantry"), self.module("drill")
        self.sensor("ranger", "distance", lambda: self.height - self.gantry.joints[2], noise=0.3)
        self.sensor("drill", "current", lambda: self.amps, noise=0.1)

    def step(self, seconds: float) -> None:
        x, y, z = self.gantry.joints
        reach, self.amps = z - self.height, 2.0 if self.drill.motor else 0.0
        if reach <= 0:
            self.bore = None
            return
        self.bore = self.bore or next((at for at in self.depths if dist(at, (x, y)) < 2), (x, y))
        depth = self.depths.get(self.bore, 0.0)
        if self.drill.motor and reach > depth - 0.5:
            steel = reach > COVER and (self.mesh or abs(x % 200 - 100) < 6)
            depth = self.depths[self.bore] = max(depth, COVER if steel else reach)
            self.amps = 14.0 if steel else 6.0
        if reach - depth > SPRING or dist(self.bore, (x, y)) > 2:
            self.violate("broken_bit", "the bit was forced")

    def measures(self) -> Iterator[Measure]:
        for hole in self.job:
            near = [deep for at, deep in self.depths.items() if dist(at, (hole.x, hole.y)) < 22]
            depth = max(near, default=0.0)
            yield Measure(hole.id, "depth", depth, "mm", hole.depth - 3, hole.depth + 3)

    def figures(self) -> dict[str, int]:
        return {"holes_drilled": sum(measure.within for measure in self.measures())}

    @fault("ceiling.mesh")
    def meet_mesh(self) -> None:
        """There is steel mesh all over, until the operator has drilled a hole by hand."""
        self.mesh = True

    @chore("drill_by_hand", seconds=30)
    def drill_by_hand(self) -> float:
        hole = min(self.job, key=lambda hole: dist((hole.x, hole.y), self.gantry.joints[:2]))
        self.depths[hole.x, hole.y + 15], self.mesh = hole.depth, False
        return float(hole.depth)


TRADE = Trade("drilling", world=Ceiling)
