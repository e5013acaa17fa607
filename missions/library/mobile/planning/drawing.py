"""A planned job as sketches."""

from __future__ import annotations

from collections.abc import Sequence

from bondwork.devices import Pose
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.site_plan import Works, pallet_box
from bondwork.devices.solid import Box
from bondwork.missions import Shape, Sketch
from bondwork.missions.library.masonry.planning.drawing import sketch_blocks
from bondwork.skills.mobile.routes import Spot

REFLECTOR_MM = 160.0


def sketch_works(works: Works, chassis: Chassis, routes: Sequence[list[Spot]] = ()) -> list[Sketch]:
    """The work with its stations and pallets, its elevations, and the whole site."""
    ground = works.ground
    plan, elevation = (
        [shape if shape.item in works.visit_of else Shape(shape.points) for shape in sketch.shapes]
        for sketch in sketch_blocks([*ground.standing, *works.blocks])
    )
    stays = [
        Shape(_platform(visit.station, chassis), closed=False, label=str(number))
        for number, visit in enumerate(works.visits, 1)
    ]
    pallets = [
        Shape(
            pallet_box(pose, works.pallets, 0.0).corners(),
            label=name * (name not in ground.brought),
        )
        for name, pose in ground.pallets.items()
    ]
    ends = {"start": ground.start} | ({"exit": ground.exit} if ground.exit != ground.start else {})
    site = [
        *(Shape(box.corners(), label=name) for name, box in ground.obstacles.items()),
        *(
            Shape(Box(*at, 45.0, REFLECTOR_MM, REFLECTOR_MM, 0, 0).corners())
            for at in ground.reflectors
        ),
        *(Shape(_platform(pose, chassis), closed=False, label=name) for name, pose in ends.items()),
    ]
    ways = [Shape(route, closed=False) for route in routes]
    return [
        Sketch("Plan", [*ways, *pallets, *stays, *plan]),
        Sketch("Elevation", elevation),
        Sketch("Site", [*site, *ways, *pallets, *stays, *plan]),
    ]


def _platform(pose: Pose, chassis: Chassis) -> list[tuple[float, float]]:
    """The feet's rectangle, with a point that shows the heading."""
    feet = chassis.feet
    corners = (pose.shifted(*at) for at in (*feet, (chassis.radius, 0.0), feet[0]))
    return [(corner.x, corner.y) for corner in corners]
