"""The wheels that lift the frame off its friction pads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import PositiveFloat

from bondwork.devices.device import Transition
from bondwork.devices.drive import Drive
from bondwork.devices.modbus_device import ModbusSettings

OUT, IN = 1, 2
PADS = 4
END_MM = 0.5


class WheelsSettings(ModbusSettings):
    # How far the wheels extend, to lift the pads off the wall. [mm]
    stroke: PositiveFloat
    # How fast they extend and retract. [mm/s]
    speed: PositiveFloat


class Wheels(Drive):
    KIND = "wheels"
    SETTINGS = WheelsSettings
    NEEDS = ("running", "error", "stroke", "pads")
    BUSY = ("extending", "retracting")
    ERRORS: ClassVar[Mapping[int, str]] = {1: "an actuator is jammed"}
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "idle"),
        ("extend", "idle", "extending"),
        ("retract", "idle", "retracting"),
        ("ended", ["extending", "retracting"], "idle"),
    ]
    settings: WheelsSettings

    @property
    def out(self) -> bool:
        """Whether the frame is on its wheels, with every pad clear."""
        self.check()
        return self.values["stroke"] > self.settings.stroke - END_MM and not self.values["pads"]

    @property
    def seated(self) -> bool:
        """Whether the frame is on all four pads."""
        self.check()
        return self.values["stroke"] < END_MM and self.values["pads"] == PADS

    async def push(self, way: int) -> None:
        """Run the actuators to the end of their stroke, `OUT` or `IN`."""
        self.command("extend" if way == OUT else "retract", command=way)
        await self.finish(self.settings.stroke / self.settings.speed + 3.0, "end its stroke")
