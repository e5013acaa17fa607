"""The control channel of a live run: lines of JSON on a Unix socket that only its owner can reach.

Neither end ever waits for the other.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import socket
import stat
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bondwork.missions.records.run_lock import is_held

Message = Mapping[str, Any]

FOLDER_VARIABLE = "BONDWORK_SOCKETS"
# Beside each socket, a file with this ending says where its run file is.
SIGN = ".where"
MAX_BYTES = 1 << 20
MAX_PEERS = 16
# What one viewer can ask for between two ticks.
MAX_REQUESTS = 4


def socket_path(run_file: Path) -> Path:
    """Where a run listens. The path is short however long the run file's is.

    A socket's path is limited to about 100 bytes. TMPDIR is not used, because two terminals of
    one user often disagree on it.
    """
    found = run_file.stat()
    name = hashlib.sha256(f"{found.st_dev}:{found.st_ino}".encode()).hexdigest()[:16]
    return _folder() / name


def live_runs_here() -> list[Path]:
    """This user's live runs that were started in the working folder, or are recorded under it."""
    runs, here = [], Path.cwd()
    with contextlib.suppress(OSError):
        _check_private(_folder())
        for sign in _folder().glob(f"*{SIGN}"):
            with contextlib.suppress(OSError, ValueError):
                run, started_in = map(Path, json.loads(sign.read_text()))
                if (started_in == here or run.is_relative_to(here)) and is_held(run):
                    runs.append(run)
    return runs


def _folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or f"/tmp/bondwork-{os.getuid()}")


def _check_private(folder: Path) -> None:
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} must be a folder of yours that nobody else can enter")


class Peer:
    """One end of a connection. It closes itself if the other end falls far behind."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.connection = connection
        self.open = True
        self._received = self._unsent = b""

    def send(self, message: Message) -> None:
        self._unsent += json.dumps(message, default=str).encode() + b"\n"
        self._exchange()

    def receive(self, most: int = -1) -> list[Message]:
        """The messages that have arrived. Anything but a JSON object closes the connection."""
        self._exchange()
        *lines, self._received = self._received.split(b"\n", most)
        with contextlib.suppress(ValueError, RecursionError):
            messages = [json.loads(line) for line in lines]
            if all(isinstance(message, dict) for message in messages):
                return messages
        self.close()
        return []

    def close(self) -> None:
        self.open = False
        self._unsent = b""
        self.connection.close()

    def _exchange(self) -> None:
        try:
            with contextlib.suppress(BlockingIOError):
                if self._unsent:
                    self._unsent = self._unsent[self.connection.send(self._unsent) :]
            with contextlib.suppress(BlockingIOError):
                if not (data := self.connection.recv(1 << 16)):
                    self.close()
                self._received += data
        except OSError:
            self.close()
        if max(len(self._received), len(self._unsent)) > MAX_BYTES:
            self._received = b""
            self.close()


class Listener:
    """The mission's end. Making it raises `OSError` if there is no private place to listen."""

    def __init__(self, run_file: Path) -> None:
        self.path = socket_path(run_file)
        self.path.parent.mkdir(mode=0o700, exist_ok=True)
        _check_private(self.path.parent)
        self.peers: list[Peer] = []
        # The run file has one executive, so a socket that is there was left by a killed one.
        self.path.unlink(missing_ok=True)
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.bind(str(self.path))
            self.path.chmod(0o600)
            self._socket.listen()
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        with contextlib.suppress(OSError):
            places = [str(run_file.resolve()), str(Path.cwd())]
            self.path.with_suffix(SIGN).write_text(json.dumps(places))

    def serve(self, answer: Callable[[Message], Message]) -> None:
        with contextlib.suppress(OSError):
            self.peers.append(Peer(self._socket.accept()[0]))
        for peer in self.peers[MAX_PEERS:]:
            peer.close()
        for peer in self.peers:
            for request in peer.receive(MAX_REQUESTS):
                peer.send(answer(request))
        self.peers = [peer for peer in self.peers if peer.open]

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
            self.path.with_suffix(SIGN).unlink()
        self._socket.close()
        for peer in self.peers:
            peer.close()


def connect(run_file: Path) -> Peer | None:
    """The viewer's end, or None unless the run is live and this user's."""
    connection = socket.socket(socket.AF_UNIX)
    connection.setblocking(False)
    try:
        path = socket_path(run_file)
        _check_private(path.parent)
        connection.connect(str(path))
    except OSError:
        connection.close()
        return None
    return Peer(connection)
