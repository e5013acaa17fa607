"""The wall as it was really laid, and how much of each joint has been raked out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bondwork.devices.facade.layout import Raking, Spot
from bondwork.devices.facade.site import Cut, Station, Wall
from bondwork.devices.sim import World, chore, fault

# Joints are kept in cells of this length.
CELL_MM = 2.0
# How far the old mortar lies behind the bricks, and how far short of the job's depth is cleared.
RECESS_MM, SHALLOW_MM = 3.0, 2.0
# How far a bed joint is off its height and waves about it, and a perpend is off its place.
LEVEL_MM, WAVE_MM, PLUMB_MM = 1.0, 1.0, 4.0
SMEAR_MM = 90.0


@dataclass(slots=True)
class Joint:
    """`along` is x for a bed joint and y for a perpend. `cells` holds raked depths, in 0.2 mm."""

    key: str
    bed: bool
    centre: float
    start: float
    cells: bytearray
    wave: tuple[float, float, float] = (0.0, 0.0, 0.0)
    smears: list[float] = field(default_factory=list)

    def middle(self, along: float) -> float:
        size, pitch, phase = self.wave
        return self.centre + size * math.sin(along * pitch + phase)

    def between(self, low: float, high: float) -> range:
        """The cells whose middles lie between two places."""
        first = max(math.ceil((low - self.start) / CELL_MM - 0.5), 0)
        return range(first, min(math.floor((high - self.start) / CELL_MM + 0.5), len(self.cells)))

    def depth(self, along: float) -> float:
        index = min(max(int((along - self.start) / CELL_MM), 0), len(self.cells) - 1)
        return max(self.cells[index] / 5, RECESS_MM)


class Brickwork:
    def __init__(self, world: World, wall: Wall, stations: Sequence[Station]) -> None:
        self.world = world
        self.wall = wall
        self.raking = world.config.section(Raking)
        # What each station answers for.
        self.shares = {station.id: station.cuts(wall) for station in stations if station.spans}
        self._joints: dict[tuple[int, int | None], Joint] = {}
        self._changed: dict[str, Joint] = {}
        self._seen: set[str] = set()
        self._astray = 0.0
        self._smear_next = False

    def joint(self, course: int, index: int | None = None) -> Joint:
        """A course's bed joint, or one of its perpends. Each is drawn when it is first needed."""
        if (found := self._joints.get((course, index))) is None:
            wall, key = self.wall, f"joint {course} {'bed' if index is None else index}"
            draw, y = self.world.random(key).uniform, wall.bed_y(course)
            if index is None:
                wave = (draw(0, WAVE_MM), math.tau / draw(900, 3000), draw(0, math.tau))
                cells = bytearray(math.ceil(wall.width / CELL_MM))
                found = Joint(key, True, y + draw(-LEVEL_MM, LEVEL_MM), 0.0, cells, wave)
            else:
                x = wall.perpend_x(course, index) + draw(-PLUMB_MM, PLUMB_MM)
                cells = bytearray(math.ceil(wall.gauge / CELL_MM))
                found = Joint(key, False, x, y - wall.gauge, cells)
            self._joints[course, index] = found
        return found

    def nearest(self, x: float, y: float, *, bed: bool) -> tuple[Joint, float, float]:
        """The nearest joint of one kind, how far along it a point is, and how far off it."""
        courses = (y - self.wall.origin[1]) / self.wall.gauge
        if bed:
            joint = self.joint(round(courses))
            return joint, x, y - joint.middle(x)
        course = math.floor(courses) + 1
        joint = self.joint(course, self.wall.nearest_perpend(course, x))
        return joint, y, x - joint.centre

    def look(self, x: float, y: float, *, bed: bool) -> tuple[float, float] | None:
        """How far a point is above or right of the nearest joint, and that joint's depth there."""
        if not self.wall.is_brickwork(x, y):
            return None
        joint, along, off = self.nearest(x, y, bed=bed)
        if not bed and abs(self.nearest(x, y, bed=True)[2]) < self.wall.joint / 2:
            return None
        if joint.key not in self._seen and abs(off) < 12:
            self._seen.add(joint.key)
            if self._astray and not bed and joint.depth(along) == RECESS_MM:
                joint.centre += math.copysign(self._astray, -off)
                self._changed[joint.key], self._astray = joint, 0.0
                off = x - joint.centre
        if self._smear_next and joint.depth(along) == RECESS_MM:
            self._smear_next = False
            joint.smears.append(along)
        if any(abs(along - smear) < SMEAR_MM / 2 for smear in joint.smears):
            return None
        return off, joint.depth(along)

    def rake(self, start: Spot, end: Spot, depth: float) -> bool:
        """Clear the mortar along a short move of the cutter. Returns False if it met a brick."""
        radius = self.raking.cutter_width / 2
        play, fifths = self.wall.joint / 2 - radius, min(int(depth * 5), 255)
        in_mortar = False
        for bed in (True, False):
            joint, along, off = self.nearest(*end, bed=bed)
            if abs(off) <= play:
                in_mortar, before = True, start[0 if bed else 1]
                cells = joint.cells
                for index in joint.between(
                    min(before, along) - radius, max(before, along) + radius
                ):
                    if cells[index] < fifths:
                        cells[index] = fifths
                self._changed[joint.key] = joint
        return in_mortar and self.wall.is_brickwork(*end)

    def cleared(self, cuts: Sequence[Cut]) -> tuple[float, float]:
        """How much of some cuts' length is raked to depth, and their whole length."""
        enough = (self.wall.depth_to_rake - SHALLOW_MM) * 5
        done = whole = 0
        for cut in cuts:
            joint, cells = self._cells_of(cut)
            done += sum(joint.cells[index] >= enough for index in cells)
            whole += len(cells)
        return done * CELL_MM, whole * CELL_MM

    def outlines(self) -> Iterator[tuple[str, list[Spot]]]:
        """Each raked stretch of joint, as a strip as wide as the cutter."""
        enough, half = (self.wall.depth_to_rake - SHALLOW_MM) * 5, self.raking.cutter_width / 2
        for joint in self._joints.values():
            at = joint.start
            for raked, run in itertools.groupby(joint.cells, lambda depth: depth >= enough):
                first, at = at, at + CELL_MM * len(list(run))
                if raked:
                    ends = ((first, -half), (at, -half), (at, half), (first, half))
                    strip = [(along, joint.middle(along) + side) for along, side in ends]
                    yield (
                        f"{joint.key} from {first:.0f}",
                        [p if joint.bed else p[::-1] for p in strip],
                    )

    def snapshot(self) -> dict[str, Any]:
        changed, self._changed = self._changed, {}
        return {
            key: [joint.centre, [[d, len(list(run))] for d, run in itertools.groupby(joint.cells)]]
            for key, joint in changed.items()
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for key, saved in state.items():
            if key.startswith("joint "):
                _, course, index = key.split()
                joint = self.joint(int(course), None if index == "bed" else int(index))
                joint.centre = saved[0]
                joint.cells[:] = b"".join(bytes([depth]) * count for depth, count in saved[1])

    @fault("joint.astray", mm=(14.0, 18.0))
    def stray(self, mm: float = 16.0) -> None:
        """The next perpend was laid further from its place than the joint sensor sees."""
        self._astray = abs(mm)

    @fault("joint.smeared")
    def smear(self) -> None:
        """Render hides the next joint that the sensor looks at, until the operator cleans it."""
        self._smear_next = True

    @chore("clean_joint", 30.0)
    def clean(self) -> None:
        for joint in self._joints.values():
            joint.smears.clear()

    def _cells_of(self, cut: Cut) -> tuple[Joint, range]:
        if cut.kind == "bed":
            joint = self.joint(cut.course)
            return joint, joint.between(cut.start[0], cut.end[0])
        joint = self.joint(cut.course, self.wall.nearest_perpend(cut.course, cut.start[0]))
        return joint, joint.between(cut.start[1], cut.end[1])
