"""A facade job as a sketch, and a plan's workspace as a picture."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bondwork.devices.facade.layout import WIRES, Frame, Spot
from bondwork.devices.facade.site import Rectangle, Span, Wall
from bondwork.missions import Shape, Sketch
from bondwork.missions.authoring.picture import new_figure
from bondwork.missions.library.facade.planning.stations import Layout
from bondwork.skills.facade.job import FacadeJob


def sketch_job(job: FacadeJob) -> list[Sketch]:
    """The wall from the front, with each station's share of it."""
    wall = job.wall
    shapes = [Shape(_outline(wall)), *(Shape(hole.corners()) for hole in wall.openings)]
    anchors = dict(zip(WIRES, job.anchors, strict=True))
    for station in job.stations:
        shapes += [Shape(patch, station.id) for patch in patches(wall, station.spans)]
        if move := station.move:
            shapes.append(Shape([anchors[move.wire], move.to], station.id, closed=False))
    return [Sketch("Facade", shapes)]


def patches(wall: Wall, spans: Iterable[Span]) -> list[list[Spot]]:
    """The brickwork of some spans, with those that lie squarely on each other joined up."""
    outlines = []
    ordered = sorted(spans, key=lambda span: (span.left, span.right, span.course))
    for _, run in itertools.groupby(
        enumerate(ordered), lambda each: (each[1].left, each[1].right, each[1].course - each[0])
    ):
        stack = [span for _, span in run]
        (course, left, right), height = stack[0], len(stack) * wall.gauge
        patch = Rectangle(x=left, y=wall.bed_y(course - 1), width=right - left, height=height)
        outlines.append(patch.corners())
    return outlines


def draw_workspace(wall: Wall, frame: Frame, layout: Layout, path: Path) -> None:
    """One panel for each set of anchors: the highest tension at each place of the frame."""
    count = len(layout.workspaces)
    tall = min(max(5.5 * wall.height / wall.width, 3.0), 9.0)
    figure = new_figure(5.5 * count + 1.5, tall + 1.5)
    from matplotlib.patches import Polygon

    panels = figure.subplots(1, count, sharex=True, sharey=True, squeeze=False)[0]
    titles = [
        "As rigged",
        *(f"With {each.move.wire} moved" for each in layout.stations if each.move),
    ]
    low, high = (tension / 1000 for tension in frame.working_tensions)
    for panel, workspace, title in zip(panels, layout.workspaces, titles, strict=True):
        held = np.isfinite(workspace.highest)
        rows, columns = np.ix_(held.any(1), held.any(0))
        xs, ys = np.moveaxis(workspace.spots[rows, columns], -1, 0)
        highest = np.ma.masked_invalid(workspace.highest[rows, columns]) / 1000
        mesh = panel.pcolormesh(xs, ys, highest, vmin=low, vmax=high, cmap="YlGnBu", alpha=0.8)
        panel.add_patch(Polygon(_outline(wall), fill=False, linewidth=1.5))
        for hole in wall.openings:
            panel.add_patch(Polygon(hole.corners(), fill=False, hatch="//", edgecolor="dimgrey"))
        for patch in patches(wall, layout.unreachable):
            panel.add_patch(Polygon(patch, facecolor="tomato", alpha=0.45, linewidth=0))
        panel.plot(*workspace.anchors.T, "k^", markersize=9)
        panel.set(title=title, aspect="equal", xlabel="x, mm")
    stage = 0
    for station in layout.stations:
        panel = panels[stage]
        for patch in patches(wall, station.spans):
            panel.add_patch(Polygon(patch, fill=False, linewidth=0.4, edgecolor="dimgrey"))
        panel.plot(*station.pose[:2], "k*" if station.move else "k.", markersize=7)
        stage += station.move is not None
    panels[0].set_ylabel("y, mm")
    figure.colorbar(mesh, ax=panels, shrink=0.7, label="Highest tension with the frame here, kN")
    figure.supxlabel("▲ anchor   ● station   ★ anchor move   red: out of reach", fontsize=10)
    figure.savefig(path)


def _outline(wall: Wall) -> list[Spot]:
    return Rectangle(x=0, y=0, width=wall.width, height=wall.height).corners()
