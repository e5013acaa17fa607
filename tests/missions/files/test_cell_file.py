import pytest

from bondwork.behaviours import InputError
from bondwork.devices.profile import shipped_names, shipped_profile
from bondwork.missions.authoring.mission import equip

CELL = """[buses.motion]
port = "sim://motion"
[buses.line]
port = "sim://line"
[devices.arm]
kind = "gantry"
bus = "motion"
axes = [
    { name = "x", min = 0, max = 100, home = 0, speed = 10, acceleration = 10 },
    { name = "y", min = 0, max = 200, home = 0, speed = 10, acceleration = 10 },
    { name = "z", min = 0, max = 300, home = 300, speed = 10, acceleration = 10 },
]
[devices.eye]
kind = "ranger"
bus = "line"
unit = 1
profile = "eye.toml"
[devices.io]
kind = "digital_io"
bus = "line"
unit = 2
profile = "digital_io"
keep = ["out1"]
"""
EYE = """format = 1
poll = ["distance"]
[registers]
distance = { address = 0, min = 1, max = 9 }
heat = { address = 1 }
"""


@pytest.mark.parametrize(
    ("old", "new", "where", "cause"),
    [
        ("min = 0, max = 200", "min = 300, max = 200", "cell.toml:10", "not below its max (200)"),
        ("[buses.motion]", "[hand]\n[buses.motion]", "cell.toml:1", 'names no "trade"'),
        ("home = 300", "home = 301", "cell.toml:11", "z's home (301) is outside 0 to 300"),
        ('name = "y"', 'name = "x"', "cell.toml:8", 'two axes are called "x"'),
        ('{ name = "z"', '# { name = "z"', "cell.toml:6", "its axes must be x, y and z"),
        ('"sim://line"', '"sim://motion"', "cell.toml:4", "already uses the port"),
        ('"sim://line"', '"/dev/ttyUSB0"', "cell.toml:4", "all sim:// or all real"),
        ('kind = "ranger"', "", "cell.toml:13", 'eye needs a "kind", one of: accelerometer, '),
        ("unit = 2", "unit = 0", "cell.toml:21", "from 1 to 247, not 0"),
        ("unit = 2", "unit = 1", "cell.toml:21", "eye is already unit 1"),
        ('"eye.toml"', '"ey.toml"', "cell.toml:17", "there is no profile file"),
        ('"eye.toml"', '"../profiles/ranger"', "cell.toml:17", "there is no profile"),
        ('"eye.toml"', '"vfd"', "cell.toml:17", 'lacks the register "distance"'),
        ('["out1"]', '["in1"]', "cell.toml:22", '"in1" is in keep'),
        ("unit = 1", "unit = 1\nwatchdog_s = 1", "cell.toml:18", 'lacks the register "watchdog"'),
        ('["distance"]', '["heat"]', "cell.toml:17", 'must have "distance" in poll'),
        ('["distance"]', '["distanse"]', "eye.toml:2", 'there is no register "distanse"'),
        ('["distance"]', "[]", "eye.toml:2", "poll"),
        ("min = 1,", "min = 10,", "eye.toml:4", "min (10) is above max (9)"),
        ("min = 1,", "scale = 0,", "eye.toml:4", "scale cannot be 0"),
        ("min = 1,", "count = 5,", "eye.toml:3", '"distance" and "heat" overlap at 1'),
        ("address = 1", "address = 1, bits = [3, 16]", "eye.toml:5", "from 0 to 15"),
        ("address = 1", 'address = 65535, type = "u32"', "eye.toml:5", "past the last address"),
        ("address = 1", "address = 1, codes = { 0 = 4, 1 = 4 }", "eye.toml:5", "same number"),
        ("address = 1", "adress = 1", "eye.toml:5", 'Did you mean "address"'),
        ("format = 1", "format = 2", "eye.toml:1", "reads formats up to 1"),
    ],
)
def test_a_mistake_is_told_with_its_file_line_and_cause(tmp_path, old, new, where, cause):
    assert (CELL + EYE).count(old) == 1
    (tmp_path / "cell.toml").write_text(CELL.replace(old, new))
    (tmp_path / "eye.toml").write_text(EYE.replace(old, new))

    with pytest.raises(InputError) as raised:
        equip(tmp_path / "cell.toml")

    assert f"{where}: " in str(raised.value)
    assert cause in str(raised.value)


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_profile_reads_each_polled_register_once(name):
    profile = shipped_profile(name)
    assert sorted(each for block in profile.blocks() for each in block.names) == sorted(
        profile.poll
    )
