"""A real ROS 2 domain, through rclpy. Nothing else imports rclpy.

There is no executor: `spin_once` builds a wait set for each message, which costs a tick several
times what taking the message does. Each reader is polled through its `handle`, as an executor
would do. An action is used as the three services and the topic that it is made of, since
`ActionClient` cannot cancel a goal that another process sent.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from typing import Any

from bondwork.devices.ros.messages import build, installed_type, plain
from bondwork.devices.ros.packets import Cancel, Packet
from bondwork.devices.ros.settings import (
    ActionSettings,
    ControlSettings,
    RosSettings,
    ServiceSettings,
    TopicSettings,
)

# The most that one tick takes from one reader, so that a flood cannot hold it.
BATCH = 10
# Requests that are remembered while they are unanswered, for each service.
REMEMBERED = 64
# A server drops its response to a client that it has not yet discovered.
LISTINGS = 3
# How long the last messages get to be acknowledged, when the domain is left.
FLUSH_S = 0.5


@functools.cache
def _rclpy(module: str) -> Any:
    return importlib.import_module(f"rclpy.{module}")


def _qos(depth: int, *, reliable: bool = True, latched: bool = False) -> Any:
    qos = _rclpy("qos")
    return qos.QoSProfile(
        depth=depth,
        reliability=qos.ReliabilityPolicy["RELIABLE" if reliable else "BEST_EFFORT"],
        durability=qos.DurabilityPolicy["TRANSIENT_LOCAL" if latched else "VOLATILE"],
    )


def _unused(*arguments: object) -> None:
    """rclpy wants a callback, which only an executor would call."""


def _take(subscription: Any, *, raw: bool = False) -> Any:
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, raw)
    return None if taken is None else taken[0]


def _decode(data: bytes, kind: Any) -> Any:
    return _rclpy("serialization").deserialize_message(data, kind)


class Client:
    """A service's client, which gives each response with the key of its request."""

    def __init__(self, node: Any, kind: Any, name: str) -> None:
        self.request_type = kind.Request
        self._client = node.create_client(kind, name)
        self._keys: dict[int, str] = {}

    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def ask(self, key: str, request: Any) -> None:
        with self._client.handle:
            self._keys[self._client.handle.send_request(request)] = key
        if len(self._keys) > REMEMBERED:
            del self._keys[next(iter(self._keys))]

    def responses(self) -> Iterator[tuple[str, Any]]:
        client = self._client
        for _ in range(BATCH if self._keys else 0):
            with client.handle:
                header, response = client.handle.take_response(client.srv_type.Response)
            if header is None:
                return
            if (key := self._keys.pop(header.request_id.sequence_number, None)) is not None:
                yield key, response


class End:
    """One device's publishers, subscriptions, clients and services."""

    publisher: Any = None

    def send(self, packet: Packet) -> None:
        raise NotImplementedError

    def take(self) -> Iterator[tuple[str, str, Any]]:
        """The channel, key and body of each packet that has come."""
        raise NotImplementedError

    def peers(self) -> int:
        return 0


class ActionEnd(End):
    def __init__(self, node: Any, settings: ActionSettings) -> None:
        self._type = installed_type(settings.type)
        parts, stem = self._type.Impl, f"{settings.name}/_action"
        self._clients = {
            "goal": Client(node, parts.SendGoalService, f"{stem}/send_goal"),
            "cancel": Client(node, parts.CancelGoalService, f"{stem}/cancel_goal"),
            "result": Client(node, parts.GetResultService, f"{stem}/get_result"),
        }
        self._feedback = node.create_subscription(
            parts.FeedbackMessage, f"{stem}/feedback", _unused, _qos(BATCH)
        )

    def send(self, packet: Packet) -> None:
        client = self._clients[packet.channel]
        request = client.request_type()
        holder = request.goal_info if packet.channel == "cancel" else request
        holder.goal_id.uuid = list(bytes.fromhex(packet.key))
        if packet.channel == "goal":
            request.goal = build(self._type.Goal, packet.body)
        client.ask(packet.key, request)

    def take(self) -> Iterator[tuple[str, str, Any]]:
        for key, response in self._clients["goal"].responses():
            yield "goal", key, response.accepted
        # Results are taken first and given last, so that no feedback is left behind its result.
        results = list(self._clients["result"].responses())
        for _ in range(BATCH):
            if (message := _take(self._feedback)) is None:
                break
            yield "feedback", bytes(message.goal_id.uuid).hex(), plain(message.feedback)
        for key, response in results:
            yield "result", key, (response.status, plain(response.result))
        for key, response in self._clients["cancel"].responses():
            if response.goals_canceling:
                yield "cancel", key, Cancel.ACCEPTED
            elif response.return_code in (Cancel.UNKNOWN_GOAL, Cancel.TOO_LATE):
                yield "cancel", key, response.return_code
            else:
                # An rclpy server that refuses still gives the code for "no error".
                yield "cancel", key, Cancel.REFUSED

    def peers(self) -> int:
        return all(client.ready() for client in self._clients.values())


