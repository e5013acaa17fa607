"""What verifying a tree finds, and a run as steps that people can read."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.verify.graph import Did, Event
from bondwork.behaviours.verify.keys import Keys
from bondwork.behaviours.verify.stand_ins import ANY_REASON

Kind = Literal[
    "broken_rule",
    "limit",
    "idle_rule",
    "error",
    "unwritten_key",
    "endless_loop",
    "dead_branch",
    "unnamed_reason",
    "assumption",
]
Verdict = Literal["proved", "broken", "undecided"]

_ANSWERS = {"SUCCESS": "succeeds", "FAILURE": "fails", "SKIPPED": "is skipped"}
_VERBS = {Did.SUCCEED: "succeeds", Did.FAIL: "fails", Did.SKIP: "is skipped", Did.HALT: "is halted"}
_TRUTHS = {Did.SUCCEED: "is true", Did.FAIL: "is false"}


@dataclass(frozen=True)
class Step:
    file: str
    line: int
    node: str
    message: str


@dataclass(frozen=True)
class Finding:
    kind: Kind
    message: str
    file: str
    line: int
    # The shortest run that shows it, if a run can.
    trace: Sequence[Step] = ()


@dataclass(frozen=True)
class Ruling:
    name: str
    verdict: Verdict
    file: str
    line: int


@dataclass
class Report:
    states: int
    # Whether every state was explored, and every rule decided.
    complete: bool
    findings: list[Finding] = field(default_factory=list)
    rules: list[Ruling] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.complete and all(rule.verdict == "proved" for rule in self.rules)


def finding_at(node: Node, kind: Kind, message: str, trace: Sequence[Step] = ()) -> Finding:
    return Finding(kind, message, node.site.file, node.site.line, trace)


def called(node: Node) -> str:
    """A node as a sentence names it. A label of its own is quoted."""
    plain = node.name in (node.site.type.name, node.site.bindings.get("ID"))
    return node.name if plain else f'"{node.name}"'


def placed(node: Node) -> str:
    return f"{called(node)} ({PurePath(node.site.file).name}:{node.site.line})"


def listed(words: Sequence[str], last: str = "and", most: int = 100) -> str:
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if words[1:] else words[0]


def steps_of(
    run: Sequence[Event], nodes: Sequence[Node], keys: Keys, shown: Collection[int] = ()
) -> list[Step]:
    """A run's steps: what its leaves do, and the nodes in `shown`, and how the tree ends."""
    steps: list[Step] = []
    # The node whose start is the last step, until its tick is over.
    starting = None
    for did, number, detail in run:
        node, text = nodes[number], None
        subject = _with_ports(node)
        visible = not node.nodes or number in shown
        if did is Did.START and visible:
            text = f"{subject} starts"
        elif did in _VERBS and (visible or detail or (number == 0 and did is not Did.HALT)):
            if starting == number:
                steps.pop()
            verb = _TRUTHS.get(did) if node.site.type.kind == "Condition" and not detail else None
            text = f"{subject if visible or detail else 'the tree'} {verb or _VERBS[did]}"
            if detail:
                text += " with a reason" if detail[0] == ANY_REASON else f" with {detail[0]}"
        elif did is Did.ANSWER:
            text = f"{subject} {_ANSWERS[detail]} by its condition, and is not run"
        elif did is Did.STOP:
            text = "the tree is halted, as by Ctrl-C"
        elif did is Did.ERROR:
            text = f"{subject} raises an error: {detail}"
        elif did is Did.BLUR:
            text = f'the key "{keys.entries[detail].name}" is unknown from here on'
        if text is not None:
            steps.append(Step(node.site.file, node.site.line, node.name, text))
        if text is not None or did is Did.RUN:
            starting = number if did is Did.START else None
    return steps


def _with_ports(node: Node) -> str:
    """A name that says nothing by itself, with the port that does."""
    port = {"FailedWith": "reason", "Script": "code", "ScriptCondition": "code"}.get(node.name)
    if (value := node.site.bindings.get(port or "")) is None:
        return called(node)
    return f"{node.name} ({';'.join(value) if isinstance(value, list) else str(value).strip()})"
