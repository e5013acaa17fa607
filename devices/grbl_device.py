"""Keeping watch over a Grbl or grblHAL controller: its link, its position and its stops.

A stop is a hold, a wait for the standstill, and a reset, which drops the queue and keeps the
position. Each step is confirmed by two reports that agree, because one may be garbled. The first
stop on each connection ends with holding the controller's settings against the cell.
"""

from __future__ import annotations

import math
import operator
from bisect import bisect_right
from collections import deque
from collections.abc import Mapping
from typing import ClassVar

from bondwork.devices.axes_settings import AxesSettings
from bondwork.devices.compensation import Compensation
from bondwork.devices.device import Device
from bondwork.devices.grbl_setup import Setup
from bondwork.devices.move_queue import Joints, Track
from bondwork.devices.settings import DeviceSettings
from bondwork.devices.wire import grbl
from bondwork.devices.wire.grbl import Alarm, Banner, Report
from bondwork.devices.wire.grbl_inquiry import Inquiry, Listing
from bondwork.devices.wire.grbl_link import GrblLink

SILENCE_S = 1.0
# How often a report is asked for at rest, and while the controller homes, lists or is in alarm.
IDLE_POLL_S, SLOW_POLL_S = 0.5, 0.25
# Idle for this long after its last line, a controller has worked off all that it received.
DRAINED_S = 0.15
# How long a reset or an unlock gets before it is sent again.
RESTART_S = 1.0
# Grbl is mute while it homes and after some alarms, until it is reset.
MUTE_S = 2.5
# After an alarm, grblHAL for 0.1 s and Grbl for 0.5 s throw away a reset.
HAL_DEAF_S, GRBL_DEAF_S = 0.15, 0.6
# So many reports in a row that are off the track are not noise.
STRAYS = 5
# grblHAL ignores a hold during a jog.
BRAKE = grbl.HOLD + grbl.JOG_CANCEL


