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
        self.droop = 0.0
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

    def step(self, seconds: float) -> bool:
        """Returns whether the axes moved."""
        controller, before = self.controller, self.nominal
        joints = controller.joints
        controller.step(seconds)
        along_x, along_y = self.sways
        if moved := controller.joints != joints:
            after = self.nominal = self.forward(controller.joints)
            along_x.step(seconds, (after[0] - before[0]) / seconds)
            along_y.step(seconds, (after[1] - before[1]) / seconds)
        else:
            along_x.step(seconds, 0.0)
            along_y.step(seconds, 0.0)
        self._pose = None
        if self._rings and (moved or self._from):
            self._ring_after_long_move(before)
        return moved

    def _ring_after_long_move(self, before: Pose) -> None:
        if math.dist(before[:2], self.nominal[:2]) > 0.1:
            self._from = self._from or before
        elif start := self._from:
            self._from, random = None, self._random
            length = math.dist(start[:2], before[:2])
            if length > LONG_MOVE_MM and random.random() < self._rings:
                mm = SETTLED_MM * math.exp(-self.sways[0].pole.real * random.uniform(*RINGS_S))
                for axis, sway in enumerate(self.sways):
                    sway.state += mm * (before[axis] - start[axis]) / length
