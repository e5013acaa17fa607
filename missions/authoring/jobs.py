"""Reading a job through its trade, and checking its rows against the ports that will get them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.files.document import Document
from bondwork.behaviours.files.problems import Findings
from bondwork.behaviours.files.resolver import Call, Resolver
from bondwork.behaviours.nodes.registry import Registry
from bondwork.devices.cell import CellConfig
from bondwork.missions.authoring.plugins import blamed_on_trade
from bondwork.missions.authoring.trade import Trade
from bondwork.missions.files.models import is_record
from bondwork.missions.files.rows import TableJob
from bondwork.skills.journal import Job

Place = tuple[Blackboard, str]


def read_job(trade: Trade, path: Path, config: CellConfig) -> Job:
    """A trade's reader may give a `Job`, or just the items."""
    with blamed_on_trade(f"reading {path.name}"):
        given = trade.read_job(path, config)
        items = list(given)
    if not all(isinstance(getattr(item, "id", None), str) for item in items):
        raise InputError(path, None, 'each item that read_job gives needs an "id", which is text')
    for name, count in Counter(item.id for item in items).items():
        if count > 1:
            raise InputError(path, None, f'{count} items have the id "{name}"')
    return given if isinstance(given, Job) else Job(items)


def takes_a_job(document: Document) -> bool:
    """Whether any of its trees has a loop over the job, or names it."""
    waiting = list(document.trees.values())
    while waiting:
        element = waiting.pop()
        values = set(element.attributes.values())
        loops = "ForEach" in (element.tag, *values) and "items" not in element.attributes
        if loops or values & {"{job}", "{@job}"}:
            return True
        waiting += element.children
    return False


def check_rows(job: Job, document: Document, registry: Registry, tree: str | None = None) -> None:
    """Read all of a table as each class that the tree will want one of its rows as."""
    if not isinstance(job, TableJob) or (name := tree or document.main) not in document.trees:
        return
    # What is wrong with the tree itself is told when it is built.
    root = Resolver(document, registry, Findings(True)).tree(str(name), document.root)
    calls = list(_with_boards(root, Blackboard())) if root else []
    rows: set[Place] = set()
    known = -1
    while known < len(rows):
        known = len(rows)
        for call, board in calls:
            rows.update(_given_a_row(call, board, rows))
    for call, board in calls:
        for port in call.type.ports.values():
            if port.direction != "output" and _place(call, board, port.name) in rows:
                for kind in list(filter(is_record, port.members))[:1]:
                    with blamed_on_trade(f"reading the job as {kind.__name__}"):
                        job.rows_as(kind)


def _with_boards(call: Call, board: Blackboard) -> Iterator[tuple[Call, Blackboard]]:
    yield call, board
    inner = call.inner_board(board) if call.type.kind == "SubTree" else board
    for child in call.children:
        yield from _with_boards(child, inner)


def _place(call: Call, board: Blackboard, port: str) -> Place | None:
    declared = call.type.ports.get(port)
    bound = call.bindings.get(port, declared.default if declared else None)
    return board.locate(bound.name) if isinstance(bound, Key) else None


def _given_a_row(call: Call, board: Blackboard, rows: set[Place]) -> list[Place]:
    """The keys in which a node puts a row of the job."""
    ports: tuple[str, ...] = ()
    if call.type.name == "ForEach" and _place(call, board, "items") == (board.top, "job"):
        ports = ("item", "next")
    elif call.type.name == "SetBlackboard" and _place(call, board, "value") in rows:
        ports = ("output_key",)
    return [place for port in ports if (place := _place(call, board, port))]
