"""The line sensor: a height profile across the road, and the edges that it finds there."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import direction, place_of
from bondwork.devices.cracks.layout import ReferenceGroove
from bondwork.devices.cracks.line_sensor import LineSensorSettings
from bondwork.devices.cracks.readings import MM_PER_COUNT, NO_CRACK
from bondwork.devices.sim import Endpoint, World, chore, fault
from bondwork.devices.sim.faults import Undo, enlist
from bondwork.missions.library.cracks.world.plates import Kit
from bondwork.missions.library.cracks.world.road import HIDES, Road

Profile = NDArray[np.float64]

RESOLUTION_MM = 0.4
DELAY_S = (0.025, 0.04)
# The rest are assumed.
TEXTURE_MM = 0.35
DEPTH_MM, DEBRIS_MM = 9.0, 6.0
HALF_WIDTH_MM = (2.0, 5.0)
# An edge is a step of this many times the mean step between neighbouring points.
EDGE = 4.0


def find_crack(heights: Profile) -> float | None:
    """The midpoint of the pair of edges nearest to the centre, in points from the centre."""
    steps = heights[1:] - heights[:-1]
    sizes = np.abs(steps)
    limit = EDGE * sizes.sum() / len(sizes)
    best, falling = None, None
    for index in np.flatnonzero(sizes > limit).tolist():
        if steps[index] < 0:
            falling = index
        elif falling is not None:
            if index - falling >= 3 and heights[falling + 1 : index + 1].max() < -limit:
                middle = (falling + index + 2 - len(heights)) / 2
                best = middle if best is None or abs(middle) < abs(best) else best
            falling = None
    return best


class LaserLine(Endpoint):
    """It takes profiles at its own rate. Each is worked out only if a request comes for it."""

    def __init__(self, world: World, road: Road, kit: Kit, pose: Callable[[], Pose]) -> None:
        self.world = world
        self.road, self.kit = road, kit
        self.pose = pose
        self.settings = settings = world.config.settings("sensor", LineSensorSettings)
        random = world.random("line sensor")
        self.delay = random.uniform(*DELAY_S)
        self.random = random
        self.texture = np.random.default_rng(random.getrandbits(32))
        half = settings.view / 2
        self.signal = world.signal("sensor", 0.3, random.uniform(-1.0, 1.0), (-half, half))
        if (errors := self.signal.errors) is not None:
            # A late profile is of the place where the sensor was.
            self.delay, errors.latency = self.delay + errors.latency, 0.0
        # How far to the left of the wrist's heading it is mounted.
        self.aside = world.error("sensor", "across")
        self.across = np.linspace(-half, half, round(settings.view / RESOLUTION_MM) + 1)
        groove = world.config.section(ReferenceGroove)
        self.groove = complex(groove.x, groove.y) + np.arange(-16, 17, 2) * direction(groove.yaw)
        self.dropouts: list[Callable[[], bool]] = []
        self.dirty = False
        self._poses: deque[tuple[float, Pose]] = deque([(world.now, pose())], maxlen=64)
        self._frame = -1
        self._count = NO_CRACK

    def step(self) -> None:
        self._poses.append((self.world.now, self.pose()))

    def receive(self, data: bytes) -> None:
        rate = self.settings.rate_hz
        frame = math.floor((self.world.now - self.delay) * rate)
        if frame != self._frame:
            self._frame, self._count = frame, self._measure(self._pose_at(frame / rate))
        self.send(self._count.to_bytes(1, signed=True) * len(data))

    def profile(self, wrist: Pose) -> Profile:
        """The heights along the laser line, from right to left."""
        way = direction(wrist.yaw)
        centre = place_of(wrist) + complex(self.settings.lead, self.aside) * way
        heights = self.texture.normal(0.0, TEXTURE_MM, len(self.across))
        levels = np.zeros(len(heights))
        if abs(centre - self.groove[8]) < self.settings.view:
            for cell in ((self.groove - centre) / way).tolist():
                self._cut(levels, cell, 3.0, -DEPTH_MM)
            # Its plate hides the road.
            if abs(centre - self.groove[8]) < self.settings.view / 2:
                return heights + levels
        if self.kit.covers(centre):
            local = (self.kit.grooves(centre) - centre) / way
            for cell in local[np.abs(local.real) < 3.0].tolist():
                self._cut(levels, cell, 3.0, -DEPTH_MM)
            return heights + levels
        narrow, wide = HALF_WIDTH_MM
        half = self.settings.view / 2 + wide
        for fissure in self.road.fissures:
            if not fissure.near(centre, half):
                continue
            local = (fissure.cells - centre) / way
            for index in np.flatnonzero(np.abs(local.real) < wide).tolist():
                cell = complex(local[index])
                if abs(cell.imag) > half:
                    continue
                fissure.seen_to = max(fissure.seen_to, index)
                width = narrow + (wide - narrow) * (0.5 + 0.5 * math.sin(index / 7))
                if fissure.debris[index]:
                    self._cut(levels, cell, width, DEBRIS_MM)
                elif fissure.fill[index] < HIDES:
                    self._cut(levels, cell, width, -DEPTH_MM)
        return heights + levels

    @fault("sensor.dropouts", "sensor", share=(0.2, 1.0))
    def drop_out(self, share: float = 0.5) -> Undo:
        """Spray on the window: this share of the profiles show no crack."""
        return enlist(self.dropouts, lambda: self.random.random() < share)

    @fault("sensor.dirty", "sensor")
    def soil(self) -> None:
        """Tar on the window: nothing is seen until it is cleaned."""
        self.dirty = True

    @fault("sensor.knocked", "sensor", mm=(5, 8))
    def knock(self, mm: float = 6.0) -> None:
        """A blow moves the sensor `mm` to the left on its bracket."""
        self.aside += mm

    @chore("clean_sensor", 20.0)
    def clean(self) -> None:
        self.dirty = False
        self.dropouts.clear()

    def _measure(self, tool: Pose) -> int:
        blind = self.dirty or any(drops() for drops in self.dropouts)
        middle = None if blind else find_crack(self.profile(tool))
        if middle is None:
            return -NO_CRACK if self._count < 0 else NO_CRACK
        offset = self.signal.read(middle * float(self.across[1] - self.across[0]))
        return round(min(max(offset / MM_PER_COUNT, 1 - NO_CRACK), NO_CRACK - 1))

    def _cut(self, levels: Profile, cell: complex, radius: float, level: float) -> None:
        """Set the level where the line crosses a disc."""
        if abs(cell.real) < radius:
            half = math.sqrt(radius * radius - cell.real * cell.real)
            scale = (len(levels) - 1) / self.settings.view
            middle = (cell.imag + self.settings.view / 2) * scale
            first, last = math.ceil(middle - half * scale), math.floor(middle + half * scale)
            levels[max(first, 0) : max(last + 1, 0)] = level

    def _pose_at(self, time: float) -> Pose:
        later_time, later = self._poses[-1]
        for stamp, pose in reversed(self._poses):
            if stamp <= time < later_time:
                return pose.toward(later, (time - stamp) / (later_time - stamp))
            later_time, later = stamp, pose
        return later if time < later_time else self._poses[-1][1]
