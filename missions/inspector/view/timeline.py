"""A run's log, indexed so that its state at any row can be looked up."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from bondwork.missions.executive.events import Event
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.records.run_format import Change, bad_names
from bondwork.skills.journal import Entry

T = TypeVar("T")


class Track(Generic[T]):
    """The values that one thing took, each with the `seq` of the row that gave it."""

    def __init__(self) -> None:
        self.seqs = array("q")
        self.values: list[T] = []

    def add(self, seq: int, value: T) -> None:
        self.seqs.append(seq)
        self.values.append(value)

    def count(self, seq: int) -> int:
        return bisect_right(self.seqs, seq)

    def at(self, seq: int, since: int = 0) -> T | None:
        """The value at a row, unless it was given before the row `since`."""
        count = self.count(seq)
        return self.values[count - 1] if count and self.seqs[count - 1] >= since else None

    def until(self, seq: int) -> list[T]:
        return self.values[: self.count(seq)]


class Visit(NamedTuple):
    """A node's latest run. It keeps its result after the tree has reset the node.

    `status` is IDLE, RUNNING, SUCCESS, FAILURE or HALTED. Times leave out pauses.
    """

    status: str = "IDLE"
    seq: int = 0
    began: float = 0.0
    took: float = 0.0
    runs: int = 0
    failures: int = 0
    total_s: float = 0.0
    # Of the latest failure, which may be that of an earlier run.
    reason: str = ""
    message: str = ""


class Progress(NamedTuple):
    done: int = 0
    current: str | None = None
    # When the item in hand was begun, and what the timed items took in all.
    began: float = 0.0
    timed: int = 0
    spent: float = 0.0
    passed_over: int = 0


def item_event(time: float, entry: Entry, count: str) -> Event:
    """An item that has been finished or passed over, as a line of the log."""
    if entry.kind == "done":
        return Event(time, "done", entry.item, count)
    why = ": ".join(filter(None, (entry.data["reason"], entry.data["message"])))
    return Event(time, "passed over", entry.item, why)


class Timeline:
    def __init__(self, run: RunFile) -> None:
        self.run = run
        self.nodes = run.nodes
        self.children: list[list[int]] = [[] for _ in self.nodes]
        with run.understood():
            for node in self.nodes:
                if node.parent is not None:
                    self.children[node.parent].append(node.index)
        self.last = 0
        self.times: Track[float] = Track()
        self.visits: list[Track[Visit]] = [Track() for _ in self.nodes]
        # Each value is wrapped in a tuple, since None is a value too.
        self.keys: defaultdict[tuple[int, str], Track[tuple[Any]]] = defaultdict(Track)
        self.devices: defaultdict[str, Track[tuple[str, str]]] = defaultdict(Track)
        self.readings: defaultdict[str, Track[dict[str, Any]]] = defaultdict(Track)
        self.bad: defaultdict[str, Track[list[str]]] = defaultdict(Track)
        self.events: Track[Event] = Track()
        self.failures: Track[Event] = Track()
        # The leaf that started or ended at each row where one did.
        self.steps: Track[int] = Track()
        self.progress: Track[Progress] = Track()
        # Each item as it becomes done, or stops being so.
        self._done: Track[tuple[str, bool]] = Track()
        self._states: dict[str, str] = {}
        self.sessions: Track[int] = Track()
        # The seconds spent paused so far, and when the present pause began.
        self._pauses: Track[tuple[float, float | None]] = Track()

    @property
    def end(self) -> float:
        return self.times.at(self.last) or 0.0

    def read_on(self) -> bool:
        """Take in the next page of the log. Returns whether there was one."""
        page = self.run.changes(self.last)
        with self.run.understood():
            for change in page:
                self._take(change)
        return bool(page)

    def read_readings_again(self) -> None:
        """Those before a failure are written after it, behind whoever follows the run live."""
        self.readings.clear()
        self.bad.clear()
        with self.run.understood():
            for change in self.run.log("readings"):
                if change.seq <= self.last:
                    self._readings(change)

    def done_at(self, seq: int) -> set[str]:
        return {item for item, done in dict(self._done.until(seq)).items() if done}

    def seq_at(self, time: float) -> int:
        count = bisect_right(self.times.values, time)
        return self.times.seqs[count] - 1 if count < len(self.times.seqs) else self.last

    def visit(self, node: int, seq: int) -> Visit:
        return self.visits[node].at(seq) or Visit()

    def paused(self, seq: int) -> bool:
        return (self._pauses.at(seq) or (0.0, None))[1] is not None

    def active(self, seq: int, time: float) -> float:
        """A time at or after a row, less the pauses before it."""
        total, since = self._pauses.at(seq) or (0.0, None)
        return (time if since is None else since) - total

    def _take(self, change: Change) -> None:
        seq, time, kind, subject, name, value = change
        self.last = seq
        if not self.times.values or time > self.times.values[-1]:
            self.times.add(seq, time)
        if kind == "node":
            self._node(change)
        elif kind == "board":
            self.keys[int(subject), name].add(seq, (value,))
        elif kind == "device":
            self.devices[subject].add(seq, (name, value or ""))
        elif kind == "readings":
            self._readings(change)
        elif kind == "journal":
            self._journal(change)
        elif kind == "session":
            self._session(change)
        elif kind == "event":
            self._event(seq, Event(time, subject, name, value["text"], value["node"]))

    def _readings(self, change: Change) -> None:
        readings = self.readings[change.subject]
        # Each keeps the place that it had in the row before.
        order = dict.fromkeys(readings.values[-1]) if readings.values else {}
        kept = order if order.keys() == change.value.keys() else {}
        readings.add(change.seq, kept | dict(change.value))
        track, bad = self.bad[change.subject], bad_names(change)
        if bad != (track.values[-1] if track.values else []):
            track.add(change.seq, bad)

    def _node(self, change: Change) -> None:
        seq, status, why = change.seq, change.name, change.value
        visit, now = self.visit(change.subject, seq), self.active(seq, change.time)
        if visit.status != "RUNNING":
            if status == "IDLE":
                return
            visit = visit._replace(seq=seq, began=now, runs=visit.runs + 1)
        took = now - visit.began
        visit = visit._replace(
            status="HALTED" if status == "IDLE" else status, took=took, total_s=visit.total_s + took
        )
        if status == "FAILURE":
            reason, message = (why["reason"], why["message"]) if why else ("", "")
            visit = visit._replace(failures=visit.failures + 1, reason=reason, message=message)
        self.visits[change.subject].add(seq, visit)
        if not self.children[change.subject]:
            self.steps.add(seq, change.subject)

    def _journal(self, change: Change) -> None:
        seq, item = change.seq, change.subject
        progress, now = self.progress.at(seq) or Progress(), self.active(seq, change.time)
        if change.name == "begun":
            self.progress.add(seq, progress._replace(current=item, began=now))
        elif change.name == "reopened":
            self._account(seq, progress, dict.fromkeys(change.value["data"], ""))
        elif change.name in ("done", "passed_over"):
            if item == progress.current:
                spent = progress.spent + now - progress.began
                progress = progress._replace(current=None, timed=progress.timed + 1, spent=spent)
            progress = self._account(seq, progress, {item: change.name})
            count = f"{progress.done}/{len(self.run.header.items)}"
            entry = Entry(change.name, item, **change.value)  # type: ignore[arg-type]
            self.events.add(seq, item_event(change.time, entry, count))

    def _account(self, seq: int, progress: Progress, states: Mapping[str, str]) -> Progress:
        done, passed_over = progress.done, progress.passed_over
        for item, state in states.items():
            former, self._states[item] = self._states.get(item), state
            done += (state == "done") - (former == "done")
            passed_over += (state == "passed_over") - (former == "passed_over")
            self._done.add(seq, (item, state == "done"))
        self.progress.add(seq, progress := progress._replace(done=done, passed_over=passed_over))
        return progress

    def _session(self, change: Change) -> None:
        seq, time = change.seq, change.time
        self._set_paused(seq, time, False)
        if change.name == "ended":
            status, reason, message = (change.value[key] for key in ("status", "reason", "message"))
            text = f"{status}, {reason}: {message}" if status == "failure" else status
            self.events.add(seq, Event(time, "run", "ended", text))
            return
        self.sessions.add(seq, seq)
        text = "from the run file" if change.name == "resumed" else ""
        self.events.add(seq, Event(time, "run", change.name, text))
        for track in self.visits:
            if visit := track.at(seq):
                track.add(seq, visit._replace(status="IDLE"))

    def _event(self, seq: int, event: Event) -> None:
        self.events.add(seq, event)
        if event.kind == "failure":
            self.failures.add(seq, event)
        elif event.kind == "run" and event.name in ("paused", "resumed"):
            self._set_paused(seq, event.time, event.name == "paused")

    def _set_paused(self, seq: int, time: float, paused: bool) -> None:
        self._pauses.add(seq, (time - self.active(seq, time), time if paused else None))
