"""A run as an MCAP file of JSON messages, for Foxglove and PlotJuggler."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bondwork.missions.authoring.extras import require
from bondwork.missions.executive.outcome import finite
from bondwork.missions.records.run_format import Change
from bondwork.missions.reports.totals import Account

Message = tuple[float, str, dict[str, Any]]

# Foxglove's log panel shows the messages whose schema has this name, by level.
LOG_TOPIC, LOG_SCHEMA = "/log", "foxglove.Log"
INFO, WARNING, ERROR = 2, 3, 4
NUMBER, TEXT = {"type": "number"}, {"type": "string"}
STATUS_CODES = {"IDLE": 0, "RUNNING": 1, "SUCCESS": 2, "FAILURE": 3}


def write_mcap(account: Account, path: Path) -> None:
    """Time stamps are the date of the run's start, plus the mission's time."""
    writer_class = require("mcap.writer", "mcap", "an MCAP export").Writer
    # A channel's schema comes before its messages, so they are gone through twice.
    fields = _fields(account)
    header = account.header
    with path.open("wb") as file:
        writer = writer_class(file)
        writer.start(library=f"bondwork {header.version}")
        facts = {"mission": header.name, "seed": header.seed, "simulated": header.simulated}
        writer.add_metadata("run", {key: json.dumps(value) for key, value in facts.items()})
        channels = {}
        for topic, properties in fields.items():
            name = LOG_SCHEMA if topic == LOG_TOPIC else f"bondwork{topic.replace('/', '.')}"
            schema = json.dumps({"type": "object", "properties": properties}, sort_keys=True)
            number = writer.register_schema(name, "jsonschema", schema.encode())
            channels[topic] = writer.register_channel(topic, "json", number)
        for time, topic, message in _messages(account):
            # A live run may have gained a topic since the first pass.
            if topic in channels:
                stamp = _nanoseconds(account, time)
                data = json.dumps(_fitted(message, fields[topic])).encode()
                writer.add_message(channels[topic], stamp, data, stamp)
        writer.finish()


def _messages(account: Account) -> Iterator[Message]:
    done: set[str] = set()
    for change in account.run.log():
        topic, message = _message(account, change)
        yield change.time, topic, finite(message)
        if change.kind != "journal":
            continue
        name, act, data = change.subject, change.value["act"], change.value["data"]
        if change.name == "measure":
            yield change.time, f"/measured/{act.replace(' ', '_')}", finite({"item": name, **data})
        elif change.name in ("done", "passed_over", "reopened"):
            done.difference_update(data if change.name == "reopened" else [name])
            done.update([name] if change.name == "done" else [])
            yield change.time, "/progress", {"done": len(done), "total": len(account.items)}
            item = account.items.get(name)
            for measure in item.measures if item else ():
                topic = f"/measures/{measure.quantity.replace(' ', '_')}"
                yield change.time, topic, finite(vars(measure))


def _message(account: Account, change: Change) -> tuple[str, dict[str, Any]]:
    _, time, kind, subject, name, value = change
    if kind == "readings":
        return f"/devices/{subject}/readings", value
    if kind == "device":
        return f"/devices/{subject}/state", {"state": name, "trouble": value or ""}
    if kind == "node":
        node = {"index": subject, "node": account.run.nodes[subject].name}
        status = {"status": name, "code": STATUS_CODES[name]}
        return "/tree", {**node, **status, "reason": value["reason"] if value else ""}
    if kind == "board":
        board = account.header.boards[subject]
        number = value if isinstance(value, int | float) and not isinstance(value, bool) else None
        return "/blackboard", {"board": board, "key": name, "text": str(value), "number": number}
    if kind == "journal":
        data = json.dumps(value["data"])
        return "/journal", {"kind": name, "item": subject, "act": value["act"], "data": data}
    seconds, nanoseconds = divmod(_nanoseconds(account, time), 10**9)
    text = value["text"] if kind == "event" else value["status"] if name == "ended" else ""
    source = account.run.nodes[value["node"]] if kind == "event" and value["node"] else None
    return LOG_TOPIC, {
        "timestamp": {"sec": seconds, "nsec": nanoseconds},
        "level": {"failure": ERROR, "fault": WARNING, "prompt": WARNING}.get(subject, INFO),
        "message": ": ".join(filter(None, (name, text))),
        "name": subject or kind,
        "file": source.file if source else "",
        "line": source.line if source else 0,
    }


def _nanoseconds(account: Account, time: float) -> int:
    return (round(account.header.started * 1e3) + round(time * 1e3)) * 10**6


def _schema(value: object) -> dict[str, Any] | None:
    """None if no one type fits, as in a list with a gap."""
    if isinstance(value, dict):
        properties = {key: _schema(each) for key, each in value.items()}
        return {"type": "object", "properties": properties} if all(properties.values()) else None
    if isinstance(value, list):
        first, *rest = [_schema(each) for each in value] or [NUMBER]
        return {"type": "array", "items": first} if first and rest == [first] * len(rest) else None
    if isinstance(value, bool):
        return {"type": "boolean"}
    return None if value is None else NUMBER if isinstance(value, int | float) else TEXT


def _fitted(message: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    """Foxglove takes one type a field. So a null is left out, and a misfit goes to NAME_text."""
    fitted = {}
    for key, value in message.items():
        if value is not None and key in properties and _schema(value) == properties[key]:
            fitted[key] = value
        elif value is not None:
            fitted[f"{key}_text"] = value if isinstance(value, str) else json.dumps(value)
    return fitted


def _fields(account: Account) -> dict[str, dict[str, Any]]:
    """The type of each field, by topic. One that is ever a number is that, to be plotted."""
    fields: dict[str, dict[str, Any]] = {}
    for _, topic, message in _messages(account):
        known = fields.setdefault(topic, {})
        for key, value in message.items():
            if value is None or (schema := _schema(value)) == known.get(key, {}):
                continue
            if key in known or schema is None:
                known[f"{key}_text"] = TEXT
            if schema is NUMBER or (schema and key not in known):
                known[key] = schema
    return fields
