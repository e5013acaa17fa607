"""A crack job as a sketch, and as a picture over the image or the points that it came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bondwork.devices.cracks.crack import Crack, Line, direction, pairs
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.missions import Shape, Sketch
from bondwork.missions.authoring.picture import new_figure
from bondwork.missions.library.cracks.planning.images import Photo, reduced
from bondwork.missions.library.cracks.planning.tracing import Trace

# A crack with only a start is drawn as a stub this long.
STUB_MM = 120.0
SHOWN_PIXELS = 2000
# More names than this would hide the picture.
NAMED = 40
FOUND = "red"
DROPPED = {
    "too faint": "gold",
    "too short": "deepskyblue",
    "a stain": "magenta",
    "a shadow": "lime",
    "a joint": "blue",
}


def sketch_cracks(cracks: Iterable[Crack], linkage: ScaraSettings) -> list[Sketch]:
    """The map from above, inside the edge of the workspace."""
    edge = linkage.outline()
    shapes = [Shape(pairs([*edge, edge[0]]), closed=False)]
    shapes += [Shape(pairs(_drawn(crack)), crack.id, closed=False) for crack in cracks]
    return [Sketch("Road", shapes)]


def draw_plan(
    cracks: Sequence[Crack],
    points: Line,
    dropped: Sequence[Trace],
    photo: Photo | None,
    linkage: ScaraSettings,
    to: Path,
) -> None:
    """The paths over the image or the points that they came from, and what was dropped."""
    figure = new_figure(11, 8, layout=None)
    axes = figure.add_subplot(xlabel="x, along the slide (mm)", ylabel="y (mm)", aspect="equal")
    edge = np.array([*linkage.outline(), linkage.outline()[0]])
    axes.plot(edge.real, edge.imag, "--", color="tab:gray", linewidth=1, label="the arm's reach")
    if photo is None:
        axes.plot(points.real, points.imag, "s", color="gold", fillstyle="none", label="points")
    else:
        top, size = photo.top_left, photo.size
        extent = (top.real, top.real + size.real, top.imag - size.imag, top.imag)
        shown = reduced(photo.grey, 1 + max(photo.grey.shape) // SHOWN_PIXELS)
        axes.imshow(shown, cmap="gray", vmin=0, vmax=255, extent=extent)
        axes.set(xlim=extent[:2], ylim=extent[2:])
    for reason, colour in DROPPED.items():
        if paths := [each.path for each in dropped if each.dropped == reason]:
            line = _joined(paths)
            label = f"dropped, {reason} ({len(paths)})"
            axes.plot(line.real, line.imag, ":", color=colour, linewidth=1.8, label=label)
    line = _joined([_drawn(crack) for crack in cracks])
    axes.plot(line.real, line.imag, color=FOUND, linewidth=1.3, label=f"found ({len(cracks)})")
    for crack in cracks[:NAMED]:
        start, middle = crack.points[0], crack.points[len(crack.points) // 2]
        axes.plot(start.real, start.imag, "o", color=FOUND, markersize=4)
        box = {"facecolor": "white", "edgecolor": FOUND, "pad": 1.5, "alpha": 0.85}
        aside = {"xytext": (6, 10), "textcoords": "offset points", "fontsize": 8}
        axes.annotate(crack.id, (middle.real, middle.imag), bbox=box, parse_math=False, **aside)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.0))
    figure.savefig(to, bbox_inches="tight")


def _joined(lines: Sequence[Line]) -> Line:
    """Lines as one, with the pen lifted between them."""
    return np.concatenate([np.append(line, np.nan) for line in lines])


def _drawn(crack: Crack) -> Line:
    start = crack.points[0]
    stub = np.array([start, start + STUB_MM * direction(crack.headings[0])])
    return crack.line(8.0) if crack.mapped else stub
