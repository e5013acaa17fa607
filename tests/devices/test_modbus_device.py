import itertools
from random import Random

import pytest

from bondwork.devices import DeviceError
from bondwork.devices.sim.drive import DriveModule, VfdModule
from bondwork.devices.sim.modbus import Module, Refusal

WIRE_FAULTS = ["reply_dropped", "reply_corrupted", "reply_late", "reply_repeated"]
TCP = 'protocol = "modbus-tcp"'
on_every_line = pytest.mark.parametrize(
    "mortar", ["plain", "tcp", "echo", "slow usb", "echo and slow usb"], indirect=True
)
START, STOP = bytes.fromhex("01 06 0000 0001"), bytes.fromhex("01 06 0000 0000")


class Stopwatch(Module):
    """A ranger whose reading tells when it was taken."""

    def __init__(self):
        self.distance = 100.0

    def step(self, seconds):
        self.distance += seconds


class Scanner(DriveModule):
    def __init__(self):
        super().__init__()
        self.ranges = [60 + index / 10 for index in range(800)]


@pytest.fixture
def mortar(modbus, request):
    """A pump that is ready to start, on a bus with a profiler and a ranger."""
    pump, line = DriveModule(), getattr(request, "param", "plain")
    bench = modbus(
        {"pump": pump, "profiler": Scanner(), "ranger": Stopwatch()},
        bus=TCP if line == "tcp" else "",
        pump="pump pump busy_hz=10",
        profiler="profiler profiler",
        ranger="ranger ranger",
    )
    bench.motor = pump
    if line in ("echo", "slow usb", "echo and slow usb"):
        fit_adapter(bench, echo="echo" in line, latency=0.016 * ("usb" in line))
    bench.run(bench.pump.prepare(30))
    return bench


def fit_adapter(bench, echo, latency):
    """A USB adapter holds bytes back, and an RS-485 one may hear its own."""
    wire = bench.simulation.wires["line"]
    read = wire.read

    def hear(data):
        for piece in (data[:3], data[3:]) if echo else ():
            wire._put(wire.outbound, piece, bench.clock.now)
        return [(0.0, data)]

    wire.read = lambda now: read(now - latency)
    wire.request_tampers.append(hear)
    bench.restart()


def busy(module, times, code=6):
    """Its next so many requests are refused, and not carried out."""
    left = itertools.count(times, -1)

    def refuse(act):
        def attempt(*arguments):
            if next(left) > 0:
                raise Refusal(code)
            return act(*arguments)

        return attempt

    module.value_of, module.written = refuse(module.value_of), refuse(module.written)


def pumping(bench):
    bench.pump.start()
    bench.wait(0.3)
    assert bench.motor.running
    return bench


def lose_request(bench, start, times=1):
    left = itertools.count(times, -1)
    bench.simulation.wires["line"].request_tampers.append(
        lambda data: [] if data.startswith(start) and next(left) > 0 else [(0.0, data)]
    )


def test_an_illegal_command_is_refused_with_a_reason(mortar):
    pumping(mortar)
    with pytest.raises(DeviceError, match="pump cannot start while it is pumping"):
        mortar.pump.start()


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ({"rpm": 700}, "rpm = 700 is out of its range"),
        ({"rpm": float("nan")}, "rpm = nan is out of its range"),
        ({"hopper": 1}, "hopper cannot be written"),
        ({"rmp": 1}, 'no register "rmp"'),
    ],
)
def test_a_bad_write_is_refused_before_anything_is_sent(mortar, values, why):
    sent = mortar.overhear("line")
    with pytest.raises(DeviceError, match=why):
        mortar.pump.command("start", command=1, **values)
    assert (sent, mortar.pump.state) == ([], "idle")


def test_a_reading_goes_stale(mortar):
    assert mortar.ranger.reading("distance").good
    mortar.clock.advance(1.1)
    assert not mortar.ranger.reading("distance").good


def test_a_reading_out_of_range_is_not_good(mortar):
    mortar.world.emulators["ranger"].distance = 20.0
    assert not mortar.run(mortar.ranger.sample("distance")).good
    assert mortar.failure_of(mortar.ranger.measure("distance")).reason == "bad_reading"


