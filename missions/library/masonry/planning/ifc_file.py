"""The walls of an IFC file, with their materials and their solids, as ifcopenshell gives them."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bondwork.behaviours import InputError
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.missions.authoring.extras import require
from bondwork.missions.library.masonry.planning.lines import Line
from bondwork.skills.motion.profiles import Array

# The most that a zipped model may unpack to, in bytes.
LARGEST = 2_000_000_000
# The mark that ends a model is looked for in this many bytes, since a signature may follow it.
TAIL = 1 << 16


class Skipped(Exception):
    """Why a wall is left out."""


@dataclass(frozen=True)
class Layer:
    """A material, with its thickness if the model gives that."""

    material: str
    thickness: float | None = None


class IfcFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        library, self.geometry, self.elements, self.placements, units = (
            require(f"ifcopenshell{part}", "ifc", "reading an IFC file")
            for part in ("", ".geom", ".util.element", ".util.placement", ".util.unit")
        )
        try:
            if zipfile.is_zipfile(path):
                self.file = library.file.from_string(_unzipped(path))
            else:
                with path.open("rb") as file:
                    file.seek(max(path.stat().st_size - TAIL, 0))
                    _check_end(file.read())
                self.file = library.open(str(path), format=".ifc")
            self.scale = 1000 * units.calculate_unit_scale(self.file)
        except Exception as error:
            raise InputError(path, None, f"this cannot be read as IFC: {error}") from None

    def choose(self, storey: str | None, names: Sequence[str]) -> list[Any]:
        """The walls of a storey, or those that have some names or IDs."""
        by_storey: dict[str, list[Any]] = {}
        for wall in self.file.by_type("IfcWall"):
            members = [each for whole in wall.IsDecomposedBy for each in whole.RelatedObjects]
            if not wall.Representation and any(each.is_a("IfcWall") for each in members):
                # It only groups other walls.
                continue
            container = self.elements.get_container(wall)
            by_storey.setdefault(getattr(container, "Name", None) or "", []).append(wall)
        listed = ", ".join(f'"{name}"' for name in by_storey) or "none"
        if storey is not None and storey not in by_storey:
            why = f'no storey "{storey}" has walls. Those that do: {listed}'
            raise InputError(self.path, None, why)
        if storey is None and not names and len(by_storey) > 1:
            raise InputError(self.path, None, f"choose a storey with --storey: {listed}")
        walls = [wall for key, some in by_storey.items() if storey in (None, key) for wall in some]
        known = {label for wall in walls for label in (wall.Name, wall.GlobalId) if label}
        for name in names:
            if name not in known:
                why = f'there is no wall "{name}".{did_you_mean(name, known)}'
                raise InputError(self.path, None, why)
        return [
            wall for wall in walls if not names or {wall.Name, wall.GlobalId}.intersection(names)
        ]

    def parts(self, wall: Any) -> list[Part]:
        """A wall, or its parts if the model draws each layer by itself."""
        parts = [
            part
            for whole in wall.IsDecomposedBy
            for part in whole.RelatedObjects
            if part.is_a("IfcBuildingElementPart") and part.Representation
        ]
        return [Part(self, each, wall) for each in parts or [wall]]

    def mesh(self, entity: Any, *, axis: bool = False) -> tuple[Array, Any]:
        """The corners of an entity's solid or of its axis, in millimetres, and its geometry."""
        settings = self.geometry.settings()
        # The engine misjudges some files' units, so it answers in the file's own, which are known.
        for option in ("use-world-coords", "convert-back-units"):
            settings.set(option, True)
        shapes = entity.Representation.Representations if entity.Representation else ()
        wanted = "Axis" if axis else "Body"
        named = [shape for shape in shapes if shape.RepresentationIdentifier == wanted]
        if axis:
            settings.set("dimensionality", 0)
        try:
            geometry = self.geometry.create_shape(settings, entity, *named[:1]).geometry
        except RuntimeError:
            raise Skipped("it has no solid shape") from None
        return np.reshape(geometry.verts, (-1, 3)) * self.scale, geometry


