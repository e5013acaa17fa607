"""How far each `ForEach` has come, kept in the journal so that it outlasts a halt and a resume."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from bondwork.behaviours.engine.errors import NodeError
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.nodes.work import ForEach, Round
from bondwork.skills.item_keys import BY_ID, OPAQUE, REPEATED, keys_of
from bondwork.skills.journal import Entry, Journal

# The one reason for passing an item over that does not fail the run.
SKIPPED = "skipped"
LONGEST_NAME = 60


class ProgressUnknown(NodeError):
    """A resumed loop cannot tell what it had finished. No branch of the tree may hide that."""

    def __init__(self, loop: Node, why: str) -> None:
        super().__init__(f"{loop.where} cannot tell which items it had finished: {why}")


@dataclass(eq=False)
class Batch:
    """One list of items, not the job's, that a loop has been given."""

    number: int
    keys: list[str] = field(default_factory=list)
    finished: set[str] = field(default_factory=set)
    items: Sequence[Any] = ()
    ended: bool = False

    def is_like(self, keys: Sequence[str], *, resumed: bool) -> bool:
        """Whether a list is this one again, though items may have been added or dropped."""
        old, new = set(self.keys), set(keys)
        if any(key.startswith(OPAQUE) for key in old | new):
            return False
        if any(key.startswith(REPEATED) for key in old | new):
            return self.keys == list(keys)
        if all(key.startswith(BY_ID) for key in old | new):
            return bool(old & new)
        return new <= old or (self.finished if resumed else old) <= new


class LoopProgress:
    """A loop's `scope` names it, with the turn that each loop around it is on.

    An item of the job is finished once in each scope. It is done when no loop has it still to do.
    """

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.is_done, self.begin, self.finish = journal.is_done, journal.begin, journal.finish
        # By scope: the ids of the job's items that are finished. "" holds those of no one loop.
        self.finished: defaultdict[str, set[str]] = defaultdict(set)
        # The job's items that a loop has taken up, and that are neither done nor skipped.
        self.owed: set[str] = set()
        # What was passed over in this run. A resumed run tries the others again.
        self.passed: set[str] = set()
        self.taken_up = journal.current is not None
        self._batches: dict[str, Batch] = {}
        self._inherited: defaultdict[str, dict[int, Batch]] = defaultdict(dict)
        self._count = 0
        for entry in journal.earlier_loops:
            self._inherit(entry)
        # Run files once named no loop in their entries.
        self._unnamed = set(self.finished) == {""}
        journal.watchers.append(self._follow)

    def take_up(self, loop: ForEach, items: Sequence[Any], remember: bool) -> Round:
        """Start a loop on its items, or carry it on."""
        outer = [node.round for node in _ancestors(loop) if isinstance(node, ForEach)]
        rounds = [each for each in outer if isinstance(each, _Round)]
        ids = self.journal.job.ids
        # Inside the work on one item of the job, its other items are only a list.
        of_job = not any(isinstance(each, _JobRound) for each in rounds) and all(
            isinstance(name := getattr(item, "id", None), str) and name in ids for item in items
        )
        if not items or not remember or (not of_job and _Round in map(type, rounds)):
            return _Round(self, loop, items, keys_of(items))
        scope = _scope(loop)
        if of_job:
            if self._unnamed and len(_job_loops(loop)) > 1:
                raise ProgressUnknown(loop, "the run file does not say which loop did each")
            return _JobRound(self, loop, items, scope)
        return _ListRound(self, loop, items, scope, self._batch(loop, scope, items))

    def settle(self) -> None:
        """The tree has succeeded. If it took up the job, list each item that it left undone."""
        journal = self.journal
        if not (self.taken_up or journal.done):
            return
        for item in journal.job:
            if item.id in journal.done or item.id in journal.passed_over:
                continue
            if item.id in self.owed:
                journal.pass_over(item.id, "unfinished", "the tree ended with it still to do")
            else:
                journal.pass_over(item.id, SKIPPED, "the tree left it out")

    def _follow(self, entry: Entry) -> None:
        if entry.kind == "passed_over":
            self.passed.add(entry.item)
        elif entry.kind == "done" and not entry.act:
            self.finished[""].add(entry.item)

    def _inherit(self, entry: Entry) -> None:
        if entry.data is None:
            if entry.kind != "done" or entry.item not in self.journal.passed_over:
                self.finished[entry.act].add(entry.item)
            return
        number = entry.data["batch"]
        batch = self._inherited[entry.act].setdefault(number, Batch(number))
        self._count = max(self._count, number)
        if "items" in entry.data:
            batch.keys = entry.data["items"]
        else:
            batch.finished.add(entry.data["finished"])

    def _batch(self, loop: ForEach, scope: str, items: Sequence[Any]) -> Batch:
        batch = self._batches.get(scope)
        if batch and not batch.ended and list(map(id, batch.items)) == list(map(id, items)):
            return batch
        keys = keys_of(items)
        if batch is None or batch.ended or not batch.is_like(keys, resumed=False):
            batch = self._from_before(loop, scope, keys)
        if batch is None:
            self._count += 1
            batch = Batch(self._count)
        if batch.keys != keys:
            self.journal.add(Entry("loop", "", scope, {"batch": batch.number, "items": keys}))
        batch.keys, batch.items = keys, items
        self._batches[scope] = batch
        return batch

    def _from_before(self, loop: ForEach, scope: str, keys: Sequence[str]) -> Batch | None:
        """The batch of an earlier run that a list carries on, if there is one."""
        earlier = [each for each in self._inherited.get(scope, {}).values() if each.finished]
        if not earlier:
            return None
        alike = [each for each in earlier if each.is_like(keys, resumed=True)]
        if not alike:
            if all(key.startswith(BY_ID) for key in (*keys, *earlier[-1].keys)):
                return None
            raise ProgressUnknown(loop, "they have no id, and cannot be matched by their values")
        batch = alike[-1]
        spent = len(earlier) == 1 and batch.finished >= set(keys)
        if (spent or alike[1:]) and any(map(_repeats_uncounted, _ancestors(loop))):
            raise ProgressUnknown(loop, "it is given the same items time after time")
        if batch is earlier[-1]:
            del self._inherited[scope]
        return batch


