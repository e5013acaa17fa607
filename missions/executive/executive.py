"""The run loop: one thread that ticks the tree, serves the wires and steps any simulated world."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Generic, TypeVar, cast

from bondwork.behaviours import Context, Failure, InputError, NodeError
from bondwork.behaviours.engine.status import FAILURE, RUNNING
from bondwork.behaviours.loader import build
from bondwork.devices.cell import Cell
from bondwork.devices.clock import WallClock
from bondwork.devices.device import Device
from bondwork.devices.settings import Section
from bondwork.devices.sim.as_built import BadError
from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.sim.world import Violation, World
from bondwork.devices.wire.link import open_serial
from bondwork.missions.authoring.jobs import check_rows
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.authoring.plugins import blamed_on_trade
from bondwork.missions.executive import blame
from bondwork.missions.executive.events import Events
from bondwork.missions.executive.injection import Injector
from bondwork.missions.executive.judgement import Judgement, judge
from bondwork.missions.executive.operator import OperatorPrompts
from bondwork.missions.executive.outcome import Ending, Outcome, truth_of
from bondwork.missions.executive.pace import Pace, no_long_ticks
from bondwork.missions.executive.power import POWER_CUT
from bondwork.missions.executive.ros import equip_ros
from bondwork.missions.executive.safe_stop import SafeStop, Stop
from bondwork.missions.executive.shortcuts import add_shortcuts
from bondwork.missions.executive.tally import Tally
from bondwork.missions.executive.tick_guard import ENDING_S, TICK_LIMIT_S, TickGuard, TickOverran
from bondwork.skills.journal import Entry, Journal
from bondwork.skills.loop_progress import LoopProgress, ProgressUnknown

T = TypeVar("T")

CONNECT_S = 5.0


@dataclass(frozen=True)
class SavedWorld:
    time: float
    violations: Sequence[Violation]
    # The latest value of each key of the world's snapshots.
    state: Mapping[str, Any]


def simulate(mission: Mission, seed: int, saved: SavedWorld | None = None) -> Simulation:
    """A new simulation, or one as it would be found after a power cut."""
    with _blaming_the_files(mission), blamed_on_trade("making the world"):
        world = mission.trade.world(mission.world.build(mission.config), mission.job, seed)
        if not isinstance(world, World):
            raise LookupError(f"needs a World, and the trade made a {type(world).__name__}")
        World.check_made(world)
        if saved is not None:
            world.now, world.violations[:] = saved.time, saved.violations
            world.restore(saved.state)
        simulation = Simulation(world)
    mission.world.check_used(world.built_errors, mission.config)
    return simulation


@contextlib.contextmanager
def _blaming_the_files(mission: Mission) -> Iterator[None]:
    try:
        yield
    except BadError as error:
        raise mission.world.error(("errors", *error.args[0]), error.args[1]) from None
    except LookupError as error:
        raise InputError(mission.cell_file, 1, f"the simulation {error.args[0]}") from None


@dataclass
class Options:
    """What a run was started with, beside its mission."""

    seed: int
    faults: tuple[str, ...]
    values: dict[str, object]


class _Kept(Generic[T]):
    """An attribute of the executive that one of its parts keeps."""

    def __init__(self, part: str) -> None:
        self.part = part

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, executive: object, owner: type) -> T:
        kept = self if executive is None else getattr(getattr(executive, self.part), self.name)
        return cast(T, kept)

    def __set__(self, executive: object, value: T) -> None:
        setattr(getattr(executive, self.part), self.name, value)


class Executive:
    """One run of a mission. Making it checks all that can be checked, and moves nothing.

    To carry on after another run, give that run's journal `entries`, and its `simulation` if any.
    On real ports, `start_s` is then the time since that run began.
    """

    seed: _Kept[int] = _Kept("options")
    faults: _Kept[tuple[str, ...]] = _Kept("options")
    values: _Kept[dict[str, object]] = _Kept("options")
    # The mission time between ticks.
    period: _Kept[float] = _Kept("pace")
    # How many times faster than real time a simulation runs. None is as fast as it can.
    speed: _Kept[float | None] = _Kept("pace")
    # Called after each tick. One that raises is dropped, and the mission goes on.
    observers: _Kept[list[Callable[[], None]]] = _Kept("events")
    # Called with the outcome once the cell is at rest.
    closers: _Kept[list[Callable[[Outcome], None]]] = _Kept("events")
    # Whether a viewer is attached, so that somebody can answer a prompt.
    attended: _Kept[bool] = _Kept("operator")
    # How often each reason was failed with, whether or not the tree recovered.
    failures: _Kept[Counter[str]] = _Kept("tally")
    # Set to cut the clean-up branches short. The devices are stopped all the same.
    hurried: _Kept[bool] = _Kept("stop")
    # The actuators that never confirmed the last stop.
    unconfirmed: _Kept[list[str]] = _Kept("stop")
    # The bug that ended the run, if one did.
    error: _Kept[BaseException | None] = _Kept("stop")

    def __init__(
        self,
        mission: Mission,
        *,
        seed: int = 1,
        faults: Iterable[str] = (),
        tree: str | None = None,
        values: Mapping[str, object] | None = None,
        simulation: Simulation | None = None,
        entries: Iterable[Entry] = (),
        start_s: float = 0.0,
    ) -> None:
        self.mission = mission
        self.options = Options(seed, tuple(faults), dict(values or {}))
        check_rows(mission.job, mission.document, mission.catalogue.registry, tree)
        if simulation is None and mission.config.simulated:
            simulation = simulate(mission, seed)
        self.simulation = simulation
        self.clock = simulation.clock if simulation else WallClock(start_s)
        # How fast it goes.
        self.pace = Pace(1 / mission.config.tick_hz, math.inf if simulation else TICK_LIMIT_S)
        # Why it is ending, and how its stop goes.
        self.stop = Stop()
        self.cell = Cell(
            mission.config, self.clock, simulation.open_port if simulation else open_serial
        )
        self.journal = Journal(mission.job, entries)
        self.journal.amend = self.cell.amend
        for key, found in self.journal.calibration.items():
            self.cell.amend(key, found["value"])
        self.events = Events(self.clock)
        self.operator = OperatorPrompts(self.events, self.world)
        self.tally = Tally(self.events)
        self._loops = LoopProgress(self.journal)
        context = Context(lambda: self.clock.active, self.operator.ask, self._loops, self._provide)
        context.watch(self.tally.node_changed, self.tally.row_passed)
        keys = {"job": mission.job, **self.values}
        self.tree = build(mission.document, mission.catalogue.registry, context, tree, keys)
        add_shortcuts(self.tree)
        self.injector = Injector(simulation, self.tree, self.operator, self.journal)
        self.injector.power.users.append(self._lose_power)
        self.operator.lapses.pausers.append(self.pause)
        for spelling in self.faults:
            self.injector.add(spelling)
        equip_ros(self, self._outcome)
        for device in self.cell.devices.values():
            device.watchers.append(self.tally.device_changed)

    @property
    def world(self) -> World | None:
        """The truth of a simulation. On real ports there is none."""
        return self.simulation.world if self.simulation else None

    @property
    def desk(self) -> OperatorPrompts:
        """The released name of `operator`."""
        return self.operator

    @property
    def ending(self) -> bool:
        """Whether the run has been asked to end, or is stopping."""
        return self.stop.asked is not None or self.stop.under_way

    def run(self) -> Outcome:
        """Run to the end, and stop safely whatever that end is."""
        with contextlib.nullcontext() if self.simulation else no_long_ticks():
            return self._run()

    def _run(self) -> Outcome:
        started = time.monotonic()
        guard = TickGuard(lambda: self.clock.now, self._tick_limit)
        unguarded = self.pace.tick_limit_s is None
        try:
            with contextlib.nullcontext() if unguarded else guard.watching(sys._getframe()):
                self._run_and_stop()
        finally:
            self.cell.close()
            outcome = self._outcome(time.monotonic() - started)
            for closer in self.events.closers:
                closer(outcome)
            if self.stop.powerless:
                self.journal.store = None
                SafeStop(self).abandon()
        return outcome

    def _tick_limit(self) -> float:
        return ENDING_S if self.ending else self.pace.tick_limit_s or math.inf

    def _run_and_stop(self) -> None:
        try:
            self.connect()
            while self.stop.asked is None:
                self.tick()
        except TickOverran as stuck:
            self._overran(stuck)
        except BaseException as error:
            # A node's own exit is a bug in it. Any other is the calling program's business.
            if not (isinstance(error, Exception) or blame.is_a_nodes_exit(error)):
                raise
            self._crash(error)
        finally:
            # Only a KeyboardInterrupt or the like gets here with no ending, and it is raised on.
            self.end("interrupted", "interrupted", "stopped")
            if not self.stop.powerless:
                self.stop_safely()

    def connect(self) -> None:
        """Give the devices time to answer. One that does not is for the tree to deal with."""
        devices = self.cell.devices.values()
        # Real time has gone by since the executive was made, if only for the confirmation.
        self.clock.advance(0.0)
        self.wait(
            lambda: self.stop.asked or all(each.at_rest and not each.troubled for each in devices),
            CONNECT_S,
        )

    def tick(self) -> None:
        """One period: the wires, and then the tree unless it is paused."""
        self.pass_time()
        if self.clock.paused or self.stop.asked is not None:
            return
        try:
            result = self.tree.tick()
        except ProgressUnknown as error:
            self.end("failure", "progress_unknown", str(error))
            return
        except NodeError as error:
            self._crash(error)
            return
        if result is FAILURE:
            failure = self.tree.failure or Failure("tree_failed", self.tally.plain_failure)
            self.end("failure", failure.reason, failure.message)
        elif result is not RUNNING:
            self._loops.settle()
            self.end("success")

    def pass_time(self) -> None:
        """One period in which the tree is not ticked."""
        clock, pace = self.clock, self.pace
        clock.advance(pace.period)
        if self.simulation is not None:
            self.simulation.catch_up()
            if clock.now >= self.injector.due:
                self.injector.attend()
            if pace.speed is not None and not self.stop.under_way:
                pace.hold_back(pace.speed, self._look_up)
        self.cell.service()
        if self.operator.waiting:
            self.operator.attend()
        if clock.now >= pace.resume_at:
            self._resume_when_ready()
        self.events.ticked()

    def wait(self, condition: Callable[[], object], timeout: float) -> None:
        end = self.clock.now + timeout
        while not condition() and self.clock.now < end:
            self.pass_time()

    def end(self, status: Ending, reason: str | None = None, message: str = "") -> None:
        """Ask for the run to end, even from a signal handler. The first call counts."""
        if self.stop.asked is None:
            self.stop.asked = (status, reason, message)

    def pause(self, seconds: float = math.inf) -> None:
        """Hold the tree and the devices, for so long. A run that is ending cannot be paused."""
        self.pace.resume_at = math.inf if self.ending else self.clock.now + seconds
        if not self.clock.paused and not self.ending:
            self.clock.paused = True
            for device in self.cell.devices.values():
                device.pause()
            self.events.tell("run", "paused")

    def resume(self) -> None:
        """Carry on, as soon as an arm that was jogged out of its move is back in it."""
        if self.clock.paused:
            self.pace.resume_at = self.clock.now
            self._resume_when_ready()

    def stop_safely(self) -> None:
        """Halt the tree, let its clean-ups run, and wait until every device has stopped."""
        self.stop.under_way = True
        self.clock.paused, self.pace.resume_at = False, math.inf
        try:
            SafeStop(self).carry_out()
        finally:
            self.stop.under_way = False

    def _outcome(self, wall_s: float) -> Outcome:
        assert self.stop.asked is not None
        warnings = [f"{name} did not confirm its stop" for name in self.stop.unconfirmed]
        warnings += self.tally.warnings
        ended = Judgement(*self.stop.asked, warnings + self.stop.errors)
        if ended.status == "success" and self.stop.errors:
            ended = Judgement("failure", "exception", self.stop.errors[0], warnings)
        try:
            ended = judge(ended, self.journal, self.simulation)
            truth = truth_of(self.world) if self.world else None
        except Exception as error:
            ended, truth = Judgement("failure", "exception", blame.describe(error), warnings), None
        status, reason, message, _ = ended
        return Outcome(
            status,
            reason,
            message,
            self.seed,
            round(self.clock.now, 2),
            round(wall_s, 2),
            len(self.mission.job),
            len(self.journal.done),
            dict(self.tally.failures),
            self.operator.asked,
            truth,
            list(ended.warnings),
            [asdict(each) for each in self.journal.passed_over.values()],
        )

    def _look_up(self) -> bool:
        self.events.ticked()
        return self.ending

    def _lose_power(self) -> None:
        """A run that is already ending keeps its power, and so its safe stop."""
        self.stop.powerless = not self.ending or self.stop.powerless
        self.end("interrupted", POWER_CUT, "the power was cut")

    def _resume_when_ready(self) -> None:
        if self.cell.ready_to_resume():
            self.clock.paused, self.pace.resume_at = False, math.inf
            for device in self.cell.devices.values():
                device.resume()
            self.events.tell("run", "resumed")

    def _crash(self, error: BaseException) -> None:
        self.stop.error = error
        self.end("failure", "exception", blame.describe(error))

    def _overran(self, stuck: TickOverran) -> None:
        self.events.tell("run", "tick_overran", str(stuck))
        if self.stop.asked is not None:
            self.stop.errors.append(str(stuck))
        self.end("failure", "tick_overran", f"after {self.pace.tick_limit_s or 0:g} s, {stuck}")

    def _provide(self, name: str, kind: type) -> Any:
        config = self.cell.config
        if issubclass(kind, Device):
            return self.cell.devices[config.device_name(name, kind)]
        if issubclass(kind, Section):
            return config.section(kind)
        for service in (self.clock, self.journal, self.mission.job, self.cell):
            if isinstance(service, kind):
                return service
        raise LookupError(f"needs a {kind.__name__}, which this mission does not have")
