"""The true cracks, and all that has been done to them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.devices.cracks.crack import Crack, Line, direction, pairs, resample
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.devices.sim import Measure, World, fault
from bondwork.missions.library.cracks.world.shapes import (
    COARSE,
    PITCH,
    ROUGH,
    displaced,
    tangents,
    wander,
)

SLIP_MM = (50.0, 150.0)
ALLOWED_MM = 25.0
# The tools act on a patch that reaches this far ahead and behind, and ALLOWED_MM to each side.
PATCH_MM = 6.0
# Shares of the right amount of sealant: the least that seals, and what hides a crack from view.
SEALS, HIDES = 0.5, 0.3
# Paths of the map that come this near each other are branches of one crack.
JOINED_MM = 60.0


class Fissure:
    """One true crack, as cells. One that is not `wanted` is in no job, and may be left open."""

    def __init__(self, item: str, cells: Line, wanted: bool = True) -> None:
        self.item = item
        self.wanted = wanted
        self.error = 0.0
        self.cells = cells
        # Sealant as a share of the right amount: all of it, and what was laid hot in a clean cut.
        self.fill = np.zeros(len(cells))
        self.sound = np.zeros(len(cells))
        self.debris = np.zeros(len(cells), bool)
        # The last cell that the sensor has looked at.
        self.seen_to = -1
        self.changed = True
        self.reshape(cells)

    def reshape(self, cells: Line) -> None:
        """Take a new shape. What was done to the cells that it starts with is kept."""
        extra = max(len(cells) - len(self.cells), 0)
        self.fill, self.sound, self.debris = (
            np.pad(each, (0, extra))[: len(cells)] for each in (self.fill, self.sound, self.debris)
        )
        self.cells, self.changed = cells, True
        self._box = (cells.real.min(), cells.real.max(), cells.imag.min(), cells.imag.max())

    def near(self, place: complex, distance: float) -> bool:
        """A quick test that may say yes for a place that is farther."""
        left, right, low, high = self._box
        return bool(
            left - distance < place.real < right + distance
            and low - distance < place.imag < high + distance
        )

    def state(self) -> dict[str, Any]:
        return {
            "item": self.item,
            "wanted": self.wanted,
            "seen_to": self.seen_to,
            "error": self.error,
            "cells": pairs(self.cells),
            "fill": self.fill.round(2).tolist(),
            "sound": self.sound.round(2).tolist(),
            "debris": np.flatnonzero(self.debris).tolist(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Fissure:
        cells = np.array([complex(*cell) for cell in state["cells"]])
        fissure = cls(state["item"], cells, state["wanted"])
        fissure.seen_to, fissure.error = state["seen_to"], state["error"]
        fissure.fill, fissure.sound = np.array(state["fill"]), np.array(state["sound"])
        fissure.debris[state["debris"]] = True
        return fissure


class Road:
    """The map's faults move the truth and leave the job alone, so they spare what has been seen."""

    def __init__(self, world: World, cracks: Sequence[Crack], linkage: ScaraSettings) -> None:
        self.linkage = linkage
        self.cracks = {crack.id: crack for crack in cracks}
        self.random = random = world.random("road")
        self.slip = cmath.rect(random.uniform(*SLIP_MM), random.uniform(0, math.tau))
        self.fissures: list[Fissure] = []
        # The items that are branches of one crack, for each item.
        self._family: dict[str, set[str]] = {}
        lines = {crack.id: crack.line(PITCH) for crack in cracks}
        for crack in cracks:
            line = lines[crack.id]
            if crack.mapped:
                cells = displaced(displaced(line, COARSE, random), ROUGH, random)
            else:
                cells = self._unmapped(crack, random.uniform(400, 900))
            self.fissures.append(Fissure(crack.id, self._joined(crack.id, cells, lines)))
        for fissure in self.fissures:
            fissure.reshape(fissure.cells + self.slip)

    def distance(self, place: complex) -> tuple[float, Fissure | None]:
        """The nearest crack and how far it is."""
        best: tuple[float, Fissure | None] = (math.inf, None)
        near = [each for each in self.fissures if each.near(place, ALLOWED_MM)]
        for fissure in near or self.fissures:
            if (away := float(np.abs(fissure.cells - place).min())) < best[0]:
                best = (away, fissure)
        return best

    def pour(self, start: complex, way: complex, length: float, mm: float, sound: bool) -> None:
        """Spread sealant for `mm` of crack under the patch, as it moves `length` along `way`."""
        length = max(length, 1e-3)
        for fissure in self.fissures:
            if not fissure.near(start, 2 * ALLOWED_MM):
                continue
            local = (fissure.cells - start) / way
            under = np.minimum(local.real + PATCH_MM, length) - np.maximum(local.real - PATCH_MM, 0)
            share = np.where((under > 0) & (np.abs(local.imag) <= ALLOWED_MM), under, 0.0)
            share *= mm / (2 * PATCH_MM * length)
            fissure.fill += share
            if sound:
                fissure.sound += share
            fissure.changed = True

    def blow(self, place: complex, radius: float) -> None:
        for fissure in self.fissures:
            if fissure.near(place, radius) and fissure.debris.any():
                fissure.debris &= np.abs(fissure.cells - place) > radius
                fissure.changed = True

    def reachable(self, fissure: Fissure) -> NDArray[np.bool_]:
        return np.array([self.linkage.margin(cell) >= 0 for cell in fissure.cells.tolist()])

    def sealed_fraction(self) -> float:
        sealed = total = 0
        for fissure, reachable in self._wanted():
            sealed += int((fissure.sound[reachable] >= SEALS).sum())
            total += int(reachable.sum())
        return sealed / total if total else 1.0

    def measures(self) -> Iterator[Measure]:
        for fissure, reachable in self._wanted():
            unsealed = reachable & (fissure.sound < SEALS)
            ends = np.flatnonzero(np.diff(unsealed, prepend=False, append=False))
            gap = float((ends[1::2] - ends[::2]).max(initial=0)) * PITCH
            length, open_mm = float(reachable.sum()) * PITCH, float(unsealed.sum()) * PITCH
            # The allowed error at each end, or 2% of a long crack.
            least = 100 * (1 - max(2 * ALLOWED_MM / length, 0.02))
            sealed = 100 * (1 - open_mm / length)
            yield Measure(fissure.item, "sealed", sealed, "%", round(max(least, 0.0), 1), 100.0)
            yield Measure(fissure.item, "longest gap", gap, "mm", 0.0, ALLOWED_MM)
            yield Measure(fissure.item, "tracking error", fissure.error, "mm", 0.0, ALLOWED_MM)

    def outlines(self) -> dict[str, list[tuple[float, float]]]:
        """The band of sealant on each crack, which narrows to a line over a gap."""
        bands = {}
        for fissure in self.fissures:
            sealed = np.flatnonzero(fissure.sound >= SEALS)
            if fissure.wanted and len(sealed) > 1:
                cells = np.append(np.arange(sealed[0], sealed[-1], 4), sealed[-1])
                line = fissure.cells[cells]
                side = 8j * tangents(line, 2) * (fissure.sound[cells] >= SEALS)
                bands[fissure.item] = pairs([*(line + side), *(line - side)[::-1]])
        return bands

    def snapshot(self) -> dict[str, Any]:
        state: dict[str, Any] = {"cracks": len(self.fissures)}
        for index, fissure in enumerate(self.fissures):
            if fissure.changed:
                state[f"crack {index}"], fissure.changed = fissure.state(), False
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        self.fissures = [Fissure.from_state(state[f"crack {n}"]) for n in range(state["cracks"])]

    @fault("map.shifted", mm=(50, 150), deg=(0, 360))
    def shift(self, mm: float = 150.0, deg: float = 90.0) -> None:
        """Wheel slip: cracks not yet seen lie `mm` from their map, towards the heading `deg`."""
        slip = mm * direction(deg)
        for fissure in self._unseen():
            fissure.reshape(fissure.cells + slip - self.slip)
        self.slip = slip

    @fault("map.turned", deg=(-15, 15))
    def turn(self, deg: float = 10.0) -> None:
        """The next crack not yet seen lies turned from its map, about its middle."""
        for first in self._unseen()[:1]:
            middle = first.cells[len(first.cells) // 2]
            for fissure in self._unseen():
                if fissure.item in self._family[first.item]:
                    fissure.reshape(middle + (fissure.cells - middle) * direction(deg))

    @fault("map.missing")
    def lose_map(self) -> None:
        """The map of the next crack not yet seen holds only for its start and its direction."""
        for fissure in [each for each in self._unseen() if each.wanted][:1]:
            cells = self._unmapped(self.cracks[fissure.item], len(fissure.cells) * PITCH)
            fissure.reshape(cells + self.slip)

    @fault("map.stain")
    def stain(self) -> None:
        """The next crack not yet seen is only a stain."""
        for fissure in self._unseen()[:1]:
            self.fissures.remove(fissure)
        for fissure in self.fissures:
            fissure.changed = True

    @fault("crack.debris", mm=(20, 90), along=(0.1, 0.9))
    def cover(self, mm: float = 60.0, along: float = 0.75) -> None:
        """Loose debris hides `mm` of the next open crack, at a share `along` what is open of it."""
        for fissure in self.fissures:
            if len(bare := np.flatnonzero(fissure.fill < HIDES)) * PITCH > 2 * ALLOWED_MM:
                fissure.debris |= (
                    np.abs(fissure.cells - fissure.cells[_share(bare, along)]) < mm / 2
                )
                fissure.changed = True
                return

    @fault("crack.sharp_turn", deg=(-100, 100), along=(0.55, 0.85))
    def kink(self, deg: float = 90.0, along: float = 0.7) -> None:
        """The next crack turns by `deg` at a share `along` its length, which its map does not."""
        if found := self._unseen_tail(along):
            fissure, at = found
            cells = fissure.cells.copy()
            cells[at:] = cells[at] + (cells[at:] - cells[at]) * direction(deg)
            fissure.reshape(cells)

    @fault("crack.fork", deg=(-70, 70), along=(0.55, 0.85))
    def fork(self, deg: float = 35.0, along: float = 0.7, mm: float = 250.0) -> None:
        """A branch that is not on the map leaves the next crack at `deg`."""
        if found := self._unseen_tail(along):
            fissure, at = found
            heading = tangents(fissure.cells, 10)[at] * direction(deg)
            branch = wander(fissure.cells[at], heading, max(mm, 20.0), self.random)
            self.fissures.append(Fissure(fissure.item, branch, wanted=False))

    @fault("crack.leaves_workspace")
    def run_off(self) -> None:
        """The next crack goes on past the end of its map, and out of the arm's reach."""
        if found := self._unseen_tail(1.0):
            cells = found[0].cells
            tail = wander(cells[-1], tangents(cells, 15)[-1], 2500.0, self.random)
            beyond = (n for n, cell in enumerate(tail.tolist()) if self.linkage.margin(cell) < -150)
            found[0].reshape(np.append(cells, tail[1 : next(beyond, len(tail))]))

    def _wanted(self) -> Iterator[tuple[Fissure, NDArray[np.bool_]]]:
        for fissure in self.fissures:
            if fissure.wanted and (reachable := self.reachable(fissure)).any():
                yield fissure, reachable

    def _unseen(self) -> list[Fissure]:
        seen = {each.item for each in self.fissures if each.seen_to >= 0 or each.fill.any()}
        return [each for each in self.fissures if not self._family[each.item] & seen]

    def _unseen_tail(self, along: float) -> tuple[Fissure, int] | None:
        for fissure in self.fissures:
            at = _share(np.arange(len(fissure.cells)), along)
            if fissure.wanted and fissure.seen_to < at - 20 and not fissure.fill[at:].any():
                return fissure, at
        return None

    def _unmapped(self, crack: Crack, length: float) -> Line:
        return wander(crack.points[0], direction(crack.headings[0]), length, self.random)

    def _joined(self, item: str, cells: Line, lines: Mapping[str, Line]) -> Line:
        """Draw a branch's end onto the crack that the map shows it leaving."""
        self._family[item] = {item}
        for other in self.fissures:
            for end in (0, -1):
                away = np.abs(lines[other.item] - lines[item][end])
                if away.min() > JOINED_MM:
                    continue
                root = other.cells[_share(np.arange(len(other.cells)), away.argmin() / len(away))]
                pull = np.linspace(1.0, 0.0, len(cells))[:: 1 if end == 0 else -1]
                cells = resample(cells + (root - cells[end]) * pull, PITCH)
                family = self._family[item] | self._family[other.item]
                self._family.update(dict.fromkeys(family, family))
        return cells


def _share(indices: NDArray[np.intp], along: float) -> int:
    return int(indices[round(min(max(along, 0.0), 1.0) * (len(indices) - 1))])
