"""An inverted SCARA on a slide. The joints are slide, shoulder, elbow and wrist.

The slide runs along x, and the arm points along x when the shoulder and the elbow are at zero.
"""

from __future__ import annotations

import cmath
import math
from typing import Any, ClassVar, Self

from pydantic import Field, PositiveFloat, field_validator

from bondwork.devices.arm import Arm
from bondwork.devices.axes import AxesSettings, Axis, Joints
from bondwork.devices.axes_settings import Corrections
from bondwork.devices.device import DeviceError
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.settings import DeviceSettings
from bondwork.devices.wire.grbl_link import GrblLink

# The slide eases into each end over this distance, so that no joint's speed has to jump.
EASE_MM = 120.0
# The tool follows a crack that strays this far outside the workspace, by keeping to its edge.
GRAZE_MM = 6.0


class ScaraCorrections(Corrections):
    # How much longer the upper arm and the forearm are than they were drawn. [mm]
    links: tuple[float, float] = (0.0, 0.0)
    # Where the tool is from the wrist's axis: along its heading, and to its left. [mm]
    tool: tuple[float, float] = (0.0, 0.0)


class ScaraSettings(AxesSettings):
    ROTARY = (1, 2, 3)

    # From the shoulder to the elbow. [mm]
    upper_arm: PositiveFloat = 410.0
    # From the elbow to the wrist. [mm]
    forearm: PositiveFloat = 330.0
    # The share of the full reach that the slide keeps the arm at. [-]
    ease: float = Field(0.75, gt=0.4, lt=1.0)
    # The largest share of it that is ever used. [-]
    stretch: float = Field(0.96, gt=0.4, lt=1.0)
    # The least x that the tool may go to, which keeps it out from under the shoulder. [mm]
    rear: float = 260.0
    # Written by `bondwork calibrate`.
    corrections: ScaraCorrections = ScaraCorrections()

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

    def nearest(self, place: complex) -> complex:
        """The place itself, or else about the nearest one that is in the workspace."""
        slide = self.axes[0]
        centre = min(max(place.real, slide.min), slide.max)
        if (away := abs(place - centre)) > self.radius:
            place = centre + (place - centre) * self.radius / away
        return complex(max(place.real, self.rear), place.imag)

    def serves(self, place: complex) -> bool:
        """Whether the tool can seal a place, if only from the workspace's edge."""
        return self.margin(place) > -GRAZE_MM

    def outline(self) -> list[complex]:
        """The edge of the workspace."""
        arc = [cmath.rect(self.radius, math.radians(angle)) for angle in range(-90, 91, 10)]
        side = self.radius * 1j
        return [self.rear - side, *(self.axes[0].max + each for each in arc), self.rear + side]

    def uncorrected(self) -> Self:
        return self.model_copy(update={"corrections": ScaraCorrections()})

    def forward(self, joints: Joints) -> Pose:
        wrist, (along, across) = self.wrist_pose(joints, *self._links()), self.corrections.tool
        return wrist.shifted(along, across) if along or across else wrist

    @staticmethod
    def wrist_pose(joints: Joints, upper_arm: float, forearm: float) -> Pose:
        slide, shoulder, elbow, wrist = joints
        first, second = math.radians(shoulder), math.radians(shoulder + elbow)
        return Pose(
            slide + upper_arm * math.cos(first) + forearm * math.cos(second),
            upper_arm * math.sin(first) + forearm * math.sin(second),
            0.0,
            shoulder + elbow + wrist,
        )

    def place(self, x: float, y: float) -> tuple[float, float, float]:
        """The slide, shoulder and elbow for a place of the wrist.

        They depend on the place alone and not on the way there, so a path may double back.
        """
        (upper, fore), axis = self._links(), self.axes[0]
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

    def _links(self) -> tuple[float, float]:
        upper, fore = self.corrections.links
        return self.upper_arm + upper, self.forearm + fore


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

    def amend(self, settings: Any) -> None:
        super().amend(settings)
        self.linkage = settings

    def forward(self, joints: Joints) -> Pose:
        return self.linkage.forward(joints)

    def inverse(self, pose: Pose, near: Joints) -> Joints:
        if self.linkage.margin(complex(pose.x, pose.y)) < -0.01:
            where = f"x = {pose.x:.0f}, y = {pose.y:.0f}"
            raise DeviceError("out_of_reach", f"{self.name}: {where} is outside the workspace")
        along, across = self.linkage.corrections.tool
        slide, shoulder, elbow = self.linkage.place(*pose.shifted(-along, -across)[:2])
        # Nearest in heading and not in wrist angle, so that a long move keeps its sense of turn.
        wrist = near[3] + near[1] + near[2] - shoulder - elbow
        wrist += wrap(pose.yaw - shoulder - elbow - wrist)
        return slide, shoulder, elbow, self.nearest_turn(3, wrist, wrist)
