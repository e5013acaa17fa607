"""Halts, tick time and a killed server, against real rclpy servers. Run it with `make bench-ros`.

It takes about three minutes of wall clock, and wants a quiet computer. Every run is recorded.
"""

import contextlib
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from figures import show, show_spread, time_ticks

from bondwork.missions import Executive, load_mission, record

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from ros_robot import PATIENCE_S, Robot, is_isolated

TOPICS, SECONDS = 10, 20
ENDLESS_MS = 3_600_000
# This server takes 30 ms to accept a goal.
CELL = """tick_hz = 100
buses.ros.port = "ros://0"
[devices.it]
kind = "ros_action"
bus = "ros"
name = "/thoughtful"
type = "test_msgs/action/Fibonacci"
"""
TOPIC = """[devices.imu{0}]
kind = "ros_topic"
bus = "ros"
name = "/imu{0}"
type = "sensor_msgs/msg/Imu"
direction = "read"
"""
CHECK = '<CheckTopic device="imu{0}" field="linear_acceleration.z" at_most="20"/>'
TREE = """<root BTCPP_format="4"><BehaviorTree ID="Main"><ReactiveSequence>
{0}<SendGoal device="it" goal="{{goal}}"/></ReactiveSequence></BehaviorTree></root>"""


def until(step, condition):
    end = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end
        step()


@contextlib.contextmanager
def connected(topics):
    """An executive whose tree checks each topic on every tick, and the robot that it drives."""
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        robot = stack.enter_context(contextlib.closing(Robot(folder, "", str(topics))))
        (folder / "cell.toml").write_text(CELL + "".join(map(TOPIC.format, range(topics))))
        (folder / "mission.xml").write_text(TREE.format("".join(map(CHECK.format, range(topics)))))
        executive = Executive(load_mission(folder), values={"goal": {"order": ENDLESS_MS}})
        stack.callback(executive.cell.close)
        record(executive, folder / "bench.run")
        states = executive.cell.devices.values()
        until(executive.pass_time, lambda: all(each.state in ("idle", "fresh") for each in states))
        yield executive, robot


def halts(count):
    """Two goals in three never end by themselves. The others may end just as they are halted."""
    draw, moments = random.Random(1), []
    with connected(topics=0) as (executive, robot):
        it, tree = executive.cell.devices["it"], executive.tree
        while len(moments) < count:
            order = draw.choice([ENDLESS_MS, ENDLESS_MS, draw.randrange(10, 80)])
            tree.blackboard["goal"] = {"order": order}
            for _ in range(draw.randrange(1, 13)):
                executive.pass_time()
                if (status := tree.tick().name) != "RUNNING":
                    break
            assert status != "FAILURE", tree.failure
            if goal := it.readings().get("goal"):
                moments.append((goal, it.state, time.monotonic()))
            for _ in range(draw.choice([1, 2])):
                tree.halt()
            # At times the next node starts at once, and has to wait for the last goal's end.
            if draw.random() < 0.8:
                until(executive.pass_time, lambda: it.state == "idle")
        executive.wait(lambda: False, 2.0)
        accepted, cancels = robot.events("accepted"), robot.events("cancel")
        arrived = {each["goal"][:8]: each["at"] for each in cancels}
        print(f"{count} halts, by the action's state: {dict(Counter(m[1] for m in moments))}")
        show(
            "goals left running, by the server's count",
            "0",
            f"{len(robot.running())} of {len(accepted)}",
        )
        show("goals that began while another ran", "0", sum(bool(e["others"]) for e in accepted))
        show("goals that were cancelled twice", "0", len(cancels) - len(arrived))
    for state, name in (("running", "after"), ("sending", "before")):
        delays = [
            arrived[goal] - at for goal, was, at in moments if was == state and goal in arrived
        ]
        show_spread(f"halt to the cancel's arrival, {name} acceptance", "", 1000 * np.array(delays))


def ticks_and_a_death():
    with connected(TOPICS) as (executive, robot):
        it, imu = executive.cell.devices["it"], executive.cell.devices["imu0"]
        until(executive.tick, lambda: it.state == "running")
        times, heard, end = time_ticks(executive), imu._count, time.monotonic() + SECONDS
        until(executive.tick, lambda: time.monotonic() > end)
        assert not executive.ending
        on_wall, on_processor = np.transpose(times)
        show_spread(f"tick time, checking {TOPICS} topics at 100 Hz", "2 ms", on_wall)
        show_spread("  of it, on the processor", "", on_processor)
        show("  messages taken from each, a second", "", f"{(imu._count - heard) / SECONDS:.0f}")
        robot.kill()
        killed = time.monotonic()
        until(executive.pass_time, lambda: it.state == "fault")
        stated = f"{it.settings.silent_s:g} s and two ticks"
        show(
            "a server killed in mid-goal is a fault after",
            stated,
            f"{time.monotonic() - killed:.2f} s",
        )


if __name__ == "__main__":
    if not is_isolated():
        sys.exit("Run `make bench-ros`, which keeps DDS on this machine.")
    if count := int(sys.argv[1]) if sys.argv[1:] else 1000:
        halts(count)
    ticks_and_a_death()
