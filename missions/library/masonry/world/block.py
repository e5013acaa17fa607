"""A real block, and the mortar on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from random import Random
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.solid import Box

BEAD_WIDTH = 70.0
BIN_MM = 20.0
# More than this past an edge peels the whole bead off. It is about 10 mm of bead.
OVERHANG_MM3 = 8000.0


@dataclass
class Piece:
    """`top` is the centre of its top face. `slant` is how far its foot stands out sideways."""

    length: float
    width: float
    height: float
    top: Pose
    slant: float = 0.0
    # Cubic millimetres in each stretch of "bed", "front" and "back", and at the corners between.
    mortar: dict[str, list[float]] = field(default_factory=dict)
    buttered_at: float | None = None

    @classmethod
    def made(cls, length: float, width: float, height: float, random: Random) -> Piece:
        """A block from the maker, anywhere within its tolerances."""
        spread = random.uniform
        size = length + spread(-3, 3), width + spread(-2, 2), height + spread(-2, 2)
        return cls(*size, Pose(0, 0))

    @property
    def box(self) -> Box:
        x, y, z, yaw, _ = self.top
        return Box(x, y, yaw, self.length, self.width, z - self.height, z)

    def deposit(self, face: str, fraction: float, volume: float) -> None:
        bins = self.mortar.setdefault(face, [0.0] * max(round(self._span(face) / BIN_MM), 1))
        bins[min(int(fraction * len(bins)), len(bins) - 1)] += volume

    def bead(self, face: str) -> float:
        """The mean thickness of the mortar on a face."""
        return sum(self.mortar.get(face, ())) / (self._span(face) * BEAD_WIDTH)

    def thinnest(self, face: str) -> float:
        """The bead's thickness in its thinnest stretch, leaving out the one at each end."""
        bins = self.mortar.get(face, [0.0])
        return min(bins[1:-1] or bins) * len(bins) / (self._span(face) * BEAD_WIDTH)

    def overhangs(self) -> bool:
        return any(
            sum(self.mortar.get(f"{end} corner", ())) > OVERHANG_MM3
            and min(self.bead(end), self.bead("bed")) < 2.0
            for end in ("front", "back")
        )

    def state(self) -> dict[str, Any]:
        mortar = {face: [round(part) for part in bins] for face, bins in self.mortar.items()}
        return {**vars(self), "top": list(self.top), "mortar": mortar}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Piece:
        return cls(**{**state, "top": Pose(*state["top"])})

    def _span(self, face: str) -> float:
        return self.length if face == "bed" else self.height if " " not in face else BIN_MM
