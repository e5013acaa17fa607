"""An inverted SCARA on a slide. The joints are slide, shoulder, elbow and wrist.

The slide runs along x, and the arm points along x when the shoulder and the elbow are at zero.
"""

from __future__ import annotations

import cmath
import math
from typing import ClassVar

from pydantic import Field, PositiveFloat, field_validator

from bondwork.devices.arm import Arm
from bondwork.devices.axes import AxesSettings, Axis, Joints
from bondwork.devices.device import DeviceError
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.settings import DeviceSettings
from bondwork.devices.wire.grbl_link import GrblLink

# The slide eases into each end over this distance, so that no joint's speed has to jump.
EASE_MM = 120.0


class ScaraSettings(AxesSettings):
    ROTARY = (1, 2, 3)

    upper_arm: PositiveFloat = 410.0
    forearm: PositiveFloat = 330.0
    # Shares of the full reach: what the slide keeps the arm at, and the most that is ever used.
    ease: float = Field(0.75, gt=0.4, lt=1.0)
    stretch: float = Field(0.96, gt=0.4, lt=1.0)
    # The least x that the tool may go to, which keeps it out from under the shoulder.
    rear: float = 260.0

    @field_validator("axes")
    @classmethod
    def _four(cls, axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
        if len(axes) != 4:
            raise ValueError("a SCARA has four axes: slide, shoulder, elbow and wrist")
        return axes

    @property
    def radius(self) -> float:
        return self.stretch * (self.upper_arm + self.forearm)

    def margin(self, place: complex) -> float:
        """How far inside the workspace a place is. It is convex, so straight moves stay in it."""
        slide = self.axes[0]
        nearest = min(max(place.real, slide.min), slide.max)
        return min(self.radius - abs(place - nearest), place.real - self.rear)

    def outline(self) -> list[complex]:
        """The edge of the workspace."""
        arc = [cmath.rect(self.radius, math.radians(angle)) for angle in range(-90, 91, 10)]
        side = self.radius * 1j
        return [self.rear - side, *(self.axes[0].max + each for each in arc), self.rear + side]

    def forward(self, joints: Joints) -> Pose:
        slide, shoulder, elbow, wrist = joints
        first, second = math.radians(shoulder), math.radians(shoulder + elbow)
        return Pose(
            slide + self.upper_arm * math.cos(first) + self.forearm * math.cos(second),
            self.upper_arm * math.sin(first) + self.forearm * math.sin(second),
            0.0,
            shoulder + elbow + wrist,
        )

    def place(self, x: float, y: float) -> tuple[float, float, float]:
        """The slide, shoulder and elbow for a place in the workspace.

        They depend on the place alone and not on the way there, so a path may double back.
        """
        upper, fore, axis = self.upper_arm, self.forearm, self.axes[0]
        # A parabola stays near the circle of the easy reach, and has no place where it is steep.
        wanted = x - self.ease * (upper + fore) * (1 - (y / (upper + fore)) ** 2)
        slide = axis.min + _eased(wanted - axis.min) - _eased(wanted - axis.max)
        # Far out to the side, easing into the end would overstretch the arm.
        slide = max(slide, min(x - math.sqrt(max(self.radius**2 - y * y, 0.0)), axis.max))
        dx = x - slide
        cosine = (dx * dx + y * y - upper * upper - fore * fore) / (2 * upper * fore)
        elbow = math.acos(min(max(cosine, -1.0), 1.0))
        bend = math.atan2(fore * math.sin(elbow), upper + fore * math.cos(elbow))
        return slide, math.degrees(math.atan2(y, dx) - bend), math.degrees(elbow)


def _eased(value: float) -> float:
    """The value if it is positive and zero if not, with the corner rounded."""
    if abs(value) >= EASE_MM:
        return max(value, 0.0)
    return (value + EASE_MM) ** 2 / (4 * EASE_MM)


class Scara(Arm):
    KIND = "scara"
    SETTINGS: ClassVar[type[DeviceSettings]] = ScaraSettings

    def __init__(self, name: str, settings: ScaraSettings, link: GrblLink) -> None:
        super().__init__(name, settings, link)
        self.linkage = settings

    def forward(self, joints: Joints) -> Pose:
        return self.linkage.forward(joints)

    def inverse(self, pose: Pose, near: Joints) -> Joints:
        if self.linkage.margin(complex(pose.x, pose.y)) < -0.01:
            where = f"x = {pose.x:.0f}, y = {pose.y:.0f}"
            raise DeviceError("out_of_reach", f"{self.name}: {where} is outside the workspace")
        slide, shoulder, elbow = self.linkage.place(pose.x, pose.y)
        # Nearest in heading and not in wrist angle, so that a long move keeps its sense of turn.
        wrist = near[3] + near[1] + near[2] - shoulder - elbow
        wrist += wrap(pose.yaw - shoulder - elbow - wrist)
        return slide, shoulder, elbow, self.nearest_turn(3, wrist, wrist)
