import enum
from typing import NoReturn

import pytest

from bondwork.behaviours.files.document import read_document
from bondwork.behaviours.verify.exploration import Limits
from bondwork.behaviours.verify.verifier import Subject, verify
from bondwork.missions.testing.rules_file import RulesFile
from bondwork.skills import skill


class Lid(enum.Enum):
    SHUT = 0
    OPEN = 1


@skill
async def act() -> None: ...
@skill(fails=["jam", "slip"])
async def risk() -> None: ...
@skill(fails=["lost"])
async def watch() -> NoReturn: ...
@skill(gives="value")
async def measure() -> float: ...
@skill(gives="value")
async def sense() -> bool: ...
@skill(gives="value")
async def read_lid() -> Lid: ...
@skill
async def use(*, value: float) -> None: ...
@skill
def check() -> bool: ...
@skill
def has(*, value: float | None = None) -> bool: ...


@pytest.fixture
def verified(bench):
    """Verifies a tree, with a rule whose keys are given as TOML. No skill above is ever run."""
    for each in (act, risk, watch, measure, sense, read_lid, use, check, has):
        bench.registry.add(each)

    def verified(body, rule="", more="", limits=None, **subject):
        document = read_document(bench.write(body, more), [])
        (rules := bench.folder / "rules.toml").write_text(f"[[rule]]\n{rule}")
        subject = Subject(document, bench.registry, **subject)
        rules_for = RulesFile(rules).rules_for if rule else lambda nodes: ()
        return verify(subject, rules_for, limits or Limits())

    return verified
