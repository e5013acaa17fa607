import csv
import io
import random

import numpy as np
import pytest

from bondwork.behaviours import InputError
from bondwork.devices.cracks.crack import resample
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.authoring.planning import make_plan

MAIN = [350 + 400j, 650 + 480j, 1200 + 320j, 1750 + 380j]
BRANCH = [1200 + 320j, 1330 + 130j, 1540 + 30j]
HOOK = [400 - 480j, 750 - 510j, 980 - 400j, 1010 - 190j, 820 - 80j, 500 - 110j]


def line(corners, pitch=2.0):
    return resample(np.array(corners, complex), pitch)


def photograph(path, cracks, scale=1, spots=(), shadow=False):
    """A road of 1000 × 800 pixels, lit unevenly, with its bottom left corner at (260, -640)."""
    image = pytest.importorskip("PIL.Image")
    noise = np.random.default_rng(0)
    grey = (140 + noise.normal(0, 14, (800, 1000))) * np.linspace(0.6, 1.2, 1000)
    if shadow:
        grey[:, 512:] *= 0.5
    for place in [*(p for each in cracks for p in line(each, 1.0)), *spots]:
        row, column = round((640 - place.imag) / 1.6), round((place.real - 260) / 1.6)
        grey[row - 2 : row + 2, column - 2 : column + 2] = 40
    image.fromarray((grey.clip(0, 255) * scale).astype("u1" if scale == 1 else "u2")).save(path)
    return path


def planned(design, **settings):
    paths = {}
    for row in csv.DictReader(io.StringIO(make_plan(design, settings=settings).job)):
        point = complex(float(row["x"]), float(row["y"]))
        paths.setdefault(row["id"], []).append((point, float(row["heading"])))
    return {name: tuple(map(np.array, zip(*rows, strict=True))) for name, rows in paths.items()}


def assert_follows(path, corners, within=25):
    points, headings = path
    true = line(corners)
    away = np.abs(points[:, None] - true)
    assert away.min(axis=1).max() < within
    assert abs(points[0] - true[0]) < 90 and abs(points[-1] - true[-1]) < 90
    assert (np.diff(away.argmin(axis=1)) > 0).all()
    turns = np.angle(np.diff(points) / np.exp(1j * np.radians(headings[:-1])), deg=True)
    assert np.abs(turns).max() < 25


def points_file(tmp_path, rows, header="x,y"):
    path = tmp_path / "points.csv"
    path.write_text("\n".join([header, *rows]))
    return path


@pytest.mark.parametrize("scale", [1, 256])
def test_an_image_gives_each_crack_and_branch_in_order(tmp_path, scale):
    paths = planned(photograph(tmp_path / "road.png", [MAIN, BRANCH, HOOK], scale))

    assert len(paths) == 3
    for path, corners in zip(paths.values(), (MAIN, BRANCH, HOOK), strict=True):
        assert_follows(path, corners)


@pytest.mark.parametrize("degrees", [0, 22.5, 45, 70, 90, 135])
def test_a_crack_is_found_in_any_direction(tmp_path, degrees):
    half = 400 * np.exp(1j * np.radians(degrees))
    (path,) = planned(photograph(tmp_path / "road.png", [[1000 - half, 1000 + half]])).values()

    way = 1 if abs(path[0][0] - (1000 - half)) < 400 else -1
    assert_follows(path, [1000 - way * half, 1000 + way * half], within=10)


def test_a_gap_is_bridged_unless_that_is_turned_off(tmp_path):
    image = photograph(tmp_path / "road.png", [[400 + 20j, 860 + 20j], [990 + 20j, 1500 + 20j]])

    assert len(planned(image)) == 1
    assert len(planned(image, bridge_mm="0")) == 2


def test_spots_and_shade_are_not_cracks(tmp_path):
    image = photograph(tmp_path / "road.png", [], spots=[600 + 100j, 1300 - 200j], shadow=True)

    with pytest.raises(InputError, match="no crack of 120 mm or more"):
        make_plan(image)


def test_a_design_file_places_and_scales_the_image(tmp_path):
    photograph(tmp_path / "road.png", [MAIN])
    design = tmp_path / "road.toml"
    design.write_text('trade = "cracks"\nsource = "road.png"\npixel_mm = 0.8\nx = 500\ny = 0\n')

    (path,) = planned(design).values()

    assert_follows(path, [500 + (corner - (260 - 640j)) / 2 for corner in MAIN])


def test_the_plan_is_drawn_and_its_job_loads(tmp_path):
    pytest.importorskip("matplotlib")
    plan = make_plan(photograph(tmp_path / "road.png", [MAIN, HOOK]))
    (tmp_path / "job.csv").write_text(plan.job)

    plan.draw(tmp_path / "plan.png")

    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert load_mission("cracks", job=tmp_path / "job.csv").job.ids == {"crack-1", "crack-2"}


@pytest.mark.parametrize("numbered", [False, True])
def test_shuffled_points_are_sorted_into_cracks(tmp_path, numbered):
    points = [point for corners in (MAIN, BRANCH, HOOK) for point in line(corners, 15.0)]
    random.Random(1).shuffle(points)
    rows = [f"{p.real:.1f},{p.imag:.1f},{n if numbered else ''}" for n, p in enumerate(points)]

    paths = planned(points_file(tmp_path, rows, "x,y,id"))

    for path, corners in zip(paths.values(), (MAIN, BRANCH, HOOK), strict=True):
        assert_follows(path, corners)


def test_named_points_keep_their_name_and_their_order(tmp_path):
    rows = [f"=hook,{point.real},{point.imag}" for point in HOOK[::-1]]

    paths = planned(points_file(tmp_path, rows, "crack,x,y"))

    assert_follows(paths["'=hook"], HOOK[::-1], within=45)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"pixl_mm": "2"}, 'Did you mean "pixel_mm"'), ({"tile": "0"}, "--set tile: it should be")],
)
def test_a_wrong_setting_is_named(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(points_file(tmp_path, ["0,0"]), settings=settings)


def test_a_damaged_image_is_refused(tmp_path):
    whole = photograph(tmp_path / "road.png", [MAIN])
    whole.write_bytes(whole.read_bytes()[:5000])

    with pytest.raises(InputError, match="not an image that can be read"):
        make_plan(whole)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", ":1: the job has no cracks"),
        ("a,500,0", ':2: "a" has only a start'),
        ("a,0.5,0\na,0.9,0.1", ":2: .* in millimetres"),
        ("a,500,0\na,900,0\nb,500,300,0\na,950,0", ':5: "a" began on line 2'),
        ("A.,500,0,0\na,700,0\na,900,0", ':3: "a" began on line 2'),
        ("a,500,0,0\na,900,0,180", ":3: the heading 180° points against"),
        ("a,5000,0\na,5900,0", ":2: no crack of the job is within"),
        ("a,500,0,0,2", ":2: this is format 2"),
        ("a,500,nan", ":2: y is"),
    ],
)
def test_a_bad_job_gets_its_line_and_its_cause(tmp_path, rows, message):
    job = points_file(tmp_path, [rows], "id,x,y,heading,format")

    with pytest.raises(InputError, match=message):
        load_mission("cracks", job=job)
