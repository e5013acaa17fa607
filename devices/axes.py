"""The joint axes of a machine, on a Grbl or grblHAL controller."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

from bondwork.devices.axes_settings import LETTERS, AxesSettings, Axis
from bondwork.devices.device import DeviceError, Misuse, Transition
from bondwork.devices.grbl_device import DRAINED_S, SILENCE_S, SLOW_POLL_S, GrblDevice
from bondwork.devices.move_queue import Joints, Leg
from bondwork.devices.wire import grbl
from bondwork.devices.wire.grbl import Report
from bondwork.devices.wire.grbl_link import GrblLink

__all__ = ["LETTERS", "Axes", "AxesSettings", "Axis", "Joints"]

CREEP_MM_S = 100
# Stock Grbl's, which is the smallest.
PLANNER_BLOCKS = 15
# "ok" only means queued, but a dwell's "ok" waits for the motion before it.
DWELL = b"G4P0.01\n"


class Axes(GrblDevice):
    KIND = "axes"
    REASONS = (*GrblDevice.REASONS, "out_of_reach")
    BUSY = ("homing", "moving", "creeping", "jogging")
    TRANSITIONS: ClassVar[Sequence[Transition]] = [
        ("stopped", "stopping", "idle"),
        ("position_lost", "stopping", "unhomed"),
        ("home", ["unhomed", "idle"], "homing"),
        ("homed", "homing", "idle"),
        ("creep", "unhomed", "creeping"),
        ("crept", "creeping", "unhomed"),
        ("move", "idle", "moving"),
        ("jog", "idle", "jogging"),
        ("arrived", ["moving", "jogging"], "idle"),
    ]

    def __init__(self, name: str, settings: AxesSettings, link: GrblLink) -> None:
        super().__init__(name, settings, link)
        self._ends = 0.0
        self._held_at = -math.inf
        self._paused = self._resuming = self._finishing = self._dwell_due = self._drained = False
        # Whether homing is known to have begun, and whether a pause has cut it short.
        self._seeking = self._home_again = False
        # The rest of a move that a jog has set aside, and jogs that wait for its stop.
        self._set_aside: list[Leg] | None = None
        self._jogs: list[Joints] = []
        # Where each jog of this pause began.
        self._way_back: list[Joints] = []
        self._retracing = False

    async def home(self) -> None:
        self._start_homing()
        await self.until(
            lambda: self.state != "homing" and not self._home_again, self.settings.homing_s, "home"
        )
        if not self.homed:
            self.refuse("its homing was stopped")
        home = tuple(axis.home for axis in self.axes)
        if home != self._origin and self._paused:
            # The operator is homing it, and a pause holds every move but a jog.
            self._jog_to(home)
            await self.until(lambda: not self.jogging, self.settings.homing_s, "home")
        elif home != self._origin:
            ways = (abs(axis.home - axis.origin) / axis.speed for axis in self.axes)
            self._begin("move")
            self._drive(home, max(ways) / self.settings.homeward_speed)
            await self.finish()

    async def move_by(self, change: Joints) -> None:
        """Move from wherever the axes are. Unhomed, it goes slowly and no limit is checked."""
        self._expect_joints(change)
        if self.homed:
            self.queue_move(tuple(a + b for a, b in zip(self.goal, change, strict=True)))
        else:
            self._begin("creep")
            self.goal, self._motor_goal = self.joints, self._motors
            self.link.write(b"$X\n")
            end = tuple(a + b for a, b in zip(self.goal, change, strict=True))
            self._add(end, math.hypot(*change) / CREEP_MM_S)
        await self.finish()

    def _expect_joints(self, joints: Joints) -> None:
        if not hasattr(joints, "__len__") or len(joints) != len(self.axes):
            names = ", ".join(axis.name for axis in self.axes)
            hint = " For a pose, write `arm.inverse(pose, arm.goal)`" * hasattr(joints, "yaw")
            wanted = f"{len(self.axes)} numbers, one for each of {names}"
            raise Misuse(f"{self.name} takes {wanted}, and was given {joints!r:.80}.{hint}")

    def check_reach(self, joints: Joints) -> None:
        self._expect_joints(joints)
        # A corrected joint may lie just past a limit that its motor keeps to, as it does at home.
        driven = self._compensation.driven(joints)
        for axis, value, motor in zip(self.axes, joints, driven, strict=True):
            if not (min(value, motor) <= axis.max + 1e-6 and max(value, motor) >= axis.min - 1e-6):
                limits = f"{axis.min:g} to {axis.max:g}"
                if axis not in self.settings.axes:
                    limits += ", the controller's soft limits ($20). `bondwork devices` says more"
                raise DeviceError(
                    "out_of_reach", f"{self.name}: {axis.name} = {value:.1f} is outside {limits}"
                )

    def queue_move(self, joints: Joints, seconds: float = 0.0) -> None:
        """Add a straight joint move, at the steady speed that takes `seconds`, or at full speed."""
        self.check()
        self.check_reach(joints)
        if self.state != "moving":
            self._begin("move")
        self._add(joints, seconds)

    async def finish(self) -> None:
        """Wait for the true end of the queued moves."""
        self.check()
        if self.state not in ("moving", "creeping"):
            return
        self._finishing = self._dwell_due = True
        self._drained = False
        self.link.wake()
        self._feed()
        timeout = max(self._ends - self.clock.active, 0.0) + 3.0
        await self.until(lambda: self._drained or not self._finishing, timeout, "finish its move")
        if not self._finishing:
            self.refuse("its move was stopped")
        self._finishing = False
        self.fire("arrived" if self.state == "moving" else "crept")

    @property
    def jogging(self) -> bool:
        return self.state == "jogging" or bool(self._jogs)

    @property
    def displaced(self) -> bool:
        """Whether jogs have taken the axes from where a pause found them."""
        return bool(self._way_back)

    def jog(self, change: Joints) -> None:
        """Start a slow move by hand, which ends at the limits. It returns at once.

        In a pause, a held move is set aside, and `ready_to_resume` retraces the jogs.
        """
        self.check()
        if not self.homed:
            self.refuse("it cannot jog before it is homed")
        if len(change) != len(self.axes) or not all(map(math.isfinite, change)):
            self.refuse(f"a jog takes {len(self.axes)} numbers")
        if self._retracing:
            self.refuse("it is on its way back")
        if self.state == "moving" and self._paused:
            self._set_aside = []
            self._halt()
        if self.state == "stopping" and self._paused:
            self._jogs.append(change)
            return
        start = self.goal
        end = tuple(
            min(max(at + by, axis.min), axis.max)
            for axis, at, by in zip(self.axes, start, change, strict=True)
        )
        if self._jog_to(end) and self._paused:
            self._way_back.append(start)

    def cancel_jog(self) -> None:
        """Brake a jog or a retracing, and drop the jogs that are queued behind it."""
        self._jogs.clear()
        if self.state == "jogging":
            self._halt()

    def stop(self) -> None:
        self._abandon()
        if self.can("stop"):
            self._halt()

    def pause(self) -> None:
        self._paused, self._resuming = True, False
        self.cancel_jog()
        if self.state == "homing":
            self._home_again = True
            self._halt()
        elif self._under_way:
            self._held_at = self.clock.now
            self.link.realtime(grbl.HOLD)

    def ready_to_resume(self) -> bool:
        if self.troubled or not self.homed:
            return True
        if self.state == "idle" and self._way_back:
            self._retracing = self._jog_to(self._way_back[-1])
            if not self._retracing:
                self._way_back.pop()
        waits = self.state == "stopping" and self._set_aside is not None
        return not (self.jogging or self.displaced or waits)

    def resume(self) -> None:
        if not self._paused:
            return
        self._paused = False
        self.link.wake()
        legs, self._set_aside = self._set_aside, None
        if self.displaced or self.jogging or (legs is not None and self.state != "idle"):
            self.fail("it was jogged, and is not back where it was paused")
        elif legs is not None:
            self.fire("move")
            for leg in legs:
                self._drive(leg.end, math.dist(self._motor_goal, leg.end) / leg.speed)
            self._dwell_due = self._finishing
        else:
            self._resuming = self._under_way

    def fail(self, trouble: str) -> None:
        self._abandon()
        super().fail(trouble)

    def lose(self, trouble: str) -> None:
        self._abandon()
        super().lose(trouble)

    @property
    def _under_way(self) -> bool:
        """Whether a pause has anything to hold. A hold latches even when nothing moves."""
        return self.state in ("moving", "creeping") and not self._drained

    def _begin(self, trigger: str) -> None:
        self.fire(trigger)
        self._ends = self.clock.active
        # A run that is aborted in a pause goes on to its clean-ups with no `resume`.
        self._paused = self._paused and self.clock.paused
        self._way_back.clear()

    def _abandon(self) -> None:
        self.tracking = self._finishing = self._dwell_due = self._resuming = False
        self._home_again = self._retracing = False
        self._set_aside = None
        self._jogs.clear()
        self._way_back.clear()

    def _halt(self) -> None:
        homing = self.state == "homing"
        self.fire("stop")
        self._begin_stop(at_once=homing)

    def _stopped(self) -> None:
        legs = list(self._track.legs)
        if self._set_aside == [] and not self._way_back:
            self._set_aside = legs or [Leg(self._motors, self._motor_goal, CREEP_MM_S, b"")]
        elif not self._retracing and legs[1:]:
            del self._way_back[1 - len(legs) :]
        self._retracing = False
        jogs, self._jogs = self._jogs, []
        super()._stopped()
        if not self.homed and not self._home_again:
            self._abandon()
        for change in jogs:
            if self.homed and not self.troubled:
                self.jog(change)

    def _start_homing(self) -> None:
        self._begin("home")
        self.homed = self._home_again = False
        self._seeking = self.reported_state == "Alarm"
        self.link.write(b"$H\n")

    def _jog_to(self, end: Joints) -> bool:
        if self.state not in ("idle", "jogging"):
            self.refuse(f"it cannot jog while it is {self.state}")
        spans = zip(self.axes, self.goal, end, strict=True)
        seconds = max(abs(to - at) / axis.speed for axis, at, to in spans)
        if math.dist(self.goal, end) < 0.005:
            return False
        if self.state == "idle":
            self.fire("jog")
        self._add(end, seconds / self.settings.jog_speed, "$J=G53")
        return True

    def _add(self, joints: Joints, seconds: float, command: str = "G53G1") -> None:
        if self.state == "creeping":
            # Unhomed, only the change means anything, and there are no limits to stop at.
            places = zip(self._motor_goal, self.goal, joints, strict=True)
            motors = tuple([motor - start + end for motor, start, end in places])
        else:
            motors = self._compensation.motors_for(joints, self.goal, self._motor_goal)
        self._drive(motors, seconds, command)

    def _drive(self, motors: Joints, seconds: float, command: str = "G53G1") -> None:
        words, ramp, before = "", 0.0, self._motor_goal
        for letter, axis, start, end in zip(LETTERS, self.axes, before, motors, strict=False):
            if start == end:
                continue
            origin = axis.origin
            to = round(end - origin, 3)
            if abs(end - start) > 0.002 or to != round(start - origin, 3):
                words += f"{letter}{to:.3f}"
                seconds = max(seconds, abs(end - start) / axis.speed)
                ramp = max(ramp, abs(end - start) / axis.acceleration)
        if words:
            length = math.dist(before, motors)
            feed = max(60 * length / seconds, 1.0)
            line = f"{command}{words}F{feed:.1f}\n".encode()
            self._track.add(Leg(before, motors, feed / 60, line))
            self._ends = max(self._ends, self.clock.active) + seconds + 2 * math.sqrt(ramp)
            self.goal = self._compensation.joints_at(motors, self.goal)
            self._motor_goal, self._drained = motors, False
            self.trail.append(motors)
            self.link.wake()
            self._feed()

    def _feed(self) -> bool:
        state, track, link = self.state, self._track, self.link
        if state == "idle":
            return False
        if self._home_again and state == "unhomed" and not self._paused:
            self._start_homing()
        if state == "homing":
            if link.asked < self.clock.now - SLOW_POLL_S / 2:
                link.forget_asks()
            return not link.unanswered
        if self.at_rest or state == "stopping":
            return False
        if self._resuming or (self._paused and state != "jogging"):
            return self._resuming or self.reported_state not in ("Hold:0", "Idle")
        # With no more legs out than the planner holds, a doubled "ok" cannot overfill the buffer.
        room = self.settings.planner_blocks or self._blocks or PLANNER_BLOCKS
        while track.unsent and track.sent < room and link.offer(track.legs[track.sent].line):
            track.mark_sent()
        if self._dwell_due and state != "jogging" and not track.unsent and link.offer(DWELL):
            self._dwell_due = False
        if link.written == self.clock.now or self._drained:
            return False
        if link.unanswered:
            return link.unanswered[0] != DWELL
        return room <= PLANNER_BLOCKS if track.unsent else self._finishing

    def _follow(self, report: Report, asked: float, still: bool) -> None:
        state, says = self.state, report.state
        if asked <= self.since and state in self.BUSY:
            return
        if state == "homing":
            self._follow_homing(says, asked, still)
        elif says == "Alarm":
            if state != "unhomed" and (state != "creeping" or asked > self.since + SILENCE_S):
                self.homed = False
                self.fail("the controller is in alarm")
        elif self._paused and self._under_way:
            if says in ("Run", "Idle") and asked > self._held_at:
                self.link.realtime(grbl.HOLD)
        elif self._resuming:
            # A resume that arrives while the machine is still braking is lost.
            if says == "Hold:0":
                self.link.realtime(grbl.RESUME)
            self._resuming = says.startswith(("Hold", "Door")) or asked <= self._held_at
        elif still and says != "Idle":
            self.fail(f"the controller went into {says} by itself")
        elif state in self.BUSY and asked > self.link.written:
            self._follow_moves(report, asked, still)

    def _follow_homing(self, says: str, asked: float, still: bool) -> None:
        self._seeking = self._seeking or says == "Home"
        if says == "Idle" and still and (self._seeking or not self.link.unanswered):
            if astray := self._astray():
                self.fail(f"it homed to {astray}, which is not the cell's home. Check $22 and $23")
                return
            self.homed, self.joints = True, self._compensation.joints_at(self._motors)
            self._stay()
            self.link.unanswered.clear()
            self.fire("homed")
        elif still and asked > self.since + SILENCE_S:
            self.fail(f"it did not home: it is {says}")

    def _astray(self) -> str:
        """The axes that are not where homing should have left them."""
        room, forced = self.settings.tolerance, self._setup.forced
        return ", ".join(
            f"{axis.name} = {at:g}"
            for axis, at in zip(self.settings.axes, self._motors, strict=True)
            if not axis.min - room <= at <= axis.max + room
            or (forced and abs(at - axis.origin) > room)
        )

    def _follow_moves(self, report: Report, asked: float, still: bool) -> None:
        """Let the reports settle what the answers have left open."""
        track, link = self._track, self.link
        if report.state != "Idle":
            known = self._blocks is not None and report.free_blocks is not None
            queued = (self._blocks or 0) - (report.free_blocks or 0) if known else 1
            if queued >= track.sent and DWELL not in link.unanswered and not self._strays:
                link.unanswered.clear()
            return
        drained = still and asked > link.written + DRAINED_S
        there = math.dist(self._motors, track.sent_end) <= self.settings.tolerance
        if there and self.stamp == asked and (drained or not link.unanswered):
            track.finish_sent()
            link.unanswered.clear()
            self._drained = not track.legs and not self._dwell_due
            if self.state == "jogging" and not track.legs:
                if self._retracing:
                    self._way_back.pop()
                self._retracing = False
                self.fire("arrived")
        elif drained and asked > link.written + SILENCE_S / 2:
            self.fail("it stopped short: a line did not reach it")
        else:
            self._eager = True
