"""Carrying on a run from its run file."""

from __future__ import annotations

import contextlib
import sqlite3
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.devices.sim.world import Violation
from bondwork.missions.authoring.mission import Mission, load_mission
from bondwork.missions.executive.executive import Executive, SavedWorld, simulate
from bondwork.missions.files.writing import writing
from bondwork.missions.records.manifest import local
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.run_file import RunFile
from bondwork.missions.records.run_lock import RunLock, beside
from bondwork.missions.records.run_writer import RunWriter


class Resumption:
    """Holds a run against other executives, and has an `executive` ready to carry it on.

    `ports` gives new ports to buses, by name. Nothing is written until `record`.
    Raises `InputError`.
    """

    def __init__(self, path: Path, *, ports: Mapping[str, str] | None = None) -> None:
        self.run = RunFile(path)
        with writing(path):
            self._lock = RunLock(path)
        with contextlib.ExitStack() as undo:
            undo.callback(self.close)
            self.run.check()
            outcome = self.run.outcome()
            if outcome is not None and outcome.status == "success":
                raise InputError(path, None, "this run has finished")
            # A simulation's world is stored with its journal, so the two agree even then.
            self.may_be_stale = not (
                outcome or self.run.header.simulated or beside(path, "wal").exists()
            )
            mission = _rewired(stored_mission(self.run), ports or {})
            with self.run.understood():
                self.executive = self._executive(mission)
            undo.pop_all()

    def record(self) -> Recorder:
        """Go on writing the same run file."""
        with contextlib.ExitStack() as undo, writing(self.run.path, sqlite3.Error):
            undo.callback(self.close)
            writer = RunWriter(self.run.path, self._lock)
            undo.pop_all()
        return Recorder(self.executive, writer, resumed=True)

    def close(self) -> None:
        self._lock.release()

    def _executive(self, mission: Mission) -> Executive:
        run, header = self.run, self.run.header
        told: dict[str, Counter[str]] = {kind: Counter() for kind in ("fault", "failure", "prompt")}
        for change in run.log("event"):
            told.get(change.subject, Counter())[change.name] += 1
        stopped = run.now().time
        simulation = None
        if header.simulated:
            violations = [Violation(*each) for each in run.fact("violations") or ()]
            # A run that was cut off before its first commit has no world to restore.
            saved = SavedWorld(stopped, violations, run.world()) if run.fact("now") else None
            simulation = simulate(mission, header.seed, saved)
        executive = Executive(
            mission,
            seed=header.seed,
            faults=list((Counter(header.faults) - told["fault"]).elements()),
            tree=header.tree,
            values=header.values,
            simulation=simulation,
            entries=run.entries(),
            # Mortar goes on setting while the power is off.
            start_s=max(stopped, time.time() - header.started),
        )
        executive.failures.update(told["failure"])
        executive.operator.asked = told["prompt"].total()
        return executive


def resume(path: str | Path) -> Executive:
    """An executive whose `run` carries on a run file. It holds the file until that run ends."""
    resumption = Resumption(Path(path))
    resumption.record()
    return resumption.executive


def stored_mission(run: RunFile) -> Mission:
    """The mission as it was run, whatever has become of its files since."""
    header = run.header
    return load_mission(
        local(header.tree_file),
        job=local(header.job_file) if header.job_file else None,
        cell=local(header.cell_file) if header.cell_file else None,
        plugins=header.plugins,
        world=local(header.world_file) if header.world_file else None,
        machine=header.machine,
        stored={str(local(path)): content for path, content in run.sources().items()},
    )


def _rewired(mission: Mission, ports: Mapping[str, str]) -> Mission:
    buses = dict(mission.config.buses)
    for name, port in ports.items():
        if name not in buses:
            message = f'--port: there is no bus "{name}".{did_you_mean(name, buses)}'
            raise InputError(None, None, message)
        buses[name] = buses[name].model_copy(update={"port": port})
        if not port or mission.config.simulated or buses[name].simulated:
            raise InputError(None, None, "--port takes BUS=PORT, from one real port to another")
    if len({bus.port for bus in buses.values()}) < len(buses):
        raise InputError(None, None, "--port: two buses would share a port")
    return replace(mission, config=replace(mission.config, buses=buses))
