"""A design of walls, as its TOML file gives it."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat

from bondwork.devices.settings import Model
from bondwork.missions.library.masonry.planning.job_file import Coordinate

FORMAT = 1


def _bond_name(text: object) -> object:
    if not isinstance(text, str):
        return text
    name = text.strip().lower().replace("-", "_").replace(" ", "_")
    return "english_garden_wall" if name == "garden_wall" else name


Bond = Annotated[
    Literal["stretcher", "english", "flemish", "english_garden_wall", "flemish_garden_wall"],
    BeforeValidator(_bond_name),
]
Height = Annotated[float, Field(gt=0, le=1e5)]
UnitSize = Annotated[float, Field(ge=20, le=2000)]


class Unit(Model):
    length: UnitSize = 440.0
    width: UnitSize = 100.0
    height: UnitSize = 215.0


class Opening(Model):
    """`at` is how far its nearer jamb is along the wall's line. A door has no `sill`."""

    at: Coordinate
    width: Height
    height: Height
    sill: NonNegativeFloat = 0.0


class Wall(Model):
    """`points` is its centre line. What it leaves out it takes from the design."""

    name: str = ""
    points: tuple[tuple[Coordinate, Coordinate], ...] = Field(min_length=2)
    closed: bool = False
    # Of every leg, or of each in turn. A positive one turns left, and 0 is straight.
    radius: Coordinate | tuple[Coordinate, ...] = 0.0
    height: Height | None = None
    bond: Bond | None = None
    unit: Unit | None = None
    # One unit's length thick, with whole headers. Otherwise it is one width, and they are snapped.
    double: bool = False
    # The gap between two leaves.
    cavity: float | None = Field(default=None, ge=10, le=1000)
    openings: tuple[Opening, ...] = ()


class Style(Model):
    """All of a design but its walls."""

    format: int = FORMAT
    trade: str = "masonry"
    height: Height | None = None
    bond: Bond = "stretcher"
    unit: Unit = Field(default_factory=Unit)
    joint: float = Field(default=10.0, ge=5, le=15)
    # How much thicker or thinner a joint may be made, to save a cut.
    joint_tolerance: float = Field(default=3.0, ge=0, le=5)
    # How far a lintel rests on each jamb.
    bearing: float = Field(default=150.0, ge=50, le=1000)
    # The shortest cut. By default it is the shortest that the cell's gripper takes.
    min_cut: UnitSize | None = None
    # The height to plan up to. By default it is the highest that the cell builds.
    lift: Height | None = None


class Design(Style):
    walls: tuple[Wall, ...] = Field(min_length=1)


class BadWall(Exception):
    """A wall, by its place in the design, that cannot be laid out."""

    def __init__(self, wall: int, why: str) -> None:
        super().__init__(why)
        self.wall = wall
