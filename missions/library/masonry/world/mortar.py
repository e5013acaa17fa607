"""The pump and its nozzle. The bead is what the flow really leaves on the passing block."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.masonry.layout import Stations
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


class MortarPump(DriveModule):
    def __init__(self, jaws: Jaws, tip: Callable[[], Pose] | None = None) -> None:
        super().__init__()
        self.jaws = jaws
        self.world = jaws.world
        nozzle = self.world.config.section(Stations).nozzle.pose
        self.tip = tip or (lambda: nozzle)
        self.rpm = 0.0
        self.hopper = HOPPER_LITRES
        self.mixed_at = 0.0
        self.blocked = False
        self._mix = self.world.random("mix").uniform(0.97, 1.03)
        self._turns = self._starved = self._spilt = 0.0

    @property
    def age(self) -> float:
        return self.world.now - self.mixed_at

    def commanded(self) -> None:
        self._starved = self._spilt = 0.0

    def run(self, seconds: float) -> None:
        if self.blocked or self.hopper <= 0:
            self._starved += seconds
            if self._starved > TRIP_S:
                self.trip(BLOCKED if self.blocked else DRY)
            return
        self._turns += self.rpm / 60 * seconds
        ripple = 1 + RIPPLE * math.sin(math.tau * ROLLERS * self._turns)
        stiffness = 0.9 ** (max(self.age - OPEN_TIME_S, 0.0) / 60)
        flow = min(self.rpm * ML_S_PER_RPM * self._mix, MAX_ML_S) * ripple * stiffness
        self.hopper -= flow * seconds / 1000
        piece = self.jaws.piece
        if not (piece and self._deposit(piece, 1000 * flow * seconds)):
            self._spilt += 1000 * flow * seconds
            if self._spilt > SPILL_MM3:
                self.world.violate("spill", "mortar fell from the nozzle")

    def collide(self) -> None:
        """Check the held block against the nozzle, which is a pipe that rises from its tip."""
        piece, tip = self.jaws.piece, self.tip()
        if piece is None or tip.distance(self.jaws.wrist()) > 700:
            return
        top = self.jaws.held_top
        for rise in (0.0, 100.0):
            along, across, up = top.local(tip.x, tip.y, tip.z + rise)
            if abs(across) > piece.width / 2:
                return
            if abs(along) < piece.length / 2 and -piece.height < up < 0:
                self.world.violate("collision", "the held block struck the nozzle")

    def state(self) -> dict[str, Any]:
        return {"hopper": self.hopper, "mixed_at": self.mixed_at, "blocked": self.blocked}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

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
