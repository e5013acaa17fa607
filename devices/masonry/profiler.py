"""A spot laser that is swept along the held block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import PositiveFloat

from bondwork.devices.device import Transition
from bondwork.devices.drive import Drive
from bondwork.devices.modbus_device import ModbusSettings


class ProfilerSettings(ModbusSettings):
    # The length of a scan. [mm]
    travel: PositiveFloat = 540.0
    # From one sample of a scan to the next. [mm]
    step: PositiveFloat = 0.75
    # How fast the laser travels in a scan. [mm/s]
    speed: PositiveFloat = 600.0
    # The laser's time to nine tenths of a step.
    response_s: PositiveFloat = 0.02

    @property
    def response_per_step(self) -> float:
        """How much of a change in range the laser follows in one step of the axis."""
        return float(1 - 0.1 ** (self.step / self.speed / self.response_s))


class Profiler(Drive):
    KIND = "profiler"
    SETTINGS = ProfilerSettings
    BUSY = ("sweeping",)
    NEEDS = ("running", "error", "stored")
    BUFFERS = ("ranges",)
    ERRORS: ClassVar[Mapping[int, str]] = {1: "its axis has stalled"}
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "idle"),
        ("sweep", "idle", "sweeping"),
        ("ended", "sweeping", "idle"),
    ]
    settings: ProfilerSettings

    async def sweep(self) -> list[float]:
        """The range at each step of the axis, from the block's back to its front."""
        self.command("sweep", command=1)
        await self.finish(self.settings.travel / self.settings.speed + 3.0, "end its sweep")
        return await self.read_buffer("ranges", int(self.values["stored"]))
