"""Where a crack is expected to go beyond the end of its trail: one guide for each way of following.

A guide only aims the sensor. The tool comes behind, on the trail that the sensor has seen.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.cracks.crack import Line, bearing, unit
from bondwork.skills.cracks.road_map import Survey
from bondwork.skills.cracks.trail import STEP, Trail

OFF_MAP_MM, OFF_MAP_DEG = 40.0, 45.0
# Following the map, the sensor is re-centred by as much as the crack strays beyond this.
RECENTRE_MM = 8.0
# The map is taken to go straight on past each end for this many steps.
RUN_OUT = 50
# Headings are compared over this many steps, which is more than the crack's roughness.
SPAN = 12
# The speed is cut to this share off the map, and for this many steps before the map's end.
SENSED_HASTE, ENDING = 0.55, 16
# A map may be placed wrongly. It bends the aim this far at most, so a straight crack stays seen.
HEDGE_MM = 24.0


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
    """Guided by whichever line of the map the crack runs along. Sensed, and slower, where none."""

    def __init__(self, trail: Trail, lines: Sequence[Line]) -> None:
        super().__init__(trail)
        self._lines = lines
        self._guided: Guided | None = None
        self._tried = -SPAN
        self.update()

    def update(self) -> None:
        super().update()
        trail = self.trail
        if self._guided is not None and self._misfit(self._guided) > 1:
            self._guided = None
        if self._guided is None and len(trail.nodes) >= self._tried + SPAN // 2:
            self._tried = len(trail.nodes)
            near = [ln for ln in self._lines if np.abs(ln - trail.nodes[-1]).min() < OFF_MAP_MM]
            guides = [Guided(trail, line) for line in near]
            best = min(guides, key=self._misfit, default=None)
            self._guided = best if best is not None and self._misfit(best) < 0.8 else None
        # Sightings that are closer together place the crack's end better.
        sure = (guided := self._guided) and guided.index < len(guided.line) - RUN_OUT - ENDING
        self.haste = 1.0 if sure else SENSED_HASTE

    def ahead(self, steps: int) -> complex:
        straight = super().ahead(steps)
        if self._guided is None:
            return straight
        bend = self._guided.ahead(steps) - straight
        return straight + unit(bend) * min(abs(bend), HEDGE_MM)

    def _misfit(self, guided: Guided) -> float:
        """Over 1 if the map does not hold here."""
        if guided.update():
            return math.inf
        away = abs(self.trail.nodes[-1] - guided.line[guided.index])
        return max(float(away) / (1.25 * OFF_MAP_MM), guided.turn / OFF_MAP_DEG)


def guide_for(mode: Mode, survey: Survey) -> Guide:
    if mode is Mode.AUTO:
        return Auto(survey.trail, survey.lines)
    if mode is Mode.SENSED:
        return Guide(survey.trail)
    if not survey.crack.mapped:
        raise Failure("no_map", f"the job has only the start of {survey.crack.id}")
    guide = (Mapped if mode is Mode.MAPPED else Guided)(survey.trail, survey.line)
    if failure := guide.update():
        raise failure
    return guide
