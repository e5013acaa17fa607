"""The base of every wrapper: a declared state machine that one skill owns at a time."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NoReturn

from transitions import Machine

from bondwork.devices.clock import next_tick
from bondwork.devices.settings import DeviceSettings
from bondwork.devices.wire.link import Link

# Trigger, source state or states ("*" is any), destination.
Transition = tuple[str, str | list[str], str]

TROUBLED = ("fault", "disconnected")
# Any skill that uses a device can fail with these.
DEVICE_REASONS = ("device_fault", "refused", "bad_reading", "out_of_reach")


class DeviceError(Exception):
    """A device could not do what was asked. A skill that lets it pass fails with its reason."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Misuse(DeviceError):
    """A call that no state of the device would allow. It is a bug, so no tree recovers from it."""

    # The caller's line says where it is. Ours would not.
    placed = True

    def __init__(self, message: str) -> None:
        super().__init__("refused", message)


class Device:
    """A wrapper starts in `disconnected`. Its table adds to the rows that all wrappers share."""

    KIND: ClassVar[str]
    SETTINGS: ClassVar[type[DeviceSettings]] = DeviceSettings
    LINK: ClassVar[type[Link]]
    TRANSITIONS: ClassVar[Sequence[Transition]] = ()
    # The states in which something moves or flows. A device with any is an actuator.
    BUSY: ClassVar[Sequence[str]] = ()
    # The reasons of the `DeviceError`s that it raises. Any skill that uses it can fail with them.
    REASONS: ClassVar[Sequence[str]] = ("device_fault", "refused", "bad_reading")

    def __init__(self, name: str, settings: Any, link: Any) -> None:
        self.name = name
        self.settings: DeviceSettings = settings
        self.clock = link.clock
        self.owner: object | None = None
        # Why the device is in `fault` or `disconnected`.
        self.trouble = "it has not answered yet"
        # What is amiss with the way that it is set up, for the operator to read.
        self.warnings: list[str] = []
        # Whether it was at work when its link was lost, and has not been heard since.
        self.may_be_running = False
        # Called with the device after each change of state.
        self.watchers: list[Callable[[Device], None]] = []
        # A Modbus or Grbl device calls it at each report, once its values are new.
        self._on_report: Callable[[], None] | None = None
        self.state = "disconnected"
        # When it entered that state.
        self.since: float = self.clock.now
        # A trouble that has passed still ends the waits, and fails the owner, that it cut into.
        self._troubles = 0
        self._cut_short = False

    @classmethod
    def table(cls) -> list[Transition]:
        shared: list[Transition] = [
            ("lost", "*", "disconnected"),
            ("connected", "disconnected", "stopping"),
            ("faulted", "*", "fault"),
            ("reset", "fault", "stopping"),
        ]
        if cls.BUSY:
            shared.append(("stop", list(cls.BUSY), "stopping"))
        return [*shared, *cls.TRANSITIONS]

    @classmethod
    @functools.cache
    def _machine(cls) -> Machine:
        """A class's devices share it. None is added to it, or triggers would replace methods."""
        table, keys = cls.table(), ("trigger", "source", "dest")
        return Machine(
            model=None,
            states=list(dict.fromkeys(destination for _, _, destination in table)),
            transitions=[dict(zip(keys, row, strict=True)) for row in table],
            initial="disconnected",
            auto_transitions=False,
        )

    @classmethod
    def check_settings(cls, settings: Any) -> None:
        """Raise `ValueError` if the settings, though valid, do not suit this wrapper."""

    def amend(self, settings: Any) -> None:
        """Take new settings from a calibration, between two moves."""
        self.settings = settings

    def can(self, trigger: str) -> bool:
        event = self._machine().events.get(trigger)
        return event is not None and bool(event.transitions.get(self.state))

    def fire(self, trigger: str) -> None:
        """Take a transition. One that the present state does not allow is refused."""
        events, former = self._machine().events, self.state
        if not self.can(trigger):
            if trigger not in events:
                known = ", ".join(events)
                raise Misuse(f'{self.name} has no trigger "{trigger}". Write one of {known}')
            self.check()
            raise DeviceError("refused", f"{self.name} cannot {trigger} while it is {self.state}")
        events[trigger].trigger(self)
        if self.state != former:
            self.since = self.clock.now
            if self.troubled:
                self._troubles += 1
                self._cut_short = self.owner is not None
            for watcher in self.watchers:
                watcher(self)

    def refuse(self, why: str) -> NoReturn:
        raise DeviceError("refused", f"{self.name}: {why}")

    def fail(self, trouble: str) -> None:
        self.trouble = trouble
        self.fire("faulted")

    def lose(self, trouble: str) -> None:
        self.trouble = trouble
        self.fire("lost")

    @property
    def troubled(self) -> bool:
        return self.state in TROUBLED

    @property
    def at_rest(self) -> bool:
        """Whether there is no stop to wait for: it is confirmed, or the device cannot tell."""
        return self.state != "stopping" and self.state not in self.BUSY

    @property
    def progressing(self) -> bool:
        """Whether it shows that slow work is going on, such as a ramp. No wait times out then."""
        return False

    def check(self) -> None:
        """Raise `DeviceError` if it is in trouble, or has been since its owner took it."""
        if self._cut_short or self.state in TROUBLED:
            raise DeviceError("device_fault", f"{self.name}: {self.trouble}")

    async def until(self, condition: Callable[[], object], timeout: float, doing: str) -> None:
        """Wait for a condition. A fault, a lost link or the timeout raises `DeviceError`."""
        end, troubles = self.clock.active + timeout, self._troubles
        while self._troubles == troubles and not condition():
            self.check()
            if self.clock.active >= end and not self.progressing:
                self.stop()
                raise DeviceError("device_fault", f"{self.name} did not {doing} in {timeout:.1f} s")
            await next_tick()
        if self._troubles != troubles:
            raise DeviceError("device_fault", f"{self.name}: {self.trouble}")
        self.check()

    async def stay(self, seconds: float) -> None:
        """Let time pass. A fault or a lost link raises `DeviceError`."""
        end = self.clock.active + seconds - 1e-9
        await self.until(lambda: self.clock.active >= end, seconds + 1.0, "wait")

    def stop(self) -> None:
        """Start to stop, keeping hold of any load. It is harmless at any time."""

    def release(self) -> None:
        """The owner has ended, in whatever way."""
        self.owner, self._cut_short = None, False
        self.stop()

    def pause(self) -> None:
        """Stop in a way that `resume` can carry on from."""

    def ready_to_resume(self) -> bool:
        """Undo what was done by hand in a pause. It is called each tick until it returns True."""
        return True

    def resume(self) -> None:
        """Carry on after `pause`."""

    async def recover(self, timeout: float) -> None:
        """Wait for the link, clear a fault, and wait until the device is at rest."""
        end, cleared = self.clock.active + timeout, False
        while self.troubled or not self.at_rest:
            if self.state == "disconnected":
                cleared = False
            elif self.state == "fault" and not cleared:
                cleared = True
                self.clear_fault()
            elif self.state == "fault":
                break
            if self.clock.active >= end:
                break
            await next_tick()
        self._cut_short = False
        await self.until(lambda: self.at_rest, self.settings.stop_s, "come to rest")

    def clear_fault(self) -> None:
        self.fire("reset")

    def describe(self) -> str:
        """Its state, for people to read."""
        return self.state

    def readings(self) -> Mapping[str, object]:
        """The latest values, for people to read."""
        return {}
