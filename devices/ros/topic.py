"""A ROS 2 topic."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from bondwork.devices.device import DeviceError
from bondwork.devices.ros.device import RosDevice
from bondwork.devices.ros.link import RosLink
from bondwork.devices.ros.messages import BadMessage, Message, plain, value_at
from bondwork.devices.ros.packets import Packet
from bondwork.devices.ros.settings import TopicSettings

# How long peers are given to find a new reader or publisher, before it is taken to have none.
DISCOVERY_S = 3.0


class RosTopic(RosDevice):
    """A ROS 2 topic. Any number of skills may read it, and one at a time may publish."""

    KIND = "ros_topic"
    SETTINGS = TopicSettings
    REASONS = (*RosDevice.REASONS, "stale_topic", "no_subscriber")
    TRANSITIONS = (
        ("settled", "stopping", "quiet"),
        ("heard", "quiet", "fresh"),
        ("aged", "fresh", "quiet"),
        ("publish", ["quiet", "fresh", "stopping"], "publishing"),
    )
    BUSY = ("publishing",)
    settings: TopicSettings

    def __init__(self, name: str, settings: TopicSettings, link: RosLink) -> None:
        super().__init__(name, settings, link)
        self.trouble = f"no message has come on {settings.name}"
        # A message, or a function that gives it: one that nobody reads is never decoded.
        self._latest: Any = None
        self._count = 0
        self._heard_at = -math.inf
        self._advertised_at: float | None = None
        self._published: Message | None = None
        self._held = False

    @property
    def age(self) -> float:
        """Seconds since the latest message came."""
        return float(self.clock.now - self._heard_at)

    def latest(self, field: str = "") -> Any:
        """The latest message, or one field of it. A stale one raises `DeviceError`."""
        self._allow("read")
        if not self._is_fresh():
            raise self._stale()
        if callable(self._latest):
            self._latest = self._latest()
        try:
            return value_at(self._latest, field) if field else plain(self._latest)
        except BadMessage as error:
            raise DeviceError("bad_message", f"{self.name}: {error}") from None

    async def read(self, field: str = "", *, new: bool = False) -> Any:
        """As `latest`, but it waits for a message. With `new`, for one that has not come yet."""
        self._allow("read")
        old = self._count if new else -1
        if not await self.clock.until(
            lambda: self._count != old and self._is_fresh(), self.settings.wait_s
        ):
            raise self._stale()
        return self.latest(field)

    async def publish(self, message: Any) -> None:
        """Publish once. The first time, it waits for subscribers to be discovered."""
        self._allow("publish")
        checked, settings = self._checked(message, ""), self.settings
        await self.clock.until(lambda: not self.troubled, settings.wait_s + DISCOVERY_S)
        if self.troubled:
            self.check()
        self._advertise()
        if not await self.clock.until(lambda: self.peers >= settings.subscribers, settings.wait_s):
            trouble = f"{settings.name} has {self.peers} of {settings.subscribers} subscribers"
            raise DeviceError("no_subscriber", f"{self.name}: {trouble}")
        # What is published before discovery has done its work reaches nobody.
        await self.clock.until(self._is_discovered, DISCOVERY_S)
        if self.state != "publishing":
            self.fire("publish")
        self._published = checked
        self._send("message", body=checked)

    def stop(self) -> None:
        self._held = False
        if self.can("stop"):
            self.fire("stop")
            if self.settings.stop_message is not None:
                self._send("message", body=self.settings.stop_message)

    def pause(self) -> None:
        if self.state == "publishing" and self.settings.stop_message is not None:
            self.stop()
            self._held = True

    def resume(self) -> None:
        if self._held and self.can("publish"):
            self.fire("publish")
            self._send("message", body=self._published)
        self._held = False

    def lose(self, trouble: str) -> None:
        self._advertised_at = None
        super().lose(trouble)

    def readings(self) -> Mapping[str, object]:
        return {"age_s": round(self.age, 1)} if self._count else {}

    def hear(self, packet: Packet) -> None:
        self._latest, self._heard_at = packet.body, self.clock.now
        self._count += 1

    def attend(self) -> None:
        settings = self.settings
        if self.state == "disconnected":
            # A run starts once its devices are connected, and a condition cannot wait.
            waited = self.clock.now - self.link.opened_at >= min(settings.wait_s, DISCOVERY_S)
            if settings.direction == "publish" and not self.link.passive:
                self._advertise()
            if self._count or settings.direction == "publish" or (waited and not self.link.passive):
                self.fire("connected")
        if self.state == "stopping":
            self.fire("settled")
        if self.state == ("quiet" if self._is_fresh() else "fresh"):
            self.fire("heard" if self.state == "quiet" else "aged")

    def _allow(self, direction: str) -> None:
        if self.settings.direction not in (direction, "both"):
            self.refuse(f'its direction in the cell is "{self.settings.direction}"')

    def _advertise(self) -> None:
        if self._advertised_at is None:
            self._advertised_at = self.clock.now
            self._send("advertise")

    def _is_discovered(self) -> bool:
        waited = self.clock.now - (self._advertised_at or 0.0)
        settings = self.settings
        return bool(self.peers) or settings.latched or waited >= min(settings.wait_s, DISCOVERY_S)

    def _is_fresh(self) -> bool:
        return self._count > 0 and self.age <= self.settings.oldest_s

    def _stale(self) -> DeviceError:
        name = self.settings.name
        if self._count:
            trouble = f"the latest message on {name} is {self.age:.1f} s old"
        elif self.state == "disconnected":
            trouble = self.trouble
        else:
            trouble = f"no message has come on {name}. Do its type and QoS match the publisher's?"
        return DeviceError("stale_topic", f"{self.name}: {trouble}")
