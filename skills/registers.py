"""Using a Modbus device straight from a tree, by the names in its profile."""

from __future__ import annotations

from typing import Annotated

from bondwork.behaviours.engine.errors import Failure
from bondwork.devices.digital_io import DigitalIo
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.devices.vfd import Vfd
from bondwork.skills.skill import skill


@skill(gives="value")
async def read_register(
    device: ModbusDevice,
    *,
    register: Annotated[str, "Its name in the profile"],
    samples: Annotated[int, "Readings to average"] = 1,
) -> float:
    """Read a polled register afresh. A value outside its profile's range fails."""
    return await device.measure(register, samples)


@skill(fails=["timeout"])
async def wait_for_register(
    device: ModbusDevice,
    *,
    register: Annotated[str, "Its name in the profile"],
    within: Annotated[float, "Seconds"],
    at_least: Annotated[float | None, "In the register's unit"] = None,
    at_most: Annotated[float | None, "In the register's unit"] = None,
) -> None:
    """Wait up to `within` seconds for a register to read `at_least` and `at_most` so much."""
    end = device.clock.active + within
    while True:
        value = await device.measure(register)
        if (at_least is None or value >= at_least) and (at_most is None or value <= at_most):
            return
        if device.clock.active >= end:
            raise Failure("timeout", f"{register} still reads {value:g} after {within:g} s")


@skill
async def write_register(
    device: ModbusDevice,
    *,
    register: Annotated[str, "Its name in the profile"],
    value: Annotated[float, "In the register's unit"],
) -> None:
    """Write a setting. What a stop would undo is refused, because nothing here would stop it."""
    device.write_setting(register, value)
    await device.acknowledged()


@skill
async def hold_output(
    io: DigitalIo,
    *,
    output: Annotated[str, "Its name in the profile"],
    seconds: Annotated[float, "How long it is on"],
) -> None:
    """Turn an output on for a time. It goes off however the skill ends."""
    if output in io.settings.keep:
        io.refuse(f"a stop leaves {output} on, so it is set with WriteRegister")
    await io.switch(**{output: True})
    await io.stay(seconds)
    await io.switch(**{output: False})


@skill
async def run_motor(
    vfd: Vfd,
    *,
    hz: Annotated[float, "The drive's output frequency"],
    seconds: Annotated[float, "How long it runs"],
    reverse: Annotated[bool, "Whether it runs backward"] = False,
) -> None:
    """Run a variable-frequency drive for a time, and wait until it has stopped."""
    vfd.run(hz, reverse)
    await vfd.stay(seconds)
    vfd.stop()
    await vfd.finish(vfd.settings.stop_s + 1.0, "stop")
