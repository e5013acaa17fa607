import json
import math
import textwrap

import pytest

from bondwork.behaviours import InputError
from bondwork.missions import Executive, load_mission, record, resume
from bondwork.missions.testing import campaign

CELL = """\
# Our gantry.
world = "world.toml"

[buses.arm]
port = "sim://arm"
[buses.tool]
port = "sim://tool"

[devices.gantry]
kind = "gantry"  # on grblHAL
bus = "arm"
axes = [
    { name = "x", min = 0, max = 2000, home = 2000, speed = 900, acceleration = 3000 },
    { name = "y", min = 0, max = 2000, home = 0, speed = 900, acceleration = 3000 },
    { name = "z", min = 0, max = 500, home = 500, speed = 900, acceleration = 3000 },
    { name = "yaw", min = -90, max = 90, home = 0, speed = 900, acceleration = 3000 },
]

[devices.eye]
kind = "ranger"
bus = "tool"
unit = 1
profile = "ranger"
"""
CROOKED = """
[errors.gantry]
square_deg = 0.05
scale = 1.001
backlash = 0.5
"""
PLUGIN = """
from bondwork.devices import Section
from bondwork.skills import Journal, skill

class Reach(Section):
    TABLE = "reach"
    out: float = 100.0

@skill
def correct(journal: Journal, *, out: float) -> None:
    found = {"scale": [1.001] * 3 + [1], "backlash": [0.5] * 3 + [0], "square_deg": [0.05] * 3}
    journal.calibrate("devices.gantry.corrections", found, left="0.1 mm RMS")
    journal.calibrate("reach.out", out, "mm")

@skill
def reaches(reach: Reach, *, out: float) -> bool:
    return reach.out == out
"""
MOVES = '<HomeArm/><MoveTo to="100;1900;100;20"/><MoveTo to="500;1500;200;20"/>'


@pytest.fixture
def machine(tmp_path, tree_file):
    def make(text, body=MOVES, **options):
        (tmp_path / "cell.toml").write_text(CELL)
        (tmp_path / "world.toml").write_text(textwrap.dedent(text))
        (tmp_path / "plugin.py").write_text(PLUGIN)
        tree = tree_file(f"<Sequence>{body}</Sequence>")
        return Executive(load_mission(tree, plugins=[tmp_path / "plugin.py"], **options))

    return make


def ends_at(executive):
    assert executive.run().status == "success"
    return executive.world.emulators["gantry"].joints


def test_a_crooked_gantry_misses_by_its_errors(machine):
    lean = math.tan(math.radians(0.05))
    x, y, z = -1500 - 0.25, 1500 + 0.25, -300 - 0.25

    true = ends_at(machine(CROOKED))

    wanted = (2000 + 1.001 * x + lean * (y + z), 1.001 * y + lean * z, 500 + 1.001 * z, 20)
    assert true == pytest.approx(wanted, abs=0.005)


def test_corrections_apply_to_every_later_move_and_tables_to_every_later_skill(machine):
    executive = machine(CROOKED, f'<Correct out="7"/><Reaches out="7"/>{MOVES}')

    assert ends_at(executive) == pytest.approx((500, 1500, 200, 20), abs=0.005)
    assert executive.cell.devices["gantry"].joints == pytest.approx((500, 1500, 200, 20), abs=0.005)
    assert executive.world.config.value_at(["reach", "out"]) == 100


def test_the_machine_picks_the_errors_and_the_seed_does_not(machine):
    rough = "[errors.gantry]\nscale = [0.999, 1.001]\n[reach]\nout = [90, 110]"

    def built(seed=1, **options):
        world = Executive(machine(rough, **options).mission, seed=seed).world
        return world.emulators["gantry"].drivetrain.scales, world.config.value_at(["reach", "out"])

    scales, out = built()
    assert len(set(scales[:3])) == 3 and scales[3] == 1 and 90 <= out <= 110
    assert built(seed=2) == (scales, out)
    assert built(machine=2)[0] != scales and built(machine=2)[1] != out


def test_a_chosen_world_is_laid_over_the_cells_own_key_by_key(machine, tmp_path):
    (tmp_path / "over.toml").write_text("[errors.gantry]\nscale = 1\n[errors.reach]\nout = 3")

    world = machine(CROOKED + "x.scale = 1.002", world=tmp_path / "over.toml").world

    drivetrain = world.emulators["gantry"].drivetrain
    assert (drivetrain.scales, drivetrain.slack) == ([1] * 4, [0.5, 0.5, 0.5, 0])
    assert world.config.value_at(["reach", "out"]) == 103
    assert world.drawn_config.value_at(["reach", "out"]) == 100


