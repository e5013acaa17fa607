"""Running the five winches together: wire-length control, corrected by the measured tensions."""

from __future__ import annotations

import contextlib
import math
from collections.abc import AsyncIterator
from dataclasses import dataclass

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.clock import next_tick
from bondwork.devices.device import DeviceError
from bondwork.devices.facade.layout import WIRES
from bondwork.devices.facade.load_pins import LoadPins
from bondwork.skills.facade.diagnosis import Finding, unbalanced_n
from bondwork.skills.facade.locate import blame, read_tensions
from bondwork.skills.facade.machine import Head, Rigging, require_withdrawn
from bondwork.skills.facade.statics import Array, load
from bondwork.skills.facade.trajectory import Trajectory

# What any skill that runs the winches can fail with.
WINDING = ("cutter_in_wall", "wheels_not_out", "winch_stalled", "tension_fault")
# The share of a tension error that is corrected in a second.
CORRECTION_HZ = 2.5
# A move stops when a tension is this far from its plan.
STRAY_N, STRAY_SHARE = 400.0, 0.3
# A move ends by holding its last tensions for this long.
HOLD_S = 0.5
# A late tick advances a move by no more than this, so that no setpoint leaps.
LONGEST_TICK_S = 0.15
ARM_S = 3.0
# A tension can be this old once it has been sent and filtered, so it may belong to an earlier pose.
LAG_S = 0.25


@dataclass(frozen=True)
class Care:
    """How closely a move is held to its plan. The defaults suit a calibrated frame."""

    # The most that a wire's length may be corrected by, in mm.
    leeway: float = 15.0
    # A factor on how far the tensions may stray, and be out of balance.
    latitude: float = 1.0
    # How long the tensions that the move finds take to become those that it plans.
    blend_s: float = 1.2


class Strained(Exception):
    """The tensions are not what the move needs. The winches have been told to stop."""


class Paused(Exception):
    """The run was paused in mid-move, so the rest of the move must be planned again."""

    def __init__(self, pose: Array) -> None:
        self.pose = pose


class Tensions:
    """The load pins' readings as they come, through a median of three that keeps spikes out."""

    def __init__(self, load_pins: LoadPins, first: Array) -> None:
        self.now = first
        self._pins = load_pins
        self._recent = [first.tolist()] * 2
        self._stamp = load_pins.stamp

    def update(self) -> bool:
        """Take in a new report, if there is one."""
        latest = self._pins.tensions()
        if self._pins.stamp == self._stamp:
            return False
        self._stamp, recent = self._pins.stamp, self._recent
        self.now = np.array([sorted(three)[1] for three in zip(*recent, latest, strict=True)])
        self._recent = [recent[1], latest]
        return True


@contextlib.asynccontextmanager
async def winding(rigging: Rigging, head: Head) -> AsyncIterator[Tensions]:
    """Check the interlocks and lift the brakes. The winches stop however this ends."""
    await require_withdrawn(head)
    await rigging.wheels.refresh()
    if not rigging.wheels.out:
        raise Failure("wheels_not_out", "the frame is not on its wheels")
    winches = rigging.winches
    try:
        first = await read_tensions(rigging.load_pins)
        async with rigging.load_pins.watched():
            await _arm(rigging)
            yield Tensions(rigging.load_pins, first)
    except (DeviceError, Strained):
        # A stall shows first in the tensions, and in its winch only once the rest have stopped.
        for winch in winches:
            winch.stop()
        await rigging.load_pins.clock.until(lambda: all(each.at_rest for each in winches), 3.0)
        for wire, winch in zip(WIRES, winches, strict=True):
            if winch.stalled:
                finding = Finding("winch_stalled", wire, f"{winch.name}: {winch.trouble}")
                raise blame(rigging.journal, finding) from None
        raise
    finally:
        for winch in winches:
            winch.stop()


