"""From a masonry job and a site to a planned job."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.bay import BAY_RADIUS
from bondwork.devices.mobile.site_plan import Ground, Visit, Works, pallet_box
from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.pose import wrap
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.planning.neighbours import Neighbours, Unbuildable
from bondwork.missions.library.masonry.planning.order import (
    CLEARANCE,
    fit_in_order,
    laying_order,
    must_precede,
)
from bondwork.missions.library.mobile.planning.checks import check_stations
from bondwork.missions.library.mobile.planning.loads import stack_pallets
from bondwork.missions.library.mobile.planning.machine import PALLET_ROOM, Machine
from bondwork.missions.library.mobile.planning.site_file import SiteFile
from bondwork.missions.library.mobile.planning.stations import Dismantling
from bondwork.skills.mobile.routes import Floor
from bondwork.skills.search.patterns import spiral

# Where a site does not say, the start and a ring of reflectors are this far outside the work.
START_MM, RING_MM = 5500.0, 6500.0
# The ring's bearings are uneven, so that no two views of it look alike.
RING = (0, 27, 58, 92, 118, 151, 176, 209, 243, 268, 299, 333)
# Walls that rise above the scanner hide half of the ring, so they get these as well.
BETWEEN = (11, 44, 71, 107, 131, 165, 190, 229, 253, 286, 313, 349)


class BadPallet(Exception):
    def __init__(self, name: str, why: str) -> None:
        super().__init__(why)
        self.name = name


def plan_works(
    blocks: Sequence[Block],
    site: SiteFile,
    machine: Machine,
    *,
    hand_over: bool = False,
    progress: Callable[[str, int, int], None] = lambda what, done, total: None,
) -> Works:
    """Follow the site's stations or, if it has none, choose them.

    With `hand_over`, a few blocks that no station reaches become pieces for the operator.
    Raises `Unbuildable`, `BadPallet` or `BadStation`.
    """
    by_id, standing = {block.id: block for block in blocks}, set(site.laid)
    machine.bricklayer.check_sizes(block for block in blocks if block.id not in standing)
    for block in blocks:
        if block.id not in standing:
            machine.check_block(block)
    ordered = [by_id[block.id] for block in laying_order(blocks, machine.hand, progress=progress)]
    ground = _ground(site, [block for block in ordered if block.id in standing], blocks, machine)
    _check_room(ground, blocks, machine)
    if site.stations:
        visits = [Visit(each.pose, each.pallet, each.lays) for each in site.stations]
    else:
        to_lay = [block for block in ordered if block.id not in standing]
        before = must_precede(blocks, machine.hand)
        staying = {name: at for name, at in ground.pallets.items() if name not in ground.brought}
        ground = replace(ground, pallets=staying, brought=frozenset())
        dismantling = Dismantling(to_lay, before, ground, machine)
        ground, visits, handed = dismantling.plan(hand_over, progress)
        by_id |= {name: replace(by_id[name], kind="piece") for name in handed}
    laying = (by_id[name] for visit in visits for name in visit.lays)
    order = [*ground.standing, *(_turned_from_obstacles(each, ground, machine) for each in laying)]
    _check_order(order, len(ground.standing))
    fitted = _batched(fit_in_order(order, machine.hand)[len(ground.standing) :], visits)
    for block in fitted:
        if name := _obstacle_at(block, ground, machine):
            raise Unbuildable(block, f"cannot be laid: the gripper would strike {name}")
    works = Works(ground, fitted, visits, stack_pallets(fitted, visits, machine), machine.pallets)
    check_stations(works, machine)
    return works


def _batched(blocks: Sequence[Block], visits: Sequence[Visit]) -> list[Block]:
    """The operator sets at one call only what belongs to one station, which leaves the way open."""
    visit_of = {name: visit for visit in visits for name in visit.lays}
    return [
        replace(each, batch=tuple(at for at in each.batch if visit_of.get(at) is visit_of[each.id]))
        for each in blocks
    ]


def _ground(
    site: SiteFile, standing: Sequence[Block], blocks: Sequence[Block], machine: Machine
) -> Ground:
    obstacles = {obstacle.name: obstacle.box for obstacle in site.obstacles}
    left, low, right, high = _bounds(block.box for block in blocks)
    middle = Pose(round((left + right) / 2), round((low + high) / 2))
    if site.reflectors is None:
        radius = math.hypot(right - left, high - low) / 2 + RING_MM
        hiding = max(block.top.z for block in blocks) > machine.scanner.height
        bearings = sorted(RING + BETWEEN * hiding)
        ring = (middle.turned(bearing).shifted(radius) for bearing in bearings)
        reflectors = [(float(round(at.x)), float(round(at.y))) for at in ring]
    else:
        reflectors = [(at.x, at.y) for at in site.reflectors]
    outside = Pose(middle.x, round(low - START_MM), 0.0, 90.0)
    start = site.start.pose if site.start else site.exit.pose if site.exit else outside
    pallets = {pallet.name: pallet.pose for pallet in site.pallets}
    brought = frozenset(pallet.name for pallet in site.pallets if pallet.brought)
    end = site.exit.pose if site.exit else start
    ground = Ground(start, end, reflectors, obstacles, pallets, standing, brought)
    return replace(ground, bay=site.bay.pose if site.bay else _bay(ground, blocks, machine))


def _bay(ground: Ground, blocks: Sequence[Block], machine: Machine) -> Pose:
    """The nearest place to the exit that has room for the bay, or the exit if none has."""
    decks = (pallet_box(at, machine.pallets, 0.0) for at in ground.pallets.values())
    solids = [*ground.obstacles.values(), *decks, *(block.box for block in blocks)]
    places = np.array([at[:2] for at in spiral(ground.exit, 1000.0, 8000.0)]).round()
    free = Floor(solids, machine.chassis.driving_radius).joined_to(ground.exit, places)
    free &= Skyline.of(solids).distances(places).min(axis=1) >= BAY_RADIUS
    x, y = places[free.argmax()].tolist()
    return Pose(x, y, 0.0, ground.exit.yaw)


def _bounds(boxes: Iterable[Box]) -> tuple[float, float, float, float]:
    xs, ys = zip(*(corner for box in boxes for corner in box.corners()), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _check_room(ground: Ground, blocks: Sequence[Block], machine: Machine) -> None:
    """The hand must clear the obstacles at every block, and have room round every pallet."""
    staying = {name: at for name, at in ground.pallets.items() if name not in ground.brought}
    stacks = {name: pallet_box(at, machine.pallets, 0.0) for name, at in staying.items()}
    for name, stack in stacks.items():
        others = {f"pallet {other}": box for other, box in stacks.items() if other != name}
        others |= {**ground.obstacles, **{str(block): block.box for block in blocks}}
        for other, box in others.items():
            if stack.gap_in_plan(box) < PALLET_ROOM - 1:
                raise BadPallet(
                    name, f"pallet {name} needs {PALLET_ROOM:g} mm of room from {other}"
                )
    standing = {block.id for block in ground.standing}
    for block in blocks:
        for name, box in ground.obstacles.items():
            if block.id not in standing and block.box.strikes(box, 4.0):
                raise Unbuildable(block, f"has no room for a joint with {name}")


def _overhanging(neighbours: Neighbours, index: int) -> list[Block]:
    top = neighbours.boxes[index].top
    near = neighbours.around(index, CLEARANCE, top, neighbours.top)
    return [neighbours.blocks[other] for other in near if neighbours.boxes[other].bottom > top]


def _check_order(order: Sequence[Block], standing: int) -> None:
    """Each block must come after those that carry it, and before those that would be in its way."""
    neighbours = Neighbours(order)
    place = {block.id: index for index, block in enumerate(order)}
    for index, block in enumerate(order):
        for other in neighbours.carriers(index):
            if other > index:
                raise Unbuildable(block, f"is laid before {order[other]}, which carries it")
    for index, block in enumerate(order[standing:], standing):
        for above in _overhanging(neighbours, index):
            if place[above.id] < index:
                raise Unbuildable(block, f"cannot come down past {above}, which is laid before it")


def _turned_from_obstacles(block: Block, ground: Ground, machine: Machine) -> Block:
    """Of a block's two yaws, the first is the one that is tried first."""
    struck = _obstacle_at(block, ground, machine)
    return replace(block, yaw=wrap(block.yaw + 180)) if struck else block


def _obstacle_at(block: Block, ground: Ground, machine: Machine) -> str | None:
    """The obstacle that the hand would strike on its way down with a block."""
    parts = (
        []
        if block.by_hand
        else machine.hand.outline(block.top, machine.hand.opening_for(block.width))
    )
    for part in parts:
        part.top = math.inf
        for name, box in ground.obstacles.items():
            if part.strikes(box, CLEARANCE):
                return name
    return None
