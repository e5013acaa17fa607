"""The platform on its wheels. They slip, so it never goes quite where it is sent."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.platform import DRIVE, PlatformSettings
from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.pose import wrap
from bondwork.devices.sim import DriveModule, World, chore, fault
from bondwork.devices.solid import Box

# Standard deviations for one move: of its length as a share, of its direction, and of the
# heading's change in each metre. The wheels also fall short by SHORTFALL.
LENGTH_SLIP, STEERING_DEG, VEER_DEG, SHORTFALL = 0.012, 0.5, 0.15, 0.008
# The safety field stops the platform this far from whatever it is closing on.
FIELD_MM = 60.0
HEAP_SIZE, HEAP_HEIGHT = 500.0, 400.0


class Carriage(DriveModule):
    """`solids` gives all that stands on the floor, and `spare` whether a box is clear of it."""

    def __init__(
        self,
        world: World,
        start: Pose,
        solids: Callable[[], Skyline],
        spare: Callable[[Box], bool],
    ) -> None:
        super().__init__()
        self.world = world
        self.settings = world.config.settings("platform", PlatformSettings)
        self.radius = world.config.section(Chassis).radius
        self.solids = solids
        self.spare = spare
        self._random = random = world.random("wheels")
        self.pose = start.shifted(random.uniform(-40, 40), random.uniform(-40, 40)).turned(
            random.uniform(-1, 1)
        )
        self.heap: Box | None = None
        self.blocked = False
        self.steer = self._wheels = self._speed = 0.0
        # What the wheels have turned through in this move, and what is left of it.
        self._done = self._left = 0.0
        self._gain, self._skew, self._veer = 1.0, 0.0, 0.0
        # How far it can go before the safety field has to be looked at again.
        self._free = 0.0
        self._slip: tuple[float, float] | None = None
        self._heap_due = False
        # How far it will roll when it is next propped.
        self.rolls = 0.0
        self._odometer = world.signal("platform.travelled", 0.5, 0.0, (0.0, 5000.0))

    @property
    def travelled(self) -> float:
        return self._odometer.read(abs(self._done))

    def written(self, name: str, value: float) -> None:
        super().written(name, value)
        if name in ("distance", "angle"):
            gauss = self._random.gauss
            self._done, self._left, self.blocked = 0.0, value, False
            self._gain = 1 - SHORTFALL + gauss(0.0, LENGTH_SLIP)
            self._skew, self._veer = gauss(0.0, STEERING_DEG), gauss(0.0, VEER_DEG)

    def commanded(self) -> None:
        self._speed = self._free = 0.0

    def run(self, seconds: float) -> None:
        settings = self.settings
        # To spin, the wheels stand at a tangent.
        turn = wrap((self.steer if self.command == DRIVE else 45.0) - self._wheels, 180)
        if abs(turn) > 1e-6:
            self._wheels += math.copysign(min(abs(turn), settings.steering_speed * seconds), turn)
            return
        if self.command == DRIVE:
            braking = math.sqrt(2 * settings.acceleration * self._left)
            self._speed = min(
                self._speed + settings.acceleration * seconds, settings.speed, braking
            )
            step = min(max(self._speed, 10.0) * seconds, self._left)
            self._drive(step)
        else:
            step = math.copysign(min(settings.spin_speed * seconds, abs(self._left)), self._left)
            self.pose = self.pose.turned(step * self._gain)
        self._done += step
        self._left -= step
        if not self._left:
            self.command = 0

    def state(self) -> dict[str, Any]:
        return {"pose": list(self.pose), "heap": self.heap and [self.heap.x, self.heap.y]}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.pose = Pose(*state["pose"])
        self.heap = _heap_at(*state["heap"]) if state["heap"] else None

    @fault("wheels.slip", percent=(15, 60), veer=(-8, 8))
    def slip(self, percent: float = 40.0, veer: float = 4.0) -> None:
        """The wheels lose this much of the next long move, which veers in degrees a metre."""
        self._slip = (percent, veer)

    @fault("platform.rolls", mm=(130, 220))
    def slip_brakes(self, mm: float = 160.0) -> None:
        """The platform rolls back this far, and so off its station, as the outriggers come down."""
        self.rolls = mm

    def roll_back(self) -> None:
        self.pose = self.pose.turned(self.steer).shifted(-self.rolls).turned(-self.steer)
        self.rolls = 0.0

    @fault("route.blocked")
    def block_route(self) -> None:
        """A heap is left in the platform's way, on the next long move that has room for one."""
        self._heap_due = True

    @fault("platform.trip", "machine")
    def trip_drive(self) -> None:
        """A wheel drive trips."""
        self.trip(1)

    @chore("clear_route", 30.0)
    def clear_route(self) -> None:
        self.heap = None

    def _drive(self, step: float) -> None:
        if self._left > 600:
            self._start_faults()
        way = step * self._gain
        x, y, _, yaw, _ = self.pose
        angle = math.radians(yaw + self.steer + self._skew)
        to = x + way * math.cos(angle), y + way * math.sin(angle)
        self._free -= way
        if self._free <= 0 and self._field_stops((x, y), to):
            self.command, self.blocked = 0, True
            return
        self.pose = Pose(*to, 0.0, yaw + self._veer * way / 1000)

    def _field_stops(self, start: tuple[float, float], end: tuple[float, float]) -> bool:
        solids = self.solids() + Skyline.of([self.heap] if self.heap else [])
        before, after = solids.distances([start, end])
        self._free = float(after.min(initial=math.inf)) - self.radius - FIELD_MM
        return bool(((after < before) & (after < self.radius + FIELD_MM)).any())

    def _start_faults(self) -> None:
        if self._slip:
            self._gain, self._veer, self._slip = 1 - self._slip[0] / 100, self._slip[1], None
        if self._heap_due:
            ahead = self.pose.turned(self.steer).shifted(self.radius + HEAP_SIZE)
            if self.spare(heap := _heap_at(ahead.x, ahead.y)):
                self.heap, self._heap_due, self._free = heap, False, 0.0


def _heap_at(x: float, y: float) -> Box:
    return Box(x, y, 0.0, HEAP_SIZE, HEAP_SIZE, 0.0, HEAP_HEIGHT)
