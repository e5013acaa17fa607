"""Jogging, homing and teaching while a run is paused."""

from __future__ import annotations

import re
from collections.abc import Coroutine

from bondwork.devices.arm import Arm
from bondwork.devices.axes import Axes
from bondwork.devices.device import DeviceError
from bondwork.devices.pose import Pose
from bondwork.missions.executive.events import Event
from bondwork.missions.executive.executive import Executive
from bondwork.missions.inspector.status import AxisStatus, PendantStatus
from bondwork.skills.motion.moves import home_arm

# The journal's note of the taught poses, by key.
TAUGHT = "taught"


class Refusal(Exception):
    """A request that cannot be met. Its text tells the operator why."""


class Pendant:
    """Skills take the arm to be where they left it, so it retraces its jogs on resuming."""

    def __init__(self, executive: Executive) -> None:
        self.executive = executive
        devices = executive.cell.devices.items()
        self.arms = {name: device for name, device in devices if isinstance(device, Axes)}
        # Whether a resume is waiting for the arm to retrace its jogs.
        self.going_back = False
        self._homing: tuple[Axes, Coroutine[None, None, None]] | None = None
        executive.events.watchers.append(self._heard)
        for key, pose in executive.journal.recall(TAUGHT, {}).items():
            executive.tree.blackboard[key] = Pose(*pose)

    @property
    def doing(self) -> str:
        if self._homing is not None:
            return "homing"
        if self.going_back:
            return "going back"
        return "jogging" if any(arm.jogging for arm in self.arms.values()) else ""

    def jog(self, device: str, axis: str, by: float) -> None:
        """Move one axis, as far as its limit allows."""
        arm = self._free_arm(device)
        if axis not in (each.name for each in arm.axes):
            raise Refusal(f'{device} has no axis "{axis}"')
        if not arm.homed:
            raise Refusal(f"{device} is not homed, so its limits are not known")
        arm.jog(tuple(by * (each.name == axis) for each in arm.axes))
        self.executive.events.tell("run", "jogged", f"{device} {axis} {by:+g}")

    def home(self, device: str) -> None:
        arm = self._free_arm(device)
        if arm.state != "unhomed":
            raise Refusal(f"{device} is {arm.state}: only an unhomed arm is homed from here")
        if arm.owner is not None:
            raise Refusal(f"a skill is using {device}: step on until it has ended")
        self._homing = (arm, home_arm(arm, self.executive.journal))
        self.executive.events.tell("run", "homing", device)
        self.attend()

    def teach(self, device: str, key: str) -> Pose:
        """Write the tool's pose to a key of the top blackboard. A resumed run gets it too."""
        arm = self._free_arm(device)
        if not re.fullmatch(r"\w+", key):
            raise Refusal("a key is made of letters, digits and underscores")
        if not isinstance(arm, Arm):
            raise Refusal(f"{device} carries no tool, so it has no pose")
        if not arm.homed:
            raise Refusal(f"{device} is not homed, so its pose is not known")
        board, journal, pose = self.executive.tree.blackboard, self.executive.journal, arm.pose
        if not isinstance(board.get(key), Pose | str | None):
            raise Refusal(f'"{key}" holds something other than a pose')
        journal.note(TAUGHT, {**journal.recall(TAUGHT, {}), key: list(pose)})
        board[key] = pose
        self.executive.events.tell("run", "taught", f"{key} = {pose}")
        return pose

    def attend(self) -> None:
        """Called on each tick."""
        if self._homing is None:
            return
        if self.executive.ending:
            self.cancel()
            return
        try:
            self._homing[1].send(None)
        except StopIteration:
            self._homing = None
        except DeviceError as error:
            self.cancel()
            self.executive.events.tell("run", "homing_failed", str(error))

    def cancel(self) -> None:
        self.going_back = False
        if self._homing is not None:
            (arm, work), self._homing = self._homing, None
            work.close()
            arm.stop()
        for arm in self.arms.values():
            if arm.jogging:
                arm.cancel_jog()

    def status(self) -> PendantStatus:
        axes = [
            AxisStatus(
                device=name, name=axis.name, at=at, min=axis.min, max=axis.max, homed=arm.homed
            )
            for name, arm in self.arms.items()
            for axis, at in zip(arm.axes, arm.joints, strict=True)
        ]
        displaced = any(arm.displaced for arm in self.arms.values())
        return PendantStatus(axes=axes, doing=self.doing, displaced=displaced)

    def _heard(self, event: Event) -> None:
        if (event.kind, event.name) == ("run", "resumed"):
            self.going_back = False

    def _free_arm(self, device: str) -> Axes:
        if not self.executive.clock.paused:
            raise Refusal("pause the mission first")
        # Jogs are not queued, so the arm never runs on after a held key is let go.
        if self.doing:
            raise Refusal(f"the arm is still {self.doing}")
        if device not in self.arms:
            raise Refusal(f'the cell has no arm "{device}"')
        self.arms[device].check()
        return self.arms[device]
