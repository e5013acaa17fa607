"""Messages and `check`, against the classes that ROS generates."""

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from test_msgs import message_fixtures, msg

from bondwork.devices.ros.messages import BadMessage, build, plain, value_at
from bondwork.missions.authoring.checking import check_file

CELL = """[buses.ros]
port = "ros://0"
[devices.counter]
kind = "ros_action"
bus = "ros"
name = "/fibonacci"
type = "test_msgs/action/Fibonacci"
simulated = { result = { sequence = [1] } }
[devices.battery]
kind = "ros_topic"
bus = "ros"
name = "/battery"
type = "sensor_msgs/msg/BatteryState"
"""
TREE = """<root BTCPP_format="4"><BehaviorTree ID="Main"><Sequence>
<SendGoal device="counter" goal='json:{"order": 5}'/>
<CheckTopic device="battery" field="header.stamp.sec" at_least="1"/>
</Sequence></BehaviorTree></root>"""
KINDS = """Arrays BasicTypes BoundedSequences Builtins Defaults Empty MultiNested Nested Strings
UnboundedSequences WStrings"""


@pytest.mark.parametrize("kind", KINDS.split())
def test_each_of_ros_own_test_messages_goes_there_and_back(kind):
    for sample in message_fixtures.get_test_msg(kind):
        sent = deserialize_message(serialize_message(sample), type(sample))

        built = build(type(sample), plain(sent))

        assert deserialize_message(serialize_message(built), type(sample)) == sent
        for field, value in plain(sent).items():
            assert value_at(sent, field) == value


@pytest.mark.parametrize(
    ("kind", "message", "said"),
    [
        (msg.BasicTypes, {"int8_value": 128}, "from -128 to 127"),
        (msg.BasicTypes, {"uint64_value": -1}, "from 0 to"),
        (msg.BasicTypes, {"int32_value": 1.5}, "a whole number"),
        (msg.BasicTypes, {"int32_value": float("nan")}, "a whole number"),
        (msg.BasicTypes, {"byte_value": 256}, "from 0 to 255"),
        (msg.BasicTypes, {"float32_value": 1e39}, "within"),
        (msg.BasicTypes, {"float64_value": 10**400}, "within"),
        (msg.BasicTypes, {"float64_value": "1"}, "a number"),
        (msg.BasicTypes, {"bool_value": "yes"}, "true or false"),
        (msg.Strings, {"string_value": None}, "takes text"),
        (msg.Strings, {"string_value": "\ud800"}, "takes text"),
        (msg.Strings, {"bounded_string_value": "x" * 23}, "at most 22"),
        (msg.Arrays, {"int32_values": [1]}, "3 values, not 1"),
        (msg.BoundedSequences, {"int32_values": [1] * 4}, "at most 3"),
        (msg.Nested, {"basic_types_value": 3}, "a table"),
        (msg.Arrays, {"basic_types_values": [{}, {}, {"int8_value": []}]}, r"\[2\].int8_value"),
    ],
)
def test_a_value_that_does_not_fit_never_reaches_rclpy(kind, message, said):
    with pytest.raises(BadMessage, match=said):
        build(kind, message)


@pytest.mark.parametrize(
    ("old", "new", "place", "said"),
    [
        ("Fibonacci", "Fibonaci", "cell.toml:7", 'Did you mean "Fibonacci"?'),
        ("test_msgs", "test_msg", "cell.toml:7", '"test_msg" is not installed'),
        ("test_msgs", "std_msgs", "cell.toml:7", "std_msgs has no action types"),
        ("sequence", "sequense", "cell.toml:8", 'Did you mean "sequence"?'),
        ('"order"', '"ordre"', "mission.xml:2", 'Did you mean "order"?'),
        (": 5", ': "five"', "mission.xml:2", 'order takes a number, not "five"'),
        ("stamp.sec", "stamp.secs", "mission.xml:3", 'Did you mean "sec"?'),
        ("stamp.sec", "frame_id", "mission.xml:3", "is not a number"),
    ],
)
def test_check_finds_a_wrong_type_or_field(tmp_path, old, new, place, said):
    def errors(old, new):
        (tmp_path / "cell.toml").write_text(CELL.replace(old, new))
        (tmp_path / "mission.xml").write_text(TREE.replace(old, new))
        return check_file(tmp_path / "mission.xml").findings.errors

    assert errors("", "") == []
    (error,) = errors(old, new)
    assert f"{error.file}:{error.line}" == str(tmp_path / place)
    assert said in error.message
