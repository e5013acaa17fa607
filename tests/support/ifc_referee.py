"""Measures a job against an IFC model, with none of the planner's code.

The planner cuts sections through a wall and scales its layers to fit. This drops vertical rays
through the wall's mesh, and takes the layers from the model's own offsets.
"""

import re
from dataclasses import dataclass

import ifcopenshell.geom
import numpy as np
import shapely
from ifcopenshell.util import element, placement, unit
from scipy import ndimage

# A unit fills this much of the joints round it: half of the widest at its ends, and its whole bed.
HALF_PERPEND, BED = 6.5, 12.0
GRID = 50.0


@dataclass
class Verdict:
    masonry_m3: float
    planned: float
    outside: float
    openings: int
    blocked: int


class Solid:
    def __init__(self, model, entity):
        settings = ifcopenshell.geom.settings()
        for option in ("use-world-coords", "convert-back-units"):
            settings.set(option, True)
        shapes = entity.Representation.Representations
        body = [each for each in shapes if each.RepresentationIdentifier == "Body"]
        geometry = ifcopenshell.geom.create_shape(settings, entity, *body[:1]).geometry
        self.scale = 1000 * unit.calculate_unit_scale(model)
        points = np.reshape(geometry.verts, (-1, 3)) * self.scale
        self.triangles = points[np.reshape(geometry.faces, (-1, 3))]
        box = shapely.oriented_envelope(shapely.multipoints(points[:, :2]))
        corners = shapely.get_coordinates(box)
        short, long = sorted(np.diff(corners[:3], axis=0), key=np.linalg.norm)
        self.size = np.array([np.linalg.norm(long), np.linalg.norm(short), np.ptp(points[:, 2])])
        self.axes = np.array([[*long, 0], [*short, 0], [0, 0, self.size[2]]]) / self.size[:, None]
        self.middle = np.array([*corners[:4].mean(axis=0), points[:, 2].min() + self.size[2] / 2])

    def holds(self, points):
        near = (np.abs((points - self.middle) @ self.axes.T) <= self.size / 2).all(axis=1)
        some, above = points[near], np.zeros(near.sum(), int)
        for a, b, c in self.triangles if near.any() else ():
            sides = np.array([b - a, c - a])
            if abs(np.linalg.det(sides[:, :2])) > 1e-3:
                u, v = ((some[:, :2] - a[:2]) @ np.linalg.inv(sides[:, :2])).T
                over = a[2] + u * sides[0, 2] + v * sides[1, 2] > some[:, 2]
                above += (u >= 0) & (v >= 0) & (u + v < 1) & over
        near[near] = above % 2 == 1
        return near

    def sample(self, random, count):
        return self.middle + (random.uniform(-0.5, 0.5, (count, 3)) * self.size) @ self.axes


class Wall(Solid):
    def __init__(self, model, entity, is_masonry):
        super().__init__(model, entity)
        self.entity = entity
        names = [each.Name or "" for each in element.get_materials(entity)] or [""]
        self.laid = [is_masonry(name) for name in names]

    def find_layers(self, is_masonry, centre):
        """`edges` are where the layers start and end, along `across` from `origin`."""
        material = element.get_material(self.entity)
        self.origin, self.across, self.edges = self.middle, self.axes[1], np.array([-1e9, 1e9])
        if len(self.laid) == 1:
            return
        if material.is_a("IfcMaterialLayerSetUsage"):
            frame = placement.get_local_placement(self.entity.ObjectPlacement)
            sense = 1 if material.DirectionSense == "POSITIVE" else -1
            layers = material.ForLayerSet.MaterialLayers
            self.origin, self.across = frame[:3, 3] * self.scale, frame[:3, 1] * sense
            sizes = [material.OffsetFromReferenceLine * sense, *(a.LayerThickness for a in layers)]
            self.edges = np.cumsum(sizes) * self.scale
            self.laid = [is_masonry(getattr(each.Material, "Name", "Air")) for each in layers]
            return
        # A bare list of materials runs from the outside in, and the wall's name has their sizes.
        sizes = [float(text) for text in re.findall(r"\d+", self.entity.Name)][: len(self.laid)]
        self.across = self.axes[1] * np.sign((centre - self.middle) @ self.axes[1])
        self.edges = (np.cumsum([0, *sizes]) / sum(sizes) - 0.5) * self.size[1]

    def masonry(self, points):
        layer = np.searchsorted(self.edges, (points - self.origin) @ self.across)
        return self.holds(points) & np.array([False, *self.laid, False])[layer]

    def voids(self):
        """Points in each hole through a straight wall, whether or not the model calls it one."""
        if self.size[1] > 800:
            return
        steps = (np.arange(GRID / 2, each, GRID) - each / 2 + 0.01 for each in self.size[::2])
        along, up = np.meshgrid(*steps, indexing="ij")
        points = self.middle + along[..., None] * self.axes[0] + up[..., None] * self.axes[2]
        sides = [self.axes[1] * self.size[1] * share for share in (-0.4, -0.2, 0, 0.2, 0.4)]
        solid = sum(self.holds((points + side).reshape(-1, 3)) for side in sides) > 0
        solid = solid.reshape(along.shape)
        flanked = np.maximum.accumulate(solid) & np.maximum.accumulate(solid[::-1])[::-1]
        labels, count = ndimage.label(ndimage.binary_erosion(flanked & ~solid))
        for label in range(1, count + 1):
            yield np.concatenate([points[labels == label] + side for side in sides])


