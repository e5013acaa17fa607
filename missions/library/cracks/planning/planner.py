"""`bondwork plan` for cracks: the design is a road image, a CSV of points, or a TOML file."""

from __future__ import annotations

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from bondwork.behaviours import InputError
from bondwork.devices.cracks.crack import Crack, Line, lengths
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.devices.settings import Model
from bondwork.missions import Plan, Request, read_table
from bondwork.missions.authoring.extras import require
from bondwork.missions.files.table import TABLES
from bondwork.missions.library.cracks.planning.drawing import draw_plan
from bondwork.missions.library.cracks.planning.images import (
    Photo,
    as_mask,
    is_mask,
    read_grey,
    reduced,
)
from bondwork.missions.library.cracks.planning.job_file import (
    FARTHEST_MM,
    SHORTEST_MM,
    Coordinate,
    job_text,
)
from bondwork.missions.library.cracks.planning.paths import gather, spline, trace
from bondwork.missions.library.cracks.planning.thinning import thin_mask, thin_photo
from bondwork.missions.library.cracks.planning.tracing import Trace, trace_lines

FORMAT = 1
# Loose points are thinned to one for each square of this size.
GATHER_MM = 25.0
# How far the spline may stray, and the pitch of the job's points: for loose points, and for a
# line that is traced in an image.
LOOSE_MM, TRACED_PIXELS = (4.0, 40.0), (1.0, 10.0)
# A finer image is reduced to pixels of about this size.
WORKING_MM = 1.6


class Options(Model):
    kind: Literal["auto", "photo", "mask"] = "auto"
    pixel_mm: float = Field(1.6, ge=0.05, le=20)
    tile: int = Field(32, ge=4, le=512)
    # Where the image's bottom left corner lies. By default the image starts at the rear of the
    # workspace, and is centred on the slide.
    x: Coordinate | None = None
    y: Coordinate | None = None
    bridge_mm: float = Field(110.0, ge=0, le=2000)
    shortest_mm: float = Field(120.0, ge=SHORTEST_MM)
    smoothing_mm: NonNegativeFloat | None = None
    joints: bool = False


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
    photo, points = None, np.zeros(0, complex)
    dropped: list[Trace] = []
    if source.suffix.lower() in TABLES:
        points, paths = _from_points(source, options)
        smoothing, pitch = LOOSE_MM
    else:
        photo, traces = _from_image(source, options, linkage, request)
        paths = _numbered([each.path for each in traces if not each.dropped], "crack-", {})
        dropped = [each for each in traces if each.dropped]
        smoothing, pitch = (count * photo.pixel_mm for count in TRACED_PIXELS)
    reasons = Counter(each.dropped for each in dropped)
    left_out = ", ".join(f"{reason} ({count})" for reason, count in reasons.most_common())
    if not paths:
        message = f"no crack of {options.shortest_mm:g} mm or more was found in it"
        raise InputError(source, None, f"{message}. Dropped: {left_out}" if dropped else message)
    if options.smoothing_mm is not None:
        smoothing = options.smoothing_mm
    cracks = [spline(name, path, smoothing, pitch) for name, path in paths.items()]
    if max(max(abs(p.real), abs(p.imag)) for each in cracks for p in each.points) > FARTHEST_MM:
        message = f"its cracks lie over {FARTHEST_MM / 1000:g} m from the truck. Check pixel_mm"
        raise InputError(source, None, message)
    summary = [_describe(crack, linkage) for crack in cracks]
    summary += [f"Dropped: {left_out}"] if dropped else []
    draw = partial(draw_plan, cracks, points, dropped, photo, linkage)
    skipped = [(f"the line from {_where(each.path[0])}", each.dropped) for each in dropped]
    return Plan(job_text(cracks), summary, draw, items=len(cracks), skipped=skipped)


def _options(request: Request) -> tuple[Path, Options]:
    source, given = request.design, {}
    if request.toml is not None:
        request.toml.check_format(FORMAT)
        design = request.toml.read(Design)
        source = source.parent / design.source
        given = design.model_dump(include=set(Options.model_fields))
    return source, request.with_settings(Options(**given), Options.model_fields)


def _from_image(
    path: Path, options: Options, linkage: ScaraSettings, request: Request
) -> tuple[Photo, list[Trace]]:
    """The image, and the lines in it, in millimetres on the road."""
    for module in ("PIL", "skimage"):
        require(module, "plots", "planning from an image")
    try:
        grey = read_grey(path)
        height, width = grey.shape
        if min(height, width) < 3 * options.tile:
            size = f"{width} × {height} pixels"
            message = f"at {size} it is less than 3 tiles of {options.tile} across"
            raise InputError(path, None, message)
        mask = is_mask(grey) if options.kind == "auto" else options.kind == "mask"
        factor = max(min(round(WORKING_MM / options.pixel_mm), min(height, width) // 32), 1)
        pixel_mm = factor * options.pixel_mm
        grey = reduced(as_mask(grey) if mask else grey, factor)
        skeleton, traces = (
            thin_mask(grey, pixel_mm)
            if mask
            else thin_photo(grey, options.tile, options.joints, request.progress)
        )
        bridge, shortest = options.bridge_mm / pixel_mm, options.shortest_mm / pixel_mm
        traces += trace_lines(skeleton, bridge, shortest)
    except MemoryError:
        raise InputError(path, None, "there is not enough memory to plan from it") from None
    x = linkage.rear if options.x is None else options.x
    y = -height * options.pixel_mm / 2 if options.y is None else options.y
    photo = Photo(grey, complex(x, y + height * options.pixel_mm), pixel_mm)
    return photo, [Trace(photo.place(each.path), each.dropped) for each in traces]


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
    reach = f", of which {beyond:.0f} mm is out of reach" if beyond else ""
    return f"{crack.id}: {length:.0f} mm from {_where(line[0])} to {_where(line[-1])}{reach}"


def _where(place: complex) -> str:
    return f"({place.real:.0f}, {place.imag:.0f})"
