import pytest

from bondwork.devices.mobile.scanner import Echo, Scanner, parse_landmarks
from bondwork.devices.wire.cola import Framer, number, telegram
from bondwork.missions.library.mobile.world.scanner import ScannerEmulator
from bondwork.skills.skill import skill


@skill(gives="echoes")
async def scan_once(scanner: Scanner) -> list[Echo]:
    """Take one scan."""
    return await scanner.scan()


def test_numbers_go_in_hex_and_come_back():
    assert telegram(["sWN", "X", 255, -2]) == b"\x02sWN X FF FFFFFFFE\x03"
    assert [number(word) for word in ("FF", "FFFFFFFE", "+12", "-3")] == [255, -2, 12, -3]


@pytest.mark.parametrize("word", ["", "1_0", "0x10", "123456789", "G", "٣"])
def test_what_is_no_number_is_refused(word):
    with pytest.raises(ValueError):
        number(word)


def test_telegrams_are_found_whatever_the_pieces_and_the_noise_between_them():
    stream, framer = b"noise\x02cut\x02sRA A 1\x03\x03junk\x02sAN B\x03\x02\x03", Framer()

    found = [words for byte in stream for words in framer.feed(bytes([byte]))]

    assert found == [["sRA", "A", "1"], ["sAN", "B"]]


def test_an_answer_with_every_optional_field_is_read():
    first = "1 FFFFFC18 3E8 1 586 20F58 1 " + "7 " * 11
    answer = f"1 0 1 0 1 1 2 {first} 0 1 1388 15F90 0 0 0"

    assert parse_landmarks(answer.split()) == [Echo(1414, 135.0), Echo(5000, 90.0)]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("1 1 1 0 0", "wrong mode"),
        ("1 0 1 0 1 1 2 0 1 1388 15F90 0", "cut short"),
        ("1 0 1 0 1 1 1 0 FFFFFF 1388", "garbled"),
        ("1 0 1 0 1 1 1 1 5 5 0 0", "no range"),
    ],
)
def test_a_bad_answer_says_what_is_wrong(answer, cause):
    with pytest.raises(ValueError, match=cause):
        parse_landmarks(answer.split())


def test_the_emulator_changes_mode_only_after_the_login():
    emulator, said = ScannerEmulator(list), []
    emulator.send = said.append

    for request in ("mNEVAChangeState 3", "SetAccessMode 3 F4724744", "mNEVAChangeState 3"):
        emulator.receive(b"\x02sMN " + request.encode() + b"\x03")

    assert [each[1:-1] for each in said] == [
        b"sFA 1",
        b"sAN SetAccessMode 1",
        b"sAN mNEVAChangeState 0 3",
    ]


@pytest.mark.parametrize("fault", ["reply_dropped", "reply_repeated", "reply_late"])
def test_one_bad_reply_costs_no_scan(rig, fault):
    cell = rig("mobile")
    cell.inject(f"scanner.{fault}", lasts="once")

    assert cell.run(scan_once).status == "success"
    assert len(cell.values["echoes"]) in (8, 9)


@pytest.mark.parametrize("fault", ["scanner.restart", "scanner.unplugged:lasts=4"])
def test_a_scanner_that_restarts_or_vanishes_fails_the_scan_and_is_set_up_again(rig, fault):
    cell = rig("mobile")
    cell.inject(fault)

    assert cell.run(scan_once).reason == "device_fault"
    assert cell.run("ResetDevices").status == "success"
    assert cell.run(scan_once).status == "success"


def test_a_slow_change_of_mode_is_waited_for_and_asked_for_once(rig, monkeypatch):
    cell = rig("mobile")
    sent, receive = [], ScannerEmulator.receive

    def slow(emulator, data):
        emulator.mode_change_s = 4.5
        sent.append(data)
        receive(emulator, data)

    monkeypatch.setattr(ScannerEmulator, "receive", slow)
    cell.inject("scanner.restart")
    assert cell.run(scan_once).reason == "device_fault"

    assert cell.run("ResetDevices", within=1).status == "success"
    assert cell.run(scan_once).status == "success"
    assert sum(b"mNEVAChangeState" in data for data in sent) == 2


def test_a_scan_that_is_acknowledged_may_take_seconds(rig, monkeypatch):
    monkeypatch.setattr("bondwork.missions.library.mobile.world.scanner.TURN_S", 3.0)
    assert rig("mobile").run(scan_once).status == "success"
