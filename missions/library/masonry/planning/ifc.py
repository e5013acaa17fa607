"""The masonry of an IFC file, as leaves."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bondwork.behaviours import InputError
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.missions import Request
from bondwork.missions.library.masonry.planning.coverage import Body
from bondwork.missions.library.masonry.planning.design import Style
from bondwork.missions.library.masonry.planning.faces import Patch, solid_part
from bondwork.missions.library.masonry.planning.ifc_file import IfcFile, Layer, Part, Skipped
from bondwork.missions.library.masonry.planning.leaves import Leaf
from bondwork.missions.library.masonry.planning.lines import Line, Span
from bondwork.missions.library.masonry.planning.materials import Verdict, classify, is_filling
from bondwork.missions.library.masonry.planning.solids import THINNEST, Slab, Solid, halves, holds

# The walls are moved so that the least x and y of their centre lines are these.
ORIGIN = (500.0, 500.0)
# The floor is not lowered for less than this share of the masonry. Nor is a wall left standing
# off it by less than the next.
SUNKEN, AFLOAT_MM = 0.01, 20.0
# A leaf whose thickness the model does not give.
USUAL_LEAF = 100.0
# Thicknesses that differ by this much are the same.
SAME_SIZE = 3.0


@dataclass
class Masonry:
    """What a design holds. `offset` has been added to all of it."""

    leaves: list[Leaf]
    bodies: list[Body] = field(default_factory=list)
    offset: tuple[float, float, float] = (0.0, 0.0, 0.0)
    # The name of each wall that is left out, with the reason.
    skipped: list[tuple[str, str]] = field(default_factory=list)
    # How each material was classed, by its name.
    materials: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_masonry(request: Request, style: Style, settings: Mapping[str, str]) -> Masonry:
    """`settings` has the keys `material.NAME` and `thickness.NAME`."""
    file = IfcFile(request.design)
    width = style.unit.width if "unit.width" in (request.settings or {}) else math.inf
    reader = _Reader(style, settings, width, any_material=bool(request.walls))
    walls = file.choose(request.storey, request.walls)
    names = _names(walls)
    for number, (wall, name) in enumerate(zip(walls, names, strict=True)):
        request.progress("Reading walls", number, len(walls))
        reader.add(file.parts(wall), number, name, wall.Name or wall.GlobalId)
    found = reader.found
    for name in reader.verdicts:
        if name.casefold() not in (each.strip().casefold() for each in found.materials):
            hint = did_you_mean(name, found.materials)
            raise InputError(request.design, None, f'no wall is of "{name}".{hint}')
    if not found.leaves:
        if not walls:
            raise InputError(request.design, None, "it has no walls (IfcWall)")
        reasons = list(dict.fromkeys(why for _, why in found.skipped))
        why = "".join(f" One is left out because {why}." for why in reasons[:5])
        hint = ' To lay a material, add --set "material.NAME=masonry".' * bool(found.materials)
        raise InputError(request.design, None, f"it has no wall that can be laid.{why}{hint}")
    return _on_the_floor(found)


def _names(walls: Sequence[Any]) -> list[str]:
    """A name that several walls share is followed by each one's ID."""
    names = [wall.Name or wall.GlobalId for wall in walls]
    return [
        name if names.count(name) == 1 else f"{name} ({wall.GlobalId})"
        for name, wall in zip(names, walls, strict=True)
    ]


