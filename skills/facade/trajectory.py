"""A move of the frame: one quintic for x, y and tilt, and the tensions all along it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.facade.layout import Frame, FramePose
from bondwork.skills.facade.statics import (
    ARM,
    Array,
    compliance,
    load,
    solve_tensions,
    wires_at,
    working_limits,
)

STEP_S, SHORTEST_S = 0.1, 1.5
# A quintic's top speed and acceleration, for a move of length one that takes one second.
PEAK_SPEED, PEAK_ACCELERATION = 15 / 8, 10 / math.sqrt(3)
# How far a path may go from the least working tension towards the least allowed, as a share.
GIVE_WAY = 0.5
# A frame that starts outside its working tensions has this far to get back into them.
ESCAPE_MM = 250.0


class NoPath(ValueError):
    pass


@dataclass(frozen=True)
class Trajectory:
    """Samples at even steps of time. `gives` is each wire's compliance."""

    seconds: float
    poses: Array
    tensions: Array
    reaches: Array
    gives: Array
    matrices: Array

    @property
    def lengths(self) -> Array:
        """What must be off each drum: the wire's reach, less its stretch."""
        return self.reaches - self.tensions * self.gives


def quintic(fraction: Array) -> tuple[Array, Array]:
    """The share of a move that is done at a share of its time, and its second derivative."""
    u = fraction
    return u**3 * (10 - 15 * u + 6 * u * u), 60 * u * (1 - u) * (1 - 2 * u)


def plan_move(
    frame: Frame, anchors: Array, start: FramePose, goal: FramePose, wire_speed: float = math.inf
) -> Trajectory:
    """The quickest straight move within the limits of speed, acceleration and tension."""
    change = np.subtract(goal, start)
    travel = max(start.distance(goal), abs(math.radians(change[2])) * ARM)
    seconds = max(
        PEAK_SPEED * travel / frame.speed,
        math.sqrt(PEAK_ACCELERATION * travel / frame.acceleration),
        SHORTEST_S,
    )
    for _ in range(6):
        steps = math.ceil(seconds / STEP_S)
        done, curve = quintic(np.linspace(0, 1, steps + 1)[:, None])
        poses = start + done * change
        reaches, matrices = wires_at(frame, anchors, poses)
        near = done[:, 0] * travel < ESCAPE_MM
        tensions = _passing(frame, matrices, load(frame, curve * change / seconds**2), near)
        move = Trajectory(seconds, poses, tensions, reaches, compliance(frame, reaches), matrices)
        if np.isnan(tensions).any():
            blocked = np.isnan(_passing(frame, matrices, load(frame), near)[:, 0])
            if blocked.any():
                raise NoPath(f"no tensions hold the frame at {FramePose(*poses[blocked][0])}")
            seconds *= 1.5
            continue
        too_fast = np.abs(np.diff(move.lengths, axis=0)).max() * steps / seconds / wire_speed
        if too_fast <= 1:
            return move
        seconds *= too_fast * 1.05
    raise NoPath("the tensions change too sharply on the way")


def plan_easing(
    frame: Frame, anchors: Array, pose: FramePose, wire: int, seconds: float
) -> Trajectory:
    """Hand one wire's load over to the other four, without moving the frame."""
    steps = math.ceil(seconds / STEP_S)
    poses = np.tile(pose, (steps + 1, 1))
    reaches, matrices = wires_at(frame, anchors, poses)
    five, four = (
        solve_tensions(matrices[0], load(frame), *working_limits(frame, without))
        for without in (None, wire)
    )
    if np.isnan(five + four).any():
        raise NoPath(f"four wires cannot hold the frame at {pose}")
    tensions = five + quintic(np.linspace(0, 1, steps + 1)[:, None])[0] * (four - five)
    return Trajectory(seconds, poses, tensions, reaches, compliance(frame, reaches), matrices)


def _passing(frame: Frame, matrices: Array, loads: Array, near: NDArray[np.bool_]) -> Array:
    (least, most), low = frame.tension_limits, frame.working_tensions[0]
    high = max(most / frame.shock, frame.working_tensions[1])
    tensions = solve_tensions(matrices, loads, low, high)
    # The tightest wire is tight because the loosest must be, so that gives way before the ceiling.
    for floor, allowed in ((low - (low - least) * GIVE_WAY, True), (least, near[:, None])):
        if (blocked := np.isnan(tensions) & allowed).any():
            tensions = np.where(blocked, solve_tensions(matrices, loads, floor, high), tensions)
    return tensions
