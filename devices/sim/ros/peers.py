"""What a world puts behind a ROS device: the work of a server, or the other end of a topic."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from bondwork.devices.ros.messages import Message
from bondwork.devices.ros.packets import GoalStatus
from bondwork.devices.ros.settings import SimulatedAction, SimulatedService, SimulatedTopic
from bondwork.devices.sim.modbus import Module


@dataclass
class SimulatedGoal:
    """A goal that an `ActionPeer` has accepted."""

    request: Message
    # Seconds since it was accepted.
    elapsed: float = 0.0
    # Once this is set, it is published ten times a second.
    feedback: Message | None = None
    status: GoalStatus | None = None
    result: Message = field(default_factory=dict)

    def succeed(self, result: Message | None = None) -> None:
        """End the goal as done."""
        self.status, self.result = GoalStatus.SUCCEEDED, result or {}

    def abort(self, result: Message | None = None) -> None:
        """End the goal as failed."""
        self.status, self.result = GoalStatus.ABORTED, result or {}


class ActionPeer(Module):
    """The work behind a `ros_action`. The simulator speaks the protocol, and adds its faults."""

    def accepts(self, request: Message) -> bool:
        """Whether the server takes this goal."""
        return True

    def work(self, goal: Any, seconds: float) -> None:
        """Work on a goal for one step. Call `goal.succeed(result)` or `goal.abort(result)`.

        `goal.request` is the message, `goal.elapsed` its age, and `goal.feedback` may be set.
        """
        raise NotImplementedError

    def brake(self, goal: Any, seconds: float) -> bool:
        """One step of stopping after a cancel or an injected abort. True once it is at rest."""
        return True


class ServicePeer(Module):
    """The work behind a `ros_service`."""

    # How long it takes to respond.
    seconds = 0.05

    def respond(self, request: Message) -> Message:
        """Carry out a request, and give the response."""
        raise NotImplementedError


class TopicPeer(Module):
    """The other end of a `ros_topic`."""

    # How often it is asked for a message.
    hz = 10.0

    def message(self) -> Message | None:
        """The message to publish now, if any."""
        return None

    def receive(self, message: Message) -> None:
        """Take a message that Bondwork has published."""


class ActionStandIn(ActionPeer):
    BRAKE_S = 0.1

    def __init__(self, settings: SimulatedAction) -> None:
        self.settings = settings
        # Each goal that it was sent.
        self.requests: list[Message] = []
        self._braked = 0.0

    def accepts(self, request: Message) -> bool:
        self.requests.append(request)
        return True

    def work(self, goal: SimulatedGoal, seconds: float) -> None:
        goal.feedback, self._braked = self.settings.feedback, 0.0
        if goal.elapsed >= self.settings.seconds:
            goal.succeed(self.settings.result)

    def brake(self, goal: SimulatedGoal, seconds: float) -> bool:
        self._braked += seconds
        return self._braked >= self.BRAKE_S


class ServiceStandIn(ServicePeer):
    def __init__(self, settings: SimulatedService) -> None:
        self.seconds, self.response = settings.seconds, settings.response
        self.requests: list[Message] = []

    def respond(self, request: Message) -> Message:
        self.requests.append(request)
        return self.response


class TopicStandIn(TopicPeer):
    def __init__(self, settings: SimulatedTopic) -> None:
        self.hz, self.published = settings.hz, settings.message
        self.received: list[Message] = []

    def message(self) -> Message:
        return self.published

    def receive(self, message: Message) -> None:
        self.received.append(message)
