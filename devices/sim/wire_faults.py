"""What can go wrong on any wire, for one device or for a whole bus."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from random import Random

from bondwork.devices.sim.faults import FaultKind, Undo, enlist, fault, faults_of
from bondwork.devices.sim.wire import Tamper, Wire
from bondwork.devices.wire.modbus_framing import HEADER

Pieces = list[tuple[float, bytes]]
# How long TCP takes to send a spoilt packet again.
RESEND_S = 0.2


def wire_faults(
    bus: str, wire: Wire, units: Mapping[str, int | None], random: Callable[[str], Random]
) -> Iterator[FaultKind]:
    """`units` has each device on the bus, with its address if its frames start with one."""
    lines = [Cable(name, wire, unit, random) for name, unit in units.items()]
    whole = Connection if wire.bus.modbus_tcp else Adapter
    for line in (*lines, whole(f"{bus}_bus", wire, None, random)):
        place = "DEVICE" if isinstance(line, Cable) else "BUS_bus"
        for kind in faults_of(line):
            defaults = {key: value for key, value in kind.defaults.items() if key != "once"}
            family = place + kind.name.removeprefix(line.name)
            yield replace(kind, defaults=defaults, counted="once" in kind.defaults, family=family)


class Line:
    """The replies of the device at address `unit`, or all the replies on a wire."""

    def __init__(
        self, name: str, wire: Wire, unit: int | None, random: Callable[[str], Random]
    ) -> None:
        self.name = name
        self.wire = wire
        self.unit = unit
        self._tcp = wire.bus.modbus_tcp
        self.random = random(f"{name} wire faults")

    @fault("{name}.reply_dropped", "wire", share=(0.1, 1.0))
    def drop(self, share: float = 1.0, once: bool = False) -> Undo:
        """This share of the replies is lost."""
        return self._tamper(self.wire.reply_tampers, lambda data: [], share, once)

    @fault("{name}.reply_corrupted", "wire", share=(0.1, 1.0))
    def corrupt(self, share: float = 1.0, once: bool = False) -> Undo:
        """One bit is flipped in this share of the replies. Modbus TCP resends those, late."""

        def flip(data: bytes) -> Pieces:
            if self._tcp:
                return [(RESEND_S, data)]
            spoilt = bytearray(data)
            spoilt[self.random.randrange(len(data))] ^= 1 << self.random.randrange(8)
            return [(0.0, bytes(spoilt))]

        return self._tamper(self.wire.reply_tampers, flip, share, once)

    @fault("{name}.reply_late", "wire", seconds=(0.03, 1.5), share=(0.1, 1.0))
    def delay(self, seconds: float = 0.3, share: float = 1.0, once: bool = False) -> Undo:
        """This share of the replies comes this much later."""
        return self._tamper(self.wire.reply_tampers, lambda data: [(seconds, data)], share, once)

    @fault("{name}.reply_repeated", "wire", share=(0.1, 1.0))
    def repeat(self, share: float = 1.0, once: bool = False) -> Undo:
        """This share of the replies comes twice."""
        return self._tamper(self.wire.reply_tampers, lambda data: [(0.0, data)] * 2, share, once)

    def _tamper(
        self, tampers: list[Tamper], change: Tamper, share: float = 1.0, once: bool = False
    ) -> Undo:
        def tamper(data: bytes) -> Pieces:
            if not data or not self._concerns(data) or self.random.random() >= share:
                return [(0.0, data)]
            if once:
                undo()
            return change(data)

        undo = enlist(tampers, tamper)
        return undo

    def _concerns(self, data: bytes) -> bool:
        at = HEADER.size if self._tcp else 0
        return self.unit is None or data[at : at + 1] == bytes((self.unit,))

    def _cut(self) -> Undo:
        deaf = self._tamper(self.wire.request_tampers, lambda data: [])
        mute = self._tamper(self.wire.reply_tampers, lambda data: [])

        def mend() -> None:
            deaf()
            mute()

        return mend


class Cable(Line):
    @fault("{name}.unplugged", "wire")
    def unplug(self) -> Undo:
        """The device's cable is out: it hears nothing and says nothing. The port stays open."""
        return self._cut()


class Adapter(Line):
    @fault("{name}.unplugged", "wire")
    def unplug(self) -> Undo:
        """The serial adapter is pulled out of the computer, so that its port is gone."""
        self.wire.pulls += 1
        self.wire.plugged = False

        def plug_in() -> None:
            self.wire.pulls -= 1
            self.wire.plugged = not self.wire.pulls

        return plug_in


class Connection(Adapter):
    @fault("{name}.half_open", "wire")
    def forget(self) -> None:
        """The other end forgets the TCP connection without a word. Only a new one gets answers."""
        self.wire.until_reopened.append(self._cut())
