"""Where a crack is expected to go beyond the end of its trail: one guide for each way of following.

A guide only aims the sensor. The tool comes behind, on the trail that the sensor has seen.
"""

from __future__ import annotations

import enum

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.cracks.crack import Line, bearing, unit
from bondwork.skills.cracks.matching import Shapes
from bondwork.skills.cracks.survey import Survey
from bondwork.skills.cracks.trail import STEP, Trail

OFF_MAP_MM, OFF_MAP_DEG = 40.0, 45.0
# Following the map, the sensor is re-centred by as much as the crack strays beyond this.
RECENTRE_MM = 8.0
# The map is taken to go straight on past each end for this many steps.
RUN_OUT = 50
# Headings are compared over this many steps, which is more than the crack's roughness.
SPAN = 12
# The speed falls to this share as a forecast's doubt goes from the first of these to the second.
SENSED_HASTE, DOUBT_MM = 0.55, (11.0, 22.0)


class Mode(enum.Enum):
    """How the sensor is aimed: mapped, guided, sensed, or whichever of the last two fits."""

    MAPPED = "mapped"
    GUIDED = "guided"
    SENSED = "sensed"
    AUTO = "auto"


class Guide:
    """Sensed: straight on, along a line fitted to the last points seen."""

    # The share of a stroke's speed at which it can aim.
    haste = 1.0

    def __init__(self, trail: Trail) -> None:
        self.trail = trail
        self._heading = trail.heading()

    def update(self) -> Failure | None:
        """Take in what the trail has gained. Returns why this guide no longer holds, if so."""
        self._heading = self.trail.heading()
        return None

    def ahead(self, steps: int) -> complex:
        return self.trail.nodes[-1] + steps * STEP * self._heading


class Guided(Guide):
    """On from the last point seen, in the map's directions."""

    # How many degrees the trail runs off the map.
    turn = 0.0

    def __init__(self, trail: Trail, line: Line) -> None:
        super().__init__(trail)
        inset = min(SPAN, len(line) - 1)
        steps = STEP * np.arange(1, RUN_OUT + 1)
        before = line[0] + unit(line[0] - line[inset]) * steps[::-1]
        after = line[-1] + unit(line[-1] - line[-1 - inset]) * steps
        self.line = np.concatenate([before, line, after])
        self.index = int(np.abs(self.line - trail.nodes[-1]).argmin())
        if (self._map_heading() / trail.heading(SPAN * STEP)).real < 0:
            self.line, self.index = self.line[::-1], len(self.line) - 1 - self.index

    def update(self) -> Failure | None:
        first = max(self.index - 2, 0)
        window = self.line[first : self.index + 2 * SPAN]
        self.index = first + int(np.abs(window - self.trail.nodes[-1]).argmin())
        self.turn = abs(bearing(self.trail.heading(SPAN * STEP) / self._map_heading()))
        if self.turn > OFF_MAP_DEG:
            return Failure("off_map", f"the crack runs {self.turn:.0f}° off its map")
        if self.index > len(self.line) - RUN_OUT // 4:
            return Failure("off_map", "the crack goes on past the end of its map")
        return None

    def ahead(self, steps: int) -> complex:
        return self.trail.nodes[-1] + self._on_map(steps) - self._on_map(0)

    def _on_map(self, steps: int) -> complex:
        return complex(self.line[min(max(self.index + steps, 0), len(self.line) - 1)])

    def _map_heading(self) -> complex:
        return unit(self._on_map(1) - self._on_map(-SPAN))


class Mapped(Guided):
    """Along the map itself, for as long as the sensor finds the crack near it."""

    _shift = 0j

    def update(self) -> Failure | None:
        failure = super().update()
        error = self.trail.nodes[-1] - self._on_map(0)
        self._shift = unit(error) * max(abs(error) - RECENTRE_MM, 0.0)
        if (away := abs(error)) > OFF_MAP_MM:
            return Failure("off_map", f"the crack is {away:.0f} mm off its map")
        return failure

    def ahead(self, steps: int) -> complex:
        return self._on_map(steps) + self._shift


class Auto(Guide):
    """By the parts of the map that have the trail's shape. Sensed, and slower, where none has."""

    def __init__(self, trail: Trail, shapes: Shapes) -> None:
        super().__init__(trail)
        self._shapes = shapes
        self.update()

    def update(self) -> None:
        self._way, doubt = self._shapes.forecast(self.trail)
        sure, unsure = DOUBT_MM
        trust = min(max((unsure - doubt) / (unsure - sure), 0.0), 1.0)
        self.haste = SENSED_HASTE + (1 - SENSED_HASTE) * trust

    def ahead(self, steps: int) -> complex:
        last = len(self._way) - 1
        return self.trail.nodes[-1] + complex(self._way[min(steps, last)]) * max(steps / last, 1.0)


def guide_for(mode: Mode, survey: Survey) -> Guide:
    if mode is Mode.AUTO:
        return Auto(survey.trail, survey.shapes())
    if mode is Mode.SENSED:
        return Guide(survey.trail)
    if not survey.crack.mapped:
        raise Failure("no_map", f"the job has only the start of {survey.crack.id}")
    guide = (Mapped if mode is Mode.MAPPED else Guided)(survey.trail, survey.line)
    if failure := guide.update():
        raise failure
    return guide
