"""The pytest plugin. Every pytest run imports it, so it imports the rest only when it is used."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from bondwork.missions.testing.rig import Rig

_RIG = pytest.StashKey["Rig"]()
SHOWN_CELLS = 3


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("bondwork")
    group.addoption("--rig-seed", type=int, default=1, help="the seed of each simulated cell")
    group.addoption("--every-step", action="store_true", help="sweep every step, whatever `points`")
    group.addoption("--sweep-points", type=int, default=0, help="sweep at least so many steps")


@pytest.fixture
def rig(request: pytest.FixtureRequest) -> Rig:
    """`rig(mission, scene)` gives a simulated cell, on which to inject faults and run skills."""
    from bondwork.missions.testing.rig import Rig

    options = request.config.option
    made = request.node.stash[_RIG] = Rig(
        options.rig_seed, options.every_step, options.sweep_points
    )
    return made


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if _RIG in item.stash:
        cells = item.stash[_RIG].cells
        if report.failed:
            report.sections += [("Bondwork cell", cell.describe()) for cell in cells[-SHOWN_CELLS:]]
        if report.when == "teardown":
            del item.stash[_RIG]
    return report
