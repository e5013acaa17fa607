import pytest

from bondwork.devices.clock import Clock
from bondwork.devices.device import DeviceError
from bondwork.devices.facade.winch import Winch, WinchSettings
from bondwork.devices.settings import BusSettings
from bondwork.devices.sim.odrive import ODriveEmulator
from bondwork.devices.sim.wire import Wire
from bondwork.devices.wire.odrive import ODriveLink, seal, unseal

TICK = 0.05


class Bench:
    """One winch on a simulated wire."""

    def __init__(self):
        bus, self.clock, self.odrive = BusSettings(port="sim://winch"), Clock(), ODriveEmulator()
        self.wire = Wire(bus, self.odrive)
        self.link = ODriveLink("winch", bus, self.clock, lambda _: self)
        settings = WinchSettings(kind="winch", bus="winch", mm_per_turn=4, speed=200)
        self.winch = Winch("winch", settings, self.link)
        self.wait(0.5)

    def read(self, size):
        return self.wire.read(self.clock.now)

    def write(self, data):
        self.wire.write(data, self.clock.now)

    def close(self):
        pass

    def wait(self, seconds, host=True):
        for _ in range(round(seconds / TICK)):
            self.clock.advance(TICK)
            self.wire.deliver(self.clock.now)
            self.odrive.step(TICK)
            if host and self.clock.now >= self.link.due:
                self.link.service()

    def arm(self):
        self.winch.arm()
        self.wait(0.5)

    def wind(self, mm, speed=100.0):
        for _ in range(round(mm / speed / TICK)):
            self.winch.follow(self.winch.setpoint + speed * TICK, speed, 1000.0)
            self.wait(TICK)


@pytest.fixture
def bench():
    return Bench()


def talk(*lines):
    odrive, replies = ODriveEmulator(), []
    odrive.send = replies.append
    odrive.receive(b"".join(lines))
    return replies, odrive


def test_checksums_are_those_of_the_vendors_examples():
    assert seal("r vbus_voltage") == b"r vbus_voltage *93"
    assert seal("f 0") == b"f 0 *86"
    assert unseal(b"f 0 *86\r") == "f 0"
    assert unseal(b"f 1 *86") is None


@pytest.mark.parametrize(
    ("line", "replies"),
    [
        (b"f 0\n", [b"0.000000 0.000000\r\n"]),
        (b"f 0 ; a comment!", [b"0.000000 0.000000\r\n"]),
        (seal("r axis0.error") + b"\r", [b"0*48\r\n"]),
        (b"f 0 *87\n", []),
        (b"p 0 1.5\n", []),
        (b"p 0\n", [b"invalid command format\r\n"]),
        (b"f 1\n", [b"invalid motor 1\r\n"]),
        (b"r axis0.nothing\n", [b"invalid property\r\n"]),
        (b"x\n", [b"unknown command\r\n"]),
    ],
)
def test_the_emulator_answers_as_the_firmware_does(line, replies):
    assert talk(line)[0] == replies


def test_a_feed_forward_that_is_left_out_keeps_its_value():
    _, odrive = talk(b"p 0 1 2 3\n", b"p 0 5\n")

    assert odrive.properties["controller.input_vel"] == 2


def test_a_stop_ends_at_the_last_setpoint_with_the_brake_on(bench):
    bench.arm()
    bench.wind(100)
    bench.winch.stop()
    bench.wait(1)

    assert (bench.winch.state, bench.odrive.armed) == ("braked", False)
    assert bench.odrive.turns * 4 == pytest.approx(100, abs=0.2)
    assert bench.winch.paid == pytest.approx(100, abs=0.2)


def test_a_braked_winch_refuses_setpoints(bench):
    with pytest.raises(DeviceError, match="cannot turn"):
        bench.winch.follow(10)


def test_the_watchdog_brakes_when_the_host_dies_and_is_reported_afterwards(bench):
    bench.arm()
    bench.wait(1, host=False)
    assert not bench.odrive.armed

    bench.wait(0.5)
    assert "watchdog" in bench.winch.trouble

    bench.winch.clear_fault()
    bench.wait(0.5)
    assert bench.winch.state == "braked"


def test_a_pause_brakes_the_drum_at_its_setpoint(bench):
    bench.arm()
    bench.wind(50)
    bench.winch.pause()
    bench.wait(3)

    assert (bench.winch.state, bench.odrive.armed) == ("braked", False)
    assert bench.odrive.turns * 4 == pytest.approx(50, abs=0.2)


def test_a_restart_just_before_arming_does_not_make_the_drum_leap(bench):
    bench.arm()
    bench.wind(50)
    bench.winch.stop()
    bench.wait(1)

    bench.odrive.restart()
    bench.arm()

    assert "restarted" in bench.winch.trouble
    assert not bench.odrive.armed


def test_a_passive_link_leaves_an_armed_motor_armed(bench):
    bench.arm()
    bench.link.passive = True
    bench.winch.stop()
    bench.wait(0.4)

    assert (bench.winch.describe(), bench.odrive.armed) == ("armed", True)


def test_a_winch_with_no_brake_output_is_not_armed(bench):
    bench.odrive.properties["mechanical_brake.config.gpio_num"] = 0

    bench.arm()

    assert "no brake" in bench.winch.trouble
    assert not bench.odrive.armed


def test_a_brake_on_a_pin_that_is_in_another_mode_is_no_brake(bench):
    bench.odrive.properties["mechanical_brake.config.gpio_num"] = 3

    bench.arm()

    assert "config.gpio3_mode is 0. Set it to 14" in bench.winch.trouble
    assert not bench.odrive.armed


def test_a_stall_is_noticed(bench):
    bench.arm()
    bench.odrive.blocked = True

    with pytest.raises(DeviceError, match="stalled"):
        bench.wind(50)


def test_the_length_paid_out_outlasts_a_restart_on_the_brake(bench):
    bench.arm()
    bench.wind(200)
    bench.winch.stop()
    bench.wait(1)
    bench.odrive.restart()
    bench.wait(1.5)
    assert "restarted" in bench.winch.trouble

    bench.winch.clear_fault()
    bench.wait(0.5)
    bench.arm()
    bench.wind(50)
    bench.winch.stop()
    bench.wait(1)
    assert bench.winch.paid == pytest.approx(bench.odrive.turns * 4, abs=0.1)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: [],
        lambda data: [(0.0, data), (0.0, data)],
        lambda data: [(0.0, bytes([data[0] ^ 1]) + data[1:])],
    ],
    ids=["dropped", "repeated", "garbled"],
)
def test_one_spoilt_reply_in_seven_does_no_harm(bench, spoil):
    count = iter(range(10_000))
    bench.arm()
    bench.wire.reply_tampers.append(lambda data: [(0.0, data)] if next(count) % 7 else spoil(data))

    bench.wind(400)

    assert bench.winch.state == "running"


def test_a_winch_that_falls_silent_is_braked(bench):
    bench.arm()
    bench.wire.reply_tampers.append(lambda data: [])

    bench.wait(1)

    assert (bench.winch.state, bench.odrive.armed) == ("disconnected", False)
