"""The base of wrappers that sit on a Modbus bus."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from statistics import fmean
from typing import Any, ClassVar, NamedTuple, NoReturn

from pydantic import Field, PositiveFloat, field_validator

from bondwork.devices.device import Device, DeviceError, Misuse, Transition
from bondwork.devices.profile import Profile, Register, shipped_names, shipped_profile
from bondwork.devices.settings import DeviceSettings
from bondwork.devices.wire.modbus import read_frame
from bondwork.devices.wire.modbus_master import SILENT, ModbusMaster, Request
from bondwork.devices.wire.modbus_writes import Writes

ANSWER_S = 2.0
# How often a lost unit is tried, and how often a stop that has had no effect is sent again.
PROBE_S, RESTOP_S = 1.0, 0.5
# A reading is stale once it is this much older than the time between polls.
STALE_S = 0.5
# A busy device whose watchdog is not known is fed as if it were this short.
WATCHDOG_S = 0.5
UNFED_S = 5.0


class Reading(NamedTuple):
    """`time` is when it was asked for. `good` is False if it is stale or out of its range."""

    value: float
    time: float
    good: bool


class ModbusSettings(DeviceSettings):
    # Its address: 1 to 247 on a serial line, and 0 to 255 over Modbus TCP.
    unit: int = Field(ge=0, le=255)
    # Its register map: the name of a shipped profile, or a `.toml` file beside the cell file.
    profile: Profile
    # How often it is polled at rest.
    idle_hz: PositiveFloat = 2.0
    # How often it is polled while it works or stops.
    busy_hz: PositiveFloat = 20.0
    # Written to the register `watchdog` on each connection.
    watchdog_s: PositiveFloat | None = None

    @field_validator("profile", mode="before")
    @classmethod
    def _by_name(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if value not in shipped_names():
            shipped = ", ".join(shipped_names())
            raise ValueError(f'there is no profile "{value}". Name a .toml file, or {shipped}')
        return shipped_profile(value)


class ModbusDevice(Device):
    """Polls its profile's registers. A subclass turns them into states in `observe`."""

    KIND = "modbus"
    SETTINGS: ClassVar[type[DeviceSettings]] = ModbusSettings
    LINK = ModbusMaster
    TRANSITIONS: ClassVar[Sequence[Transition]] = [("stopped", "stopping", "idle")]
    # What to write to stop the device, and to clear its fault. Both may be sent more than once.
    STOP: ClassVar[Mapping[str, float]] = {}
    CLEAR: ClassVar[Mapping[str, float]] = {}
    # States at rest that are polled at the busy rate all the same.
    WATCHED: ClassVar[Sequence[str]] = ()
    # The registers that a profile must poll, must let be written, and must have as buffers.
    NEEDS: ClassVar[Sequence[str]] = ()
    WRITES: ClassVar[Sequence[str]] = ()
    BUFFERS: ClassVar[Sequence[str]] = ()

    def __init__(self, name: str, settings: ModbusSettings, link: ModbusMaster) -> None:
        super().__init__(name, settings, link)
        self.settings: ModbusSettings = settings
        self.link = link
        self.registers = settings.profile.registers
        self.values: dict[str, float] = {}
        self.stamp = -1.0
        self.poll_due = 0.0
        self._station = link.seat(settings.unit, self)
        self._writes = Writes(
            settings.unit, settings.profile, self._station, self._settled, self.fail
        )
        self._commanded: dict[str, float] = {}
        self._watchdog = settings.watchdog_s or WATCHDOG_S
        self._paused = False
        self._stop_sent = 0.0
        # Polls are numbered. One above `_outdated` began after the last write was settled.
        self._polls = self._answered = self._outdated = 0
        self._blocks = [
            (
                read_frame(settings.unit, block.table, block.address, block.count),
                settings.profile.decoder(block),
            )
            for block in settings.profile.blocks()
        ]
        self._reading: Request | None = None
        self._parts: list[Request] = []

    @classmethod
    def check_settings(cls, settings: Any) -> None:
        profile, watchdog = settings.profile, ("watchdog",) if settings.watchdog_s else ()
        written = (*cls.WRITES, *cls.STOP, *watchdog)
        for name in (*cls.NEEDS, *written, *cls.BUFFERS):
            if name not in profile.registers:
                raise ValueError(f'its profile lacks the register "{name}"')
        for name in cls.NEEDS:
            if name not in profile.poll:
                raise ValueError(f'its profile must have "{name}" in poll')
        for name in (*written, *cls.CLEAR):
            if name in profile.registers and not profile.registers[name].writable:
                raise ValueError(f'"{name}" is written, so it must be a coil or a holding register')
        if watchdog and not profile.registers["watchdog"].takes(settings.watchdog_s):
            raise ValueError(f"its watchdog cannot be set to {settings.watchdog_s:g} s")

    def observe(self, values: Mapping[str, float]) -> None:
        """Follow a report that is newer than every command. Fire triggers, or call `fail`."""
        if self.state == "stopping":
            self.fire("stopped")

    def stop_values(self) -> Mapping[str, float]:
        """What to write to stop the device."""
        return self.STOP

    async def refresh(self) -> None:
        """Wait for a report that was asked for after this call."""
        self.check()
        wanted = self._polls + 1
        self.poll_due = min(self.poll_due, self.clock.now)
        self.link.wake()
        await self.until(lambda: self._answered >= wanted, ANSWER_S, "report")

    def reading(self, name: str) -> Reading:
        """The latest reading of a polled register."""
        if name not in self.settings.profile.poll:
            self._refuse_name(name, "polls", self.settings.profile.poll)
        value = self.values.get(name, math.nan)
        return Reading(value, self.stamp, not self.stale and self.registers[name].holds(value))

    @property
    def stale(self) -> bool:
        """Whether the latest report is too old to go by."""
        return self.troubled or self.clock.now - self.stamp > self._period() + STALE_S

    async def sample(self, name: str) -> Reading:
        """A fresh reading of a polled register."""
        await self.refresh()
        return self.reading(name)

    async def measure(self, name: str, samples: int = 1) -> float:
        """The mean of fresh readings. It fails with `bad_reading` unless all are good."""
        return (await self.measure_together([name], samples))[0]

    async def measure_together(self, names: Sequence[str], samples: int = 1) -> list[float]:
        """`measure` for several registers, from the same reports."""
        rows = []
        for _ in range(max(samples, 1)):
            await self.refresh()
            rows.append([self.reading(name) for name in names])
            for name, each in zip(names, rows[-1], strict=True):
                if not each.good:
                    message = f"{self.name}: {name} = {each.value:g} is stale or out of its range"
                    raise DeviceError("bad_reading", message)
        return [fmean(each.value for each in column) for column in zip(*rows, strict=True)]

    async def read_buffer(self, name: str, count: int, start: int = 0) -> list[float]:
        """Values from a register whose `count` is more than one."""
        self.check()
        register = self._register(name)
        if not 0 <= start <= start + count <= register.count:
            message = f"{self.name}: {name} holds {register.count} values, not {start + count}"
            raise DeviceError("bad_reading", message)
        most = self.settings.profile.max_read // register.words
        values: list[float] = []
        size = 0
        while len(values) < count:
            # No two reads in a row have one length, so a repeated reply cannot pass for the next.
            wanted = min(most, count - len(values))
            size = wanted - 1 if wanted == size and size > 1 else wanted
            address = register.address + (start + len(values)) * register.words
            data = await self._read(register.table, address, size * register.words)
            values += [register.decode(data, 2 * register.words * at) for at in range(size)]
        return values

    def command(self, trigger: str | None = None, /, **values: float) -> None:
        """Take a transition and write registers, in order. A write never takes effect twice."""
        self.check()
        if self.link.passive:
            self.refuse("this cell only looks")
        for name, value in values.items():
            if not self._register(name).writable:
                raise Misuse(f"{self.name}: {name} cannot be written. Read it with `measure`")
            if not self.registers[name].takes(value):
                self.refuse(f"{name} = {value:g} is out of its range")
        if trigger is not None:
            self.fire(trigger)
            self._commanded = {}
        self._commanded.update(values)
        self._watchdog = values.get("watchdog") or self._watchdog
        self._writes.add(values)
        self.link.wake()

    def write_setting(self, name: str, value: float) -> None:
        """Write a register that starts nothing which the wrapper would have to stop."""
        if name in self.stop_values() or (self.BUSY and name == "command"):
            self.refuse(f"{name} starts it, so only a skill that owns it may write that")
        self.command(**{name: value})

    async def acknowledged(self) -> None:
        await self.until(lambda: not self._writes.pending, ANSWER_S, "acknowledge")

    def stop(self) -> None:
        self._paused = False
        if self.can("stop"):
            self.fire("stop")
            self._send_stop()

    def pause(self) -> None:
        if self.state in self.BUSY and self.stop_values():
            self._paused = True
            self._send_stop()

    def resume(self) -> None:
        if self._paused and self.state in self.BUSY:
            self._writes.add(self._commanded)
            self.link.wake()
        self._paused = False

    def fail(self, trouble: str) -> None:
        if not self.troubled:
            super().fail(trouble)
            self._paused = False
            self._send_stop()

    def clear_fault(self) -> None:
        super().clear_fault()
        clear = {name: value for name, value in self.CLEAR.items() if name in self.registers}
        self._send_stop()
        self._writes.add(clear, repeatable=True)
        self.link.wake()

    def lose(self, trouble: str) -> None:
        self.poll_due = self.clock.now + PROBE_S
        if self.state == "disconnected":
            self.trouble = trouble
            return
        # It may hear all that is sent, and then our polls would keep its watchdog fed.
        self.may_be_running = not self.at_rest or bool(self._writes.pending)
        self._paused, self._reading = False, None
        self._writes.withdraw()
        self._station.queue.clear()
        super().lose(trouble)
        if self.may_be_running:
            self._send_stop()

    def describe(self) -> str:
        # A passive cell sends no stop, so one that is not confirmed means that the device is busy.
        return "busy" if self.link.passive and self.state == "stopping" else self.state

    def readings(self) -> Mapping[str, object]:
        if self.state == "disconnected":
            return {}
        # Those that the wrapper works from go first, since a narrow view shows only a few.
        return {name: self.values[name] for name in self.NEEDS if name in self.values} | self.values

    @property
    def patience(self) -> float:
        return self._watchdog if self.state in self.BUSY else math.inf

    def poll(self) -> None:
        """Queue the first request of a poll. The bus calls it when it is this unit's turn."""
        self._polls += 1
        self.poll_due = self.clock.now + self._period() - 1e-6
        if self.state == "disconnected" and self.may_be_running and not self.link.passive:
            self._writes.add(self.stop_values(), repeatable=True)
        self._parts = []
        self._read_block()

    def _period(self) -> float:
        if self.state in self.BUSY:
            return min(1 / self.settings.busy_hz, 0.4 * self._watchdog)
        eager = self.state == "stopping" or self.state in self.WATCHED
        return 1 / (self.settings.busy_hz if eager else self.settings.idle_hz)

    def _register(self, name: str) -> Register:
        if name not in self.registers:
            self._refuse_name(name, "has", self.registers)
        return self.registers[name]

    def _refuse_name(self, name: str, verb: str, known: Collection[str]) -> NoReturn:
        near = difflib.get_close_matches(str(name), known, n=1)
        hint = f'Did you mean "{near[0]}"?' if near else f"Write one of {', '.join(known)}"
        if name in self.registers:
            hint = "Add it to `poll` in its profile"
        raise Misuse(f'{self.name}: it {verb} no register "{name}". {hint}')

    async def _read(self, table: str, address: int, count: int) -> bytes:
        answers: list[Request] = []
        request = Request(read_frame(self.settings.unit, table, address, count), answers.append)
        self._station.queue.append(request)
        self.link.wake()
        await self.until(lambda: answers, ANSWER_S, "report")
        if request.error:
            raise DeviceError("device_fault", f"{self.name}: {request.error}")
        return request.data

    def _read_block(self) -> None:
        self._reading = Request(self._blocks[len(self._parts)][0], self._block_read)
        self._station.queue.append(self._reading)

    def _block_read(self, request: Request) -> None:
        if request is not self._reading:
            return
        if request.error and self.state == "disconnected":
            # The master has said why a unit does not answer.
            self.lose(self.trouble if request.error == SILENT else request.error)
        elif request.error:
            self.fail(f"a poll got {request.error}")
        else:
            self._parts.append(request)
            if len(self._parts) < len(self._blocks):
                self._read_block()
            else:
                self._reported()

    def _reported(self) -> None:
        values = self.values = {}
        for index, part in enumerate(self._parts):
            self._blocks[index][1](part.data, values)
        self.stamp, self._answered = self._parts[0].sent, self._polls
        if self._on_report:
            self._on_report()
        if self.state == "disconnected":
            self._connect()
        if self._writes.pending or self._polls <= self._outdated:
            return
        if not self._paused and self.state != "fault":
            self.observe(self.values)
        if self.state == "stopping" and self.link.passive:
            # Looking at a device that was left running must not keep its watchdog fed.
            self.poll_due = self.clock.now + max(UNFED_S, 2 * self._watchdog)
        elif self.state == "stopping":
            self._press_stop()

    def _connect(self) -> None:
        self.fire("connected")
        self.may_be_running = False
        self.poll_due = self.clock.now + self._period()
        self._send_stop()
        if self.settings.watchdog_s and not self.link.passive:
            self._writes.add({"watchdog": self.settings.watchdog_s}, repeatable=True)

    def _press_stop(self) -> None:
        if self.clock.now - self.since > self.settings.stop_s and not self.progressing:
            self.fail(f"it did not stop in {self.settings.stop_s:g} s")
        elif self.clock.now - self._stop_sent > RESTOP_S:
            self._send_stop()

    def _send_stop(self) -> None:
        if not self.link.passive:
            self._stop_sent = self.clock.now
            if self._writes.pending:
                self._outdated = self._polls
            self._writes.put_first(self.stop_values())
            self.link.wake()

    def _settled(self) -> None:
        self._outdated, self.poll_due = self._polls, self.clock.now
