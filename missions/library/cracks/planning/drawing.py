"""A crack job as a sketch, and as a picture over the image or the points that it came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bondwork.devices.cracks.crack import Crack, Line, direction, pairs
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.missions import Shape, Sketch
from bondwork.missions.authoring.picture import new_figure
from bondwork.missions.library.cracks.planning.tiles import Grey

# A crack with only a start is drawn as a stub this long.
STUB_MM = 120.0


@dataclass(frozen=True)
class Photo:
    """A grey image on the road. `corner` is its bottom left."""

    grey: Grey
    corner: complex
    pixel_mm: float

    @property
    def size(self) -> complex:
        return complex(self.grey.shape[1], self.grey.shape[0]) * self.pixel_mm


def sketch_cracks(cracks: Iterable[Crack], linkage: ScaraSettings) -> list[Sketch]:
    """The map from above, inside the edge of the workspace."""
    edge = linkage.outline()
    shapes = [Shape(pairs([*edge, edge[0]]), closed=False)]
    shapes += [Shape(pairs(_drawn(crack)), crack.id, closed=False) for crack in cracks]
    return [Sketch("Road", shapes)]


def draw_plan(
    cracks: Sequence[Crack], points: Line, photo: Photo | None, linkage: ScaraSettings, to: Path
) -> None:
    """The paths, with their tangents, over the points that they were fitted to."""
    figure = new_figure(11, 8, layout=None)
    axes = figure.add_subplot(xlabel="x, along the slide (mm)", ylabel="y (mm)", aspect="equal")
    if photo is not None:
        low, high = photo.corner, photo.corner + photo.size
        axes.imshow(photo.grey, cmap="gray", extent=(low.real, high.real, low.imag, high.imag))
    edge = np.array([*linkage.outline(), linkage.outline()[0]])
    axes.plot(edge.real, edge.imag, "--", color="tab:gray", linewidth=1, label="reach")
    axes.plot(points.real, points.imag, "s", color="gold", fillstyle="none", label="crack points")
    for crack in cracks:
        line, at = _drawn(crack), np.array(crack.points[::3])
        colour = axes.plot(line.real, line.imag, linewidth=1.5)[0].get_color()
        way = 45 * np.exp(1j * np.radians(crack.headings[::3]))
        arrows = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003, "zorder": 3}
        axes.quiver(at.real, at.imag, way.real, way.imag, color=colour, **arrows)
        middle = line[len(line) // 2] + 40j
        box = {"facecolor": "white", "edgecolor": colour, "pad": 2}
        axes.text(middle.real, middle.imag, crack.id, bbox=box, parse_math=False)
    axes.legend(loc="lower right")
    figure.savefig(to, bbox_inches="tight")


def _drawn(crack: Crack) -> Line:
    start = crack.points[0]
    stub = np.array([start, start + STUB_MM * direction(crack.headings[0])])
    return crack.line(20.0) if crack.mapped else stub
