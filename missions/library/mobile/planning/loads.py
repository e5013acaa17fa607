"""Stacking each pallet's blocks so that they come off in laying order.

A layer is taken from its left row to its right, and the front block of a row first. So the next
block's left face and front end are always free, for the pod and for the ranger in it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Slot, Visit
from bondwork.missions.library.mobile.planning.machine import Machine

# Two blocks of a row are at least this far apart.
END_GAP = 50.0


def stack_pallets(
    blocks: Sequence[Block], visits: Sequence[Visit], machine: Machine
) -> dict[str, Slot]:
    """The slot of each block, in laying order. Lintels have none."""
    pallet_of = {name: visit.pallet for visit in visits for name in visit.lays}
    loads: dict[str, list[list[Block]]] = {}
    for block in blocks:
        if block.kind == "block":
            own = loads.setdefault(pallet_of[block.id], [[]])
            if not _fits([*own[-1], block], machine):
                own.append([])
            own[-1].append(block)
    slots = {
        slot.block.id: slot
        for pallet, own in loads.items()
        for number, load in enumerate(own)
        for slot in _stack(load, pallet, number, machine)
    }
    return {block.id: slots[block.id] for block in blocks if block.id in slots}


def _layer(load: Sequence[Block], machine: Machine) -> list[tuple[float, float]]:
    """The places of one layer, along and across the pallet, in the order that they are taken."""
    hand, pallets = machine.hand, machine.pallets
    width, length = max(block.width for block in load), max(block.length for block in load)
    pitch = hand.opening_for(width) / 2 + hand.jaw_thickness + pallets.jaw_room + width / 2
    rows = max(int((pallets.width - width) // pitch), 0) + 1
    quarter = pallets.length / 4
    ends = (quarter, -quarter) if length + END_GAP <= 2 * quarter else (0.0,)
    return [(along, ((rows - 1) / 2 - row) * pitch) for row in range(rows) for along in ends]


def _fits(load: Sequence[Block], machine: Machine) -> bool:
    one_height = abs(load[0].height - load[-1].height) < 0.5
    return one_height and len(load) <= machine.pallets.layers * len(_layer(load, machine))


def _stack(load: Sequence[Block], pallet: str, number: int, machine: Machine) -> Iterator[Slot]:
    places = _layer(load, machine)
    layers = math.ceil(len(load) / len(places))
    # The top layer is the one that is not full, and it lacks its first places.
    for index, block in enumerate(load, layers * len(places) - len(load)):
        layer = layers - 1 - index // len(places)
        height = machine.pallets.deck_height + (layer + 1) * block.height
        yield Slot(block, pallet, number, layer, Pose(*places[index % len(places)], height))