class _Round(Round):
    """A loop that keeps no progress."""

    def __init__(
        self, progress: LoopProgress, loop: ForEach, items: Sequence[Any], keys: Sequence[str]
    ) -> None:
        super().__init__(items)
        self.loops, self.journal, self.loop, self.keys = progress, progress.journal, loop, keys

    @property
    def name(self) -> str:
        """What the item in hand is listed as, if it is passed over."""
        name = str(getattr(self.item, "id", self.item))[:LONGEST_NAME]
        mistakable = name in self.journal.job.ids and not hasattr(self.item, "id")
        return f"{self.loop.name} {name}" if mistakable else name

    def pass_over(self, reason: str, message: str, *, innermost: bool) -> None:
        super().pass_over(reason, message, innermost=innermost)
        outer = (node.round for node in _ancestors(self.loop) if isinstance(node, ForEach))
        if innermost and _JobRound not in map(type, outer):
            self.journal.pass_over(self.name, reason, message)


class _ListRound(_Round):
    def __init__(
        self, progress: LoopProgress, loop: ForEach, items: Sequence[Any], scope: str, batch: Batch
    ) -> None:
        super().__init__(progress, loop, items, batch.keys)
        self.scope, self.batch = scope, batch
        self.left = [place for place in self.left if batch.keys[place] not in batch.finished]

    def begin(self) -> None:
        retried = self.journal.passed_over.keys() - self.loops.passed
        if retried and self.name in retried:
            self.journal.add(Entry("reopened", data=[self.name]))

    def finish(self) -> None:
        if self.given_up or (self.loops.passed and self.name in self.loops.passed):
            return
        key = self.keys[self.left[-1]]
        self.journal.add(
            Entry("loop", "", self.scope, {"batch": self.batch.number, "finished": key})
        )
        self.batch.finished.add(key)

    def end(self) -> None:
        self.batch.ended = True


