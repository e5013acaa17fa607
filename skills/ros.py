"""Using ROS 2 actions, services and topics straight from a tree."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Annotated, Any

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.node import NodeType
from bondwork.behaviours.engine.ports import TRUTH, Key, Port, guess
from bondwork.behaviours.engine.status import Result
from bondwork.behaviours.nodes.registry import Registry
from bondwork.devices.cell import CellConfig, NotInCell
from bondwork.devices.ros import messages
from bondwork.devices.ros.action import RosAction
from bondwork.devices.ros.messages import BadMessage
from bondwork.devices.ros.service import RosService
from bondwork.devices.ros.settings import TopicSettings, TypedSettings
from bondwork.devices.ros.topic import RosTopic
from bondwork.skills.skill import Watch, skill
from bondwork.skills.skill_node import SkillNode

FIELD = 'Such as "pose.position.x" or "ranges[0]"'


@skill(
    fails=[
        "no_server",
        "goal_rejected",
        "goal_aborted",
        "goal_cancelled",
        "goal_paused",
        "bad_message",
    ]
)
async def send_goal(
    device: RosAction, *, goal: Annotated[Any, "The goal; left out, an empty one"] = None
) -> Annotated[dict[str, Any], "The result, even of an aborted goal"]:
    """Send a goal to a ROS action, and wait for its result. A halt or a pause cancels the goal."""
    return await device.run({} if goal is None else goal)


@skill(gives="response", fails=["no_server", "no_response", "bad_message"])
async def call_service(
    device: RosService, *, request: Annotated[Any, "The request; left out, an empty one"] = None
) -> dict[str, Any]:
    """Call a ROS service, and wait for its response."""
    return await device.call(request)


@skill(fails=["no_subscriber", "bad_message"])
async def publish(
    device: RosTopic,
    *,
    message: Annotated[Any, "The message; left out, an empty one"] = None,
    seconds: Annotated[float, "How long it is repeated for"] = 0.0,
    hz: Annotated[float, "How often it is repeated"] = 10.0,
) -> None:
    """Publish on a ROS topic. Any `stop_message` in the cell follows, however the node ends."""
    if hz <= 0:
        device.refuse(f"hz is above 0, not {hz:g}")
    message, clock = {} if message is None else message, device.clock
    await device.publish(message)
    end = clock.active + seconds - 1e-9
    while clock.active < end:
        await clock.sleep(min(1 / hz, end - clock.active + 2e-9))
        if clock.active < end:
            await device.publish(message)


@skill(gives="value", fails=["stale_topic", "bad_message"])
async def read_topic(
    device: Watch[RosTopic],
    *,
    field: Annotated[str, f"{FIELD}; left out, the whole message"] = "",
    new: Annotated[bool, "Whether to wait for a message that has not come yet"] = False,
) -> Any:
    """Read the latest message on a ROS topic. It waits for one that is not stale."""
    return await device.read(field, new=new)


@skill(fails=["stale_topic", "bad_message"])
def check_topic(
    device: RosTopic,
    *,
    field: Annotated[str, FIELD],
    equals: Annotated[Any, "The value that it must have"] = None,
    at_least: Annotated[float | None, "In the field's unit"] = None,
    at_most: Annotated[float | None, "In the field's unit"] = None,
) -> bool:
    """Whether a field of a ROS topic's latest message is as given.

    With no test, the field must be true. It never waits. A stale topic fails it.
    """
    return _holds(device.latest(field), field, equals, at_least, at_most)


@skill(gives="value", fails=["bad_message"])
def get_field(*, message: Annotated[Any, "A message"], field: Annotated[str, FIELD]) -> Any:
    """Take one field out of a message, such as a result or a response."""
    try:
        return messages.value_at(messages.as_message(message), field)
    except BadMessage as error:
        raise Failure("bad_message", str(error)) from None


@skill(fails=["bad_message"])
def set_field(
    *,
    field: Annotated[str, FIELD],
    value: Annotated[Any, "Its value. Text that spells a number is that number"],
    message: Annotated[Any, "The message to start from; left out, an empty one"] = None,
) -> Annotated[dict[str, Any], "A copy of the message, with the field set"]:
    """Put a value into a message, to make a goal out of keys."""
    try:
        value = guess(value) if isinstance(value, str) else messages.plain(value)
        start = {} if message is None else messages.as_message(message)
        return messages.with_value(start, field, value)
    except BadMessage as error:
        raise Failure("bad_message", str(error)) from None


def _holds(value: Any, field: str, equals: Any, low: float | None, high: float | None) -> bool:
    if equals is None and low is None and high is None:
        return bool(value)
    if (low is not None or high is not None) and not isinstance(value, int | float):
        raise Failure("bad_message", f"{field} is not a number, so it has no limits")
    if isinstance(equals, str) and not isinstance(value, str):
        text = equals.strip()
        equals = TRUTH.get(text.lower(), text) if isinstance(value, bool) else guess(text)
        if isinstance(equals, str):
            raise Failure("bad_message", f'{field} is not text, so it never equals "{equals}"')
    if isinstance(value, float) and isinstance(equals, int | float):
        # A float32 field holds 0.1 as 0.10000000149.
        equals = value if abs(value - equals) <= 1e-7 * abs(value) else equals
    return bool(
        (equals is None or value == equals)
        and (low is None or value >= low)
        and (high is None or value <= high)
    )


class _GoalNode(SkillNode):
    """Writes feedback while the goal runs, and the result of a goal that fails."""

    _written: object = None

    def run(self) -> Result:
        action: RosAction = self._needs["device"]
        if action.owner is self:
            if action.feedback is not None and action.feedback is not self._written:
                self._written = action.feedback
                self.write("feedback", action.feedback)
            if action.result is not None:
                self.write("result", action.result)
        return super().run()


def _with_feedback(declared: NodeType) -> NodeType:
    assert isinstance(declared.build, functools.partial)
    port = Port("feedback", dict[str, Any], description="The latest feedback", direction="output")
    build = functools.partial(_GoalNode, **declared.build.keywords)
    return replace(declared, build=build, ports={**declared.ports, "feedback": port})


send_goal.node_type = _with_feedback(send_goal.node_type)  # type: ignore[attr-defined]

# For each node: the port that takes a message, and the part of the type that the message is.
_SENDS = {
    "SendGoal": ("goal", "Goal"),
    "CallService": ("request", "Request"),
    "Publish": ("message", ""),
}


def fit_to_cell(registry: Registry, config: CellConfig) -> None:
    """Have the loader hold these nodes' messages and fields against the cell's ROS types."""
    for node_type in list(registry):
        if node_type.module == __name__ and node_type.needs:
            objection = functools.partial(_objection, node_type, config)
            registry.add(SimpleNamespace(node_type=replace(node_type, objection=objection)))


def _objection(
    node_type: NodeType, config: CellConfig, bindings: Mapping[str, Any], children: int
) -> str | None:
    try:
        name = config.device_name(str(bindings.get("device", "device")), node_type.needs[0].type)
    except NotInCell:
        return None
    settings = config.devices[name].settings
    assert isinstance(settings, TypedSettings)
    wanted = "publish" if node_type.name in _SENDS else "read"
    if isinstance(settings, TopicSettings) and settings.direction not in (wanted, "both"):
        return f'the direction of {name} in the cell is "{settings.direction}"'
    literals = {port: each for port, each in bindings.items() if not isinstance(each, Key)}
    port, part = _SENDS.get(node_type.name, ("field", ""))
    if port not in literals:
        return None
    kind = messages.part_of(settings.type, part)
    try:
        if port != "field":
            message = messages.as_message(literals[port])
            if kind:
                messages.build(kind, message)
        elif literals[port] and messages.steps(literals[port]) and kind:
            example = messages.example_at(kind, literals[port])
            _holds(example, literals[port], *map(literals.get, ("equals", "at_least", "at_most")))
    except (BadMessage, Failure) as error:
        return f"{port}: {error}"
    return None
