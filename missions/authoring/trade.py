"""A trade: the skills, devices, tables, job format and world that a kind of mission needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError
from bondwork.devices.cell import CellConfig
from bondwork.devices.sim.world import World
from bondwork.missions.authoring.plan import Plan, Request
from bondwork.missions.authoring.sketch import Sketch
from bondwork.skills.journal import Job


def _no_job(path: Path, config: CellConfig) -> Job:
    raise InputError(path, None, "the cell names no trade, so there is no way to read a job")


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
    """A library mission's `trade.py` holds one of these as `TRADE`. A cell file names it."""

    name: str = ""
    # Modules or packages. Their skills, nodes, device wrappers and tables are all taken.
    modules: Sequence[str] = ()
    read_job: Callable[[Path, CellConfig], Job] = _no_job
    world: Callable[[CellConfig, Job, int], World] = lambda config, job, seed: World(config, seed)
    sketch: Callable[[Job, CellConfig], Sequence[Sketch]] = lambda job, config: ()
    # Turns a design into a job, for `bondwork plan`.
    plan: Callable[[Request], Plan] | None = None
    # The endings of the design files that `plan` takes, such as ".csv". With none it takes any.
    designs: Sequence[str] = ()
    # Whether such a design is this trade's. None takes it only if no other trade answers True.
    claims: Callable[[Request], bool | None] | None = None
    # A job file of a few items in the mission's folder, for campaigns and tests.
    short_job: str = ""
    scenes: Mapping[str, Scene] = field(default_factory=dict)
