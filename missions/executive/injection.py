"""Starting and ending injected faults."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import RUNNING, Result
from bondwork.behaviours.engine.tree import Tree
from bondwork.devices.sim.faults import CHECK_DEVICES, FaultKind, Undo, faults_of
from bondwork.devices.sim.simulation import Simulation
from bondwork.missions.executive.events import Event
from bondwork.missions.executive.fault_spec import Fault, parse
from bondwork.missions.executive.operator import Lapses, OperatorPrompts
from bondwork.missions.executive.power import Power
from bondwork.missions.executive.tree_faults import add_gate, find_nodes, tree_faults
from bondwork.skills.journal import Journal

# A fault at one of these levels acts once, unless it is told to last.
PASSING = ("tree", "operator")


def fault_kinds(
    simulation: Simulation, power: Power | None = None, lapses: Lapses | None = None
) -> dict[str, FaultKind]:
    operators = (
        replace(kind, defaults={}, counted=True) if kind.lasting else kind
        for kind in faults_of(lapses or Lapses())
    )
    kinds = (*simulation.faults(), *faults_of(power or Power()), *operators, *tree_faults())
    return {kind.name: kind for kind in kinds}


@dataclass(eq=False)
class _Waiting:
    fault: Fault
    admit: Callable[[], bool] | None = None
    nodes: list[Node] = field(default_factory=list)
    entries: int = 0
    # When it starts. None until its time, item and node have all come.
    due: float | None = None
    # What ends its last start, if that was to act once and may not have done so yet.
    withdraw: Undo | None = None


@dataclass(eq=False)
class _Lasting:
    fault: Fault
    undo: Undo
    ends: float


class Injector:
    """On real ports there is no simulation, and every fault is refused."""

    def __init__(
        self, simulation: Simulation | None, tree: Tree, operator: OperatorPrompts, journal: Journal
    ) -> None:
        self.power = Power()
        self._simulation, self._lapses = simulation, operator.lapses
        self.seed = simulation.world.seed if simulation else 0
        self.tree = tree
        self.events = operator.events
        self.journal = journal
        self.waiting: list[_Waiting] = []
        self.lasting: list[_Lasting] = []
        self.started: list[Fault] = []
        # `attend` has nothing to do before this mission time.
        self.due = math.inf
        self.events.watchers.append(self._heard)
        operator.watchers.append(self._after_chore)

    @functools.cached_property
    def kinds(self) -> dict[str, FaultKind] | None:
        simulation = self._simulation
        return fault_kinds(simulation, self.power, self._lapses) if simulation else None

    def read(self, spelling: str) -> Fault:
        """What a spelling means in this run. Raises `InputError`."""
        try:
            if self.kinds is None:
                raise ValueError("faults are refused on real ports")
            return parse(spelling, self.kinds, [item.id for item in self.journal.job], self.seed)
        except ValueError as error:
            raise _refusal(spelling, error) from None

    def add(self, spelling: str, admit: Callable[[], bool] | None = None) -> None:
        """Take a fault, before or during the run. Raises `InputError`.

        `admit` is called when its moment comes. If that returns False, the run is as without it.
        """
        waiting = _Waiting(fault := self.read(spelling), admit)
        if fault.node is not None:
            try:
                waiting.nodes = find_nodes(self.tree.nodes, fault.node)
            except ValueError as error:
                raise _refusal(spelling, error) from None
            self._watch_entries(waiting)
        self.waiting.append(waiting)
        self.due = 0.0

    def attend(self) -> None:
        now = self.events.clock.now
        for lasting in [each for each in self.lasting if now >= each.ends]:
            self._end(lasting)
        for waiting in list(self.waiting):
            fault = waiting.fault
            if waiting.due is None and not waiting.nodes and self._is_time(fault):
                waiting.due = now + fault.after
            if waiting.due is not None and now >= waiting.due - 1e-9:
                self._start(waiting)
        ends = [each.ends for each in self.lasting]
        starts = [each.due - 1e-9 for each in self.waiting if each.due is not None]
        times = [each.fault.at for each in self.waiting if each.due is None and not each.nodes]
        self.due = min([math.inf, *ends, *starts, *times])

    def _is_time(self, fault: Fault) -> bool:
        return self.events.clock.now >= fault.at and fault.item in (None, self.journal.current)

    def _watch_entries(self, waiting: _Waiting) -> None:
        fault = waiting.fault

        def entered(node: Node) -> Result | None:
            if node.status is RUNNING or not self._is_time(fault):
                return None
            waiting.entries += 1
            if waiting.entries < fault.entry:
                return None
            remove()
            waiting.due, self.due = self.events.clock.now + fault.after, 0.0
            if fault.after or fault.kind.by_key:
                return None
            others = node.gates
            self._start(waiting)
            # A tree fault's gate has come too late to be asked in this tick.
            return next((gate(node) for gate in node.gates if gate not in others), None)

        remove = add_gate(waiting.nodes, entered)

    def _start(self, waiting: _Waiting) -> None:
        fault, now = waiting.fault, self.events.clock.now
        admit, waiting.admit = waiting.admit, None
        if admit is not None and not admit():
            self.waiting.remove(waiting)
            return
        if fault.every is None:
            self.waiting.remove(waiting)
        else:
            waiting.due = now + fault.every
            self._end_last_round(waiting)
        if fault not in self.started:
            self.started.append(fault)
        self.events.tell("fault", fault.spelling, fault.kind.description)
        kind, parameters = fault.kind, dict(fault.parameters)
        if kind.level == "tree":
            parameters.update(nodes=waiting.nodes)
        if kind.counted:
            unsaid = fault.lasts is None and kind.level in PASSING
            parameters.update(once=unsaid or fault.lasts == "once")
        undo = kind.start(**parameters)
        if parameters.get("once"):
            waiting.withdraw = undo
        elif undo is not None:
            seconds = fault.lasts if isinstance(fault.lasts, float) else math.inf
            self.lasting.append(_Lasting(fault, undo, now + seconds))

    def _end_last_round(self, waiting: _Waiting) -> None:
        """Rounds must not pile up: twenty repeats of each reply would be a million replies."""
        if waiting.withdraw is not None:
            waiting.withdraw()
        for lasting in [each for each in self.lasting if each.fault is waiting.fault]:
            self._end(lasting)

    def _end(self, lasting: _Lasting) -> None:
        self.lasting.remove(lasting)
        lasting.undo()

    def _heard(self, event: Event) -> None:
        if event.kind == "failure":
            # A fault with no replies or readings to count has happened once when it is first felt.
            for lasting in [each for each in self.lasting if each.fault.lasts == "once"]:
                self._end(lasting)

    def _after_chore(self, task: str) -> None:
        for lasting in list(self.lasting):
            fault = lasting.fault
            if fault.kind.level in PASSING:
                continue
            if fault.kind.family and fault.lasts is None and task == CHECK_DEVICES:
                self._end(lasting)
            elif fault.lasts == "forever" and not fault.kind.family:
                # The chore may have undone it.
                lasting.undo()
                lasting.undo = fault.kind.start(**fault.parameters) or lasting.undo


def _refusal(spelling: str, error: ValueError) -> InputError:
    return InputError(None, None, f'fault "{spelling}": {error}')
