"""A drawing of a job, as plain data that the inspector, the report and plots can all draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    """A polygon, or a line if it is not `closed`. One with no `item` is scenery."""

    points: Sequence[tuple[float, float]]
    item: str = ""
    closed: bool = True
    label: str = ""


@dataclass(frozen=True)
class Sketch:
    """One view, in millimetres with y up. Later shapes are drawn over earlier ones."""

    title: str
    shapes: Sequence[Shape]
