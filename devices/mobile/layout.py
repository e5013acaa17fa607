"""The tables of a mobile bricklayer's cell file."""

from __future__ import annotations

import math

from pydantic import Field, PositiveFloat, PositiveInt

from bondwork.devices.pose import Pose, wrap
from bondwork.devices.settings import Section


class Chassis(Section):
    """The room that the machine needs, and where it works. Distances count from the main axis."""

    TABLE = "chassis"

    # The radius of the circle that holds the platform and the stowed arm. [mm]
    radius: PositiveFloat = 850.0
    # Routes keep this much further from everything, for the wheels' slip. [mm]
    driving_margin: PositiveFloat = 250.0
    # Nothing may stand this near a station, where the arm butters and the outriggers stand. [mm]
    keep_clear: PositiveFloat = 1250.0
    # Stations are planned so that blocks are within this reach. [mm]
    reach: PositiveFloat = 2750.0
    # Stations are planned so that blocks are within this angle of straight ahead. [deg]
    sector: float = Field(100.0, gt=0, le=110)
    # The boom passes over things that stand up to this much higher than the block that it places.
    # [mm]
    boom_clearance: PositiveFloat = 700.0
    # The platform is at a station when it is within this distance of it.
    near_mm: PositiveFloat = 90.0
    # It must also face within this angle of the station's heading.
    near_deg: PositiveFloat = 3.0
    # The outriggers' feet are this far ahead and behind. [mm]
    feet_along: PositiveFloat = 650.0
    # The outriggers' feet are this far to each side. [mm]
    feet_across: PositiveFloat = 500.0
    # How high the bed ranger is, if there is one. It looks up from under the profiler. [mm]
    bed_ranger_height: PositiveFloat = 780.0
    # How far out the hand is when the arm is stowed for driving. [mm]
    stowed_radius: PositiveFloat = 500.0
    # How high the hand is when the arm is stowed. [mm]
    stowed_height: PositiveFloat = 1700.0

    @property
    def feet(self) -> list[tuple[float, float]]:
        """Front left, back left, back right and front right."""
        along, across = self.feet_along, self.feet_across
        return [(along, across), (-along, across), (-along, -across), (along, -across)]

    @property
    def driving_radius(self) -> float:
        return self.radius + self.driving_margin

    def is_near(self, pose: Pose, station: Pose) -> bool:
        turned = abs(wrap(pose.yaw - station.yaw))
        return math.dist(pose[:2], station[:2]) <= self.near_mm and turned <= self.near_deg


class Pallets(Section):
    """How blocks are stacked: in rows across the pallet, two to a row, and in layers."""

    TABLE = "pallets"

    # The length of a pallet's deck. [mm]
    length: PositiveFloat = 1000.0
    # The width of a pallet's deck. [mm]
    width: PositiveFloat = 1000.0
    # The height of the deck above the floor. [mm]
    deck_height: PositiveFloat = 144.0
    # The most layers of blocks in one load.
    layers: PositiveInt = 3
    # The room between a jaw that is open round one block and the next row. [mm]
    jaw_room: PositiveFloat = 45.0
    # The makers' tolerance on a block's width and height. [mm]
    size_within: PositiveFloat = 2.0


class Localising(Section):
    """What a fix must be good to, and what the sensors that give it are good to."""

    TABLE = "localising"

    # The most that three standard deviations of a place at full reach may be.
    within_mm: PositiveFloat = 20.0
    # The most that one standard deviation of the heading may be.
    within_deg: PositiveFloat = 0.05
    # The standard deviation of a reflector's surveyed x and y. That of ±10 mm is 5.8.
    survey_mm: PositiveFloat = 5.8
    # The standard deviation of the centre line of laid blocks, as the rangers find it.
    masonry_mm: PositiveFloat = 0.8
    # The standard deviation of the centre line of blocks that were laid by hand. ±3 mm gives 1.9.
    by_hand_mm: PositiveFloat = 0.8
    # The two rangers are this far apart along the hand, on either side of the side ranger. [mm]
    ranger_spacing: PositiveFloat = 160.0
    # The laser level's detector and the inclinometer may differ by this much on the tilt.
    tilt_deg: PositiveFloat = 0.25
    # The floor under a station may be this far from the site's datum.
    floor_mm: PositiveFloat = 10.0
