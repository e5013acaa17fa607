"""The power cut, as a fault."""

from __future__ import annotations

from collections.abc import Callable

from bondwork.devices.sim.faults import fault

# The reason that a run ends for when its power is cut.
POWER_CUT = "power_cut"


class Power:
    """An executive whose power is cut ends at once. Whoever ran it then resumes it."""

    def __init__(self) -> None:
        # Each is called when the power goes.
        self.users: list[Callable[[], None]] = []

    @fault("power.cut", "power")
    def cut(self) -> None:
        """The machine and its computer stop dead. The run is then resumed from its journal."""
        for user in self.users:
            user()
