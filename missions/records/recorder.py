"""Following an executive, and keeping all that it does in a run file."""

from __future__ import annotations

import contextlib
import json
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from py_trees.common import Status

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING
from bondwork.devices.device import Device
from bondwork.devices.sim.world import World
from bondwork.missions.executive.events import Event
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.records.manifest import boards_of, manifest, portable
from bondwork.missions.records.readings import Readings
from bondwork.missions.records.run_writer import RunWriter, encode, encode_loosely, is_full
from bondwork.skills.journal import Entry

# On the wall clock: how often the file is brought up to date, and its log folded into it.
FLUSH_S, TIDY_S = 0.15, 10.0
# On the mission's clock. Readings are also sampled at each flush.
SAMPLE_S = 1.0
# Measuring the work grows with the job, so it gets no more than this share of the time.
SURVEY_SHARE = 0.01
LONGEST_TEXT = 300


class RecordError(Exception):
    """The run file could not be written. It is not a `Failure`, so no tree can carry on past it."""


class Recorder:
    """A journal entry is synced with the world's snapshot. All else follows within `FLUSH_S`.

    If the file cannot be written, the mission is ended.
    """

    def __init__(self, executive: Executive, writer: RunWriter, *, resumed: bool = False) -> None:
        self.executive = executive
        self.writer = writer
        self.path = writer.path
        # Why the end of the run is not in the file, if it is not.
        self.trouble: str | None = None
        self._clock = executive.clock
        self._rows = writer.rows
        self._boards = {board: number for number, board in enumerate(boards_of(executive.tree))}
        self._readings = Readings(executive.cell, writer)
        self._seq = writer.next_seq
        self._violations = -1
        self._sample_due = self._flush_due = self._survey_due = self._tidy_due = -math.inf
        self._closed = False
        self._began = self._clock.now
        self._log("session", None, "resumed" if resumed else "started", time.time())
        writer.facts["outcome"] = "null"
        for board in self._boards:
            for key, value in board.entries.items():
                self._board_changed(board, key, value)
        for device in executive.cell.devices.values():
            self._device_changed(device)
            device.watchers.append(self._device_changed)
        # The rows of conditions that let a reactive node go on, in this tick and in the one before.
        self._passing: set[tuple[Node, int]] = set()
        self._passed: set[tuple[Node, int]] = set()
        executive.tree.context.watchers.insert(0, self._node_changed)
        executive.tree.context.row_watchers[self._node_changed] = self._row_passed
        executive.tree.blackboard.watchers.append(self._board_changed)
        executive.events.watchers.append(self._event)
        executive.journal.store = self._store
        executive.observers.append(self._observe)
        executive.closers.append(self._finish)

    @classmethod
    def start(cls, executive: Executive, path: Path | None = None) -> Recorder:
        """Record a new run, at `path` or under runs/. Raises `InputError` if it cannot."""
        mission = executive.mission
        for key, value in executive.values.items():
            if json.loads(encode_loosely(value)) != value:
                message = f'the value of "{key}" could not be resumed: give it as text or JSON'
                raise InputError(None, None, message)
        facts = manifest(executive)
        sources = {portable(name): content for name, content in mission.sources.items()}
        return cls(executive, RunWriter.create(path, mission.name, facts, sources))

    def flush(self) -> None:
        """Bring the file up to date now."""
        now = time.monotonic()
        self._flush_due = now + FLUSH_S
        with contextlib.suppress(RecordError), self._writing():
            self._sample()
            if now >= self._survey_due and self.executive.world is not None:
                self._survey(self.executive.world)
                self._survey_due = now + max(1.0, (time.monotonic() - now) / SURVEY_SHARE)
            self._commit(sync=False)
            if now >= self._tidy_due and (self.executive.world or self.executive.cell.at_rest):
                self._tidy_due = now + TIDY_S
                self.writer.tidy()

    def close(self) -> None:
        """Let go of the file. The end of a run does this."""
        if not self._closed:
            self._closed = True
            self._flush_due = self._sample_due = math.inf
            self.writer.close()

    def _observe(self) -> None:
        if self._passing or self._passed:
            self._passed, self._passing = self._passing, set()
        if self._readings.silent:
            self._readings.look()
        if self._clock.now >= self._sample_due:
            self._sample()
        if time.monotonic() >= self._flush_due:
            self.flush()

    def _store(self, entry: Entry) -> None:
        value = encode({"act": entry.act, "data": entry.data})
        row = (self._seq(), self._now(), "journal", entry.item, entry.kind, value)
        self._rows.append(row)
        if entry.kind == "measure":
            # No act waits on a measurement, so it goes to the disk with the next entry.
            return
        try:
            with self._writing():
                self._commit(sync=True)
        except RecordError:
            # The entry was refused, so a later commit must not store it.
            self._rows.remove(row)
            raise

    def _finish(self, outcome: Outcome) -> None:
        try:
            with self._writing():
                if outcome.reason in ("exception", "tick_overran"):
                    self._readings.keep_all()
                self._sample()
                if self.executive.world is not None:
                    self._survey(self.executive.world)
                self._log("session", None, "ended", asdict(outcome))
                self.writer.facts["outcome"] = encode_loosely(asdict(outcome))
                self._commit(sync=True)
        except RecordError as error:
            self.trouble = str(error)
        finally:
            self.close()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = str(error) if isinstance(error, OSError | sqlite3.Error) else repr(error)
            message = f"{self.path} cannot be written: {cause}"
            self.executive.end(
                "failure", "disk_full" if is_full(error) else "not_recorded", message
            )
            raise RecordError(message) from error

    def _commit(self, *, sync: bool) -> None:
        executive, writer = self.executive, self.writer
        self._readings.catch_up()
        if (world := executive.world) is not None:
            writer.world.update((key, encode(value)) for key, value in world.snapshot().items())
            if len(world.violations) != self._violations:
                self._violations = len(world.violations)
                writer.facts["violations"] = encode(list(map(astuple, world.violations)))
        now = {
            "time": self._clock.now,
            "paused": self._clock.paused,
            "speed": executive.speed,
            "prompts": [each.message for each in executive.operator.waiting if not each.withdrawn],
            "feedback": dict(_feedback(executive.tree.root)),
        }
        writer.facts["now"] = encode_loosely(now)
        writer.commit(sync=sync)

    def _survey(self, world: World) -> None:
        built = {
            "measures": [list(vars(measure).values()) for measure in world.measures()],
            "outlines": dict(world.outlines()),
            "figures": world.figures(),
        }
        self.writer.facts["as_built"] = encode_loosely(built)

    def _sample(self) -> None:
        self._sample_due = self._clock.now + SAMPLE_S
        self._readings.sample()

    def _node_changed(self, node: Node, former: Status) -> None:
        status, failure = node.status, node.failure
        why = None
        if status is FAILURE and failure is not None:
            if not node.nodes:
                self._readings.keep_all()
            why = encode_loosely({"reason": failure.reason, "message": failure.message})
        name = "IDLE" if status is IDLE else status.name
        self._rows.append((self._seq(), self._now(), "node", node.index, name, why))

    def _row_passed(self, nodes: Sequence[Node], status: Status) -> None:
        """A guard that gives the same answer tick after tick is logged the first time."""
        if status is not IDLE:
            self._passing.add(row := (nodes[0], len(nodes)))
            for name in (status.name, "IDLE") if row not in self._passed else ():
                self._rows += [
                    (self._seq(), self._now(), "node", n.index, name, None) for n in nodes
                ]

    def _board_changed(self, board: Blackboard, key: str, value: Any) -> None:
        self._log("board", self._boards.get(board, 0), key, _shown(value))

    def _device_changed(self, device: Device) -> None:
        if device.troubled and device.since > self._began:
            self._readings.keep_all()
        self._log("device", device.name, device.state, device.trouble if device.troubled else None)

    def _event(self, event: Event) -> None:
        self._log("event", event.kind, event.name, {"text": event.text, "node": event.node})
        if event.kind in ("run", "prompt", "answer") and not self._closed:
            self._flush_due = -math.inf

    def _log(self, kind: str, subject: object, name: str, value: object) -> None:
        if not name.isascii():
            # An argument that is not UTF-8 reaches Python as surrogates, which SQLite refuses.
            name = name.encode(errors="backslashreplace").decode()
        text = None if value is None else encode_loosely(value)
        self._rows.append((self._seq(), self._now(), kind, subject, name, text))

    def _now(self) -> float:
        return round(self._clock.now, 3)


def record(executive: Executive, path: str | Path | None = None) -> Path:
    """Have a run kept in a new run file, at `path` or under runs/. Call it before `run`."""
    return Recorder.start(executive, None if path is None else Path(path)).path


def _feedback(node: Node) -> Iterator[tuple[int, str]]:
    if node.status is RUNNING:
        if node.feedback_message:
            yield node.index, node.feedback_message
        for child in node.nodes:
            yield from _feedback(child)


def _shown(value: object) -> object:
    """A blackboard's value as a number, a bool, null or short text."""
    if value is None or isinstance(value, bool | float):
        return value
    try:
        text = str(value)
    except Exception:
        return f"a {type(value).__name__}"
    if len(text) > LONGEST_TEXT:
        return text[: LONGEST_TEXT - 1] + "…"
    return value if type(value) is int else text