class _Reader:
    """A layer that is thinner than `width` gets units of its own thickness."""

    def __init__(
        self, style: Style, settings: Mapping[str, str], width: float, *, any_material: bool
    ) -> None:
        self.style, self.width, self.any_material = style, width, any_material
        self.found = Masonry([])
        self.verdicts: dict[str, Verdict] = {}
        self.thicknesses: dict[str, float] = {}
        for key, value in settings.items():
            kind, _, name = key.partition(".")
            if kind == "material" and value in ("masonry", "other"):
                self.verdicts[name.strip()] = "masonry" if value == "masonry" else "other"
            elif kind == "thickness" and re.fullmatch(r"\d{1,4}(\.\d+)?", value):
                self.thicknesses[name.strip().casefold()] = float(value)
            else:
                wanted = '"masonry" or "other"' if kind == "material" else "a number of millimetres"
                raise InputError(None, None, f"--set {key}: it must be {wanted}")

    def add(self, parts: Sequence[Part], number: int, name: str, plain_name: str) -> None:
        leaves, reasons = [], []
        for part in parts:
            try:
                leaves += self._leaves(part, number, name)
            except Skipped as why:
                reasons.append(str(why))
        self.found.leaves += leaves
        if not leaves:
            self.found.skipped.append((plain_name, "; ".join(dict.fromkeys(reasons))))

    def _laid(self, part: Part) -> list[bool]:
        """Which layers are masonry. One of no known kind is, if the wall is mostly of it."""
        layers = part.layers
        verdicts = [classify(layer.material, self.verdicts) for layer in layers]
        laid = [verdict == "masonry" for verdict in verdicts]
        core = max(
            range(len(layers)),
            key=lambda at: (not is_filling(layers[at].material), layers[at].thickness or 0),
        )
        if not any(laid) and verdicts[core] == "unknown":
            taken = self.any_material or classify(part.title, {}) != "other"
            laid = [taken and layer.material == layers[core].material for layer in layers]
        elif not any(laid) and self.any_material:
            laid[core] = not is_filling(layers[core].material)
        for layer, verdict, taken in zip(layers, verdicts, laid, strict=True):
            said = "masonry" if verdict == "masonry" else "not masonry"
            if verdict == "unknown":
                said = f"not known, {'so taken as masonry' if taken else 'and not laid'}"
            if layer.material and (taken or layer.material not in self.found.materials):
                chosen = taken and verdict == "other"
                self.found.materials[layer.material] = said + ", but chosen with --wall" * chosen
        return laid

    def _leaves(self, part: Part, number: int, name: str) -> list[Leaf]:
        laid = self._laid(part)
        if not any(laid):
            materials = dict.fromkeys(layer.material or part.title for layer in part.layers)
            raise Skipped(f"it is of {', '.join(materials)}, not masonry")
        solid = Solid(part.triangles())
        if not (slabs := solid.slabs()):
            raise Skipped(f"it has no part that is {THINNEST:g} mm thick and stands upright")
        main = max(slabs, key=lambda slab: slab.face.area)
        bands = list(self._bands(part, laid, main, slabs)) if len(laid) > 1 else []
        if len(laid) > 1:
            legs = list(_layers(solid, slabs, bands, main.line))
        else:
            legs = [(slab.across, [slab]) for slab in slabs]
        leaves = []
        for body, layers in legs:
            leg = object()
            for slab in itertools.chain.from_iterable(map(halves, layers)):
                leaves += self._side_by_side(slab, body, number, name, leg)
        if not leaves:
            raise Skipped(f"its masonry is a facing under {THINNEST:g} mm thick")
        local = solid.along(main.line)
        low, high = local.min(axis=(0, 1)), local.max(axis=(0, 1))
        if not bands or any(slab.line != main.line for slab in slabs):
            bands = [(low[1], high[1])]
        inside = functools.partial(holds, local)
        self.found.bodies.append(Body(name, main.line, low, high, inside, bands))
        return leaves

    def _side_by_side(
        self, slab: Slab, body: Span, number: int, name: str, leg: object
    ) -> list[Leaf]:
        """One leaf as wide as the slab, or as many of the chosen width as fit between its faces."""
        style, fits = self.style, self.width < slab.thickness + SAME_SIZE
        width = self.width if fits else round(slab.thickness, 1)
        count = int((slab.thickness + style.joint + SAME_SIZE) / (width + style.joint))
        unit = style.unit.model_copy(update={"width": width})
        leaf = Leaf(name, number, slab.line, slab.face, style.bond, unit, body, leg)
        spare = max(slab.thickness - width, (count - 1) * (width + style.joint)) * (count > 1)
        places = sum(slab.across) / 2 + np.linspace(-spare / 2, spare / 2, count)
        return [leaf.moved(place) for place in places.tolist()]

    def _bands(
        self, part: Part, laid: Sequence[bool], main: Slab, slabs: Sequence[Slab]
    ) -> Iterator[Span]:
        """Where each masonry layer is, across the line of the wall's main slab."""
        right, left = _across(slabs, main.line)
        sizes = [layer.thickness or 0.0 for layer in part.layers]
        if any(layer.thickness is None for layer in part.layers) or not any(sizes):
            sizes = self._guess(part, laid, left - right)
        way, start = part.layers_run(main.line), part.layers_start(main.line)
        # The layers are where the model puts them, even if some are cut away from the solid.
        if start is None or not _within((right, left), sorted((start, start + way * sum(sizes)))):
            start, sizes = (right, left)[way < 0], _fitted(sizes, laid, left - right)
        edges = itertools.accumulate((way * size for size in sizes), initial=start)
        for pair in itertools.compress(itertools.pairwise(edges), laid):
            low, high = max(min(pair), right), min(max(pair), left)
            if round(high - low) >= THINNEST:
                yield low, high

    def _guess(self, part: Part, laid: Sequence[bool], whole: float) -> list[float]:
        """Thicknesses for a list of materials: from the settings, the wall's name, or custom."""
        layers: Sequence[Layer] = part.layers
        sizes = [self.thicknesses.get(layer.material.strip().casefold()) for layer in layers]
        numbers = [float(text) for text in re.findall(r"\d+(?:\.\d+)?", part.title)]
        runs = (numbers[at : at + len(layers)] for at in range(len(numbers) - len(layers) + 1))
        named = next((run for run in runs if abs(sum(run) - whole) <= SAME_SIZE), None)
        source = "--set" if any(sizes) else "its name" if named else "a guess"
        if named and not any(sizes):
            sizes = list(named)
        # Finishes are thin. What is left goes to the cavity or, if there is none, to the masonry.
        cavity = [is_filling(layer.material) for layer in layers]
        stretchy = cavity if any(cavity) and sum(laid) > 1 else laid
        usual = [USUAL_LEAF if a or b else 12.5 for a, b in zip(laid, cavity, strict=True)]
        fixed = [
            size if size is not None or stretches else each
            for size, stretches, each in zip(sizes, stretchy, usual, strict=True)
        ]
        left = max(whole - sum(size or 0.0 for size in fixed), 0.0) / max(fixed.count(None), 1)
        found = [left if size is None else size for size in fixed]
        listed = ", ".join(f"{a.material} {b:g}" for a, b in zip(layers, found, strict=True))
        note = (
            f"The model does not say how thick a wall's layers are. From {source}: {listed}. "
            'Correct one with --set "thickness.MATERIAL=MM".'
        )
        self.found.notes += [note] * (note not in self.found.notes)
        return found


