"""Carrying the line sensor about with the tools off, in the least time.

A place to look from is a pose of the sensor. The laser line is the same from either side, so the
tool may stand behind it or before it.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import Pose
from bondwork.devices.axes import Joints
from bondwork.devices.cracks.crack import place_of
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.pose import wrap
from bondwork.skills.cracks.tours import shortest_tour

# A straight move is cut into pieces of this many millimetres or degrees.
PIECE = 16.0
# The wrist is unwound on the way to a look, unless it will have this much room each way.
WRIST_ROOM_DEG = 90.0
# Of two ways to turn, the one toward the middle of the wrist's range is taken, if it is longer by
# no more than this share of what it gains.
CENTRING = 0.25
# The tool is kept to the workspace's edge if a look would put it this far outside.
NUDGE_MM = 8.0

Way = Sequence[Pose]


class Mover:
    """Queues moves for a sensor that is `lead` ahead of the tool."""

    def __init__(self, arm: Scara, lead: float) -> None:
        self.arm, self.lead = arm, lead
        # Whether any place of the ways that were given could be reached.
        self.queued = False

    @property
    def goal(self) -> Pose:
        """Where the sensor will be when the queued moves are over."""
        return self.arm.forward(self.arm.goal).shifted(self.lead)

    def reaches(self, tool: Pose) -> bool:
        return self.arm.linkage.margin(place_of(tool)) >= 0

    def glide(self, tool: Pose, speed: float = math.inf, room: float = WRIST_ROOM_DEG) -> None:
        """Queue a move of the tool: at full speed, or else straight and at that speed."""
        if speed == math.inf:
            self._travel(self._joints([tool], room)[0])
        else:
            self._queue_tools([self.arm.forward(self.arm.goal), tool], speed)

    def queue_way(self, places: Way, speed: float) -> None:
        """Go to the first place and through the rest, facing their way wherever the tool can."""
        for tools in self._stretches(places):
            self._queue_tools(tools, speed)

    def queue_tour(self, ways: Sequence[list[Pose]], speed: float, then: Pose) -> None:
        """Go along each way, in an order that ends handily for a place."""
        along = functools.partial(self._way_seconds, speed=speed)
        for way in shortest_tour(ways, self.goal, then, self._travel_seconds, along):
            self.queue_way(way, speed)

    def _way_seconds(self, way: Way, speed: float) -> float:
        """Roughly. Where the tool has no room, the wrist must make two half turns."""
        tools = [place.shifted(-self.lead) for place in way]
        wrist = self.arm.axes[3].speed
        steps = (
            max(a.distance(b) / speed, abs(wrap(a.yaw - b.yaw)) / wrist)
            for a, b in itertools.pairwise(tools)
        )
        room = [self.arm.linkage.margin(place_of(tool)) > -NUDGE_MM for tool in tools]
        return sum(steps) + (int(np.count_nonzero(np.diff(room))) + 1 - room[0]) * 270 / wrist

    def _travel_seconds(self, starts: Way, ends: Way) -> NDArray[np.float64]:
        """Roughly how long the sensor takes from each of some places to each of others."""
        slide, wrist = self.arm.axes[0], self.arm.axes[3]
        a, b = (np.array([p.shifted(-self.lead) for p in each]) for each in (starts, ends))
        x, y, _, yaw, _ = np.moveaxis(a[:, None] - b, 2, 0)
        length, turn = np.hypot(x, y), np.abs((yaw + 180) % 360 - 180)
        ramps = slide.speed / slide.acceleration * (length + turn > 1.0)
        return np.asarray(np.maximum(length / slide.speed, turn / wrist.speed) + ramps)

    def _stretches(self, places: Way) -> list[list[Pose]]:
        """The tool's poses, in runs that have it on one side of the laser line."""
        linkage, turns = self.arm.linkage, [0.0, 180.0]
        runs: list[list[Pose]] = [[]]
        for place in places:
            for turn in turns:
                tool = place.turned(yaw=turn).shifted(-self.lead)
                if linkage.margin(place_of(tool)) > -NUDGE_MM:
                    if turn != turns[0]:
                        turns.reverse()
                        runs.append([])
                    inside = linkage.nearest(place_of(tool))
                    runs[-1].append(tool._replace(x=inside.real, y=inside.imag))
                    break
        return [run for run in runs if run]

    def _queue_tools(self, tools: Way, speed: float) -> None:
        fine = [tools[0]]
        for start, end in itertools.pairwise(tools):
            end = end._replace(yaw=start.yaw + wrap(end.yaw - start.yaw))
            count = math.ceil(max(start.distance(end), abs(end.yaw - start.yaw)) / PIECE)
            fine += [start.toward(end, index / count) for index in range(1, count + 1)]
        path = self._joints(fine, WRIST_ROOM_DEG)
        self._travel(path[0])
        for (start, end), joints in zip(itertools.pairwise(fine), path[1:], strict=True):
            self.arm.queue_move(
                joints, start.shifted(self.lead).distance(end.shifted(self.lead)) / speed
            )
        self.queued = True

    def _joints(self, tools: Way, room: float) -> list[Joints]:
        """The joints along a path, with the wrist on the turn that has room for all of it."""
        arm, axis = self.arm, self.arm.axes[3]
        path = np.array([arm.inverse(tool, arm.goal) for tool in tools])
        wrist, middle = np.unwrap(path[:, 3], period=360), (axis.min + axis.max) / 2

        def cost(turned: float) -> tuple[float, float]:
            cramped = np.abs(wrist + turned - middle).max() + room - (axis.max - middle)
            away = abs(wrist[-1] + turned - middle)
            return max(cramped, 0.0), abs(wrist[0] + turned - arm.goal[3]) + CENTRING * away

        wrist += min((0.0, 360.0, -360.0, 720.0, -720.0), key=cost)
        # A wrist with less than a turn to spare must spin back on the way.
        path[:, 3] = [arm.nearest_turn(3, angle, angle) for angle in wrist.tolist()]
        return [tuple(joints) for joints in path.tolist()]

    def _travel(self, end: Joints) -> None:
        """One joint move, or two where that would swing the tool out of the workspace."""
        arm, start = self.arm, self.arm.goal
        ends = [arm.forward(joints) for joints in (start, end)]
        for parts in (1, 2, 4, 8):
            poses = [ends[0].toward(ends[1], index / parts) for index in range(1, parts)]
            # Homing or a jog may have left the arm outside the workspace.
            stops = [
                (*arm.inverse(pose, start)[:3], start[3] + (end[3] - start[3]) * index / parts)
                for index, pose in enumerate(poses, 1)
                if self.reaches(pose)
            ]
            middles = (np.mean(pair, axis=0) for pair in itertools.pairwise([start, *stops, end]))
            places = (place_of(arm.forward(tuple(each.tolist()))) for each in middles)
            if all(map(arm.linkage.serves, places)):
                break
        for joints in (*stops, end):
            arm.queue_move(joints)
