"""Sketches as a picture file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bondwork.missions.authoring.extras import require
from bondwork.missions.authoring.sketch import Sketch

ITEM, SCENERY = "#dfc9a8", "#eeeeee"


def new_figure(width: float, height: float, layout: str | None = "constrained") -> Any:
    """A matplotlib figure of so many inches, which needs no display."""
    figures = require("matplotlib.figure", "plots", "drawing a plan")
    return figures.Figure(figsize=(width, height), dpi=110, layout=layout)


def draw_sketches(sketches: Sequence[Sketch], path: Path, colours: Mapping[str, str]) -> None:
    """Draw one panel for each sketch. `colours` holds the fill of each item that stands out."""
    figure = new_figure(12, 5.5 * len(sketches))
    from matplotlib.collections import PolyCollection

    for number, sketch in enumerate(sketches, 1):
        axes = figure.add_subplot(len(sketches), 1, number, aspect="equal", title=sketch.title)
        solid = [shape for shape in sketch.shapes if shape.closed]
        fills = [colours.get(shape.item, ITEM) if shape.item else SCENERY for shape in solid]
        outlines = [shape.points for shape in solid]
        axes.add_collection(PolyCollection(outlines, facecolors=fills, edgecolors="#444", lw=0.4))
        for shape in sketch.shapes:
            if not shape.closed:
                axes.plot(*zip(*shape.points, strict=True), color="#444", linewidth=0.8)
            if shape.label:
                axes.text(*shape.points[0], shape.label, fontsize=8, va="top", parse_math=False)
        axes.set_xlabel("mm")
        axes.autoscale_view()
    figure.savefig(path)