@pytest.mark.parametrize("seconds", [0.05, 0.11, 0.13, 0.2, 0.25, 0.37, 1.2, 2.3])
@pytest.mark.parametrize("share", [0.3, 1.0])
@pytest.mark.parametrize("bus", ["", TCP])
def test_a_late_reply_is_never_taken_for_a_later_one(modbus, seconds, share, bus):
    bench = modbus({"ranger": Stopwatch()}, bus=bus, ranger="ranger ranger idle_hz=50")
    undo = bench.inject("ranger.reply_late", seconds=seconds, share=share)
    taken = {}
    bench.each_tick.append(lambda: taken.update({bench.ranger.stamp: bench.ranger.values}))

    bench.wait(8.0)
    undo()
    bench.wait(5.0)

    assert bench.ranger.state == "idle"
    for stamp, values in taken.items():
        assert values["distance"] - 100 == pytest.approx(stamp, abs=0.011)


@pytest.mark.parametrize("fault", WIRE_FAULTS)
@pytest.mark.parametrize("baud", [9600, 115200])
def test_a_buffer_is_read_right_through_a_poor_line(modbus, fault, baud):
    scanner = Scanner()
    bench = modbus({"laser": scanner}, bus=f"baud = {baud}", laser="profiler profiler")
    more = {"seconds": 0.15} if fault == "reply_late" else {}
    bench.inject(f"laser.{fault}", share=1.0 if fault == "reply_repeated" else 0.15, **more)
    assert bench.run(bench.laser.read_buffer("ranges", 800)) == pytest.approx(scanner.ranges)


def test_a_buffer_is_not_read_past_its_end(mortar):
    assert mortar.failure_of(mortar.profiler.read_buffer("ranges", 801)).reason == "bad_reading"


def test_a_start_whose_answer_is_lost_is_read_back_and_not_sent_again(mortar):
    sent = mortar.overhear("line")
    mortar.inject("pump.reply_dropped", once=True)
    mortar.pump.start()
    mortar.run(mortar.pump.acknowledged())

    assert (mortar.pump.state, mortar.motor.running) == ("pumping", True)
    assert sum(START in frame for frame in sent) == 1


def test_a_start_that_does_not_read_back_is_a_fault(mortar):
    sent = mortar.overhear("line")
    lose_request(mortar, START)
    mortar.pump.start()

    assert "command = 1 is in doubt" in str(mortar.failure_of(mortar.pump.acknowledged()))
    assert sum(START in frame for frame in sent) == 1
    assert not mortar.motor.running


def test_a_setting_that_is_seen_to_be_lost_is_written_before_what_follows_it(mortar):
    lose_request(mortar, bytes.fromhex("01 06 0001"))
    mortar.pump.command("start", rpm=12, command=1)
    mortar.until(lambda: mortar.motor.running)
    assert mortar.motor.rpm == 12


def test_a_stop_is_sent_until_the_device_confirms_it(mortar):
    lose_request(pumping(mortar), STOP, times=2)
    mortar.motor.watchdog = 0
    mortar.pump.stop()
    mortar.wait(0.1)
    assert mortar.pump.state == "stopping"

    mortar.until(lambda: mortar.pump.at_rest)

    assert (mortar.pump.state, mortar.motor.running) == ("idle", False)


@on_every_line
def test_a_device_that_will_not_stop_is_a_fault(mortar):
    pumping(mortar).motor.written = lambda name, value: None
    mortar.pump.stop()
    mortar.until(lambda: mortar.pump.at_rest)
    assert (mortar.pump.state, mortar.pump.trouble) == ("fault", "it did not stop in 5 s")


@on_every_line
def test_a_stop_right_behind_a_start_wins(mortar):
    mortar.pump.start()
    mortar.pump.stop()
    mortar.until(lambda: mortar.pump.at_rest)
    assert (mortar.pump.state, mortar.motor.running) == ("idle", False)


@on_every_line
def test_a_pause_stops_a_drive_and_a_resume_restarts_it(mortar):
    pumping(mortar).pause()
    mortar.wait(1.0)
    assert not mortar.motor.running
    mortar.resume()
    mortar.wait(0.2)
    assert (mortar.pump.state, mortar.motor.running) == ("pumping", True)


