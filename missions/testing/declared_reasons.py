"""What a package's skills declare, so that a suite can show that it leaves none out."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bondwork.behaviours.engine.node import NodeType
from bondwork.missions.authoring.catalogue import modules_in, offered_by


def skills_in(*modules: str) -> list[str]:
    """The names of the skills that these modules or packages define, conditions included."""
    return sorted(each.name for module in modules for each in _types(module))


def untested_reasons(module: str, cases: Iterable[Sequence[Any]]) -> list[tuple[str, str]]:
    """Each skill and declared reason that no case starts with.

    `cases` is the table that a parametrised test runs: rows of a skill's name, a reason, and more.
    """
    tested = {(case[0], case[1]) for case in cases}
    declared = {(each.name, reason) for each in _types(module) for reason in each.reasons}
    return sorted(declared - tested)


def _types(name: str) -> Iterator[NodeType]:
    for module in modules_in(importlib.import_module(name)):
        for thing in offered_by(module):
            if isinstance(declared := getattr(thing, "node_type", None), NodeType):
                yield declared
