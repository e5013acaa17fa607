"""What a cell can lay, and which of the shipped cells would lay what it cannot."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bondwork.devices import CellConfig
from bondwork.devices.axes import AxesSettings
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.masonry.profiler import ProfilerSettings
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.library.masonry.planning.lines import Span
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.skills.masonry.lay import CLEARANCE

LIBRARY = Path(__file__).parents[2]
# The longest block, for a cell whose profiler does not limit it.
LONGEST = 500.0
# A cell is right for a job if it takes this share of the units. The operator lays the rest.
MOST = 0.9
Size = tuple[float, float, float]


@dataclass(frozen=True)
class Bricklayer:
    """A cell, as a planner sees it. `file` is that of a shipped cell."""

    hand: Hand
    longest: float = LONGEST
    # The highest work that it builds, for units of no height.
    ceiling: float = math.inf
    # The x and the y that a gantry covers. A mobile robot has no such limit.
    floor: Sequence[Span] = ()
    file: Path | None = None
    # How much longer than the gauges' span a block must be. A poorly centred pick needs more.
    overhang: float = 6.0

    @classmethod
    def gantry(cls, config: CellConfig) -> Bricklayer:
        hand, (x, y, z, *_) = config.section(Hand), config.settings("gantry", AxesSettings).axes
        floor = ((x.min, x.max), (y.min, y.max))
        return cls(hand, longest_block(config), z.max - hand.reach - CLEARANCE, floor)

    @property
    def lengths(self) -> Span:
        return self.hand.gauge_span + self.overhang, self.longest

    @property
    def widths(self) -> Span:
        return self.hand.closed + 6, self.hand.opening - 6

    @property
    def heights(self) -> Span:
        return self.hand.pod_depth + 5, self.hand.tallest

    def highest(self, unit_height: float) -> float:
        """The top of the highest course. A gantry must carry a unit over it."""
        return self.ceiling - (unit_height if self.floor else 0.0)

    def misfit(self, size: Size) -> str | None:
        """Why the gripper does not take a unit of this length, width and height."""
        ranges = (self.lengths, self.widths, self.heights)
        for name, value, (least, most) in zip(
            ("length", "width", "height"), size, ranges, strict=True
        ):
            if not least - 0.05 <= value <= most + 0.05:
                return f"has a {name} of {value:g} mm, and the gripper takes {least:g} to {most:g}"
        return None

    def covers(self, extent: Sequence[Span]) -> bool:
        pairs = zip(self.floor, extent, strict=False)
        return all(low <= least and most <= high for (low, high), (least, most) in pairs)

    def share_of(self, units: Sequence[tuple[Size, float]]) -> float:
        """How much it takes of some sizes of unit, each with its amount."""
        taken = sum(amount for size, amount in units if not self.misfit(size))
        return taken / sum(amount for _, amount in units)

    def check_sizes(self, blocks: Iterable[Block]) -> None:
        """Raises `Unbuildable` for the first block that the gripper does not take."""
        own = [block for block in blocks if not block.by_hand]
        for block in own:
            if why := self.misfit(size_of(block)):
                raise Unbuildable(block, why + advice(own, mobile=not self.floor))


def size_of(block: Block) -> Size:
    return block.length, block.width, block.height


def extent_of(points: Iterable[Sequence[float]]) -> list[Span]:
    xs, ys = zip(*(point[:2] for point in points), strict=True)
    return [(min(xs), max(xs)), (min(ys), max(ys))]


def longest_block(config: CellConfig) -> float:
    """The profiler must see past both ends."""
    try:
        return config.settings("profiler", ProfilerSettings).travel - 40
    except LookupError:
        return LONGEST


def shipped_for(
    units: Sequence[tuple[Size, float]], extent: Sequence[Span], *, mobile: bool
) -> list[Bricklayer]:
    """The shipped cells that cover a job, from the one that takes most of it.

    `mobile` rules out the gantries.
    """
    able = [each for each in _shipped() if each.covers(extent) and not (mobile and each.floor)]
    return sorted(able, key=lambda each: -each.share_of(units))


def advice(blocks: Sequence[Block], *, mobile: bool) -> str:
    """A sentence to add to a refusal, if some shipped cell would lay these blocks."""
    units = [(size_of(block), 1.0) for block in blocks if not block.by_hand]
    if not units:
        return ""
    best = shipped_for(units, extent_of(block.top for block in blocks), mobile=mobile)[0]
    return f". {would_do(best)}" if best.share_of(units) == 1 else ""


def would_do(shipped: Bricklayer) -> str:
    assert shipped.file is not None
    mission = shipped.file.parent.name
    return f"The {mission} mission's {shipped.file.name} would do: --cell {shipped.file}"


@functools.cache
def _shipped() -> list[Bricklayer]:
    """The gantries first, and each mission's own cell before its others."""

    def cells(folder: Path) -> Iterator[Bricklayer]:
        for path in sorted(folder.glob("*.toml"), key=lambda path: (path.stem != "cell", path)):
            file = TomlFile(path)
            if "buses" in file.data:
                axes = file.data["devices"].get("gantry", {}).get("axes", ())
                floor = [(axis["min"], axis["max"]) for axis in axes[:2]]
                yield Bricklayer(file.read(Hand, ["hand"]), floor=floor, file=path)

    return [*cells(LIBRARY / "masonry"), *cells(LIBRARY / "mobile")]
