"""What the planner knows of the machine, and the rules that a station must keep to."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bondwork.devices import CellConfig, Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.mobile.arm import CylindricalSettings
from bondwork.devices.mobile.layout import Chassis, Localising, Pallets
from bondwork.devices.mobile.scanner import ScannerSettings
from bondwork.devices.mobile.skyline import Mask, Skyline
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.bricklayers import Bricklayer, longest_block
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.skills.mobile.fixes import FEWEST_REFLECTORS
from bondwork.skills.mobile.stations import room_from, swings_over

# The hand searches this far beyond a pallet's edge, so nothing else may stand there.
PALLET_ROOM = 700.0
# Both ends stand out from the jaws by 3 mm when a block is 3 mm short, and 6 mm off centre.
OVERHANG_MM = 21.0


@dataclass(frozen=True)
class Machine:
    chassis: Chassis
    hand: Hand
    pallets: Pallets
    localising: Localising
    arm: CylindricalSettings
    scanner: ScannerSettings
    longest_block: float

    @classmethod
    def of(cls, config: CellConfig) -> Machine:
        """Raises `LookupError` if the cell lacks a device."""
        return cls(
            config.section(Chassis),
            config.section(Hand),
            config.section(Pallets),
            config.section(Localising),
            config.settings("arm", CylindricalSettings),
            config.settings("scanner", ScannerSettings),
            longest_block(config),
        )

    @property
    def bricklayer(self) -> Bricklayer:
        longest = min(self.longest_block, self.pallets.length)
        return Bricklayer(self.hand, longest, swings_over(self.arm, self.hand))

    @property
    def setting_out(self) -> Bricklayer:
        """A design's cuts are kept long enough for the profiler to see both ends of any pick."""
        return replace(self.bricklayer, overhang=OVERHANG_MM)

    def check_block(self, block: Block) -> None:
        if block.top.z > (highest := swings_over(self.arm, self.hand)):
            raise Unbuildable(block, f"is out of reach: the arm builds up to {highest:.0f} mm")

    def room_from(self, box: Box) -> float:
        return room_from(box, self.arm, self.hand, self.chassis)

    def reaches(self, station: Pose, x: float, y: float) -> bool:
        along, across, _ = station.local(x, y)
        turn = abs(math.degrees(math.atan2(across, along)))
        return math.hypot(along, across) <= self.chassis.reach and turn <= self.chassis.sector

    def shadows(self, station: Pose, tops: ArrayLike, solids: Skyline, spare: bool = False) -> Mask:
        """For each x, y and z, whether the boom would strike something on its way out there.

        With `spare`, the platform may stand anywhere that counts as at the station.
        """
        places = np.reshape(tops, (-1, 3))
        heights = places[:, 2] + self.chassis.boom_clearance
        return solids.cuts(station[:2], places[:, :2], heights, self.chassis.near_mm * spare)

    def sees(
        self, station: Pose, reflectors: ArrayLike, solids: Skyline, share: float = 1.0
    ) -> bool:
        """Whether the reflectors in sight give a fix within this share of the limits."""
        scanner, limits = self.scanner, self.localising
        places = np.reshape(reflectors, (-1, 2))
        places = places[np.hypot(*(places - station[:2]).T) < scanner.furthest]
        # The scanner looks from both sides of the main axis.
        places = places[~solids.cuts(station[:2], places, scanner.height, scanner.behind)]
        if len(places) < FEWEST_REFLECTORS:
            return False
        middle = places.mean(axis=0)
        heading = limits.survey_mm / max(float(np.linalg.norm(places - middle)), 1.0)
        lever = math.dist(middle, station[:2]) + self.chassis.reach
        mm = 3 * math.hypot(limits.survey_mm / math.sqrt(len(places)), heading * lever)
        return max(math.degrees(heading) / limits.within_deg, mm / limits.within_mm) <= share
