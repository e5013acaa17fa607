import gc
import re
import time
from pathlib import Path

import pytest

from bondwork import devices, skills
from bondwork.missions import Executive, load_mission
from bondwork.missions.executive import executive as module
from bondwork.missions.executive.pace import SLOW_IMPORTS


def test_all_that_skills_and_drivers_import_late_is_imported_before_real_ports_open():
    late = {
        name
        for package in (skills, devices)
        for path in Path(package.__file__).parent.rglob("*.py")
        if "sim" not in path.relative_to(Path(package.__file__).parent).parts
        for name in re.findall(
            r"^ +(?:from|import) ((?:scipy|shapely)[\w.]*)", path.read_text("utf-8"), re.M
        )
    }

    assert late
    assert {name for name in late if not name.startswith(SLOW_IMPORTS)} == set()


@pytest.fixture
def on_a_real_port(tree_file, tmp_path, monkeypatch):
    (tmp_path / "cell.toml").write_text(
        f'[buses.tool]\nport = "{tmp_path}/absent"\n'
        '[devices.eye]\nkind = "ranger"\nbus = "tool"\nunit = 1\nprofile = "ranger"\n'
    )
    monkeypatch.setattr(module, "CONNECT_S", 0.1)
    return Executive(load_mission(tree_file("<AlwaysSuccess/>")))


def test_a_slow_confirmation_does_not_use_up_the_wait_for_devices(on_a_real_port):
    time.sleep(0.2)

    on_a_real_port.connect()

    assert on_a_real_port.clock.now >= 0.3


def test_on_real_ports_the_collector_leaves_out_what_was_made_before_the_run(on_a_real_port):
    def is_looked_at():
        return any(each is on_a_real_port for each in gc.get_objects())

    seen = set()
    on_a_real_port.observers.append(lambda: seen.add(is_looked_at()))

    on_a_real_port.run()

    assert seen == {False}
    assert is_looked_at()


def test_a_failure_counts_once_where_it_began(tree_file):
    body = '<Sequence><Timeout msec="100"><Sleep msec="900"/></Timeout></Sequence>'

    outcome = Executive(load_mission(tree_file(body))).run()

    assert (outcome.reason, outcome.failures) == ("timeout", {"timeout": 1})
