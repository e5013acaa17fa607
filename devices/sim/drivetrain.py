"""What lies between an axis's motor and its load, on a machine as it was built."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from bondwork.devices.axes import AxesSettings, Joints
from bondwork.devices.sim.as_built import Errors


class Drivetrain:
    """Slack first, then the scale and the zero of each axis, then the lean of one on another."""

    def __init__(self, settings: AxesSettings, device: str, errors: Errors) -> None:
        self.homes = [axis.home for axis in settings.axes]
        self.scales, self.zeros, self.slack = [], [], []
        for index, axis in enumerate(settings.axes):
            # A figure for the whole device is in millimetres, and so not for an axis that turns.
            name, unit = f"{device}.{axis.name}", "" if index in settings.linear else "_deg"
            scale = "scale" if index in settings.linear else "rotary_scale"
            self.scales.append(errors.get(name, "scale", 1.0, (0.5, 2.0), shared_as=scale))
            self.zeros.append(errors.get(name, f"zero{unit}"))
            self.slack.append(errors.get(name, f"backlash{unit}", 0.0, (0.0, 100.0)))
        # Each is an axis, the axis whose travel pushes it aside, and by how much a millimetre.
        self.leans = []
        for first, second in itertools.combinations(settings.linear[:3], 2):
            pair = f"{device}.{settings.axes[first].name}_{settings.axes[second].name}"
            degrees = errors.get(pair, "square_deg", 0.0, (-10.0, 10.0))
            self.leans.append((first, second, math.tan(math.radians(degrees))))
        turning = [index for index in range(len(self.homes)) if index not in settings.linear]
        if len(settings.linear) == 1 and turning:
            # An arm that sits askew on its one slide.
            self.zeros[turning[0]] += errors.get(device, "square_deg", 0.0, (-10.0, 10.0))
        self._driven, self._unleant = list(self.homes), list(self.homes)
        # Where the motors were when those two were worked out.
        self._motors: Joints = (math.nan,) * len(self.homes)

    @property
    def perfect(self) -> bool:
        leans = (lean for _, _, lean in self.leans)
        return not any((*self.zeros, *self.slack, *leans)) and set(self.scales) == {1.0}

    def follow(self, motors: Joints) -> Joints:
        """The true joints, once the motors have turned this far."""
        driven, last, unleant = self._driven, self._motors, self._unleant
        for index, motor in enumerate(motors):
            if motor != last[index]:
                if (ahead := motor - driven[index]) > (half := self.slack[index] / 2):
                    driven[index] = motor - half
                elif ahead < -half:
                    driven[index] = motor + half
                home = self.homes[index]
                travel = self.scales[index] * (driven[index] - home)
                unleant[index] = home + travel + self.zeros[index]
        self._motors, joints = motors, unleant.copy()
        for pushed, by, lean in self.leans:
            joints[pushed] += lean * (driven[by] - self.homes[by])
        return tuple(joints)

    def stand_at(self, joints: Sequence[float]) -> Joints:
        """Where the motors are when the joints rest here, in the middle of their slack."""
        for index in reversed(range(len(joints))):
            pushed = sum(
                lean * (self._driven[by] - self.homes[by])
                for axis, by, lean in self.leans
                if axis == index
            )
            travel = joints[index] - pushed - self.zeros[index] - self.homes[index]
            self._driven[index] = self.homes[index] + travel / self.scales[index]
        self._motors = (math.nan,) * len(joints)
        return tuple(self._driven)
