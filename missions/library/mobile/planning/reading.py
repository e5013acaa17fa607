"""Reading a job for the mobile bricklayer, with errors that name the file and the line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bondwork.behaviours import InputError
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.devices import CellConfig
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Works
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.library.masonry.planning.job_file import read_blocks
from bondwork.missions.library.masonry.planning.neighbours import Unbuildable
from bondwork.missions.library.mobile.planning.checks import BadStation, routes
from bondwork.missions.library.mobile.planning.machine import Machine
from bondwork.missions.library.mobile.planning.planner import BadPallet, plan_works
from bondwork.missions.library.mobile.planning.site_file import FORMAT, SiteFile
from bondwork.skills.mobile.job import SiteJob
from bondwork.skills.mobile.routes import Spot


@dataclass(frozen=True)
class Drawn:
    """A design's blocks. `blame` makes an error that points at one of them."""

    path: Path
    blocks: Sequence[Block]
    blame: Callable[[Block, str], InputError]
    # Whether they were set out from walls, so that the plan may still say who lays which.
    set_out: bool = False

    @classmethod
    def from_csv(cls, path: Path) -> Drawn:
        blocks, lines = read_blocks(path)
        return cls(path, blocks, lambda block, why: InputError(path, lines[block.id], why))


@dataclass(frozen=True)
class Planned:
    drawn: Drawn
    machine: Machine
    works: Works
    routes: Sequence[list[Spot]]


def read_job(path: Path, config: CellConfig) -> SiteJob:
    """A site file or a planned job, or else a masonry job that gets a site laid out round it."""
    if path.suffix.lower() == ".toml":
        return SiteJob(plan_site(TomlFile(path), None, config).works)
    return SiteJob(plan_site(None, Drawn.from_csv(path), config).works)


def plan_site(
    file: TomlFile | None,
    drawn: Drawn | None,
    config: CellConfig,
    progress: Callable[[str, int, int], None] = lambda what, done, total: None,
) -> Planned:
    """Plan a design's blocks on a site. With no design they are the site file's own."""
    site = SiteFile()
    if file is not None:
        file.check_format(FORMAT)
        site = file.read(SiteFile)
        if drawn is None:
            drawn = _own_blocks(file, site)
        else:
            # Stations that were planned for other blocks say nothing of these.
            site = site.model_copy(update={"stations": ()})
        _check_names(file, site, drawn.blocks)
    assert drawn is not None

    def error(keys: list[str | int], why: str) -> InputError:
        return file.error(keys, why) if file else InputError(drawn.path, None, why)

    if all(block.by_hand or block.id in site.laid for block in drawn.blocks):
        raise error(["laid"], "there is no block left for the robot to lay")
    try:
        machine = Machine.of(config)
    except LookupError as lack:
        raise InputError(drawn.path, None, f"a mobile job {lack.args[0]} in its cell") from None
    try:
        works = plan_works(drawn.blocks, site, machine, hand_over=drawn.set_out, progress=progress)
        return Planned(drawn, machine, works, list(routes(works, machine)))
    except Unbuildable as bad:
        raise drawn.blame(bad.block, str(bad)) from None
    except BadPallet as bad:
        index = [pallet.name for pallet in site.pallets].index(bad.name)
        raise error(["pallets", index], str(bad)) from None
    except BadStation as bad:
        keys: list[str | int] = ["stations", min(bad.visit, len(site.stations) - 1)]
        raise error(keys if site.stations else ["start"], str(bad)) from None


def _own_blocks(file: TomlFile, site: SiteFile) -> Drawn:
    if bool(site.job) == bool(site.blocks):
        raise file.error(
            ["job"], 'give the blocks either as job = "FILE.csv" or as rows of "blocks"'
        )
    if site.job:
        return Drawn.from_csv(file.path.parent / site.job)
    ids = [row.id for row in site.blocks]
    _check_unique(file, "blocks", ids)
    blocks = [Block(**vars(row)) for row in site.blocks]
    return Drawn(
        file.path, blocks, lambda block, why: file.error(["blocks", ids.index(block.id)], why)
    )


def _check_unique(file: TomlFile, key: str, names: Sequence[str]) -> None:
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            raise file.error([key, index], f'{key} has "{name}" twice')
        seen.add(name)


def _check_names(file: TomlFile, site: SiteFile, blocks: Sequence[Block]) -> None:
    ids, pallets = {block.id for block in blocks}, [pallet.name for pallet in site.pallets]
    _check_unique(file, "pallets", pallets)
    _check_unique(file, "obstacles", [obstacle.name for obstacle in site.obstacles])
    lists: list[tuple[list[str | int], Sequence[str]]] = [(["laid"], site.laid)]
    for index, station in enumerate(site.stations):
        lists.append((["stations", index, "lays"], station.lays))
        if station.pallet not in pallets:
            why = f'there is no pallet "{station.pallet}".{did_you_mean(station.pallet, pallets)}'
            raise file.error(["stations", index, "pallet"], why)
    laid: set[str] = set()
    for keys, names in lists:
        for name in names:
            if name not in ids or name in laid:
                why = "is laid twice" if name in ids else "is not in the job"
                raise file.error(keys, f'block "{name}" {why}')
            laid.add(name)
    if site.stations and (left := [block.id for block in blocks if block.id not in laid]):
        raise file.error(["stations", len(site.stations) - 1], f'no station lays block "{left[0]}"')
