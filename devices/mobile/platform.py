"""The steered platform, and its outriggers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import PositiveFloat

from bondwork.devices.device import Transition
from bondwork.devices.drive import WATCHDOG, Drive
from bondwork.devices.modbus_device import ModbusSettings

DRIVE, SPIN = 1, 2
FIND_FLOOR, EXTEND, RAISE = 1, 2, 3
# Each stops by itself this long after the last frame that it heard.
WATCHDOG_S = 0.5
FEET = "abcd"


class PlatformSettings(ModbusSettings):
    # How fast it drives. [mm/s]
    speed: PositiveFloat = 400.0
    # How fast it gains and loses speed. [mm/s²]
    acceleration: PositiveFloat = 500.0
    # How fast it turns on the spot. [deg/s]
    spin_speed: PositiveFloat = 25.0
    # How fast its wheels are steered. [deg/s]
    steering_speed: PositiveFloat = 90.0


class Platform(Drive):
    """Its four wheels steer together. The controller ends a move early if its way is blocked."""

    KIND = "platform"
    SETTINGS = PlatformSettings
    BUSY = ("driving", "spinning")
    NEEDS = ("running", "error", "blocked", "travelled")
    WRITES = ("command", "clear", "watchdog", "steer", "distance", "angle")
    ERRORS: ClassVar[Mapping[int, str]] = {
        1: "a wheel drive has tripped",
        **WATCHDOG,
    }
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "idle"),
        ("drive", "idle", "driving"),
        ("spin", "idle", "spinning"),
        ("ended", ["driving", "spinning"], "idle"),
    ]
    settings: PlatformSettings

    @property
    def blocked(self) -> bool:
        """Whether the safety field ended the last move."""
        return bool(self.values["blocked"])

    async def drive(self, steer: float, distance: float) -> None:
        """Turn the wheels `steer` from straight ahead, then drive straight."""
        settings = self.settings
        seconds = distance / settings.speed + 180 / settings.steering_speed
        await self._move("drive", DRIVE, seconds, steer=steer, distance=distance)

    async def spin(self, angle: float) -> None:
        settings = self.settings
        seconds = abs(angle) / settings.spin_speed + 180 / settings.steering_speed
        await self._move("spin", SPIN, seconds, angle=angle)

    async def _move(self, trigger: str, command: int, seconds: float, **goal: float) -> None:
        # The goal is written apart from the command, so that a resume only finishes the move.
        self.command(watchdog=WATCHDOG_S, **goal)
        await self.acknowledged()
        self.command(trigger, command=command)
        await self.finish(seconds + 5.0, trigger)


class OutriggerSettings(ModbusSettings):
    # How far a leg can be lowered. [mm]
    stroke: PositiveFloat = 200.0
    # How fast a leg moves. [mm/s]
    speed: PositiveFloat = 40.0
    # A foot that carries less than this many newtons is not bearing.
    bearing_n: PositiveFloat = 2000.0


class Outriggers(Drive):
    """Four self-locking legs, each with a load cell."""

    KIND = "outriggers"
    SETTINGS = OutriggerSettings
    BUSY = ("lowering", "levelling", "raising")
    NEEDS = ("running", "error", *(f"{name}_{f}" for name in ("leg", "load") for f in FEET))
    WRITES = ("command", "clear", "watchdog", *(f"goal_{foot}" for foot in FEET))
    ERRORS: ClassVar[Mapping[int, str]] = {1: "a leg has jammed", **WATCHDOG}
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "idle"),
        ("lower", "idle", "lowering"),
        ("level", "idle", "levelling"),
        ("lift", "idle", "raising"),
        ("ended", ["lowering", "levelling", "raising"], "idle"),
    ]
    settings: OutriggerSettings
    # Counts the moves, so that what was measured before one is known to be out of date.
    moves = 0

    @property
    def legs(self) -> list[float]:
        return [self.values[f"leg_{foot}"] for foot in FEET]

    @property
    def raised(self) -> bool:
        return self.state == "idle" and max(self.legs) < 2.0

    @property
    def bearing(self) -> bool:
        """Whether all four feet carry the machine."""
        least = self.settings.bearing_n
        return self.state == "idle" and all(self.values[f"load_{f}"] >= least for f in FEET)

    async def find_floor(self) -> None:
        """Put the platform on its wheels, with each foot just touching the floor."""
        await self._move("lower", FIND_FLOOR)

    async def extend(self, legs: Sequence[float]) -> None:
        goals = {f"goal_{foot}": leg for foot, leg in zip(FEET, legs, strict=True)}
        await self._move("level", EXTEND, **goals)

    async def lift(self) -> None:
        await self._move("lift", RAISE)

    async def _move(self, trigger: str, command: int, **goals: float) -> None:
        self.moves += 1
        self.command(trigger, watchdog=WATCHDOG_S, **goals, command=command)
        await self.finish(self.settings.stroke / self.settings.speed + 3.0, trigger)
