"""The laser line sensor that looks across the crack, ahead of the tool.

The host sends one byte and gets one signed byte.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import Field, NonNegativeFloat, PositiveFloat

from bondwork.devices.clock import Clock
from bondwork.devices.cracks.readings import MM_PER_COUNT, NO_CRACK, ReadingFilter, Sighting
from bondwork.devices.device import Device, Transition
from bondwork.devices.settings import BusSettings, DeviceSettings, Model
from bondwork.devices.wire.link import Link, Opener

ASK = b"\x01"
REPLY_TIMEOUT_S = 0.1
# No reply is taken to come later than this.
LATEST_S = 1.6
TRIES = 3
# A sound sensor never reads this far beyond its view. Most flipped bits pass for readings, so a few
# such replies among the last so many mean that none can be trusted.
BEYOND_MM, MOST_GARBLED, GARBLED_AMONG = 6.0, 3, 40
IDLE_POLL_S = 0.5
# It is polled on every tick until this long after its sightings were last asked for.
ATTENTION_S = 0.1
# A crack that stands still at an unclear reading leaves it within this time, by the sensor's noise.
UNCLEAR_S = 0.6


class LineSensorCorrections(Model):
    """What a calibration found. Every sighting makes up for it."""

    # How much further ahead of the tool the laser line is than its `lead`. [mm]
    lead: float = 0.0
    # How far to the left of the tool's heading it reads zero. [mm]
    across: float = 0.0
    # What it reads for each true millimetre. [-]
    gain: PositiveFloat = 1.0
    # How much older its readings are than its `delay`. [s]
    delay: float = 0.0


class LineSensorSettings(DeviceSettings):
    # How far the laser line is ahead of the tool. [mm]
    lead: float = Field(80.0, ge=50, le=300)
    # How long the laser line is. [mm]
    view: PositiveFloat = 75.0
    # How often it takes a profile.
    rate_hz: PositiveFloat = 33.0
    # From a profile being taken to the first request that can get its offset, on average. [s]
    delay: NonNegativeFloat = 0.04
    # Written by `bondwork calibrate`.
    corrections: LineSensorCorrections = LineSensorCorrections()


class ByteLink(Link):
    """A reply has no frame, and does not say which request it answers. Only their order does.

    After a request has gone unanswered, the next reply may be its late one. Taken for a later
    request's, that would put the crack where the sensor has since moved to. So it is not used, and
    nothing more is asked until the other replies have had as long to come.
    """

    CAN_LOOK = True
    sensor: LineSensor

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        super().__init__(name, bus, clock, opener)
        # When each request that may still be answered was sent, and until when they are awaited.
        self._owed: list[float] = []
        self._awaited: float | None = None
        self._next = 0.0
        self._missed = 0
        self._heard = False

    def closed(self, trouble: str) -> None:
        self._owed, self._awaited = [], None
        self.sensor.lose(trouble)

    def exchange(self) -> None:
        now, data = self.clock.now, self.receive()
        if data and self._owed:
            self._hear(data)
        if self._awaited is not None:
            if now < self._awaited:
                return
            self._give_up()
        if now < self.sensor.wanted_until or now >= self._next:
            self._owed = [*(each for each in self._owed if now - each < LATEST_S), now]
            self._awaited, self._heard = now + REPLY_TIMEOUT_S - 1e-9, False
            self._next = now + IDLE_POLL_S
            self.send(ASK)
        else:
            self.due = self._next

    def _hear(self, data: bytes) -> None:
        first, last = self._owed[0], self._owed[-1]
        del self._owed[: len(data)]
        self._heard, self._awaited = True, None
        if self._owed:
            self._awaited = last + self.clock.now - first + REPLY_TIMEOUT_S / 2
        else:
            self._missed = 0
            self.sensor.answered(int.from_bytes(data[-1:], signed=True), last)

    def _give_up(self) -> None:
        self._awaited = None
        if self._heard:
            self._owed.clear()
            return
        self._missed += 1
        if self._missed >= TRIES:
            self.sensor.lose("it does not answer")


class LineSensor(Device):
    KIND = "line_sensor"
    SETTINGS: ClassVar[type[DeviceSettings]] = LineSensorSettings
    LINK = ByteLink
    TRANSITIONS: ClassVar[Sequence[Transition]] = [("stopped", "stopping", "idle")]

    def __init__(self, name: str, settings: LineSensorSettings, link: ByteLink) -> None:
        super().__init__(name, settings, link)
        self.settings: LineSensorSettings = settings
        self.link = link
        link.sensor = self
        self.wanted_until = 0.0
        # When it last read the reference groove rightly.
        self.checked = -math.inf
        # Whether its last word was "no crack" where one was expected.
        self.doubted = False
        self.latest = Sighting(-1.0, None, 1)
        self.filter = ReadingFilter(settings.view, settings.rate_hz)
        self._recent: deque[Sighting] = deque(maxlen=64)
        self._garbled: deque[bool] = deque(maxlen=GARBLED_AMONG)

    @property
    def lead(self) -> float:
        """How far the laser line is ahead of the tool."""
        return self.settings.lead + self.settings.corrections.lead

    def sightings_after(self, time: float) -> list[Sighting]:
        """The sightings after a time, oldest first. Asking keeps the sensor at its full rate."""
        self.check()
        self.wanted_until = self.clock.now + ATTENTION_S
        if self.link.port is not None:
            self.link.due = 0.0
        found = []
        for sighting in reversed(self._recent):
            if sighting.time <= time:
                break
            found.append(sighting)
        return found[::-1]

    async def look(self, count: int, since: float = math.inf) -> list[Sighting]:
        """So many sightings, all taken after a time, or else after this call.

        It waits a little for others in the place of those that are unclear.
        """
        start = min(since, self.clock.now) + 1 / self.settings.rate_hz

        def clear() -> list[Sighting]:
            return [each for each in self.sightings_after(start) if not each.unclear]

        await self.until(
            lambda: len(self.sightings_after(start)) >= count, 1.0 + 0.2 * count, "report"
        )
        enough = await self.clock.until(lambda: len(clear()) >= count, UNCLEAR_S)
        return (clear() if enough else self.sightings_after(start))[:count]

    def answered(self, count: int, asked: float) -> None:
        found = self.settings.corrections
        time = asked - max(self.settings.delay + found.delay, 0.0)
        self.latest = self.filter.take(
            count, time, count * MM_PER_COUNT / found.gain + found.across
        )
        self._recent.append(self.latest)
        if self.state == "disconnected":
            self.fire("connected")
        if self.state == "stopping":
            self.fire("stopped")
        beyond = abs(count) * MM_PER_COUNT - self.settings.view / 2
        self._garbled.append(beyond > BEYOND_MM and abs(count) != NO_CRACK)
        if self._garbled[-1] and sum(self._garbled) >= MOST_GARBLED:
            self._garbled.clear()
            self.fail("its replies are garbled, or beyond its view")

    def readings(self) -> Mapping[str, object]:
        if self.state == "disconnected":
            return {}
        return {"offset": "no crack" if self.latest.offset is None else self.latest.offset}
