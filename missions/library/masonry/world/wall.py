"""The wall as it is truly built, and how far that is from the job."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from bondwork.devices.masonry.block import Block
from bondwork.devices.pose import wrap
from bondwork.devices.sim import Measure, World, chore, fault
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.perpends import SQUARE, joint_between
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import Site

# The joint that a job is taken to mean where it draws none.
JOINT = 10.0
BED_TOLERANCE, PERPEND_TOLERANCE = 3.2, 5.0
# A perpend whose mortar is thinner than its gap by more than this is not full.
HOLLOW_MM = 4.0
# Mortar that has been on a block for longer than this no longer bonds.
SKIN_S = 600.0
OBSTACLE = "something left on the wall"


class Wall:
    """`blocks` is the job in laying order. `tolerance` is how far a block may be from its place."""

    def __init__(
        self, world: World, site: Site, blocks: Sequence[Block], tolerance: float = 5.0
    ) -> None:
        self.world = world
        self.site = site
        self.blocks = {block.id: block for block in blocks}
        self.tolerance = tolerance
        self.laid: dict[str, Piece] = {}
        self.beds: dict[str, float] = {}
        self._random = world.random("settling")
        self._by_hand = world.built_errors.get("wall", "by_hand", 0.0, (0.0, 50.0))
        self._places = Site()
        self._built = Site()
        self._unsaved: list[str] = []
        # Whether the hand is away from a solid: people keep off while it is not.
        self.hand_clear: Callable[[Box], bool] = lambda box: True
        self._to_leave: float | None = None
        for block in blocks:
            self._places.build(block.id, block.box)

    def accept(self, piece: Piece) -> bool:
        """Bed a block that is let go at one of the job's places."""
        x, y, z, *_ = piece.top
        places = self._places.near(x, y, 0.0, z - 50)
        name = next((name for name, box in places if box.top < z + 50), None)
        if name is None or name in self.laid:
            return False
        if piece.overhangs():
            self.world.violate("spill", f"the bead peeled off block {name}")
            piece.mortar.clear()
        if piece.buttered_at is not None and self.world.now - piece.buttered_at > SKIN_S:
            self.world.violate("stale_mortar", f"block {name} was laid in mortar that had skinned")
        gap = z - piece.height - self._support(name, piece.box)
        if gap > piece.bead("bed") + 6:
            self.world.violate("drop", f"block {name} fell onto its bed")
        bed = max(min(gap, piece.bead("bed")) - self._random.uniform(1.0, 2.0), 0.0)
        piece.top = piece.top.raised(bed - gap)
        self.add(name, piece, bed)
        return True

    def add(self, name: str, piece: Piece, bed: float) -> None:
        self.laid[name], self.beds[name] = piece, bed
        self._unsaved.append(name)
        self.site.build(str(self.blocks[name]), piece.box)
        self._built.build(name, piece.box)

    def add_exactly(self, block: Block) -> None:
        """Put an item in its place, as a person with a level does."""
        self.add(block.id, Piece(block.length, block.width, block.height, block.top), JOINT)

    def add_by_hand(self, block: Block) -> None:
        """Put an item as far out as the world file lets a person, who evens up its perpends."""
        spread = self.world.random(f"{block.id} by hand").uniform
        along, across, up = (spread(-self._by_hand, self._by_hand) for _ in range(3))
        piece = Piece(block.length, block.width, block.height, block.top)
        if any(self._perpends_of(block, piece)):
            along = 0.0
        piece.top = block.top.shifted(along, across, up)
        self.add(block.id, piece, JOINT)

    def measures(self) -> Iterator[Measure]:
        for name, piece in self.laid.items():
            block = self.blocks[name]
            untouched = piece.buttered_at is None and not piece.mortar
            if untouched and (block.by_hand or piece.top == block.top):
                continue
            angles = (
                wrap(piece.top.yaw - block.yaw, 180),
                piece.top.roll,
                math.degrees(piece.slant / piece.height),
            )
            yield Measure(
                name, "position error", piece.top.distance(block.top), "mm", 0, self.tolerance
            )
            yield Measure(name, "angle error", max(map(abs, angles)), "°", 0, 1.0)
            bed = block.joint_bed or JOINT
            low, high = bed - BED_TOLERANCE, bed + BED_TOLERANCE
            yield Measure(name, "bed joint", self.beds[name], "mm", low, high)
            for _, gap, _ in self._perpends(name):
                low, high = JOINT - PERPEND_TOLERANCE, JOINT + PERPEND_TOLERANCE
                yield Measure(name, "perpend", gap, "mm", low, high)

    def defects(self) -> list[str]:
        """What is missing or hollow. The figures that are out of tolerance are in `measures`."""
        found = [f"{block} is not laid" for block in self._unlaid()]
        for name, piece in self.laid.items():
            if piece.mortar and piece.thinnest("bed") < 3.0:
                found.append(f"the bed of block {name} has a gap")
            found += [
                f"the perpend between blocks {name} and {other} is not full"
                for other, _, hollow in self._perpends(name)
                if piece.mortar and hollow > HOLLOW_MM
            ]
        return found

    def figures(self) -> dict[str, Any]:
        values: dict[str, list[float]] = {}
        for measure in self.measures():
            values.setdefault(measure.quantity, []).append(measure.value)
        errors = values.get("position error", [])
        joints = values.get("bed joint", []) + values.get("perpend", [])
        figures = {
            "position_error_mm_mean": sum(errors) / len(errors) if errors else None,
            "position_error_mm_max": max(errors, default=None),
            "angle_error_deg_max": max(values.get("angle error", []), default=None),
            "joint_mm_min": min(joints, default=None),
            "joint_mm_max": max(joints, default=None),
        }
        rounded = {key: value and round(value, 3) for key, value in figures.items()}
        return {
            "blocks_laid": sum(self.blocks[name].kind == "block" for name in self.laid),
            **rounded,
        }

    def outlines(self) -> Mapping[str, list[tuple[float, float]]]:
        return {name: piece.box.corners() for name, piece in self.laid.items()}

    def snapshot(self) -> dict[str, Any]:
        names, self._unsaved = self._unsaved, []
        return {f"laid/{name}": [self.laid[name].state(), self.beds[name]] for name in names}

    def restore(self, state: Mapping[str, Any]) -> None:
        for name in self.blocks:
            if saved := state.get(f"laid/{name}"):
                self.add(name, Piece.restored(saved[0]), saved[1])
        self._unsaved.clear()

    @fault("wall.place_occupied", height=(40, 200))
    def occupy(self, height: float = 100.0) -> None:
        """Something is left in the place after the one in hand, once it has a bed to stand on."""
        self._to_leave = height
        self.step()

    def step(self) -> None:
        if (height := self._to_leave) is None:
            return
        for block in self._unlaid()[1:2]:
            foot = block.z - block.height / 2 - JOINT
            length, width = min(120, 0.8 * block.length), min(90, block.width)
            box = Box(block.x, block.y, block.yaw, length, width, foot, foot + height)
            # It would topple unless it is carried on both sides of its middle.
            sides = (
                [block.top.shifted(way * share * box.half_length) for share in (0.25, 1.0)]
                for way in (1, -1)
            )
            bedded = foot < JOINT or all(
                any(any(self._built.near(at.x, at.y, 0.0, foot - JOINT)) for at in side)
                for side in sides
            )
            if bedded and self.hand_clear(box):
                self.site.loose[OBSTACLE], self._to_leave = box, None

    @chore("clear_place")
    def clear_place(self) -> None:
        self.site.loose.pop(OBSTACLE, None)

    @chore("set_lintel", 60.0)
    def set_lintel(self) -> None:
        """Set the next item if it is the operator's, with all that go in at the same call."""
        for block in self._unlaid()[:1]:
            for name in (block.batch or (block.id,)) if block.by_hand else ():
                if name in self.blocks and name not in self.laid:
                    self.add_by_hand(self.blocks[name])

    def _unlaid(self) -> list[Block]:
        return [block for name, block in self.blocks.items() if name not in self.laid]

    def _support(self, name: str, box: Box) -> float:
        """The height of what a block is bedded on, weighted by how much of it each part carries."""
        foot = self.blocks[name].box.bottom
        under = [
            (solid.top, 2 * box.half_length - solid.distance_in_plan(box.x, box.y) * 2)
            for _, solid in self._built.near(box.x, box.y, box.half_length - 20, foot - 3 * JOINT)
            if solid.top < foot and solid.gap_in_plan(box) < -20
        ]
        if under:
            return sum(top * share for top, share in under) / sum(share for _, share in under)
        if foot > 3 * JOINT:
            self.world.violate("drop", f"block {name} was laid on nothing")
        return foot - (self.blocks[name].joint_bed or JOINT)

    def _perpends(self, name: str) -> Iterator[tuple[str, float, float]]:
        return self._perpends_of(self.blocks[name], self.laid[name])

    def _perpends_of(self, block: Block, piece: Piece) -> Iterator[tuple[str, float, float]]:
        """Each laid neighbour at a block's ends, the gap to it, and by how much mortar falls short.

        A job may draw a perpend of any thickness, or a wedge: the gap counts that as `JOINT`.
        """
        for end, sign in (("front", 1), ("back", -1)):
            face = piece.top.shifted(sign * piece.length / 2, 0.0, -piece.height / 2)
            reach = 2.5 * JOINT + block.width / 2
            for other, solid in self._built.near(face.x, face.y, reach, face.z):
                if other == block.id or solid.bottom > face.z:
                    continue
                neighbour, planned = self.laid[other], self.blocks[other]
                if (found := _gap(block, piece, sign, planned, neighbour)) is None:
                    continue
                (gap, drawn, ends_meet), mortar = found, piece.bead(end)
                if ends_meet:
                    ahead = neighbour.top.local(*face[:3])[0] > 0
                    mortar += neighbour.bead("front" if ahead else "back")
                yield other, gap - drawn + JOINT, gap - mortar


def _gap(
    block: Block, piece: Piece, end: int, planned: Block, neighbour: Piece
) -> tuple[float, float, bool] | None:
    """The mean gap from an end to a neighbour, as built and as drawn, and whether two ends meet."""
    face, drawn_face = (
        piece.top.shifted(end * piece.length / 2),
        block.top.shifted(end * block.length / 2),
    )
    turn = abs(wrap(planned.yaw - block.yaw, 180))
    along, across, _ = neighbour.top.local(*face[:3])
    gap = neighbour.box.distance_in_plan(face.x, face.y)
    if math.sin(math.radians(min(turn, 90 - turn))) < SQUARE:
        drawn = block.box.gap_in_plan(planned.box)
        if gap > 2.5 * JOINT or drawn > 2 * JOINT:
            return None
        # An end meets a side squarely, even with its centre opposite a joint.
        if turn > 45:
            return abs(across) - neighbour.width / 2, drawn, False
        return gap, drawn, abs(along) > neighbour.length / 2
    if (wedge := joint_between(drawn_face, end, block.width, planned.box)) is None:
        return None
    wider = gap - planned.box.distance_in_plan(drawn_face.x, drawn_face.y)
    return wedge.mean + wider, wedge.mean, not wedge.to_side
