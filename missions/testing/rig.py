"""Running one skill or subtree on a simulated cell, in virtual time."""

from __future__ import annotations

import functools
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from py_trees.common import Status

from bondwork.behaviours.engine.errors import InputError, NodeError
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import FAILURE, IDLE, RUNNING
from bondwork.devices.device import Device
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.authoring.trade import Scene
from bondwork.missions.executive.fault_spec import spell
from bondwork.missions.executive.tree_faults import INJECTED
from bondwork.missions.testing import post_mortem
from bondwork.missions.testing.mission_source import load_short
from bondwork.missions.testing.scenes import Stage, find_scene, set_stage
from bondwork.missions.testing.single_node_tree import Runnable, small_tree
from bondwork.missions.testing.trial import unsafe_because

# Mission time that one skill or subtree may take, and that its devices may take to stop.
LIMIT_S, STOP_S = 1800.0, 60.0
# A device in trouble cannot confirm its stop, so it gets this long to come to rest by itself.
UNCONFIRMED_S = 10.0


@dataclass(frozen=True)
class Result:
    """How a skill or subtree ended. `failures` counts reasons, recovered from or not."""

    status: Literal["success", "failure", "halted"]
    reason: str | None = None
    message: str = ""
    seconds: float = 0.0
    steps: int = 0
    failures: Mapping[str, int] = field(default_factory=dict)


class Rig:
    """Makes simulated cells. The `rig` fixture is one of these."""

    def __init__(self, seed: int = 1, every_step: bool = False, least_points: int = 0) -> None:
        self.seed = seed
        self.every_step = every_step
        self.least_points = least_points
        self.cells: list[RigCell] = []

    def __call__(
        self,
        mission: str | Path,
        scene: str | Scene | None = None,
        *,
        seed: int | None = None,
        job: str | Path | None = None,
        cell: str | Path | None = None,
        plugins: Sequence[str | Path] = (),
        world: str | Path | None = None,
        machine: int = 1,
    ) -> RigCell:
        """A mission's cell in a scene: a trade's, a node's name, or none for just switched on."""
        __tracebackhide__ = True
        job, cell, world = (Path(each).resolve() if each else None for each in (job, cell, world))
        place = Path(mission).resolve() if Path(mission).exists() else mission
        loaded = _Loaded(place, job, cell, tuple(map(str, plugins)), world, machine)
        seed = self.seed if seed is None else seed
        self.cells.append(RigCell(_stages(loaded, scene, seed), self.every_step, self.least_points))
        return self.cells[-1]


