"""Handing a design to its trade's planner, and saving what comes back."""

from __future__ import annotations

import importlib.util
import tempfile
import tomllib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputError, InputWarning, did_you_mean
from bondwork.devices.cell import CellConfig, NotInCell
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import Catalogue
from bondwork.missions.authoring.jobs import read_job
from bondwork.missions.authoring.mission import CELL_FILE, cell_beside, equip
from bondwork.missions.authoring.plan import Plan, Progress, Request
from bondwork.missions.authoring.plugins import blamed_on_trade
from bondwork.missions.authoring.trade import Trade
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.files.writing import replacing, write_whole

PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Planner:
    """A trade, and the request that it has taken."""

    trade: Trade
    request: Request

    def plan(self) -> Plan:
        assert self.trade.plan is not None
        try:
            with blamed_on_trade(f"planning {self.request.design.name}"):
                plan = self.trade.plan(self.request)
        except NotInCell as error:
            raise InputError(self.request.design, None, f"its plan {error.args[0]}") from None
        if not isinstance(plan, Plan):
            raise InputError(None, None, f"a trade's plan gives a Plan, not {type(plan).__name__}")
        return plan

    def as_json(self, plan: Plan) -> dict[str, object]:
        return {
            "trade": self.trade.name,
            "items": self._count(plan) if plan.items is None else plan.items,
            "offset": list(map(float, plan.offset)),
            "skipped": [{"name": name, "reason": reason} for name, reason in plan.skipped],
            **plan.facts,
            "summary": list(plan.summary),
        }

    def _count(self, plan: Plan) -> int:
        try:
            tomllib.loads(plan.job)
            suffix = ".toml"
        except tomllib.TOMLDecodeError:
            suffix = self.request.output.suffix if self.request.output else ".csv"
        with tempfile.TemporaryDirectory() as folder:
            job = Path(folder, f"job{suffix}")
            job.write_text(plan.job, "utf-8")
            return len(read_job(self.trade, job, self.request.config))


def find_planner(
    design: Path,
    output: Path | None = None,
    cell: Path | None = None,
    site: Path | None = None,
    storey: str | None = None,
    walls: Sequence[str] = (),
    settings: dict[str, str] | None = None,
    plugins: Sequence[str] = (),
    progress: Progress = lambda what, done, total: None,
) -> Planner:
    """Who plans a design: the trade of `cell`, else of the cell beside it, else the library's."""
    if not design.is_file():
        raise InputError(design, None, "there is no such file")
    toml = TomlFile(design) if design.suffix.lower() == ".toml" else None
    own, _, config, _ = equip(cell, plugins) if cell else _equip_beside(design, plugins)
    request = Request(design, toml, output, config, site, storey, walls, settings, progress)
    if claim := _claim(own, request):
        return Planner(own, request)
    trades = [library.trade_named(name) for name in library.names()]
    unplaced = replace(request, config=CellConfig("", config.tick_hz, {}, {}, ()))
    claims = [(trade, _claim(trade, unplaced)) for trade in trades]
    sure = [trade for trade, answer in claims if answer]
    if claim is None and (not sure or sure[0].name == own.name):
        return Planner(own, request)
    takers = sure or [trade for trade, answer in claims if answer is None]
    if not takers:
        raise _refusal(request, [own] if cell and own.plan else [own, *trades])
    if cell is not None:
        raise InputError(cell, 1, f"this cell cannot do the work of a {takers[0].name} design")
    config = equip(library.FOLDER / takers[0].name / CELL_FILE)[2]
    return Planner(takers[0], replace(request, config=config))


def make_plan(design: Path, *places: Any, **options: Any) -> Plan:
    """Plan a design. The arguments are those of `find_planner`."""
    return find_planner(design, *places, **options).plan()


def save_plan(plan: Plan, design: Path, output: Path | None, picture: Path | None) -> Iterator[str]:
    """Write the job and its picture, and say what was written."""
    if picture is not None and picture.suffix.lower() not in PICTURES:
        raise InputError(picture, None, f"a picture's name ends in one of {', '.join(PICTURES)}")
    if picture is not None and plan.draw is None:
        raise InputError(picture, None, "this trade draws no picture of its plans")
    if output is not None and output.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
        raise InputError(output, None, "a job is written as text: end its name in .csv or .toml")
    can_draw = plan.draw is not None and importlib.util.find_spec("matplotlib") is not None
    if picture is None and output is not None and can_draw:
        picture = output.with_suffix(".png")
        if picture.resolve() in (design.resolve(), output.resolve()):
            picture = output.with_name(f"{output.stem}-plan.png")
    if output is not None:
        write_whole(output, plan.job)
        yield f"Wrote {output}"
    if picture is not None and plan.draw is not None:
        with replacing(picture) as draft, warnings.catch_warnings():
            # A name's letter that the font lacks is drawn as a box, which says enough.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            plan.draw(draft)
        yield f"Drew {picture}"
    if output is None:
        yield "No job was written: name its file with -o."
    elif picture is None and plan.draw is not None:
        yield 'No picture was drawn: that needs the plots extra (pip install ".[plots]").'


def _equip_beside(
    design: Path, plugins: Sequence[str]
) -> tuple[Trade, Catalogue, CellConfig, Path | None]:
    """A cell that only happens to lie there does not stand in the way of a library design."""
    cell = cell_beside(design)
    try:
        return equip(cell, plugins)
    except InputError as error:
        if cell is None or plugins or _has_own_trade(cell):
            raise
        message = f"{error} (warning: so the plan is for the library's cell)"
        warnings.warn(message, InputWarning, stacklevel=1)
        return equip(None)


def _has_own_trade(cell: Path) -> bool:
    data = TomlFile(cell).data
    return "plugins" in data or data.get("trade", "") not in ("", *library.names())


def _claim(trade: Trade, request: Request) -> bool | None:
    name = request.design.name.lower()
    if trade.plan is None or not name.endswith(tuple(map(str.lower, trade.designs)) or ""):
        return False
    if trade.claims is None:
        return request.trade in ("", trade.name)
    return trade.claims(request)


def _refusal(request: Request, trades: Sequence[Trade]) -> InputError:
    names = [trade.name for trade in trades]
    if request.toml and request.trade and request.trade not in names:
        hint = did_you_mean(request.trade, names) or " Give its cell with --cell."
        return request.toml.error(["trade"], f'there is no trade "{request.trade}".{hint}')
    endings = dict.fromkeys(ending for trade in trades for ending in trade.designs)
    if not endings or request.design.name.lower().endswith(tuple(endings)):
        return InputError(request.design, None, "no trade plans this design with these options")
    return InputError(request.design, None, f"a design's name ends in one of {', '.join(endings)}")
