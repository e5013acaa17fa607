"""The sensors on the gripper. Each has a bias of its own, and a smaller one that varies by run."""

from __future__ import annotations

from collections.abc import Callable

from bondwork.devices.sim import Module, World
from bondwork.devices.sim.signal import Signal
from bondwork.missions.library.masonry.world.hand import Jaws, mount

RANGER_NOISE = 0.25
RANGER_SPAN = (100.0, 500.0)


def ranger_signal(world: World, name: str, bias: float) -> Signal:
    drift = world.random(f"{name} drift").uniform(-0.15, 0.15)
    return world.signal(name, RANGER_NOISE, bias + drift, RANGER_SPAN)


def echo(signal: Signal, distance: float) -> float:
    """A ranger's report, which is zero when nothing is within its range."""
    value = signal.read(min(distance, 2 * RANGER_SPAN[1]))
    return value if RANGER_SPAN[0] <= value <= RANGER_SPAN[1] else 0.0


class Ultrasonic(Module):
    def __init__(self, signal: Signal, true_distance: Callable[[], float]) -> None:
        self.signal = signal
        self.true_distance = true_distance

    @property
    def distance(self) -> float:
        return echo(self.signal, self.true_distance())


def fit_to(jaws: Jaws) -> None:
    """Give the world the sensors that every block-laying hand has."""
    world = jaws.world
    world.add(down_ranger(jaws), "down_ranger")
    world.add(side_ranger(jaws), "side_ranger")
    world.add(ContactGauges(jaws), "gauges")
    world.add(LevelDetector(jaws), "level")


def down_ranger(jaws: Jaws) -> Ultrasonic:
    along, across, up = mount(jaws.world, "down_ranger")
    up += jaws.hand.down_ranger_height

    def distance() -> float:
        if jaws.piece:
            return up + jaws.hold.drop
        return jaws.site.range_down(jaws.grip.shifted(along, across, up))

    return Ultrasonic(ranger_signal(jaws.world, "down_ranger", 0.6), distance)


def side_ranger(jaws: Jaws) -> Ultrasonic:
    along, across, up = mount(jaws.world, "side_ranger")
    across, up = across + jaws.hand.side_ranger_across, up - jaws.hand.side_ranger_depth
    # The edge of an ultrasonic beam is not sharp.
    wander = jaws.world.random("beam edge")

    def distance() -> float:
        if jaws.piece:
            return across - jaws.piece.width / 2
        ranger = jaws.grip.shifted(along + wander.gauss(0.0, 0.3), across, up)
        return jaws.site.range_ahead(ranger.turned(yaw=-90))

    return Ultrasonic(ranger_signal(jaws.world, "side_ranger", -0.9), distance)


class ContactGauges(Module):
    def __init__(self, jaws: Jaws) -> None:
        self.jaws = jaws
        self._front = jaws.world.signal("gauges.front", 0.05, 0.3, (0.0, 16.9))
        self._back = jaws.world.signal("gauges.back", 0.05, -0.2, (0.0, 16.9))

    @property
    def front(self) -> float:
        return self._front.read(self.jaws.gauge(self.jaws.hand.gauge_span / 2))

    @property
    def back(self) -> float:
        return self._back.read(self.jaws.gauge(-self.jaws.hand.gauge_span / 2))


class LevelDetector(Module):
    """The plane is good to 1.5 mm in 30 m, which is 0.25 mm across the cell."""

    def __init__(self, jaws: Jaws) -> None:
        self.jaws = jaws
        self.height = 0.0
        self._slope = jaws.world.random("level").uniform(-1.5, 1.5) / 30_000
        self._up = jaws.world.error("level", "up")
        self._signal = jaws.world.signal("level", 0.15, 0.4, (-10.0, 10.0))

    @property
    def offset(self) -> float:
        grip = self.jaws.grip
        return self._signal.read(grip.z + self._up - self.height - self._slope * grip.x)
