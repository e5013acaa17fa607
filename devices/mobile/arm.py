"""A five-axis cylindrical arm: base turn, two slides, wrist pitch and wrist roll.

The slides drive a parallelogram that multiplies their travel and keeps the wrist's stem upright.
The roll joint turns about that stem and carries the pitch joint, which tips the gripper. So a
`Pose`'s yaw is the turn plus the roll joint, and its roll is the pitch joint.
"""

from __future__ import annotations

import math

from pydantic import PositiveFloat, model_validator

from bondwork.devices.arm import Arm
from bondwork.devices.axes import AxesSettings, Joints
from bondwork.devices.pose import Pose, wrap

TURN, RADIUS, LIFT, PITCH, ROLL = range(5)
# A crossing within both of these is an adjustment, which is made in a straight line.
SHORT_MM, SHORT_DEG = 150.0, 20.0
# A lift that is not as it was drawn may end this far under its drawn top.
SHORT_OF_TOP_MM = 30.0


class CylindricalSettings(AxesSettings):
    ROTARY = (TURN, PITCH, ROLL)

    # The length of the parallelogram's long link. [mm]
    long_link: PositiveFloat
    # The length of its short link. The two set how far a slide moves the wrist. [mm]
    short_link: PositiveFloat

    @model_validator(mode="after")
    def _five_axes(self) -> CylindricalSettings:
        if len(self.axes) != 5:
            raise ValueError("it needs five axes: turn, radial slide, lift slide, pitch and roll")
        return self

    @property
    def gain(self) -> float:
        """How far the wrist moves for each millimetre of a slide."""
        return (self.long_link + self.short_link) / self.short_link

    @property
    def furthest(self) -> float:
        return self.gain * self.axes[RADIUS].max

    @property
    def highest(self) -> float:
        return self.gain * self.axes[LIFT].max

    def forward(self, joints: Joints) -> Pose:
        turn, slide, lift, pitch, roll = joints
        gain, angle = self.gain, math.radians(turn)
        radius = gain * slide
        return Pose(
            radius * math.cos(angle), radius * math.sin(angle), gain * lift, turn + roll, pitch
        )


class CylindricalArm(Arm):
    KIND = "cylindrical_arm"
    SETTINGS = CylindricalSettings
    settings: CylindricalSettings
    # The wrist height from which a held block clears all that is in reach, once that is known.
    headroom: float | None = None

    @property
    def highest(self) -> float:
        """The wrist height that the lift is sure to reach."""
        return self.settings.highest - SHORT_OF_TOP_MM

    def forward(self, joints: Joints) -> Pose:
        return self.settings.forward(joints)

    def inverse(self, pose: Pose, near: Joints) -> Joints:
        gain = self.settings.gain
        turn = self.nearest_turn(TURN, math.degrees(math.atan2(pose.y, pose.x)), near[TURN])
        roll = self.nearest_turn(ROLL, pose.yaw - turn, near[ROLL])
        if abs(turn - near[TURN]) > SHORT_DEG or abs(roll - near[ROLL]) > SHORT_DEG:
            # A long move unwinds the wrist, so that no short one meets its stop and has to flip.
            roll = wrap(roll)
        return turn, math.hypot(pose.x, pose.y) / gain, pose.z / gain, pose.roll, roll

    @property
    def swings_at(self) -> float:
        """The wrist's height from which it can cross to anywhere."""
        return min(self.headroom or math.inf, self.highest)

    def swing_height(self, start: Pose, end: Pose) -> float | None:
        turned = max(abs(wrap(end.yaw - start.yaw)), abs(end.roll - start.roll))
        if math.dist(start[:2], end[:2]) < SHORT_MM and turned < SHORT_DEG:
            return None
        return self.swings_at