async def follow(rigging: Rigging, tensions: Tensions, move: Trajectory, care: Care) -> None:
    """Stream a trajectory's wire lengths, and correct the part of the tensions that can be.

    Five wires hold three freedoms, which leaves two ways to pull against each other. Only those
    are corrected, so the correction never moves the frame.
    """
    frame, winches, clock = rigging.frame, rigging.winches, rigging.load_pins.clock
    steps = len(move.poses) - 1
    step_s = move.seconds / steps
    internal = np.eye(5) - np.linalg.pinv(move.matrices) @ move.matrices
    fading = np.clip(1 - np.arange(steps + 1)[:, None] * step_s / care.blend_s, 0.0, 1.0)
    found = internal[0] @ (tensions.now - move.tensions[0])
    # What was found fades sooner if keeping it would make a wire looser than any is now.
    room = (move.tensions - min(tensions.now.min(), frame.working_tensions[0])).clip(0)
    share = (room / np.maximum(-found, 1e-9))[:, found < 0].min(1, initial=1.0, keepdims=True)
    share[0] = 1.0
    wanted = move.tensions + np.minimum.accumulate(np.minimum(fading, share)) * found
    lengths = move.reaches - wanted * move.gives
    paid = lengths - lengths[0] + [winch.setpoint for winch in winches]
    rates = np.diff(paid, axis=0, append=paid[-1:]) / step_s
    levers = move.gives[:, :, None] * internal
    least, most = frame.tension_limits
    stray, weight = (STRAY_N + STRAY_SHARE * wanted) * care.latitude, load(frame)
    eased = move.tensions[-1] < least - 1
    last, lag = clock.active, round(LAG_S / step_s)
    lately = (np.arange(steps + 1)[:, None] - np.arange(min(lag, steps) + 1)).clip(0)
    floors = np.where(eased, -np.inf, np.maximum(wanted - stray, least / 2))[lately].min(1)
    ceilings = np.minimum(wanted + stray, 0.95 * most)[lately].max(1)
    correction, elapsed, index = np.zeros(5), 0.0, 0
    travels = bool((move.poses[0] != move.poses[-1]).any())
    while elapsed < move.seconds + HOLD_S:
        if await _arm(rigging) and travels:
            raise Paused(move.poses[index])
        tick, last = min(clock.active - last, LONGEST_TICK_S), clock.active
        if tensions.update():
            now = tensions.now
            if np.count_nonzero((now < floors[index]) | (now > ceilings[index])):
                raise Strained(f"the tensions are {now.min():.0f} to {now.max():.0f} N")
            forces = move.matrices[max(index - lag, 0) : index + 1, :2] @ now - weight[:2]
            if min(map(math.hypot, *forces.T.tolist())) > unbalanced_n(now) * care.latitude:
                raise Strained("the tensions do not balance the frame's weight")
            correction += min(CORRECTION_HZ * tick, 0.2) * (levers[index] @ (now - wanted[index]))
            if max(map(abs, correction.tolist())) > care.leeway:
                raise Strained(f"the wires need more than {care.leeway:.0f} mm of correction")
        elapsed += tick
        index = min(int(elapsed / step_s), steps)
        setpoints = paid[index] + rates[index] * (elapsed - index * step_s) + correction
        commands = (setpoints.tolist(), rates[index].tolist(), wanted[index].tolist())
        for winch, setpoint, rate, tension in zip(winches, *commands, strict=True):
            winch.follow(setpoint, rate, tension)
        await next_tick()


async def creep(rigging: Rigging, rates: Array) -> None:
    """One tick of running each winch at its own speed."""
    clock = rigging.load_pins.clock
    before = clock.active
    await next_tick()
    tick = min(clock.active - before, LONGEST_TICK_S)
    await _arm(rigging)
    for winch, rate in zip(rigging.winches, rates.tolist(), strict=True):
        winch.follow(winch.setpoint + rate * tick, rate)


async def _arm(rigging: Rigging) -> bool:
    """Have all five running, as at first or after a pause has braked them. True if any was not."""
    winches, clock = rigging.winches, rigging.load_pins.clock
    began = clock.active
    while waiting := [winch for winch in winches if not winch.running]:
        for winch in waiting:
            winch.check()
            if winch.state == "braked":
                winch.arm()
        if clock.active > began + ARM_S:
            raise DeviceError("device_fault", f"{waiting[0].name} did not arm in {ARM_S:g} s")
        await next_tick()
    return bool(clock.active > began)
