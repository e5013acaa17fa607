"""The laser profiler: what it sees of the held block, the jaws and their two marks."""

from __future__ import annotations

import math
from bisect import bisect

from bondwork.devices import Pose
from bondwork.devices.masonry.layout import Stations
from bondwork.devices.masonry.profiler import ProfilerSettings
from bondwork.devices.sim import DriveModule, fault
from bondwork.missions.library.masonry.world.hand import Jaws

# On the published jaws. Those of another hand are in proportion.
JAW_LENGTH, INNER_SPAN, MARK_WIDTH = 164.0, 144.6, 33.0
# No rim is narrower than this, or the laser would miss it.
LEAST_RIM = 8.0
NOTHING, BLOCK, JAW, MARK = 150.0, 110.0, 85.0, 97.0
RESPONSE_S = 0.02  # to nine tenths of a step
EDGE_SCATTER = 0.8
# The measured scans put a block about this far forward of where calipers do.
OFFSET_BIAS = 1.0
# A block's arrises are chipped: its edges are seen up to this far in from its true ends.
ROUGHNESS = 1.0


class LaserProfiler(DriveModule):
    def __init__(self, jaws: Jaws, station: Pose | None = None) -> None:
        super().__init__()
        world = jaws.world
        self.jaws = jaws
        self.settings = world.config.settings("profiler", ProfilerSettings)
        drawn = world.config.section(Stations).profiler
        self.station = station or (drawn.pose if drawn else Pose(math.inf, math.inf))
        self.ranges: list[float] = []
        self._signal = world.signal("profiler", 0.3, 0.0, (60.0, 140.0))
        self._random = world.random("profiler edges")
        self._travelled = 0.0

    @property
    def stored(self) -> int:
        return len(self.ranges)

    def commanded(self) -> None:
        self._travelled = 0.0

    def run(self, seconds: float) -> None:
        self._travelled += self.settings.speed * seconds
        if self._travelled >= self.settings.travel:
            self.command = 0
            self.ranges = self._scan()

    @fault("profiler.stall", "machine")
    def stall(self) -> None:
        """The profiler's axis stalls."""
        self.trip(1)

    def _scan(self) -> list[float]:
        edges, levels = self._surfaces()
        step = self.settings.step
        follows = 1 - 0.1 ** (step / self.settings.speed / RESPONSE_S)
        ranges, value = [], NOTHING
        for index in range(int(self.settings.travel / step)):
            value += follows * (levels[bisect(edges, index * step)] - value)
            ranges.append(self._signal.read(value))
        return ranges

    def _surfaces(self) -> tuple[list[float], list[float]]:
        """Where the range changes along the axis, and the ranges between those places."""
        jaws, random = self.jaws, self._random
        along, across, up = self.station.local(*jaws.grip[:3])
        if not (abs(across) <= 25 and abs(up) <= 25):
            return [], [NOTHING]
        outer, scale = jaws.hand.jaw_length / 2, jaws.hand.jaw_length / JAW_LENGTH
        inner = min(scale * INNER_SPAN / 2, outer - LEAST_RIM)
        half = [inner - scale * (MARK_WIDTH + up), inner, outer]
        edges = [-edge for edge in reversed(half)] + half
        levels = [NOTHING, JAW, MARK, JAW, MARK, JAW, NOTHING]
        if piece := jaws.piece:
            centre = jaws.hold.along + OFFSET_BIAS
            back = centre - piece.length / 2 + random.uniform(0, ROUGHNESS)
            front = centre + piece.length / 2 - random.uniform(0, ROUGHNESS)
            if back < edges[0]:
                edges, levels = [back, *edges], [NOTHING, BLOCK, *levels[1:]]
            if front > edges[-1]:
                edges, levels = [*edges, front], [*levels[:-1], BLOCK, NOTHING]
        middle = self.settings.travel / 2 + along
        return sorted(middle + edge + random.gauss(0, EDGE_SCATTER) for edge in edges), levels