class RigCell:
    """A simulated cell. Each `run` carries on from the one before."""

    def __init__(
        self, stages: Callable[[], Stage], every_step: bool = False, least_points: int = 0
    ) -> None:
        self._stages = stages
        self._least_points = sys.maxsize if every_step else least_points
        self._stage = stages()
        self._executive = self._stage.executive
        assert self._executive.simulation is not None
        self._simulation = self._executive.simulation
        # Faults that wait for the tree of the next run, in which to find their node.
        self._deferred: list[str] = []
        self._statuses: dict[Node, Status] = {}
        # The cell of a sweep's step that went wrong, which is then the one to show.
        self._culprit: RigCell | None = None
        self._history: list[Callable[[RigCell], object]] = []

    @property
    def truth(self) -> Any:
        """The trade's world: `violations`, `hazards()`, `defects()`, `figures()` and its parts."""
        return self._executive.world

    @property
    def devices(self) -> Mapping[str, Device]:
        return self._executive.cell.devices

    @property
    def states(self) -> dict[str, str]:
        return {name: device.state for name, device in self.devices.items()}

    @property
    def values(self) -> dict[str, Any]:
        """What ports take by name: the scene's blackboard, and what each run has given since."""
        return self._stage.values

    def inject(self, fault: str, **keys: object) -> None:
        """Inject a fault, spelt as for `--fault` or with keywords. With no timing it starts now."""
        __tracebackhide__ = True
        injector, spelling = self._executive.injector, spell(fault, keys)
        if (read := injector.read(spelling)).kind.level == "power":
            cause = "a rig has no run to resume. Use `interruptions(mission, restore=True)`"
            raise InputError(None, None, f'fault "{spelling}": {cause}')
        if read.node is None:
            injector.add(spelling)
            injector.attend()
        else:
            self._deferred.append(spelling)
        self._history.append(lambda cell: cell.inject(spelling))

    def wait(self, seconds: float) -> None:
        """Let mission time pass with nothing running."""
        self._executive.wait(lambda: False, seconds)
        self._history.append(lambda cell: cell.wait(seconds))

    def run(self, what: Runnable, /, **ports: Any) -> Result:
        """Run a skill or a subtree to its end, and let the devices stop. A bug in it is raised."""
        __tracebackhide__ = True
        self._history.append(lambda cell: cell.run(what, **ports))
        return self._run(what, ports)

    def sweep(
        self, what: Runnable, /, fault: str | None = None, points: int | None = None, **ports: Any
    ) -> list[Result]:
        """Halt a skill, or inject a fault, at each of its steps in turn, and assert a safe exit.

        Each step is tried on a copy of this cell, which itself stays as it is. `points` tries only
        so many steps, evenly spread, unless pytest has `--every-step` or more `--sweep-points`.
        """
        __tracebackhide__ = True
        stages = self._stage.copier(self._replayed)
        if fault is not None:
            self._executive.injector.read(fault)

        def attempt(step: int | None) -> Result:
            __tracebackhide__ = True
            cell = self._culprit = RigCell(stages)
            cell._deferred = list(self._deferred)
            before = len(cell.truth.violations)
            result = cell._run(what, ports, step, fault)
            held = (name for name, device in cell.devices.items() if device.owner is not None)
            wrongs = unsafe_because(cell._simulation)[before:]
            if wrongs := wrongs + [f"{name} was not let go" for name in held]:
                act = "left alone" if step is None else f"{fault or 'halted'} at step {step}"
                raise AssertionError(f"{getattr(what, '__name__', what)}, {act}: {wrongs[0]}")
            self._culprit = None
            return result

        steps = attempt(None).steps
        chosen: Iterable[int] = range(steps)
        if points is not None and (count := max(points, self._least_points)) < steps:
            chosen = (int((index + 0.5) * steps / count) for index in range(count))
        return [attempt(step) for step in chosen]

    def describe(self) -> str:
        """The seed, the tree as it last stood, the devices and the last wire traffic."""
        shown = self._culprit or self
        return post_mortem.describe(shown._executive, shown._statuses)

    def _replayed(self) -> Stage:
        cell = RigCell(self._stages)
        for act in self._history:
            act(cell)
        return cell._stage

    def _run(
        self,
        what: Runnable,
        ports: dict[str, Any],
        step: int | None = None,
        fault: str | None = None,
    ) -> Result:
        """After `step` ticks, the fault is injected, or with no fault the tree is halted."""
        __tracebackhide__ = True
        executive, stage = self._executive, self._stage
        tree = small_tree(executive.mission, stage.context, what, stage.values, ports)
        executive.tree = executive.injector.tree = tree
        self._statuses = dict.fromkeys(tree.nodes, IDLE)
        while self._deferred:
            executive.injector.add(self._deferred.pop(0))
        failures, start, steps = Counter(executive.failures), executive.clock.now, 0
        status: Literal["success", "failure", "halted"] = "halted"
        reason, message = None, ""
        stage.context.watchers.append(self._note_status)
        try:
            while steps != step or fault is not None:
                if steps == step and fault is not None:
                    self.inject(fault)
                    while self._deferred:
                        executive.injector.add(self._deferred.pop(0))
                executive.pass_time()
                steps += 1
                if (result := tree.tick()) is not RUNNING:
                    status = "failure" if result is FAILURE else "success"
                    if result is FAILURE and tree.failure:
                        reason, message = tree.failure.reason, tree.failure.message
                    break
                if executive.clock.now - start > LIMIT_S:
                    raise AssertionError(f"{tree.root.name} is still running after {LIMIT_S:.0f} s")
        except NodeError as error:
            if INJECTED not in str(error):
                raise
            status, reason, message = "failure", "exception", str(error)
        finally:
            seconds = executive.clock.now - start
            stage.context.watchers.remove(self._note_status)
            self._let_stop()
        for key, value in tree.blackboard.entries.items():
            if key not in ports or value is not ports[key]:
                stage.values[key] = value
        return Result(status, reason, message, seconds, steps, executive.failures - failures)

    def _let_stop(self) -> None:
        """Unlike a mission's end, this stops no device: the skill's own exit must have done so."""
        executive = self._executive
        executive.tree.halt()
        executive.wait(lambda: not executive.tree.tick_clean_ups(), STOP_S)
        executive.wait(lambda: executive.cell.at_rest, STOP_S)
        if any(device.troubled for device in self.devices.values()):
            executive.wait(lambda: not self._simulation.hazards(), UNCONFIRMED_S)

    def _note_status(self, node: Node, former: Status) -> None:
        if node.status is not IDLE:
            self._statuses[node] = node.status


@dataclass(frozen=True)
class _Loaded:
    mission: str | Path
    job: Path | None
    cell: Path | None
    plugins: tuple[str, ...]
    world: Path | None
    machine: int


@functools.lru_cache(maxsize=16)
def _mission(loaded: _Loaded) -> Mission:
    return load_short(**vars(loaded))


@functools.lru_cache(maxsize=256)
def _stages(loaded: _Loaded, scene: str | Scene | None, seed: int) -> Callable[[], Stage]:
    """What makes a scene's stages. The mission is run up to it once, and then copied."""
    __tracebackhide__ = True
    mission = _mission(loaded)
    found = find_scene(mission, scene) if isinstance(scene, str) else scene
    again = functools.partial(set_stage, mission, found, seed)
    return again().copier(again)
