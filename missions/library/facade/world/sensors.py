"""The inclinometers and the load pins."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from bondwork.devices.facade.layout import WIRES
from bondwork.devices.sim import Module, World
from bondwork.devices.sim.signal import Signal
from bondwork.missions.library.facade.world.equilibrium import Cable
from bondwork.missions.library.facade.world.rigging import Rigging

# An inclinometer's own weight bends the wire that it rides on.
RIDER_N = 1.5


class Tilt(Module):
    def __init__(self, signal: Signal, true_angle: Callable[[], float]) -> None:
        self.signal = signal
        self.true_angle = true_angle

    @property
    def roll(self) -> float:
        return self.signal.read(self.true_angle())


def frame_tilt(world: World, rigging: Rigging) -> Tilt:
    bias = world.random("frame_tilt bias").uniform(-0.9, -0.3)
    return Tilt(world.signal("frame_tilt", 0.08, bias, (-15.0, 15.0)), lambda: rigging.pose.tilt)


def wire_angle(
    world: World, name: str, cable: Cable, side: int, biases: tuple[float, float]
) -> Tilt:
    """A wire's angle above the level. `side` is -1 for a wire that runs to the left."""

    def angle() -> float:
        across, up = cable.direction
        return math.degrees(
            math.atan2(up, side * across) - math.atan(RIDER_N / (cable.tension + 5))
        )

    bias = world.random(f"{name} bias").uniform(*biases)
    return Tilt(world.signal(name, 0.25, bias, (0.0, 90.0)), angle)


class LoadAmplifier(Module):
    def __init__(self, world: World, cables: Sequence[Cable]) -> None:
        draw = world.random("load pins").uniform
        self._pins = [
            (wire, cable, draw(0.99, 1.01), self._signal(world, wire, draw(-15.0, 15.0)))
            for wire, cable in zip(WIRES, cables, strict=True)
        ]

    def heard(self) -> None:
        for wire, cable, gain, signal in self._pins:
            setattr(self, wire, signal.read(cable.tension * gain))

    @staticmethod
    def _signal(world: World, wire: str, bias: float) -> Signal:
        return world.signal(f"load_pins.{wire}", 6.0, bias, (-300.0, 15_000.0))
