"""A variable-frequency drive, as for a pump or a conveyor."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from bondwork.devices.device import Transition
from bondwork.devices.drive import Drive

FORWARD, REVERSE = 1, 2
# A drive may acknowledge a run command some time before its status shows it.
START_S = 1.0
# A smaller fall of the frequency may be noise.
FALL_HZ = 0.2


class Vfd(Drive):
    """A motor drive. Its stop may take as long as its ramp, while the frequency keeps falling."""

    KIND = "vfd"
    BUSY = ("running",)
    NEEDS = ("running", "error", "frequency")
    WRITES = ("setpoint",)
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "idle"),
        ("run", ["idle", "running"], "running"),
    ]

    _started = 0.0
    # The lowest frequency in this stop, and when it last fell.
    _lowest, _fell = math.inf, -math.inf

    @property
    def progressing(self) -> bool:
        return self.state == "stopping" and self.clock.now - self._fell <= self.settings.stop_s

    def fire(self, trigger: str) -> None:
        super().fire(trigger)
        self._lowest, self._fell = math.inf, -math.inf

    def run(self, hz: float, reverse: bool = False) -> None:
        """Start the motor, or change its speed. It runs until it is stopped."""
        self.command("run", setpoint=hz, command=REVERSE if reverse else FORWARD)
        self._started = self.clock.now

    def resume(self) -> None:
        self._started = self.clock.now
        super().resume()

    def observe(self, values: Mapping[str, float]) -> None:
        if self.state == "stopping" and abs(values["frequency"]) <= self._lowest - FALL_HZ:
            self._lowest, self._fell = abs(values["frequency"]), self.clock.now
        if self.state != "running" or values["running"] or values["error"]:
            super().observe(values)
        elif self.clock.now - self._started > START_S:
            self.fail("it is not running, though it was told to")
