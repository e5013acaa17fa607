"""The wall as drawn, its anchors, and the work of each station."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pydantic import Field

from bondwork.devices.facade.layout import FramePose, Spot, WireName
from bondwork.devices.settings import Model

# A piece of bed joint that is shorter than this cannot be traced.
SHORTEST_MM = 20.0


class Rectangle(Model):
    """`x` and `y` are its bottom left corner."""

    x: float
    y: float
    width: float = Field(gt=0)
    height: float = Field(gt=0)

    def corners(self) -> list[Spot]:
        right, top = self.x + self.width, self.y + self.height
        return [(self.x, self.y), (right, self.y), (right, top), (self.x, top)]


class Span(NamedTuple):
    """A stretch of the bed joint on top of a course, with the perpends under that stretch."""

    course: int
    left: float
    right: float


class Wall(Model):
    """Courses count from 1 at the bottom. Bed joint n lies on top of course n."""

    width: float = Field(ge=500, le=30_000)
    height: float = Field(ge=500, le=30_000)
    brick_length: float = Field(230.0, ge=100, le=700)
    brick_height: float = Field(50.0, ge=35, le=250)
    joint: float = Field(10.0, ge=4, le=25)
    # Where the middle of a perpend of course 1 meets the middle of the joint under it.
    origin: Spot = (0.0, 0.0)
    # How far the even courses are shifted, as a share of a brick and its joint.
    lap: float = Field(0.5, ge=0, lt=1)
    # The cutter stays this far from the openings and from the wall's edges.
    keep_off: float = Field(40.0, ge=25)
    # How deep the joints must be raked. By default it is twice their width, and 20 at the most.
    rake_depth: float | None = Field(None, ge=5, le=50)
    openings: tuple[Rectangle, ...] = ()

    @property
    def gauge(self) -> float:
        """The height of a course with its joint."""
        return self.brick_height + self.joint

    @property
    def depth_to_rake(self) -> float:
        return self.rake_depth or min(2 * self.joint, 20.0)

    @property
    def module(self) -> float:
        return self.brick_length + self.joint

    def courses(self) -> range:
        return range(1, math.floor((self.height - self.origin[1]) / self.gauge) + 1)

    def bed_y(self, course: int) -> float:
        return self.origin[1] + course * self.gauge

    def perpend_x(self, course: int, index: int) -> float:
        return self.origin[0] + (index + (0.0 if course % 2 else self.lap)) * self.module

    def nearest_perpend(self, course: int, x: float) -> int:
        return round((x - self.perpend_x(course, 0)) / self.module)

    def is_brickwork(self, x: float, y: float) -> bool:
        for hole in self.openings:
            if hole.x < x < hole.x + hole.width and hole.y < y < hole.y + hole.height:
                return False
        return 0 <= x <= self.width and 0 <= y <= self.height

    def free(self, bottom: float, top: float) -> list[Spot]:
        """The ranges of x in which the cutter may work, all the way between two heights."""
        off = self.keep_off
        if bottom < off or top > self.height - off:
            return []
        ranges, left = [], off
        for hole in sorted(self.openings, key=lambda hole: hole.x):
            if top > hole.y - off and bottom < hole.y + hole.height + off:
                ranges.append((left, min(hole.x, self.width) - off))
                left = max(left, hole.x + hole.width + off)
        ranges.append((left, self.width - off))
        return [(left, right) for left, right in ranges if right > left]

    def cuts(self, span: Span, overlap: float = 0.0) -> Iterator[Cut]:
        """Each piece of a span's bed joint, lengthened by `overlap`, then the perpends under it."""
        course, y = span.course, self.bed_y(span.course)
        upright = self.free(y - self.gauge, y)
        for first, last in self.free(y, y):
            left, right = max(first, span.left), min(last, span.right)
            start, end = max(first, left - overlap), min(last, right + overlap)
            if right <= left or end - start < SHORTEST_MM:
                continue
            yield Cut("bed", course, (start, y), (end, y), f"bed {course} at {left:.0f}")
            nearest = (self.nearest_perpend(course, x) for x in (left, right + self.module))
            for index in range(*nearest):
                x = self.perpend_x(course, index)
                if left <= x < right and any(a <= x <= b for a, b in upright):
                    foot, head = y - self.gauge + self.joint / 2, y - self.joint / 2
                    yield Cut("perpend", course, (x, foot), (x, head), f"perpend {course}.{index}")


@dataclass(frozen=True)
class Cut:
    """One pass of the cutter, as drawn: a bed joint from left to right, or a perpend upwards."""

    kind: Literal["bed", "perpend"]
    course: int
    start: Spot
    end: Spot
    name: str

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    def __str__(self) -> str:
        return self.name


class AnchorMove(Model):
    """A wire, and the new place of its anchor."""

    wire: WireName
    to: Spot

    def __str__(self) -> str:
        return f"the {self.wire} anchor to x = {self.to[0]:.0f}, y = {self.to[1]:.0f}"


@dataclass(frozen=True)
class Station:
    """A place where the frame stops, to rake joints or to have an anchor moved."""

    id: str
    pose: FramePose
    spans: Sequence[Span] = ()
    move: AnchorMove | None = None

    def cuts(self, wall: Wall, overlap: float = 0.0) -> list[Cut]:
        return [cut for span in sorted(self.spans) for cut in wall.cuts(span, overlap)]

    def __str__(self) -> str:
        return f"station {self.id}"
