"""A planned job: the site, the stations in order, and the place of each block on its pallet."""

from __future__ import annotations

import functools
import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.layout import Pallets
from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box

# No joint is wider than this.
JOINT_MM = 20.0


@dataclass(frozen=True)
class Ground:
    """What is on the site before the robot starts. `standing` blocks were laid by hand."""

    start: Pose
    exit: Pose
    reflectors: Sequence[tuple[float, float]]
    obstacles: Mapping[str, Box]
    pallets: Mapping[str, Pose]
    standing: Sequence[Block] = ()
    # The pallets that are set down once the robot is at their station. One is there at a time.
    brought: frozenset[str] = frozenset()
    # Where the platform parks to be calibrated.
    bay: Pose = Pose(0.0, 0.0)  # noqa: RUF009


@dataclass(frozen=True)
class Visit:
    """A stay at one station: the pallet that it draws on, and the ids that it lays, in order."""

    station: Pose
    pallet: str
    lays: tuple[str, ...]


@dataclass(frozen=True)
class Slot:
    """Where a block waits. `top` is its top centre from the middle of the pallet, on the floor."""

    block: Block
    pallet: str
    load: int
    layer: int
    top: Pose


@dataclass(frozen=True, eq=False)
class Works:
    """`blocks` are in laying order, and so are `slots`, which are by block id."""

    ground: Ground
    blocks: Sequence[Block]
    visits: Sequence[Visit]
    slots: Mapping[str, Slot]
    pallets: Pallets

    @functools.cached_property
    def visit_of(self) -> dict[str, int]:
        return {name: index for index, visit in enumerate(self.visits) for name in visit.lays}

    @functools.cached_property
    def by_id(self) -> dict[str, Block]:
        return {block.id: block for block in (*self.ground.standing, *self.blocks)}

    @functools.cached_property
    def boxes(self) -> dict[str, Box]:
        return {name: block.box for name, block in self.by_id.items()}

    @functools.cached_property
    def stacks(self) -> dict[str, Box]:
        """Each pallet at the height of its tallest load."""
        tops = dict.fromkeys(self.ground.pallets, self.pallets.deck_height)
        for slot in self.slots.values():
            tops[slot.pallet] = max(tops[slot.pallet], slot.top.z)
        pallets = self.ground.pallets.items()
        return {name: pallet_box(pose, self.pallets, tops[name]) for name, pose in pallets}

    @functools.cached_property
    def fixtures(self) -> dict[str, Box]:
        """The obstacles, and the pallets that stay."""
        staying = (name for name in self.stacks if name not in self.ground.brought)
        return {**self.ground.obstacles, **{f"pallet {at}": self.stacks[at] for at in staying}}

    @functools.cached_property
    def loads(self) -> dict[tuple[str, int], list[Slot]]:
        """The slots of each pallet's each load, in the order that they are taken."""
        loads: dict[tuple[str, int], list[Slot]] = {}
        for slot in self.slots.values():
            loads.setdefault((slot.pallet, slot.load), []).append(slot)
        return loads

    @property
    def first_brought(self) -> str:
        """The first station's pallet, which is there at the start even if it is brought."""
        return self.visits[0].pallet if self.visits[0].pallet in self.ground.brought else ""

    def is_by_hand(self, block: Block) -> bool:
        return block.by_hand or block.id not in self.visit_of

    def is_from_elsewhere(self, other: Block, block: Block) -> bool:
        """Whether the robot lays another block, and from another station than this one."""
        return not self.is_by_hand(other) and self.visit_of[other.id] != self.visit_of[block.id]

    def carriers(self, block: Block) -> list[Block]:
        return [each for each in self.touching(block) if each.top.z < block.z]

    def touching(self, block: Block) -> list[Block]:
        """The items that have a joint with one, laid or not."""
        box, blocks = self.boxes[block.id], self._listed
        near = np.flatnonzero(self._skyline.gaps(box) < JOINT_MM)
        others = (blocks[index] for index in near if blocks[index].id != block.id)
        return [
            other
            for other in others
            if box.strikes(self.boxes[other.id], JOINT_MM)
            and (
                box.gap_in_plan(other.box) < -JOINT_MM or abs(other.z - block.z) < block.height / 2
            )
        ]

    @functools.cached_property
    def _listed(self) -> list[Block]:
        return list(self.by_id.values())

    @functools.cached_property
    def _skyline(self) -> Skyline:
        return Skyline.of(self.boxes.values())

    def masonry(self, laid: Container[str]) -> list[Block]:
        """All that stands once these ids are laid."""
        return [*self.ground.standing, *(block for block in self.blocks if block.id in laid)]

    def solids(self, laid: Container[str], brought: str = "") -> list[Box]:
        """With the pallet that has been `brought`, if there is one."""
        pallet = [self.stacks[brought]] if brought in self.ground.brought else []
        masonry = (self.boxes[block.id] for block in self.masonry(laid))
        return [*self.fixtures.values(), *pallet, *masonry]

    def load_from(self, block: Block) -> list[Slot]:
        """A block's slot, and those after it in the same load."""
        own = self.slots[block.id]
        load = self.loads[own.pallet, own.load]
        return load[load.index(own) :]


def pallet_box(pose: Pose, pallets: Pallets, top: float) -> Box:
    return Box(pose.x, pose.y, pose.yaw, pallets.length, pallets.width, 0.0, top)


def on_pallet(pallet: Pose, top: Pose) -> Pose:
    """A slot's top centre on the site."""
    return pallet.shifted(*top[:3]).turned(yaw=top.yaw)


def sight_line(start: Sequence[float], end: Sequence[float], height: float) -> Box:
    """A thin box from one place to another, which strikes whatever rises above `height`."""
    (x0, y0), (x1, y1) = start[:2], end[:2]
    yaw = math.degrees(math.atan2(y1 - y0, x1 - x0))
    length = math.hypot(x1 - x0, y1 - y0)
    return Box((x0 + x1) / 2, (y0 + y1) / 2, yaw, length, 1.0, height, math.inf)
