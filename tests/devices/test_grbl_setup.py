"""A controller's settings, held against the cell when the driver connects."""

import pytest

from bondwork.devices.sim.firmware import GRBL, GRBL_HAL
from bondwork.devices.sim.grbl import GrblEmulator

CELL = """
[buses.motion]
port = "sim://motion"

[devices.arm]
kind = "gantry"
bus = "motion"
axes = [
    { name = "x", min = 0, max = 1000, home = 1000, speed = 400, acceleration = 2000 },
    { name = "y", min = 0, max = 2500, home = 0, speed = 400, acceleration = 2000 },
    { name = "z", min = 0, max = 500, home = 500, speed = 400, acceleration = 2000 },
    { name = "yaw", min = -280, max = 280, home = 0, speed = 300, acceleration = 1200 },
]
"""
THREE_AXES = CELL.replace('{ name = "yaw"', '# { name = "yaw"')
MID_TRAVEL = CELL.replace("home = 1000", "home = 400")


@pytest.fixture
def connect(read_config, make_bench):
    """Connects to a controller that has what its cell needs, but for some lines."""

    def make(lines="", cell=CELL, firmware=GRBL_HAL, force_origin=True):
        config = read_config(cell)
        settings = config.devices["arm"].settings
        machine = GrblEmulator(settings, (30, 20, 480, 5)[: len(settings.axes)], firmware=firmware)
        machine.send, machine.force_origin = len, force_origin
        machine.receive("\n".join([*lines.split(), ""]).encode())
        bench = make_bench(config, {"arm": machine})
        bench.machine = machine
        bench.until(lambda: bench.arm.state in ("unhomed", "fault"))
        return bench

    return make


async def visit(arm, *places):
    await arm.home()
    for joints in places:
        arm.queue_move(joints)
    await arm.finish()


@pytest.mark.parametrize(
    ("cell", "firmware"),
    [
        (CELL, GRBL_HAL),
        (MID_TRAVEL, GRBL_HAL),
        (MID_TRAVEL.replace("home = 400", "home = 400, switch = 0"), GRBL_HAL),
        (THREE_AXES, GRBL),
        (THREE_AXES.replace("home = 1000", "home = 400"), GRBL),
    ],
)
def test_with_the_needed_settings_every_axis_reaches_both_its_ends(connect, cell, firmware):
    bench = connect(cell=cell, firmware=firmware)
    lows, highs = zip(*[(axis.min, axis.max) for axis in bench.arm.settings.axes], strict=True)

    bench.run(visit(bench.arm, lows, highs))

    assert bench.machine.joints == pytest.approx(highs)
    assert (bench.arm.warnings, bench.machine.holding) == ([], True)


def test_a_switch_at_an_end_keeps_the_limits_on_and_homing_still_ends_at_home(connect):
    bench = connect(cell=CELL.replace("home = 1000", "home = 400, switch = 0"))
    bench.run(bench.arm.home())
    assert bench.machine.joints == pytest.approx((400, 0, 500, 0)) == bench.arm.joints
    assert [bench.machine.settings[number] for number in (20, 21)] == ["1", "5"]


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ("$1=25", "with $1=25, the motors switch off after each move. Set $1=255"),
        ("$20=0 $22=0", "with $22=0, homing is off. Set $22=77"),
        ("$22=69", "with $22=69, y and yaw would not home to zero. Set $22=77"),
        ("$23=0", "with $23=0, y would home to the wrong end. Set $23=2"),
        ("$23=14", "with $23=14, z would home to the wrong end. Set $23=10"),
        ("$45=3", "no homing cycle has yaw. Set $44=4, $45=3, $46=8, $47=0"),
        ("$130=0", "with $130=0, x may not find its home switch. Set $130=1005"),
        ("$376=0", "with $133=0, yaw is not homed. Set $376=1"),
        ("$N1=G20", "with $N1=G20, each stop would run that line. Set $N1="),
    ],
)
def test_an_unsafe_setting_is_refused_with_its_right_value(connect, lines, says):
    bench = connect(lines)
    sent = bench.overhear("motion")

    assert says in str(bench.failure_of(bench.arm.recover(5.0)))
    assert bench.failure_of(bench.arm.home()).reason == "device_fault"
    assert b"$H\n" not in sent

    bench.machine.receive("\n".join(["\x18", *says.split("Set ")[1].split(", "), ""]).encode())
    bench.run(bench.arm.recover(5.0))
    bench.run(bench.arm.home())
    assert bench.machine.joints == pytest.approx((1000, 0, 500, 0))


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ("$110=12000", "x lags the cell's top speed, so that a load sways. Set $110=24000"),
        ("$123=600", "yaw lags the cell's acceleration, so that a load sways. Set $123=1200"),
        ("$121=4000", "y may exceed the cell's acceleration. Set $121=2000"),
        ("$701=1", "Set $701=0"),
        ("$10=511", "a link that is lost in homing goes unnoticed. Set $10=4607"),
        ("$20=0", "its soft limits are off. Set $20=1"),
        ("$21=0", "its hard limits are off. Set $21=5"),
        ("$21=1", "the home switch of yaw may trip a hard limit. Set $21=5, $376=1"),
        ("$22=13", "Set $22=77"),
        ("$25=500", "homing can outlast the cell's homing_s of 60 s. Set $25=4700"),
        ("$131=2500", "its soft limits keep y from 0 to 2499. Set $131=2505"),
        ("$132=900", "its soft limits let z go too far. Set $132=505"),
        ("$133=560", "its soft limits keep yaw from 0 to 280. Set $133=0"),
        ("$481=200", "Set $481=0"),
    ],
)
def test_the_rest_get_a_warning(connect, lines, says):
    arm = connect(lines).arm
    assert arm.state == "unhomed"
    assert [says in each for each in arm.warnings] == [True]


