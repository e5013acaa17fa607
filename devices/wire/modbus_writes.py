"""The writes to one Modbus unit, and what is done about one that gets no answer."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping

from bondwork.devices.profile import Profile
from bondwork.devices.wire.modbus import read_frame, write_frame
from bondwork.devices.wire.modbus_master import SILENT, Request, Station

RESENDS = 2


class Writes:
    """They go out in order. One with no answer is read back before the next goes.

    `settled` is called as each is confirmed, and `failed` for one that is refused or in doubt.
    """

    def __init__(
        self,
        unit: int,
        profile: Profile,
        station: Station,
        settled: Callable[[], None],
        failed: Callable[[str], None],
    ) -> None:
        self.pending: set[Request] = set()
        self._unit = unit
        self._profile = profile
        self._station = station
        self._settled = settled
        self._failed = failed

    def add(self, values: Mapping[str, float], *, repeatable: bool = False) -> None:
        for name, value in values.items():
            self._station.queue.append(self._write(name, value, RESENDS, repeatable))

    def put_first(self, values: Mapping[str, float]) -> None:
        """Withdraw all that waits, and send these before anything else on the bus."""
        self.withdraw()
        writes = [self._write(name, value, 0, True) for name, value in values.items()]
        self._station.queue.extendleft(reversed(writes))
        self._station.urgent = bool(writes)

    def withdraw(self) -> None:
        queue = self._station.queue
        for request in [each for each in queue if each in self.pending]:
            queue.remove(request)
        for request in self.pending:
            request.withdrawn = True
        self.pending.clear()
        self._station.urgent = False

    def _write(self, name: str, value: float, resends: int, repeatable: bool = False) -> Request:
        register = self._profile.registers[name]
        function = 5 if register.table == "coil" else self._profile.write_function
        frame = write_frame(self._unit, register.address, register.encode(value), function)
        done = functools.partial(self._written, name, value, resends)
        self.pending.add(request := Request(frame, done, repeatable=repeatable))
        return request

    def _written(self, name: str, value: float, resends: int, request: Request) -> None:
        if request not in self.pending:
            return
        self.pending.remove(request)
        register = self._profile.registers[name]
        if request.error is None:
            self._settled()
        elif request.error != SILENT:
            self._failed(f"it refused {name} = {value:g}: {request.error}")
        elif register.read_back == "none" or request.repeatable:
            self._failed(f"{name} = {value:g} is in doubt: {SILENT}")
        else:
            frame = read_frame(self._unit, register.table, register.address, register.words)
            self.pending.add(
                check := Request(frame, functools.partial(self._read_back, name, value, resends))
            )
            self._station.queue.appendleft(check)

    def _read_back(self, name: str, value: float, resends: int, request: Request) -> None:
        if request not in self.pending:
            return
        self.pending.remove(request)
        register = self._profile.registers[name]
        if request.data.startswith(register.encode(value)):
            self._settled()
        elif request.data and register.read_back == "keeps" and resends:
            # It would still hold the value had the write arrived, so this is no second one.
            self._station.queue.appendleft(self._write(name, value, resends - 1))
        else:
            self._failed(f"{name} = {value:g} is in doubt: no answer, and it does not read back")