@pytest.mark.parametrize("ticks", range(0, 64, 3))
@on_every_line
def test_silent_neighbours_neither_starve_the_watchdog_nor_delay_a_stop(mortar, ticks):
    pumping(mortar)
    mortar.inject("profiler.unplugged")
    mortar.inject("ranger.unplugged")
    mortar.wait(0.02 * ticks)
    assert mortar.motor.running

    mortar.pump.stop()
    mortar.wait(0.06)

    assert (mortar.motor.running, mortar.motor.error) == (False, 0)


def test_a_silent_unit_leaves_the_others_most_of_the_bus(mortar):
    mortar.inject("profiler.unplugged")
    mortar.wait(2.0)
    start = mortar.clock.now
    mortar.run(mortar.ranger.distance(samples=100))
    assert mortar.clock.now - start < 100 * 0.02 * 1.4


@on_every_line
def test_a_pump_that_hears_but_cannot_answer_is_stopped(mortar):
    pumping(mortar).inject("pump.reply_dropped")
    assert mortar.until(lambda: mortar.pump.state == "disconnected") <= 0.6
    mortar.wait(0.1)
    assert not mortar.motor.running


def test_the_watchdog_stops_a_pump_whose_executive_is_dead(mortar):
    pumping(mortar).cell.links.clear()
    assert mortar.until(lambda: not mortar.motor.running) <= 0.3


@pytest.mark.parametrize(
    "fault", ["ranger.unplugged", "line_bus.unplugged", "ranger.reply_corrupted"]
)
@on_every_line
def test_a_lost_link_is_noticed_and_comes_back(mortar, fault):
    undo = mortar.inject(fault)
    assert mortar.until(lambda: mortar.ranger.state == "disconnected") <= 1.0
    assert not mortar.ranger.reading("distance").good
    mortar.wait(3.0)
    undo()
    assert mortar.until(lambda: mortar.ranger.state == "idle") <= 1.5


def test_a_reconnection_does_not_pass_for_the_end_of_the_work(mortar):
    mortar.pump.owner = object()
    undo = pumping(mortar).inject("pump.reply_dropped")
    mortar.wait(1.0)
    undo()
    mortar.until(lambda: mortar.pump.state == "idle")

    assert "pump: it does not answer" in str(mortar.failure_of(mortar.pump.finish(1.0, "stop")))
    mortar.pump.release()
    mortar.run(mortar.pump.refresh())


@on_every_line
def test_a_device_error_is_a_fault_until_it_is_cleared(mortar):
    pumping(mortar).motor.trip(1)
    assert "the nozzle is blocked" in str(mortar.failure_of(mortar.pump.finish(1.0, "stop")))
    mortar.run(mortar.pump.recover(5.0))
    assert (mortar.pump.state, mortar.motor.error) == ("idle", 0)


@on_every_line
def test_an_exception_reply_says_what_was_refused(mortar):
    def refuse(name, value):
        raise Refusal(2)

    mortar.motor.written = refuse
    error = mortar.failure_of(mortar.pump.prepare(10))
    assert "it refused rpm = 10: exception 2 (illegal address)" in str(error)


def test_a_passive_cell_writes_nothing_and_feeds_no_watchdog(mortar):
    pumping(mortar).motor.watchdog = 2.0
    sent = mortar.overhear("line")

    mortar.restart(passive=True)
    assert (mortar.pump.describe(), mortar.motor.running) == ("busy", True)
    mortar.wait(6.0)

    assert {frame[1] for frame in sent} == {4}
    assert not mortar.motor.running


def test_a_vfd_runs_either_way_and_is_at_rest_only_once_it_has_ramped_down(modbus):
    motor = VfdModule()
    bench = modbus({"vfd": motor}, vfd="vfd vfd")
    sent = bench.overhear("line")

    bench.vfd.run(25.0, reverse=True)
    bench.wait(1.0)
    assert (motor.speed, bench.vfd.values["frequency"]) == (-25, 25)
    assert [frame[2:6].hex() for frame in sent if frame[1] == 6] == ["200109c4", "20000022"]

    bench.vfd.stop()
    assert bench.until(lambda: bench.vfd.at_rest) >= 0.5
    assert (bench.vfd.state, motor.speed) == ("idle", 0)


def test_a_vfd_that_stops_by_itself_is_a_fault(modbus):
    bench = modbus(vfd="vfd vfd")
    bench.vfd.run(10.0)
    bench.wait(0.5)
    bench.world.emulators["vfd"].command = 0
    assert "it is not running" in str(bench.failure_of(bench.vfd.stay(3.0)))