class _JobRound(_Round):
    def __init__(
        self, progress: LoopProgress, loop: ForEach, items: Sequence[Any], scope: str
    ) -> None:
        super().__init__(progress, loop, items, [item.id for item in items])
        self.scope = scope
        journal, closed = self.journal, progress.finished[scope] | progress.finished[""]
        self.left = [at for at in self.left if self.keys[at] not in closed]
        names = [name for at in self.left[::-1] if (name := self.keys[at]) not in progress.passed]
        if again := [name for name in names if name in journal.done or name in journal.passed_over]:
            journal.add(Entry("reopened", data=again))
        progress.owed.update(names, set(self.keys) & closed - journal.done)
        progress.taken_up = True
        self._later, self._beside = _loops_to_come(loop)

    def wanted(self) -> bool:
        return self.item.id not in self.loops.passed

    def begin(self) -> None:
        self.journal.begin(self.item)

    def finish(self) -> None:
        name, finished = self.item.id, self.loops.finished
        if name in self.loops.passed:
            return
        last = not self._later and all(name in finished[_scope(each)] for each in self._beside)
        kind = "done" if last and name not in self.journal.done else "loop"
        self.journal.add(Entry(kind, name, self.scope))  # type: ignore[arg-type]
        finished[self.scope].add(name)

    def skip(self) -> None:
        if not any(self.item.id in names for names in self.loops.finished.values()):
            self.loops.owed.discard(self.item.id)
        elif not self._later:
            self.finish()

    def pass_over(self, reason: str, message: str, *, innermost: bool) -> None:
        self.journal.pass_over(self.item.id, reason, message)


def _ancestors(node: Node) -> Iterator[Node]:
    while node.above is not None:
        node = node.above
        yield node


def _loops(start: Node) -> list[ForEach]:
    """Every loop of the tree that a node is in, in order."""
    found, waiting = [], [[start, *_ancestors(start)][-1]]
    while waiting:
        node = waiting.pop()
        found += [node] if isinstance(node, ForEach) else []
        waiting += node.nodes[::-1]
    return found


def _is_over_job(loop: ForEach) -> bool:
    site = loop.site
    items = site.bindings.get("items", Key("@job"))
    return (
        isinstance(items, Key)
        and site.blackboard.locate(items.name) == (site.blackboard.top, "job")
        and site.bindings.get("remember", True)
    )


def _job_loops(start: Node) -> list[ForEach]:
    return list(filter(_is_over_job, _loops(start)))


def _scope(loop: ForEach) -> str:
    over_job = _is_over_job(loop)
    kin = [each for each in _loops(loop) if _is_over_job(each) == over_job]
    parts = [f"{'job' if over_job else 'list'} {kin.index(loop) + 1}"]
    for node in _ancestors(loop):
        if isinstance(node, ForEach) and isinstance(node.round, _Round) and node.round.left:
            parts.append(node.round.keys[node.round.left[-1]])
        elif node.site.type.name == "Repeat" and not _repeats_uncounted(node):
            parts.append(f"cycle {getattr(node, 'count', 0) + 1}")
        elif node.site.type.name.startswith("Loop") and isinstance(
            value := node.site.bindings.get("value"), Key
        ):
            parts += keys_of([node.site.blackboard.get(value.name)])
    return " in ".join(parts)


def _repeats_uncounted(node: Node) -> bool:
    kind = node.site.type.name
    endless = kind == "Repeat" and node.site.bindings.get("num_cycles") == -1
    return endless or kind == "KeepRunningUntilFailure"


def _loops_to_come(loop: ForEach) -> tuple[list[ForEach], list[ForEach]]:
    """The loops over the job that are sure to run after this one, and those that run beside it."""
    later, beside = [], []
    ancestors = list(_ancestors(loop))
    for other in _job_loops(loop):
        node: Node = other
        while other is not loop and node.above is not None and node.conditions is None:
            parent, kind = node.above, node.above.site.type.name
            in_turn, at_once = "Sequence" in kind, kind.startswith("Parallel")
            if parent in ancestors:
                later += [other] if in_turn and other.index > loop.index else []
                beside += [other] if at_once else []
                break
            if parent is loop or not (in_turn or at_once or node is parent.nodes[0]):
                break
            node = parent
    return later, beside
