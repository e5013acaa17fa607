"""Verifying a tree: exploring it, deciding its rules, and gathering what else is found."""

from __future__ import annotations

import contextlib
import functools
import re
import sys
import typing
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.files.document import Document
from bondwork.behaviours.files.xml import MAX_DEPTH
from bondwork.behaviours.loader import build
from bondwork.behaviours.nodes.registry import Registry
from bondwork.behaviours.verify.dead_branches import dead_branches
from bondwork.behaviours.verify.endless_loops import endless_loops
from bondwork.behaviours.verify.exploration import Exploration, LimitReached, Limits, TooVaried
from bondwork.behaviours.verify.graph import Did, Event, Graph
from bondwork.behaviours.verify.keys import Keys
from bondwork.behaviours.verify.report import (
    Finding,
    Kind,
    Report,
    Ruling,
    Step,
    Verdict,
    called,
    finding_at,
    steps_of,
)
from bondwork.behaviours.verify.rules import Nodes, Rule
from bondwork.behaviours.verify.search import FOUND, Watcher, shortest
from bondwork.behaviours.verify.stage import Stage
from bondwork.behaviours.verify.stand_ins import DeviceReasons, StandIn, make_node
from bondwork.behaviours.verify.unnamed_reasons import unnamed_reasons
from bondwork.behaviours.verify.unwritten_keys import early_reads

# In place of a key's first value, when it may be anything.
ANYTHING = "?"
# Python's calls for each level of a tree that is being explored.
_CALLS_A_LEVEL = 8


@dataclass(frozen=True)
class Subject:
    """A tree to verify, and what is known of its mission."""

    document: Document
    registry: Registry
    tree: str | None = None
    values: Mapping[str, object] = field(default_factory=dict)
    # As `Context.provide`, but only the name of what it gives is looked at.
    provide: Callable[[str, type], Any] = lambda name, kind: name
    device_reasons: DeviceReasons = lambda site: ()
    # Whether nodes and keys that another program defines are allowed.
    lenient: bool = False


def verify(
    subject: Subject,
    rules_for: Callable[[Sequence[Node]], Sequence[Rule]] = lambda nodes: (),
    limits: Limits | None = None,
) -> Report:
    """Raises `InputError` if the tree has errors. `rules_for` is given the tree's nodes."""
    limits = limits or Limits()
    rules = rules_for(_staged(subject, {})[0].nodes)
    return _Verifier(*explore(subject, limits), limits).report(rules)


def explore(subject: Subject, limits: Limits) -> tuple[Graph, Keys]:
    """It starts again each time that a key is found to have too many values."""
    kept: dict[int, frozenset[str]] = {}
    with _deep_stack():
        while True:
            tree, keys = _staged(subject, kept)
            try:
                return Exploration(tree, keys, limits).run(), keys
            except TooVaried as varied:
                kept[varied.entry.number] = varied.kept


def _staged(subject: Subject, kept: Mapping[int, frozenset[str]]) -> tuple[Tree, Keys]:
    keys = Keys(stage := Stage(subject.provide))
    values = {
        key: stage.unknown if value == ANYTHING else value for key, value in subject.values.items()
    }
    tree = build(
        subject.document,
        subject.registry,
        stage,
        subject.tree,
        values,
        make=functools.partial(make_node, keys, subject.device_reasons),
        lenient=subject.lenient,
    )
    real = {node for node in tree.nodes if not isinstance(node, StandIn)}
    keys.survey(tree, real, kept, subject.lenient)
    return tree, keys


@contextlib.contextmanager
def _deep_stack() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(usual + _CALLS_A_LEVEL * MAX_DEPTH)
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


