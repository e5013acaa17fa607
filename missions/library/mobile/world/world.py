"""The mobile bricklayer on its site: the masonry cell's parts, riding on a platform."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bondwork.devices import CellConfig, Pose
from bondwork.devices.masonry.layout import Stations
from bondwork.devices.mobile.arm import TURN, CylindricalSettings
from bondwork.devices.mobile.layout import Chassis, Localising
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.platform import FIND_FLOOR
from bondwork.devices.mobile.scanner import Echo
from bondwork.devices.mobile.site_plan import Works
from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.wrist import Wrist
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world import sensors
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.bricklayer import BricklayerWorld
from bondwork.missions.library.masonry.world.hand import Jaws, mount
from bondwork.missions.library.masonry.world.site import ECHO_DEG
from bondwork.missions.library.mobile.world.bay import CalibrationBay
from bondwork.missions.library.mobile.world.outriggers import Props, TiltSensor
from bondwork.missions.library.mobile.world.pallets import Stacks, Yard
from bondwork.missions.library.mobile.world.platform import Carriage
from bondwork.missions.library.mobile.world.scanner import Reflectors, ScannerEmulator
from bondwork.missions.library.mobile.world.walls import SiteWalls

# The two rangers are good to ±2 mm: that much scatter in a reading, on top of a bias.
RANGER_NOISE, RANGER_BIAS = 2 / math.sqrt(3), 1.0
# On its wheels, the machine may tip with the wrist further out than this.
TIPPING_MM = 1200.0


@dataclass(frozen=True)
class Supplies:
    """What the jaws may pick: the bay's reference block while it is set out, or else a pallet's."""

    stacks: Stacks
    bay: CalibrationBay
    SOLID = "a block"

    def offered(self) -> Piece | None:
        return self.bay.reference or self.stacks.offered()

    def take(self) -> None:
        if self.bay.reference:
            self.bay.put(None)
        else:
            self.stacks.take()


class MobileWorld(BricklayerWorld):
    wall: SiteWalls

    def __init__(self, config: CellConfig, works: Works, seed: int) -> None:
        super().__init__(config, seed)
        self.works = works
        self.chassis = config.section(Chassis)
        self.stations = config.section(Stations)
        ground = works.ground
        self.site = site = Yard(works)
        for name, box in ground.obstacles.items():
            site.build(name, box)
        self.wall = self.add(SiteWalls(self, site, works))
        # The obstacles and the masonry, which only ever grow.
        self._skyline = Skyline.of(ground.obstacles.values())
        carriage = Carriage(self, ground.start, self._solids, self._is_spare)
        self.carriage = self.add(carriage, "platform")
        self.bay = self.add(CalibrationBay(self, site, carriage, ground.bay))
        self.props = self.add(Props(self, lambda: self.carriage.pose), "outriggers")
        self.add(TiltSensor(self, lambda: self.placement), "inclinometer")
        self.reflectors = self.add(Reflectors(self, ground.reflectors))
        self.scanner = self.add(ScannerEmulator(self._look), "scanner")
        self.stacks = self.add(Stacks(self, site, works, lambda: self.jaws.grip, self.wall.laid))
        self._wrist: Pose | None = None
        self._parked = carriage.pose
        self._add_arm()
        self._add_hand()

    @property
    def placement(self) -> Placement:
        return self.props.placement

    def step(self, seconds: float) -> None:
        before = self.props.placement
        if self.carriage.command:
            self.carriage.step(seconds)
            self._check_driving()
        if self.carriage.rolls and self.props.command == FIND_FLOOR and not self.props.propped:
            self.carriage.roll_back()
        if self.carriage.pose is not self._parked:
            self._parked = self.carriage.pose
            self.props.settle()
        self.props.step(seconds)
        moved = self.wrist.step(seconds)
        self._wrist = None
        if self.props.placement is not before:
            self._carry_stations()
            moved = math.inf
        self.step_hand(seconds, moved)
        if moved and not self.props.propped and self._radius > TIPPING_MM:
            self.violate("unpropped", "the arm reached out with the platform on its wheels")
        self.stacks.step()
        self.step_work(seconds)
        self.scanner.step(seconds)

    def defects(self) -> list[str]:
        found = super().defects()
        if math.dist(self.carriage.pose[:2], self.works.ground.exit[:2]) > 2 * self.chassis.radius:
            found.append("the platform is not at the exit")
        return found

    def hazards(self) -> list[str]:
        going = {
            "the arm is moving": self.arm.moving,
            "the platform is moving": self.carriage.running,
            "the outriggers are moving": self.props.running,
            "the pump is running": self.pump.running,
        }
        return [hazard for hazard, present in going.items() if present]

    def snapshot(self) -> dict[str, Any]:
        return {
            "joints": list(self.arm.joints),
            **{name: getattr(self, name).state() for name in _SAVED},
            **self.stacks.snapshot(),
            **self.wall.snapshot(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.wrist.stand_at(state["joints"])
        for name in filter(state.__contains__, _SAVED):
            getattr(self, name).restore(state[name])
        self.stacks.restore(state)
        self.wall.restore(state)
        self._wrist = None
        self._carry_stations()

    def _add_arm(self) -> None:
        settings = self.config.settings("arm", CylindricalSettings)
        spread, gain = self.random("parked").uniform, settings.gain
        radius, height = self.chassis.stowed_radius / gain, self.chassis.stowed_height / gain
        parked = (spread(-10, 10), radius + spread(0, 10), height + spread(0, 20), 0.0, 0.0)
        self.arm = self.add(GrblEmulator(settings, parked, homing=((2,), (1,))), "arm")
        self.wrist = Wrist(self.arm, settings.forward, self.random("arm"), self.built_errors)

    def _add_hand(self) -> None:
        supply = Supplies(self.stacks, self.bay)
        jaws = Jaws(self, self.site, self._wrist_on_site, supply, self._set_down)
        self.fit_hand(jaws, lambda: self._tip)
        self._carry_stations()
        half = self.config.section(Localising).ranger_spacing / 2
        for name, along in (("front_ranger", half), ("back_ranger", -half)):
            self.add(self._course_ranger(name, along), name)
        if "bed_ranger" in self.config.devices:
            self.add(self._bed_ranger(), "bed_ranger")

    def _course_ranger(self, name: str, ahead: float) -> sensors.Ultrasonic:
        hand, (along, across, up) = self.jaws.hand, mount(self, name)
        place = ahead + along, hand.side_ranger_across + across, up - hand.side_ranger_depth

        def distance() -> float:
            return self.site.range_ahead(self.jaws.grip.shifted(*place).turned(yaw=-90))

        bias = self.random(f"{name} bias").uniform(-RANGER_BIAS, RANGER_BIAS)
        signal = self.signal(name, RANGER_NOISE, bias, sensors.RANGER_SPAN)
        return sensors.Ultrasonic(signal, distance)

    def _bed_ranger(self) -> sensors.Ultrasonic:
        height = self.chassis.bed_ranger_height + self.error("bed_ranger", "up")

        pod_up = self.error("bed_ranger", "pod_up")

        def distance() -> float:
            jaws, piece = self.jaws, self.jaws.piece
            if not self.profiler or abs(self.placement.to_arm(jaws.grip).roll) >= ECHO_DEG:
                return math.inf
            station, pod = self.profiler.station, jaws.hand.outline(jaws.grip)[-1]
            if piece:
                along, across, _ = jaws.held_top.local(*station[:3])
                if abs(along) <= piece.length / 2 and abs(across) <= piece.width / 2:
                    return self.placement.to_arm(jaws.held_top).z - piece.height - height
            if pod.distance_in_plan(station.x, station.y):
                return math.inf
            return self.placement.to_arm(Pose(pod.x, pod.y, pod.bottom + pod_up)).z - height

        return sensors.Ultrasonic(sensors.ranger_signal(self, "bed_ranger", 0.0), distance)

    @property
    def _radius(self) -> float:
        return math.hypot(self.wrist.nominal.x, self.wrist.nominal.y)

    def _wrist_on_site(self) -> Pose:
        if self._wrist is None:
            self._wrist = self.placement.to_site(self.wrist.pose)
        return self._wrist

    def _carry_stations(self) -> None:
        self._tip = self.placement.to_site(self.stations.nozzle.pose)
        if self.profiler and self.stations.profiler:
            self.profiler.station = self.placement.to_site(self.stations.profiler.pose)

    def _look(self) -> list[Echo]:
        turn, solids = self.arm.joints[TURN], self._solids()
        return self.reflectors.echoes(self.placement, turn, solids, self.bay.reflectors)

    def _solids(self) -> Skyline:
        """The obstacles, the masonry and the pallets' decks."""
        known = len(self._skyline.rows) - len(self.works.ground.obstacles)
        new = itertools.islice(self.wall.laid.values(), known, None)
        self._skyline += Skyline.of(piece.box for piece in new)
        return self._skyline + Skyline.of([*self.stacks.decks().values(), *self.bay.posts])

    def _is_spare(self, box: Box) -> bool:
        """Whether a thing left here would be out of the way of the hand."""
        return all(box.gap_in_plan(other) > 500 for other in self.works.solids(self.wall.blocks))

    def _check_driving(self) -> None:
        if max(self.props.legs) > 20:
            self.violate("dragged", "the platform drove with its outriggers down")
        if self._radius > self.chassis.radius - 200:
            self.violate("unstowed", "the platform drove with the arm out")

    def _set_down(self, piece: Piece) -> None:
        foot = piece.top.raised(-piece.height)
        if foot.distance(self.placement.to_site(self.stations.waste.pose)) < 150:
            return
        if self.bay.accept(piece) or self.stacks.accept(piece):
            return
        if not self.wall.accept(piece):
            self.violate("drop", "a block was let go in mid-air")
            return
        name = self.wall.note_station(self.carriage.pose)
        if not self.props.propped:
            self.violate("unpropped", f"block {name} was laid with the platform on its wheels")
        boom = piece.top.z + self.chassis.boom_clearance + 50
        if self._solids().cuts(self.carriage.pose[:2], foot[:2], boom)[0]:
            self.violate("collision", f"the boom struck something on its way to block {name}")


_SAVED = ("carriage", "props", "reflectors", "jaws", "pump", "bay")
