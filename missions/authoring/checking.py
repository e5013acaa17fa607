"""Checking a tree file against its cell, without running it."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bondwork.behaviours.checks.checker import check_document
from bondwork.behaviours.checks.hazards import Find, each_call
from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.files.document import Document
from bondwork.behaviours.files.problems import Findings, Problem
from bondwork.behaviours.files.resolver import Resolver
from bondwork.behaviours.nodes.registry import Registry
from bondwork.devices.cell import Cell, CellConfig
from bondwork.devices.clock import Clock
from bondwork.devices.device import DEVICE_REASONS, Device
from bondwork.devices.settings import Section
from bondwork.missions.authoring.catalogue import Catalogue, library_catalogues
from bondwork.missions.authoring.mission import (
    CELL_FILE,
    Mission,
    cell_beside,
    equip,
    read_tree_file,
)
from bondwork.missions.authoring.trade import Trade
from bondwork.skills.journal import Job, Journal


@dataclass(frozen=True)
class Checked:
    file: Path
    trees: list[str]
    findings: Findings

    def as_json(self) -> dict[str, object]:
        """A problem has a `file` of its own only if it lies in another, such as an include."""

        def told(problem: Problem) -> dict[str, object]:
            other = {} if problem.file == str(self.file) else {"file": problem.file}
            return {**other, "line": problem.line, "message": problem.message}

        return {
            "file": str(self.file),
            "trees": self.trees,
            "errors": list(map(told, self.findings.errors)),
            "warnings": list(map(told, self.findings.warnings)),
        }


def check_file(
    file: Path,
    *,
    cell: Path | None = None,
    plugins: Sequence[str] = (),
    lenient: bool = False,
    values: Mapping[str, object] | None = None,
    tree: str | None = None,
) -> Checked:
    """Check a tree file. Only a broken plugin raises: all else is among the findings."""
    registry = Catalogue(None, plugins).registry
    try:
        document = read_tree_file(file)
    except InputError as error:
        findings = Findings()
        findings.add(error, str(file))
        return Checked(file, [], findings)
    cell = cell or cell_beside(file)
    find: Find | None = None
    cell_error = None
    if cell is not None:
        try:
            _, catalogue, config, _ = equip(cell, plugins)
            registry, find = catalogue.registry, functools.partial(find_need, config)
        except InputError as error:
            cell_error = error
    if find is None and (cell_error or not lenient):
        registry = likeliest_registry(document, plugins)
    findings = check_document(
        document,
        registry,
        lenient=lenient,
        find=find,
        values={"job": None, **(values or {})},
        reasons=DEVICE_REASONS,
        main=tree,
    )
    if cell_error is not None:
        findings.add(cell_error, str(cell))
    elif cell is None and document.main is not None and _needs_a_cell(document, registry):
        message = f"there is no {CELL_FILE} beside it and no --cell, so devices were not checked"
        findings.warn(document.root, message)
    return Checked(file, list(document.trees), findings)


def warnings_of(mission: Mission, tree: str, values: Mapping[str, object]) -> list[str]:
    """What `bondwork check` would warn of in a mission that is about to run."""
    findings = check_document(
        mission.document,
        mission.catalogue.registry,
        find=functools.partial(find_need, mission.config),
        values={"job": None, **values},
        reasons=DEVICE_REASONS,
        main=tree,
    )
    return [f"{each.file}:{each.line}: warning: {each.message}" for each in findings.warnings]


def likeliest_registry(document: Document, plugins: Sequence[str]) -> Registry:
    """For a file with no cell to name its trade: the trade that has the most of its nodes."""
    used: set[str] = set()
    waiting = [child for tree in document.trees.values() for child in tree.children]
    while waiting:
        element = waiting.pop()
        long_form = element.tag in ("Action", "Condition", "Control", "Decorator")
        used.add(element.attributes.get("ID", "") if long_form else element.tag)
        waiting += element.children
    shared = Catalogue(Trade(), plugins).registry
    if all(map(shared.get, used)):
        return shared
    registries = [catalogue.registry for catalogue in library_catalogues(plugins).values()]
    best = max(registries, key=lambda each: sum(each.get(name) is not None for name in used))
    # The other trades' skills come too, so that a misspelt one is still recognised.
    for registry in registries:
        best.take_missing(registry)
    return best


def _needs_a_cell(document: Document, registry: Registry) -> bool:
    try:
        root = Resolver(document, registry, Findings(True)).tree(str(document.main), document.root)
    except InputError:
        return False
    needs = (need for call in each_call([root] if root else []) for need in call.type.needs)
    return any(issubclass(need.type, Device | Section) for need in needs)


def find_need(config: CellConfig, name: str, kind: type) -> str:
    if issubclass(kind, Device):
        return config.device_name(name, kind)
    if issubclass(kind, Section):
        config.section(kind)
    elif not issubclass(kind, Clock | Journal | Job | Cell):
        raise LookupError(f"needs a {kind.__name__}, which this mission does not have")
    return name
