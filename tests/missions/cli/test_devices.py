import re

import pytest

from bondwork.missions.authoring import library
from bondwork.missions.cli.device_status import Survey

# The messages that only ask, in each protocol.
QUESTIONS = {
    "GrblLink": rb"\?",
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
    assert [each for each in sent if not re.fullmatch(QUESTIONS[each[0]], each[1], re.S)] == []
