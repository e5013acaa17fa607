"""What a tree may use of a plugin with no `register` function."""

import pytest

from bondwork.missions import Executive, load_mission

PLUGIN = """
import enum
from http import HTTPStatus
from py_trees.behaviours import CheckBlackboardVariableExists
from bondwork.skills import skill

class Lid(enum.Enum):
    SHUT = 0
    OPEN = 1

class Side(enum.Enum):
    left = "l"

@skill(gives="lid")
def read_lid() -> Lid:
    return Lid.OPEN

@skill
def is_found(*, status: HTTPStatus) -> bool:
    return status is HTTPStatus.FOUND

"""


def run(folder, body):
    (folder / "lids.py").write_text(PLUGIN)
    tree = f'<BehaviorTree ID="M"><Sequence>{body}</Sequence></BehaviorTree>'
    (folder / "t.xml").write_text(f'<root BTCPP_format="4">{tree}</root>')
    return Executive(load_mission(folder / "t.xml", plugins=[str(folder / "lids.py")])).run()


@pytest.mark.parametrize(
    "body",
    [
        '<ReadLid lid="{lid}"/><ScriptCondition code="lid == OPEN && lid != SHUT"/>',
        '<Script code="s := FOUND"/><IsFound status="{s}"/>',
        '<Script code="left := 3"/><ScriptCondition code="left == 3"/>',
        '<Script code="k := 1"/><CheckBlackboardVariableExists variable_name="k"/>',
    ],
)
def test_enums_and_imported_leaves_are_known_and_hide_no_key(tmp_path, body):
    assert run(tmp_path, body).status == "success"


def test_a_scripts_error_is_not_placed_inside_bondwork(tmp_path):
    message = run(tmp_path, '<Script code="z := 0; z = 1 / z"/>').message

    assert "t.xml:1" in message
    assert ".py" not in message
