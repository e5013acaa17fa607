"""The mobile bricklayer on its site: the masonry cell's parts, riding on a platform."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from bondwork.devices import CellConfig, Pose
from bondwork.devices.masonry.layout import Stations
from bondwork.devices.mobile.arm import TURN, CylindricalSettings
from bondwork.devices.mobile.layout import Chassis, Localising
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import Echo
from bondwork.devices.mobile.site_plan import Works, sight_line
from bondwork.devices.pose import wrap
from bondwork.devices.sim import Measure, World
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.wrist import Wrist
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world import sensors
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.hand import Jaws
from bondwork.missions.library.masonry.world.mortar import MortarPump
from bondwork.missions.library.masonry.world.profiler import LaserProfiler
from bondwork.missions.library.masonry.world.wall import JOINT, Wall
from bondwork.missions.library.mobile.world.outriggers import Props, TiltSensor
from bondwork.missions.library.mobile.world.pallets import Stacks, Yard
from bondwork.missions.library.mobile.world.platform import Carriage
from bondwork.missions.library.mobile.world.scanner import Reflectors, ScannerEmulator

# How far a block may be from its place on the site, and from its neighbour's line.
POSITION_MM, STEP_MM = 20.0, 3.0
# The two rangers are good to ±2 mm: that much scatter in a reading, on top of a bias.
RANGER_NOISE, RANGER_BIAS = 2 / math.sqrt(3), 1.0
# On its wheels, the machine may tip with the wrist further out than this.
TIPPING_MM = 1200.0


class MobileWorld(World):
    def __init__(self, config: CellConfig, works: Works, seed: int) -> None:
        super().__init__(config, seed)
        self.works = works
        self.chassis = config.section(Chassis)
        self.stations = config.section(Stations)
        ground = works.ground
        self.site = site = Yard(works)
        for name, box in ground.obstacles.items():
            site.build(name, box)
        self.wall = self.add(Wall(self, site, [*ground.standing, *works.blocks], POSITION_MM))
        for block in ground.standing:
            self.wall.add_exactly(block)
        # Where the platform stood for each block that it laid.
        self.laid_from: dict[str, list[float]] = {}
        self._unsaved: list[str] = []
        carriage = Carriage(self, ground.start, self._solids, self._is_spare)
        self.carriage = self.add(carriage, "platform")
        self.props = self.add(Props(self, lambda: self.carriage.pose), "outriggers")
        self.add(TiltSensor(self, lambda: self.placement), "inclinometer")
        self.reflectors = self.add(Reflectors(self, ground.reflectors))
        self.scanner = self.add(ScannerEmulator(self._look), "scanner")
        self.stacks = self.add(Stacks(self, site, works, lambda: self.jaws.grip, self.wall.laid))
        self._wrist: Pose | None = None
        self._add_arm()
        self._add_hand()

    @property
    def placement(self) -> Placement:
        return self.props.placement

    def step(self, seconds: float) -> None:
        before = self.placement
        if self.carriage.command:
            self.carriage.step(seconds)
            self._check_driving()
            self.props.settle()
        self.props.step(seconds)
        moved = self.wrist.step(seconds)
        self._wrist = None
        if self.placement is not before:
            self._carry_stations()
            moved = True
        self.jaws.step(seconds, moved)
        if moved:
            self.pump.collide()
            if not self.props.propped and self._radius > TIPPING_MM:
                self.violate("unpropped", "the arm reached out with the platform on its wheels")
        self.stacks.step()
        self.wall.step()
        self.pump.step(seconds)
        self.profiler.step(seconds)
        self.scanner.step(seconds)

    def figures(self) -> dict[str, Any]:
        figures = self.wall.figures()
        figures["blocks_laid"] = len(self.laid_from)
        step = max((each.value for each in self._steps()), default=None)
        return {**figures, "step_mm_max": step and round(step, 3)}

    def measures(self) -> Iterator[Measure]:
        return itertools.chain(self.wall.measures(), self._steps())

    def outlines(self) -> Mapping[str, list[tuple[float, float]]]:
        return self.wall.outlines()

    def defects(self) -> list[str]:
        found = self.wall.defects() + super().defects()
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
        names, self._unsaved = self._unsaved, []
        return {
            "joints": list(self.arm.joints),
            **{name: getattr(self, name).state() for name in _SAVED},
            **{f"from/{name}": self.laid_from[name] for name in names},
            **self.stacks.snapshot(),
            **self.wall.snapshot(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.wrist.stand_at(state["joints"])
        for name in _SAVED:
            getattr(self, name).restore(state[name])
        self.stacks.restore(state)
        self.wall.restore({key: state[key] for key in state if key[5:] in self.works.visit_of})
        self.laid_from = {key[5:]: state[key] for key in state if key.startswith("from/")}
        self._wrist = None
        self._carry_stations()

    def _add_arm(self) -> None:
        settings = self.config.settings("arm", CylindricalSettings)
        spread, gain = self.random("parked").uniform, settings.gain
        radius, height = self.chassis.stowed_radius / gain, self.chassis.stowed_height / gain
        parked = (spread(-10, 10), radius + spread(0, 10), height + spread(0, 20), 0.0, 0.0)
        self.arm = self.add(GrblEmulator(settings, parked, homing=((2,), (1,))), "arm")
        self.wrist = Wrist(self.arm, settings.forward, self.random("arm"))

    def _add_hand(self) -> None:
        jaws = Jaws(self, self.site, self._wrist_on_site, self.stacks, self._set_down)
        self.jaws = self.add(jaws, "gripper")
        self.wall.hand_clear = jaws.clear_of
        self.pump = self.add(MortarPump(jaws, lambda: self._tip), "pump")
        self.profiler = self.add(LaserProfiler(jaws), "profiler")
        self._carry_stations()
        sensors.fit_to(jaws)
        half = self.config.section(Localising).ranger_spacing / 2
        for name, along in (("front_ranger", half), ("back_ranger", -half)):
            self.add(self._course_ranger(name, along), name)

    def _course_ranger(self, name: str, along: float) -> sensors.Ultrasonic:
        def distance() -> float:
            hand = self.jaws.hand
            ranger = self.jaws.grip.shifted(along, hand.side_ranger_across, -hand.side_ranger_depth)
            return self.site.range_ahead(ranger.turned(yaw=-90))

        bias = self.random(f"{name} bias").uniform(-RANGER_BIAS, RANGER_BIAS)
        signal = self.signal(name, RANGER_NOISE, bias, sensors.RANGER_SPAN)
        return sensors.Ultrasonic(signal, distance)

    @property
    def _radius(self) -> float:
        return math.hypot(self.wrist.nominal.x, self.wrist.nominal.y)

    def _wrist_on_site(self) -> Pose:
        if self._wrist is None:
            self._wrist = self.placement.to_site(self.wrist.pose)
        return self._wrist

    def _carry_stations(self) -> None:
        self._tip = self.placement.to_site(self.stations.nozzle.pose)
        self.profiler.station = self.placement.to_site(self.stations.profiler.pose)

    def _look(self) -> list[Echo]:
        return self.reflectors.echoes(
            self.placement, self.arm.joints[TURN], self._solids().values()
        )

    def _solids(self) -> dict[str, Box]:
        built = {f"block {name}": piece.box for name, piece in self.wall.laid.items()}
        return {**self.works.ground.obstacles, **self.stacks.decks(), **built}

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
        if self.stacks.accept(piece):
            return
        if not self.wall.accept(piece):
            self.violate("drop", "a block was let go in mid-air")
            return
        name = next(reversed(self.wall.laid))
        self.laid_from[name] = list(self.carriage.pose[:2])
        self._unsaved.append(name)
        if not self.props.propped:
            self.violate("unpropped", f"block {name} was laid with the platform on its wheels")
        boom = sight_line(self.carriage.pose, foot, piece.top.z + self.chassis.boom_clearance + 50)
        for other, box in self._solids().items():
            if boom.strikes(box):
                self.violate("collision", f"the boom struck {other}")

    def _steps(self) -> Iterator[Measure]:
        """Where a block meets one that was laid from elsewhere, how far their centre lines differ.

        That is at the perpend for a neighbour in its course, and over the lap for one under it.
        """
        earlier: list[str] = []
        for name, stood in self.laid_from.items():
            block = self.wall.blocks[name]
            steps = [
                self._step(name, other)
                for other in earlier
                if math.dist(stood, self.laid_from[other]) > 1.0
                and abs(wrap(block.yaw - self.wall.blocks[other].yaw, 180)) < 1
                and block.box.strikes(self.wall.blocks[other].box, 2 * JOINT)
            ]
            if steps:
                yield Measure(name, "step between stations", max(steps), "mm", 0, STEP_MM)
            earlier.append(name)

    def _step(self, name: str, other: str) -> float:
        """The difference between two blocks' errors, across the wall and in height."""
        first, second = self.wall.blocks[name].top, self.wall.blocks[other].top
        between = first.toward(second, 0.5)
        errors = []
        for each, planned in ((name, first), (other, second)):
            along = planned.local(*between[:3])[0]
            built = self.wall.laid[each].top.shifted(along)
            aimed = planned.shifted(along)._replace(yaw=first.yaw)
            errors.append(aimed.local(*built[:3])[1:])
        (across, up), (other_across, other_up) = errors
        return max(abs(across - other_across), abs(up - other_up))


_SAVED = ("carriage", "props", "reflectors", "jaws", "pump")
