"""The cable frame's geometry and limits. On the wall, x runs along it and y up it."""

from __future__ import annotations

import math
from typing import Generic, Literal, NamedTuple, Self, TypeVar, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from bondwork.devices.settings import Model, Section

T = TypeVar("T")
Spot = tuple[float, float]
WireName = Literal["top_left", "top_centre", "top_right", "bottom_right", "bottom_left"]

# Every list of five is in this order. A wire's winch has the wire's name in the cell.
WIRES: tuple[WireName, ...] = get_args(WireName)
# The inclinometers' names in the cell: the frame's, then those on the two top corner wires.
INCLINOMETERS = ("frame_tilt", "left_angle", "right_angle")
GRAVITY = 9.81


class ByWire(Model, Generic[T]):
    # For the top left wire. [mm]
    top_left: T
    # For the top centre wire. [mm]
    top_centre: T
    # For the top right wire. [mm]
    top_right: T
    # For the bottom right wire. [mm]
    bottom_right: T
    # For the bottom left wire. [mm]
    bottom_left: T

    def listed(self) -> list[T]:
        return [getattr(self, wire) for wire in WIRES]


class FramePose(NamedTuple):
    """The frame's centre of mass on the wall, and its tilt in degrees, anticlockwise."""

    x: float
    y: float
    tilt: float

    @classmethod
    def from_text(cls, text: str) -> FramePose:
        """Read `x;y;tilt`, as a tree file spells it."""
        try:
            pose = cls(*map(float, text.split(";")))
        except (TypeError, ValueError):
            pose = cls(math.nan, 0.0, 0.0)
        if not all(map(math.isfinite, pose)):
            raise ValueError(f'"{text}" is not a pose of the frame: write x;y;tilt')
        return pose

    def on_wall(self, x: float, y: float) -> Spot:
        """A point of the frame, in the wall's coordinates."""
        cos, sin = math.cos(math.radians(self.tilt)), math.sin(math.radians(self.tilt))
        return self.x + x * cos - y * sin, self.y + x * sin + y * cos

    def in_frame(self, x: float, y: float) -> Spot:
        """A point of the wall, in the frame's coordinates, which are also its gantry's."""
        cos, sin = math.cos(math.radians(self.tilt)), math.sin(math.radians(self.tilt))
        dx, dy = x - self.x, y - self.y
        return dx * cos + dy * sin, dy * cos - dx * sin

    def distance(self, other: FramePose) -> float:
        return math.hypot(self.x - other.x, self.y - other.y)

    def __str__(self) -> str:
        return f"{self.x:.0f};{self.y:.0f};{self.tilt:.1f}"


class Frame(Section):
    """The frame and its wires."""

    TABLE = "frame"

    # The frame with all that it carries. [kg]
    mass: PositiveFloat
    # About the wall's normal. [kg·m²]
    inertia: PositiveFloat
    # Where each wire leaves the frame, as x and y from its centre of mass. [mm]
    exits: ByWire[Spot]
    # How far the exits lie out from the plane of the anchors. [mm]
    standoff: PositiveFloat
    # A wire's EA: the force that would stretch it by its own length. [N]
    wire_stiffness: PositiveFloat
    # The stiffness of what is in series with a wire: its anchor, load pin and gear. [N/mm]
    mount_stiffness: PositiveFloat
    # The range that a wire's tension must never leave. [N]
    tension_limits: tuple[PositiveFloat, PositiveFloat]
    # The narrower range that stations are planned in. [N]
    working_tensions: tuple[PositiveFloat, PositiveFloat]
    # How many times its tension a wire must be able to bear, in case another breaks. [-]
    shock: float = Field(1 / 0.85, ge=1)
    # The frame's top speed over the wall. [mm/s]
    speed: PositiveFloat
    # The frame's greatest acceleration. [mm/s²]
    acceleration: PositiveFloat
    # The most tilt that the gantry can make up. [deg]
    tilt_limit: float = Field(gt=1, le=30)

    @property
    def weight(self) -> float:
        return self.mass * GRAVITY

    @model_validator(mode="after")
    def _ranges_nest(self) -> Self:
        (least, most), (low, high) = self.tension_limits, self.working_tensions
        if not least < low < high < most:
            raise ValueError("working_tensions must rise, and lie inside tension_limits")
        if "shock" in self.model_fields_set and high * self.shock > most:
            raise ValueError(f"with this shock, working_tensions may reach {most / self.shock:.0f}")
        return self


class Raking(Section):
    """The gantry's z is the cutter's height over the brick face when the frame is seated."""

    TABLE = "raking"

    # The width of the groove that the cutter leaves. [mm]
    cutter_width: PositiveFloat
    # How deep the cutter goes, from the brick face. [mm]
    depth: PositiveFloat
    # The height at which the cutter is clear of the wall, and the joint sensor looks. [mm]
    clear: PositiveFloat
    # The cutter's speed along a joint. [mm/s]
    feed: PositiveFloat
    # The cutter's speed into a joint. [mm/s]
    plunge_speed: PositiveFloat
    # The sensor's speed along a joint. [mm/s]
    scan_speed: PositiveFloat
    # How far a station cuts into its neighbour's share of a bed joint. [mm]
    overlap: NonNegativeFloat
    # The gantry travel that planning leaves spare, for a frame not quite on its station. [mm]
    spare_travel: NonNegativeFloat


class Calibration(Section):
    """Where the cutter and the joint sensor truly are, from the axis that the head turns about."""

    TABLE = "calibration"

    # How far the cutter is ahead of that axis. [mm]
    cutter_along: float = 0.0
    # How far the cutter is to its left. [mm]
    cutter_across: float = 0.0
    # How much further from the wall the cutter's tip is than the gantry's z says. [mm]
    cutter_height: float = 0.0
    # How far the laser line is ahead of that axis. [mm]
    sensor_along: float = 0.0
    # How far the place where the sensor reads zero is to its left. [mm]
    sensor_across: float = 0.0
    # What the sensor reads for each true millimetre. [-]
    sensor_gain: PositiveFloat = 1.0
    # What the sensor adds to a groove's depth. [mm]
    sensor_depth: float = 0.0
    # What the sensor adds to the gantry's z in its range to the wall. [mm]
    sensor_range: float = 0.0


class ReferenceBoard(Section):
    """A board that a calibration measures and cuts, clamped with its face level with the pads."""

    TABLE = "board"

    # Between the middles of its two upright grooves. [mm]
    width: PositiveFloat = 560.0
    # Between the middles of its two level grooves. [mm]
    height: PositiveFloat = 340.0
    # How deep those grooves are. [mm]
    groove_depth: PositiveFloat = 10.0
    # It fits under the frame on its wheels, and the test cut goes half way through it. [mm]
    thickness: PositiveFloat = 14.0
