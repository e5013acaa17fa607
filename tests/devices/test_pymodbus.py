"""Our master against pymodbus's server, and its client against our slaves, as RTU and as TCP."""

import asyncio
import contextlib
import os
import select
import threading
import tty

import pytest
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from bondwork.devices import DeviceError
from bondwork.devices.cell import Cell
from bondwork.devices.clock import WallClock
from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.sim.terminals import Terminals
from bondwork.devices.sim.world import World

METER = """
poll = ["level", "flow", "alarm", "door"]
max_read = 50
[registers]
level = { address = 0, type = "i16", scale = 0.1, simulated = -12.5 }
flow = { address = 1, type = "f32", word_order = "low_first", simulated = 1.5 }
alarm = { address = 3, bits = [4, 6], simulated = 5 }
log = { address = 4, count = 120 }
door = { table = "discrete", address = 9, simulated = 1 }
lamp = { table = "coil", address = 2 }
horn = { table = "coil", address = 3 }
limit = { table = "holding", address = 0 }
total = { table = "holding", address = 1, type = "i32" }
unmapped = { table = "holding", address = 500 }
"""
CELL = """
[buses.line]
port = "{port}"
reply_s = 0.5
[devices]
meter = {{ kind = "modbus", bus = "line", unit = 9, profile = "meter.toml" }}
io = {{ kind = "digital_io", bus = "line", unit = 2, profile = "digital_io" }}
absent = {{ kind = "ranger", bus = "line", unit = 3, profile = "ranger" }}
"""


@contextlib.contextmanager
def repeating(action):
    done = threading.Event()

    def loop():
        while not done.is_set():
            action()

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.fixture
def null_modem():
    """The paths of two ports that are wired to each other."""
    (a, near), (b, far) = os.openpty(), os.openpty()
    tty.setraw(near)
    tty.setraw(far)

    def carry():
        for master in select.select([a, b], [], [], 0.05)[0]:
            os.write(a + b - master, os.read(master, 4096))

    with repeating(carry):
        yield os.ttyname(near), os.ttyname(far)
    for descriptor in (a, b, near, far):
        os.close(descriptor)


def unit(number, discrete, inputs):
    def bits(values):
        return [SimData(0, values=values, datatype=DataType.BITS)]

    def words(values):
        return [SimData(0, values=values, datatype=DataType.REGISTERS)]

    pins = [index in discrete for index in range(16)]
    return SimDevice(number, (bits([False] * 16), bits(pins), words([0] * 4), words(inputs)))


@pytest.fixture(params=["rtu", "tcp"])
def served(request, null_modem, read_config):
    """Our cell and a way to run its coroutines, with pymodbus's server on the other end."""
    units = [unit(9, [9], [0xFF83, 0x0000, 0x3FC0, 0xFFDF, *range(120)]), unit(2, [2], [0])]
    loop = asyncio.new_event_loop()

    async def start():
        if request.param == "tcp":
            server = ModbusTcpServer(units, address=("127.0.0.1", 0))
        else:
            server = ModbusSerialServer(units, port=null_modem[1], baudrate=115200)
        await server.serve_forever(background=True)
        return server

    server = loop.run_until_complete(start())
    port = null_modem[0]
    if request.param == "tcp":
        port = f"modbus-tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    cell = Cell(read_config(CELL.format(port=port), meter=METER), WallClock())

    def run(coroutine):
        while True:
            try:
                coroutine.send(None)
            except StopIteration as end:
                return end.value
            loop.run_until_complete(asyncio.sleep(0.002))
            cell.clock.advance(0.004)
            cell.service()

    for name in ("meter", "io"):
        run(cell.devices[name].recover(20.0))
    run.server = server
    yield cell.devices, run, lambda *read: loop.run_until_complete(server.async_getValues(*read))
    cell.close()
    loop.run_until_complete(server.shutdown())
    loop.close()


def test_our_master_reads_and_writes_a_pymodbus_server(served):
    devices, run, stored = served
    meter, io = devices["meter"], devices["io"]

    assert meter.values == {"level": -12.5, "flow": 1.5, "alarm": 5, "door": 1}
    assert run(meter.read_buffer("log", 120)) == list(range(120))
    meter.command(limit=777, total=-2)
    run(meter.acknowledged())
    assert stored(9, 3, 0, 3) == [777, 0xFFFF, 0xFFFE]

    run(io.switch(out5=True))
    assert (run(io.read("in3")), run(io.read("in4"))) == (True, False)
    assert stored(2, 1, 0, 8) == [index == 4 for index in range(8)]


def test_our_master_reports_a_pymodbus_servers_exceptions(served):
    devices, run, _ = served
    devices["meter"].command(unmapped=1)
    with pytest.raises(DeviceError, match=r"refused unmapped = 1: exception 2 \(illegal address"):
        run(devices["meter"].acknowledged())
    absent = devices["absent"]
    assert run(absent.clock.until(lambda: "exception" in absent.trouble, 20.0))
    assert absent.state == "disconnected"


@pytest.mark.parametrize("served", ["tcp"], indirect=True)
def test_our_master_connects_again_when_a_pymodbus_server_hangs_up(served):
    devices, run, stored = served
    meter = devices["meter"]
    for connection in list(run.server.active_connections.values()):
        connection.close()

    with pytest.raises(DeviceError, match=r"hung up|reset by peer"):
        run(meter.stay(10.0))
    run(meter.recover(20.0))
    meter.command(limit=5)
    run(meter.acknowledged())
    assert stored(9, 3, 0, 1) == [5]


@pytest.mark.parametrize("port", ["sim://line", "modbus-tcp://127.0.0.1:502"])
def test_a_pymodbus_client_reads_and_writes_our_slaves(read_config, tmp_path, port):
    world = World(read_config(CELL.format(port=port), meter=METER), 1)
    with contextlib.closing(Terminals(Simulation(world), tmp_path)) as terminals:
        link = str(terminals.by_bus["line"].link)
        if link.startswith("modbus-tcp://127.0.0.1:"):
            client = ModbusTcpClient("127.0.0.1", port=int(link.split(":")[2]), timeout=10)
        else:
            client = ModbusSerialClient(link, baudrate=115200, timeout=10)
        with repeating(terminals.serve), client:
            inputs = client.read_input_registers(0, count=4, device_id=9).registers
            door = client.read_discrete_inputs(9, device_id=9).bits[0]
            client.write_register(0, 777, device_id=9)
            client.write_registers(1, [0xFFFF, 0xFFFE], device_id=9)
            holding = client.read_holding_registers(0, count=3, device_id=9).registers
            client.write_coil(3, True, device_id=9)
            client.write_coils(1, [True, False, True], device_id=2)
            coils = client.read_coils(0, count=8, device_id=2).bits
            refusals = [
                client.read_exception_status(device_id=9),
                client.read_holding_registers(7, device_id=9),
                client.write_register(2, 0, device_id=9),
                client.read_input_registers(4, count=51, device_id=9),
            ]

    assert (inputs, door, holding) == ([0xFF83, 0, 0x3FC0, 0x50], True, [777, 0xFFFF, 0xFFFE])
    assert coils == [index in (1, 3) for index in range(8)]
    meter = world.emulators["meter"].values
    assert [meter[name] for name in ("limit", "total", "lamp", "horn")] == [777, -2, 0, 1]
    assert [reply.exception_code for reply in refusals] == [1, 2, 2, 3]
