"""Handing a design to its trade's planner, and saving what comes back."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterator, Sequence
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import CELL_FILE, equip
from bondwork.missions.authoring.plan import Plan, Request
from bondwork.missions.files.table import has_columns
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.files.writing import replacing, write_whole

IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm")
TABLES = (".csv", ".tsv", ".txt")
PICTURES = (".png", ".svg", ".pdf")


def make_plan(
    design: Path,
    output: Path | None = None,
    cell: Path | None = None,
    site: Path | None = None,
    storey: str | None = None,
    walls: Sequence[str] = (),
    settings: dict[str, str] | None = None,
) -> Plan:
    """Plan a design for a cell, which is by default that of its trade's library mission."""
    if not design.is_file():
        raise InputError(design, None, "there is no such file")
    toml = TomlFile(design) if design.suffix.lower() == ".toml" else None
    name = "mobile" if site else _trade_of(design, toml)
    trade, _, config, _ = equip(cell or library.FOLDER / name / CELL_FILE)
    # A design of walls is planned alike for any cell that lays blocks.
    planner = library.trade_named(name).plan if name == "masonry" else trade.plan
    if planner is None or (trade.name != name and (name, trade.name) != ("masonry", "mobile")):
        raise InputError(cell, 1, f"this cell cannot do the work of a {name} design")
    return planner(Request(design, toml, output, config, site, storey, walls, settings))


def save_plan(plan: Plan, design: Path, output: Path | None, picture: Path | None) -> Iterator[str]:
    """Write the job and its picture, and say what was written."""
    if picture is not None and picture.suffix.lower() not in PICTURES:
        raise InputError(picture, None, f"a picture's name ends in one of {', '.join(PICTURES)}")
    can_draw = importlib.util.find_spec("matplotlib") is not None
    if picture is None and output is not None and can_draw:
        picture = output.with_suffix(".png")
        if picture.resolve() in (design.resolve(), output.resolve()):
            picture = output.with_name(f"{output.stem}-plan.png")
    if output is not None:
        write_whole(output, plan.job)
        yield f"Wrote {output}"
    if picture is not None:
        with replacing(picture) as draft:
            plan.draw(draft)
        yield f"Drew {picture}"
    if output is None:
        yield "No job was written: name its file with -o."
    elif picture is None:
        yield 'No picture was drawn: that needs the plots extra (pip install ".[plots]").'


def _trade_of(design: Path, toml: TomlFile | None) -> str:
    suffix = design.suffix.lower()
    if toml is not None:
        name = str(toml.data.get("trade", "facade" if "anchors" in toml.data else "masonry"))
        if name not in library.names():
            hint = did_you_mean(name, library.names())
            raise toml.error(["trade"], f'there is no trade "{name}".{hint}')
        return name
    if suffix == ".ifc":
        return "masonry"
    if suffix in TABLES:
        return "masonry" if has_columns(design, ("z", "yaw", "length", "height")) else "cracks"
    if suffix in IMAGES:
        return "cracks"
    raise InputError(design, None, "a design is a .toml, .ifc or .csv file, or an image")
