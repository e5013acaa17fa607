"""What passes between a ROS device and its domain, whether that is real or simulated.

| Channel | Key | To the domain | From it |
|---|---|---|---|
| open | | The device is there | |
| peers | | | How many servers, or other subscribers, discovery lists |
| goal | The goal's ID | The goal | Whether it was accepted |
| cancel | The goal's ID | | A `Cancel` |
| result | The goal's ID | | A `GoalStatus`, and the result |
| feedback | The goal's ID | | The feedback |
| call | A number | The request | The response |
| advertise | | It is going to publish | |
| message | | A message | A message, or a function that gives it |
| command | A name | Whether it was obeyed, and what was said | |
"""

from __future__ import annotations

import enum
import json
from typing import Any, NamedTuple


class GoalStatus(enum.IntEnum):
    """The ends of a goal, numbered as in action_msgs/msg/GoalStatus."""

    UNKNOWN = 0
    SUCCEEDED = 4
    CANCELLED = 5
    ABORTED = 6


class Cancel(enum.IntEnum):
    """The answers to a cancel, numbered as in action_msgs/srv/CancelGoal."""

    ACCEPTED = 0
    REFUSED = 1
    UNKNOWN_GOAL = 2
    # The goal has ended, or is being cancelled already.
    TOO_LATE = 3


class Packet(NamedTuple):
    device: str
    channel: str
    key: str = ""
    body: Any = None

    def line(self) -> bytes:
        """As it goes to and from a simulation."""
        return json.dumps(self).encode() + b"\n"


class Lines:
    """Cuts a stream of bytes into packets."""

    def __init__(self) -> None:
        self._begun = b""

    def feed(self, data: bytes) -> list[Packet]:
        *lines, self._begun = (self._begun + data).split(b"\n")
        packets = []
        for line in lines:
            try:
                packets.append(Packet(*json.loads(line)))
            except (ValueError, TypeError):
                # A port that was opened in the middle of a line.
                continue
        return packets
