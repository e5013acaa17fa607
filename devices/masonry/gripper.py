"""The clamp, and the two contact gauges at its ends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from bondwork.devices.device import DeviceError, Transition
from bondwork.devices.modbus_device import ModbusDevice

STROKE_S = 5.0

_TRIGGER_OF_JAWS = {1: "opened", 2: "gripped", 3: "emptied"}


class Gripper(ModbusDevice):
    """Stopping lets a stroke end and sends nothing, so a held load stays held."""

    KIND = "gripper"
    BUSY = ("opening", "closing")
    NEEDS = ("jaws", "opening", "error")
    WRITES = ("command",)
    WATCHED = ("holding",)
    CLEAR: ClassVar[Mapping[str, float]] = {"clear": 1}
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("close", "open", "closing"),
        ("open", ["holding", "empty", "open"], "opening"),
        ("opened", ["opening", "stopping"], "open"),
        ("gripped", ["closing", "stopping"], "holding"),
        ("emptied", ["closing", "holding", "stopping"], "empty"),
    ]

    _gripped = False
    # The last width that was asked for. It is sent each time, as a power cut makes the jaws forget.
    opens_to: float | None = None
    # The times of the last report with a load in the jaws, and of the first one after it.
    held_at = lost_at = 0.0

    @property
    def dropped(self) -> bool:
        """Whether a load has left the jaws since they were last told to open."""
        return self._gripped and self.state == "empty"

    def observe(self, values: Mapping[str, float]) -> None:
        trigger = _TRIGGER_OF_JAWS.get(int(values["jaws"]), "")
        if trigger == "gripped":
            self.held_at = self.stamp
        elif self.lost_at <= self.held_at:
            self.lost_at = self.stamp
        if values["error"]:
            self.fail("the jaws are jammed, in an unknown state")
        elif self.state == "holding" and not trigger:
            # Jaws that move by themselves have lost their load. A running pump cannot wait longer.
            self.fire("emptied")
        elif self.can(trigger):
            self.fire(trigger)
        self._gripped = self._gripped or self.state == "holding"

    async def open(self, to: float | None = None) -> None:
        """Open the jaws: as far as the last time, unless they can stop part way and are told to."""
        to = self.opens_to = to or self.opens_to
        self.command("open", **({} if to is None else {"width": to}), command=1)
        self._gripped = False
        await self.until(lambda: self.state == "open", STROKE_S, "open")

    async def close(self) -> bool:
        """Close the jaws. Returns whether there is something between them."""
        self.command("close", command=2)
        await self.until(lambda: self.at_rest, STROKE_S, "close")
        return self.state == "holding"


class Gauges(ModbusDevice):
    KIND = "gauges"
    NEEDS = ("front", "back")

    async def read(self) -> tuple[float, float]:
        """The front and the back gauge. A gauge reads more as the block is further away."""
        await self.refresh()
        for name in ("front", "back"):
            if not self.registers[name].holds(self.values[name]):
                raise DeviceError("bad_reading", f"the {name} gauge is out of its range")
        return self.values["front"], self.values["back"]
