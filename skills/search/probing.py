"""Moving a sensor until it finds something.

A probe is a coroutine function that looks from where the arm is. It returns what it found, or None.
"""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable, Iterable, Iterator
from typing import TypeVar

from bondwork.devices.arm import Arm
from bondwork.devices.clock import next_tick
from bondwork.devices.device import DeviceError
from bondwork.devices.modbus_device import Reading
from bondwork.devices.pose import Pose
from bondwork.skills.motion.moves import move_to, queue_line
from bondwork.skills.motion.profiles import Ringing

T = TypeVar("T")
Probe = Callable[[], Awaitable[T | None]]

# A sweep's speed is steady but for the way that it would cover in this time at each end.
SWEEP_RAMP_S = 0.25


async def search(
    arm: Arm, ringing: Ringing, probe: Probe[T], places: Iterable[Pose], speed: float = math.inf
) -> tuple[Pose, T] | None:
    """Look from each place in turn. Returns the first place with a find, and the find."""
    for place in places:
        await move_to(arm, ringing, to=place, speed=speed)
        if (found := await probe()) is not None:
            return place, found
    return None


def within_reach(arm: Arm, places: Iterable[Pose]) -> Iterator[Pose]:
    """The places that the arm can get to. A search fails at any other with `out_of_reach`."""
    for place in places:
        try:
            arm.check_reach(arm.inverse(place, arm.goal))
        except DeviceError:
            continue
        yield place


async def centre_on(
    arm: Arm, ringing: Ringing, probe: Probe[Pose], within: float, moves: int = 4
) -> Pose | None:
    """Move to where a probe places the feature, until it is under the sensor.

    Returns None if the feature is lost or does not come nearer, as with a sensor that is stuck.
    """
    for left in range(moves, -1, -1):
        if (feature := await probe()) is None:
            break
        if feature.distance(arm.pose) <= within:
            return feature
        if left:
            await move_to(arm, ringing, to=feature)
    return None


async def find_edge(
    arm: Arm, ringing: Ringing, probe: Probe[T], inside: Pose, outside: Pose, within: float
) -> Pose:
    """Halve the way between a place where the probe finds something and one where it does not."""
    while inside.distance(outside) > 2 * within:
        middle = inside.toward(outside, 0.5)
        if await search(arm, ringing, probe, [middle]):
            inside = middle
        else:
            outside = middle
    return inside.toward(outside, 0.5)


async def sweep(
    arm: Arm, sample: Callable[[], Awaitable[Reading]], to: Pose, speed: float
) -> list[tuple[Pose, Reading]]:
    """Read a sensor all along a straight move. Each reading comes with the pose at its time."""
    queue_line(arm, Ringing(gain=0.0), to, speed)
    # A corrected axis stops at its motor's limit, which may be short of `to`.
    to, readings = arm.forward(arm.goal), []
    start, ramp = arm.pose, speed * SWEEP_RAMP_S
    while arm.state == "moving" and (left := (at := arm.pose).distance(to)) > 0.5:
        # At a steady speed, the place between two reports is known without asking.
        arm.tracking = not arm.CARTESIAN or min(left, at.distance(start)) < ramp
        readings.append(await sample())
    arm.tracking = False
    await arm.finish()
    await next_tick()
    return [(arm.pose_at(reading.time), reading) for reading in readings]
