"""The pyserial handler for `sim://` URLs."""

from __future__ import annotations

from typing import Any

import serial

from bondwork.devices.clock import Clock
from bondwork.devices.sim.wire import Wire


class Serial(serial.SerialBase):
    """The host's end of a simulated wire. The simulation sets `wire` and `clock`, then opens it."""

    wire: Wire
    clock: Clock

    def open(self) -> None:
        if not hasattr(self, "wire"):
            raise serial.SerialException("a sim:// port opens only inside a simulation")
        self._check_plugged()
        self.wire.opened()
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def read(self, size: int = 1) -> bytes:
        self._check_plugged()
        return self.wire.read(self.clock.now)

    def write(self, data: Any) -> int:
        self._check_plugged()
        self.wire.write(data, self.clock.now)
        return len(data)

    def _check_plugged(self) -> None:
        if not self.wire.plugged:
            raise serial.SerialException("the device is unplugged")

    def _reconfigure_port(self) -> None:
        """The wire has its settings from the cell."""
