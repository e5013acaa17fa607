"""What a failing test shows of its cell."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from py_trees.common import Status

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING, SUCCESS
from bondwork.missions.executive.executive import Executive
from bondwork.missions.files.text import printable

MARKS = {IDLE: "-", RUNNING: "halted", SUCCESS: "success", FAILURE: "FAILURE"}
EVENTS, FRAMES, BYTES = 10, 6, 48


def describe(executive: Executive, statuses: Mapping[Node, Status]) -> str:
    """`statuses` has the last status of each node, before the tree reset it."""
    assert executive.simulation is not None
    world = executive.simulation.world
    sections = {
        "Tree": list(_tree(next(iter(statuses)), statuses, 0)) if statuses else [],
        "Events": [
            f"{event.time:8.2f} {event.kind} {event.name}: {event.text}"
            for event in list(executive.events.recent)[-EVENTS:]
        ],
        "Violations": [
            f"{each.time:8.2f} {each.kind}: {each.message}" for each in world.violations
        ],
        "Hazards": executive.simulation.hazards(),
        "Devices": [
            f"{name}: {device.state}" + f" ({device.trouble})" * device.troubled
            for name, device in executive.cell.devices.items()
        ],
    }
    for name, link in executive.cell.links.items():
        sections[f"Last wire traffic on {name}"] = [
            f"{time:8.2f} {way} {_shown(data)}" for time, way, data in list(link.traffic)[-FRAMES:]
        ]
    lines = [f"{executive.mission.name}, seed {executive.seed}, at {executive.clock.now:.2f} s"]
    for title, rows in sections.items():
        lines += [f"{title}:", *(f"  {row}" for row in rows)] if rows else []
    return printable("\n".join(lines))


def _tree(node: Node, statuses: Mapping[Node, Status], depth: int) -> Iterator[str]:
    status, failure = statuses[node], node.failure
    why = f" ({failure.reason}: {failure})" if status is FAILURE and failure else ""
    yield f"{'  ' * depth}{node.name}: {MARKS[status]}{'' if node.nodes else why}"
    for child in node.nodes if status is not IDLE else ():
        yield from _tree(child, statuses, depth + 1)


def _shown(data: bytes) -> str:
    start = data[:BYTES]
    is_text = all(32 <= byte < 127 or byte in b"\r\n" for byte in start)
    return (repr(start.decode()) if is_text else start.hex(" ")) + " ..." * (len(data) > BYTES)
