"""A mission: its tree, cell and job files, read and checked against each other."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.files.document import Document, read_document
from bondwork.behaviours.files.text import absolute, is_file, sources
from bondwork.devices.cell import CellConfig, NotInCell
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import Catalogue
from bondwork.missions.authoring.jobs import read_job, takes_a_job
from bondwork.missions.authoring.plugins import blamed_on_trade, can_be_found, locate
from bondwork.missions.authoring.sketch import Sketch
from bondwork.missions.authoring.trade import Trade
from bondwork.missions.authoring.trade_choice import choose_trade
from bondwork.missions.files.cell_file import read_cell, read_header
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.files.world_file import WorldFiles
from bondwork.skills.journal import Job
from bondwork.skills.ros import fit_to_cell

TREE_FILE, CELL_FILE, JOB_FILE = "mission.xml", "cell.toml", "job.csv"
SEARCH_PATH = "BONDWORK_TREE_PATH"


@dataclass(frozen=True)
class Mission:
    """Nothing in it changes in a run, so one can serve many."""

    name: str
    tree_file: Path
    cell_file: Path | None
    job_file: Path | None
    document: Document
    trade: Trade
    catalogue: Catalogue
    config: CellConfig
    job: Job
    # Those given beside the cell's own, each as a later process can find it again.
    plugins: tuple[str, ...] = ()
    # Every file that was read for it, by absolute path.
    sources: Mapping[str, bytes] = field(default_factory=dict)
    # How its simulated machine came out.
    world: WorldFiles = field(default_factory=WorldFiles)

    def sketches(self) -> list[Sketch]:
        """Its trade's drawings of its job."""
        with blamed_on_trade("drawing the job"):
            return list(self.trade.sketch(self.job, self.config))


def find_tree_file(mission: str | Path) -> Path:
    """The tree file of a library name, a mission folder or a tree file."""
    path = Path(mission)
    if is_file(path):
        return path
    if str(mission) in library.missions() and not is_file(path / TREE_FILE):
        return library.FOLDER / path / TREE_FILE
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        return path / TREE_FILE
    if is_file(library.FOLDER / path):
        return library.FOLDER / path
    hint = did_you_mean(str(mission), library.missions())
    raise InputError(mission, None, f"there is no such file, folder or library mission.{hint}")


def read_tree_file(path: Path, stored: Iterable[str] = ()) -> Document:
    """Read a tree file, looking for includes on the user's search path and among the common ones.

    A resumed run may lack that search path, so it also looks wherever its `stored` files were.
    """
    own = filter(None, os.environ.get(SEARCH_PATH, "").split(os.pathsep))
    former = {folder: None for name in stored for folder in Path(name).parents}
    return read_document(path, [*own, library.COMMON, *former])


def equip(
    cell_file: Path | None, plugins: Sequence[str] = ()
) -> tuple[Trade, Catalogue, CellConfig, Path | None]:
    """A cell file's trade, catalogue, configuration and default job. No file is an empty cell."""
    if cell_file is None:
        try:
            trade = choose_trade("", plugins)
        except LookupError as error:
            raise InputError(None, None, f"with no cell, {error.args[0]}") from None
        return trade, Catalogue(trade, plugins), CellConfig(trade.name, 50.0, {}, {}, ()), None
    file = TomlFile(cell_file)
    header = read_header(file)
    named = [locate(plugin, cell_file.parent) for plugin in header.plugins]
    for plugin, located in zip(header.plugins, named, strict=True):
        if not can_be_found(located):
            message = f'there is no plugin "{plugin}" in {absolute(cell_file.parent)}'
            raise file.error(["plugins"], message + ", or installed" * (located == plugin))
    try:
        trade = choose_trade(header.trade, [*named, *plugins])
    except LookupError as error:
        raise file.error(["trade" if header.trade else "plugins"], error.args[0]) from None
    catalogue = Catalogue(trade, [*named, *plugins])
    config = replace(read_cell(file, catalogue.wrappers, catalogue.sections), trade=trade.name)
    fit_to_cell(catalogue.registry, config)
    return trade, catalogue, config, Path(header.job) if header.job else None


def default_job(trade: Trade, named: Path | None, folders: Sequence[Path]) -> Path | None:
    """The job that a cell names, in the first of the folders that has it."""
    # A copy of a library cell that has had its job taken out must not start on the sample one.
    if named is None and trade.name in library.names():
        return None
    places = [folder / (named or JOB_FILE) for folder in folders]
    return next(filter(is_file, places), places[-1] if named else None)


def load_mission(
    mission: str | Path,
    *,
    job: str | Path | None = None,
    cell: str | Path | None = None,
    plugins: Sequence[str] = (),
    world: Path | None = None,
    machine: int = 1,
    stored: Mapping[str, bytes] | None = None,
) -> Mission:
    """Read a mission. The cell and the job are those beside the tree unless they are given.

    `world` is laid over the cell's own world file, and `machine` picks from the ranges in both.
    With `stored`, which is an earlier mission's `sources`, no file is read from the disk.
    """
    job, cell = (Path(each) if each else None for each in (job, cell))
    with sources(stored) as files:
        tree_file = find_tree_file(mission)
        document = read_tree_file(tree_file, stored or ())
        folder = tree_file.parent
        cell = cell or cell_beside(tree_file)
        trade, catalogue, config, named_job = equip(cell, plugins)
        if job and not is_file(job) and job == Path(job.name) and is_file(folder / job):
            job = folder / job
        if job is None and (named_job or takes_a_job(document)):
            job = default_job(trade, named_job, [cell.parent, folder] if cell else [folder])
        try:
            items = read_job(trade, job, config) if job else Job([])
        except NotInCell as error:
            raise InputError(cell, 1, f"the job {error.args[0]}") from None
        layers = [*_own_world(cell, folder, config), *([TomlFile(Path(world))] if world else [])]
        worlds = WorldFiles(tuple(layers), Path(world) if world else None, machine)
    name = folder.resolve().name if tree_file.name == TREE_FILE else tree_file.stem
    return Mission(
        name,
        tree_file,
        cell,
        job,
        document,
        trade,
        catalogue,
        config,
        items,
        tuple(map(locate, plugins)),
        files,
        worlds,
    )


def _own_world(cell: Path | None, tree_folder: Path, config: CellConfig) -> list[TomlFile]:
    """The world file that a cell names, which like its job may lie beside the tree instead."""
    if cell is None or not (name := read_header(file := TomlFile(cell)).world):
        return []
    for path in (cell.parent / name, tree_folder / name):
        if is_file(path):
            return [TomlFile(path)]
    if config.simulated:
        raise file.error(["world"], f"there is no world file {cell.parent / name}")
    return []


def cell_beside(tree_file: Path) -> Path | None:
    cell = tree_file.parent / CELL_FILE
    return cell if is_file(cell) else None
