"""What the crew brings to a calibration: plates laid at surveyed places, and a bucket."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bondwork.devices.cracks.crack import Line
from bondwork.devices.cracks.layout import Plates
from bondwork.devices.sim import World, chore

# A plate reaches this far from its middle, and each groove of its cross this far.
PLATE_MM, GROOVE_MM = 130.0, 45.0
# Of hot rubberised asphalt. Assumed.
GRAMS_PER_ML = 1.15


class Kit:
    """Each plate has a cross of grooves, and hides the road under it."""

    def __init__(self, world: World) -> None:
        self.random = random = world.random("crew")
        survey, self.weighing = (world.error("crew", key) for key in ("survey", "weighing"))
        self.middles = [
            complex(*(each + random.uniform(-survey, survey) for each in place))
            for place in world.drawn_config.section(Plates).places
        ]
        self.laid = False
        self.cuts: list[complex] = []
        # What is in the bucket, in millilitres, or None if it is not under the nozzle.
        self.bucket: float | None = None

    def covers(self, place: complex) -> bool:
        return self.laid and any(abs(place - middle) < PLATE_MM for middle in self.middles)

    def grooves(self, place: complex) -> Line:
        """Points along the grooves and the test cuts of the plate at a place."""
        middle = min(self.middles, key=lambda middle: abs(place - middle))
        arm = np.arange(-GROOVE_MM, GROOVE_MM + 1, 1.5)
        return np.concatenate([middle + arm, middle + 1j * arm, self.cuts])

    def state(self) -> dict[str, Any]:
        return {"laid": self.laid}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.laid = state.get("laid", False)

    @chore("lay_plates", 600.0)
    def lay(self) -> None:
        self.laid, self.cuts = True, []

    @chore("lift_plates", 90.0)
    def lift(self) -> None:
        self.laid, self.bucket = False, None

    @chore("place_bucket", 20.0)
    def place_bucket(self) -> None:
        self.bucket = 0.0

    @chore("weigh_bucket", 40.0)
    def weigh(self) -> float:
        ml, self.bucket = self.bucket or 0.0, None
        return round(ml * GRAMS_PER_ML + self.random.uniform(-self.weighing, self.weighing))