@pytest.mark.parametrize("lines", ["$1=25 $37=15", "$N0=G21G90", "$23=2", "$44=15 $45=0"])
def test_another_sound_set_up_passes(connect, lines):
    assert connect(lines).arm.warnings == []


def test_a_move_past_the_controllers_soft_limits_is_never_sent(connect):
    bench = connect("$20=1", cell=MID_TRAVEL)
    assert "keep x from 400 to 1000. Set $20=0" in bench.arm.warnings[0]

    error = bench.failure_of(visit(bench.arm, (399, 0, 500, 0)))

    assert (error.reason, bench.arm.state) == ("out_of_reach", "idle")
    assert "the controller's soft limits" in str(error)
    bench.machine.receive(b"G53G0X-1\n")
    assert bench.machine.mode == "Alarm"


def test_stock_grbl_must_be_built_for_a_home_at_the_low_end(connect):
    arm = connect(cell=THREE_AXES, firmware=GRBL, force_origin=False).arm
    assert "would not home y to zero. Build it with HOMING_FORCE_SET_ORIGIN" in arm.trouble


def test_stock_grbl_as_it_comes_serves_a_cell_whose_homes_are_at_the_top(connect):
    cell = THREE_AXES.replace("home = 0", "home = 2500")
    bench = connect("$23=2 $131=2500", cell=cell, firmware=GRBL, force_origin=False)
    bench.run(bench.arm.home())
    assert (bench.arm.joints, bench.arm.warnings) == ((999, 1, 499), [])


def test_homing_that_ends_elsewhere_does_not_count(connect):
    bench = connect()
    bench.machine.receive(b"$22=69\n")
    assert "it homed to x = 999, y = -2504" in str(bench.failure_of(bench.arm.home()))
    assert not bench.arm.homed


@pytest.mark.parametrize("new", [b"$1=254", b""])
def test_a_garbled_or_lost_setting_is_read_again(connect, new):
    bench = connect()
    spoilt = iter([new + b"\r\n"])
    bench.simulation.wires["motion"].reply_tampers.append(
        lambda data: [(0.0, next(spoilt, data) if data == b"$1=255\r\n" else data)]
    )
    bench.restart()
    assert (bench.arm.state, bench.arm.warnings, list(spoilt)) == ("unhomed", [], [])


def test_a_controller_that_lists_no_settings_works_with_a_warning(connect):
    bench = connect()
    bench.simulation.wires["motion"].request_tampers.append(
        lambda data: [(0.0, data.replace(b"$$", b"$Q"))]
    )
    bench.restart()
    assert bench.arm.warnings == ["its settings could not be read, and so went unchecked"]
    bench.run(visit(bench.arm, (0, 0, 0, 0)))


def test_the_settings_are_read_over_a_slow_line(connect):
    arm = connect("$1=25", cell=CELL.replace("[devices", "baud = 9600\n[devices")).arm
    assert "Set $1=255" in arm.trouble
