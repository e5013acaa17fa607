import functools
import itertools
import math
import re

import pytest
from manual import examples

from bondwork.behaviours import InputError
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import equip
from bondwork.missions.authoring.planning import make_plan
from bondwork.missions.library.mobile.planning.reading import read_job
from bondwork.skills.mobile.routes import Floor

FOLDER = library.FOLDER / "mobile"
SHORT = (FOLDER / "short.toml").read_text()


@functools.cache
def config():
    return equip(FOLDER / "cell.toml")[2]


@pytest.fixture
def planned(tmp_path):
    """Plan a design on a site, and read the job back from its own text."""

    def plan(design, site="", **options):
        (tmp_path / "site.toml").write_text(site)
        if isinstance(design, str):
            (tmp_path / "design.toml").write_text(design)
            design = tmp_path / "design.toml"
        made = make_plan(design, site=tmp_path / "site.toml", **options)
        (tmp_path / "job.toml").write_text(made.job, encoding="utf-8")
        return read_job(tmp_path / "job.toml", config()).works

    return plan


def walls(points, height=450, more=""):
    return f"height = {height}\n[[walls]]\npoints = {points}\n{more}"


def obstacle(name, y):
    size = "length = 900, width = 50, height = 900"
    return f'obstacles = [{{ name = "{name}", x = 400, y = {y}, {size} }}]'


def assert_buildable(works):
    """The rules again, from the geometry alone."""
    standing, here = [block.box for block in works.ground.standing], works.ground.start
    blocks, fixtures = iter(works.blocks), list(works.fixtures.values())
    for visit in works.visits:
        assert Floor([*fixtures, *standing], 1100).route(here, visit.station) is not None
        here = visit.station
        for name, block in zip(visit.lays, blocks, strict=False):
            box = block.box
            assert block.id == name
            assert block.by_hand or math.dist(here[:2], block.top[:2]) <= 2750
            assert box.bottom < 20 or any(
                box.strikes(under, 11) and under.top < box.bottom for under in standing
            )
            standing.append(box)
        assert min(box.distance_in_plan(*here[:2]) for box in (*fixtures, *standing)) >= 1249
    assert next(blocks, None) is None
    assert Floor([*fixtures, *standing], 1100).route(here, works.ground.exit) is not None


def test_the_default_job_takes_three_stations():
    works = read_job(FOLDER / "site.toml", config()).works

    assert (len(works.blocks), len(works.visits)) == (59, 3)
    assert_buildable(works)


def test_a_long_wall_gets_the_fewest_stations_that_its_reach_allows(planned):
    works = planned(walls([[0, 0], [13000, 0]]))

    # From 1300 away, a reach of 2750 covers 4850 of wall.
    assert len(works.visits) == 3
    assert_buildable(works)


def test_a_closed_room_is_finished_from_the_side_of_the_exit(planned):
    room = walls([[0, 0], [6000, 0], [6000, 6000], [0, 6000]], 225, "closed = true")

    works = planned(room, "start = { x = 3000, y = 3000 }\nexit = { x = 12000, y = 0 }")

    last = works.visits[-1].station
    assert not (0 < last.x < 6000 and 0 < last.y < 6000)
    assert_buildable(works)


def test_rooms_too_small_to_leave_are_built_before_the_walls_round_them(planned):
    outer = walls([[0, 0], [7200, 0], [7200, 7200], [0, 7200]], 675, "closed = true")
    inner = "\n[[walls]]\npoints = [[3600, 60], [3600, 7140]]"

    works = planned(outer + inner)

    assert len(works.slots) > 0.9 * len(works.blocks)
    assert any(0 < each.station.x < 7200 and 0 < each.station.y < 7200 for each in works.visits)
    assert_buildable(works)


def test_a_room_of_the_ifc_storey_is_planned_with_its_thick_walls_and_lintels(planned, shared):
    names = [f"WALL | MW {name}" for name in ("24.0(2)", "24.0(3)", "17.5(2)")]

    works = planned(shared / "ifc" / "AC-Grundriss_KG.ifc", walls=names)

    assert {block.width for block in works.blocks} == {175, 240}
    assert "lintel" in {block.kind for block in works.blocks}
    assert_buildable(works)