class GrblDevice(Device):
    SETTINGS: ClassVar[type[DeviceSettings]] = AxesSettings
    LINK = GrblLink

    def __init__(self, name: str, settings: AxesSettings, link: GrblLink) -> None:
        super().__init__(name, settings, link)
        self.settings: AxesSettings = settings
        self.axes = settings.axes
        self.link = link
        link.controller, link.silence_s = self, 2 * MUTE_S
        self.homed = False
        # As last reported, and where the queued moves end.
        self.joints: Joints = tuple(axis.home for axis in self.axes)
        self.goal = self.joints
        self.stamp = -1.0
        self.history: deque[tuple[float, Joints]] = deque(maxlen=4096)
        # The controller's own word for its state.
        self.reported_state = ""
        # The controller counts the motors, and so does the track. These two are `joints` and
        # `goal` in its terms, which differ from them by the cell's corrections.
        self._motors = self._motor_goal = self.joints
        # Where the motors were last sent, which tells on which side each axis has its slack.
        self.trail: deque[Joints] = deque([self.joints], maxlen=256)
        self._origin = tuple(axis.origin for axis in self.axes)
        self._compensation = Compensation(settings)
        self.joints = self.goal = self._compensation.joints_at(self._motors)
        self._track = Track(self.joints, settings.tolerance)
        # The size of the planner, if reports give it.
        self._blocks: int | None = None
        self._last: Report | None = None
        self._strays = self._unheard = 0
        self._heard = self._wanted = self._reset_at = self._unlock_at = -math.inf
        self._alarm: Alarm | None = None
        # When a reset will first be taken after that alarm, and whether one waits for then.
        self._deaf_until, self._reset_waits = -math.inf, False
        # Whether a banner has shown that the last reset was taken.
        self._restarted = False
        # What the controller has said of its settings, and the asking for them while that is due.
        self._setup = Setup(settings, {})
        self._inquiry: Inquiry | None = None
        self._misfit = ""
        self._tracking = self._eager = self._was_lost = False

    @property
    def tracking(self) -> bool:
        """While True, the position is asked for on every tick."""
        return self._tracking

    @tracking.setter
    def tracking(self, wanted: bool) -> None:
        self._tracking = wanted
        if wanted:
            self.link.wake()

    @property
    def checking(self) -> bool:
        """Whether the controller's settings are still to be held against the cell."""
        return self._inquiry is not None

    @property
    def progressing(self) -> bool:
        return self._inquiry is not None and self.clock.now < self._inquiry.deadline

    def _follow(self, report: Report, asked: float, still: bool) -> None:
        """Follow a report outside a stop. It is `still` if the last one said the same at rest."""
        raise NotImplementedError

    def _feed(self) -> bool:
        """Send what is due. Returns whether a report is wanted as soon as can be."""
        raise NotImplementedError

    def _stopped(self) -> None:
        """A stop has been confirmed. The track still has the legs that were not finished."""
        self._stay()
        self.fire("stopped" if self.homed else "position_lost")

    def _stay(self) -> None:
        """Have nothing queued."""
        self.goal, self._motor_goal = self.joints, self._motors
        self._track.clear(self._motors)
        self.trail.append(self._motors)

    def amend(self, settings: AxesSettings) -> None:
        former, self._compensation = self._compensation, Compensation(settings)
        self.settings, self._compensation.axes = settings, self.axes
        self.joints = self._compensation.joints_at(former.driven(self.joints))
        self.goal = self._compensation.joints_at(former.driven(self.goal))

    async def refresh(self) -> None:
        """Wait for a position that was asked for after this call."""
        wanted = self._wanted = self.clock.now
        self.link.ask()
        await self.until(lambda: self.stamp >= wanted, 2 * SILENCE_S, "report")

    def joints_at(self, time: float) -> Joints:
        """Where the joints were at a recent time, between the reports on either side of it."""
        history = self.history
        after = bisect_right(history, time, key=operator.itemgetter(0))
        later_time, later = history[after] if after < len(history) else (self.stamp, self.joints)
        stamp, joints = history[after - 1] if after else (later_time, later)
        part = (time - stamp) / (later_time - stamp) if later_time > stamp else 0.0
        return tuple([a + (b - a) * part for a, b in zip(joints, later, strict=True)])

    def fail(self, trouble: str) -> None:
        if not self.troubled:
            self._brake()
            super().fail(trouble)

    def lose(self, trouble: str) -> None:
        self.link.silence_s = 2 * MUTE_S
        if self.state != "disconnected":
            self._brake()
            self._was_lost = True
        super().lose(trouble)

    def clear_fault(self) -> None:
        super().clear_fault()
        self._begin_stop()

    def readings(self) -> Mapping[str, object]:
        if self.state == "disconnected":
            return {}
        return {axis.name: value for axis, value in zip(self.axes, self.joints, strict=True)}

    def describe(self) -> str:
        return self.reported_state if self.link.passive and not self.troubled else self.state

    def attend(self) -> None:
        now, link = self.clock.now, self.link
        if self.state == "disconnected":
            self._call()
            return
        # A controller may be mute while it homes, and in the alarm that is already the fault.
        homing = self.state == "homing"
        alarmed = self.state == "fault" and self._alarm is not None
        mute = alarmed or (homing and not self._setup.reports_homing)
        unheard = now - self._heard > SILENCE_S and self._unheard >= 3
        if unheard and not mute and now - link.remarked > SILENCE_S:
            self.lose(self._why_unheard())
            return
        stopping = self.state == "stopping" and not link.passive
        if stopping and self._reset_waits and now >= self._deaf_until:
            self._reset()
        elif stopping and now - self.since > self.settings.stop_s and not self.progressing:
            self.fail(self._why_unstopped())
        listing = link.remarks is not None and bool(link.unanswered)
        eager = self._feed() or (stopping and not listing) or self._tracking or self._eager
        eager = eager or (
            not (mute or listing) and (link.awaiting_report or self._wanted > self.stamp)
        )
        if alarmed or homing or listing:
            period = SLOW_POLL_S
        else:
            period = IDLE_POLL_S if self.at_rest else 1 / self.settings.status_hz
        if eager or now - link.asked >= period - 1e-6:
            link.ask()
            self._unheard += link.asked == now
        elif link.written < now:
            link.rest(link.asked + period - 1e-6)

    def reported(self, report: Report, asked: float, timed: bool) -> None:
        if len(report.position) < len(self.axes):
            self._misfit = f"it reports {len(report.position)} axes, not {len(self.axes)}"
            return
        self._heard, self._unheard, self._misfit = self.clock.now, 0, ""
        self.reported_state = report.state
        last, self._last = self._last, report
        still = report.state in grbl.RESTING and last is not None and last[:2] == report[:2]
        if still and last and report.state == "Idle" and last.free_blocks == report.free_blocks:
            self._blocks = self._blocks or report.free_blocks
        if self.state == "disconnected":
            self.link.silence_s = math.inf
            self._inquire()
            self.fire("connected")
            self._begin_stop()
        self._place(report, asked, timed, still)
        if self.state == "stopping":
            self._follow_stop(report, asked, still)
        elif self.state != "fault":
            self._follow(report, asked, still)
        elif report.state in ("Run", "Jog"):
            self.link.realtime(BRAKE)
        elif report.state == "Home":
            self._reset()

    def greeted(self, banner: Banner) -> None:
        self.link.rx_bytes = self.settings.rx_bytes or (1023 if banner.hal else 127)
        self._last, self._restarted = None, True
        if self._reset_at < self.since or self.state not in ("stopping", "disconnected", "fault"):
            self.homed = False
            if self.state != "stopping":
                self.fail("the controller restarted")

    def alarmed(self, alarm: Alarm) -> None:
        self.homed = self.homed and alarm.keeps_position
        if alarm.code in grbl.CRITICAL:
            deaf_s = HAL_DEAF_S if self._setup.hal else GRBL_DEAF_S
            self._deaf_until, self._restarted = self.clock.now + deaf_s, False
        if alarm.code != grbl.HOMING_NEEDED or self.state != "unhomed":
            self._alarm = alarm
            if self.state != "stopping":
                self.fail(str(alarm))

    def _place(self, report: Report, asked: float, timed: bool, still: bool) -> None:
        """Take a reported position if it can be true."""
        track = self._track
        joints = tuple(map(operator.add, report.position, self._origin))
        if still or self.link.passive:
            if not track.follow(joints) and self.state != "homing":
                self.homed = False
                track.clear(joints)
                if self.state not in ("stopping", "unhomed"):
                    self.fail("it is not where it was sent")
        elif report.state in grbl.RESTING:
            self._eager = joints != self._motors and math.dist(joints, track.sent_end) > 0.002
            if self._eager:
                return
        else:
            reach = 1.1 * track.top_speed * (self.clock.now - self.stamp) + self.settings.tolerance
            if math.dist(joints, self._motors) > reach or not track.follow(joints):
                self._strays += 1
                if self._strays >= STRAYS and self.state not in ("stopping", "homing"):
                    self.fail("it is not where it was sent")
                return
            if not timed:
                return
        self._strays, self._eager = 0, False
        if joints != self._motors:
            before = None if self.state == "homing" else self.joints
            self._motors, self.joints = joints, self._compensation.joints_at(joints, before)
        self.stamp = asked
        self.history.append((asked, self.joints))
        if self._on_report:
            self._on_report()

    def _brake(self) -> None:
        # Homing ignores a hold.
        if self.state == "homing":
            self._reset()
        else:
            self.link.realtime(BRAKE)

    def _begin_stop(self, at_once: bool = False) -> None:
        """Call it on entering `stopping`. An alarm has stopped the axes already."""
        self._heard, self._last = self.clock.now, None
        self._reset_at = -math.inf
        self._reset_waits = self._alarm is not None and self.clock.now < self._deaf_until
        if self._inquiry is not None:
            self._inquire()
        if self._reset_waits:
            self.link.wake()
        elif at_once or self._alarm is not None:
            self._reset()
        else:
            self.link.realtime(BRAKE)

    def _follow_stop(self, report: Report, asked: float, still: bool) -> None:
        now, state, link = self.clock.now, report.state, self.link
        was_reset = self._reset_at >= self.since
        if link.passive and state in ("Idle", "Alarm"):
            self._check_setup()
        if link.passive or asked <= self._reset_at or now < self._deaf_until:
            return
        if state in ("Run", "Jog") or (state == "Idle" and not was_reset):
            self._reset_at = -math.inf
            link.realtime(BRAKE)
        elif not was_reset or not (state == "Idle" or (state == "Alarm" and self._restarted)):
            # In alarm, reports are the same before a reset and after it.
            if (still or state == "Home") and now - self._reset_at > RESTART_S:
                self._reset()
        elif state == "Alarm" and self.homed and self._alarm is not None:
            if now - self._unlock_at > RESTART_S:
                self._unlock_at = now
                link.write(b"$X\n")
        elif still and self._check_setup():
            # A controller that lost its power while it was out of touch reads zero.
            rebooted = self._was_lost and not any(report.position)
            self.homed = self.homed and state == "Idle" and not rebooted
            self._alarm, self._was_lost = None, False
            link.unanswered.clear()
            self._stopped()

    def _inquire(self) -> None:
        self.link.remarks = None
        self._inquiry = Inquiry(self.link, lambda listing: self._setup_of(listing).findings())

    def _setup_of(self, listing: Listing) -> Setup:
        return Setup(self.settings, *listing)

    def _check_setup(self) -> bool:
        """Go on with reading the settings. Returns whether they are read, and are safe."""
        if self._inquiry is None:
            return True
        if (listing := self._inquiry.attend()) is None:
            return False
        self._setup = setup = self._setup_of(listing)
        findings = setup.findings()
        self.warnings = [each.text for each in findings]
        if unsafe := [each.text for each in findings if each.unsafe]:
            # The inquiry stays, so that clearing the fault reads them again.
            self.homed = False
            self.fail(f"its settings are unsafe: {'; '.join(unsafe)}")
            return False
        self._inquiry = None
        reaches = map(setup.reach, range(len(self.axes)))
        self.axes = self._compensation.axes = tuple(
            axis.model_copy(update={"min": low, "max": high})
            for axis, (low, high) in zip(self.settings.axes, reaches, strict=True)
        )
        return True

    def _reset(self) -> None:
        self._reset_at = self._heard = self.clock.now
        self._last = None
        self._restarted = self._reset_waits = False
        self.link.unanswered.clear()
        self.link.realtime(grbl.RESET)

    def _call(self) -> None:
        """Try for a lost controller. It may hear us, and it may still be working off its queue."""
        now, link = self.clock.now, self.link
        if now - link.asked >= 0.1 - 1e-6:
            if now - max(self.since, self._reset_at, link.open_since) > MUTE_S:
                self._reset()
            link.realtime(BRAKE)
            link.ask()
            if now - link.open_since > SILENCE_S:
                self.trouble = self._why_unheard()

    def _why_unstopped(self) -> str:
        if self.reported_state != "Alarm" or self._restarted:
            return f"it did not stop in {self.settings.stop_s:g} s: it is {self.reported_state}"
        after = f" after {self._alarm}" if self._alarm else ""
        return f"it takes no reset{after}: release the emergency stop, and check the drives"

    def _why_unheard(self) -> str:
        unreadable = "its replies cannot be read: check the baud rate, and that $13=0"
        return self._misfit or (unreadable if self.link.garbled else "it does not answer")
