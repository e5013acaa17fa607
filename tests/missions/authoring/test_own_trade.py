"""A cell's plugins, and the trade that a plugin or an installed package holds."""

import json
import shutil
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
import tomlkit

from bondwork.devices.sim import World
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library
from bondwork.missions.testing.mission_source import Source, open_source

PAINT = """
from bondwork.devices import Section
from bondwork.skills import skill

class Brush(Section):
    TABLE = "brush"
    width: float = {width}

@skill
def paint(brush: Brush, *, spot: str) -> None:
    print("painted", spot)
"""
TRADE = """
from dataclasses import dataclass
from bondwork.devices.sim import World
from bondwork.missions import Plan, Trade, read_table
from paint import Brush

@dataclass
class Spot:
    id: str

class Wall(World):
    def __init__(self, config, job, seed):
        super().__init__(config, seed)
        self.width = config.section(Brush).width

    def figures(self):
        return {"width": self.width}

TRADE = Trade(%s)
"""
FILES = {
    "cell.toml": 'plugins = ["paint.py", "trade.py"]',
    "paint.py": PAINT.format(width=50),
    "trade.py": TRADE % "world=Wall",
    "job.csv": "id\na\nb\n",
}


def width_of(mission):
    return Executive(mission).run().truth["width"]


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"cell.toml": 'plugins = ["trade", "paint"]'},
        {"cell.toml": 'trade = "painting"\nplugins = ["paint.py", "trade.py"]'},
        {
            "cell.toml": 'plugins = ["trade.py"]',
            "trade.py": TRADE % "world=Wall, modules=['paint']",
        },
        {
            "trade.py": TRADE
            % "world=Wall, read_job=lambda p, c: dict(read_table(p, Spot)).values()"
        },
    ],
)
def test_a_trade_gives_only_the_fields_that_it_needs(project, files):
    project({**FILES, **files})

    assert width_of(load_mission("mine")) == 50


def test_two_projects_with_the_same_file_names_keep_apart_and_an_edit_is_seen(project):
    project(FILES)
    project({**FILES, "paint.py": PAINT.format(width=75)}, folder="yours")
    widths = [width_of(load_mission(name)) for name in ("mine", "yours", "mine")]

    project({"paint.py": PAINT.format(width=125)})

    assert [*widths, width_of(load_mission("mine"))] == [50, 75, 50, 125]


@pytest.mark.parametrize("first", ["sizes.py", "sizes/__init__.py", "sizes/brushes.py"])
def test_a_folder_with_no_init_file_keeps_apart_too_and_an_edit_in_it_is_seen(project, first):
    def painting(module):
        return {**FILES, "paint.py": f"from {module} import WIDE" + PAINT.format(width="WIDE")}

    project({**painting("sizes.brushes" if "brushes" in first else "sizes"), first: "WIDE = 50"})
    nested = {"sizes/brushes.py": "from stock import WIDE", "stock.py": "WIDE = 75"}
    project({**painting("sizes.brushes"), **nested}, folder="yours")
    widths = [width_of(load_mission(name)) for name in ("mine", "yours", "mine", "yours")]

    project({"stock.py": "WIDE = 125"}, folder="yours")

    assert [*widths, width_of(load_mission("yours"))] == [50, 75, 50, 75, 125]


def test_a_plugin_does_not_take_the_name_of_an_installed_module(project):
    project({**FILES, "cell.toml": 'plugins = ["json.py"]', "json.py": FILES["paint.py"]})

    assert Executive(load_mission("mine")).run().done == 2
    assert __import__("json") is json


def test_a_worker_gets_the_plugin_and_what_it_imports(project):
    project(
        {
            **FILES,
            "cell.toml": 'plugins = ["trade"]',
            "trade.py": TRADE % "world=Wall, modules=['paint']",
            "paint.py": "from sizes.brushes import WIDE" + PAINT.format(width="WIDE"),
            "sizes/brushes.py": "WIDE = 80",
            "unrelated.py": "",
        }
    )
    source = Source.of(load_mission("mine"))
    shutil.rmtree("mine")

    assert {Path(path).name for path, _ in source.code} == {"trade.py", "paint.py", "brushes.py"}
    assert width_of(open_source(source)) == 80