def test_a_sensor_has_its_gain_and_bias_and_is_late(machine):
    world = machine("[errors.eye]\ngain = 1.01\nbias = 0.4\nlatency = 0.03").world
    signal = world.signals["eye.distance"]

    for step in range(5):
        world.now = 0.02 * step
        reading = signal.read(200 + 100 * world.now)

    assert reading == pytest.approx(1.01 * (200 + 100 * 0.05) + 0.4)


@pytest.mark.parametrize(
    ("world", "line", "words"),
    [
        ("[errors.gantry]\nscale = 1\nbaklash = 1", 3, 'Did you mean "backlash"'),
        ("\n[errors.gantri]\nscale = 1", 2, 'Did you mean "gantry"'),
        ("[errors.gantry]\nbacklash = [-1, 1]", 2, "from 0 to 100"),
        ("[errors.eye]\ngain = [2, 1]", 2, "lower end first"),
        ('[errors.eye]\ngain = "1"', 2, "a number, or a range"),
        ("[reach]\noot = 1", 2, 'Did you mean "out"'),
        ('[reach]\nout = "far"', 2, "valid number"),
        ('[buses.arm]\nport = "COM1"', 2, 'no table "buses"'),
        ("format = 2", 1, "formats up to 1"),
    ],
)
def test_a_bad_world_file_is_refused_with_its_line(machine, world, line, words):
    with pytest.raises(InputError) as refusal:
        machine(world)

    assert f"world.toml:{line}: " in str(refusal.value) and words in str(refusal.value)


def test_a_resumed_run_has_the_same_machine_and_its_calibration(machine, tmp_path):
    (tmp_path / "over.toml").write_text("[errors.gantry]\nzero = [-2, 2]")
    body = f'<Correct out="7"/>{MOVES}<AlwaysFailure/>'
    first = machine(CROOKED, body, world=tmp_path / "over.toml", machine=5)
    record(first, tmp_path / "a.run")
    first.run()
    (tmp_path / "over.toml").unlink()

    second = resume(tmp_path / "a.run")

    assert second.cell.config.value_at(["reach", "out"]) == 7
    assert ends_again(second) == pytest.approx(first.world.emulators["gantry"].joints, abs=0.005)


def ends_again(executive):
    executive.run()
    return executive.world.emulators["gantry"].joints


def test_a_campaigns_command_names_its_machine(machine, tmp_path):
    tree = machine(CROOKED).mission.tree_file

    findings = campaign(tree, runs=1, world=tmp_path / "world.toml", machine=4)

    assert b"world.toml --machine 4" in findings.as_junit()


def test_calibrate_writes_the_cell_and_keeps_its_comments_and_a_backup(machine, tmp_path, start):
    machine(CROOKED, '<Correct out="7"/>').mission.tree_file.rename(tmp_path / "calibrate.xml")
    machine(CROOKED)

    out, errors = start("calibrate", ".", "--plugin", "plugin.py", "--json").communicate()

    found = json.loads(out)["calibration"]["found"]
    assert found[-1] == {"key": "reach.out", "value": 7, "was": 100, "unit": "mm", "left": ""}, (
        errors
    )
    assert (tmp_path / "cell.toml.bak").read_text() == CELL
    written = (tmp_path / "cell.toml").read_text()
    assert set(CELL.splitlines()) < set(written.splitlines())
    calibrated = Executive(load_mission(tmp_path, plugins=[tmp_path / "plugin.py"]))
    assert ends_at(calibrated) == pytest.approx((500, 1500, 200, 20), abs=0.005)


def test_a_calibration_that_fails_writes_nothing(machine, tmp_path, start):
    failing = machine(CROOKED, '<Correct out="7"/><AlwaysFailure/>').mission.tree_file
    (tmp_path / "calibrate.xml").write_text(failing.read_text())

    process = start("calibrate", ".", "--plugin", "plugin.py")

    assert "Nothing was written" in process.communicate()[0] and process.returncode == 1
    assert (tmp_path / "cell.toml").read_text() == CELL


def test_a_calibration_is_not_summed_up_as_a_job_left_undone(bondwork):
    code, out, _ = bondwork("calibrate", "facade")

    assert (code, "Success: ended in" in out) == (0, True)
    assert "items" not in out and "cleared" not in out and "violations" in out


@pytest.mark.parametrize(("given", "reason"), [(7, None), (70, "implausible_number")])
def test_the_operator_gives_a_number(machine, given, reason):
    ask = '<AskNumber message="Weigh it" high="20" value="{kg}"/><Correct out="{kg}"/>'
    executive = machine("", f'{ask}<Reaches out="7"/>')
    executive.observers.append(lambda: executive.operator.answer(True, given))

    assert executive.run().reason == reason
