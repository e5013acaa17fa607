"""Verifying a mission's tree. It needs no job and no simulator, and opens no port."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

from bondwork.behaviours.engine.node import Site
from bondwork.behaviours.files.text import is_file
from bondwork.behaviours.verify.exploration import Limits
from bondwork.behaviours.verify.report import Report
from bondwork.behaviours.verify.verifier import ANYTHING, Subject, verify
from bondwork.devices.cell import Cell, CellConfig
from bondwork.devices.device import Device
from bondwork.missions.authoring.catalogue import Catalogue
from bondwork.missions.authoring.checking import find_need, likeliest_registry
from bondwork.missions.authoring.mission import (
    TREE_FILE,
    cell_beside,
    equip,
    find_tree_file,
    read_tree_file,
)
from bondwork.missions.testing.rules_file import RULES_FILE, RulesFile


def verify_mission(
    mission: str | Path,
    *,
    rules: Path | None = None,
    cell: Path | None = None,
    plugins: Sequence[str] = (),
    tree: str | None = None,
    values: Mapping[str, object] | None = None,
    lenient: bool = False,
    limits: Limits | None = None,
) -> Report:
    """The rules and the cell are those beside the tree, unless they are given."""
    file = find_tree_file(mission)
    document = read_tree_file(file)
    beside = file.parent / RULES_FILE
    # A folder's rules are those of its mission.xml, and not of a calibration beside it.
    shares_folder = file.name != TREE_FILE and is_file(file.parent / TREE_FILE)
    if rules is None and is_file(beside) and not shares_folder and tree in (None, document.main):
        rules = beside
    config = None
    if cell := cell or cell_beside(file):
        _, catalogue, config, _ = equip(cell, plugins)
        registry = catalogue.registry
    else:
        registry = (
            Catalogue(None, plugins).registry if lenient else likeliest_registry(document, plugins)
        )
    subject = Subject(
        document,
        registry,
        tree,
        {"job": ANYTHING, **(values or {})},
        lambda name, kind: SimpleNamespace(name=find_need(config, name, kind) if config else name),
        functools.partial(_device_reasons, config),
        lenient,
    )
    return verify(subject, RulesFile(rules).rules_for if rules else lambda nodes: (), limits)


def _device_reasons(config: CellConfig | None, site: Site) -> Iterator[str]:
    """Those of the wrapper that the cell has, which may be a subclass of the one that is needed."""
    provided = site.provided()
    for need in site.type.needs:
        wrappers: list[type[Device]] = []
        if issubclass(need.type, Device) and (found := provided[need.name]) is not None:
            wrappers = [config.devices[found.name].wrapper if config else need.type]
        elif issubclass(need.type, Cell):
            wrappers = [each.wrapper for each in config.devices.values()] if config else [Device]
        yield from (reason for wrapper in wrappers for reason in wrapper.REASONS)
