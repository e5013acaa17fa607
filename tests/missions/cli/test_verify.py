import json
import re

import pytest

from bondwork.missions.authoring import library
from bondwork.missions.testing.verification import verify_mission


@pytest.mark.parametrize("name", library.missions())
def test_each_library_mission_keeps_its_rules_and_has_no_dead_branch(name):
    report = verify_mission(name)

    # A key may be set by what a condition knows, which the tree does not show.
    harmless = ("unnamed_reason", "unwritten_key")
    grave = [each for each in report.findings if each.kind not in harmless]
    told = [f"{each.message}: {[step.message for step in each.trace]}" for each in grave]
    assert not told, f"see `bondwork verify {name}`"
    assert report.passed and len(report.rules) >= 4