def test_a_plain_masonry_job_gets_a_site_laid_out_round_it():
    works = read_job(library.FOLDER / "masonry" / "job.csv", config()).works

    assert (len(works.visits), len(works.ground.pallets), len(works.ground.reflectors)) == (
        1,
        1,
        12,
    )
    assert_buildable(works)


def test_each_block_comes_off_its_pallet_with_nothing_on_it_ahead_of_it_or_to_its_left(planned):
    works = planned(walls([[0, 0], [4000, 0]], 1100))

    assert max(slot.load for slot in works.slots.values()) > 0
    for slot, later in itertools.combinations(works.slots.values(), 2):
        if (slot.pallet, slot.load) == (later.pallet, later.load):
            assert (later.top.z, later.top.y, later.top.x) < (slot.top.z, slot.top.y, slot.top.x)


def test_names_with_quotes_and_line_breaks_survive_in_the_job(planned):
    site = obstacle(r"a \"b\"\n\u007f = é", 9000)

    assert list(planned(walls([[0, 0], [900, 0]]), site).ground.obstacles) == ['a "b"\n\x7f = é']


@pytest.mark.parametrize(
    ("old", "new", "where", "cause"),
    [
        ("format = 1", "format = 2", "format", "formats up to 1"),
        ("reflectors =", "reflector =", "reflector =", 'Did you mean "reflectors"'),
        ('pallet = "B"', 'pallet = "b"', 'pallet = "b"', 'no pallet "b"'),
        ('name = "B"', 'name = "A"', "x = 5500", '"A" twice'),
        ('["2", "3"]', '["2", "4"]', '"4"]', '"4" is not in the job'),
        ('["2", "3"]', '["2", "3", "1"]', '"1"]\n$', "laid twice"),
        ('["2", "3"]', '["2"]', r"\[\[stations\]\]\nx = 3750", 'no station lays block "3"'),
        ('["2", "3"]', '["3", "2"]', 'id = "3"', "laid before block 2"),
        ("x = 3750\ny = 1500", "x = 3900\ny = 1230", r"\[\[stations\]\]\nx = 3900", "needs 1250"),
        ("yaw = -45", "yaw = 100", r"\[\[stations\]\]\nx = 3750", "block 2 is out of reach"),
        ("x = 5500, y = 2700", "x = 5500, y = 2200", "y = 2200", "room from block e3"),
        (
            "exit = { x = 3700, y = 3000",
            "exit = { x = 3700, y = 300",
            r"\[\[stations\]\]\nx = 3750",
            "to the exit",
        ),
        (
            "567.5, yaw = 0, length = 440, width = 100",
            "567.5, yaw = 0, length = 440, width = 300",
            "width = 300",
            "width of 300",
        ),
        ("laid =", 'job = "walls.csv"\nlaid =', "job =", "either"),
        ("x = 2245", "x = nan", "x = nan", "finite"),
    ],
)
def test_a_bad_job_gets_its_line_and_its_cause(tmp_path, old, new, where, cause):
    assert old in SHORT
    text = SHORT.replace(old, new)
    (tmp_path / "job.toml").write_text(text)
    line = text[: re.search(where, text).start()].count("\n") + 1

    with pytest.raises(InputError, match=f"job.toml:{line}: .*{cause}"):
        read_job(tmp_path / "job.toml", config())


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ('pallets = [{ name = "A", x = 0, y = 9000 }]', "both it and a pallet"),
        ("start = { x = 400, y = 100 }", "a way to the exit"),
        (obstacle("post", 150), "strike post"),
    ],
)
def test_a_site_that_cannot_work_is_refused(planned, site, cause):
    with pytest.raises(InputError, match=cause):
        planned(walls([[0, 0], [900, 0]]), site)


def test_the_examples_in_the_docs_work(tmp_path):
    *_, site, stations = examples("mobile.md", "toml")
    (blocks,) = examples("mobile.md", "csv")
    (tmp_path / "walls.csv").write_text(blocks)
    for text in (site, site + stations):
        (tmp_path / "site.toml").write_text(text)
        plan = make_plan(tmp_path / "site.toml")

        assert plan.summary[0].startswith("Blocks: 2. Stations: 1.")
    plan.draw(tmp_path / "plan.png")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
