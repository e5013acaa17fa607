"""The outriggers, the uneven floor that they stand on, and the inclinometer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.platform import EXTEND, FEET, FIND_FLOOR, OutriggerSettings
from bondwork.devices.sim import DriveModule, Module, World, chore, fault
from bondwork.devices.sim.faults import Undo

# A raised foot is this far off the floor.
GAP_MM = 60.0
# The floor's greatest slope, height and bump under a foot.
SLOPE_DEG, HEIGHT_MM, BUMP_MM = 0.4, 3.0, 5.0
FOOT_LOAD_N = 3500.0
# A foot that is sinking carries only this share of its load.
SINKING_SHARE, SINKING_MM_S = 0.3, 0.3
INCLINOMETER_DEG = 0.1


class Props(DriveModule):
    def __init__(self, world: World, pose: Callable[[], Pose]) -> None:
        super().__init__()
        self.world = world
        self.pose = pose
        self.settings = world.config.settings("outriggers", OutriggerSettings)
        self.feet = world.config.section(Chassis).feet
        self.legs = [0.0] * 4
        self.goals = [0.0] * 4
        # How far the ground under each foot has given way, and how much further it will.
        self.sunk = [0.0] * 4
        self.soft = [0.0] * 4
        # A slope on top of the floor's own, as roll and pitch.
        self.ramp = (0.0, 0.0)
        self._soft_at: tuple[float, ...] | None = None
        self._jammed = False
        self._phases = [world.random(f"floor {n}").uniform(0, math.tau) for n in range(4)]
        self._loads = [
            world.signal(f"outriggers.load_{foot}", 30.0, 0.0, (0.0, 10_000.0)) for foot in FEET
        ]
        self.settle()

    def __getattr__(self, register: str) -> float:
        name, _, foot = register.partition("_")
        if name not in ("leg", "load") or foot not in tuple(FEET):
            raise AttributeError(register)
        index = FEET.index(foot)
        if name == "leg":
            return self.legs[index]
        share = SINKING_SHARE if self.soft[index] else 1.0
        return self._loads[index].read(FOOT_LOAD_N * share * self.bearing[index])

    @property
    def propped(self) -> bool:
        return all(self.bearing)

    @property
    def sinking(self) -> bool:
        return any(soft and bears for soft, bears in zip(self.soft, self.bearing, strict=True))

    def written(self, name: str, value: float) -> None:
        if name.startswith("goal_"):
            self.goals[FEET.index(name[-1])] = min(value, self.settings.stroke)
        else:
            super().written(name, value)

    def step(self, seconds: float) -> None:
        if self.command:
            super().step(seconds)
        if any(self.soft) and self.sinking:
            self._soft_at = self.pose()[:2]
            for index, soft in enumerate(self.soft):
                sinks = min(soft, SINKING_MM_S * seconds) * self.bearing[index]
                self.sunk[index] += sinks
                self.soft[index] -= sinks
            self.settle()

    def run(self, seconds: float) -> None:
        if self._jammed:
            self.trip(1)
            return
        goals = {FIND_FLOOR: self._touching, EXTEND: self.goals}.get(self.command, [0.0] * 4)
        furthest = max(abs(goal - leg) for goal, leg in zip(goals, self.legs, strict=True))
        part = self.settings.speed * seconds / max(furthest, 1e-9)
        if part >= 1:
            self.legs, self.command = list(goals), 0
        else:
            self.legs = [a + (b - a) * part for a, b in zip(self.legs, goals, strict=True)]
        self.settle()

    def settle(self) -> None:
        """Work out how the platform stands, after it or a leg has moved."""
        x, y, _, yaw, _ = self.pose()
        if self._soft_at and math.dist(self._soft_at, (x, y)) > 300:
            self.sunk, self.soft, self._soft_at = [0.0] * 4, [0.0] * 4, None
        a, b, c, d = self._phases
        self._touching = [
            GAP_MM + sunk + BUMP_MM * math.sin((x + along) / 170 + (y + across) / 230 + d)
            for (along, across), sunk in zip(self.feet, self.sunk, strict=True)
        ]
        lifts = [max(leg - at, 0.0) for leg, at in zip(self.legs, self._touching, strict=True)]
        self.bearing = [lift > 1.0 for lift in lifts]
        along, across = self.feet[0]
        left = (lifts[0] + lifts[1] - lifts[2] - lifts[3]) / (4 * across)
        front = (lifts[0] - lifts[1] - lifts[2] + lifts[3]) / (4 * along)
        self.placement = Placement(
            x,
            y,
            HEIGHT_MM * math.sin(x / 2300 + y / 1900 + c) + sum(lifts) / 4,
            yaw,
            self.ramp[0] + SLOPE_DEG * math.sin(y / 1300 + a) + math.degrees(math.atan(left)),
            self.ramp[1] + SLOPE_DEG * math.sin(x / 1500 + b) - math.degrees(math.atan(front)),
        )

    def state(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("legs", "sunk", "soft", "_soft_at")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({key: value and list(value) for key, value in state.items()})
        self.settle()

    @fault("outrigger.sinks", mm=(2, 18), foot=(1, 4))
    def sink(self, mm: float = 12.0, foot: int = 1) -> None:
        """The ground gives way slowly under one foot, at this station or the next."""
        self.soft[(foot - 1) % 4] = max(mm, 0.0)

    @fault("outrigger.jam", "machine")
    def jam(self) -> Undo:
        """The legs will not move."""
        self._jammed = True
        return self.free_legs

    @chore("check_devices")
    def free_legs(self) -> None:
        self._jammed = False

    @chore("pad_outriggers", 30.0)
    def pad(self) -> None:
        self.soft = [0.0] * 4


class TiltSensor(Module):
    """Each axis has a bias of up to the inclinometer's stated accuracy."""

    def __init__(self, world: World, placement: Callable[[], Placement]) -> None:
        self.placement = placement
        bias = world.random("inclinometer bias").uniform
        self._roll, self._pitch = (
            world.signal(
                f"inclinometer.{axis}", 0.004, bias(-INCLINOMETER_DEG, INCLINOMETER_DEG), (-10, 10)
            )
            for axis in ("roll", "pitch")
        )

    @property
    def roll(self) -> float:
        return self._roll.read(self.placement().roll)

    @property
    def pitch(self) -> float:
        return self._pitch.read(self.placement().pitch)
