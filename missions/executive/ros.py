"""What a run gives its ROS devices: the journal, its status and its controls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.engine.status import RUNNING
from bondwork.behaviours.engine.tree import Tree
from bondwork.devices.cell import Cell
from bondwork.devices.clock import Clock
from bondwork.devices.ros.action import RosAction
from bondwork.devices.ros.control import RosControl
from bondwork.devices.ros.link import RosLink
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.executive.operator import OperatorPrompts
from bondwork.missions.executive.outcome import Ending, Outcome
from bondwork.skills.journal import Journal


class Run(Protocol):
    """As much of an executive as ROS is shown."""

    mission: Mission
    tree: Tree
    cell: Cell
    clock: Clock
    journal: Journal
    operator: OperatorPrompts

    @property
    def ending(self) -> bool: ...
    def pause(self) -> None: ...
    def resume(self) -> None: ...
    def end(self, status: Ending, reason: str | None = None, message: str = "") -> None: ...


def equip_ros(run: Run, outcome: Callable[[float], Outcome]) -> None:
    """Raises `InputError` if the cell names a real domain, and there is no rclpy."""
    for link in run.cell.links.values():
        if isinstance(link, RosLink) and link.unusable:
            raise InputError(run.mission.cell_file, None, link.unusable)
    for device in run.cell.devices.values():
        if isinstance(device, RosAction):
            device.keep_notes(run.journal)
        elif isinstance(device, RosControl):
            remote = Remote(run, outcome)
            device.status, device.obey = remote.status, remote.obey


class Remote:
    def __init__(self, run: Run, outcome: Callable[[float], Outcome]) -> None:
        self.run = run
        self.outcome = outcome

    def status(self, over: bool) -> dict[str, Any]:
        run, reason = self.run, None
        state = "stopping" if run.ending else "paused" if run.clock.paused else "running"
        if over and run.ending:
            outcome = self.outcome(0.0)
            state, reason = outcome.status, outcome.reason
        prompt = next(iter(run.operator.waiting), None)
        return {
            "mission": run.mission.name,
            "status": state,
            "reason": reason,
            "running": self._running(),
            "item": run.journal.current,
            "items": {"total": len(run.mission.job), "done": len(run.journal.done)},
            "prompt": prompt.message if prompt else None,
        }

    def obey(self, command: str) -> tuple[bool, str]:
        if self.run.ending:
            return False, "the mission is stopping"
        if command == "pause":
            self.run.pause()
        elif command == "resume":
            self.run.resume()
        else:
            self.run.end("interrupted", "aborted", "the operator aborted the mission")
        return True, ""

    def _running(self) -> list[str]:
        """The path of each running node that has none running below it."""
        paths, waiting = [], [self.run.tree.root] * (self.run.tree.root.status is RUNNING)
        for node in waiting:
            below = [child for child in node.nodes if child.status is RUNNING]
            waiting += below
            paths += [] if below else [node.path]
        return paths
