"""Network ports and slow ports, on 127.0.0.1. Whatever would block is held until the test ends."""

import contextlib
import os
import select
import socket
import threading
import time
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217
from pydantic import ValidationError

from bondwork.devices.clock import Clock
from bondwork.devices.settings import BusSettings
from bondwork.devices.wire import ports
from bondwork.devices.wire.link import Link, open_serial


class Line(Link):
    def __init__(self, port, **settings):
        super().__init__("bus", BusSettings(port=port, **settings), Clock(), open_serial)
        self.troubles, self.heard, self.openings = [], b"", 0

    def exchange(self):
        self.heard += self.receive()

    def opened(self):
        self.openings += 1

    def closed(self, trouble):
        self.troubles.append(trouble.removeprefix(f"{self.bus.port}: "))

    def until(self, condition, period=0.0):
        for _ in range(20_000):
            if condition():
                return
            self.clock.advance(period)
            self.service()
            time.sleep(0.001)
        pytest.fail("it never happened")


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0), backlog=0) as server:
        server.settimeout(20)
        yield server


def address(listener):
    return f"127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture
def gate():
    """Stands in for a call that waits. It notes the threads that make it."""

    def wait(*_, **__):
        wait.threads.append(threading.get_ident())
        if threading.current_thread() is not threading.main_thread():
            wait.open.wait()
        raise socket.gaierror

    wait.threads, wait.open = [], threading.Event()
    yield wait
    wait.open.set()
    assert wait.threads
    assert threading.get_ident() not in wait.threads


@pytest.mark.parametrize("scheme", ["socket", "rfc2217", "modbus-tcp"])
def test_a_name_look_up_that_hangs_holds_up_no_tick(scheme, gate, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", gate)
    link = Line(f"{scheme}://plc.invalid:502")

    link.until(lambda: gate.threads and link.clock.now > 10, period=0.5)
    assert (link.troubles, len(gate.threads)) == (["it is taking long to open"], 1)

    gate.open.set()
    link.until(lambda: link.troubles[1:])
    assert link.troubles[1] == "its host's name cannot be looked up"


@pytest.mark.parametrize("call", ["open", "close"])
def test_a_serial_driver_that_hangs_holds_up_no_tick(call, gate, monkeypatch):
    master, slave = os.openpty()
    link = Line(os.ttyname(slave))
    monkeypatch.setattr(serial.Serial, call, gate)
    link.until(lambda: link.port or gate.threads)
    link.close()
    while not gate.threads:
        time.sleep(0.001)
    monkeypatch.undo()
    os.close(master)
    os.close(slave)


def test_a_write_that_hangs_holds_up_no_tick_and_loses_the_link(gate, monkeypatch):
    link = Line("loop://")
    link.until(lambda: link.port)
    link.send(b"?")
    link.until(lambda: link.heard == b"?")
    monkeypatch.setattr("serial.urlhandler.protocol_loop.Serial.write", gate)
    link.send(b"?")
    link.until(lambda: gate.threads)
    for _ in range(1000):
        link.send(b"?")
    assert link.troubles == ["the port takes no more bytes"]


def test_a_host_that_takes_no_connection_is_reported(listener, monkeypatch):
    monkeypatch.setattr(ports, "CONNECT_S", 0.05)
    with socket.create_connection(listener.getsockname()):
        link = Line(f"socket://{address(listener)}")
        link.until(lambda: link.troubles)
    assert link.troubles == ["its host does not answer"]


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_refused_connection_is_reported(scheme):
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        link = Line(f"{scheme}://{address(bound)}")
        link.until(lambda: link.troubles)
    assert link.troubles == ["connection refused"]


def test_a_peer_that_never_reads_is_lost_rather_than_waited_for(listener):
    link = Line(f"socket://{address(listener)}")
    link.until(lambda: link.port)
    for _ in range(10_000):
        link.send(bytes(10_000))
    assert link.troubles == ["the port takes no more bytes"]


def test_a_connection_that_goes_unanswered_is_made_anew(listener):
    link = Line(f"socket://{address(listener)}")
    link.silence_s = 3.0
    link.until(lambda: link.port)
    with listener.accept()[0]:
        link.until(lambda: link.clock.now > 10, period=0.5)
        assert not link.troubles
        link.send(b"?")
        link.until(lambda: link.openings == 2, period=0.1)
    assert link.troubles[0] == "it does not answer"
    link.close()


def test_a_port_that_opens_after_the_link_was_closed_is_closed(listener):
    link = Line(f"socket://{address(listener)}")
    link.service()
    link.close()
    with listener.accept()[0] as peer, contextlib.suppress(ConnectionResetError):
        peer.settimeout(20)
        assert peer.recv(1) == b""


@pytest.mark.xdist_group("wall_clock")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_rfc2217_sets_up_the_line_and_carries_every_byte(listener):
    """The server is pyserial's, in front of a line that echoes."""
    far, done = serial.serial_for_url("loop://", timeout=0), threading.Event()

    def serve():
        with listener.accept()[0] as peer:
            manager = serial.rfc2217.PortManager(far, SimpleNamespace(write=peer.sendall))
            while not done.is_set():
                if select.select([peer], [], [], 0.01)[0]:
                    far.write(b"".join(manager.filter(peer.recv(4096))))
                    peer.sendall(b"".join(manager.escape(far.read(4096))))

    threading.Thread(target=serve, daemon=True).start()
    link = Line(f"rfc2217://{address(listener)}", baud=19200, parity="E")
    link.until(lambda: link.port or link.troubles)
    link.send(bytes(range(256)))
    link.until(lambda: len(link.heard) >= 256 or link.troubles)
    assert (link.heard, far.baudrate, far.parity) == (bytes(range(256)), 19200, "E")

    done.set()
    link.until(lambda: link.troubles)
    assert link.troubles == ["the device has hung up"]


@pytest.mark.parametrize(
    "port",
    ["socket://plc", "rfc2217://:7", "modbus-tcp://plc:0", "socket://plc:70000", "socket://[:1"],
)
def test_a_network_port_needs_a_host_and_a_number(port):
    with pytest.raises(ValidationError, match="HOST:PORT"):
        BusSettings(port=port)


def test_modbus_tcp_has_its_usual_port_number():
    assert BusSettings(port="modbus-tcp://plc").address == ("plc", 502)
    assert BusSettings(port="modbus-tcp://[::1]:5020").address == ("::1", 5020)