def judge(model, storey, is_masonry, blocks, offset):
    """`blocks` are those of the job, and `offset` is what the plan added to the model."""
    random, walls, others = np.random.default_rng(1), [], []
    for entity in model.by_type("IfcWall"):
        if entity.Representation and element.get_container(entity).Name == storey:
            wall = Wall(model, entity, is_masonry)
            (walls if any(wall.laid) else others).append(wall)
    for wall in walls:
        wall.find_layers(is_masonry, np.mean([each.middle for each in walls], axis=0))
    boxes = np.array([(b.x, b.y, b.z, b.length, b.width, b.height, b.yaw) for b in blocks])
    boxes[:, :3] -= offset
    whole = planned = 0.0
    for wall in walls:
        points = wall.sample(random, 4000)
        points, each = points[wall.masonry(points)], wall.size.prod() / 4000
        whole += each * len(points)
        planned += each * _in_boxes(points, boxes, HALF_PERPEND, BED).sum()
    volumes = boxes[:, 3:6].prod(axis=1)
    chosen = boxes[random.choice(len(boxes), 40_000, p=volumes / volumes.sum())]
    local = random.uniform(-0.5, 0.5, (len(chosen), 3)) * chosen[:, 3:6]
    flat = (local[:, 0] + 1j * local[:, 1]) * np.exp(1j * np.radians(chosen[:, 6]))
    stray = chosen[:, :3] + np.column_stack([flat.real, flat.imag, local[:, 2]])
    for wall in walls:
        stray = stray[~wall.masonry(stray)]
    blocked = []
    for points in (points for wall in walls for points in wall.voids()):
        # A hole that another wall fills is no opening.
        free = points[~np.any([wall.holds(points) for wall in walls], axis=0)]
        if 2 * len(free) > len(points):
            blocked.append(bool(_in_boxes(free, boxes, 0.0, 0.0).any()))
    return Verdict(
        whole / 1e9, planned / whole, len(stray) / len(chosen), len(blocked), sum(blocked)
    )


def _in_boxes(points, boxes, ends, bed):
    found = np.zeros(len(points), bool)
    if not len(points):
        return found
    reach = np.hypot(boxes[:, 3], boxes[:, 4]) / 2 + 2 * ends
    squares = shapely.box(*(boxes[:, :2].T - reach), *(boxes[:, :2].T + reach))
    point, box = shapely.STRtree(squares).query(shapely.points(points[:, :2]))
    away, sizes = points[point] - boxes[box, :3], boxes[box, 3:6]
    flat = (away[:, 0] + 1j * away[:, 1]) * np.exp(-1j * np.radians(boxes[box, 6]))
    inside = (np.abs(flat.real) <= sizes[:, 0] / 2 + ends) & (np.abs(flat.imag) <= sizes[:, 1] / 2)
    inside &= np.abs(away[:, 2] + bed / 2) <= (sizes[:, 2] + bed) / 2
    found[point[inside]] = True
    return found
