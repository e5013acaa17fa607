"""The leaf that runs a skill: it claims the actuators, and steps the coroutine once a tick."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Coroutine
from typing import Any

from py_trees.common import Status

from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.functions import verdict
from bondwork.behaviours.engine.node import Node, Site
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.engine.quick_tests import call_test
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SUCCESS, Result
from bondwork.devices.device import Device, DeviceError, Misuse
from bondwork.devices.settings import Section
from bondwork.skills import returns

NO_ASYNCIO = (
    "a skill does not run under asyncio. To wait, take `clock: Clock` and write"
    " `await clock.sleep(seconds)` or `await clock.until(condition, timeout)`"
)


class SkillNode(Node):
    """However the skill ends, its actuators are told to stop."""

    def __init__(self, site: Site, function: Callable[..., Any], outputs: tuple[str, ...]) -> None:
        super().__init__(site)
        self.function = function
        self._outputs = outputs
        self._coroutine: Coroutine[None, None, Any] | None = None
        self._needs = site.provided()
        owned = (self._needs[need.name] for need in site.type.needs if need.exclusive)
        self._actuators: list[Device] = [device for device in owned if device is not None]
        self._inputs = [
            name
            for name, port in site.type.ports.items()
            if port.direction != "output" and name not in self._needs
        ]
        self._tables = [name for name, need in self._needs.items() if isinstance(need, Section)]
        if site.type.kind == "Condition" and site.conditions is None:
            quick = call_test(self, function, self._inputs, self._needs, self._call)
            self.test = self._call if self._tables else quick

    def run(self) -> Result:
        try:
            if self._coroutine is None:
                if self.status in (SUCCESS, FAILURE) and self.site.type.lasts:
                    # Only a reset starts it again, so a parent that keeps ticking cannot repeat it.
                    return self.status
                if not self._claim():
                    return RUNNING
                started = self._call()
                if not inspect.iscoroutine(started):
                    return self._give(started)
                self._coroutine = started
            if self._coroutine.send(None) is not None:
                self._coroutine.throw(RuntimeError(NO_ASYNCIO))
        except StopIteration as end:
            self.halt()
            return self._give(end.value)
        except BaseException as error:
            self.halt()
            if isinstance(error, RuntimeError) and "event loop" in str(error):
                raise RuntimeError(NO_ASYNCIO).with_traceback(error.__traceback__) from None
            raise
        return RUNNING

    def halt(self) -> None:
        coroutine, self._coroutine = self._coroutine, None
        try:
            if coroutine is not None:
                # A skill's own `finally` may meet a device in trouble. It is stopped below anyway.
                with contextlib.suppress(DeviceError, Failure):
                    coroutine.close()
        finally:
            for device in self._actuators:
                if device.owner is self:
                    device.release()

    def conclude(self, answer: object) -> Result:
        return verdict(answer)

    def caught(self, error: Exception) -> Status:
        # The library's skills pass on names from a tree or a profile, and may be refused them.
        bug = isinstance(error, Misuse) and not self.site.type.module.startswith("bondwork.")
        if isinstance(error, DeviceError) and not bug:
            error = Failure(error.reason, str(error))
        return super().caught(error)

    def _call(self) -> Any:
        # A calibration may have changed the cell's tables since the tree was built.
        if self._tables and (provide := self.context.provide):
            for name in self._tables:
                self._needs[name] = provide(name, type(self._needs[name]))
        return self.function(**self._needs, **{name: self.read(name) for name in self._inputs})

    def _claim(self) -> bool:
        """Take all the actuators or none, and only once the last owner's stop is confirmed."""
        for device in self._actuators:
            if device.owner is not None or device.state == "stopping":
                self.feedback_message = f"waiting for {device.name}"
                return False
        self.feedback_message = ""
        for device in self._actuators:
            device.owner = self
        return True

    def _give(self, value: Any) -> Result:
        if self.site.type.kind == "Condition":
            return verdict(value)
        ports = [self.site.type.ports[name] for name in self._outputs]
        taken = len(ports) == 1 and isinstance(self.site.bindings.get(ports[0].name), Key)
        if returns.says_no(value) and not (taken and returns.is_answer(value, ports[0])):
            return FAILURE
        if isinstance(value, Status) and value is SUCCESS and not taken:
            return SUCCESS
        for port, part in zip(ports, returns.split(self.function, value, ports), strict=False):
            self.write(port.name, part)
        return SUCCESS
