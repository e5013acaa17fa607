"""A ROS 2 action, whose goal never outlives the skill that sent it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from bondwork.devices.clock import next_tick
from bondwork.devices.device import DeviceError
from bondwork.devices.ros.device import RosDevice
from bondwork.devices.ros.link import RosLink
from bondwork.devices.ros.messages import Message
from bondwork.devices.ros.packets import Cancel, GoalStatus, Packet
from bondwork.devices.ros.settings import ActionSettings

# A quiet server is asked to cancel this goal, which does not exist. A live one says so, and
# neither runs a callback nor logs. It must not be all zeros, which means every goal.
PROBE_ID = b"bondwork:alive?!".hex()
PROBES_IN_SILENCE = 6
# A cancel that gets no answer is sent again after this long.
REPEAT_S = 1.0
# A goal that ends just as its cancel arrives looks like a refusal, until its result comes.
REFUSAL_S = 0.5


class Notes(Protocol):
    """As much of the journal as an action uses."""

    def note(self, key: str, value: Any) -> None: ...
    def recall(self, key: str, default: Any = None) -> Any: ...


@dataclass
class Order:
    """What the owner has asked for. Across a pause it takes more than one goal."""

    goal: Message
    accepted: bool = False
    # Whether a pause has cancelled its goal.
    held: bool = False
    over: bool = False
    # The reason and the message, if it has failed.
    failure: tuple[str, str] | None = None
    unread: deque[Message] = field(default_factory=lambda: deque(maxlen=100))
    feedback: Message | None = None
    result: Message | None = None


@dataclass
class Goal:
    """A goal that the server may be working on."""

    id: str
    # When it was sent, and then when it was answered or given up.
    since: float
    # Whether its acceptance is still waited for. A cancel that overtook it would find no goal.
    pending: bool = False
    # Whether that wait was given up. A server that does not know the goal may yet accept it.
    overdue: bool = False
    accepted: bool = False
    wanted: bool = False
    # Whether its server's silence has been told as a fault.
    mourned: bool = False
    # When its result was last asked for, or its feedback last came.
    news_at: float = -math.inf
    cancelled_at: float = -math.inf
    cancel: Cancel | None = None
    cancel_answered_at: float = 0.0


class RosAction(RosDevice):
    """A ROS 2 action. It is free again only when the server has confirmed the end of its goal."""

    KIND = "ros_action"
    SETTINGS = ActionSettings
    REASONS = (
        *RosDevice.REASONS,
        *("no_server", "goal_rejected", "goal_aborted", "goal_cancelled", "goal_paused"),
    )
    TRANSITIONS = (
        ("settled", "stopping", "idle"),
        ("send", "idle", "sending"),
        ("accepted", "sending", "running"),
        ("ended", ["sending", "running"], "idle"),
        ("stray_found", "idle", "stopping"),
    )
    BUSY = ("sending", "running")
    settings: ActionSettings

    def __init__(self, name: str, settings: ActionSettings, link: RosLink) -> None:
        super().__init__(name, settings, link)
        self._order: Order | None = None
        self._goal: Goal | None = None
        # Goals that the server said it did not have, and may yet turn out to have.
        self._strays: deque[str] = deque(maxlen=16)
        self._notes: Notes | None = None
        self._next_probe = 0.0
        # When the first of the probes that are still unanswered was sent.
        self._unanswered_since: float | None = None

    @property
    def feedback(self) -> Message | None:
        """The latest feedback on its owner's latest goal."""
        return self._order.feedback if self._order else None

    @property
    def result(self) -> Message | None:
        """That goal's result once it has ended, even if it was aborted."""
        return self._order.result if self._order else None

    @property
    def at_rest(self) -> bool:
        return self._goal is None and super().at_rest

    async def run(self, goal: Any, feedback: Callable[[Message], object] | None = None) -> Message:
        """Send a goal, and wait for its result. `feedback` is called with each feedback message."""
        await self.start(goal)
        return await self.finish(feedback)

    async def start(self, goal: Any) -> None:
        """Send a goal, and wait until it is accepted."""
        order = Order(self._checked(goal, "Goal"))
        await self._until_idle()
        self._dispatch(order)
        while not order.accepted and not order.over:
            await next_tick()
        if order.failure and not order.accepted:
            raise DeviceError(*order.failure)

    async def finish(self, feedback: Callable[[Message], object] | None = None) -> Message:
        """Wait for the result of the goal that was started."""
        if (order := self._order) is None:
            self.refuse("no goal was started")
        while True:
            while feedback and order.unread:
                feedback(order.unread.popleft())
            if order.failure:
                raise DeviceError(*order.failure)
            if order.over:
                return order.result or {}
            await next_tick()

    async def cancel(self) -> None:
        """Cancel the goal, and wait until the server confirms its end."""
        self.stop()
        while not self.at_rest:
            self.check()
            await next_tick()

    def keep_notes(self, notes: Notes) -> None:
        """Journal each goal's ID from now on, and cancel any goal that an earlier run left."""
        self._notes = notes
        if left := notes.recall(self._note_key):
            self._goal = Goal(left, self.clock.now)

    def stop(self) -> None:
        self._close_order("goal_cancelled", "the goal was cancelled")
        self._withdraw()

    def release(self) -> None:
        super().release()
        self._order = None

    def pause(self) -> None:
        if self._order and not self._order.over:
            self._order.held = True
        self._withdraw()

    def fail(self, trouble: str) -> None:
        super().fail(trouble)
        self._close_order("device_fault", trouble)
        self._withdraw()

    def lose(self, trouble: str) -> None:
        super().lose(trouble)
        self._close_order("device_fault", trouble)
        self._withdraw()

    def clear_fault(self) -> None:
        super().clear_fault()
        if self._goal:
            self._goal.cancel = None

    def closing(self) -> None:
        if self._goal and self._goal.cancel is not Cancel.ACCEPTED:
            self._send("cancel", self._goal.id)

    def readings(self) -> Mapping[str, object]:
        return {"goal": self._goal.id[:8]} if self._goal else {}

    def hear(self, packet: Packet) -> None:
        self._unanswered_since = None
        self._next_probe = self.clock.now + self.settings.silent_s / PROBES_IN_SILENCE
        if self.state == "disconnected" and self.peers:
            self.fire("connected")
        goal, channel, body = self._goal, packet.channel, packet.body
        if goal is None or packet.key != goal.id:
            if packet.key in self._strays and (channel == "feedback" or body is True):
                self._found_stray(packet.key)
        elif channel == "goal":
            self._answered(goal, body)
        elif channel == "cancel":
            self._cancel_answered(goal, Cancel(body))
        elif channel == "result":
            self._result_came(goal, *body)
        elif channel == "feedback":
            goal.news_at = self.clock.now
            if goal.overdue:
                self._answered(goal, True)
            if self._order and not self._order.over:
                self._order.feedback = body
                self._order.unread.append(body)

    def attend(self) -> None:
        goal, now, settings = self._goal, self.clock.now, self.settings
        if goal and goal.pending:
            if now - goal.since > settings.answer_s:
                goal.pending, goal.overdue, goal.since = False, True, now
                trouble = f"{settings.name} did not answer a goal in {settings.answer_s:g} s"
                self._close_order("no_server", trouble)
                self.lose(trouble)
            return
        if not self.link.passive:
            self._probe()
        elif self.peers and self.state == "disconnected":
            self.fire("connected")
        if goal:
            self._pursue(goal)
            return
        if not self.peers and not self.troubled:
            self.lose(f"nothing answers at {settings.name}")
        if self.state == "stopping":
            self.fire("settled")
        order = self._order
        if order and not order.over and self.state == "idle" and not self.clock.paused:
            self._dispatch(order)

    @property
    def _note_key(self) -> str:
        return f"goal of {self.name}"

    def _note(self, goal_id: str | None) -> None:
        if self._notes is not None:
            self._notes.note(self._note_key, goal_id)

    def _dispatch(self, order: Order) -> None:
        goal = Goal(self.link.new_id(), self.clock.now, pending=True, wanted=True)
        self._note(goal.id)
        self._order, self._goal, order.held = order, goal, False
        self.fire("send")
        self._send("goal", goal.id, order.goal)

    def _close_order(self, reason: str, message: str) -> None:
        if self._order and not self._order.over:
            self._order.over, self._order.failure = True, (reason, f"{self.name}: {message}")

    def _withdraw(self) -> None:
        if self._goal and self._goal.wanted:
            self._goal.wanted = False
            if self.can("stop"):
                self.fire("stop")
            self._cancel_if_due(self._goal)

    def _cancel_if_due(self, goal: Goal) -> None:
        due = goal.cancel is None and self.clock.now >= goal.cancelled_at + REPEAT_S
        if due and self.peers and not goal.wanted and not goal.pending:
            goal.cancelled_at = self.clock.now
            self._send("cancel", goal.id)

    def _ask_for_result(self, goal: Goal) -> None:
        goal.accepted, goal.news_at = True, self.clock.now
        self._send("result", goal.id)

    def _probe(self) -> None:
        now, goal, settings = self.clock.now, self._goal, self.settings
        gap = settings.silent_s / PROBES_IN_SILENCE
        if now >= self._next_probe and (self.peers or goal):
            self._next_probe = now + gap
            if self._unanswered_since is None:
                self._unanswered_since = now
            self._send("cancel", PROBE_ID)
        # Counted from a probe, so that a stall of this process is not blamed on the server.
        asked = self._unanswered_since
        if asked is not None and now - asked >= settings.silent_s - gap and not self.troubled:
            trouble = f"{settings.name} gave no sign of life for {settings.silent_s:g} s"
            if goal and not goal.mourned:
                goal.mourned = True
                self.fail(trouble)
            else:
                self.lose(trouble)

    def _pursue(self, goal: Goal) -> None:
        now, settings = self.clock.now, self.settings
        if goal.cancel is Cancel.UNKNOWN_GOAL and now - goal.since >= settings.stop_s:
            self.warnings = [
                f"{settings.name} never answered a goal. If it accepts that goal after this run "
                "has ended, nothing will cancel it"
            ]
            self._disown(goal)
            return
        self._cancel_if_due(goal)
        # A server that has restarted answers every probe. Only this shows that it lost the goal.
        if goal.accepted and now - goal.news_at >= settings.silent_s:
            self._ask_for_result(goal)
        if self.state != "stopping":
            return
        if goal.cancel is Cancel.REFUSED and now - goal.cancel_answered_at >= REFUSAL_S:
            self.fail(f"{settings.name} refused to cancel its goal, which may still be running")
        elif now - max(self.since, goal.since) > settings.stop_s:
            self.fail(f"{settings.name} did not end its cancelled goal in {settings.stop_s:g} s")

    def _answered(self, goal: Goal, accepted: bool) -> None:
        if goal.overdue:
            goal.cancel, goal.cancelled_at = None, -math.inf
        goal.pending, goal.overdue, goal.since = False, False, self.clock.now
        if not accepted:
            self._close_order("goal_rejected", f"{self.settings.name} rejected the goal")
            self._end()
            return
        self._cancel_if_due(goal)
        self._ask_for_result(goal)
        if self._order and self.can("accepted"):
            self._order.accepted = True
            self.fire("accepted")

    def _cancel_answered(self, goal: Goal, answer: Cancel) -> None:
        if answer is Cancel.UNKNOWN_GOAL and not goal.overdue:
            self._disown(goal)
            return
        goal.cancel, goal.cancel_answered_at = answer, self.clock.now
        if not goal.accepted and answer is not Cancel.UNKNOWN_GOAL:
            self._ask_for_result(goal)

    def _disown(self, goal: Goal) -> None:
        self._strays.append(goal.id)
        self._close_order("device_fault", f"{self.settings.name} has lost the goal")
        self._end()

    def _result_came(self, goal: Goal, status: int, result: Message) -> None:
        name, order = self.settings.name, self._order
        if status not in (GoalStatus.SUCCEEDED, GoalStatus.CANCELLED, GoalStatus.ABORTED):
            # The answer to a cancel settles it.
            goal.cancel = None
            if goal.wanted:
                self.fail(f"{name} has lost the goal, as a server does when it restarts")
            return
        if order and not order.over:
            if status == GoalStatus.SUCCEEDED:
                order.over = True
            elif order.held and self.settings.on_resume == "fail":
                self._close_order("goal_paused", "a pause cancelled the goal")
            elif not order.held and status == GoalStatus.ABORTED:
                self._close_order("goal_aborted", f"{name} aborted the goal")
            elif not order.held:
                self._close_order("goal_cancelled", f"another client of {name} cancelled the goal")
            order.result = result if order.over else None
        self._end()

    def _found_stray(self, goal_id: str) -> None:
        if self._goal:
            self._send("cancel", goal_id)
            return
        self._strays.remove(goal_id)
        self._goal = Goal(goal_id, self.clock.now)
        if self.can("stray_found"):
            self.fire("stray_found")
        self._cancel_if_due(self._goal)
        self._note(goal_id)

    def _end(self) -> None:
        self._goal = None
        if self.can("ended"):
            self.fire("ended")
        self._note(None)
