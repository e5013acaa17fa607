from pathlib import Path
from statistics import fmean, stdev

import pytest
import serial

from bondwork.devices.wire.modbus import read_frame
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import simulate
from bondwork.missions.executive.injection import fault_kinds

ASK_RANGER, ASK_IO = read_frame(2, "input", 0, 1), read_frame(3, "coil", 0, 8)


@pytest.fixture
def simulation():
    return simulate(load_mission(Path(__file__).parent / "workshop"), 1)


def start(simulation, name, **parameters):
    return fault_kinds(simulation)[name].start(**parameters)


def ask(simulation, frame=ASK_RANGER, seconds=0.1):
    wire, clock = simulation.wires["line"], simulation.clock
    wire.write(frame, clock.now)
    clock.advance(seconds)
    simulation.catch_up()
    return wire.read(clock.now)


def readings(simulation, count=400):
    signal = simulation.world.signals["ranger.distance"]
    return [signal.read(300.0) for _ in range(count)]


@pytest.mark.parametrize("name", ["reply_dropped", "unplugged"])
def test_one_device_falls_silent_and_its_neighbour_does_not(simulation, name):
    undo = start(simulation, f"ranger.{name}")
    assert (ask(simulation), bool(ask(simulation, ASK_IO))) == (b"", True)

    undo()
    assert ask(simulation)


def test_a_bus_fault_meets_every_device(simulation):
    start(simulation, "line_bus.reply_dropped")

    assert ask(simulation) == ask(simulation, ASK_IO) == b""


def test_once_touches_one_reply_and_a_share_touches_some(simulation):
    start(simulation, "ranger.reply_dropped", once=True)
    assert [bool(ask(simulation)) for _ in range(3)] == [False, True, True]

    start(simulation, "ranger.reply_dropped", share=0.3)
    assert 40 < [ask(simulation) for _ in range(200)].count(b"") < 80


def test_a_corrupted_reply_differs_by_one_bit(simulation):
    sound = int.from_bytes(ask(simulation))
    start(simulation, "ranger.reply_corrupted")

    assert (sound ^ int.from_bytes(ask(simulation))).bit_count() == 1


def test_a_repeated_reply_comes_twice(simulation):
    sound = ask(simulation)
    start(simulation, "ranger.reply_repeated")

    assert ask(simulation) == 2 * sound


def test_a_late_reply_holds_back_those_behind_it(simulation):
    sound = ask(simulation) + ask(simulation, ASK_IO)
    start(simulation, "ranger.reply_late", seconds=0.5)

    assert ask(simulation) == b""
    assert ask(simulation, ASK_IO, seconds=0.5) == sound


def test_an_unplugged_adapter_takes_its_port_until_every_pull_is_over(simulation):
    bus = simulation.world.config.buses["line"]
    port = simulation.open_port(bus)
    undos = [start(simulation, "line_bus.unplugged") for _ in range(2)]

    for undo in undos:
        with pytest.raises(serial.SerialException):
            port.write(ASK_RANGER)
        undo()
    assert port.write(ASK_RANGER) == len(ASK_RANGER)


def test_a_stuck_sensor_keeps_its_last_value(simulation):
    simulation.world.signals["ranger.distance"].read(222.0)
    undo = start(simulation, "ranger.distance.stuck")
    assert set(readings(simulation)) == {222.0}

    undo()
    assert set(readings(simulation)) == {300.0}


def test_a_drift_grows_with_time(simulation):
    start(simulation, "ranger.distance.drifting", percent=0.5)
    simulation.clock.advance(10.0)

    assert readings(simulation, 1) == [320.0]


def test_noise_has_its_deviation_and_no_bias(simulation):
    start(simulation, "ranger.distance.noisy", percent=1.0)
    values = readings(simulation)

    assert (fmean(values), stdev(values)) == pytest.approx((300.0, 4.0), abs=0.6)


def test_spikes_go_both_ways_and_leave_most_readings_alone(simulation):
    start(simulation, "ranger.distance.spiking", percent=10.0, share=0.1)
    values = readings(simulation)

    assert set(values) == {260.0, 300.0, 340.0}
    assert values.count(300.0) > 330


def test_a_reading_out_of_range_can_come_once(simulation):
    start(simulation, "ranger.distance.out_of_range", once=True)

    assert readings(simulation, 2) == [540.0, 300.0]
