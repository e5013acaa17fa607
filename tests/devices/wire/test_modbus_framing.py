import pytest

from bondwork.devices.wire.modbus import read_frame, seal, write_frame
from bondwork.devices.wire.modbus_framing import RtuFraming, TcpFraming

READ, ANSWER = read_frame(9, "holding", 0x7D0, 1), seal(bytes.fromhex("09 03 02 3100"))
WRITE = write_frame(9, 5, b"\0\1")


def replies(framing, data, size):
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    return [reply for piece in pieces for reply in framing.replies(piece, [9])]


@pytest.mark.parametrize("size", range(1, 17))
@pytest.mark.parametrize("echoes", [True, False])
def test_an_echo_is_never_a_reply_however_it_is_cut_up(echoes, size):
    framing = RtuFraming()
    for request, reply in [(READ, ANSWER), (WRITE, WRITE), (WRITE, b""), (READ, ANSWER)]:
        heard = framing.wrap(request) * echoes + reply
        assert replies(framing, heard, size) == ([reply] if reply else [])


@pytest.mark.parametrize("size", [1, 5, 100])
def test_only_the_reply_with_the_latest_transaction_is_taken(size):
    framing = TcpFraming()
    framing.wrap(READ)
    assert framing.wrap(READ) == bytes.fromhex("0002 0000 0006 09 03 07D0 0001")
    stream = bytes.fromhex("0001 0000 0005 09 03 02 DEAD  0002 0000 0005 FF 03 02 3100")
    assert replies(framing, stream, size) == [ANSWER]


@pytest.mark.parametrize("body", ["09 03", "09 03 04 3100", "09 83", "09 2B 00"])
def test_a_reply_that_is_not_as_long_as_it_says_is_none(body):
    framing, data = TcpFraming(), bytes.fromhex(body)
    assert framing.replies(framing.wrap(READ)[:4] + len(data).to_bytes(2) + data, [9]) == []


def test_another_protocol_is_named_as_such():
    with pytest.raises(ValueError, match="not Modbus TCP"):
        TcpFraming().replies(b"HTTP/1.1 400 Bad Request\r\n", [9])
