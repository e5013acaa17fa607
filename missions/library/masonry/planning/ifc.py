"""The masonry walls of an IFC file, as the walls of a design."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from bondwork.behaviours import InputError
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.devices import Pose
from bondwork.missions.authoring.extras import require
from bondwork.missions.library.masonry.planning.design import Opening, Unit, Wall
from bondwork.skills.motion.profiles import Array

# The walls are moved so that their lowest corner is here, and they stand on the floor.
ORIGIN = (500.0, 500.0)
MASONRY = re.compile(r"block|brick|mason|cmu|mauer|ziegel|stein|brique|metsel", re.IGNORECASE)
NOT_MASONRY = re.compile(
    r"concrete|b[eé]ton|timber|wood|holz|steel|stahl|metal|stud|gla[sz]|gyps|gips|plaster|insul|dämm",
    re.IGNORECASE,
)


class Skipped(Exception):
    """Why a wall is left out."""


def read_walls(
    path: Path, storey: str | None, names: Sequence[str], unit: Unit
) -> tuple[list[Wall], list[str]]:
    """The walls, each of units as wide as it is thick, and notes on what was skipped or changed.

    A wall that is asked for by name is taken whatever its material.
    """
    model = _Model(path)
    notes: list[str] = []
    found = []
    for entity in model.choose(storey, names):
        name = entity.Name or entity.GlobalId
        try:
            found.append(model.wall(entity, name, unit, notes, any_material=bool(names)))
        except Skipped as why:
            notes.append(f'Skipped "{name}": {why}.')
    floor = min((base for _, base in found), default=0.0)
    notes += [
        f'Skipped "{wall.name}": it starts {base - floor:.0f} mm above the lowest wall.'
        for wall, base in found
        if base > floor + 10
    ]
    walls = [wall for wall, base in found if base <= floor + 10]
    if not walls:
        raise InputError(path, None, " ".join(["it has no wall that can be laid.", *notes]))
    shift = np.array(ORIGIN) - np.min([wall.points for wall in walls], axis=(0, 1))
    notes.append(f"The model is moved by {shift[0]:.0f}, {shift[1]:.0f}, {-floor + 0:.0f} mm.")
    moved = (tuple(map(tuple, (wall.points + shift).tolist())) for wall in walls)
    return [
        wall.model_copy(update={"points": at}) for wall, at in zip(walls, moved, strict=True)
    ], notes


class _Model:
    def __init__(self, path: Path) -> None:
        self.path = path
        library, self.geometry, self.elements, units = (
            require(f"ifcopenshell{part}", "ifc", "reading an IFC file")
            for part in ("", ".geom", ".util.element", ".util.unit")
        )
        try:
            self.file = library.open(str(path))
            self.scale = 1000 * units.calculate_unit_scale(self.file)
        except Exception as error:
            raise InputError(path, None, f"this cannot be read as IFC: {error}") from None
        self.settings = self.geometry.settings()
        # The engine misjudges some files' units, so it answers in the file's own, which are known.
        for option in ("use-world-coords", "disable-opening-subtractions", "convert-back-units"):
            self.settings.set(option, True)

    def choose(self, storey: str | None, names: Sequence[str]) -> list[Any]:
        by_storey: dict[str, list[Any]] = {}
        for wall in self.file.by_type("IfcWall"):
            container = self.elements.get_container(wall)
            by_storey.setdefault(getattr(container, "Name", None) or "", []).append(wall)
        listed = ", ".join(f'"{name}"' for name in by_storey) or "none"
        if storey is not None and storey not in by_storey:
            raise InputError(
                self.path, None, f'no storey "{storey}" has walls. Those that do: {listed}'
            )
        if storey is None and not names and len(by_storey) > 1:
            raise InputError(self.path, None, f"choose a storey with --storey: {listed}")
        walls = [wall for key, some in by_storey.items() if storey in (None, key) for wall in some]
        known = {label for wall in walls for label in (wall.Name, wall.GlobalId) if label}
        for name in names:
            if name not in known:
                raise InputError(
                    self.path, None, f'there is no wall "{name}".{did_you_mean(name, known)}'
                )
        return [
            wall for wall in walls if not names or {wall.Name, wall.GlobalId}.intersection(names)
        ]

    def wall(
        self, entity: Any, name: str, unit: Unit, notes: list[str], *, any_material: bool
    ) -> tuple[Wall, float]:
        """A wall, and the height of its foot."""
        layers = self._layers(entity)
        laid = [
            layer
            for layer in layers
            if MASONRY.search(layer[0]) or not NOT_MASONRY.search(layer[0])
        ]
        if layers and not laid and not any_material:
            raise Skipped(f"it is of {', '.join(layer[0] for layer in layers)}, not masonry")
        points = self._vertices(entity)
        frame, length, thickness = _footprint(points)
        base = float(points[:, 2].min())
        tops = points[points[:, 2] > base + 1]
        along = np.array([frame.local(x, y)[0] for x, y, _ in tops])
        height = (
            min(tops[part, 2].max() for part in (along < length / 4, along > length * 3 / 4)) - base
        )
        if tops[:, 2].max() - base > height + 5:
            notes.append(f'"{name}" has a sloped top, and is built level to {height:.0f} mm.')
        if len(layers) > 1 and (whole := sum(size for _, size in layers)):
            core = max(laid or layers, key=lambda layer: (bool(MASONRY.search(layer[0])), layer[1]))
            before = sum(size for _, size in layers[: layers.index(core)])
            middle = ((before + core[1] / 2) / whole - 0.5) * thickness
            frame = frame.shifted(0.0, middle * self._layers_run_left(entity, frame))
            thickness *= core[1] / whole
            notes.append(f'"{name}" has {len(layers)} layers, of which "{core[0]}" is laid.')
        try:
            openings = [
                self._opening(each.RelatedOpeningElement, frame, base)
                for each in entity.HasOpenings
            ]
            wall = Wall(
                name=name,
                points=(frame[:2], frame.shifted(length)[:2]),
                height=round(height, 1),
                unit=Unit(length=unit.length, width=round(thickness, 1), height=unit.height),
                openings=tuple(each for each in openings if 0 < each.at + each.width / 2 < length),
            )
        except ValidationError:
            raise Skipped(f"it is {length:.0f} by {thickness:.0f} by {height:.0f} mm") from None
        if len(wall.openings) < len(openings):
            notes.append(
                f'"{name}" has an opening that lies mostly past its end, which is left out.'
            )
        return wall, base

    def _layers(self, entity: Any) -> list[tuple[str, float]]:
        material = self.elements.get_material(entity, should_skip_usage=True)
        if material is not None and material.is_a("IfcMaterialLayerSet"):
            return [
                (getattr(layer.Material, "Name", None) or "air", layer.LayerThickness)
                for layer in material.MaterialLayers
            ]
        return [(each.Name or "", 0.0) for each in self.elements.get_materials(entity)]

    def _layers_run_left(self, entity: Any, frame: Pose) -> float:
        """1 if the layers are listed from the frame's right to its left, and -1 otherwise."""
        placements = require("ifcopenshell.util.placement", "ifc", "reading an IFC file")
        x, y = placements.get_local_placement(entity.ObjectPlacement)[:2, 1]
        backward = getattr(self.elements.get_material(entity), "DirectionSense", "") == "NEGATIVE"
        return math.copysign(1, frame.local(frame.x + x, frame.y + y)[1]) * (-1 if backward else 1)

    def _vertices(self, entity: Any) -> Array:
        try:
            shape = self.geometry.create_shape(self.settings, entity)
        except RuntimeError:
            raise Skipped("it, or an opening in it, has no solid shape") from None
        return np.asarray(np.reshape(shape.geometry.verts, (-1, 3)) * self.scale, float)

    def _opening(self, entity: Any, frame: Pose, base: float) -> Opening:
        points = self._vertices(entity)
        along = [frame.local(x, y)[0] for x, y, _ in points.tolist()]
        sill, head = max(points[:, 2].min() - base, 0.0), points[:, 2].max() - base
        sizes = {
            "at": min(along),
            "width": max(along) - min(along),
            "sill": sill,
            "height": head - sill,
        }
        return Opening(**{key: round(float(size), 1) for key, size in sizes.items()})


def _footprint(points: Array) -> tuple[Pose, float, float]:
    """The start of a wall's centre line, its length and its thickness."""
    from shapely import MultiPoint

    flat = np.unique(points[:, :2].round(1), axis=0)
    outline = MultiPoint(flat).minimum_rotated_rectangle
    if outline.geom_type != "Polygon" or np.ptp(points[:, 2]) < 2:
        raise Skipped("it has no thickness or no height")
    corners = np.array(outline.boundary.coords)
    side = max(np.diff(corners[:3], axis=0), key=lambda side: float(np.hypot(*side)))
    frame = Pose(0, 0, 0, round(math.degrees(math.atan2(side[1], side[0])), 4) % 180)
    along, across, _ = np.array([frame.local(x, y) for x, y in flat.tolist()]).T
    length, thickness = float(np.ptp(along)), float(np.ptp(across))
    # A straight wall has corners on both of its faces near both of its ends.
    for face in (across.min(), across.max()):
        if np.ptp(along[np.abs(across - face) < 2]) < length - 2 * thickness - 500:
            raise Skipped("it is curved, bent or tapered")
    return frame.shifted(float(along.min()), float(across.min()) + thickness / 2), length, thickness
