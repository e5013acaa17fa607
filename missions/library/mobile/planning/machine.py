"""What the planner knows of the machine, and the rules that a station must keep to."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bondwork.devices import CellConfig, Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.mobile.arm import CylindricalSettings
from bondwork.devices.mobile.layout import Chassis, Localising, Pallets
from bondwork.devices.mobile.scanner import ScannerSettings
from bondwork.devices.mobile.site_plan import sight_line
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.bricklayers import Bricklayer, longest_block
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.skills.mobile.stations import room_from, swings_over

# The hand searches this far beyond a pallet's edge, so nothing else may stand there.
PALLET_ROOM = 700.0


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

    def check_block(self, block: Block) -> None:
        if block.top.z > (highest := swings_over(self.arm, self.hand)):
            raise Unbuildable(block, f"is out of reach: the arm builds up to {highest:.0f} mm")

    def room_from(self, box: Box) -> float:
        return room_from(box, self.arm, self.hand, self.chassis)

    def reaches(self, station: Pose, x: float, y: float) -> bool:
        along, across, _ = station.local(x, y)
        turn = abs(math.degrees(math.atan2(across, along)))
        return math.hypot(along, across) <= self.chassis.reach and turn <= self.chassis.sector

    def shadows(self, station: Sequence[float], top: Pose, solids: Iterable[Box]) -> bool:
        """Whether the boom would strike something on its way out to a place."""
        return any(
            map(sight_line(station, top, top.z + self.chassis.boom_clearance).strikes, solids)
        )

    def heading_deviation(
        self,
        station: Sequence[float],
        reflectors: Iterable[tuple[float, float]],
        solids: Iterable[Box],
    ) -> float:
        """How well the reflectors that are in sight of a station fix its heading, in degrees."""
        height = self.scanner.height
        tall = [box for box in solids if box.top > height]
        near = [at for at in reflectors if math.dist(at, station[:2]) < self.scanner.furthest]
        seen = [at for at in near if not any(map(sight_line(station, at, height).strikes, tall))]
        if len(seen) < 3:
            return math.inf
        middle = [sum(values) / len(seen) for values in zip(*seen, strict=True)]
        spread = math.sqrt(sum(math.dist(at, middle) ** 2 for at in seen))
        return math.degrees(self.localising.survey_mm / max(spread, 1.0))
