"""`bondwork plan` for cracks: the design is a road image, a CSV of points, or a TOML file."""

from __future__ import annotations

import io
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from bondwork.behaviours import InputError
from bondwork.behaviours.files.text import read_bytes
from bondwork.devices.cracks.crack import Crack, Line, lengths
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.devices.settings import Model
from bondwork.missions import Plan, Request, read_table
from bondwork.missions.authoring.extras import require
from bondwork.missions.library.cracks.planning import tiles
from bondwork.missions.library.cracks.planning.drawing import Photo, draw_plan
from bondwork.missions.library.cracks.planning.job_file import SHORTEST_MM, Coordinate, job_text
from bondwork.missions.library.cracks.planning.paths import gather, spline, trace

FORMAT = 1
# Loose points are thinned to one for each square of this size.
GATHER_MM = 25.0


class Options(Model):
    pixel_mm: float = Field(1.6, ge=0.05, le=20)
    tile: int = Field(32, ge=4, le=512)
    # Where the image's bottom left corner lies. By default the image starts at the rear of the
    # workspace, and is centred on the slide.
    x: Coordinate | None = None
    y: Coordinate | None = None
    bridge_mm: float = Field(110.0, ge=0, le=2000)
    shortest_mm: float = Field(120.0, ge=SHORTEST_MM)
    smoothing_mm: NonNegativeFloat = 4.0


class Design(Options):
    format: int = FORMAT
    trade: Literal["cracks"]
    # An image or a CSV of points, beside the design.
    source: str


class PointRow(Model):
    x: Coordinate
    y: Coordinate
    crack: str = ""
    id: str = ""


def plan_cracks(request: Request) -> Plan:
    linkage = request.config.settings("arm", ScaraSettings)
    source, options = _options(request)
    photo = None
    if source.suffix.lower() in (".csv", ".tsv", ".txt"):
        points, paths = _from_points(source, options)
    else:
        photo = _read_photo(source, options, linkage)
        points, paths = find_paths(photo, options)
    if not paths:
        message = f"no crack of {options.shortest_mm:g} mm or more was found in it"
        raise InputError(source, None, message)
    cracks = [spline(name, path, options.smoothing_mm) for name, path in paths.items()]
    summary = [_describe(crack, linkage) for crack in cracks]
    return Plan(job_text(cracks), summary, partial(draw_plan, cracks, points, photo, linkage))


def find_paths(photo: Photo, options: Options) -> tuple[Line, dict[str, Line]]:
    """The point of each crack tile, and the paths through them by name."""
    size, tile_mm = options.tile, options.tile * photo.pixel_mm
    dark = tiles.darkness(tiles.split(photo.grey, size))
    contrasts = tiles.contrast(dark)
    seen = tiles.thin(tiles.crack_tiles(contrasts), contrasts)
    mask = tiles.thin(tiles.bridge(seen, int(options.bridge_mm / tile_mm)), contrasts)
    rows, columns = np.nonzero(mask)
    within = np.where(seen[mask], tiles.centres(dark, size)[mask], size * (0.5 + 0.5j))
    pixels = (columns + 1j * rows) * size + within
    points = photo.corner + 1j * photo.size.imag + pixels.conj() * photo.pixel_mm
    # Points in tiles that touch are at most two tiles' diagonals apart, and seldom near that.
    return points, _numbered(trace(points, 2.3 * tile_mm, options.shortest_mm), "crack-", {})


def _options(request: Request) -> tuple[Path, Options]:
    source, given = request.design, {}
    if request.toml is not None:
        request.toml.check_format(FORMAT)
        design = request.toml.read(Design)
        source = source.parent / design.source
        given = design.model_dump(include=set(Options.model_fields))
    return source, request.with_settings(Options(**given), Options.model_fields)


def _read_photo(path: Path, options: Options, linkage: ScaraSettings) -> Photo:
    pillow = require("PIL.Image", "plots", "reading an image")
    upright = require("PIL.ImageOps", "plots", "reading an image").exif_transpose
    data = io.BytesIO(read_bytes(path))
    try:
        image = upright(pillow.open(data))
        # Converting to "L" would clip an image of more than eight bits.
        grey = np.asarray(image if image.mode[0] in "IF" else image.convert("L"), np.float32)
    except (OSError, ValueError, SyntaxError, pillow.DecompressionBombError):
        raise InputError(path, None, "this is not an image that can be read") from None
    if min(grey.shape) < 3 * options.tile:
        size = f"{grey.shape[1]} × {grey.shape[0]} pixels"
        raise InputError(path, None, f"at {size} it is less than 3 tiles of {options.tile} across")
    x = linkage.rear if options.x is None else options.x
    y = -grey.shape[0] * options.pixel_mm / 2 if options.y is None else options.y
    return Photo(grey, complex(x, y), options.pixel_mm)


def _from_points(path: Path, options: Options) -> tuple[Line, dict[str, Line]]:
    """Rows with one name are one crack. Those with none are sorted into cracks by distance."""
    groups: dict[str, list[complex]] = {}
    rows = [row for _, row in read_table(path, PointRow)]
    # An id that no two rows share numbers the points, and not the cracks.
    by_id = len({row.id for row in rows}) < len(rows)
    for row in rows:
        name = row.crack or (row.id if by_id else "")
        groups.setdefault(name, []).append(complex(row.x, row.y))
    paths: dict[str, Line] = {}
    for name, members in groups.items():
        points = np.array(members)
        link = np.inf if name else options.bridge_mm + GATHER_MM
        traced = trace(gather(points, GATHER_MM), link, options.shortest_mm)
        if not name:
            paths |= _numbered(traced, "crack-", {**groups, **paths})
            continue
        length = lengths(points)[-1]
        if length < SHORTEST_MM:
            raise InputError(path, None, f'the points of "{name}" span only {length:.2g} mm')
        # Rows that are already in order keep it, which says more than distance does at a hairpin.
        if not traced or length < 1.3 * sum(lengths(each)[-1] for each in traced):
            traced = [points]
        paths |= {name: traced[0]} | _numbered(traced[1:], f"{name}-branch-", {**groups, **paths})
    return np.array([point for members in groups.values() for point in members]), paths


def _numbered(paths: list[Line], stem: str, taken: dict[str, object]) -> dict[str, Line]:
    names = (f"{stem}{number}" for number in range(1, len(paths) + len(taken) + 1))
    return dict(zip((name for name in names if name not in taken), paths, strict=False))


def _describe(crack: Crack, linkage: ScaraSettings) -> str:
    line = crack.line(10.0)
    length = lengths(line)[-1]
    beyond = length * np.mean([linkage.margin(point) < 0 for point in line.tolist()])
    start, end = (f"({each.real:.0f}, {each.imag:.0f})" for each in (line[0], line[-1]))
    reach = f", of which {beyond:.0f} mm is out of reach" if beyond else ""
    return f"{crack.id}: {length:.0f} mm from {start} to {end}{reach}"
