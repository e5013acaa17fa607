"""A ROS 2 service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bondwork.devices.clock import next_tick
from bondwork.devices.device import DeviceError
from bondwork.devices.ros.device import RosDevice
from bondwork.devices.ros.link import RosLink
from bondwork.devices.ros.messages import Message
from bondwork.devices.ros.packets import Packet
from bondwork.devices.ros.settings import ServiceSettings


@dataclass
class Call:
    id: str
    deadline: float
    response: Message | None = None


class RosService(RosDevice):
    """A ROS 2 service. A call cannot be taken back, so after a halt it waits for the response."""

    KIND = "ros_service"
    SETTINGS = ServiceSettings
    REASONS = (*RosDevice.REASONS, "no_server", "no_response")
    TRANSITIONS = (
        ("settled", "stopping", "idle"),
        ("call", "idle", "calling"),
        ("ended", "calling", "idle"),
    )
    BUSY = ("calling",)
    settings: ServiceSettings

    def __init__(self, name: str, settings: ServiceSettings, link: RosLink) -> None:
        super().__init__(name, settings, link)
        self._call: Call | None = None

    async def call(self, request: Any = None) -> Message:
        """Send a request, once, and wait for the response."""
        message, settings = (
            self._checked({} if request is None else request, "Request"),
            self.settings,
        )
        await self._until_idle()
        call = self._call = Call(self.link.new_id(), self.clock.now + settings.answer_s)
        self.fire("call")
        self._send("call", call.id, message)
        while self._call is call:
            await next_tick()
        if call.response is None:
            trouble = f"{settings.name} did not respond in {settings.answer_s:g} s"
            raise DeviceError("no_response", f"{self.name}: {trouble}")
        return call.response

    def stop(self) -> None:
        if self.can("stop"):
            self.fire("stop")

    def lose(self, trouble: str) -> None:
        self._call = None
        super().lose(trouble)

    def hear(self, packet: Packet) -> None:
        if self._call and packet.key == self._call.id:
            self._call.response = packet.body

    def attend(self) -> None:
        if call := self._call:
            if call.response is None and self.clock.now < call.deadline:
                return
            self._call = None
            if self.can("ended"):
                self.fire("ended")
        if self.peers and self.state == "disconnected":
            self.fire("connected")
        elif not self.peers and self.state != "disconnected":
            self.lose(f"nothing answers at {self.settings.name}")
        if self.state == "stopping":
            self.fire("settled")
