import asyncio
import csv
import itertools
import math

import numpy as np
import pytest

from bondwork.devices.masonry.profiler import ProfilerSettings
from bondwork.skills.masonry.bead import Bead, bead_path
from bondwork.skills.masonry.grip import Size, read_range
from bondwork.skills.masonry.locate import target_among
from bondwork.skills.masonry.measure import block_length
from bondwork.skills.masonry.verify import find_edges, offset_along_jaws, weigh_offset


def test_block_length_is_the_published_one(shared):
    with (shared / "measured" / "conveyor-passes.csv").open() as file:
        rows = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]

    for row in rows:
        length = block_length(row["beam_length_mm"] + 4.17, 99.92, row["skew_deg"])
        assert length == pytest.approx(row["published_length_mm"], abs=0.03)


@pytest.mark.parametrize(("within", "end"), [(0.0, -220.0), (3.0, -217.0)])
def test_a_bead_stops_short_of_a_bare_end_by_the_doubt_in_the_blocks_size(within, end):
    path = bead_path(Size(440, 100, 215, within), Bead(10, 10, 0), 700.0)

    assert path[-2].along == pytest.approx(end)


def test_a_skewed_block_is_shorter_than_its_shadow():
    shadow = 440 * math.cos(math.radians(4)) + 100 * math.sin(math.radians(4))

    assert block_length(shadow, 100, -4.0) == pytest.approx(440)


def test_the_offset_is_from_the_jaws_centre_to_the_blocks():
    assert offset_along_jaws([-120, -82, -72, -39, 39, 72, 82, 130]) == pytest.approx(5.0)


def test_a_blip_of_noise_on_a_jaw_is_not_taken_for_two_edges():
    settings = ProfilerSettings.model_construct(response_s=1e-4)
    levels, steps = (
        [150, 110, 85, 97, 85, 97, 85, 110, 150],
        [60, 180, 13, 44, 105, 44, 13, 180, 60],
    )
    scan = np.repeat(np.array(levels, float), steps)
    clean = find_edges(scan, settings)
    scan[[340, 342, 344, 346]] += 8.0

    assert (len(clean), find_edges(scan, settings)) == (8, clean)


def test_a_small_offset_is_weighed_against_the_pick_and_a_large_one_is_believed():
    assert weigh_offset(1.0, 0.85) == pytest.approx(0.5)
    assert weigh_offset(5.0, 0.7) == 5.0
    assert weigh_offset(1.0, None) == 1.0


def test_the_target_is_told_from_a_squat_object_of_its_height():
    slender = np.array(list(itertools.product(range(-260, 261, 130), range(-50, 51, 16))), float)
    squat = np.array(list(itertools.product(range(-130, 131, 130), range(-150, 151, 16))), float)

    x, y, yaw = target_among(np.vstack([slender, [[900, 900]]]) + np.array([1000, 500]), 600)

    assert (x, y, yaw % 180) == pytest.approx((1000, 498, 0))
    assert target_among(squat, 600) is None


def test_each_face_passes_the_nozzle_at_the_speed_that_gives_its_thickness():
    path = bead_path(Size(440, 100, 215), Bead(front=8, bed=14, back=0), area_rate=700)
    pairs = list(itertools.pairwise(path))

    def speed(on):
        return [
            math.hypot(b.along - a.along, b.up - a.up) / (b.time - a.time)
            for a, b in pairs
            if on(a) and on(b)
        ]

    assert np.mean(speed(lambda point: point.along == 228)) == pytest.approx(700 / 8)
    assert np.mean(speed(lambda point: point.up == -229)) == pytest.approx(700 / 14)
    assert (path[0].roll, path[-1].roll) == pytest.approx((90, 180))
    assert all(a.roll <= b.roll for a, b in pairs)
    assert (path[1].up, path[-2].along) == (0, -220)


@pytest.mark.parametrize(
    ("readings", "mean"),
    [([284.25, 281.93, 280.07, 278.9, 278.7, 278.5], 278.7), ([278.2, 278.7, 279.2], 278.7)],
)
def test_readings_that_lag_behind_a_move_are_replaced(readings, mean):
    class Lagging:
        async def distance(self):
            return readings.pop(0)

    assert asyncio.run(read_range(Lagging(), 0.0)) == pytest.approx(mean)