def test_a_vfd_may_take_its_whole_ramp_to_stop_but_not_stall_on_it(modbus):
    motor = VfdModule(hz_per_s=2.5)
    bench = modbus({"vfd": motor}, vfd="vfd vfd")
    bench.vfd.run(50.0)
    bench.wait(20.5)
    bench.vfd.stop()
    bench.run(bench.vfd.finish(6.0, "stop"))
    assert (bench.vfd.state, motor.speed) == ("idle", 0)

    bench.vfd.run(50.0)
    bench.wait(10.0)
    bench.vfd.stop()
    bench.wait(2.0)
    motor.hz_per_s = 0.0
    assert 4.8 < bench.until(lambda: bench.vfd.troubled) < 5.2
    assert bench.vfd.trouble == "it did not stop in 5 s"


@on_every_line
@pytest.mark.parametrize("code", [5, 6])
def test_a_unit_that_is_busy_for_a_moment_is_asked_again(mortar, code):
    busy(pumping(mortar).motor, 8, code)
    mortar.run(mortar.pump.stay(2.0))
    assert mortar.motor.running


def test_a_unit_that_stays_busy_is_a_fault(mortar):
    busy(pumping(mortar).motor, 10_000)
    assert "exception 6 (busy)" in str(mortar.failure_of(mortar.pump.stay(2.0)))


def test_a_start_or_a_stop_that_finds_it_busy_is_sent_again(mortar):
    busy(mortar.motor, 3)
    pumping(mortar)
    busy(mortar.motor, 3)
    mortar.pump.stop()
    assert mortar.until(lambda: not mortar.motor.running) < 0.25


@pytest.mark.parametrize("ticks", range(4))
def test_a_start_that_found_it_busy_is_not_sent_after_a_stop(mortar, ticks):
    mortar.until(lambda: mortar.pump.link._asked is None)
    busy(mortar.motor, 2)
    mortar.pump.start()
    mortar.wait(0.02 * ticks)
    mortar.pump.stop()
    mortar.each_tick.append(lambda: not mortar.motor.running or pytest.fail("it started"))
    mortar.wait(1.0)
    assert mortar.pump.state == "idle"


@pytest.mark.parametrize("mortar", ["echo", "echo and slow usb"], indirect=True)
def test_the_echo_of_a_write_is_not_taken_for_its_answer(mortar):
    mortar.inject("pump.unplugged")
    mortar.pump.command(rpm=20)
    assert mortar.failure_of(mortar.pump.acknowledged()).reason == "device_fault"


@pytest.mark.parametrize("mortar", ["tcp"], indirect=True)
def test_a_half_open_connection_is_made_anew_and_nothing_restarts(mortar):
    pumping(mortar).inject("line_bus.half_open")
    assert mortar.failure_of(mortar.pump.stay(2.0)).reason == "device_fault"
    assert mortar.until(lambda: mortar.ranger.troubled) < 2
    assert mortar.until(lambda: not mortar.ranger.troubled) < 3
    mortar.run(mortar.pump.recover(2.0))
    assert (mortar.pump.state, mortar.motor.running) == ("idle", False)


def test_a_silent_unit_does_not_cost_the_others_their_connection(modbus):
    bench = modbus(bus=TCP, gone="ranger ranger", slow="ranger ranger idle_hz=0.1")
    bench.inject("gone.unplugged")
    bench.run(bench.slow.stay(20.0))
    assert bench.gone.state == "disconnected"


def test_a_stop_turns_outputs_off_but_keeps_the_one_that_holds_a_load(modbus):
    bench = modbus(io='digital_io digital_io keep=["out8"]')
    pins = bench.world.emulators["io"].values
    pins["in3"] = 1
    bench.run(bench.io.switch(out8=True))
    assert bench.io.state == "idle"
    bench.run(bench.io.switch(out2=True))
    assert (bench.io.state, bench.run(bench.io.read("in3"))) == ("driving", True)

    bench.io.stop()
    bench.until(lambda: bench.io.at_rest)
    bench.restart()

    assert [name for name, on in pins.items() if on] == ["in3", "out8"]


