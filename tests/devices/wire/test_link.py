"""Ports, on real pseudo-terminals."""

import contextlib
import os
import termios
import time
import tty

import pytest

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire.link import Link, open_serial


class Listener(Link):
    def __init__(self, path):
        super().__init__("bus", BusSettings(port=path), Clock(), open_serial)
        self.troubles = []

    def exchange(self):
        self.receive()

    def closed(self, trouble):
        self.troubles.append(trouble)

    def open(self):
        """Wait until the port has opened, or has failed to."""
        while self.port is None and not self.troubles:
            self.service()
            time.sleep(0.001)


@pytest.fixture
def line():
    """An open link, and the descriptors of the device's end and of the port."""
    descriptors = list(os.openpty())
    tty.setraw(descriptors[1])
    attributes = termios.tcgetattr(descriptors[1])
    attributes[2] |= termios.HUPCL
    termios.tcsetattr(descriptors[1], termios.TCSANOW, attributes)
    link = Listener(os.ttyname(descriptors[1]))
    link.open()
    assert link.port is not None
    yield link, descriptors
    link.close()
    for descriptor in descriptors:
        os.close(descriptor)


def test_a_port_opens_exclusively(line):
    second = Listener(line[0].bus.port)
    second.open()
    assert second.troubles == [f"{second.bus.port}: another program has the port open"]


def test_closing_a_port_leaves_dtr_alone(line):
    assert not termios.tcgetattr(line[1][1])[2] & termios.HUPCL


@pytest.mark.parametrize("parity", "NO")
def test_a_port_with_parity_drops_the_bytes_that_fail_it(line, parity):
    link, descriptors = line
    link.close()

    opening = open_serial(BusSettings(port=link.bus.port, parity=parity))
    with contextlib.closing(opening.result()):
        flags = termios.tcgetattr(descriptors[1])[0]

    assert bool(flags & termios.INPCK and flags & termios.IGNPAR) == (parity == "O")


@pytest.mark.parametrize("act", [Listener.service, lambda link: link.send(b"?")])
def test_a_hang_up_is_a_lost_link(line, act):
    link, descriptors = line
    os.close(descriptors.pop(0))
    act(link)
    assert (link.port, len(link.troubles)) == (None, 1)


def test_a_port_that_nobody_reads_is_lost_rather_than_waited_for(line):
    link = line[0]
    for _ in range(10_000):
        link.send(bytes(100))
    assert link.troubles == [f"{link.bus.port}: the port takes no more bytes"]


@pytest.mark.parametrize("port", ["/dev/null", "nonsense://x", "\0", "sim://alone"])
def test_what_is_no_port_is_a_lost_link(port):
    link = Listener(port)
    link.open()
    assert (link.port, len(link.troubles)) == (None, 1)


def test_a_passive_cell_does_not_open_the_port_of_a_protocol_that_may_command(line):
    link = Listener(line[0].bus.port)
    line[0].close()
    link.passive = True
    link.service()
    assert link.port is None
    assert "cannot look without commanding" in link.troubles[0]
