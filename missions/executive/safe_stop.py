"""Bringing a cell to rest at the end of a run, whatever has gone wrong on the way."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Protocol

from bondwork.behaviours.engine.status import IDLE, RUNNING
from bondwork.behaviours.engine.tree import Tree
from bondwork.devices.cell import Cell
from bondwork.devices.clock import Clock
from bondwork.missions.executive import blame
from bondwork.missions.executive.events import Events
from bondwork.missions.executive.outcome import Ending
from bondwork.missions.executive.tick_guard import TickOverran

CLEAN_UP_S, STOP_S = 60.0, 5.0
# A device in trouble cannot confirm its stop, so the stop gets this long to reach it and act.
UNCONFIRMED_S = 1.5


@dataclass
class Stop:
    """Why a run is ending, and how its stop goes."""

    # The status, the reason and the message, once the run has been asked to end.
    asked: tuple[Ending, str | None, str] | None = None
    # The bug that ended the run, if one did.
    error: BaseException | None = None
    under_way: bool = False
    # Whether a simulated power cut has left no time for a stop.
    powerless: bool = False
    # Set to cut the clean-up branches short. The devices are stopped all the same.
    hurried: bool = False
    # The actuators that never confirmed the last stop.
    unconfirmed: list[str] = field(default_factory=list)
    # What was raised while the run was being stopped.
    errors: list[str] = field(default_factory=list)


class Run(Protocol):
    """As much of an executive as is needed to stop it."""

    tree: Tree
    cell: Cell
    clock: Clock
    events: Events
    stop: Stop

    def pass_time(self) -> None: ...


class SafeStop:
    """Each step is guarded, so that a bug in one node or driver leaves the others to be stopped."""

    def __init__(self, executive: Run) -> None:
        self.executive = executive
        # A KeyboardInterrupt or the like, which is raised again once the cell is at rest.
        self._held: BaseException | None = None
        self._told: set[str] = set()

    def carry_out(self) -> None:
        executive, tree, cell = self.executive, self.executive.tree, self.executive.cell
        with self._guard("clean_up_failed"):
            tree.halt()
        if self._told or self._held:
            self._halt_each()
        with self._guard("clean_up_failed"):
            self._wait(lambda: self._hurried or not tree.tick_clean_ups(), CLEAN_UP_S)
        if tree.context.lingering:
            executive.events.tell("run", "clean_up_cut_short")
            self._halt_each()
        for device in cell.devices.values():
            with self._guard("stop_failed"):
                device.stop()
        actuators = [device for device in cell.devices.values() if device.BUSY]
        stop_s = max([STOP_S, *(device.settings.stop_s for device in actuators)])
        self._wait(lambda: cell.at_rest, STOP_S)
        self._wait(
            lambda: self._hurried or all(each.at_rest for each in actuators), stop_s - STOP_S
        )
        # A drive may still be on its ramp.
        self._wait(lambda: self._hurried or not any(each.progressing for each in actuators), inf)
        # A lost link may come back, and a forgotten connection takes no stop until it is made anew.
        awaited = [
            each
            for each in actuators
            if each.may_be_running or cell.links[each.settings.bus].bus.networked
        ]
        self._wait(
            lambda: (
                self._hurried
                or all(each.at_rest and each.state != "disconnected" for each in awaited)
            ),
            STOP_S,
        )
        if any(device.troubled for device in cell.devices.values()):
            self._wait(lambda: False, UNCONFIRMED_S)
        for name, device in cell.devices.items():
            if device.BUSY and (not device.at_rest or device.state == "disconnected"):
                executive.events.tell("run", "stop_unconfirmed", f"{name} is {device.state}")
                executive.stop.unconfirmed.append(name)
        with self._guard("clean_up_failed"):
            tree.shutdown()
        if self._held is not None:
            raise self._held

    def abandon(self) -> None:
        """End the skills of a run that has lost its power. Nothing that they do has any effect."""
        with contextlib.suppress(BaseException):
            self._halt_each()

    @property
    def _hurried(self) -> bool:
        return self.executive.stop.hurried or self._held is not None

    def _halt_each(self) -> None:
        """Halt what is still running from the leaves up, since a halt that raises ends the rest."""
        for node in reversed(self.executive.tree.nodes):
            if node.status is RUNNING:
                with self._guard("clean_up_failed"):
                    try:
                        node.halt()
                    finally:
                        node.mark(IDLE)

    def _wait(self, condition: Callable[[], object], timeout: float) -> None:
        executive, clock = self.executive, self.executive.clock
        end = clock.now + timeout
        while not condition() and clock.now < end:
            served = False
            with self._guard("stop_failed"):
                executive.pass_time()
                served = True
            for link in () if served else executive.cell.links.values():
                with self._guard("stop_failed"):
                    link.service()

    @contextlib.contextmanager
    def _guard(self, name: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if isinstance(error, TickOverran):
                text, self.executive.stop.hurried = str(error), True
            elif isinstance(error, Exception) or blame.is_a_nodes_exit(error):
                text = blame.describe(error)
            else:
                self._held = self._held or error
                return
            if text not in self._told:
                self._told.add(text)
                self.executive.stop.errors.append(text)
                self.executive.events.tell("run", name, text)
