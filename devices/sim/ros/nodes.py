"""The ROS nodes at the far end of a simulated domain, with what can go wrong in them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from bondwork.devices.ros.messages import Message, plain
from bondwork.devices.ros.packets import Cancel, GoalStatus, Packet
from bondwork.devices.ros.settings import TopicSettings
from bondwork.devices.sim.faults import Undo, fault
from bondwork.devices.sim.ros.peers import ActionPeer, ServicePeer, SimulatedGoal, TopicPeer

FEEDBACK_S = 0.1
# How long a server keeps an ended goal's result. This is rclpy's default.
RESULT_KEPT_S = 10.0


class FarNode:
    """What answers for one device. By itself it only listens, as it does to a `ros_control`."""

    # What stands for the device's name in a list of faults.
    PLACE: ClassVar[str] = ""

    def __init__(self, name: str, post: Callable[[Packet], None]) -> None:
        self.name = name
        self.now = 0.0
        self._post = post
        # How many faults of each sort are in force.
        self._faults: Counter[str] = Counter()
        self._listed: bool | None = None

    def hear(self, packet: Packet) -> None:
        if packet.channel == "open":
            self._listed = None

    def step(self, seconds: float) -> None:
        if (listed := not self._faults["missing"]) != self._listed:
            self._listed = listed
            self._post(Packet(self.name, "peers", "", self._count() if listed else 0))

    def hazards(self) -> Iterator[str]:
        return iter(())

    def _count(self) -> int:
        """How many peers discovery lists while it is there."""
        return 1

    def _say(self, channel: str, key: str = "", body: Any = None) -> None:
        self._post(Packet(self.name, channel, key, plain(body)))

    def _begin(self, sort: str) -> Undo:
        self._faults[sort] += 1
        undone = False

        def undo() -> None:
            nonlocal undone
            self._faults[sort] -= not undone
            undone = True

        return undo


class Server(FarNode):
    def __init__(self, name: str, post: Callable[[Packet], None]) -> None:
        super().__init__(name, post)
        # Goals or calls that have come, each with the time at which it is answered.
        self._inbox: list[tuple[float, Packet]] = []
        self._delay = 0.0

    @property
    def _reachable(self) -> bool:
        return not (self._faults["missing"] or self._faults["dead"] or self._faults["cut"])

    @fault("{name}.server_missing", "machine")
    def shut_down(self) -> Undo:
        """The server has shut down, and discovery does not list it."""
        self._forget()
        return self._begin("missing")

    @fault("{name}.server_dies", "machine")
    def kill(self) -> Undo:
        """The server is killed, and discovery goes on listing it. It restarts knowing nothing."""
        self._forget()
        return self._begin("dead")

    @fault("{name}.unplugged", "wire")
    def unplug(self) -> Undo:
        """The network to the server is down. It goes on with what it was doing."""
        return self._begin("cut")

    @fault("{name}.answer_late", "wire", seconds=(0.1, 8.0))
    def dawdle(self, seconds: float = 1.0) -> Undo:
        """The server takes this much longer to accept a goal, or to respond to a call."""
        self._delay = seconds
        return self._begin("late")

    def _queue(self, packet: Packet, seconds: float = 0.0) -> None:
        self._inbox.append((self.now + seconds + self._delay * bool(self._faults["late"]), packet))

    def _due(self) -> list[Packet]:
        due = [packet for time, packet in self._inbox if time <= self.now]
        self._inbox = [each for each in self._inbox if each[0] > self.now]
        return due

    def _forget(self) -> None:
        self._inbox.clear()

    def _say(self, channel: str, key: str = "", body: Any = None) -> None:
        if self._reachable:
            super()._say(channel, key, body)


class ActionServer(Server):
    PLACE = "ACTION"

    def __init__(self, name: str, post: Callable[[Packet], None], peer: ActionPeer) -> None:
        super().__init__(name, post)
        self.peer = peer
        self.running: dict[str, SimulatedGoal] = {}
        # For each goal that is braking, how it will end.
        self._endings: dict[str, GoalStatus] = {}
        self._ended: dict[str, tuple[float, SimulatedGoal]] = {}
        self._asked_for: set[str] = set()
        self._next_feedback = 0.0

    @fault("{name}.goal_rejected", "machine")
    def reject(self) -> Undo:
        """The server rejects each goal."""
        return self._begin("reject")

    @fault("{name}.goal_aborted", "machine")
    def abort(self) -> Undo:
        """The server aborts the goal that it has, and each that it is sent."""
        return self._begin("abort")

    @fault("{name}.cancel_refused", "machine")
    def refuse(self) -> Undo:
        """The server refuses each cancel, and goes on with the goal."""
        return self._begin("refuse")

    @fault("{name}.cancel_ignored", "machine")
    def ignore(self) -> Undo:
        """The server accepts each cancel, and goes on with the goal all the same."""
        return self._begin("ignore")

    def hear(self, packet: Packet) -> None:
        super().hear(packet)
        if not self._reachable:
            return
        key = packet.key
        if packet.channel == "goal":
            self._queue(packet)
        elif packet.channel == "cancel":
            self._say("cancel", key, self._cancel(key))
        elif packet.channel == "result" and key in self.running:
            self._asked_for.add(key)
        elif packet.channel == "result":
            self._give_result(key)

    def step(self, seconds: float) -> None:
        super().step(seconds)
        for key, goal in list(self.running.items()):
            self._advance(key, goal, seconds)
        for packet in self._due() if self._inbox else ():
            accepted = not self._faults["reject"] and bool(self.peer.accepts(packet.body))
            if accepted:
                self.running[packet.key] = SimulatedGoal(packet.body)
            self._say("goal", packet.key, accepted)
        if self.now >= self._next_feedback:
            self._next_feedback = self.now + FEEDBACK_S - 1e-9
            for key, goal in self.running.items():
                if goal.feedback is not None:
                    self._say("feedback", key, goal.feedback)
            kept = self.now - RESULT_KEPT_S
            self._ended = {key: each for key, each in self._ended.items() if each[0] > kept}

    def hazards(self) -> Iterator[str]:
        if self.running or self._inbox:
            yield f"{self.name} still has a goal running"

    def _advance(self, key: str, goal: SimulatedGoal, seconds: float) -> None:
        goal.elapsed += seconds
        if self._faults["abort"]:
            self._endings.setdefault(key, GoalStatus.ABORTED)
        ending = self._endings.get(key)
        if ending is None or (ending is GoalStatus.CANCELLED and self._faults["ignore"]):
            self.peer.work(goal, seconds)
        elif self.peer.brake(goal, seconds):
            goal.status = goal.status or ending
        if goal.status is not None:
            self._ended[key] = self.now, self.running.pop(key)
            self._endings.pop(key, None)
            if key in self._asked_for:
                self._asked_for.remove(key)
                self._give_result(key)

    def _cancel(self, key: str) -> Cancel:
        if key in self._ended or key in self._endings:
            return Cancel.TOO_LATE
        if key not in self.running:
            return Cancel.UNKNOWN_GOAL
        if self._faults["refuse"]:
            return Cancel.REFUSED
        self._endings[key] = GoalStatus.CANCELLED
        return Cancel.ACCEPTED

    def _give_result(self, key: str) -> None:
        _, goal = self._ended.get(key, (0.0, SimulatedGoal({}, status=GoalStatus.UNKNOWN)))
        self._say("result", key, (goal.status, goal.result))

    def _forget(self) -> None:
        super()._forget()
        for kept in (self.running, self._endings, self._ended, self._asked_for):
            kept.clear()


class ServiceServer(Server):
    PLACE = "SERVICE"

    def __init__(self, name: str, post: Callable[[Packet], None], peer: ServicePeer) -> None:
        super().__init__(name, post)
        self.peer = peer

    def hear(self, packet: Packet) -> None:
        super().hear(packet)
        if packet.channel == "call" and self._reachable:
            self._queue(packet, self.peer.seconds)

    def step(self, seconds: float) -> None:
        super().step(seconds)
        for packet in self._due() if self._inbox else ():
            self._say("call", packet.key, self.peer.respond(packet.body) or {})


class TopicNode(FarNode):
    PLACE = "TOPIC"

    def __init__(
        self, name: str, post: Callable[[Packet], None], peer: TopicPeer, settings: TopicSettings
    ) -> None:
        super().__init__(name, post)
        self.peer = peer
        self.settings = settings
        self._next = 0.0
        self._last: Message | None = None

    @fault("{name}.stale", "sensor")
    def fall_silent(self) -> Undo:
        """Nothing more is published on the topic."""
        return self._begin("silent")

    @fault("{name}.subscriber_missing", "machine")
    def unsubscribe(self) -> Undo:
        """Nothing subscribes to the topic."""
        self._last = None
        return self._begin("missing")

    def hear(self, packet: Packet) -> None:
        super().hear(packet)
        if packet.channel == "message" and not self._faults["missing"]:
            self._last = packet.body
            self.peer.receive(packet.body)

    def step(self, seconds: float) -> None:
        super().step(seconds)
        if self.now >= self._next and self.settings.direction != "publish":
            self._next = self.now + 1 / self.peer.hz - 1e-9
            if not self._faults["silent"] and (message := self.peer.message()) is not None:
                self._say("message", body=message)

    def hazards(self) -> Iterator[str]:
        stop = self.settings.stop_message
        if stop is not None and self._last not in (None, stop):
            yield f"{self.name} was left without its stop message"

    def _count(self) -> int:
        return max(self.settings.subscribers, 1)
