"""A world's one-line parts, and the snapshot that it need not write."""

import enum
import json
import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pytest
from pydantic import BaseModel

from bondwork.devices import Pose
from bondwork.devices.sim import Module, World
from bondwork.missions import load_mission
from bondwork.missions.testing import interruptions

STARTER = load_mission("starter")


@dataclass
class Patch:
    coats: int = 0
    marks: list = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Spot:
    x: float


class Tile(BaseModel):
    size: float


class Pair(NamedTuple):
    a: int
    b: str


class Stage(enum.Enum):
    WET = 1
    DRY = 2


class Tank(Module):
    def __init__(self, world, log):
        self.world, self.log = world, log
        self.motor, self.litres = False, 9.0


class Yard(World):
    def __init__(self):
        super().__init__(STARTER.config, 1)
        self.log, self.thing = [], None
        self.patches = {"a": Patch()}
        self.by_kind = defaultdict(list)
        self.read = lambda: self.thing
        self.tank = self.add(Tank(self, self.log), "drill")
        self.gantry, self.ranger = self.axes("gantry"), self.module("ranger")


def after_a_power_cut(world, earlier=None):
    state = json.loads(json.dumps({**(earlier or {}), **world.snapshot()}, allow_nan=False))
    new = Yard()
    new.restore(state)
    return new


@pytest.mark.parametrize(
    "thing",
    [
        {(1.5, 2): {"deep": [1, None, True]}, 3: {"a", "b"}},
        [Patch(2, [Spot(1.0)]), Tile(size=3), Pair(1, "b"), Pose(1, 2), Stage.DRY],
        (math.inf, b"\x00\xff", deque([1]), frozenset([Spot(2.0)]), Counter("aab"), ["as new"]),
        STARTER.job.items[1],
    ],
)
def test_a_worlds_data_is_restored_as_it_was(thing):
    world = Yard()
    world.thing = thing

    new = after_a_power_cut(world)

    assert new.thing == thing
    assert type(new.thing) is type(thing)
    assert new.read() is new.thing


def test_arrays_are_restored():
    world = Yard()
    world.thing = [np.arange(6.0).reshape(2, 3), np.int64(4)]

    grid, count = after_a_power_cut(world).thing

    assert (grid.tolist(), count) == ([[0, 1, 2], [3, 4, 5]], 4)


def test_what_parts_share_is_still_shared_and_coils_come_back_off():
    world = Yard()
    first = world.snapshot()
    world.log.append("filled")
    world.patches["a"].coats = 2
    world.by_kind["wet"].append("a")
    world.tank.motor, world.tank.litres, world.ranger.distance = True, 4.0, 55.0
    world.gantry.stand_at((100.0, 200.0, 310.0))

    new = after_a_power_cut(world, first)

    assert new.tank.log is new.log == ["filled"]
    assert new.tank.world is new
    assert (new.patches["a"].coats, new.by_kind["wet"], new.by_kind["dry"]) == (2, ["a"], [])
    assert (new.tank.motor, new.tank.litres, new.ranger.distance) == (False, 4.0, 55.0)
    assert (new.gantry.joints, new.gantry.homed) == ((100, 200, 310), False)


def test_a_snapshot_has_only_what_has_changed():
    world = Yard()
    world.snapshot()
    world.patches["a"].marks.append(1)

    assert list(world.snapshot()) == ["world.patches"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda world: world.axes("drill"), 'needs a Grbl controller called "drill"'),
        (lambda world: world.module("saw"), 'needs a Modbus device called "saw"'),
        (lambda world: world.sensor("ranger", "gap", float), 'needs a register "gap"'),
    ],
)
def test_a_part_that_the_cell_lacks_is_named(call, message):
    with pytest.raises(LookupError, match=message):
        call(World(STARTER.config, 1))


def test_a_sensor_reads_the_truth_with_its_noise_and_nothing_as_a_bad_reading(rig):
    cell = rig("starter", "FindCeiling")
    gap = cell.truth.height - cell.truth.gantry.joints[2]
    readings = []
    for _ in range(40):
        cell.run("ReadRegister", device="ranger", register="distance")
        readings.append(cell.values["value"])
    cell.truth.sensor("ranger", "distance", lambda: None)

    assert np.mean(readings) == pytest.approx(gap, abs=0.8)
    assert np.std(readings) == pytest.approx(0.3, abs=0.1)
    assert cell.run("ReadRegister", device="ranger", register="distance").reason == "bad_reading"


def test_the_starter_carries_on_after_a_power_cut_at_any_time():
    cuts = interruptions(STARTER, 6, restore=True)

    assert [problem for cut in cuts for problem in cut.problems] == []