class _Verifier:
    def __init__(self, graph: Graph, keys: Keys, limits: Limits) -> None:
        self.graph, self.nodes, self.keys, self.limits = graph, graph.nodes, keys, limits
        self.findings: list[Finding] = []

    def report(self, rules: Sequence[Rule]) -> Report:
        graph = self.graph
        rulings = [Ruling(rule.name, self._decide(rule), rule.file, rule.line) for rule in rules]
        if graph.stopped_by:
            message = f"the search stopped at its limit of {graph.stopped_by}, so nothing is proved"
            self._add(self.nodes[0], "limit", message)
        else:
            self.findings += dead_branches(graph)
        self._errors()
        self._unwritten_keys()
        self._endless_loops()
        self._unnamed_reasons()
        self._assumptions()
        # A subtree's finding is told once, however often that tree is used.
        unique = {
            (each.kind, each.message, each.file, each.line): each for each in self.findings[::-1]
        }
        order = typing.get_args(Kind)
        findings = sorted(
            unique.values(), key=lambda each: (order.index(each.kind), self.findings.index(each))
        )
        complete = not any(each.kind == "limit" for each in findings)
        return Report(len(graph.edges), complete, findings, rulings)

    def _decide(self, rule: Rule) -> Verdict:
        try:
            run = shortest(self.graph, rule.watch, rule.FIRST, self.limits)
        except LimitReached as limit:
            message = f'"{rule.name}" is undecided: its search stopped at the limit of {limit}'
            self.findings.append(Finding("limit", message, rule.file, rule.line))
            return "undecided"
        if run is None:
            if not self.graph.stopped_by:
                self._look_for_idleness(rule)
            return "undecided" if self.graph.stopped_by else "proved"
        number, breach = rule.breach(run, self.nodes)
        parts = [
            part
            for value in vars(rule).values()
            for part in (value if type(value) is list else [value])
        ]
        shown = {each for part in parts if isinstance(part, Nodes) for each in part.numbers}
        trace = steps_of(run, self.nodes, self.keys, shown)
        if blurred := next((event for event in run if event.did is Did.BLUR), None):
            key = self.keys.entries[blurred.detail].name
            message = f'"{rule.name}" is undecided: if the key "{key}" allows it, {breach}'
            self._add(self.nodes[number], "limit", message, trace)
            return "undecided"
        self._add(self.nodes[number], "broken_rule", f'"{rule.name}" is broken: {breach}', trace)
        return "broken"

    def _look_for_idleness(self, rule: Rule) -> None:
        started = {event.node for event in self.graph.events() if event.did is Did.START}
        for subject in rule.subjects():
            if started.isdisjoint(subject.numbers):
                message = f'"{rule.name}" says nothing of {subject.name}, which never starts'
                self.findings.append(Finding("idle_rule", message, rule.file, rule.line))

    def _errors(self) -> None:
        errors = {event.node: event for event in self.graph.events() if event.did is Did.ERROR}
        for error in errors.values():
            node, unset = (
                self.nodes[error.node],
                re.search(r'the key "(.*?)",? (which )?is not set', error.detail),
            )
            kind: Kind = "unwritten_key" if unset else "error"
            message = (
                _too_early(node, unset[1])
                if unset
                else f"{called(node)} can raise an error: {error.detail}"
            )
            self._add_if_reached(node, kind, message, _until(error))

    def _unwritten_keys(self) -> None:
        for read, entry, watch in early_reads(self.graph, self.keys):
            node = self.nodes[read.node]
            self._add_if_reached(
                node, "unwritten_key", _too_early(node, entry.name), watch, entry.given
            )

    def _endless_loops(self) -> None:
        for loop, graph, watch in endless_loops(self.graph):
            message = (
                f"{called(loop)} can go round for ever, with no action and without the operator"
            )
            again = Step(
                loop.site.file, loop.site.line, loop.name, f"{called(loop)} goes round again"
            )
            self._add_if_reached(loop, "endless_loop", message, watch, graph=graph, last=[again])

    def _unnamed_reasons(self) -> None:
        for failure, message in unnamed_reasons(self.graph):
            self._add_if_reached(
                self.nodes[failure.node], "unnamed_reason", message, _until(failure)
            )

    def _assumptions(self) -> None:
        for node in self.nodes:
            if isinstance(node, StandIn) and node.nodes:
                does = "tick and halt its children in any order, and to end in any way"
                self._add(
                    node, "assumption", f"{called(node)} is not built in, so it is taken to {does}"
                )
        blurs = {event.detail: event for event in self.graph.events() if event.did is Did.BLUR}
        for number, blur in blurs.items():
            message = f'the key "{self.keys.entries[number].name}" takes too many values to follow'
            self._add(
                self.nodes[blur.node],
                "assumption",
                f"{message}, so past the first few it is unknown",
            )

    def _add(self, node: Node, kind: Kind, message: str, trace: Sequence[Step] = ()) -> None:
        self.findings.append(finding_at(node, kind, message, trace))

    def _add_if_reached(
        self,
        node: Node,
        kind: Kind,
        message: str,
        watch: Watcher,
        first: Hashable = False,
        *,
        graph: Graph | None = None,
        last: Sequence[Step] = (),
    ) -> None:
        """If no run to it can be found in time, it is told without one."""
        try:
            run = shortest(graph or self.graph, watch, first, self.limits)
        except LimitReached:
            self._add(node, kind, message)
        else:
            if run is not None:
                self._add(node, kind, message, [*steps_of(run, self.nodes, self.keys), *last])


def _too_early(node: Node, key: str) -> str:
    return f'{called(node)} can read the key "{key}" before it is written'


def _until(wanted: Event) -> Watcher:
    return lambda memory, event: FOUND if event == wanted else memory
