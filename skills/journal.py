"""The job, and the record of what has been done to it."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal[
    "begun", "done", "passed_over", "reopened", "loop", "intent", "outcome", "note", "measure"
]

CALIBRATED = "cell:"


class Job:
    """The items to work through, in order. Each has a unique `id`, which is text.

    A trade subclasses this to carry more, such as stations or anchors.
    """

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = list(items)
        self.ids = {item.id for item in items}

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __repr__(self) -> str:
        return f"a job of {len(self)} items"


@dataclass(frozen=True)
class Entry:
    """One line of the journal. `data` is a JSON value."""

    kind: Kind
    item: str = ""
    act: str = ""
    data: Any = None


@dataclass(frozen=True)
class PassedOver:
    """An item that was left undone, and why."""

    item: str
    reason: str
    message: str = ""


class Journal:
    """Intent is written before an act that cannot be undone, and the outcome after it.

    `store` has an entry safely on disk when it returns. A resumed run starts with the `entries`
    of the run before it, and has nothing else of that run's state.
    """

    def __init__(self, job: Job, entries: Iterable[Entry] = ()) -> None:
        self.job = job
        self.store: Callable[[Entry], None] | None = None
        # Called after each new entry has been stored.
        self.watchers: list[Callable[[Entry], None]] = []
        self.done: set[str] = set()
        self.passed_over: dict[str, PassedOver] = {}
        # The latest "measure" entry of each item and quantity.
        self.measures: dict[tuple[str, str], Entry] = {}
        # What `LoopProgress` wrote in the runs before this one.
        self.earlier_loops: list[Entry] = []
        # What `calibrate` was given, by the cell's key, and what puts that into the live cell.
        self.calibration: dict[str, dict[str, Any]] = {}
        self.amend: Callable[[str, Any], None] | None = None
        self.current: str | None = None
        self._doubts: dict[tuple[str, str], Any] = {}
        self._outcomes: dict[tuple[str, str], Any] = {}
        self._notes: dict[str, Any] = {}
        # Copies, so that a list that is changed in place and noted again is seen to differ.
        self._as_written: dict[str, Any] = {}
        for entry in entries:
            self._apply(entry)
            if entry.kind in ("loop", "done"):
                self.earlier_loops.append(entry)

    def intend(self, item: str, act: str, data: Any = None) -> None:
        self._write(Entry("intent", item, act, data))

    def conclude(self, item: str, act: str, outcome: Any = True) -> None:
        """Settle an act. An outcome of None or False says that it did not happen."""
        self._write(Entry("outcome", item, act, outcome))

    def in_doubt(self, item: str, act: str) -> bool:
        """Whether an act was intended and has no outcome."""
        return (item, act) in self._doubts

    def intent(self, item: str, act: str) -> Any:
        """The data that an act in doubt was intended with."""
        return self._doubts.get((item, act))

    def outcome(self, item: str, act: str) -> Any:
        return self._outcomes.get((item, act))

    def note(self, key: str, value: Any) -> None:
        """Keep a value that a resumed run will need."""
        if self._as_written.get(key) != value:
            self._write(Entry("note", act=key, data=value))

    def recall(self, key: str, default: Any = None) -> Any:
        return self._notes.get(key, default)

    def pass_over(self, item_id: str, reason: str, message: str = "") -> None:
        """Leave an item undone. It is listed with its reason, and its loop goes on to the next."""
        data = {"reason": str(reason), "message": str(message)}
        self._write(Entry("passed_over", _name(item_id), data=data))

    def measure(
        self,
        item_id: str,
        quantity: str,
        value: float,
        unit: str = "",
        low: float | None = None,
        high: float | None = None,
    ) -> None:
        """Note a measurement of an item as built. A limit that is left out does not apply.

        It replaces an earlier one of the same item and quantity. A run fails if it ends with a
        measurement of a finished item outside its limits.
        """
        least = -math.inf if low is None else float(low)
        most = math.inf if high is None else float(high)
        if not least <= most:
            raise ValueError(f'"{quantity}" has the limits {low} to {high}. Give the lower first')
        data = {"value": float(value), "unit": str(unit), "low": least, "high": most}
        self._write(Entry("measure", _name(item_id), str(quantity), data))

    def calibrate(self, key: str, value: Any, unit: str = "", left: str = "") -> None:
        """Set a key of the cell, such as "calibration.ranger", to what has been found.

        It holds at once for a device, and from their next start for skills. `bondwork calibrate`
        writes it into the cell file. A dictionary sets several keys of a table. `left` says what
        error is left over, as in "0.2 mm RMS".
        """
        value = _rounded(value)
        if self.amend is not None:
            self.amend(key, value)
        data = {"value": value, "unit": unit, "left": left}
        self._write(Entry("note", act=CALIBRATED + key, data=data))

    def is_done(self, item: object) -> bool:
        return getattr(item, "id", None) in self.done

    def begin(self, item: object) -> None:
        if (name := getattr(item, "id", "")) in self.job.ids:
            self._write(Entry("begun", name))

    def finish(self, item: object) -> None:
        """Count an item of the job as done, unless it was passed over."""
        name = getattr(item, "id", "")
        if name in self.job.ids and name not in self.done and name not in self.passed_over:
            self._write(Entry("done", name))

    def add(self, entry: Entry) -> None:
        """Write an entry of any kind. Skills use the methods above."""
        self._write(entry)

    def _write(self, entry: Entry) -> None:
        if self.store is not None:
            self.store(entry)
        self._apply(entry)
        for watcher in self.watchers:
            watcher(entry)

    def _apply(self, entry: Entry) -> None:
        key = (entry.item, entry.act)
        if entry.kind == "begun":
            self.current = entry.item
        elif entry.kind == "done":
            self.done.add(entry.item)
            self.passed_over.pop(entry.item, None)
        elif entry.kind == "passed_over":
            self.done.discard(entry.item)
            self.passed_over[entry.item] = PassedOver(entry.item, **entry.data)
        elif entry.kind == "reopened":
            for name in entry.data:
                self.done.discard(name)
                self.passed_over.pop(name, None)
        elif entry.kind == "measure":
            self.measures[key] = entry
        elif entry.kind == "intent":
            self._doubts[key] = entry.data
        elif entry.kind == "outcome":
            self._doubts.pop(key, None)
            self._outcomes[key] = entry.data
        elif entry.kind == "note" and entry.act.startswith(CALIBRATED):
            key_in_cell = entry.act.removeprefix(CALIBRATED)
            former = self.calibration.pop(key_in_cell, {}).get("value")
            value = entry.data["value"]
            merged = former | value if isinstance(former, dict) else value
            self.calibration[key_in_cell] = {**entry.data, "value": merged}
        elif entry.kind == "note":
            self._notes[entry.act] = entry.data
            self._as_written[entry.act] = copy.deepcopy(entry.data)


def _rounded(value: Any) -> Any:
    """As JSON and TOML spell it, so that a run and the cell file it writes agree exactly."""
    value = value.tolist() if hasattr(value, "tolist") else value
    value = dict(value) if hasattr(value, "model_dump") else value
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_rounded, value))
    return round(value, 6) + 0.0 if isinstance(value, float) else value


def _name(item: object) -> str:
    """An item's id, given that or the item itself."""
    return str(getattr(item, "id", item))
