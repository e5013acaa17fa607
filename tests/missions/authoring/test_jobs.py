"""Any CSV as a job, with no trade."""

import json
from pathlib import Path

import pytest

from bondwork.missions import load_mission

SKILL = """
from dataclasses import dataclass
from typing import NamedTuple
from pydantic import BaseModel
from bondwork.skills import skill

{head}
    x: float
    coats: int = 1

@skill
def paint(*, spot: Spot) -> None:
    print("painted", type(spot).__name__, spot.x, spot.coats)
"""
DATACLASS = "@dataclass(frozen=True)\nclass Spot:"
FILES = {"cell.toml": 'plugins = ["paint.py"]', "paint.py": SKILL.format(head=DATACLASS)}
SPREADSHEET = "Spots;;;\r\nID;X (mm);Coats;Note\r\n007;1.250,5;2;damp\r\nB;3;;\r\nTotal;;2;\r\n"


@pytest.mark.parametrize("head", [DATACLASS, "class Spot(BaseModel):", "class Spot(NamedTuple):"])
def test_a_port_gets_the_row_as_its_own_class(bondwork, project, head):
    project({**FILES, "paint.py": SKILL.format(head=head), "job.csv": SPREADSHEET.encode("utf-16")})

    code, out, said = bondwork("run", "mine", "--json")

    assert (code, json.loads(out)["items"]["done"]) == (0, 2)
    assert said.splitlines()[:2] == ["painted Spot 1250.5 2", "painted Spot 3.0 1"]


def test_a_row_has_all_its_columns_and_keeps_its_id_as_text(project):
    project({**FILES, "job.csv": SPREADSHEET})

    first, second = load_mission("mine").job

    assert vars(first) == {"id": "007", "x": 1250.5, "coats": 2, "note": "damp"}
    assert (second.x, second["coats"], str(second)) == (3, None, "B")


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ("id,x\na,1\nb,far\n", 'job.csv:3: x is "far", which is not a number'),
        ("id,x\na,1\nb,\n", "job.csv:3: x is empty"),
        ("id,x,coats\na,1,1.5\n", 'job.csv:2: coats is "1.5"'),
        ("id,y\na,1\n", 'job.csv:1: the column "x" is missing'),
        ("id,x\na,1\na,2\n", 'job.csv:3: the id "a" is already on line 2'),
        ("id,x\n,1\n", "job.csv:2: id is empty"),
        ("name,x\na,1\n", 'job.csv:1: the column "id" is missing'),
        ("id,x\n", "job.csv:1: it has no rows"),
    ],
)
def test_a_bad_row_is_refused_before_the_first_is_worked_on(bondwork, project, job, message):
    inner = '<BehaviorTree ID="One"><Paint spot="{it}"/></BehaviorTree>'
    project({**FILES, "job.csv": job}, '<SubTree ID="One" it="{spot}"/>', more=inner)

    ran, checked = bondwork("run", "mine"), bondwork("check", "mine")

    assert (ran[0], ran[1], checked[0]) == (2, "", 1)
    assert message in ran[2]
    assert message in checked[1]
    assert not Path("runs").exists()


def test_a_classes_own_check_names_the_row(bondwork, project):
    check = (
        "\n    def __post_init__(self):\n        if self.x < 0: raise ValueError('off the wall')"
    )
    skill = SKILL.format(head=DATACLASS + check)
    project({**FILES, "paint.py": skill, "job.csv": "id,x\na,1\nb,-1\n"})

    assert bondwork("run", "mine")[::2] == (2, "mine/job.csv:3: off the wall\n")


def test_a_job_with_x_and_y_is_drawn(project):
    project({**FILES, "job.csv": "id,x,y\na,0,0\nb,400,100\n"})
    mission = load_mission("mine")

    (sketch,) = mission.trade.sketch(mission.job, mission.config)

    assert [shape.item for shape in sketch.shapes] == ["a", "b"]
    assert sketch.shapes[1].points[0] == (390, 90)
