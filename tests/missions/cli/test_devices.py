import re

import pytest
from rich.console import Console

from bondwork.missions.authoring import library
from bondwork.missions.cli.controller_settings import as_lines, needs_of
from bondwork.missions.cli.device_status import Survey

# The messages that only ask, in each protocol.
QUESTIONS = {
    "GrblLink": rb"\?|\$[$IN]\n",
    "ModbusMaster": rb".[\x01-\x04].{6}",
    "ByteLink": rb"\x01",
    "ColaLink": rb"\x02sRN \w+\x03",
    "ODriveLink": rb"([rf] [^\n]*\n)+",
}


@pytest.mark.parametrize("name", library.names())
def test_looking_at_a_library_cell_finds_every_device_and_commands_none(name):
    survey, sent = Survey(name), []
    for bus, wire in survey.simulation.wires.items():
        protocol = type(survey.cell.links[bus]).__name__
        wire.request_tampers.append(
            lambda data, protocol=protocol: sent.append((protocol, data)) or [(0.0, data)]
        )

    survey.connect()
    for _ in range(300):
        survey.tick()

    assert [each["trouble"] for each in survey.as_json() if each["trouble"]] == []
    assert [each["warnings"] for each in survey.as_json() if each["warnings"]] == []
    assert [each for each in sent if not re.fullmatch(QUESTIONS[each[0]], each[1], re.S)] == []


def test_it_shows_what_is_amiss_with_a_controller(capsys):
    survey = Survey("masonry")
    survey.simulation.world.emulators["gantry"].receive(b"$1=25\n$111=30000\n")

    survey.connect()

    Console(width=200).print(survey.table())
    shown = capsys.readouterr().out
    assert "unsafe: gantry: with $1=25, the motors switch off after each move. Set $1=255" in shown
    assert re.search(r"warning: gantry: with \$111=30000, y lags .* Set \$111=60000", shown)
    assert not survey.sound


@pytest.mark.parametrize("name", library.missions())
def test_the_printed_settings_take_a_new_controller_to_the_ends_of_every_axis(name):
    needs = needs_of(name, (), hal=True)
    ((device, need),) = needs.items()
    survey = Survey(name)
    machine = survey.simulation.world.emulators[device]
    machine.settings, said = machine.firmware.factory_settings(len(need.axes)), []
    send, machine.send = machine.send, said.append

    for line in as_lines(needs):
        machine.receive(line.encode() + b"\n")
    machine.receive(b"\x18$H\n")
    for end in ("min", "max"):
        for _ in range(600):
            machine.step(0.1)
        places = zip("XYZAB", need.axes, strict=False)
        words = "".join(f"{letter}{getattr(axis, end) - axis.origin}" for letter, axis in places)
        machine.receive(f"G53G0{words}\n".encode())
    for _ in range(600):
        machine.step(0.1)

    assert not re.search(rb"error|ALARM:[^1]", b"".join(said))
    assert (machine.settings[20], machine.settings[21], need.mid_travel) == ("1", "1", [])
    assert machine.motors == pytest.approx([axis.max for axis in need.axes])
    machine.send = send
    survey.connect()
    assert survey.cell.devices[device].warnings == []


def test_an_axis_name_cannot_command_the_controller(tmp_path):
    axis = 'name = "a~!?\\n$H é", min = 0, max = 9, home = 4, speed = 1, acceleration = 1'
    text = f'buses.m.port = "sim://m"\n[devices.a]\nkind = "axes"\nbus = "m"\naxes = [{{{axis}}}]'
    (tmp_path / "cell.toml").write_text(text)
    for line in as_lines(needs_of(str(tmp_path / "cell.toml"), (), hal=False)):
        assert re.fullmatch(r"\$\d+=[\d.]+|; [ -}]{1,76}", line) and not set(line) & set("!?")
