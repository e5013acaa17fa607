"""The run itself, as ROS sees it."""

from __future__ import annotations

import json
from collections.abc import Callable

from bondwork.devices.ros.device import RosDevice
from bondwork.devices.ros.link import RosLink
from bondwork.devices.ros.messages import Message
from bondwork.devices.ros.packets import Packet
from bondwork.devices.ros.settings import ControlSettings

# The status is looked at this often, and published if it has changed or the last is this old.
LOOK_S, REPEAT_S = 0.1, 1.0


class RosControl(RosDevice):
    """Publishes the run's status, and offers services that pause, resume and abort it."""

    KIND = "ros_control"
    SETTINGS = ControlSettings
    TRANSITIONS = (("settled", "stopping", "serving"),)
    settings: ControlSettings

    def __init__(self, name: str, settings: ControlSettings, link: RosLink) -> None:
        super().__init__(name, settings, link)
        # The executive sets these. `status` is told whether the run is over, and `obey` returns
        # whether it did as it was told, with a remark.
        self.status: Callable[[bool], Message] | None = None
        self.obey: Callable[[str], tuple[bool, str]] = lambda command: (False, "there is no run")
        self._told: Message | None = None
        self._next_look = self._next_repeat = 0.0

    def hear(self, packet: Packet) -> None:
        self._send("command", packet.key, self.obey(packet.key))
        self._next_look = 0.0

    def attend(self) -> None:
        if self.state == "disconnected":
            self.fire("connected")
            self.fire("settled")
        now = self.clock.now
        if self.status is not None and now >= self._next_look:
            self._next_look = now + LOOK_S
            status = self.status(False)
            if status != self._told or now >= self._next_repeat:
                self._tell(status)

    def closing(self) -> None:
        if self.status is not None:
            self._tell(self.status(True))

    def _tell(self, status: Message) -> None:
        self._told, self._next_repeat = status, self.clock.now + REPEAT_S
        text = json.dumps({**status, "mission_s": round(self.clock.now, 2)})
        self._send("message", body={"data": text})
