"""The crack job file: a CSV with one point of a path a row."""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from bondwork.behaviours import InputError
from bondwork.devices.cracks.crack import Crack, bearing, direction, lengths, unit
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.devices.settings import Model
from bondwork.missions import read_table
from bondwork.missions.files.table import write_table

FORMAT = 1
SHORTEST_MM = 20.0
# Wheel slip can bring a crack that is mapped this far outside the workspace into it.
SLIP_MM = 150.0
FARTHEST_MM = 20_000

Coordinate = Annotated[float, Field(ge=-FARTHEST_MM, le=FARTHEST_MM)]


class Row(Model):
    id: str
    x: Coordinate
    y: Coordinate
    heading: float | None = None
    format: int = FORMAT


def read_cracks(path: Path, linkage: ScaraSettings) -> list[Crack]:
    """The cracks in the file's order."""
    rows = read_table(path, Row)
    for line, row in rows:
        if not 1 <= row.format <= FORMAT:
            message = f"this is format {row.format}, and this Bondwork reads formats up to {FORMAT}"
            raise InputError(path, line, message)
    cracks = []
    first_lines: dict[str, int] = {}
    for name, group in itertools.groupby(rows, lambda each: each[1].id):
        own = list(group)
        # A slip in one row's id would otherwise split a crack in two.
        key = unicodedata.normalize("NFKC", name).casefold().strip(".,; ")
        if key in first_lines:
            advice = "keep its rows together, and spell its id alike in all"
            message = f'"{name}" began on line {first_lines[key]}: {advice}'
            raise InputError(path, own[0][0], message)
        first_lines[key] = own[0][0]
        cracks.append(_crack(path, own))
    if not cracks:
        raise InputError(path, 1, "the job has no cracks")
    if all(linkage.margin(point) < -SLIP_MM for each in cracks for point in each.line(50).tolist()):
        raise InputError(path, rows[0][0], "no crack of the job is within the arm's reach")
    return cracks


def job_text(cracks: Iterable[Crack]) -> str:
    rows = [
        [crack.id, *(round(n, 1) + 0.0 for n in (point.real, point.imag, heading)), FORMAT]
        for crack in cracks
        for point, heading in zip(crack.points, crack.headings, strict=True)
    ]
    return write_table(list(Row.model_fields), rows)


def _crack(path: Path, rows: Sequence[tuple[int, Row]]) -> Crack:
    rows = [next(same) for _, same in itertools.groupby(rows, lambda each: (each[1].x, each[1].y))]
    points = [complex(row.x, row.y) for _, row in rows]
    line, first = rows[0]
    if len(rows) == 1:
        if first.heading is None:
            raise InputError(path, line, f'"{first.id}" has only a start, so it needs a heading')
        return Crack(first.id, (points[0],), (first.heading,))
    if (length := lengths(np.array(points))[-1]) < SHORTEST_MM:
        message = f'"{first.id}" is only {length:.2g} mm long. Are x and y in millimetres?'
        raise InputError(path, line, message)
    steps = [unit(after - before) for before, after in itertools.pairwise(points)]
    headings = []
    for (line, row), before, after in zip(rows, [0j, *steps], [*steps, 0j], strict=True):
        if row.heading is not None and (direction(row.heading) / unit(before + after)).real < 0:
            message = f"the heading {row.heading:g}° points against the order of the rows"
            raise InputError(path, line, message)
        headings.append(bearing(before + after) if row.heading is None else row.heading)
    return Crack(first.id, tuple(points), tuple(headings))
