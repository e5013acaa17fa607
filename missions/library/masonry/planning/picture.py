"""The picture of a plan of walls: the plan, and each leaf's elevation with its units numbered."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bondwork.missions import Shape
from bondwork.missions.authoring.picture import new_figure
from bondwork.missions.library.masonry.planning.drawing import sketch_blocks
from bondwork.missions.library.masonry.planning.leaves import Leaf
from bondwork.missions.library.masonry.planning.setting_out import Placed
from bondwork.missions.library.masonry.planning.summary import Walls

COLOURS = {
    "whole unit": "#dfc9a8",
    "cut unit": "#e39b5b",
    "laid by the operator": "#c8566b",
    "lintel, set by the operator": "#8fa3b5",
}
# What shows of a leaf's face between its units.
REST = {"mortar, another wall's unit, or a later lift": "#e4e4e4"}
SPACING = 500.0
# A picture is from this few inches wide to this many, and has this many for a unit's length.
NARROWEST, WIDEST, UNIT_INCHES = 11.0, 36.0, 0.3
# Numbers are left out if they would be smaller than this many points, or if there are more.
LEGIBLE, MOST_NUMBERS = 3.5, 6000


def draw_walls(walls: Walls, path: Path) -> None:
    cut, (whole, sawn, piece, lintel) = walls.cut(), COLOURS.values()
    colours = {
        block.id: {"lintel": lintel, "piece": piece}.get(
            block.kind, sawn if block.id in cut else whole
        )
        for block in walls.blocks
    }
    by_leaf: dict[Leaf, list[Placed]] = {}
    for each in (each for name, each in walls.placed.items() if name in colours):
        by_leaf.setdefault(each.leaf, []).append(each)
    leaves = sorted(by_leaf, key=lambda leaf: leaf.wall)
    rising = sorted(walls.blocks, key=lambda block: block.z)
    plan = [Shape(block.box.corners(), block.id) for block in rising]
    faces = list(_elevations(leaves, by_leaf)) or list(sketch_blocks(rising)[1].shapes)
    (across, up), (long, high) = _size(plan), _size(faces)
    unit = max(
        block.length for block in walls.blocks[:200] if block.kind != "lintel" or not by_leaf
    )
    inches = min(max(long / min(unit, 440) * UNIT_INCHES, NARROWEST), WIDEST)
    heights = [min(inches * up / across, inches / 2) + 1, min(inches * high / long, 2 * inches) + 1]
    figure = new_figure(inches, sum(heights))
    above, under = figure.subplots(2, 1, height_ratios=heights)
    _draw(above, "Plan", plan, colours)
    _draw(under, "Elevations", faces, colours)
    for number, leaf in enumerate(leaves, 1):
        x, y, *_ = leaf.line.at(leaf.start + (leaf.end - leaf.start) * (0.35 + 0.15 * (number % 3)))
        ring = {"boxstyle": "circle", "facecolor": "white", "linewidth": 0.5}
        above.text(x, y, _letter(number), ha="center", va="center", fontsize=8, bbox=ring)
    points = 72 * min((inches - 1) / long, (heights[1] - 1) / high)
    for shape in faces:
        left, bottom, right, top = _bounds([shape])
        if shape.label:
            room = max(int((right - left + SPACING) * points / 4.8), 4)
            text = shape.label if len(shape.label) <= room else shape.label[: room - 1] + "…"
            under.text(left, top + 20, text, fontsize=8, va="bottom", parse_math=False)
        size = min(
            (top - bottom) * points, (right - left) * points * 1.25 / len(shape.item or " "), 8
        )
        if shape.item and size >= LEGIBLE and len(faces) <= MOST_NUMBERS:
            middle = (left + right) / 2, (bottom + top) / 2
            options = {"ha": "center", "va": "center_baseline", "parse_math": False}
            under.text(*middle, shape.item, fontsize=size, in_layout=False, **options)
    under.set_axis_off()
    used = {name: each for name, each in COLOURS.items() if each in colours.values()}
    _legend(figure, used | REST if leaves else used)
    figure.savefig(path)


def _elevations(leaves: list[Leaf], units: Mapping[Leaf, list[Placed]]) -> Iterator[Shape]:
    """Each leaf's name, the rings round its face, and its units. The leaves are in rows."""
    import shapely

    lengths = [leaf.end - leaf.start + SPACING for leaf in leaves]
    tallest = max((leaf.face.bounds[3] for leaf in leaves), default=0.0) + SPACING
    width = max([math.sqrt(3 * tallest * sum(lengths)), *lengths])
    x = y = row = 0.0
    for number, (leaf, length) in enumerate(zip(leaves, lengths, strict=True), 1):
        if x + length > width:
            x, y, row = 0.0, y - row - SPACING, 0.0
        _, foot, _, head = leaf.face.bounds
        shift, row = (x - leaf.start, y - head), max(row, head - foot)
        label = f"{_letter(number)}: {leaf.name}, {leaf.thickness:g} mm"
        outline = shapely.get_coordinates(leaf.face.envelope) + shift
        yield Shape(outline.tolist(), label=label)
        for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(leaf.face))):
            yield Shape((shapely.get_coordinates(ring) + shift).tolist(), closed=False)
        for each in units[leaf]:
            start, end, bottom, top = each.patch
            corners = ((start, bottom), (end, bottom), (end, top), (start, top))
            yield Shape([(a + shift[0], b + shift[1]) for a, b in corners], each.block.id)
        x += length


def _draw(axes: Any, title: str, shapes: list[Shape], colours: Mapping[str, str]) -> None:
    from matplotlib.collections import PathCollection, PolyCollection
    from matplotlib.path import Path as Outline

    rings = [Outline(shape.points, closed=True) for shape in shapes if not shape.closed]
    units = [shape for shape in shapes if shape.item]
    if rings:
        faces = [Outline.make_compound_path(*rings)]
        axes.add_collection(PathCollection(faces, facecolors=[*REST.values()], zorder=0))
    fills, outlines = [colours[each.item] for each in units], [each.points for each in units]
    axes.add_collection(PolyCollection(outlines, facecolors=fills, edgecolors="#444", lw=0.3))
    axes.set(aspect="equal", xlabel="mm")
    axes.set_title(title, pad=16)
    axes.margins(0.02)


def _legend(figure: Any, colours: Mapping[str, str]) -> None:
    from matplotlib.patches import Patch

    keys = [Patch(facecolor=each, edgecolor="#444", label=name) for name, each in colours.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)


def _letter(number: int) -> str:
    """A, B and so on, and after Z, AA."""
    rest, last = divmod(number - 1, 26)
    return (_letter(rest) if rest else "") + chr(ord("A") + last)


def _bounds(shapes: list[Shape]) -> tuple[float, float, float, float]:
    xs, ys = zip(*(point for shape in shapes for point in shape.points), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _size(shapes: list[Shape]) -> tuple[float, float]:
    left, bottom, right, top = _bounds(shapes)
    return right - left + 1, top - bottom + 1
