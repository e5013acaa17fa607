"""The pump and its nozzle. The bead is what the flow really leaves on the passing block."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.masonry.layout import Mortar, Stations
from bondwork.devices.masonry.pump import BLOCKED, DRY
from bondwork.devices.sim import DriveModule, chore, fault
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.hand import Jaws

ML_S_PER_RPM, MAX_ML_S = 37.0 / 30.0, 50.0
RIPPLE, ROLLERS = 0.08, 3
HOPPER_LITRES = 60.0
# After this the mix stiffens, and loses a tenth of its flow a minute.
OPEN_TIME_S = 2400.0
# Mortar reaches a face that is no further than this from the tip, and lands on the floor otherwise.
THROW_MM = 25.0
SPILL_MM3 = 20_000.0
# How long the pressure takes to trip the pump once the flow has stopped.
TRIP_S = 0.3
# The standard deviations of a steel rule and of a spring balance, in mm and in kg.
RULE_MM, BALANCE_KG = 0.3, 0.01


class MortarPump(DriveModule):
    def __init__(self, jaws: Jaws, tip: Callable[[], Pose] | None = None) -> None:
        super().__init__()
        self.jaws = jaws
        world = self.world = jaws.world
        stations, mortar = world.config.section(Stations), world.config.section(Mortar)
        fixed = stations.nozzle.pose
        self.tip = tip or (lambda: fixed)
        # With no world file the cell's figure is only what the skills believe.
        drawn = ML_S_PER_RPM if world.config is world.drawn_config else mortar.ml_s_per_rpm
        self._ml_s_per_rpm = drawn * world.built_errors.get("pump", "flow", 1.0, (0.05, 5.0))
        self._stiffest = world.built_errors.get("pump", "stiffest", 1.0, (0.05, 1.0))
        self._density, self._bucket_holds = mortar.density, stations.bucket_litres
        self._crew = world.random("rule and balance")
        # The litres in the bucket, and how many batches have been mixed.
        self.bucket, self.batches = 0.0, 0
        self.rpm = 0.0
        self.hopper = HOPPER_LITRES
        self.mixed_at = 0.0
        self.blocked = False
        self._mix = self._next_mix()
        self._turns = self._starved = self._spilt = 0.0
        self._purging = False

    @property
    def age(self) -> float:
        return self.world.now - self.mixed_at

    def commanded(self) -> None:
        self._starved = self._spilt = 0.0
        self._purging = self.jaws.piece is None

    def run(self, seconds: float) -> None:
        if self.blocked or self.hopper <= 0:
            self._starved += seconds
            if self._starved > TRIP_S:
                self.trip(BLOCKED if self.blocked else DRY)
            return
        self._turns += self.rpm / 60 * seconds
        ripple = 1 + RIPPLE * math.sin(math.tau * ROLLERS * self._turns)
        stiffness = 0.9 ** (max(self.age - OPEN_TIME_S, 0.0) / 60)
        flow = min(self.rpm * self._ml_s_per_rpm * self._mix, MAX_ML_S) * ripple * stiffness
        self.hopper -= flow * seconds / 1000
        piece = self.jaws.piece
        if self._purging and self.bucket < self._bucket_holds:
            self.bucket += flow * seconds / 1000
        elif not (piece and self._deposit(piece, 1000 * flow * seconds)):
            self._spilt += 1000 * flow * seconds
            if self._spilt > SPILL_MM3:
                self.world.violate("spill", "mortar fell from the nozzle")

    def collide(self) -> float:
        """Check the held block against the nozzle, which is a pipe that rises from its tip.

        Returns how far the block is from it.
        """
        if (piece := self.jaws.piece) is None:
            return math.inf
        top, tip, room = self.jaws.held_top, self.tip(), math.inf
        for rise in (0.0, 100.0):
            along, across, up = top.local(tip.x, tip.y, tip.z + rise)
            beside = max(abs(across) - piece.width / 2, abs(along) - piece.length / 2)
            room = min(room, max(beside, up, -up - piece.height))
        if room < 0:
            self.world.violate("collision", "the held block struck the nozzle")
        return room

    def state(self) -> dict[str, Any]:
        kept = ("hopper", "mixed_at", "blocked", "bucket", "batches")
        return {name: getattr(self, name) for name in kept}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._mix = self._next_mix()

    @fault("pump.blocked")
    def block(self) -> None:
        """The nozzle is blocked until the operator clears it."""
        self.blocked = True

    @fault("pump.hopper_empty")
    def empty(self, litres: float = 0.0) -> None:
        """Only this much is left in the hopper."""
        self.hopper = litres

    @fault("pump.mortar_old")
    def stiffen(self, minutes: float = 41.0) -> None:
        """The mortar in the hopper is this old."""
        self.mixed_at = self.world.now - 60 * minutes

    @chore("clear_nozzle", 30.0)
    def clear_nozzle(self) -> None:
        self.blocked = False

    @chore("refill_hopper", 30.0)
    def refill(self) -> None:
        self.hopper, self.mixed_at = HOPPER_LITRES, self.world.now
        self.bucket, self.batches = 0.0, self.batches + 1
        self._mix = self._next_mix()

    @chore("weigh_bucket", 30.0)
    def weigh_bucket(self) -> float:
        litres, self.bucket = self.bucket, 0.0
        return round(self._crew.gauss(litres * self._density, BALANCE_KG), 2)

    @chore("measure_nozzle_gap", 15.0)
    def measure_gap(self) -> float | None:
        return self._by_rule(lambda piece, along, across, up: -up - piece.height)

    @chore("measure_nozzle_end", 15.0)
    def measure_from_end(self) -> float | None:
        return self._by_rule(lambda piece, along, across, up: piece.length / 2 - abs(along))

    @chore("measure_nozzle_side", 15.0)
    def measure_from_side(self) -> float | None:
        return self._by_rule(lambda piece, along, across, up: piece.width / 2 - across)

    def _by_rule(self, distance: Callable[[Piece, float, float, float], float]) -> float | None:
        if (piece := self.jaws.piece) is None:
            return None
        true = distance(piece, *self.jaws.held_top.local(*self.tip()[:3]))
        return round(self._crew.gauss(true, RULE_MM), 1)

    def _next_mix(self) -> float:
        """A batch's flow, as a share of the drawn. It differs if the world file says how far."""
        mix = self.world.random("mix").uniform(0.97, 1.03)
        return mix * self.world.random(f"batch {self.batches}").uniform(self._stiffest, 1.0)

    def _deposit(self, piece: Piece, volume: float) -> bool:
        along, across, up = self.jaws.held_top.local(*self.tip()[:3])
        past_end, past_bed = abs(along) - piece.length / 2, -up - piece.height
        if abs(across) > THROW_MM or math.hypot(max(past_end, 0), max(past_bed, 0)) > THROW_MM:
            return False
        end = "front" if along > 0 else "back"
        if past_end <= 0:
            piece.deposit("bed", along / piece.length + 0.5, volume)
        elif past_bed > 0:
            piece.deposit(f"{end} corner", 0.0, volume)
        elif up <= 0:
            piece.deposit(end, -up / piece.height, volume)
        else:
            return False
        if piece.buttered_at is None:
            piece.buttered_at = self.world.now
        return True
