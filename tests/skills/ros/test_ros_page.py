"""The manual's page on ROS, followed as it is written, and the mistakes that a reader can make."""

import json
import shlex
import sys
from pathlib import Path

import pytest
from manual import examples, save_examples
from typer.testing import CliRunner

from bondwork.behaviours import InputError
from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring.checking import check_file
from bondwork.missions.cli import build_app
from bondwork.missions.testing import campaign


@pytest.fixture
def driller(tmp_path, monkeypatch):
    (folder := tmp_path / "driller").mkdir()
    monkeypatch.chdir(folder)
    save_examples("ros.md", folder)
    return folder


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))


def test_the_example_drills_and_recovers_from_an_aborted_goal(driller):
    commands = examples("ros.md", "sh")[0].splitlines()

    runs = [
        CliRunner().invoke(build_app(), [*shlex.split(each)[1:], "--json"]) for each in commands
    ]

    outcomes = [json.loads(each.stdout) for each in runs]
    assert [each["status"] for each in outcomes] == ["success", "success"]
    assert [each["failures"] for each in outcomes] == [{}, {"goal_aborted": 1}]


def test_the_pages_test_passes(driller, rig):
    defined = {}
    exec((driller / "test_driller.py").read_text(), defined)

    defined["test_a_silent_battery_stops_the_base"](rig)


def test_the_pages_skill_drives_the_pages_world(driller, rig):
    cell = rig(driller, plugins=[driller / "approach.py", driller / "yard.py"])

    assert cell.run("Approach", x=2.0).status == "success"
    assert cell.truth.figures() == {"x_m": 2.0}
    assert 0 < cell.values["nearest"] < 0.1


def test_the_pages_status_is_what_is_published(driller):
    with (driller / "cell.toml").open("a") as cell:
        cell.write(examples("ros.md", "toml")[-1])
    executive = Executive(load_mission(driller))
    executive.connect()
    executive.tick()

    shown = json.loads(examples("ros.md", "json")[0])

    assert {**executive.cell.devices["remote"].status(False), "mission_s": 4.2} == shown


def test_a_campaign_runs_on_a_ros_cell(driller):
    outcomes = campaign(driller, runs=12, jobs=1).outcomes

    assert outcomes["completed"] + outcomes["stopped_safely"] == 12


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("cell.toml", "nav2_msgs/action/", "nav2_msgs/srv/", "is not PACKAGE/action/NAME"),
        ("cell.toml", '"/battery_state"', '"/battery state"', "is not a ROS name"),
        ("cell.toml", '"sim://ros"', '"ros://0"', "all sim:// or all real"),
        ("mission.xml", 'field="percentage"', 'field="percentage."', "is not a field"),
        ("mission.xml", 'device="costmap"', 'device="costmap" request="5"', "a message is a table"),
        ("mission.xml", 'device="base"', 'device="battery"', 'no RosAction called "battery"'),
    ],
)
def test_a_mistake_is_found_without_ros(driller, file, old, new, said):
    edit(driller / file, old, new)

    (error,) = check_file(driller / "mission.xml").findings.errors

    assert (Path(error.file).name, said in error.message) == (file, True), error.message


@pytest.mark.parametrize(
    ("ros", "tools", "said"),
    [
        ("ros://233", "/dev/null", "a domain from 0 to 232"),
        ("ros://", "/dev/null", "a domain from 0 to 232"),
        ("/dev/zero", "/dev/null", "a ROS device needs the port"),
        ("ros://0", "ros://1", "drill is not a ROS device"),
        ("ros://0", "/dev/null", "needs rclpy"),
    ],
)
def test_a_port_that_cannot_serve_is_refused_before_anything_moves(
    driller, monkeypatch, ros, tools, said
):
    monkeypatch.setitem(sys.modules, "rclpy.node", None)
    monkeypatch.setattr("bondwork.missions.files.ros_cell.has_rclpy", lambda: False)
    edit(driller / "cell.toml", '"sim://ros"', f'"{ros}"')
    edit(driller / "cell.toml", '"sim://tools"', f'"{tools}"')

    with pytest.raises(InputError, match=said):
        Executive(load_mission(driller))


def test_one_action_cannot_be_two_devices(driller):
    cell = driller / "cell.toml"
    twin = cell.read_text().split("[devices.base]")[1].split("\n\n")[0]
    cell.write_text(f"{cell.read_text()}[devices.twin]{twin}\n")

    with pytest.raises(InputError, match="two owners"):
        load_mission(driller)
