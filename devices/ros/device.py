"""What the ROS devices share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from bondwork.devices.clock import next_tick
from bondwork.devices.device import Device, DeviceError
from bondwork.devices.ros.link import RosLink
from bondwork.devices.ros.messages import BadMessage, Message, as_message, build, part_of
from bondwork.devices.ros.packets import Packet
from bondwork.devices.ros.settings import RosSettings, TypedSettings


class RosDevice(Device):
    """On each tick the link calls `hear` with each packet that has come, and then `attend`."""

    LINK = RosLink
    REASONS: ClassVar[Sequence[str]] = ("device_fault", "refused", "bad_message")
    settings: RosSettings

    def __init__(self, name: str, settings: RosSettings, link: RosLink) -> None:
        super().__init__(name, settings, link)
        self.link = link
        # How many servers, or other subscribers, discovery lists. It goes on listing dead ones.
        self.peers = 0
        self.trouble = f"nothing answers at {settings.name}"
        link.devices[name] = self

    def hear(self, packet: Packet) -> None:
        raise NotImplementedError

    def attend(self) -> None:
        raise NotImplementedError

    def closing(self) -> None:
        """The last chance to send anything."""

    def _send(self, channel: str, key: str = "", body: Any = None) -> None:
        self.link.post(Packet(self.name, channel, key, body))

    def _checked(self, value: Any, part: str) -> Message:
        """A message as plain values, checked against its type if that is installed."""
        assert isinstance(self.settings, TypedSettings)
        try:
            message = as_message(value)
            if kind := part_of(self.settings.type, part):
                build(kind, message)
        except BadMessage as error:
            raise DeviceError("bad_message", f"{self.name}: {error}") from None
        return message

    async def _until_idle(self) -> None:
        """Wait for the server, and for the end of what the last owner left behind."""
        end = self.clock.active + self.settings.wait_s
        while self.state != "idle":
            if self.state == "fault":
                self.check()
            if self.state in self.BUSY:
                self.refuse(f"it is still {self.state}")
            if self.state == "disconnected" and self.clock.active >= end:
                raise DeviceError("no_server", f"{self.name}: {self.trouble}")
            await next_tick()
        # A server that came late, or came back, has cut nothing short.
        self._cut_short = False
