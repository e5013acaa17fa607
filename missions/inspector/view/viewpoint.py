"""The moment of a run that is on show: the present of a live one, or any moment of an ended one."""

from __future__ import annotations

import math
import time
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from typing import Any

from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.inspector.channel import Message, Peer, connect
from bondwork.missions.inspector.status import Status
from bondwork.missions.inspector.view.timeline import Progress, Timeline, Visit
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.records.run_format import Now

SILENCE_S, LOOK_EVERY_S, READ_S = 2.0, 0.5, 0.05
# A reading is changing if it differs from what it was this many mission seconds ago.
CHANGING_S = 2.0


class Viewpoint:
    def __init__(self, run: RunFile) -> None:
        self.run = run
        self.header = run.header
        self.timeline = Timeline(run)
        self.seq, self.time = 0, 0.0
        self.live = run.live
        self.outcome: Outcome | None = None
        self.now = Now()
        # None in a replay, and in a live run that this user may only watch.
        self.status: Status | None = None
        self.playing = False
        self.replay_speed = 10.0
        self._peer: Peer | None = None
        self._asked: float | None = None
        # How many requests have no reply yet, and whether the status is newer than every reply.
        self._unanswered, self._fresh = 0, False
        self._looked = -math.inf
        self._refreshed = time.monotonic()
        self._read(math.inf)
        if not self.live:
            self.outcome = run.outcome()
            self.step(1)

    @property
    def in_control(self) -> bool:
        return self._peer is not None

    @property
    def silent(self) -> bool:
        return self._asked is not None and time.monotonic() - self._asked > SILENCE_S

    @property
    def paused(self) -> bool:
        return self.status.paused if self.status else self.timeline.paused(self.seq)

    @property
    def at_rest(self) -> bool:
        """Whether the run is known to be paused and still, after all that was asked of it."""
        known = self._fresh and not self._unanswered and not self.silent
        return bool(known and self.status and self.status.paused and not self.status.pendant.doing)

    @property
    def speed(self) -> float | None:
        return (self.status or self.now).speed if self.live else self.replay_speed

    @property
    def held(self) -> int | None:
        return self.status.held if self.status else None

    @property
    def active(self) -> float:
        return self.timeline.active(self.seq, self.time)

    @property
    def progress(self) -> Progress:
        return self.timeline.progress.at(self.seq) or Progress()

    def seconds_left(self) -> float | None:
        """Mission time, at the mean pace of the items so far."""
        progress = self.progress
        if not progress.timed:
            return None
        each = progress.spent / progress.timed
        in_hand = min(self.active - progress.began, each) if progress.current else 0.0
        return each * (len(self.header.items) - progress.done - progress.passed_over) - in_hand

    def visit(self, node: int) -> Visit:
        return self.timeline.visit(node, self.seq)

    def seconds_in(self, visit: Visit) -> float:
        return max(self.active - visit.began, 0.0) if visit.status == "RUNNING" else visit.took

    def entries(self) -> dict[tuple[int, str], Any]:
        """What the blackboards hold, by board and key."""
        since = self.timeline.sessions.at(self.seq) or 0
        found = ((key, track.at(self.seq, since)) for key, track in self.timeline.keys.items())
        return {key: held[0] for key, held in found if held}

    def device(self, name: str) -> tuple[str, str]:
        """Its state, and its trouble if it has any."""
        return self.timeline.devices[name].at(self.seq) or ("disconnected", "")

    def readings(self, name: str) -> Mapping[str, Any]:
        if self.status:
            return self.status.readings.get(name, {})
        return self.timeline.readings[name].at(self.seq) or {}

    def bad_readings(self, name: str) -> Sequence[str]:
        """Those that are stale or out of their range."""
        if self.status:
            return self.status.bad.get(name, [])
        return self.timeline.bad[name].at(self.seq) or []

    def changing_readings(self, name: str) -> Sequence[str]:
        before = self.timeline.readings[name].at(self.timeline.seq_at(self.time - CHANGING_S)) or {}
        return [key for key, value in self.readings(name).items() if before.get(key) != value]

    def busy_node(self) -> int:
        """The node to follow."""
        if self.held is not None:
            return self.held
        latest = self.timeline.steps.at(self.seq) or 0
        if not (self.live or self.playing):
            return latest
        # Of the leaves that run side by side, the newest: the oldest is often just a watch.
        running, children = [0], self.timeline.children
        for node in running:
            running += [each for each in children[node] if self.visit(each).status == "RUNNING"]
        leaves = (node for node in running if not children[node])
        return max(leaves, key=lambda node: self.visit(node).seq, default=latest)

    def refresh(self) -> list[Message]:
        """Catch up with the run. Returns the replies to what was asked of it."""
        now = time.monotonic()
        elapsed, self._refreshed = now - self._refreshed, now
        replies, was_live = self._listen(), self.live
        if self._peer is None and now - self._looked >= LOOK_EVERY_S:
            self._looked = now
            self.live = self.run.live
            self._peer = connect(self.run.path) if self.live else None
        if self.live:
            self._read(READ_S)
            self.now, self.outcome, self.playing = self.run.now(), None, False
            self.seq = self.timeline.last
            self.time = max(self.timeline.end, (self.status or self.now).time)
        elif was_live:
            self._read(math.inf)
            self.timeline.read_readings_again()
            self.now, self.outcome = Now(), self.run.outcome()
            self.seek(math.inf)
        elif self.playing:
            self.seek(self.time + elapsed * self.replay_speed)
            self.playing = self.seq < self.timeline.last
        return replies

    def ask(self, do: str, **arguments: object) -> None:
        if self._peer is not None:
            self._unanswered += 1
            self._peer.send({"do": do, **arguments})

    def close(self) -> None:
        if self._peer is not None:
            self._peer.close()
        self._peer = self._asked = self.status = None
        self._unanswered = 0

    def play(self) -> None:
        """Start or stop the replay. From the end, it starts again."""
        if self.seq == self.timeline.last:
            self.seek(0.0)
        self.playing = not self.playing

    def seek(self, to: float) -> None:
        self.time = min(max(to, 0.0), self.timeline.end)
        self.seq = self.timeline.seq_at(self.time)

    def step(self, direction: int) -> bool:
        """Go to where a leaf next starts or ends. Returns False if none does."""
        return self._jump(self.timeline.steps.seqs, direction)

    def to_failure(self, direction: int) -> bool:
        return self._jump(self.timeline.failures.seqs, direction)

    def to_item(self, item: str) -> bool:
        """Go to where a job item was first begun."""
        track = self.timeline.progress
        rows = zip(track.seqs, track.values, strict=True)
        begun = [seq for seq, progress in rows if progress.current == item][:1]
        return self._jump(begun, 1) or self._jump(begun, -1) or bool(begun)

    def _jump(self, seqs: Sequence[int], direction: int) -> bool:
        index = bisect_right(seqs, self.seq) if direction > 0 else bisect_left(seqs, self.seq) - 1
        if not 0 <= index < len(seqs):
            return False
        self.seq, self.playing = seqs[index], False
        self.time = self.timeline.times.at(self.seq) or 0.0
        return True

    def _read(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while self.timeline.read_on() and time.monotonic() < end:
            pass

    def _listen(self) -> list[Message]:
        if self._peer is None:
            return []
        messages = self._peer.receive()
        for message in messages:
            self._fresh = "status" in message
            if not self._fresh:
                self._unanswered = max(self._unanswered - 1, 0)
            else:
                self.status, self._asked = Status.model_validate(message["status"]), None
        if not self._peer.open:
            self.close()
        elif self._asked is None:
            self._asked = time.monotonic()
            self._peer.send({"do": "status"})
        return [message for message in messages if "status" not in message]
