"""The site file. With its blocks and its stations written in, it is a planned job."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Works
from bondwork.devices.settings import Model
from bondwork.devices.solid import Box
from bondwork.missions.files.toml_text import toml_value
from bondwork.missions.library.masonry.planning.job_file import Coordinate, Row

FORMAT = 1

# Ids are text, but are often written as numbers.
Name = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Size = Annotated[float, Field(gt=0, le=1e6)]


class Point(Model):
    x: Coordinate
    y: Coordinate


class Place(Point):
    yaw: Coordinate = 0.0

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, 0.0, self.yaw)


class Pallet(Place):
    name: Name
    # The operator sets it down once the robot is at its station, in place of the one before.
    brought: bool = False


class Obstacle(Place):
    name: Name
    length: Size
    width: Size
    height: Size

    @property
    def box(self) -> Box:
        return Box(self.x, self.y, self.yaw, self.length, self.width, 0.0, self.height)


class Station(Place):
    pallet: Name
    lays: tuple[Name, ...] = Field(min_length=1)


class BlockRow(Row):
    id: Name


class SiteFile(Model):
    """What is left out is laid out automatically, round the work."""

    format: int = FORMAT
    trade: Literal["mobile"] = "mobile"
    # The blocks are in a masonry job beside this file, or else in `blocks`.
    job: str = ""
    blocks: tuple[BlockRow, ...] = ()
    # The ids of the blocks that were laid by hand before the robot came.
    laid: tuple[Name, ...] = ()
    start: Place | None = None
    exit: Place | None = None
    bay: Place | None = None
    reflectors: tuple[Point, ...] | None = None
    pallets: tuple[Pallet, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    stations: tuple[Station, ...] = ()


def job_text(works: Works, drawn: Iterable[Block]) -> str:
    """A planned job that needs no other file. `drawn` are the blocks as their design has them."""
    ground = works.ground
    lines = ["# A planned job for the mobile bricklayer. Millimetres and degrees."]
    lines += [f"format = {FORMAT}", 'trade = "mobile"']
    lines += [f"{key} = {_value(_place(getattr(ground, key)))}" for key in ("start", "exit", "bay")]
    if ground.standing:
        lines.append(f"laid = {_value([block.id for block in ground.standing])}")
    lines += _rows("reflectors", [{"x": x, "y": y} for x, y in ground.reflectors])
    pallets = (
        {"name": name, **_place(at), **({"brought": True} if name in ground.brought else {})}
        for name, at in ground.pallets.items()
    )
    lines += _rows("pallets", pallets)
    if ground.obstacles:
        lines += _rows("obstacles", [_obstacle(*each) for each in ground.obstacles.items()])
    rows = ({key: getattr(block, key) for key in Row.model_fields} for block in drawn)
    lines += _rows(
        "blocks", [{k: v for k, v in row.items() if (k, v) != ("kind", "block")} for row in rows]
    )
    for visit in works.visits:
        table = {**_place(visit.station), "pallet": visit.pallet, "lays": list(visit.lays)}
        lines += ["", "[[stations]]", *(f"{key} = {_value(value)}" for key, value in table.items())]
    return "\n".join(lines) + "\n"


def _place(pose: Pose) -> dict[str, object]:
    return {"x": pose.x, "y": pose.y, "yaw": pose.yaw}


def _obstacle(name: str, box: Box) -> dict[str, object]:
    yaw = math.degrees(math.atan2(box.sin, box.cos))
    size = {"length": 2 * box.half_length, "width": 2 * box.half_width, "height": box.top}
    return {"name": name, "x": box.x, "y": box.y, "yaw": yaw, **size}


def _rows(key: str, rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    yield from ("", f"{key} = [")
    yield from (f"    {_value(row)}," for row in rows)
    yield "]"


def _value(value: object) -> str:
    return toml_value(value, lambda number: f"{number + 0.0:.3f}".rstrip("0").rstrip("."))
