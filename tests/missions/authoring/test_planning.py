"""Which trade plans a design, and for which cell."""

import shutil

import pytest

from bondwork.behaviours import InputError
from bondwork.missions import Plan
from bondwork.missions.authoring import library
from bondwork.missions.authoring.planning import find_planner

MASONRY, MOBILE, CRACKS = (library.FOLDER / name for name in ("masonry", "mobile", "cracks"))
BLOCKS = "id,x,y,z,yaw,length,width,height\n1,2900,1300,117.5,0,440,100,215\n"


@pytest.mark.parametrize(
    ("name", "text", "options", "trade"),
    [
        ("d.toml", "", {}, "masonry"),
        ("d.toml", "[anchors]", {}, "facade"),
        ("d.toml", 'trade = "cracks"', {}, "cracks"),
        ("d.toml", 'trade = "mobile"', {}, "mobile"),
        ("d.toml", 'trade = "masonry"', {"cell": MOBILE / "cell.toml"}, "mobile"),
        ("d.IFC", "", {}, "masonry"),
        ("d.ifc", "", {"site": MOBILE / "site.toml"}, "mobile"),
        ("d.csv", BLOCKS, {}, "masonry"),
        ("d.csv", "x,y\n1,2\n", {}, "cracks"),
        ("d.jpg", "", {"cell": CRACKS / "cell.toml"}, "cracks"),
    ],
)
def test_a_design_finds_its_trade(tmp_path, name, text, options, trade):
    (tmp_path / name).write_text(text)

    planner = find_planner(tmp_path / name, **options)

    assert planner.trade.name == planner.request.config.trade == trade


@pytest.mark.parametrize(
    ("name", "text", "cell", "message"),
    [
        ("d.csv", BLOCKS, CRACKS / "cell.toml", "cannot do the work of a masonry design"),
        ("d.toml", 'trade = "masonri"', None, 'Did you mean "masonry"'),
        ("d.doc", "", None, "ends in one of .toml"),
    ],
)
def test_a_design_that_nobody_takes_is_refused(tmp_path, name, text, cell, message):
    (tmp_path / name).write_text(text)

    with pytest.raises(InputError, match=message):
        find_planner(tmp_path / name, cell=cell)


def test_the_cell_beside_a_design_is_used_if_it_can_do_the_work(tmp_path):
    shutil.copy(MOBILE / "cell.toml", tmp_path)
    (tmp_path / "wall.csv").write_text(BLOCKS)
    (tmp_path / "road.png").touch()

    assert find_planner(tmp_path / "wall.csv").request.config.trade == "mobile"
    assert find_planner(tmp_path / "road.png").request.config.trade == "cracks"


def test_a_plan_that_does_not_count_its_items_has_them_counted():
    planner = find_planner(MASONRY / "design.toml")

    facts = planner.as_json(Plan(BLOCKS, skipped=[("north", "curved")]))

    assert (facts["items"], facts["offset"]) == (1, [0, 0, 0])
    assert facts["skipped"] == [{"name": "north", "reason": "curved"}]
