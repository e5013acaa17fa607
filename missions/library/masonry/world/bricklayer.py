"""What the world of every bricklayer has: a hand on a wrist, mortar, and a wall that is judged."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.masonry.profiler import ProfilerSettings
from bondwork.devices.sim import Measure, World
from bondwork.devices.sim.sway import SwayLogger
from bondwork.devices.sim.wrist import Wrist
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world import sensors
from bondwork.missions.library.masonry.world.hand import Jaws
from bondwork.missions.library.masonry.world.mortar import MortarPump
from bondwork.missions.library.masonry.world.profiler import LaserProfiler
from bondwork.missions.library.masonry.world.wall import Wall


class BricklayerWorld(World):
    """A subclass makes the wall and the wrist, and then calls `fit_hand`."""

    wall: Wall
    wrist: Wrist

    def fit_hand(self, jaws: Jaws, nozzle: Callable[[], Pose] | None = None) -> None:
        """Add the jaws and all that serves them. `nozzle` gives the tip of one that moves."""
        devices = self.config.devices
        self.jaws = self.add(jaws, "gripper")
        self.wall.hand_clear = jaws.clear_of
        self.pump = self.add(MortarPump(jaws, nozzle), "pump")
        self.profiler: LaserProfiler | None = None
        if any(isinstance(each.settings, ProfilerSettings) for each in devices.values()):
            self.profiler = self.add(LaserProfiler(jaws), "profiler")
        self.logger: SwayLogger | None = None
        if "accelerometer" in devices:
            signal = self.signal("accelerometer", 15, 40, (-2e4, 2e4))
            self.logger = self.add(SwayLogger(self.wrist.sways, signal), "accelerometer")
        sensors.fit_to(jaws)
        # How much further the hand can go without striking the nozzle, or anything else while
        # these things lie still.
        self._to_nozzle = self._room = 0.0
        self._loose: list[Box] = []

    def step_hand(self, seconds: float, moved: float) -> None:
        """Let time pass for the jaws, after the wrist has gone this far."""
        jaws = self.jaws
        if changed := jaws.command or jaws.slip_due or jaws.drop_due:
            jaws.step(seconds)
        if changed or not moved:
            self._to_nozzle = self._room = 0.0
        if moved:
            self._room -= moved
            self._to_nozzle -= moved
            if (loose := list(jaws.site.loose.values())) != self._loose or self._room <= 0:
                self._loose, self._room = loose, jaws.collide()
            if self._to_nozzle <= 0:
                self._to_nozzle = self.pump.collide()

    def step_work(self, seconds: float) -> None:
        """Let time pass for all that does not move the hand."""
        self.wall.step()
        if self.pump.command:
            self.pump.step(seconds)
        if self.profiler and self.profiler.command:
            self.profiler.step(seconds)
        if self.logger and self.logger.recording:
            self.logger.step(seconds)

    def figures(self) -> dict[str, Any]:
        return self.wall.figures()

    def measures(self) -> Iterator[Measure]:
        return self.wall.measures()

    def outlines(self) -> Mapping[str, list[tuple[float, float]]]:
        return self.wall.outlines()

    def defects(self) -> list[str]:
        return self.wall.defects() + super().defects()