class Part:
    """A wall, or one part of it. `title` is what the model calls it, and its type."""

    def __init__(self, file: IfcFile, entity: Any, wall: Any) -> None:
        self.file, self.entity = file, entity
        kind = file.elements.get_type(wall)
        self.title = " ".join(dict.fromkeys(filter(None, (entity.Name, kind and kind.Name))))
        self.layers = _joined(self._layers()) or [Layer("")]

    def triangles(self) -> Array:
        """Its solid, with its openings cut. Raises `Skipped`."""
        points, geometry = self.file.mesh(self.entity)
        if len(geometry.faces) < 12 or not np.isfinite(points).all():
            raise Skipped("it has no solid shape")
        return points[np.reshape(geometry.faces, (-1, 3))]

    def layers_run(self, line: Line) -> int:
        """1 if the layers are listed from a line's right to its left, and -1 otherwise."""
        usage = self.file.elements.get_material(self.entity)
        # Layers go toward the wall's own y axis. A bare list, as Revit writes it, starts there.
        sense = getattr(usage, "DirectionSense", "POSITIVE" if self._is_layered else "NEGATIVE")
        frame = self.file.placements.get_local_placement(self.entity.ObjectPlacement)
        start = frame[:2, 3] * self.file.scale
        onward = line.local(np.array([start, start + frame[:2, 1]]))
        left = bool(onward[1, 1] > onward[0, 1])
        if line.bend:
            # A curved wall's y axis is to the left of its axis curve, wherever that starts.
            try:
                points, geometry = self.file.mesh(self.entity, axis=True)
                first, second = line.local(points[list(geometry.edges[:2])])[:, 0]
                left = bool(second > first)
            except (Skipped, ValueError):
                pass
        return 1 if left == (sense == "POSITIVE") else -1

    def layers_start(self, line: Line) -> float | None:
        """How far across a straight line the first layer starts, if the model says."""
        usage = self.file.elements.get_material(self.entity)
        if line.bend or not usage.is_a("IfcMaterialLayerSetUsage"):
            return None
        frame = self.file.placements.get_local_placement(self.entity.ObjectPlacement)
        start = (frame[:2, 3] + frame[:2, 1] * usage.OffsetFromReferenceLine) * self.file.scale
        here, onward = line.local(np.array([start, start + 1000 * frame[:2, 0]]))[:, 1].tolist()
        return here if abs(onward - here) < 1.0 else None

    @property
    def _is_layered(self) -> bool:
        material = self.file.elements.get_material(self.entity, should_skip_usage=True)
        return material is not None and bool(material.is_a("IfcMaterialLayerSet"))

    def _layers(self) -> list[Layer]:
        elements, scale = self.file.elements, self.file.scale
        material = elements.get_material(self.entity, should_skip_usage=True)
        if material is None:
            return []
        if self._is_layered:
            return [
                Layer(getattr(each.Material, "Name", None) or "Air", each.LayerThickness * scale)
                if each.Material or len(material.MaterialLayers) > 1
                else Layer("")
                for each in material.MaterialLayers
            ]
        if material.is_a("IfcMaterialConstituentSet"):
            return [
                Layer(each.Material.Name or "", self._width(each))
                for each in material.MaterialConstituents or ()
            ]
        return [Layer(each.Name or "") for each in elements.get_materials(self.entity) or ()]

    def _width(self, constituent: Any) -> float | None:
        """A constituent's width is among the wall's quantities, under the same name."""
        for quantities in self.file.elements.get_psets(self.entity, qtos_only=True).values():
            entry = quantities.get(constituent.Name)
            if isinstance(entry, dict) and (width := entry.get("properties", {}).get("Width")):
                return float(width * self.file.scale)
        return None


def _joined(layers: Sequence[Layer]) -> list[Layer]:
    """Layers of one material that lie face to face are one leaf."""
    found: list[Layer] = []
    for layer in layers:
        last = found[-1] if found and found[-1].material == layer.material else None
        if last and last.thickness is not None and layer.thickness is not None:
            found[-1] = Layer(layer.material, last.thickness + layer.thickness)
        else:
            found.append(layer)
    return found


def _check_end(tail: bytes) -> None:
    """The library reads a file that is cut short without a word, and some openings may be lost."""
    if b"END-ISO-10303-21" not in tail:
        raise ValueError("it is cut short or of another format, since it lacks END-ISO-10303-21")


def _unzipped(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            if entry.filename.lower().endswith(".ifc") and "__MACOSX" not in entry.filename:
                if entry.file_size > LARGEST:
                    raise ValueError(f"it unpacks to more than {LARGEST // 10**9} GB")
                _check_end((raw := archive.read(entry))[-TAIL:])
                return raw.decode("utf-8", "replace")
    raise ValueError("the archive holds no .ifc file")
