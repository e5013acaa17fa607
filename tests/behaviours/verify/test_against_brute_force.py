"""The verifier's graph has the runs that the engine has, and its verdicts are theirs."""

import contextlib
import os
import random

import pytest
from brute_force import VALUES, BruteForce, TooMany, random_tree

from bondwork.behaviours.files.document import read_document
from bondwork.behaviours.verify import exploration, moves
from bondwork.behaviours.verify.graph import Did
from bondwork.behaviours.verify.rules import Followed, NeverTogether, Nodes, OnlyAfter
from bondwork.behaviours.verify.search import shortest
from bondwork.behaviours.verify.verifier import Subject, explore

# For a longer hunt: BONDWORK_RANDOM_TREES=2000 pytest tests/behaviours/verify
TREES = int(os.environ.get("BONDWORK_RANDOM_TREES", 50))
MOST_RUNS = 400
WORDS = {Did.TICK: "|", Did.STOP: "stop", Did.END: "end", Did.ERROR: "error"}


def words_of(graph, event):
    """The ways in which brute force could write an event."""
    node = graph.nodes[event.node]
    if event.did in WORDS:
        return [(WORDS[event.did],)]
    if "who" not in node.site.bindings:
        return [()]
    endings = {Did.SUCCEED: "S", Did.FAIL: event.detail or "F", Did.HALT: ["halted"]}
    if event.did in endings:
        return [(f"{node.name}={ending}",) for ending in endings[event.did]]
    return [(f"+{node.name}",) if event.did is Did.START else ()]


def runs_of(graph, ticks):
    runs, waiting = set(), [(0, (), dict.fromkeys(graph.limits, 0))]
    while waiting:
        state, before, counted = waiting.pop()
        for target, label in graph.edges[state]:
            heads, counts = [before], dict(counted)
            for event in graph.labels[label]:
                heads = [head + words for head in heads for words in words_of(graph, event)]
                if event.did is Did.COUNT and event.node in counts:
                    count = counts[event.node]
                    counts[event.node] = {"zero": 0, "more": count + 1}.get(event.detail, count)
                    if event.detail == ("spent" if count < graph.limits[event.node] else "below"):
                        heads = []
            for head in heads:
                if head[-1:] == ("end",) or head.count("|") == ticks:
                    runs.add(head)
                else:
                    waiting.append((target, head, counts))
    return runs


def plain(run):
    """With no clean-up to run, the verifier does not halt each node at the end."""
    last = max((at for at, word in enumerate(run) if word[0] == "+" or "=S" in word), default=0)
    over = run[-1] == "end"
    return tuple(w for at, w in enumerate(run) if not (over and at > last and "halted" in w))


def unverified(run, start, after, since):
    for at, word in enumerate(run):
        began = max((n for n in range(at) if run[n] == f"+{since}"), default=0)
        if word == f"+{start}" and f"{after}=S" not in run[began:at]:
            return run[: at + 1]
    return None


def unfollowed(run, whenever, then):
    starts = [word for word in run if word in (f"+{whenever}", f"+{then}")]
    return run if run[-1:] == ("end",) and starts[-1:] == [f"+{whenever}"] else None


def together(run, one, other):
    for at, word in enumerate(run):
        for new, old in ((one, other), (other, one)):
            told = [each for each in run[:at] if each == f"+{old}" or each.startswith(f"{old}=")]
            if word == f"+{new}" and told[-1:] == [f"+{old}"]:
                return run[: at + 1]
    return None


def length(run):
    return sum(word[0] == "+" for word in run)


@pytest.mark.parametrize("seed", range(TREES))
def test_a_random_tree(seed, tmp_path, monkeypatch):
    dice, brute, depth = random.Random(seed), BruteForce(), 0
    while not depth:
        text, names = random_tree(dice, dice.randint(3, 5), vague=seed % 5 == 0)
        (tmp_path / "tree.xml").write_text(text)
        document = read_document(tmp_path / "tree.xml", [])
        runs = set()
        with contextlib.suppress(TooMany):
            while depth < 6 and len(runs) < MOST_RUNS / 3:
                runs, depth = brute.runs(document, depth + 1, MOST_RUNS), depth + 1
    if seed % 2:
        # What a large tree gets, on one that is small enough to check.
        monkeypatch.setattr(exploration, "EXACT_COUNTS", 0)
        monkeypatch.setattr(moves, "SHORT_REPLAY", -1)

    limits = exploration.Limits()
    graph, _ = explore(Subject(document, brute.registry, values=VALUES), limits)

    assert not graph.stopped_by
    ours, theirs = set(map(plain, runs_of(graph, depth))), set(map(plain, runs))
    assert not min(theirs - ours, key=len, default=None), f"a run is missed in {text}"
    if "Gauge" in text:
        # An unknown number goes both ways at each test, so there are more runs than real ones.
        return
    assert not min(ours - theirs, key=len, default=None), f"a run is invented in {text}"
    if len(names) < 2:
        return
    a, b = dice.sample(names, 2)
    c = dice.choice(names)
    of = {node.name: Nodes(node.name, frozenset([node.index])) for node in graph.nodes}
    only_skills = all(node.nodes or node.name in names for node in graph.nodes)
    for rule, breach in (
        (OnlyAfter("", "", 1, of[a], of[b], of[c]), lambda run: unverified(run, a, b, c)),
        (Followed("", "", 1, of[a], of[b]), lambda run: unfollowed(run, a, b)),
        (NeverTogether("", "", 1, [of[a], of[b]]), lambda run: together(run, a, b)),
    ):
        breaches = [found for run in runs if (found := breach(run))]
        events = shortest(graph, rule.watch, rule.FIRST, limits)
        if events is None:
            assert not breaches, text
            continue
        found = tuple(word for event in events for word in words_of(graph, event)[0])
        assert breach(found) == found, text
        assert found.count("|") >= depth or found in breaches or found[-1] == "end", text
        assert not only_skills or all(length(found) <= length(each) for each in breaches), text
