"""What a campaign found, for tests, people and CI servers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lxml import etree

from bondwork.missions.authoring.mission import Mission
from bondwork.missions.files.text import printable
from bondwork.missions.testing.branches import Branch
from bondwork.missions.testing.mission_source import run_command
from bondwork.missions.testing.targets import Target
from bondwork.missions.testing.trial import BAD, CLASSES, Verdict

FORMAT = 1


@dataclass(frozen=True)
class Findings:
    """`outcomes`, `bad_runs`, `never_entered` and `as_json` are what a test looks at."""

    mission: Mission
    seed: int
    # The run with no faults, which the faults are timed by.
    clean: Verdict
    verdicts: Sequence[Verdict]
    branches: Sequence[Branch]
    interrupted: bool = False
    # The mission on its long job, if it has one.
    long: Mission | None = None
    # Each type of node in the tree, with each reason that it can fail with.
    targets: Sequence[Target] = ()

    @property
    def outcomes(self) -> dict[str, int]:
        return count(self.verdicts)

    @property
    def bad_runs(self) -> list[dict[str, Any]]:
        """Each unsafe, hung or crashed run, with the command that repeats it."""
        return [
            {
                "run": number,
                "outcome": verdict.outcome,
                "why": verdict.why,
                "seed": verdict.trial.seed,
                "faults": list(verdict.trial.faults),
                "fewest_faults": list(verdict.fewest),
                "command": self._command(verdict, verdict.fewest),
            }
            for number, verdict in enumerate(self.verdicts, 1)
            if verdict.outcome in BAD
        ]

    @property
    def never_entered(self) -> list[Branch]:
        entered = self.clean.entered.union(*(verdict.entered for verdict in self.verdicts))
        return [branch for place, branch in enumerate(self.branches) if place not in entered]

    @property
    def never_failed(self) -> list[Target]:
        """The pairs of node and reason that no run reached."""
        runs = (self.clean, *self.verdicts)
        reached = {Target(each.node, each.reason) for run in runs for each in run.failed}
        return [target for target in self.targets if target not in reached]

    def by_fault(self) -> dict[str, list[Verdict]]:
        """The runs in which each fault started."""
        runs: dict[str, list[Verdict]] = {}
        for verdict in self.verdicts:
            for name in {spelling.partition(":")[0].strip() for spelling in verdict.started}:
                runs.setdefault(name, []).append(verdict)
        return dict(sorted(runs.items()))

    def as_json(self) -> dict[str, Any]:
        transient = [verdict for verdict in self.verdicts if verdict.transient]
        stops = Counter(
            verdict.why.partition(":")[0]
            for verdict in self.verdicts
            if verdict.outcome == "stopped_safely"
        )
        return {
            "format": FORMAT,
            "mission": self.mission.name,
            "seed": self.seed,
            "runs": len(self.verdicts),
            "interrupted": self.interrupted,
            "outcomes": self.outcomes,
            "without_faults": {"outcome": self.clean.outcome, "mission_s": self.clean.mission_s},
            "transient": {"runs": len(transient), "completed": count(transient)["completed"]},
            "needed_operator": sum(verdict.prompts > 0 for verdict in self.verdicts),
            "needed_operator_more": sum(v.prompts > self.clean.prompts for v in self.verdicts),
            "stop_reasons": dict(stops.most_common()),
            "by_fault": {name: count(runs) for name, runs in self.by_fault().items()},
            "branches": len(self.branches),
            "never_entered": [branch._asdict() for branch in self.never_entered],
            "reasons": len(self.targets),
            "never_failed": [target._asdict() for target in self.never_failed],
            "long_job_runs": sum(verdict.trial.job for verdict in self.verdicts),
            "bad_runs": self.bad_runs,
        }

    def as_junit(self) -> bytes:
        """One test case a run. A crash is an error, and an unsafe or hung run a failure."""
        outcomes, name = self.outcomes, _xml(self.mission.name)
        suite = etree.Element(
            "testsuite",
            name=f"campaign {name}",
            tests=str(len(self.verdicts)),
            failures=str(outcomes["unsafe"] + outcomes["hung"]),
            errors=str(outcomes["crashed"]),
        )
        bad = {run["run"]: run for run in self.bad_runs}
        for number, verdict in enumerate(self.verdicts, 1):
            case = etree.SubElement(suite, "testcase", classname=name, name=f"run {number}")
            if number in bad:
                tag = "error" if verdict.outcome == "crashed" else "failure"
                told = etree.SubElement(case, tag, type=verdict.outcome, message=_xml(verdict.why))
                told.text = _xml(bad[number]["command"])
            command = self._command(verdict, verdict.trial.faults)
            etree.SubElement(case, "system-out").text = _xml(f"{verdict.outcome}\n{command}")
        suites = etree.Element("testsuites")
        suites.append(suite)
        return etree.tostring(suites, encoding="utf-8", xml_declaration=True, pretty_print=True)

    def _command(self, verdict: Verdict, faults: Sequence[str]) -> str:
        mission = self.long if self.long and verdict.trial.job else self.mission
        return run_command(mission, verdict.trial.seed, faults)


def count(verdicts: Iterable[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.outcome for verdict in verdicts)
    return {name: counts[name] for name in CLASSES}


def _xml(text: str) -> str:
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "?", printable(text))
