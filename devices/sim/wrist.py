"""Where an arm's wrist truly is: its axes, plus their geometric error and the sway."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from random import Random

from bondwork.devices.axes import Joints
from bondwork.devices.pose import Pose
from bondwork.devices.sim.as_built import Errors
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.sway import Sway

ACCURACY_MM = 0.5
ACCURACY_DEG = 0.05
# In the published measurements some moves of over this length rang for up to this long, against
# the model, before the sway was under this much.
LONG_MOVE_MM, RINGS_S, SETTLED_MM = 500.0, (0.3, 2.4), 0.5
# A turn of the wrist by a degree moves no part of a tool, or of its load, further than this.
MM_PER_DEG = 15.0


class Wrist:
    """The geometric error is a slow wave on each axis, of the arm's full stated accuracy.

    The world file's `rings` is the share of long moves that leave it ringing, however shaped.
    """

    def __init__(
        self,
        controller: GrblEmulator,
        forward: Callable[[Joints], Pose],
        random: Random,
        errors: Errors | None = None,
    ) -> None:
        self.controller = controller
        self.forward = forward
        self.sways = (Sway(), Sway())
        self.droop = self._drooped = 0.0
        self._phases = [random.uniform(0, math.tau) for _ in range(3)]
        self._turn = random.uniform(-ACCURACY_DEG, ACCURACY_DEG)
        self.nominal = forward(controller.joints)
        self._pose: Pose | None = None
        self._random = random
        self._rings = errors.get(controller.name, "rings", 0.0, (0.0, 1.0)) if errors else 0.0
        # Where the level move that is under way began.
        self._from: Pose | None = None

    @property
    def pose(self) -> Pose:
        if self._pose is None:
            x, y, z, yaw, roll = self.nominal
            a, b, c = self._phases
            self._pose = Pose(
                x + ACCURACY_MM * math.sin(x / 900 + y / 1700 + a) + self.sways[0].state.imag,
                y + ACCURACY_MM * math.sin(y / 700 + x / 2100 + b) + self.sways[1].state.imag,
                z + ACCURACY_MM * math.sin(x / 1500 + y / 1300 + c) - self.droop,
                yaw + self._turn,
                roll,
            )
        return self._pose

    def stand_at(self, joints: Sequence[float]) -> None:
        """Put the arm where a power cut left it."""
        self.controller.stand_at(joints)
        self.nominal = self.forward(self.controller.joints)

    def step(self, seconds: float) -> float:
        """Returns how far any part of the tool can have gone, or zero if the axes stood still."""
        controller, before = self.controller, self.nominal
        joints = controller.joints
        controller.step(seconds)
        along_x, along_y = self.sways
        self._pose = None
        if controller.joints == joints:
            along_x.step(seconds, 0.0)
            along_y.step(seconds, 0.0)
            if self._from:
                self._ring_after_long_move(before)
            return 0.0
        x, y, z, yaw, roll = self.nominal = self.forward(controller.joints)
        x, y, z = x - before[0], y - before[1], z - before[2] - self.droop + self._drooped
        swayed_x, swayed_y, self._drooped = along_x.state, along_y.state, self.droop
        along_x.step(seconds, x / seconds)
        along_y.step(seconds, y / seconds)
        if math.hypot(x, y) > 0.1:
            self._from = self._from or before
        elif self._from:
            self._ring_after_long_move(before)
        swayed = abs(along_x.state - swayed_x) + abs(along_y.state - swayed_y)
        turned = abs(yaw - before[3]) + abs(roll - before[4])
        return 1.01 * math.hypot(x, y, z) + swayed + MM_PER_DEG * turned

    def _ring_after_long_move(self, end: Pose) -> None:
        start, self._from, random = self._from or end, None, self._random
        length = math.dist(start[:2], end[:2])
        if self._rings and length > LONG_MOVE_MM and random.random() < self._rings:
            mm = SETTLED_MM * math.exp(-self.sways[0].pole.real * random.uniform(*RINGS_S))
            for axis, sway in enumerate(self.sways):
                sway.state += mm * (end[axis] - start[axis]) / length
