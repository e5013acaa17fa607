"""The rules of a cell file that concern ROS buses."""

from __future__ import annotations

from collections.abc import Mapping

from bondwork.devices.cell import DeviceEntry
from bondwork.devices.ros.link import domain_of, has_rclpy, missing_package
from bondwork.devices.ros.settings import RosSettings, TopicSettings
from bondwork.devices.settings import BusSettings
from bondwork.missions.files.toml import TomlFile


def check_ros(
    file: TomlFile, buses: Mapping[str, BusSettings], devices: Mapping[str, DeviceEntry]
) -> None:
    owners: dict[tuple[str, type, str], str] = {}
    for name, entry in devices.items():
        settings, bus = entry.settings, buses[entry.settings.bus]
        if not isinstance(settings, RosSettings):
            if bus.scheme == "ros":
                message = f"{name} is not a ROS device, so it cannot be on {bus.port}"
                raise file.error(["devices", name, "bus"], message)
            continue
        try:
            real = domain_of(bus) is not None
        except ValueError as error:
            raise file.error(["buses", settings.bus, "port"], str(error)) from None
        # Without ROS, a misspelt package cannot be told from any other.
        if real and has_rclpy() and (missing := missing_package(settings)):
            raise file.error(["devices", name, "type"], f"{name}: {missing}")
        if isinstance(settings, TopicSettings) and settings.direction == "read":
            continue
        other = owners.setdefault((settings.bus, type(settings), settings.name), name)
        if other != name:
            message = f"{other} is already {settings.name}, which would then have two owners"
            raise file.error(["devices", name, "name"], message)
