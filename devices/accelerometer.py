"""An accelerometer that logs a burst of samples."""

from __future__ import annotations

from bondwork.devices.modbus_device import ModbusDevice


class Accelerometer(ModbusDevice):
    KIND = "accelerometer"
    NEEDS = ("stored",)
    WRITES = ("record",)
    BUFFERS = ("x", "y")
    RATE_HZ = 200.0

    async def record(self, seconds: float) -> tuple[list[float], list[float]]:
        """The accelerations along x and y over the coming seconds, in mm/s²."""
        await self.start()
        await self.clock.sleep(seconds)
        await self.refresh()
        return await self._logged(0, min(int(self.values["stored"]), round(seconds * self.RATE_HZ)))

    async def start(self) -> None:
        self.command(record=1)
        await self.acknowledged()

    async def latest(self, seconds: float) -> tuple[list[float], list[float]]:
        """The last seconds of a record that is under way. It is empty if there are none."""
        await self.refresh()
        stored, count = int(self.values["stored"]), round(seconds * self.RATE_HZ)
        under_way = count <= stored < self.registers["x"].count
        return await self._logged(stored - count, count) if under_way else ([], [])

    async def _logged(self, start: int, count: int) -> tuple[list[float], list[float]]:
        return await self.read_buffer("x", count, start), await self.read_buffer("y", count, start)
