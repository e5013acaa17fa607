"""What a run's log adds up to: by item, by skill and by failure."""

from __future__ import annotations

from dataclasses import dataclass, field

from bondwork.devices.sim.world import Measure
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.records.run_format import Change
from bondwork.missions.reports.incidents import Incidents
from bondwork.skills.journal import PassedOver


@dataclass
class ItemAccount:
    """`seconds` leaves out pauses, and the time between a stop and its resume."""

    id: str
    began: float | None = None
    ended: float | None = None
    seconds: float = 0.0
    failures: int = 0
    # What the simulated world knows of it, and what the machine measured.
    measures: list[Measure] = field(default_factory=list)
    noted: list[Measure] = field(default_factory=list)
    passed_over: bool = False

    @property
    def sound(self) -> bool:
        return all(measure.within for measure in self.measures + self.noted)

    @property
    def status(self) -> str:
        if self.passed_over:
            return "passed over"
        if self.ended is not None:
            return "done"
        return "not begun" if self.began is None else "begun"


@dataclass
class SkillAccount:
    name: str
    runs: int = 0
    failures: int = 0
    seconds: float = 0.0
    longest: float = 0.0


@dataclass(frozen=True)
class Happening:
    """A fault, a prompt, an answer, a pause, a stop or a resume."""

    time: float
    what: str
    text: str


class Account:
    def __init__(self, run: RunFile) -> None:
        run.check()
        self.run = run
        self.header = run.header
        self.outcome = run.outcome()
        self.built = run.as_built()
        self.status = self.outcome.status if self.outcome else "live" if run.live else "cut off"
        self.time = run.now().time
        self.items = {name: ItemAccount(name) for name in run.header.items}
        self.happenings: list[Happening] = []
        self.passed_over: dict[str, PassedOver] = {}
        self._noted: dict[tuple[str, str], Measure] = {}
        self._skills: dict[str, SkillAccount] = {}
        self._incidents = Incidents(run.nodes)
        # The time worked so far, and its value when each running action started.
        self._worked = self._last = 0.0
        self._since: dict[int, float] = {}
        self._paused = self._ended = False
        self._in_hand: ItemAccount | None = None
        with run.understood():
            for change in run.log():
                self._take(change)
            for measure in self.built.measures:
                if measure.item in self.items:
                    self.items[measure.item].measures.append(measure)
        self.noted = list(self._noted.values())
        for measure in self.noted:
            if measure.item in self.items:
                self.items[measure.item].noted.append(measure)
        if self.status != "live":
            self._stop()
        self.incidents = self._incidents.all
        self.skills = sorted(self._skills.values(), key=lambda skill: -skill.seconds)

    @property
    def done(self) -> int:
        return sum(item.ended is not None for item in self.items.values())

    def _take(self, change: Change) -> None:
        if change.kind == "session":
            self._session(change)
        elif not self._paused:
            self._worked += change.time - self._last
            if self._in_hand is not None:
                self._in_hand.seconds += change.time - self._last
        if change.kind == "node":
            self._node(change)
        elif change.kind == "journal":
            self._journal(change)
        elif change.kind == "event":
            self._event(change)
        self._last = change.time

    def _session(self, change: Change) -> None:
        if change.name == "resumed":
            if not self._ended:
                self.happenings.append(Happening(self._last, "cut off", "the record ends here"))
            self.happenings.append(Happening(change.time, "resumed", "from the run file"))
        elif change.name == "ended" and change.value["status"] != "success":
            self.happenings.append(Happening(change.time, "stopped", change.value["message"]))
        self._ended = change.name == "ended"
        self._stop()

    def _stop(self) -> None:
        for index in list(self._since):
            self._count(index)
        self._incidents.cut_off()
        self._paused, self._in_hand = False, None

    def _node(self, change: Change) -> None:
        node = self.run.nodes[change.subject]
        self._incidents.changed(change.time, node, change.name)
        if node.kind != "Action":
            return
        if change.name == "RUNNING":
            self._since[node.index] = self._worked
        elif change.name != "IDLE" or node.index in self._since:
            self._count(node.index).failures += change.name == "FAILURE"

    def _count(self, index: int) -> SkillAccount:
        name = self.run.nodes[index].type
        skill = self._skills.setdefault(name, SkillAccount(name))
        seconds = self._worked - self._since.pop(index, self._worked)
        skill.runs += 1
        skill.seconds += seconds
        skill.longest = max(skill.longest, seconds)
        return skill

    def _journal(self, change: Change) -> None:
        name, kind, data = change.subject, change.name, change.value["data"]
        # A loop over a list has items that are not the job's.
        item = self.items.get(name) or ItemAccount(name)
        if kind == "begun":
            self._in_hand = item
            item.began = change.time if item.began is None else item.began
        elif kind == "done":
            self._in_hand, item.ended, item.passed_over = None, change.time, False
            self.passed_over.pop(name, None)
        elif kind == "passed_over":
            self._in_hand = None if item is self._in_hand else self._in_hand
            item.ended, item.passed_over = None, True
            self.passed_over[name] = PassedOver(name, **data)
            self._incidents.gave_up(name)
        elif kind == "reopened":
            for again in data:
                self.passed_over.pop(again, None)
                if again in self.items:
                    self.items[again].ended, self.items[again].passed_over = None, False
        elif kind == "measure":
            self._noted[name, change.value["act"]] = Measure(name, change.value["act"], **data)

    def _event(self, change: Change) -> None:
        kind, text, node = change.subject, change.value["text"], change.value["node"]
        if kind == "failure" and node is not None:
            item = self._in_hand
            self._incidents.failed(change.time, item.id if item else "", node, change.name, text)
            if item is not None:
                item.failures += 1
            return
        if kind == "run" and change.name in ("paused", "resumed"):
            self._paused = change.name == "paused"
        what = change.name.replace("_", " ") if kind == "run" else f"{kind} {change.name}".strip()
        self.happenings.append(Happening(change.time, what, text))
