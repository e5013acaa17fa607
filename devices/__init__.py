"""State-machine wrappers around serial devices."""

from bondwork.devices.analogue_input import AnalogueInput
from bondwork.devices.arm import Arm
from bondwork.devices.axes import Axes
from bondwork.devices.cell import CellConfig
from bondwork.devices.clock import Clock, next_tick
from bondwork.devices.device import Device, DeviceError
from bondwork.devices.digital_io import DigitalIo
from bondwork.devices.inclinometer import Inclinometer
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.gripper import Gripper
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.devices.ros.action import RosAction
from bondwork.devices.ros.service import RosService
from bondwork.devices.ros.topic import RosTopic
from bondwork.devices.settings import DeviceSettings, Section
from bondwork.devices.vfd import Vfd
from bondwork.devices.wire.link import Link

__all__ = [
    "AnalogueInput",
    "Arm",
    "Axes",
    "Block",
    "CellConfig",
    "Clock",
    "Device",
    "DeviceError",
    "DeviceSettings",
    "DigitalIo",
    "Gripper",
    "Inclinometer",
    "Link",
    "ModbusDevice",
    "Pose",
    "Ranger",
    "RosAction",
    "RosService",
    "RosTopic",
    "Section",
    "Vfd",
    "next_tick",
]
