"""Walls that are built from several stations, and partly by hand."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Works
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.sim import Measure, World
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import Site
from bondwork.missions.library.masonry.world.wall import JOINT, Wall

# How far a block may be from its place on the site, and from its neighbour's line.
POSITION_MM, STEP_MM = 20.0, 3.0
# A mason lines a piece up with the blocks that are within this distance of its middle or an end.
LINE_MM = 500.0


class SiteWalls(Wall):
    """It judges what the robot laid. The work of people is as the world file has it."""

    def __init__(self, world: World, site: Site, works: Works) -> None:
        super().__init__(world, site, [*works.ground.standing, *works.blocks], POSITION_MM)
        # Where the platform stood for each block that it laid.
        self.laid_from: dict[str, list[float]] = {}
        self._stood: list[str] = []
        spread = world.random("first course").uniform
        for block in works.ground.standing:
            out = (spread(-self._by_hand, self._by_hand) for _ in range(3))
            top = block.top.shifted(*out)
            self.add(block.id, Piece(block.length, block.width, block.height, top), JOINT)
        self._standing = {block.id for block in works.ground.standing}

    def note_station(self, stood: Pose) -> str:
        """Keep where the platform stood for the block that was last laid. Gives its id."""
        name = next(reversed(self.laid))
        self.laid_from[name] = list(stood[:2])
        self._stood.append(name)
        return name

    def add_by_hand(self, block: Block) -> None:
        """A mason goes by the work that stands, and not by the survey."""
        spots = (block.top.shifted(way * block.length / 2) for way in (0, 1, -1))
        near = (self._built.near(at.x, at.y, LINE_MM, block.box.bottom - LINE_MM) for at in spots)
        names = list(dict(itertools.chain(*near))) or list(self.laid)[-1:]
        errors = [np.subtract(self.laid[at].top[:2], self.blocks[at].top[:2]) for at in names]
        weights = [max(block.box.gap_in_plan(self.blocks[at].box), 20.0) ** -2 for at in names]
        x, y = np.average(errors, 0, weights).tolist() if names else (0.0, 0.0)
        super().add_by_hand(replace(block, x=block.x + x, y=block.y + y))

    def measures(self) -> Iterator[Measure]:
        yield from (each for each in super().measures() if each.item in self.laid_from)
        yield from self.steps()

    def figures(self) -> dict[str, Any]:
        step = max((each.value for each in self.steps()), default=None)
        own = {"blocks_laid": len(self.laid_from), "step_mm_max": step and round(step, 3)}
        return super().figures() | own

    def snapshot(self) -> dict[str, Any]:
        names, self._stood = self._stood, []
        return {f"from/{name}": self.laid_from[name] for name in names} | super().snapshot()

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore({key: state[key] for key in state if key[5:] not in self._standing})
        self.laid_from = {key[5:]: state[key] for key in state if key.startswith("from/")}

    def steps(self) -> Iterator[Measure]:
        """Where a block meets one that was laid from elsewhere, how far their centre lines differ.

        That is at the perpend for a neighbour in its course, and over the lap for one under it.
        """
        earlier: set[str] = set()
        for name, stood in self.laid_from.items():
            block, box = self.blocks[name], self.blocks[name].box
            near = self._places.near(box.x, box.y, box.radius + 2 * JOINT, box.bottom - 2 * JOINT)
            steps = [
                self._step(name, other)
                for other, drawn in near
                if other in earlier
                and math.dist(stood, self.laid_from[other]) > 1.0
                and abs(wrap(block.yaw - self.blocks[other].yaw, 180)) < 1
                and box.strikes(drawn, 2 * JOINT)
            ]
            if steps:
                yield Measure(name, "step between stations", max(steps), "mm", 0, STEP_MM)
            earlier.add(name)

    def _step(self, name: str, other: str) -> float:
        """The difference between two blocks' errors, across the wall and in height."""
        first, second = self.blocks[name].top, self.blocks[other].top
        between = first.toward(second, 0.5)
        errors = []
        for each, planned in ((name, first), (other, second)):
            along = planned.local(*between[:3])[0]
            built = self.laid[each].top.shifted(along)
            aimed = planned.shifted(along)._replace(yaw=first.yaw)
            errors.append(aimed.local(*built[:3])[1:])
        (across, up), (other_across, other_up) = errors
        return max(abs(across - other_across), abs(up - other_up))
