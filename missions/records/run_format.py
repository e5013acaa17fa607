"""The run file's format: its SQLite tables, and the records that are read from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

FORMAT = 1
# "Bond", which tells a run file from any other SQLite file.
APPLICATION_ID = 0x426F6E64
SUFFIX = ".run"
# Every reading is kept for this long before a failure, and after it.
BEFORE_S, AFTER_S = 5.0, 2.0
BAD_SEPARATOR = ";"

# Every `value` is JSON.
SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE sources (path BLOB PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE world (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE changes (
    seq INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, subject, name TEXT, value TEXT
);
"""

ChangeKind = Literal["node", "board", "device", "readings", "event", "journal", "session"]


class Change(NamedTuple):
    """One row of the log, which holds all that happened in the order that it did.

    kind      subject       name                     value
    node      its index     IDLE, RUNNING, ...       {reason, message} if it failed with one
    board     board's index the key                  a number, bool or null, or else text
    device    its name      its state                its trouble, if it has any
    readings  device's name those that are bad       {name: value}
    event     event's kind  event's name             {text, node}
    journal   the item      entry's kind             {act, data}
    session                 started, resumed, ended  the date, or the outcome at an end

    At "resumed" every node is idle again and the blackboards are empty. `seq` has gaps, which
    the readings before a failure fill afterwards.
    """

    seq: int
    time: float
    kind: ChangeKind
    subject: Any
    name: str
    value: Any


def bad_names(readings: Change) -> list[str]:
    """Which of a row's readings were stale or out of their range."""
    return readings.name.split(BAD_SEPARATOR) if readings.name else []


@dataclass(frozen=True)
class Header:
    """What was run. The three files are keys of the sources."""

    name: str
    trade: str
    tree: str
    seed: int
    simulated: bool
    tick_hz: float
    # When the mission's clock read zero, in seconds since 1970.
    started: float
    version: str
    tree_file: str
    cell_file: str | None
    job_file: str | None
    plugins: Sequence[str]
    faults: Sequence[str]
    values: Mapping[str, Any]
    items: Sequence[str]
    # Each device's kind, by its name.
    devices: Mapping[str, str]
    # The path of each blackboard, the top one first.
    boards: Sequence[str]
    # What each type of node in the tree does.
    descriptions: Mapping[str, str]
    # The faults that can be injected, by name: {description, defaults}.
    fault_kinds: Mapping[str, Mapping[str, Any]]
    # What `--world` and `--machine` gave.
    world_file: str | None = None
    machine: int = 1


@dataclass(frozen=True)
class PortRecord:
    """`text` is the literal or `{key}`. A key's value is the one at `key` on the board `board`."""

    name: str
    direction: str
    text: str
    board: int | None = None
    key: str | None = None


@dataclass(frozen=True)
class NodeRecord:
    """Nodes are numbered depth first."""

    index: int
    parent: int | None
    depth: int
    name: str
    type: str
    kind: str
    file: str
    line: int
    board: int
    ports: Sequence[PortRecord]
    devices: Sequence[str] = ()


@dataclass(frozen=True)
class Now:
    """What is rewritten while a run is live, and has no history."""

    time: float = 0.0
    paused: bool = False
    speed: float | None = None
    prompts: Sequence[str] = ()
    # What each running node has to say, by its index.
    feedback: Mapping[int, str] = field(default_factory=dict)