@pytest.mark.parametrize("value", ["painting_pack", "painting_pack:TRADE"])
def test_an_installed_trade_is_named_by_the_cell(project, monkeypatch, value):
    text = FILES["paint.py"] + FILES["trade.py"].replace("from paint import Brush", "")
    project({"cell.toml": 'trade = "painting"', "job.csv": "id\na\n"})
    project({"painting_pack.py": text}, folder="site")
    monkeypatch.syspath_prepend("site")
    for module in ("catalogue", "trade_choice"):
        points = (EntryPoint("painting", value, "bondwork.plugins"),)
        monkeypatch.setattr(f"bondwork.missions.authoring.{module}.installed", points.__iter__)

    assert width_of(load_mission("mine")) == 50


def test_a_trade_plans_the_design_beside_its_cell(bondwork, project):
    plan = "plan=lambda request: Plan('id\\n' + request.design.read_text()), designs=['.txt']"
    project({**FILES, "trade.py": TRADE % plan, "wall.txt": "a\nb\nc\n"})
    shutil.copy("mine/wall.txt", "far.txt")

    for words in (["mine/wall.txt"], ["far.txt", "--cell", "mine/cell.toml"]):
        code, out, _ = bondwork("plan", *words, "-o", "job.csv", "--json")
        assert (code, json.loads(out)["items"]) == (0, 3)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"cell.toml": '\nplugins = ["pain.py"]'}, 'cell.toml:2: there is no plugin "pain.py"'),
        ({"cell.toml": 'trade = "tiling"'}, "There are: cracks, facade, masonry, mobile"),
        ({"cell.toml": FILES["cell.toml"] + "\n[brush]\nsize = 3"}, "The keys here are: width"),
        ({"trade.py": "TRADE = 3"}, "its TRADE is a int, and not a Trade"),
        ({"trade.py": TRADE % "world=lambda *_: {}['x']"}, "trade.py:19: making the world raised"),
        ({"trade.py": TRADE % "read_job=lambda *_: [1]"}, 'needs an "id", which is text'),
        (
            {
                "paint.py": FILES["paint.py"]
                + "from bondwork.missions import Trade\nTRADE = Trade()"
            },
            "several trades",
        ),
    ],
)
def test_check_and_run_refuse_a_broken_project_alike(bondwork, project, files, message):
    project({**FILES, **files})

    ran, checked = bondwork("run", "mine"), bondwork("check", "mine")

    assert (ran[0], checked[0]) == (2, 1)
    assert message in ran[2]
    assert message in checked[1]


def test_a_world_may_use_plain_names_but_not_those_that_the_simulation_keeps():
    world = World(load_mission("starter").config, 1)
    world.errors, world.sensors, world.drawn = [1.5], ["left"], {"line": 2}
    world.signal("probe", 0.1)
    world.check_made()

    restored = World(world.config, 1)
    restored.restore(world.snapshot())
    assert restored.sensors == ["left"]

    world.parts = ["bolt"]
    with pytest.raises(LookupError, match="own `parts`"):
        world.check_made()


@pytest.mark.parametrize(("missing", "node"), [("gantry", "AlwaysSuccess"), ("profiler", None)])
def test_check_refuses_a_cell_that_lacks_what_its_world_or_tree_needs(bondwork, missing, node):
    folder = Path(shutil.copytree(library.FOLDER / "masonry", "mine"))
    cell = tomlkit.parse((folder / "cell.toml").read_text())
    del cell["devices"][missing]
    (folder / "cell.toml").write_text(tomlkit.dumps(cell))
    if node:
        tree = f'<root BTCPP_format="4"><BehaviorTree ID="Main"><{node}/></BehaviorTree></root>'
        (folder / "mission.xml").write_text(tree)

    ran, checked = bondwork("run", "mine"), bondwork("check", "mine")

    assert (ran[0], checked[0]) == (2, 1)
    assert ran[2].partition(": ")[2] in checked[1]
