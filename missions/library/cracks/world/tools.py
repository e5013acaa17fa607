"""The router, the hot-air lance, and the melter with its valve. All values are assumed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bondwork.devices.cracks.layout import Sealing
from bondwork.devices.cracks.tools import BLOCKED, EMPTY, FLAME_OUT, STALLED
from bondwork.devices.sim import DriveModule, World, chore, fault
from bondwork.devices.sim.faults import Undo

AMBIENT_C = 15.0
TANK_L = 40.0
# Colder than this, sealant does not bond.
BONDS_C = 175.0
# Slower than this the router does not cut, and cooler than this the lance does not dry the crack.
CUTS_RPM, DRIES_C = 1000.0, 300.0
COOLING_C_S, WARMING_C_S = 4.0, 1.0
VALVE_LAG_S = 0.015
# A closing valve seats once its flow is down to this.
DRIP_ML_S = 3.0


class Ramped(DriveModule):
    """A tool that needs `RISE_S` to come up to work, and that can be stopped by a fault."""

    RISE_S = 0.3
    # What it must be set to, if it is to do its work. A subclass gives what it is set to.
    ENOUGH = _full = 0.0

    def __init__(self) -> None:
        super().__init__()
        # From 0 at rest to 1 at work.
        self.power = 0.0
        self.broken = 0

    @property
    def working(self) -> bool:
        return self.running and self.power > 0.6

    @property
    def effective(self) -> bool:
        return self.working and self._full >= self.ENOUGH

    def step(self, seconds: float) -> None:
        if self.command and self.broken:
            self.trip(self.broken)
        super().step(seconds)
        self.power = min(self.power + seconds / self.RISE_S, 1.0) if self.command else 0.0

    def break_down(self, error: int) -> Undo:
        self.broken = error
        return self.repair

    @chore("check_tools", 30.0)
    def repair(self) -> None:
        self.broken = 0


class Spindle(Ramped):
    ENOUGH = CUTS_RPM

    def __init__(self, world: World) -> None:
        super().__init__()
        self._full = 1.1 * world.config.section(Sealing).router_rpm
        self._rpm = world.signal("router.rpm", 10.0, span=(0.0, 3000.0))

    @property
    def rpm(self) -> float:
        return self._rpm.read(self.power * self._full)

    @fault("router.stalled", "machine")
    def stall(self) -> Undo:
        """A stone jams the router's bit."""
        return self.break_down(STALLED)


class Lance(Ramped):
    ENOUGH = DRIES_C

    def __init__(self, world: World) -> None:
        super().__init__()
        self._full = 1.2 * world.config.section(Sealing).air_c
        self._air = world.signal("heater.air", 4.0, span=(-20.0, 900.0))

    @property
    def air(self) -> float:
        return self._air.read(AMBIENT_C + self.power * (self._full - AMBIENT_C))

    @fault("heater.flame_out", "machine")
    def blow_out(self) -> Undo:
        """The lance's flame goes out, and will not light."""
        return self.break_down(FLAME_OUT)


class Melter(DriveModule):
    """`outflow` and `celsius` are the truth. Its meter counts the pump's turns, and not sealant."""

    def __init__(self, world: World) -> None:
        super().__init__()
        self.rate = 0.0
        self.outflow = 0.0
        self.litres = TANK_L
        self.celsius = self._set_point = world.config.section(Sealing).sealant_c
        self.burning = True
        self.blocked = False
        batch = world.error("valve", "batch") * world.random("batch").uniform(-1.0, 1.0)
        self.delivery = max(world.error("valve", "delivery", 1.0) * (1 + batch), 0.01)
        self._flow = world.signal("valve.flow", 0.3, span=(-5.0, 100.0))
        self._tank = world.signal("valve.tank", 0.5, 1.0, (-20.0, 240.0))
        self._nozzle = world.signal("valve.nozzle", 0.5, -1.0, (-20.0, 240.0))
        self._level = world.signal("valve.level", 0.02, span=(-1.0, 60.0))

    @property
    def flow(self) -> float:
        return self._flow.read(self.outflow / self.delivery)

    @property
    def tank(self) -> float:
        return self._tank.read(self.celsius)

    @property
    def nozzle(self) -> float:
        return self._nozzle.read(self.celsius)

    @property
    def level(self) -> float:
        return self._level.read(self.litres)

    def step(self, seconds: float) -> None:
        if not self.burning:
            self.celsius = max(self.celsius - COOLING_C_S * seconds, 120.0)
        elif self.celsius < self._set_point:
            self.celsius = min(self.celsius + WARMING_C_S * seconds, self._set_point)
        super().step(seconds)
        if not self.command:
            self.outflow = 0.0

    def run(self, seconds: float) -> None:
        if self.blocked or self.litres <= 0:
            self.trip(BLOCKED if self.blocked else EMPTY)
            return
        # Cold sealant is thick, and less of it comes than is asked for.
        wanted = self.rate * min(max((self.celsius - 130.0) / (BONDS_C - 130.0), 0.0), 1.0)
        self.outflow += (wanted * self.delivery - self.outflow) * seconds / (seconds + VALVE_LAG_S)
        if not wanted and self.outflow < DRIP_ML_S:
            self.outflow = 0.0
        self.litres = max(self.litres - self.outflow * seconds / 1000, 0.0)

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("litres", "celsius", "burning", "blocked")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)

    @fault("sealant.cold", "machine")
    def go_cold(self) -> Undo:
        """The melter's burner goes out, and the sealant cools."""
        self.burning = False
        return self.light

    @fault("sealant.exhausted", "machine")
    def drain(self) -> None:
        """The tank is empty."""
        self.litres = 0.0

    @fault("valve.blocked", "machine")
    def block(self) -> None:
        """A lump blocks the nozzle."""
        self.blocked = True

    @chore("light_melter", 30.0)
    def light(self) -> None:
        self.burning = True

    @chore("refill_sealant", 120.0)
    def refill(self) -> None:
        self.litres = TANK_L

    @chore("check_tools", 30.0)
    def unblock(self) -> None:
        self.blocked = False
