"""What a run file says once, at its start: what is run, its tree, and the drawings of its job."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import REQUIRED, Key, Port
from bondwork.behaviours.engine.tree import Tree
from bondwork.devices.device import Device
from bondwork.missions.authoring import library
from bondwork.missions.executive.executive import Executive
from bondwork.missions.records.run_format import Header, NodeRecord, PortRecord
from bondwork.missions.records.run_writer import encode_loosely

# Stands for the library's folder, so that a run file outlives an installation.
LIBRARY = "<library>"


def portable(path: str | Path) -> str:
    full = Path(os.path.abspath(path))  # noqa: PTH100 - links are kept, as in the sources' keys
    inside = full.is_relative_to(library.FOLDER)
    return str(LIBRARY / full.relative_to(library.FOLDER) if inside else full)


def local(path: str) -> Path:
    parts = Path(path).parts
    return library.FOLDER.joinpath(*parts[1:]) if parts[:1] == (LIBRARY,) else Path(path)


def boards_of(tree: Tree) -> dict[Blackboard, str]:
    """Each blackboard with its path, the top one first."""
    paths = {tree.blackboard: ""}
    for node in tree.nodes:
        board = node.site.blackboard
        if board not in paths:
            paths[board] = f"{paths.get(board.parent or board, '')}/{board.name}".lstrip("/")
    return paths


def manifest(executive: Executive) -> dict[str, str]:
    """The facts that a run file starts with, as JSON."""
    mission, tree, simulation = executive.mission, executive.tree, executive.simulation
    boards = boards_of(tree)
    executive.clock.advance(0.0)
    header = Header(
        name=mission.name,
        trade=mission.trade.name,
        tree=tree.name,
        seed=executive.seed,
        simulated=simulation is not None,
        tick_hz=mission.config.tick_hz,
        started=time.time() - executive.clock.now,
        version=metadata.version("bondwork"),
        tree_file=portable(mission.tree_file),
        cell_file=portable(mission.cell_file) if mission.cell_file else None,
        job_file=portable(mission.job_file) if mission.job_file else None,
        world_file=portable(mission.world.chosen) if mission.world.chosen else None,
        machine=mission.world.machine,
        plugins=mission.plugins,
        faults=executive.faults,
        values=executive.values,
        items=[item.id for item in mission.job],
        devices={name: device.KIND for name, device in executive.cell.devices.items()},
        boards=list(boards.values()),
        descriptions={node.site.type.name: node.site.type.description for node in tree.nodes},
        fault_kinds={
            kind.name: {"description": kind.description, "defaults": dict(kind.defaults)}
            for kind in (executive.injector.kinds or {}).values()
            if kind.level != "tree"
        },
    )
    numbers = {board: number for number, board in enumerate(boards)}
    nodes: list[NodeRecord] = []
    for node in tree.nodes:
        nodes.append(_record(node, nodes[node.above.index] if node.above else None, numbers))
    sketches = mission.sketches()
    return {
        "header": encode_loosely(asdict(header)),
        "nodes": encode_loosely([{**vars(n), "ports": list(map(vars, n.ports))} for n in nodes]),
        "sketches": encode_loosely(
            [{**vars(each), "shapes": list(map(vars, each.shapes))} for each in sketches]
        ),
    }


def _record(node: Node, parent: NodeRecord | None, boards: Mapping[Blackboard, int]) -> NodeRecord:
    site = node.site
    declared = site.type.ports
    ports = []
    for name in {**declared, **site.bindings}:
        port = declared.get(name) or Port(name)
        bound = site.bindings.get(name, port.default)
        if isinstance(bound, Key):
            board, key = site.blackboard.locate(bound.name)
            ports.append(PortRecord(name, port.direction, f"{{{bound.name}}}", boards[board], key))
        elif bound is not REQUIRED:
            text = ";".join(map(str, bound)) if isinstance(bound, list) else str(bound)
            ports.append(PortRecord(name, port.direction, text))
    return NodeRecord(
        index=node.index,
        parent=parent.index if parent else None,
        depth=parent.depth + 1 if parent else 0,
        name=node.name,
        type=site.type.name,
        kind=site.type.kind,
        file=portable(site.file),
        line=site.line,
        board=boards[site.blackboard],
        ports=ports,
        devices=[each.name for each in site.provided().values() if isinstance(each, Device)],
    )
