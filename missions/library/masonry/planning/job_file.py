"""The masonry job file: a CSV with one block a row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from bondwork.behaviours import InputError
from bondwork.devices.masonry.block import Block
from bondwork.devices.settings import Model
from bondwork.missions import read_table
from bondwork.missions.files.table import write_table

# No site is ten kilometres across, and no lintel ten metres long.
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
Extent = Annotated[float, Field(gt=0, le=1e4)]


class Row(Model):
    id: str
    x: Coordinate
    y: Coordinate
    z: Coordinate
    yaw: Coordinate
    length: Extent
    width: Extent
    height: Extent
    kind: Annotated[Literal["block", "lintel", "piece"], BeforeValidator(str.lower)] = "block"


def read_blocks(path: Path) -> tuple[list[Block], dict[str, int]]:
    """The blocks in the file's order, and the line of each."""
    blocks = []
    lines: dict[str, int] = {}
    for line, row in read_table(path, Row):
        if row.id in lines:
            raise InputError(path, line, f'the id "{row.id}" is also on line {lines[row.id]}')
        lines[row.id] = line
        blocks.append(Block(**vars(row)))
    if not blocks:
        raise InputError(path, 1, "the job has no blocks")
    return blocks, lines


def job_text(blocks: Sequence[Block]) -> str:
    """The job file of these blocks. It has the `kind` column only if the operator has work."""
    columns = list(Row.model_fields)
    if all(block.kind == "block" for block in blocks):
        columns.remove("kind")
    rows = ([_cell(getattr(block, name)) for name in columns] for block in blocks)
    return write_table(columns, rows)


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return value
    rounded = round(float(value), 2)
    return int(rounded) if rounded.is_integer() else rounded


def as_written(block: Block) -> Block:
    """A block as it is when it has been read back from a job file."""
    numbers = ("x", "y", "z", "yaw", "length", "width", "height")
    rounded: dict[str, Any] = {name: round(getattr(block, name), 2) for name in numbers}
    return replace(block, **rounded)
