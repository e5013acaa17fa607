"""The referee must be able to say no."""

import json

import numpy as np
import pytest

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import pose_at
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.library.cracks.world.sensor import find_crack

MISSION = load_mission("cracks")


def new_world(seed=1):
    return MISSION.trade.world(MISSION.config, MISSION.job, seed)


def carry(world, places, share=1.0, router=True, heater=True):
    """Move the tool through places at 100 mm/s, with a share of the right flow."""
    world.router.command, world.heater.command = int(router), int(heater)
    world.router.power = world.heater.power = 1.0
    world.valve.command, world.valve.rate = 1, 100 * share * world.ml_per_mm
    for place in places:
        world.wrist.nominal = Pose(place.real, place.imag)
        world.wrist.sways[0].state = world.wrist.sways[1].state = 0j
        world.now += 0.02
        world.step(0.02)


def sealed(world):
    return next(each.value for each in world.measures() if each.quantity == "sealed")


def kinds(world):
    return {each.kind for each in world.violations}


def test_a_hot_even_pass_over_a_routed_crack_seals_it():
    world = new_world()

    carry(world, world.road.fissures[0].cells)

    assert sealed(world) > 99
    assert kinds(world) == set()


@pytest.mark.parametrize("wrong", [{"router": False}, {"heater": False}, {"share": 0.3}])
def test_a_pass_that_lacks_something_does_not(wrong):
    world = new_world()

    carry(world, world.road.fissures[0].cells, **wrong)

    assert sealed(world) < 1
    assert any("long: sealed" in defect for defect in world.defects())


def test_cold_sealant_does_not_seal():
    world = new_world()
    world.valve.celsius, world.valve.burning = 172.0, False

    carry(world, world.road.fissures[0].cells)

    assert sealed(world) == 0


def test_working_beside_the_crack_is_a_spill_and_a_cut():
    world = new_world()

    carry(world, world.road.fissures[0].cells[:50] + 40j)

    assert kinds(world) == {"spill", "cut"}
    assert world.figures()["tracking_error_mm_max"] > 25


def test_standing_with_the_tools_on_pools_and_scorches():
    world = new_world()

    carry(world, [world.road.fissures[0].cells[50]] * 300)

    assert kinds(world) == {"pool", "scorch"}
    assert len(world.hazards()) == 3


@pytest.mark.parametrize("seed", range(4))
def test_the_true_cracks_have_the_published_map_errors(seed):
    road = new_world(seed).road
    drawn, true = MISSION.job.items[0].line(2.0), road.fissures[0].cells - road.slip

    assert 50 <= abs(road.slip) <= 150
    assert 12 < np.abs(true[:, None] - drawn).min(axis=1).max() < 32


def test_a_branch_stays_on_the_crack_that_it_leaves():
    main, branch = new_world().road.fissures[:2]

    assert np.abs(main.cells - branch.cells[0]).min() < 1


def test_a_snapshot_holds_the_work_and_the_faults():
    world, restored = new_world(), new_world()
    world.road.kink()
    world.road.cover()
    carry(world, world.road.fissures[0].cells[:200])

    restored.restore(json.loads(json.dumps(world.snapshot())))

    assert restored.figures() == pytest.approx(world.figures(), abs=0.002)
    assert restored.road.fissures[0].cells == pytest.approx(world.road.fissures[0].cells, abs=0.1)
    assert restored.road.fissures[0].debris.sum() == world.road.fissures[0].debris.sum() > 0
    assert not any(key.startswith("crack ") for key in world.snapshot())


def offsets(world, aside, count=40):
    """What the sensor makes of the first crack when that lies `aside` to its left."""
    cells = world.road.fissures[0].cells
    tool = pose_at(cells[100], cells[105] - cells[95]).shifted(-80, -aside)
    middles = [find_crack(world.laser.profile(tool)) for _ in range(count)]
    return [0.4 * middle for middle in middles if middle is not None]


@pytest.mark.parametrize("aside", [-30, 0, 12])
def test_the_sensor_finds_the_edges_in_a_noisy_profile(aside):
    found = offsets(new_world(), aside)

    assert len(found) >= 38
    assert np.median(found) == pytest.approx(aside, abs=1.5)


def test_the_sensor_sees_nothing_outside_its_view_or_under_debris_or_sealant():
    bare, covered, filled = new_world(), new_world(), new_world()
    covered.road.fissures[0].debris[:] = True
    carry(filled, filled.road.fissures[0].cells)

    assert offsets(bare, 45) == offsets(covered, 0) == offsets(filled, 0) == []
