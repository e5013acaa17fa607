"""Where a campaign's mission comes from, in a form that can be sent to another process."""

from __future__ import annotations

import contextlib
import functools
import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bondwork.behaviours.files.text import absolute, sources
from bondwork.missions.authoring import library
from bondwork.missions.authoring.jobs import read_job
from bondwork.missions.authoring.mission import Mission, load_mission
from bondwork.missions.authoring.plugin_files import code_of, received


def load_short(
    mission: str | Path,
    job: str | Path | None = None,
    cell: str | Path | None = None,
    plugins: Sequence[str] = (),
    world: str | Path | None = None,
    machine: int = 1,
) -> Mission:
    """A mission on the job that is given, or else on its trade's short job if that is at hand."""
    job, cell, world = (None if each is None else Path(each) for each in (job, cell, world))
    loaded = load_mission(
        mission, job=job, cell=cell, plugins=plugins, world=world, machine=machine
    )
    return loaded if job is not None else with_job(loaded, loaded.trade.short_job) or loaded


def with_job(mission: Mission, name: str) -> Mission | None:
    """A mission on the job of this name, if there is one beside its tree."""
    if not (path := mission.tree_file.parent / name).is_file():
        return None
    with sources() as files:
        items = read_job(mission.trade, path, mission.config)
    return replace(mission, job_file=path, job=items, sources={**mission.sources, **files})


@dataclass(frozen=True)
class Source:
    """A mission with the text of its files, so that a worker need not share this disk."""

    tree: str
    job: str | None
    cell: str | None
    plugins: tuple[str, ...]
    files: tuple[tuple[str, bytes], ...]
    # Where the sender has the library, whose files a tree may include.
    library: str
    world: str | None = None
    machine: int = 1
    # The plugins that are files, with those that they import from beside them.
    code: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def of(cls, mission: Mission) -> Source:
        named = (mission.job_file, mission.cell_file, mission.world.chosen)
        job, cell, world = (absolute(each) if each else None for each in named)
        files = tuple(mission.sources.items())
        tree = absolute(mission.tree_file)
        local = (Path(each) for each in mission.catalogue.plugins if Path(each).is_absolute())
        code = {path: text for plugin in local for path, text in code_of(plugin).items()}
        return cls(
            tree,
            job,
            cell,
            mission.plugins,
            files,
            absolute(library.COMMON),
            world,
            mission.world.machine,
            tuple(code.items()),
        )


@functools.lru_cache(maxsize=4)
def open_source(source: Source) -> Mission:
    stored = dict(source.files)
    for path, data in source.files:
        if Path(path).is_relative_to(source.library):
            stored[absolute(library.COMMON / Path(path).relative_to(source.library))] = data
    job, cell, world = (
        Path(each) if each else None for each in (source.job, source.cell, source.world)
    )
    with received(dict(source.code)):
        return load_mission(
            source.tree,
            job=job,
            cell=cell,
            plugins=source.plugins,
            world=world,
            machine=source.machine,
            stored=stored,
        )


def run_command(mission: Mission, seed: int, faults: Sequence[str]) -> str:
    """The shell command that repeats a run."""
    folder = mission.tree_file.parent
    is_library = folder.resolve().parent == library.FOLDER.resolve() and folder.name == mission.name
    words = ["bondwork", "run", mission.name if is_library else _near(mission.tree_file)]
    if mission.cell_file and mission.cell_file != folder / "cell.toml":
        words += ["--cell", _near(mission.cell_file)]
    if mission.job_file:
        words += ["--job", _near(mission.job_file)]
    if mission.world.chosen:
        words += ["--world", _near(mission.world.chosen)]
    if mission.world.machine != 1:
        words += ["--machine", str(mission.world.machine)]
    for plugin in mission.plugins:
        words += ["--plugin", plugin]
    words += ["--seed", str(seed)]
    for fault in faults:
        words += ["--fault", fault]
    return shlex.join(words)


def _near(path: Path) -> str:
    """A path from the working folder, if it lies under it."""
    with contextlib.suppress(ValueError):
        near = str(path.resolve().relative_to(Path.cwd()))
        return os.curdir + os.sep + near if near.startswith("-") else near
    return str(path.resolve())