def _across(slabs: Sequence[Slab], line: Line) -> Span:
    """The outermost faces of the slabs that run along a line."""
    faces = [at for slab in slabs if slab.line == line for at in slab.across]
    return min(faces), max(faces)


def _within(inner: Span, outer: Sequence[float]) -> bool:
    return outer[0] - SAME_SIZE <= inner[0] and inner[1] <= outer[1] + SAME_SIZE


def _fitted(sizes: Sequence[float], laid: Sequence[bool], whole: float) -> list[float]:
    """The thicknesses of layers, made to add up to that of their solid."""
    core = [size * taken for size, taken in zip(sizes, laid, strict=True)]
    # Some programs draw a wall without its finishes.
    if abs(sum(core) - whole) < abs(sum(sizes) - whole) - 1:
        sizes = core
    if abs(sum(sizes) - whole) <= SAME_SIZE and (rest := sum(sizes) - sum(core)) > SAME_SIZE:
        stretch = (whole - sum(core)) / rest
        return [size if taken else size * stretch for size, taken in zip(sizes, laid, strict=True)]
    return [size * whole / (sum(sizes) or 1.0) for size in sizes]


def _layers(
    solid: Solid, slabs: Sequence[Slab], bands: Sequence[Span], main: Line
) -> Iterator[tuple[Span, list[Slab]]]:
    """Each leg of a layered wall: its two faces, and its masonry. `bands` are across `main`."""
    from shapely import union_all

    lines = dict.fromkeys(slab.line for slab in slabs)
    for line in lines:
        body = _across(slabs, line)
        shift = body[0] - _across(slabs, main)[0]
        found = [
            a for low, high in bands for a in solid.slabs_along(line, (low + shift, high + shift))
        ]
        if len(lines) > 1:
            own = union_all([slab.face for slab in slabs if slab.line == line])
            found = [replace(slab, face=solid_part(slab.face & own)) for slab in found]
        yield body, [slab for slab in found if slab.face.area]


def _on_the_floor(found: Masonry) -> Masonry:
    from shapely.affinity import translate

    def volume(top: float) -> float:
        under = Patch(-1e8, 1e8, -1e8, top).polygon
        return float(sum((leaf.face & under).area * leaf.thickness for leaf in found.leaves))

    def feet(height: float) -> float:
        return sum(a.end - a.start for a in found.leaves if abs(a.face.bounds[1] - height) < 1)

    whole, bases = volume(1e8), sorted({round(leaf.face.bounds[1], 1) for leaf in found.leaves})
    floor = max(itertools.takewhile(lambda at: volume(at) <= SUNKEN * whole, bases), key=feet)
    if floor > bases[0] + AFLOAT_MM:
        found.notes.append(
            f"Masonry down to {floor - bases[0]:.0f} mm under the floor is left out."
        )
    ends = [
        leaf.line.at(at)[:2] for leaf in found.leaves for at in np.linspace(leaf.start, leaf.end, 9)
    ]
    dx, dy = (np.array(ORIGIN) - np.min(ends, axis=0)).round(1).tolist()

    def moved(line: Line) -> Line:
        return replace(
            line, origin=line.origin._replace(x=line.origin.x + dx, y=line.origin.y + dy)
        )

    for leaf in found.leaves:
        face = translate(leaf.face, 0.0, -floor)
        if 0 < (foot := face.bounds[1]) <= AFLOAT_MM:
            face |= translate(face & Patch(-1e8, 1e8, 0, 2 * foot + 1).polygon, 0.0, -foot)
        leaf.face, leaf.line = solid_part(face & Patch(-1e8, 1e8, 0, 1e8).polygon), moved(leaf.line)
    up = np.array([0.0, 0.0, floor])

    def lowered(body: Body) -> Body:
        line, low, high = moved(body.line), body.low - up, body.high - up
        return Body(body.name, line, low, high, lambda at: body.holds(at + up), body.layers)

    leaves = [leaf for leaf in found.leaves if not leaf.face.is_empty]
    bodies = list(map(lowered, found.bodies))
    return replace(found, leaves=leaves, bodies=bodies, offset=(dx, dy, 0.0 - floor))
