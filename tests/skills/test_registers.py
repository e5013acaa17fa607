"""The skills for any Modbus device, on the example in docs/devices.md."""

import pytest
from manual import save_examples

from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing import untested_reasons

PORTS = {
    "ReadRegister": {"device": "silo", "register": "mass", "samples": 3},
    "WaitForRegister": {"device": "silo", "register": "mass", "at_least": 1000, "within": 1},
    "WriteRegister": {"device": "silo", "register": "warn_below", "value": 150},
    "HoldOutput": {"output": "out1", "seconds": 0.2},
    "RunMotor": {"vfd": "mixer", "hz": 10, "seconds": 0.3},
    "ResetDevices": {},
}
CASES = [
    ("WaitForRegister", "timeout", {"at_least": 2000}),
    ("ReadRegister", "refused", {"register": "weight"}),
    ("WriteRegister", "refused", {"value": -1}),
    ("WriteRegister", "refused", {"device": "mixer", "register": "command", "value": 1}),
    ("WriteRegister", "refused", {"device": "io", "register": "out1", "value": 1}),
    ("HoldOutput", "refused", {"output": "out8"}),
    ("RunMotor", "refused", {"hz": 500}),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yard")
    save_examples("devices.md", folder)
    return folder


def test_the_example_runs_with_no_code(folder):
    executive = Executive(load_mission(folder))
    emulators, seen = executive.world.emulators, set()
    executive.observers.append(
        lambda: seen.add((emulators["io"].values["out1"], emulators["mixer"].frequency))
    )

    assert executive.run().status == "success"

    assert {(1, 0), (0, 35)} <= seen
    assert (emulators["io"].values["out1"], emulators["mixer"].frequency) == (0, 0)
    assert emulators["silo"].values["warn_below"] == 150


def test_the_example_wrapper_is_stopped_at_the_end(folder):
    (folder / "poker.toml").write_text(
        'poll = ["running"]\n[registers]\nrunning = { address = 0 }\n'
        'command = { table = "holding", address = 0 }\n'
    )
    more = '[devices.poker]\nkind = "vibrator"\nbus = "yard"\nunit = 9\nprofile = "poker.toml"\n'
    (cell := folder / "more.toml").write_text((folder / "cell.toml").read_text() + more)
    executive = Executive(load_mission(folder, cell=cell, plugins=[str(folder / "vibrator.py")]))
    poker, registers = executive.cell.devices["poker"], executive.world.emulators["poker"].values
    executive.connect()

    poker.start()
    executive.wait(lambda: registers["command"], 1.0)
    assert (poker.state, registers["command"]) == ("shaking", 1)
    executive.stop_safely()
    assert (poker.state, registers["command"]) == ("idle", 0)


@pytest.mark.parametrize(("skill", "reason", "ports"), CASES)
def test_a_skill_fails_with_its_reason_and_starts_nothing(rig, folder, skill, reason, ports):
    cell = rig(folder)
    assert cell.run(skill, **PORTS[skill] | ports).reason == reason
    assert set(cell.states.values()) == {"idle"}
    assert not any(cell.truth.emulators["io"].values.values())


def test_every_declared_reason_has_a_case():
    assert untested_reasons("bondwork.skills.registers", CASES) == []


@pytest.mark.parametrize("skill", PORTS)
def test_sweep_of_halts(rig, folder, skill):
    rig(folder).sweep(skill, points=4, **PORTS[skill])


@pytest.mark.parametrize(("skill", "device"), [("HoldOutput", "io"), ("RunMotor", "mixer")])
def test_a_device_that_cannot_answer_is_turned_off(rig, folder, skill, device):
    cell = rig(folder)
    cell.inject(f"{device}.reply_dropped", after=1.0)

    assert cell.run(skill, **PORTS[skill] | {"seconds": 5}).reason == "device_fault"
    cell.wait(0.3)
    assert not cell.truth.emulators["mixer"].running
    assert not cell.truth.emulators["io"].values["out1"]


def test_a_reset_clears_what_it_can_and_names_what_it_cannot(rig, folder):
    cell = rig(folder)
    cell.truth.emulators["mixer"].trip(7)
    cell.inject("silo.unplugged")
    cell.wait(2.0)
    assert cell.states["mixer"] == "fault"

    outcome = cell.run("ResetDevices", within=1.0)

    assert (outcome.reason, outcome.message) == ("device_fault", "silo: it does not answer")
    assert cell.states["mixer"] == "idle"


@pytest.mark.parametrize(
    ("line", "fault"),
    [('protocol = "modbus-tcp"', "half_open:at=1"), ("baud = 19200", "unplugged:at=2,lasts=3")],
)
def test_a_run_that_ends_on_a_lost_link_waits_for_it_to_stop_its_devices(folder, line, fault):
    text = (folder / "cell.toml").read_text().replace("baud = 19200", line)
    (folder / "other.toml").write_text(text)
    mission = load_mission(folder, cell=folder / "other.toml")
    executive = Executive(mission, faults=[f"yard_bus.{fault}"])

    outcome = executive.run()

    assert (outcome.reason, outcome.warnings) == ("device_fault", [])
    assert executive.world.emulators["io"].values["out1"] == 0
