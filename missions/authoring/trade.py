"""A trade: the skills, devices, tables, job format and world that a kind of mission needs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bondwork.devices.cell import CellConfig
from bondwork.devices.sim.world import World
from bondwork.missions.authoring.plan import Plan, Request
from bondwork.missions.authoring.sketch import Shape, Sketch
from bondwork.missions.files.rows import TableJob
from bondwork.skills.journal import Job

_ARGUMENTS = {
    "read_job": ("path", "config"),
    "world": ("config", "job", "seed"),
    "sketch": ("job", "config"),
    "plan": ("request",),
    "claims": ("request",),
}


def _read_rows(path: Path, config: CellConfig) -> Job:
    return TableJob(path)


def _plain_world(config: CellConfig, job: Job, seed: int) -> World:
    return World(config, seed)


def _sketch_places(job: Job, config: CellConfig) -> Sequence[Sketch]:
    """A small square for each item, if they all have an x and a y."""
    places = [(getattr(item, "x", None), getattr(item, "y", None)) for item in job]
    if not places or not all(isinstance(at, int | float) for place in places for at in place):
        return ()
    extent = max(max(each) - min(each) for each in zip(*places, strict=True))
    half = (extent or 100.0) / max(40.0, 6 * len(places) ** 0.5)
    corners = ((-half, -half), (half, -half), (half, half), (-half, half))
    shapes = [Shape([(item.x + x, item.y + y) for x, y in corners], item.id) for item in job]
    return [Sketch("Plan", shapes)]


@dataclass(frozen=True)
class Scene:
    """Where a test starts: the mission, run on its short job until it enters a node.

    `item` waits for a job item, and `entry` for a later entry. `faults` are injected on the way,
    to reach a node in a fallback branch.
    """

    node: str
    item: str | None = None
    entry: int = 1
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trade:
    """All that a kind of machine adds. A plugin holds one as `TRADE`, with any of these fields."""

    # What a cell file's `trade` calls it.
    name: str = ""
    # Further modules or packages, whose skills, nodes, device wrappers and tables are all taken.
    modules: Sequence[str] = ()
    # Gives the items in a job file. Left out, the job is any CSV with an `id` column.
    read_job: Callable[[Path, CellConfig], Job] = _read_rows
    # Makes the world from the cell, the job and the seed. Left out, each device has a stand-in.
    world: Callable[[CellConfig, Job, int], World] = _plain_world
    # Draws the job for the inspector and the report. Left out, each item is drawn at its x and y.
    sketch: Callable[[Job, CellConfig], Sequence[Sketch]] = _sketch_places
    # Turns a design into a job, for `bondwork plan`.
    plan: Callable[[Request], Plan] | None = None
    # The endings of the design files that `plan` takes, such as ".csv". With none it takes any.
    designs: Sequence[str] = ()
    # Whether such a design is this trade's. None takes it only if no other trade answers True.
    claims: Callable[[Request], bool | None] | None = None
    # A job file of a few items in the mission's folder, for campaigns and tests.
    short_job: str = ""
    # Places in the mission at which a test may start, by name.
    scenes: Mapping[str, Scene] = field(default_factory=dict)
    # A job file of several courses or stations, for one run in eight of a campaign.
    long_job: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.modules, str) or isinstance(self.designs, str):
            raise TypeError('a trade\'s modules and designs are lists, such as ["drill"]')
        if _takes(self.world, 2) and not _takes(self.world, 3):
            # It is made as `World` itself is, and has no use for the job.
            make: Callable[..., World] = self.world
            object.__setattr__(self, "world", lambda config, job, seed: make(config, seed))
        for name, arguments in _ARGUMENTS.items():
            function = getattr(self, name)
            if function is not None and not _takes(function, len(arguments)):
                raise TypeError(f"a trade's {name} is called with ({', '.join(arguments)})")


def _takes(function: Callable[..., object], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True
