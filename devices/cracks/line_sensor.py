"""The laser line sensor that looks across the crack, ahead of the tool.

The host sends one byte and gets one signed byte. ±126 is ±50.8 mm, and positive is to the left.
±127 is no crack, with the sign of the side where it was last seen.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from pydantic import Field, NonNegativeFloat, PositiveFloat

from bondwork.devices.clock import Clock
from bondwork.devices.device import Device, Transition
from bondwork.devices.settings import BusSettings, DeviceSettings, Model
from bondwork.devices.wire.link import Link, Opener

ASK = b"\x01"
NO_CRACK = 127
# A reply has no checksum, and not every adapter reports parity. So two signs of a flipped bit are
# not believed: these counts unless the crack was just there, and a leap of this much at rest.
NEARLY_NO_CRACK, LEAP_MM = (1, 63), 11.0
JOG_S = 0.3
# A value that stood for no longer than this, and then changed by no more than this, was not stuck.
STEADY_S, STEADY_MM = 0.3, 4.0
# A stuck sensor may still tell a crack from none. It then gives the same value at each crack.
MOST_RETURNS = 1
MM_PER_COUNT = 50.8 / 126
REPLY_TIMEOUT_S = 0.1
TRIES = 3
IDLE_POLL_S = 0.5
# It is polled on every tick until this long after its sightings were last asked for.
ATTENTION_S = 0.1


class Sighting(NamedTuple):
    """`time` is when the profile was taken. `side` is 1 for the left and -1 for the right.

    `reading` is the offset for a sensor on the move. It may leap, but it must be news: the same
    value again is the same profile again, or one more at the most, or else a sensor that is stuck.
    `steady` has the time and offset of each such repeat that this reading shows to have been true.
    """

    time: float
    offset: float | None
    side: int
    reading: float | None = None
    steady: tuple[tuple[float, float], ...] = ()

    @property
    def news(self) -> tuple[tuple[float, float], ...]:
        """The time and offset of each look that a sensor on the move may now rely on."""
        return () if self.reading is None else (*self.steady, (self.time, self.reading))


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
    """One request at a time. A reply has no frame, so whatever came before a request is dropped."""

    CAN_LOOK = True
    sensor: LineSensor

    def __init__(self, name: str, bus: BusSettings, clock: Clock, opener: Opener) -> None:
        super().__init__(name, bus, clock, opener)
        self._asked: float | None = None
        self._next = 0.0
        self._missed = 0

    def closed(self, trouble: str) -> None:
        self._asked = None
        self.sensor.lose(trouble)

    def exchange(self) -> None:
        now, data = self.clock.now, self.receive()
        if self._asked is not None:
            if data:
                self._missed = 0
                self.sensor.answered(int.from_bytes(data[-1:], signed=True), self._asked)
            elif now - self._asked < REPLY_TIMEOUT_S:
                return
            else:
                self._missed += 1
                if self._missed >= TRIES:
                    self.sensor.lose("it does not answer")
            self._asked = None
        if now < self.sensor.wanted_until or now >= self._next:
            self._asked, self._next = now, now + IDLE_POLL_S
            self.send(ASK)
        else:
            self.due = self._next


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
        self.latest = Sighting(-1.0, None, 1)
        self._count: int | None = None
        # The last count that showed a crack, and how often it has come back after showing none.
        self._shown: int | None = None
        self._returns = 0
        self._seeing = True
        self._repeat_at, self._leapt = math.inf, -math.inf
        self._repeats: list[tuple[float, float]] = []
        self._recent: deque[Sighting] = deque(maxlen=64)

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
        """So many sightings, all taken after a time, or else after this call."""
        start = min(since, self.clock.now) + 1 / self.settings.rate_hz
        await self.until(
            lambda: len(self.sightings_after(start)) >= count, 1.0 + 0.2 * count, "report"
        )
        return self.sightings_after(start)[:count]

    def answered(self, count: int, asked: float) -> None:
        found = self.settings.corrections
        time = asked - max(self.settings.delay + found.delay, 0.0)
        reading = (
            count * MM_PER_COUNT / found.gain + found.across
            if self._believes(count, time)
            else None
        )
        offset, self._seeing = reading, reading is not None
        if self._leaps(count, time):
            # One leap may be a jog of the crack. Several are noise.
            offset, reading = None, reading if time - self._leapt > JOG_S else None
            self._leapt = time
        steady: tuple[tuple[float, float], ...] = ()
        if count != self._count:
            self._repeat_at = time + 1 / self.settings.rate_hz
            steady, self._repeats = self._steady(time, reading), []
        elif time >= self._repeat_at and abs(count) not in NEARLY_NO_CRACK:
            self._repeat_at = math.inf
        elif reading is not None:
            if not self._repeats or self._repeats[-1][0] - self._repeats[0][0] <= STEADY_S:
                self._repeats.append((time, reading))
            reading = None
        if self._in_view(count):
            self._returns = self._returns + (count != self._count) if count == self._shown else 0
            self._shown = count
            if self._returns > MOST_RETURNS:
                reading = None
        side, self._count = -1 if count < 0 else 1, count
        self.latest = Sighting(time, offset, side, reading, steady)
        self._recent.append(self.latest)
        if self.state == "disconnected":
            self.fire("connected")
        if self.state == "stopping":
            self.fire("stopped")

    def readings(self) -> Mapping[str, object]:
        if self.state == "disconnected":
            return {}
        return {"offset": "no crack" if self.latest.offset is None else self.latest.offset}

    def _steady(self, time: float, reading: float | None) -> tuple[tuple[float, float], ...]:
        if reading is None or not self._repeats:
            return ()
        since, value = self._repeats[0]
        true = time - since <= STEADY_S and abs(reading - value) <= STEADY_MM
        return tuple(self._repeats) if true else ()

    def _believes(self, count: int, time: float) -> bool:
        if abs(count) in NEARLY_NO_CRACK:
            return self._seeing and not self._leaps(count, time)
        return self._in_view(count)

    def _leaps(self, count: int, time: float) -> bool:
        if self._count is None or not self._in_view(self._count):
            return False
        follows = time - self.latest.time < ATTENTION_S
        return follows and abs(count - self._count) * MM_PER_COUNT > LEAP_MM

    def _in_view(self, count: int) -> bool:
        """Nothing can be seen beyond the view, whatever the byte says."""
        return abs(count) < NO_CRACK and abs(count) * MM_PER_COUNT <= self.settings.view / 2
