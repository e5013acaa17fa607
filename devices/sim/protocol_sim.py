"""The pyserial handler for `sim://` URLs."""

from __future__ import annotations

from typing import Any

import serial

from bondwork.devices.clock import Clock
from bondwork.devices.sim.wire import Wire

UNPLUGGED = "the device is unplugged"


class Serial(serial.SerialBase):
    """The host's end of a simulated wire. The simulation sets `wire` and `clock`, then opens it."""

    wire: Wire
    clock: Clock

    def open(self) -> None:
        if not hasattr(self, "wire"):
            raise serial.SerialException("a sim:// port opens only inside a simulation")
        if not self.wire.plugged:
            raise serial.SerialException(UNPLUGGED)
        self.wire.opened()
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def read(self, size: int = 1) -> bytes:
        wire = self.wire
        if not wire.plugged:
            raise serial.SerialException(UNPLUGGED)
        return wire.read(self.clock.now) if wire.outbound else b""

    def write(self, data: Any) -> int:
        wire = self.wire
        if not wire.plugged:
            raise serial.SerialException(UNPLUGGED)
        wire.write(data, self.clock.now)
        return len(data)

    def _reconfigure_port(self) -> None:
        """The wire has its settings from the cell."""