class ServiceEnd(End):
    def __init__(self, node: Any, settings: ServiceSettings) -> None:
        self._client = Client(node, installed_type(settings.type), settings.name)

    def send(self, packet: Packet) -> None:
        self._client.ask(packet.key, build(self._client.request_type, packet.body))

    def take(self) -> Iterator[tuple[str, str, Any]]:
        for key, response in self._client.responses():
            yield "call", key, plain(response)

    def peers(self) -> int:
        return self._client.ready()


class TopicEnd(End):
    """`readers` counts this node's subscriptions by topic, since they are no peers."""

    def __init__(self, node: Any, settings: TopicSettings, readers: Counter[str]) -> None:
        self._node, self._settings, self._readers = node, settings, readers
        self._type = installed_type(settings.type)
        self._subscription = None
        if settings.direction != "publish":
            qos = _qos(1, reliable=settings.reliable(publishing=False), latched=settings.latched)
            self._subscription = node.create_subscription(self._type, settings.name, _unused, qos)
            readers[settings.name] += 1

    def send(self, packet: Packet) -> None:
        settings = self._settings
        if self.publisher is None:
            reliable = settings.reliable(publishing=True)
            qos = _qos(settings.depth, reliable=reliable, latched=settings.latched)
            self.publisher = self._node.create_publisher(self._type, settings.name, qos)
        if packet.channel == "message":
            self.publisher.publish(build(self._type, packet.body))

    def take(self) -> Iterator[tuple[str, str, Any]]:
        if self._subscription and (data := _take(self._subscription, raw=True)) is not None:
            yield "message", "", functools.partial(_decode, data, self._type)

    def peers(self) -> int:
        if self.publisher is None:
            return 0
        own = self._readers[self._settings.name]
        return max(int(self.publisher.get_subscription_count()) - own, 0)


class ControlEnd(End):
    def __init__(self, node: Any, settings: ControlSettings) -> None:
        self._status_type = installed_type(settings.STATUS_TYPE)
        self.publisher = node.create_publisher(
            self._status_type, f"{settings.name}/status", _qos(1, latched=True)
        )
        kind = installed_type(settings.COMMAND_TYPE)
        self._services: dict[str, Any] = {
            command: node.create_service(kind, f"{settings.name}/{command}", _unused)
            for command in dict.fromkeys(settings.commands)
        }
        self._callers: deque[Any] = deque()

    def send(self, packet: Packet) -> None:
        if packet.channel == "message":
            self.publisher.publish(build(self._status_type, packet.body))
            return
        service, (obeyed, said) = self._services[packet.key], packet.body
        response = service.srv_type.Response(success=obeyed, message=said)
        service.send_response(response, self._callers.popleft())

    def take(self) -> Iterator[tuple[str, str, Any]]:
        for command, service in self._services.items():
            with service.handle:
                _, caller = service.handle.service_take_request(service.srv_type.Request)
            if caller is not None:
                self._callers.append(caller)
                yield "command", command, None


class RclpyDomain:
    """A node in a context of its own, so that rclpy installs no signal handler.

    A `passive` one offers nothing. Raises `ImportError` or `RuntimeError` if it cannot join.
    """

    def __init__(self, number: int, devices: Mapping[str, RosSettings], *, passive: bool) -> None:
        self._context = _rclpy("context").Context()
        self._context.init(args=[], initialize_logging=False, domain_id=number)
        self._ends: dict[str, End] = {}
        self._listings: deque[dict[str, int]] = deque([{}], maxlen=LISTINGS)
        self._node = None
        with contextlib.ExitStack() as undo:
            undo.callback(self.close)
            # No executor would answer the services that a node offers by default.
            off = _rclpy("parameter").Parameter("start_type_description_service", value=False)
            self._node = _rclpy("node").Node(
                f"bondwork_{os.getpid()}",
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
                parameter_overrides=[off],
            )
            readers = Counter[str]()
            for name, settings in devices.items():
                if not (passive and isinstance(settings, ControlSettings)):
                    self._ends[name] = self._end(settings, readers)
            undo.pop_all()

    def send(self, packet: Packet) -> None:
        self._ends[packet.device].send(packet)

    def take(self) -> list[Packet]:
        return [Packet(name, *taken) for name, end in self._ends.items() for taken in end.take()]

    def peers(self) -> list[Packet]:
        """A peer counts once it has been listed several times running, so that it knows us too."""
        self._listings.append({name: int(end.peers()) for name, end in self._ends.items()})
        return [
            Packet(name, "peers", "", min(each.get(name, 0) for each in self._listings))
            for name in self._ends
        ]

    def close(self) -> None:
        patience = _rclpy("duration").Duration(seconds=FLUSH_S)
        for end in self._ends.values():
            if end.publisher is not None:
                with contextlib.suppress(RuntimeError):
                    end.publisher.wait_for_all_acked(patience)
        self._ends.clear()
        if self._node is not None:
            self._node.destroy_node()
        self._context.try_shutdown()
        self._context.destroy()

    def _end(self, settings: RosSettings, readers: Counter[str]) -> End:
        if isinstance(settings, ActionSettings):
            return ActionEnd(self._node, settings)
        if isinstance(settings, ServiceSettings):
            return ServiceEnd(self._node, settings)
        if isinstance(settings, TopicSettings):
            return TopicEnd(self._node, settings, readers)
        assert isinstance(settings, ControlSettings)
        return ControlEnd(self._node, settings)
