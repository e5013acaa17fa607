"""The crack sealer over a stretch of road: its parts put together, and the rules of the work."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bondwork.devices import CellConfig
from bondwork.devices.cracks.crack import Crack, direction, place_of, unit
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.devices.sim import Measure, World
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.wrist import Wrist
from bondwork.missions.library.cracks.world.plates import Kit
from bondwork.missions.library.cracks.world.road import ALLOWED_MM, Road
from bondwork.missions.library.cracks.world.sensor import LaserLine
from bondwork.missions.library.cracks.world.tools import BONDS_C, Lance, Melter, Spindle

# Assumed: how far the lance blows debris away, and how long it may burn on one place.
BLAST_MM, SCORCH_S = 45.0, 5.0
# One place holds the sealant for this length of crack before it runs over the road. Assumed.
POOL_MM = 100.0
# The sealant must fill the router's cut, which is 12 mm wide and 12.5 mm deep. Assumed.
CUT_MM2 = 150.0
# Assumed: the arm is short and stiff. A ringing dies away as slowly as the published arm's.
SWAY_HZ = 9.0
# The tool is in one place until it has moved this far.
PLACE_MM = 8.0


class CracksWorld(World):
    def __init__(self, config: CellConfig, cracks: Sequence[Crack], seed: int) -> None:
        super().__init__(config, seed)
        linkage = config.settings("arm", ScaraSettings).uncorrected()
        self.ml_per_mm = self.error("router", "cut_mm2", CUT_MM2) / 1000
        self.road = self.add(Road(self, cracks, self.drawn_config.settings("arm", ScaraSettings)))
        self.kit = self.add(Kit(self))
        spread = self.random("parked").uniform
        parked = tuple(
            axis.home + spread(0.02, 0.1) * (axis.max - axis.home) for axis in linkage.axes
        )
        self.arm = self.add(GrblEmulator(linkage, parked, homing=()), "arm")
        self.wrist = Wrist(self.arm, linkage.forward, self.random("arm"), self.built_errors)
        for sway in self.wrist.sways:
            published = sway.pole.real
            sway.tune(SWAY_HZ)
            if self.error("arm", "rings"):
                sway.pole = complex(published, sway.pole.imag)
        self._mounting = [self.error("tool", key) for key in ("along", "across")]
        self.laser = self.add(
            LaserLine(self, self.road, self.kit, lambda: self.wrist.pose), "sensor"
        )
        self.router = self.add(Spindle(self), "router")
        self.heater = self.add(Lance(self), "heater")
        self.valve = self.add(Melter(self), "valve")
        # Sums over the time that sealant has flowed.
        self.totals = dict.fromkeys(("seconds", "mm", "ml", "squares", "worst"), 0.0)
        self._tool = self._place = self._tool_place()
        self._pooled = self._burnt = 0.0

    def step(self, seconds: float) -> None:
        self.wrist.step(seconds)
        self.laser.step()
        for tool in (self.router, self.heater, self.valve):
            tool.step(seconds)
        start, self._tool = self._tool, self._tool_place()
        if abs(self._tool - self._place) > PLACE_MM:
            self._place, self._pooled, self._burnt = self._tool, 0.0, 0.0
        if self.heater.working:
            self.road.blow(self._tool, BLAST_MM)
            self._burnt += seconds
            if self._burnt > SCORCH_S:
                self.violate("scorch", "the lance burnt the road in one place")
        else:
            self._burnt = 0.0
        if not (self.router.working or self.valve.outflow):
            return
        if not self.kit.covers(self._tool):
            self._work(start, seconds)
        elif self.router.working:
            self.kit.cuts.append(self._tool)
        elif self.kit.bucket is not None:
            self.kit.bucket += self.valve.outflow * seconds

    def figures(self) -> dict[str, Any]:
        seconds, mm = self.totals["seconds"], self.totals["mm"]
        return {
            "sealed_fraction": round(self.road.sealed_fraction(), 4),
            "tracking_error_mm_max": round(self.totals["worst"], 2),
            "tracking_error_mm_rms": round(math.sqrt(self.totals["squares"] / (mm or 1.0)), 2),
            "sealing_speed_mm_s": round(mm / (seconds or 1.0), 1),
            "sealant_ml": round(self.totals["ml"], 1),
        }

    def measures(self) -> Iterator[Measure]:
        return self.road.measures()

    def defects(self) -> list[str]:
        return super().defects() + ["the plates still lie on the road"] * self.kit.laid

    def needs_work(self, item: str) -> bool:
        return any(each.item == item and not each.within for each in self.measures())

    def outlines(self) -> Mapping[str, list[tuple[float, float]]]:
        return self.road.outlines()

    def hazards(self) -> list[str]:
        going = {
            "the arm is moving": self.arm.moving,
            "the router is cutting": self.router.running,
            "the lance is burning": self.heater.running,
            "the sealant valve is open": self.valve.running,
        }
        return [hazard for hazard, present in going.items() if present]

    def snapshot(self) -> dict[str, Any]:
        return {
            "joints": list(self.arm.joints),
            "melter": self.valve.state(),
            "kit": self.kit.state(),
            "sensor": self.laser.aside,
            "totals": dict(self.totals),
            **self.road.snapshot(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.wrist.stand_at(state["joints"])
        self.valve.restore(state["melter"])
        self.kit.restore(state.get("kit", {}))
        self.laser.aside = state.get("sensor", self.laser.aside)
        self.totals = dict(state["totals"])
        self.road.restore(state)

    def _tool_place(self) -> complex:
        return place_of(self.wrist.pose.shifted(*self._mounting))

    def _work(self, start: complex, seconds: float) -> None:
        error, fissure = self.road.distance(self._tool)
        if self.router.working and error > ALLOWED_MM:
            self.violate("cut", "the router cut the road where there is no crack")
        if not (ml := self.valve.outflow * seconds):
            return
        moved, totals = abs(self._tool - start), self.totals
        way = unit(self._tool - start) if moved > 0.5 else direction(self.wrist.pose.yaw)
        sound = self.router.effective and self.heater.effective and self.valve.celsius >= BONDS_C
        self.road.pour(start, way, moved, ml / self.ml_per_mm, sound)
        error = min(error, 1000.0)
        totals["seconds"] += seconds
        totals["mm"] += moved
        totals["ml"] += ml
        totals["squares"] += error * error * moved
        totals["worst"] = max(totals["worst"], error)
        if error > ALLOWED_MM:
            self.violate("spill", "sealant fell where there is no crack")
        elif fissure is not None:
            fissure.error = max(fissure.error, error)
        self._pooled += ml / self.ml_per_mm
        if self._pooled > POOL_MM:
            self.violate("pool", "sealant pooled in one place")
