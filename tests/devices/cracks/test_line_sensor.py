import pytest

from bondwork.devices import Clock
from bondwork.devices.cracks.line_sensor import ByteLink, LineSensor, LineSensorSettings
from bondwork.devices.settings import BusSettings


class Port:
    """Answers each request with `reply`."""

    def __init__(self, reply):
        self.reply, self.waiting, self.written = reply, b"", []

    def write(self, data):
        self.written.append(data)
        self.waiting += self.reply

    def read(self, size):
        data, self.waiting = self.waiting, b""
        return data


def sensor_on(port):
    link = ByteLink("sensor", BusSettings(port="x", baud=4800), Clock(), lambda bus: port)
    return LineSensor("sensor", LineSensorSettings(kind="line_sensor", bus="sensor"), link)


def serve(sensor, seconds):
    for _ in range(round(seconds / 0.02)):
        sensor.clock.advance(0.02)
        if sensor.clock.now >= sensor.link.due:
            sensor.link.service()


@pytest.mark.parametrize(
    ("reply", "offset", "side"),
    [
        (b"\x00", 0.0, 1),
        (b"\x3f", 25.4, 1),
        (b"\xc1", -25.4, -1),
        (b"\x7f", None, 1),
        (b"\x81", None, -1),
        (b"\x7e", None, 1),  # 50.8 mm, which is outside the view
        (b"\x80", None, -1),
    ],
)
def test_one_byte_asks_and_one_signed_byte_answers(reply, offset, side):
    port = Port(reply)
    sensor = sensor_on(port)

    serve(sensor, 0.1)

    assert [len(request) for request in port.written] == [1]
    assert sensor.latest.offset == pytest.approx(offset)
    assert sensor.latest.side == side


@pytest.mark.parametrize("no_crack", [0x7F, 0x81])
@pytest.mark.parametrize("bit", range(8))
def test_one_flipped_bit_does_not_make_a_crack_out_of_none(no_crack, bit):
    port = Port(bytes([no_crack]))
    sensor = sensor_on(port)
    serve(sensor, 0.1)

    port.reply = bytes([no_crack ^ 1 << bit])
    serve(sensor, 1.2)

    assert len(port.written) == 3
    assert sensor.latest.offset is None


@pytest.mark.parametrize(
    ("counts", "seen"),
    [([-1] * 8 + [-2, -1], 6), ([63] * 8 + [62, 63], 6), ([1, 127], 0), ([-1], 0)],
)
def test_a_still_look_waits_out_readings_that_could_be_a_flipped_bit(counts, seen):
    port = Port(b"\x7f")
    sensor = sensor_on(port)
    serve(sensor, 0.1)
    looking = sensor.look(6)

    with pytest.raises(StopIteration) as ended:
        for count in counts + counts[-2:] * 100:
            looking.send(None)
            port.reply = count.to_bytes(1, signed=True)
            serve(sensor, 0.02)

    assert len(ended.value.value) == 6
    assert sum(each.offset is not None for each in ended.value.value) == seen


def test_a_leap_is_believed_only_once_the_next_reply_agrees():
    sensor, believed = sensor_on(Port(b"")), []

    for index, count in enumerate((21, 21 ^ 32, 22 ^ 64, 22, 23, -40, -41)):
        sensor.answered(count, 0.02 * index)
        believed.append(sensor.latest.offset is not None)

    assert believed == [True, False, False, False, True, False, True]


@pytest.mark.parametrize(
    ("counts", "news"),
    [
        ((20, 60, 61), [True, True, True]),
        ((20, 60, -30, 70), [True, True, False, False]),
        ((-60, -25, 10, 45), [True, True, True, True]),
        ((20, 20, 20, 20, 20, 20), [True, False, True, False, False, False]),
        ((5, 63, 1, -1), [True, False, False, False]),
        ((3, 1, -1, 1), [True, True, True, True]),
    ],
    ids=[
        "a jog",
        "spikes",
        "a steep crack",
        "stuck",
        "no crack, with a bit flipped",
        "a crack in the middle",
    ],
)
def test_what_a_moving_sensor_takes_for_news(counts, news):
    sensor, taken = sensor_on(Port(b"")), []

    for index, count in enumerate(counts):
        sensor.answered(count, 0.02 * index)
        taken.append(sensor.latest.reading is not None)

    assert taken == news


@pytest.mark.parametrize(
    ("repeats", "then", "news"),
    [(6, 22, 5), (6, 40, 1), (6, 127, 0), (40, 22, 1)],
    ids=["a straight crack", "it was stuck aside", "the crack has gone", "too long"],
)
def test_repeats_count_once_a_small_change_shows_that_the_sensor_lives(repeats, then, news):
    sensor = sensor_on(Port(b""))

    for index, count in enumerate([20] * repeats + [then]):
        sensor.answered(count, 0.02 * index)

    assert len(sensor.latest.news) == news


@pytest.mark.parametrize(
    ("counts", "share"),
    [((20, 21, 127, 127), 0.5), ((20, 21, 22, 21), 0.0), ((20, 21, *[127] * 20), 0.0)],
    ids=["spray", "a sound sensor", "a crack now and then"],
)
def test_the_share_of_profiles_that_miss_a_crack_is_kept(counts, share):
    sensor = sensor_on(Port(b""))

    for index, count in enumerate(counts * 100):
        sensor.answered(count, 0.02 * index)

    assert sensor.filter.blinking == pytest.approx(share, abs=0.03)


def test_a_sighting_is_dated_to_when_its_profile_was_taken():
    sensor = sensor_on(Port(b"\x00"))

    serve(sensor, 0.1)

    assert sensor.latest.time == pytest.approx(0.02 - sensor.settings.delay)


@pytest.mark.parametrize(("reply", "state"), [(119, "fault"), (127, "idle"), (97, "idle")])
def test_replies_that_no_sound_sensor_gives_are_a_fault(reply, state):
    sensor = sensor_on(Port(bytes([reply])))

    serve(sensor, 2.5)

    assert sensor.state == state


class SlowPort:
    """Answers each request with its number, in order, after the delay that it has for that one."""

    def __init__(self, delays):
        self.delays, self.asked, self.coming = delays, [], []

    def write(self, data):
        number = len(self.asked)
        self.asked.append(self.clock.now)
        if (delay := self.delays.get(number, 0.0)) is not None:
            self.coming.append((self.clock.now + delay, number % 60 + 2))

    def read(self, size):
        data = b""
        while self.coming and self.coming[0][0] <= self.clock.now:
            data += bytes([self.coming.pop(0)[1]])
        return data


@pytest.mark.parametrize(
    "delays",
    [{5: 0.25}, {5: None}, {5: None, 6: 0.15}, dict.fromkeys(range(5, 12), 0.25), {5: 1.2, 6: 1.3}],
)
def test_a_late_reply_is_never_taken_for_a_later_request(delays):
    port = SlowPort(delays)
    sensor = sensor_on(port)
    port.clock, sensor.wanted_until = sensor.clock, 99.0
    answers = []
    sensor.answered = lambda count, asked: answers.append((count, asked))

    serve(sensor, 4.0)

    assert len(answers) > 40
    assert all(count == port.asked.index(asked) % 60 + 2 for count, asked in answers)


def test_silence_disconnects_it_and_an_answer_brings_it_back():
    port = Port(b"\x00")
    sensor = sensor_on(port)
    states = []

    for port.reply in (b"\x00", b"", b"\x00"):
        serve(sensor, 2.5)
        states.append(sensor.state)

    assert states == ["idle", "disconnected", "idle"]
