"""A robot of real rclpy servers in another process, for the ROS tests and their benchmark."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "ros"
# Only a test that is about to fail waits this long.
PATIENCE_S = 60.0


def is_isolated():
    """Whether this process was started by tests/ros/isolated."""
    profile = Path(os.environ.get("FASTDDS_DEFAULT_PROFILES_FILE", "")).resolve()
    return profile == FOLDER / "loopback.xml" and socket.if_nameindex() == [(1, "lo")]


class Robot:
    """Its servers write down all that happens to them, with the time on the monotonic clock."""

    def __init__(self, folder, *options):
        assert is_isolated()
        self._log = folder / f"robot-{time.monotonic_ns()}.jsonl"
        self._log.touch()
        self._file, self._begun, self._events = self._log.open(), "", []
        self.process = subprocess.Popen(
            [sys.executable, FOLDER / "servers.py", self._log, *options],
            env={**os.environ, "ROS_LOG_DIR": str(folder)},
        )
        self.wait_for("ready")

    def events(self, what):
        *lines, self._begun = (self._begun + self._file.read()).split("\n")
        self._events += map(json.loads, lines)
        return [each for each in self._events if each["what"] == what]

    def running(self):
        """The goals that it has accepted and not ended."""
        accepted = {each["goal"] for each in self.events("accepted")}
        return accepted - {each["goal"] for each in self.events("ended")}

    def wait_for(self, what, count=1):
        end = time.monotonic() + PATIENCE_S
        while len(self.events(what)) < count:
            assert self.process.poll() is None, "the robot has died"
            assert time.monotonic() < end, f"the robot has not logged {count} of {what}"
            time.sleep(0.02)
        return self.events(what)

    def forget(self):
        self.events("")
        self._events.clear()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.kill()
        self._file.close()
