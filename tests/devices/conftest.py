import pytest

from bondwork.devices import DeviceError
from bondwork.devices.analogue_input import AnalogueInput
from bondwork.devices.arm import Gantry
from bondwork.devices.cell import Cell
from bondwork.devices.digital_io import DigitalIo
from bondwork.devices.inclinometer import Inclinometer
from bondwork.devices.masonry.profiler import Profiler
from bondwork.devices.masonry.pump import Pump
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.devices.ranger import Ranger
from bondwork.devices.sim.firmware import GRBL, GRBL_HAL
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.sim.world import World
from bondwork.devices.vfd import Vfd
from bondwork.missions.files.cell_file import read_cell
from bondwork.missions.files.toml import TomlFile

WRAPPERS = (
    AnalogueInput,
    DigitalIo,
    Gantry,
    Inclinometer,
    ModbusDevice,
    Profiler,
    Pump,
    Ranger,
    Vfd,
)

GANTRY = """
[buses.motion]
port = "sim://motion"

[devices.arm]
kind = "gantry"
bus = "motion"
axes = [
    { name = "x", min = 0, max = 1000, home = 0, speed = 400, acceleration = 2000 },
    { name = "y", min = 0, max = 1000, home = 0, speed = 400, acceleration = 2000 },
    { name = "z", min = 0, max = 500, home = 500, speed = 400, acceleration = 2000 },
]
"""


class Bench:
    """A cell's drivers and emulators in virtual time, with no tree."""

    def __init__(self, config, emulators=(), seed=1, passive=False):
        self.world = World(config, seed)
        for name, emulator in dict(emulators).items():
            self.world.add(emulator, name)
        self.stepped = [each for each in dict(emulators).values() if hasattr(each, "step")]
        self.simulation = Simulation(self.world)
        self.clock = self.simulation.clock
        self.faults = {kind.name: kind for kind in self.simulation.faults()}
        self.each_tick = []
        self.restart(passive)

    def restart(self, passive=False):
        """New drivers on the same devices, as after the executive was killed."""
        self.cell = Cell(self.world.config, self.clock, self.simulation.open_port, passive=passive)
        vars(self).update(self.cell.devices)
        self.wait(0.8)

    def tick(self):
        self.clock.advance(0.02)
        self.simulation.catch_up()
        for emulator in self.stepped:
            emulator.step(0.02)
        self.cell.service()
        for check in self.each_tick:
            check()

    def wait(self, seconds):
        for _ in range(round(seconds / 0.02)):
            self.tick()

    def until(self, condition, seconds=10.0):
        """Returns how long it took, in virtual time."""
        start = self.clock.now
        while not condition():
            assert self.clock.now - start < seconds, "it never happened"
            self.tick()
        return self.clock.now - start

    def run(self, coroutine, ticks=None):
        """Run a coroutine to its end, or for some ticks."""
        for _ in range(ticks or 10_000):
            try:
                coroutine.send(None)
            except StopIteration as end:
                return end.value
            self.tick()
        assert ticks, "it hung"
        return coroutine

    def failure_of(self, coroutine):
        with pytest.raises(DeviceError) as raised:
            self.run(coroutine)
        return raised.value

    def inject(self, name, **parameters):
        return self.faults[name].start(**parameters)

    def pause(self):
        self.clock.paused = True
        for device in self.cell.devices.values():
            device.pause()

    def resume(self):
        self.clock.paused = False
        for device in self.cell.devices.values():
            device.resume()

    def overhear(self, bus):
        """A list that gains all that the host sends on a bus."""
        sent = []
        tampers = self.simulation.wires[bus].request_tampers
        tampers.insert(0, lambda data: sent.append(data) or [(0.0, data)])
        return sent


@pytest.fixture
def read_config(tmp_path):
    def read(text, **files):
        for name, content in {"cell": text, **files}.items():
            (tmp_path / f"{name}.toml").write_text(content)
        wrappers = {wrapper.KIND: wrapper for wrapper in WRAPPERS}
        return read_cell(TomlFile(tmp_path / "cell.toml"), wrappers, ())

    return read


@pytest.fixture
def make_bench():
    return Bench


@pytest.fixture
def modbus(read_config):
    """Devices on the bus "line", as units 1, 2 and so on. Each is "kind profile" and more keys."""

    def make(emulators=(), files=(), passive=False, bus="", **devices):
        text = f'[buses.line]\nport = "sim://line"\n{bus}\n'
        for unit, (name, spelling) in enumerate(devices.items(), 1):
            kind, profile, *more = spelling.split()
            text += f'[devices.{name}]\nkind = "{kind}"\nbus = "line"\nunit = {unit}\n'
            text += "\n".join([f'profile = "{profile}"', *more, ""])
        return Bench(read_config(text, **dict(files)), emulators, passive=passive)

    return make


@pytest.fixture(params=[GRBL, GRBL_HAL], ids=["grbl", "hal"])
def gantry(request, read_config):
    """Makes a bench with a gantry `arm`, whose truth is `machine`, on each firmware."""
    config = read_config(GANTRY)

    def make(homed=True, seed=1):
        settings = config.devices["arm"].settings
        machine = GrblEmulator(settings, (30.0, 20.0, 480.0), firmware=request.param)
        bench = Bench(config, {"arm": machine}, seed)
        bench.machine = machine
        if homed:
            bench.run(bench.arm.home())
        return bench

    return make
