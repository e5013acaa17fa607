"""Planning from the kinds of image that users have."""

import csv
import io
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

from bondwork.behaviours import InputError
from bondwork.missions.authoring.planning import make_plan

pytest.importorskip("skimage")
Image = pytest.importorskip("PIL.Image")

DOWN, RIGHT = np.mgrid[:240, :360]
CRACK = (np.abs(DOWN - 70 - 25 * np.sin(RIGHT / 50)) < 2) & (RIGHT > 30) & (RIGHT < 330)
PHOTOGRAPHS = Path(__file__).resolve().parents[5] / "shared" / "data" / "cracks"


def road(crack=CRACK):
    """Grainy asphalt with a painted line, an oil stain, a hard shadow and uneven light."""
    grey = np.random.default_rng(0).normal(120, 12, crack.shape)
    grey[np.abs(RIGHT - 100) < 30] += 100
    grey[crack] = 60
    grey[np.hypot(DOWN - 180, RIGHT - 200) < 22] *= 0.5
    grey[DOWN + 2 * RIGHT > 620] *= 0.45
    return (grey * np.linspace(1.0, 0.7, 240)[:, None]).clip(0, 255).astype("u1")


def assert_is_the_crack(design, **settings):
    rows = list(csv.DictReader(io.StringIO(make_plan(design, settings=settings).job)))
    right = np.array([(float(row["x"]) - 260) / 1.6 for row in rows])
    down = np.array([120 - float(row["y"]) / 1.6 for row in rows])
    assert {row["id"] for row in rows} == {"crack-1"}
    assert np.abs(down - 70 - 25 * np.sin(right / 50)).max() < 5
    assert (right[0], right[-1]) == pytest.approx((30, 330), abs=10)


def saved(folder, pixels, name="road.png", **options):
    Image.fromarray(pixels).save(folder / name, **options)
    return folder / name


def test_a_crack_is_followed_through_paint_and_shadow(tmp_path):
    assert_is_the_crack(saved(tmp_path, road()))


def test_paint_oil_and_shadow_are_no_crack(tmp_path):
    with pytest.raises(InputError, match="no crack of 120 mm"):
        make_plan(saved(tmp_path, road(crack=CRACK & False)))


def test_a_crack_that_is_no_darker_than_the_grain_is_found(tmp_path):
    grey = np.random.default_rng(0).normal(120, 12, CRACK.shape) - 15 * CRACK

    assert_is_the_crack(saved(tmp_path, grey.astype("u1")))


@pytest.mark.parametrize(("width", "reason"), [(3, "a joint"), (10, "a shadow"), (16, "a shadow")])
def test_a_straight_dark_line_across_a_crack_is_dropped(tmp_path, width, reason):
    ruled = np.abs(RIGHT - 0.3 * DOWN - 150) < width / 2
    path = saved(tmp_path, (road() * (1 - 0.5 * ruled)).astype("u1"))

    assert_is_the_crack(path)
    assert reason in dict(make_plan(path).skipped).values()


def test_a_joint_is_planned_if_it_is_asked_for_or_is_all_there_is(tmp_path):
    joint = np.abs(DOWN - 135) < 2

    assert make_plan(saved(tmp_path, road(CRACK | joint)), settings={"joints": "true"}).items == 2
    assert make_plan(saved(tmp_path, road(joint))).items == 1


def test_a_colour_photograph_is_turned_as_its_exif_says(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    colour = (road()[..., None] * [0.8, 0.9, 1.0]).astype("u1")

    assert_is_the_crack(saved(tmp_path, np.rot90(colour), "road.jpg", exif=exif, quality=92))


def test_a_finer_photograph_gives_the_same_crack(tmp_path):
    assert_is_the_crack(saved(tmp_path, road().repeat(4, 0).repeat(4, 1)), pixel_mm="0.4")


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("white-on-black.png", CRACK.astype("u1") * 255),
        ("black-on-white.png", (~CRACK).astype("u1") * 255),
        ("one-bit.png", CRACK),
        ("labels.png", CRACK.astype("u1")),
        ("compressed.jpg", CRACK.astype("u1") * 255),
        ("likelihood.tif", CRACK.astype("f4") * 0.9),
        ("red.png", (CRACK[..., None] * [255, 0, 0]).astype("u1")),
        ("clear.png", (CRACK[..., None] * [0, 0, 0, 255]).astype("u1")),
    ],
)
def test_a_mask_is_read_either_way_round(tmp_path, name, pixels):
    assert_is_the_crack(saved(tmp_path, pixels, name))


def test_a_noisy_mask_can_be_named_as_one(tmp_path):
    noise = np.random.default_rng(0).integers(0, 90, CRACK.shape)

    assert_is_the_crack(saved(tmp_path, (CRACK * 160 + noise).astype("u1")), kind="mask")


def test_what_is_dropped_is_listed_and_drawn_with_its_reason(tmp_path):
    blot = np.hypot(DOWN - 180, RIGHT - 260) < 35
    scratch = (DOWN == 200) & (np.abs(RIGHT - 60) < 25)
    plan = make_plan(saved(tmp_path, CRACK | blot | scratch))

    plan.draw(tmp_path / "plan.svg")

    assert sorted(reason for _, reason in plan.skipped) == ["a stain", "too short"]
    picture = (tmp_path / "plan.svg").read_text()
    for label in ("found (1)", "dropped, a stain (1)", "dropped, too short (1)"):
        assert label in picture


@pytest.mark.parametrize("side", [12_500, 60_000])
def test_too_large_an_image_is_refused_before_it_is_decoded(tmp_path, side):
    path = saved(tmp_path, road())
    data = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])

    with pytest.raises(InputError, match="the most is 150 million pixels"):
        make_plan(path)


def test_a_large_image_takes_a_few_bytes_a_pixel_and_shows_no_seam(tmp_path):
    mask = np.zeros((3000, 4000), bool)
    mask[1500:1503, 100:3900] = True
    path = saved(tmp_path, mask)
    make_plan(saved(tmp_path, CRACK, "warm-up.png"))

    tracemalloc.start()
    plan = make_plan(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert plan.items == 1
    assert peak < 6 * mask.size


@pytest.mark.skipif(not PHOTOGRAPHS.is_dir(), reason="needs the photographs in ../shared")
@pytest.mark.parametrize("name", ["002", "014", "058", "100"])
def test_a_real_photograph_is_planned_on_its_mask(name):
    rows = csv.DictReader(io.StringIO(make_plan(PHOTOGRAPHS / f"{name}.jpg").job))
    planned = np.array([(float(r["x"]) - 260 + 1j * (256 - float(r["y"]))) / 1.6 for r in rows])
    down, right = np.nonzero(np.asarray(Image.open(PHOTOGRAPHS / f"{name}-mask.png")))
    away = np.abs(planned[:, None] - (right + 1j * down))

    assert (away.min(axis=1) < 5).mean() > 0.8
    assert (away.min(axis=0) < 8).mean() > 0.7