def test_a_broken_current_loop_is_no_reading(modbus):
    bench = modbus(inputs="analogue_input analogue_input")
    bench.world.emulators["inputs"].values.update(ch1=7.25, ch2=0.0)
    assert bench.run(bench.inputs.measure("ch1")) == pytest.approx(7.25)
    assert bench.failure_of(bench.inputs.measure("ch2")).reason == "bad_reading"


def test_an_inclinometer_is_read_in_one_request(modbus):
    bench = modbus(imu="inclinometer inclinometer")
    bench.world.emulators["imu"].values.update(roll=-1.5, pitch=20.0)
    sent = bench.overhear("line")
    assert bench.run(bench.imu.tilt()) == pytest.approx((-1.5, 20), abs=0.003)
    assert [frame[:6].hex() for frame in sent] == ["01030034000c"]
    assert bench.run(bench.imu.acceleration()) == pytest.approx((0, 0, 9806.65), abs=3)


ANOTHER_PUMP = """
poll = ["running", "error", "hopper", "age"]
write_function = 16
[registers]
command = { table = "holding", address = 0x100, codes = { 0 = 6, 1 = 15 } }
rpm = { table = "holding", address = 0x102, type = "f32", word_order = "low_first" }
watchdog = { table = "holding", address = 9, scale = 0.01 }
clear = { table = "coil", address = 3 }
running = { table = "discrete", address = 12 }
error = { address = 40, bits = [8, 11], codes = { 1 = 9 } }
hopper = { address = 50, type = "u32", word_order = "low_first", scale = 0.001 }
age = { address = 52 }
"""


def test_another_makers_pump_needs_only_a_profile(modbus):
    bench = modbus(files={"other": ANOTHER_PUMP}, pump="pump other.toml watchdog_s=0.4")
    motor, sent = bench.world.emulators["pump"], bench.overhear("line")
    assert motor.watchdog == 0.4
    motor.hopper = 70.0

    bench.pump.command("start", rpm=1.0, command=1)
    bench.wait(1.0)
    assert (bench.pump.state, motor.running, bench.pump.values["hopper"]) == ("pumping", True, 70)
    writes = [frame[2:-2].hex() for frame in sent if frame[1] == 16]
    assert writes == ["010200020400003f80", "0100000102000f"]

    motor.trip(1)
    assert "the nozzle is blocked" in str(bench.failure_of(bench.pump.stay(1.0)))
    bench.run(bench.pump.recover(2.0))
    assert bench.pump.state == "idle"


@pytest.mark.parametrize(
    ("mortar", "seed"),
    [*(("plain", n) for n in range(15)), *itertools.product(["tcp", "echo"], range(5))],
    indirect=["mortar"],
)
def test_no_mix_of_faults_leaves_a_pump_running_or_a_reading_wrong(mortar, seed):
    random, undo = Random(seed), []
    pump, motor, ranger = mortar.pump, mortar.motor, mortar.ranger
    starts = mortar.overhear("line")
    asked = unwanted = 0
    for _ in range(600):
        if random.random() < 0.02:
            name = random.choice([*WIRE_FAULTS, "unplugged"])
            more = {"share": random.uniform(0.1, 1)} if name in WIRE_FAULTS else {}
            more |= {"seconds": random.uniform(0.03, 1.5)} if name == "reply_late" else {}
            where = random.choice(["pump", "ranger", "profiler", "line_bus"])
            end = mortar.clock.now + random.choice([0.02, 0.1, 0.5, 3])
            undo.append((end, mortar.inject(f"{where}.{name}", **more)))
        for each in [each for each in undo if each[0] < mortar.clock.now]:
            undo.remove(each)
            each[1]()
        if random.random() < 0.05 and pump.state == "idle":
            pump.start()
            asked += 1
        elif random.random() < 0.03:
            pump.clear_fault() if pump.state == "fault" else pump.stop()
        mortar.tick()
        assert not (motor.running and pump.state == "idle")
        unwanted = unwanted + 1 if motor.running and pump.state != "pumping" else 0
        assert unwanted * 0.02 <= 0.6
        # A repeated reply can pass for the very next one, and no later.
        assert ranger.values["distance"] - 100 == pytest.approx(ranger.stamp, abs=0.05)

    assert sum(START in frame for frame in starts) <= asked
    for _, end in undo:
        end()
    pump.stop()
    mortar.wait(3.0)
    for device in mortar.cell.devices.values():
        mortar.run(device.recover(5.0))
        assert device.state == "idle"
