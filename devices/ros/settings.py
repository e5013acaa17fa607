"""The cell file's keys for ROS devices."""

from __future__ import annotations

import re
from typing import Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, ValidationInfo, field_validator

from bondwork.devices.ros.messages import Message, as_message, build, installed_type, part_of
from bondwork.devices.settings import DeviceSettings, Model

_NAME = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
# DDS limits a name's length, and an action's or a control's own names are longer than its.
LONGEST_NAME = 200


class RosSettings(DeviceSettings):
    # Its name in ROS.
    name: str
    # How long a command waits for its server, its subscriber or its message.
    wait_s: NonNegativeFloat = 5.0

    @field_validator("name")
    @classmethod
    def _full_name(cls, name: str) -> str:
        full = name if name.startswith("/") else f"/{name}"
        if not _NAME.fullmatch(full) or "__" in full or len(full) > LONGEST_NAME:
            raise ValueError(f'"{name}" is not a ROS name, such as "/arm/follow_path"')
        return full

    @property
    def types(self) -> tuple[str, ...]:
        """The ROS types that it needs on a real port."""
        return ()


class TypedSettings(RosSettings):
    # The middle word of its type, and a type to show in a message.
    SORT: ClassVar[str]
    EXAMPLE: ClassVar[str]

    # Its ROS type, as PACKAGE/action/NAME, PACKAGE/srv/NAME or PACKAGE/msg/NAME.
    type: str

    @field_validator("type")
    @classmethod
    def _known_type(cls, name: str) -> str:
        found = re.fullmatch(rf"([a-z]\w*)/(?:{cls.SORT}/)?([A-Za-z]\w*)", name, re.ASCII)
        if found is None:
            raise ValueError(f'"{name}" is not PACKAGE/{cls.SORT}/NAME, such as "{cls.EXAMPLE}"')
        installed_type(full := f"{found[1]}/{cls.SORT}/{found[2]}")
        return full

    @property
    def types(self) -> tuple[str, ...]:
        return (self.type,)


def _check(message: Any, info: ValidationInfo, part: str) -> None:
    if message is not None and "type" in info.data:
        message = as_message(message)
        if kind := part_of(info.data["type"], part):
            build(kind, message)


class SimulatedAction(Model):
    # How long the stand-in takes over a goal. [s]
    seconds: NonNegativeFloat = 2.0
    # The result that it gives.
    result: Message = Field(default_factory=dict)
    # The feedback that it gives meanwhile.
    feedback: Message = Field(default_factory=dict)


class ActionSettings(TypedSettings):
    SORT = "action"
    EXAMPLE = "nav2_msgs/action/NavigateToPose"

    # How long the server may take to accept or reject a goal.
    answer_s: PositiveFloat = 5.0
    # A server that gives no sign of life for this long is taken to be dead.
    silent_s: PositiveFloat = 3.0
    # What the end of a pause does about the goal that the pause cancelled.
    on_resume: Literal["resend", "fail"] = "resend"
    # What its stand-in does on a `sim://` port.
    simulated: SimulatedAction = Field(default_factory=SimulatedAction)

    @field_validator("simulated")
    @classmethod
    def _fits(cls, simulated: SimulatedAction, info: ValidationInfo) -> SimulatedAction:
        _check(simulated.result, info, "Result")
        _check(simulated.feedback, info, "Feedback")
        return simulated


class SimulatedService(Model):
    # How long the stand-in takes to respond. [s]
    seconds: NonNegativeFloat = 0.05
    # The response that it gives.
    response: Message = Field(default_factory=dict)


class ServiceSettings(TypedSettings):
    SORT = "srv"
    EXAMPLE = "std_srvs/srv/Trigger"

    # How long the server may take to respond.
    answer_s: PositiveFloat = 5.0
    # What its stand-in does on a `sim://` port.
    simulated: SimulatedService = Field(default_factory=SimulatedService)

    @field_validator("simulated")
    @classmethod
    def _fits(cls, simulated: SimulatedService, info: ValidationInfo) -> SimulatedService:
        _check(simulated.response, info, "Response")
        return simulated


class SimulatedTopic(Model):
    # How often the stand-in publishes. [Hz]
    hz: PositiveFloat = 10.0
    # The message that it publishes.
    message: Message = Field(default_factory=dict)


class TopicSettings(TypedSettings):
    SORT = "msg"
    EXAMPLE = "sensor_msgs/msg/BatteryState"

    # What Bondwork may do with it.
    direction: Literal["read", "publish", "both"] = "both"
    # Left out, it reads as best_effort and publishes as reliable, which match any peer.
    reliability: Literal["reliable", "best_effort"] | None = None
    # With transient_local, a reader that comes late gets the last message, and reads as reliable.
    durability: Literal["volatile", "transient_local"] = "volatile"
    # The publisher's queue. A reader keeps only the latest message.
    depth: int = Field(10, ge=1, le=1000)
    # The age at which a message is stale. Left out, 2 s, or never on a transient_local topic.
    stale_s: PositiveFloat | None = None
    # Publishing fails unless it has this many subscribers.
    subscribers: int = Field(0, ge=0)
    # Published when the skill that was publishing ends, and at a pause.
    stop_message: Message | None = None
    # What its stand-in does on a `sim://` port.
    simulated: SimulatedTopic = Field(default_factory=SimulatedTopic)

    @field_validator("stop_message", "simulated")
    @classmethod
    def _fits(cls, value: Any, info: ValidationInfo) -> Any:
        _check(value.message if isinstance(value, SimulatedTopic) else value, info, "")
        return value

    @property
    def latched(self) -> bool:
        return self.durability == "transient_local"

    @property
    def oldest_s(self) -> float:
        return self.stale_s or (float("inf") if self.latched else 2.0)

    def reliable(self, *, publishing: bool) -> bool:
        """A reliable reader hears no best-effort publisher, but only it gets a latched message."""
        if self.reliability is None:
            return publishing or self.latched
        return self.reliability == "reliable"


class ControlSettings(RosSettings):
    STATUS_TYPE: ClassVar[str] = "std_msgs/msg/String"
    COMMAND_TYPE: ClassVar[str] = "std_srvs/srv/Trigger"

    # What the names of its topic and its services start with.
    name: str = "/bondwork"
    # The services that it offers. With none, it only publishes.
    commands: tuple[Literal["pause", "resume", "abort"], ...] = ("pause", "resume", "abort")

    @property
    def types(self) -> tuple[str, ...]:
        return (self.STATUS_TYPE, self.COMMAND_TYPE) if self.commands else (self.STATUS_TYPE,)
