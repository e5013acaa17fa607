"""Plain rclpy servers. Usage: servers.py LOG [NAMESPACE [TOPICS_AT_100_HZ]].

A Fibonacci goal's `order` is how many milliseconds it takes.
"""

import json
import sys
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.task import Future
from sensor_msgs.msg import BatteryState, Imu
from std_msgs.msg import String
from std_srvs.srv import SetBool
from test_msgs.action import Fibonacci

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from ros_robot import is_isolated

assert is_isolated()
log = Path(sys.argv[1]).open("a", buffering=1)  # noqa: SIM115
namespace, fast = [*sys.argv[2:], ""][0], int([*sys.argv[3:], 0][0])
rclpy.init(args=[])
node = rclpy.create_node("robot", namespace=namespace)
sleepers, active = [], set()


def tell(what, **facts):
    log.write(json.dumps({"what": what, "at": time.monotonic(), **facts}) + "\n")


def wake():
    due, sleepers[:] = sleepers[:], []
    for future in due:
        future.set_result(None)


async def moment():
    sleepers.append(future := Future(executor=node.executor))
    await future


def action(name, *, accepts=True, cancels=True, aborts=False, think_s=0.0):
    def id_of(handle):
        return bytes(handle.goal_id.uuid).hex()

    async def decide(goal):
        tell("asked", order=goal.order)
        end = time.monotonic() + think_s
        while time.monotonic() < end:
            await moment()
        return GoalResponse.ACCEPT if accepts else GoalResponse.REJECT

    def begin(handle):
        tell("accepted", goal=id_of(handle), others=len(active))
        active.add(id_of(handle))
        handle.execute()

    def cancel(handle):
        tell("cancel", goal=id_of(handle))
        return CancelResponse.ACCEPT if cancels else CancelResponse.REJECT

    async def execute(handle):
        end, steps = time.monotonic() + handle.request.order / 1000, 0
        while time.monotonic() < end and not handle.is_cancel_requested:
            if steps % 5 == 0:
                handle.publish_feedback(Fibonacci.Feedback(sequence=[steps // 5]))
            steps += 1
            await moment()
        how = "canceled" if handle.is_cancel_requested else "abort" if aborts else "succeed"
        active.remove(id_of(handle))
        tell("ended", goal=id_of(handle), how=how)
        getattr(handle, how)()
        return Fibonacci.Result(sequence=[0, 1, handle.request.order])

    return ActionServer(
        node,
        Fibonacci,
        name,
        execute,
        callback_group=ReentrantCallbackGroup(),
        goal_callback=decide,
        handle_accepted_callback=begin,
        cancel_callback=cancel,
    )


def switch(request, response):
    response.success, response.message = True, "on" if request.data else "off"
    return response


servers = [
    action("counter"),
    action("picky", accepts=False),
    action("failing", aborts=True),
    action("stubborn", cancels=False),
    action("slow", think_s=1.0),
    action("thoughtful", think_s=0.03),
]
node.create_service(SetBool, "lamp", switch)
node.create_subscription(Twist, "cmd_vel", lambda message: tell("twist", x=message.linear.x), 100)
battery = node.create_publisher(BatteryState, "battery", qos_profile_sensor_data)
node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=0.8, cell_voltage=[4.0])))
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_publisher(String, "site", latched).publish(String(data="Zürich"))
imus, imu = (
    [node.create_publisher(Imu, f"imu{n}", qos_profile_sensor_data) for n in range(fast)],
    Imu(),
)
node.create_timer(0.01, lambda: [wake(), *(each.publish(imu) for each in imus)])
tell("ready")
rclpy.spin(node)
