"""The world tests for collisions only when the hand may have reached something."""

from random import Random

import pytest

from bondwork.missions.library.masonry.world.hand import Jaws
from bondwork.missions.library.masonry.world.mortar import MortarPump


def blunder(cell, seed):
    """Wander near the conveyor and the nozzle, with no care. Returns every step's violations."""
    world, random, seen = cell.truth, Random(seed), []
    world.violate = lambda kind, message: seen.append((round(world.now, 2), message))
    gantry, block = world.gantry, world.belt.target
    for x, y, z in [(block.x, block.y + 500, block.z + 500)] * 4 + [(4100, 2300, 2000)] * 3:
        spreads = zip((x, y, z, 90, 20), (200, 400, 350, 90, 20), gantry.origin, strict=True)
        gantry.planner.add(tuple(random.uniform(a - b, a + b) - at for a, b, at in spreads), 900)
    while gantry.planner.queue:
        world.now += 0.02
        world.step(0.02)
    return seen


@pytest.mark.parametrize("scene", ["block_staged", "block_gripped"])
def test_no_collision_is_missed_for_that(rig, monkeypatch, scene):
    found = [blunder(rig("masonry", scene=scene), seed) for seed in range(4)]

    for part in (Jaws, MortarPump):
        monkeypatch.setattr(part, "collide", lambda self, own=part.collide: min(own(self), 0.0))

    assert any(found)
    assert found == [blunder(rig("masonry", scene=scene), seed) for seed in range(4)]
