"""Where leaves meet, at any angle. Each is run on into the other, so that they can bond."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bondwork.devices.pose import Pose, wrap
from bondwork.missions.library.masonry.planning.coverage import Body
from bondwork.missions.library.masonry.planning.faces import Patch, heights_at, solid_part
from bondwork.missions.library.masonry.planning.leaves import SAME_MM, Leaf, near_pairs
from bondwork.missions.library.masonry.planning.lines import Span

# Leaves that meet at less than the first angle carry on from each other. At less than the second,
# they are in one line.
ONWARD_DEG, IN_LINE_DEG = 6.0, 0.05
# A leaf that ends on another wall's plaster is run through this much of it, to bond.
PLASTER_MM = 30.0
# The joint between two leaves that are drawn face to face. Leaves nearer than the next clash.
COLLAR_MM, CLASH_MM = 8.0, 5.5


@dataclass(frozen=True)
class Meeting:
    """One end of a leaf, and a leaf that lies across its way."""

    other: Leaf
    # How far ahead of the end the other's near face is, and how far the end may run.
    gap: float
    run: float
    # Where the two centre lines cross, along the other.
    along: float
    corner: bool


def join(
    leaves: Sequence[Leaf], joint: float, bodies: Sequence[Body]
) -> tuple[list[Leaf], list[tuple[Leaf, Leaf]]]:
    """The leaves as they are built, and the pairs that share some ground, course by course.

    The first of a pair has that ground in the first course. If there are `bodies`, a leaf runs on
    only where one of them is: a model may leave a corner for a column.
    """
    leaves = _merge_lines(leaves, joint)
    for a, b in near_pairs(leaves, COLLAR_MM):
        _part(a, b)
    near: dict[Leaf, list[Leaf]] = {leaf: [] for leaf in leaves}
    for a, b in near_pairs(leaves, joint + SAME_MM):
        if a.leg is not b.leg:
            near[a].append(b)
            near[b].append(a)
    legs: dict[object, list[Leaf]] = {}
    for leaf in leaves:
        legs.setdefault(leaf.leg, []).append(leaf)
    faces, starts = {}, set()
    for leaf in leaves:
        face = leaf.face
        for way in (-1, 1):
            for meeting in _partners(leaf, way, near[leaf], legs[leaf.leg], joint):
                face = _run_on(face, leaf, way, meeting, bodies)
                if way == -1:
                    starts.add((leaf, meeting.other))
        faces[leaf] = solid_part(face)
    for leaf, face in faces.items():
        leaf.face = face
    leaves = [leaf for leaf in leaves if not leaf.face.is_empty]
    pairs = [
        (b, a) if (b, a) in starts else (a, b)
        for a, b in near_pairs(leaves, joint)
        if ground_taken(a, (a.start, a.end), b, (b.start, b.end), joint)
    ]
    return leaves, pairs


def ground_taken(
    keeper: Leaf, kept: Span, giver: Leaf, given: Span, joint: float
) -> list[tuple[float, float, float]]:
    """The stretches of one leaf that a part of another is in the way of, with a joint round it.

    Each is its start, its end, and the area of it that the other leaf and the joint fill.
    """
    import shapely

    # On a curve, straight units stand a little out of their leaf.
    proud = sum(abs(leaf.line.bend) * leaf.unit.length**2 / 16 for leaf in (keeper, giver))
    box, strip = keeper.outline(*kept), giver.outline(*given)
    if not shapely.dwithin(box, strip, CLASH_MM):
        return []
    taken = []
    shared = box.buffer(joint + min(proud, joint), join_style="mitre").intersection(strip)
    for part in shapely.get_parts(shared):
        if part.area > 1.0:
            along = giver.line.local(shapely.get_coordinates(part))[:, 0]
            taken.append((float(along.min()), float(along.max()), float(part.area)))
    return taken


def _turn(a: Leaf, b: Leaf) -> float:
    return abs(wrap(a.line.origin.yaw - b.line.origin.yaw, 180))


def _face_along(leaf: Leaf, other: Leaf) -> Any:
    """A leaf's face, measured along another that runs beside it."""
    import shapely

    def measured(points: Any) -> Any:
        flat = np.column_stack([points[:, 0], np.zeros(len(points))])
        return np.column_stack([other.line.local(leaf.line.placed(flat))[:, 0], points[:, 1]])

    return shapely.make_valid(shapely.transform(leaf.face, measured))


def _merge_lines(leaves: Sequence[Leaf], joint: float) -> list[Leaf]:
    """Leaves that are alike, and carry on in one straight line, become one."""
    merged: dict[Leaf, Leaf] = {}
    for a, b in near_pairs(leaves, joint):
        while a in merged:
            a = merged[a]
        while b in merged:
            b = merged[b]
        if a is b or a.line.bend or b.line.bend or _turn(a, b) > IN_LINE_DEG:
            continue
        across = max(abs(a.line.find(b.line.at(at))[1]) for at in (b.start, b.end))
        if across < SAME_MM and (a.bond, a.unit, a.double) == (b.bond, b.unit, b.double):
            both = a.face.union(_face_along(b, a)).buffer(joint / 2, join_style="mitre")
            a.face, merged[b] = solid_part(both.buffer(-joint / 2, join_style="mitre")), a
    return [leaf for leaf in leaves if leaf not in merged]


def _part(a: Leaf, b: Leaf) -> None:
    """Make room for a joint between two leaves that are drawn face to face."""
    across = [a.line.find(b.line.at(at))[1] for at in (b.start, (b.start + b.end) / 2, b.end)]
    lack = COLLAR_MM + (a.thickness + b.thickness) / 2 - min(map(abs, across))
    beside = max(across) - min(across) < 2 * SAME_MM and not (a.double or b.double)
    if not beside or not 0.1 < lack < COLLAR_MM + min(a.thickness, b.thickness) / 4:
        return
    if a.face.intersection(_face_along(b, a)).area < 1e4:
        return
    small, large = sorted((a, b), key=lambda leaf: leaf.face.area)
    thinned = [(small, large), (large, small)][: 1 + (2 * small.face.area > large.face.area)]
    for leaf, other in thinned:
        less = lack / len(thinned)
        side = leaf.line.find(other.line.at((other.start + other.end) / 2))[1]
        moved = leaf.moved(-math.copysign(less / 2, side))
        leaf.line, leaf.face, leaf.body = moved.line, moved.face, moved.body
        leaf.unit = leaf.unit.model_copy(update={"width": round(leaf.unit.width - less, 1)})


def _meet(leaf: Leaf, way: int, other: Leaf, joint: float) -> Meeting | None:
    end = leaf.line.at(leaf.end if way == 1 else leaf.start).turned(90 - 90 * way)
    along, across = other.line.find(end)
    turn = math.radians(end.yaw - other.line.at(along).yaw)
    sin, cos, slack = math.sin(turn), math.cos(turn), joint + SAME_MM
    if abs(sin) < math.sin(math.radians(ONWARD_DEG)):
        # Toothed by a quarter of a unit each way, they lap by half a unit.
        tip = other.start if cos > 0 else other.end
        alike = max(abs(across), abs(leaf.thickness - other.thickness)) < joint / 2
        tooth = (leaf.unit.length + joint) / 4 - joint / 2
        return Meeting(other, 0.0, tooth, tip, True) if alike and abs(along - tip) < slack else None
    slant, width = abs(cos / sin), leaf.body[1] - leaf.body[0]
    near, far = sorted((face - across) / sin for face in other.body)
    if not near - slack - width * min(slant, 1) <= 0 <= far + slack + width * min(slant, 1):
        return None
    ahead = -across / sin
    along += ahead * cos
    reach = width / abs(sin) + slack + (other.body[1] - other.body[0]) * min(slant, 1)
    thickest = max(width, other.body[1] - other.body[0])
    if not other.start - reach <= along <= other.end + reach or abs(ahead) > 2 * thickest:
        return None
    # It runs on until one arris reaches the other's far face.
    past = (other.thickness - leaf.thickness * abs(cos)) / 2 / abs(sin)
    gap = ahead - (other.thickness + leaf.thickness * abs(cos)) / 2 / abs(sin)
    corner = min(along - other.start, other.end - along) < reach
    return Meeting(other, gap, ahead + max(min(past, thickest), -thickest), along, corner)


def _partners(
    leaf: Leaf, way: int, others: Sequence[Leaf], own: Sequence[Leaf], joint: float
) -> Iterator[Meeting]:
    """The one leaf of each other wall that an end bonds with.

    That is the first that it meets. But at a corner of two cavity walls the outer leaves meet.
    """
    by_leg: dict[object, list[Meeting]] = {}
    for other in others:
        if meeting := _meet(leaf, way, other, joint):
            by_leg.setdefault(other.leg, []).append(meeting)
    for meetings in by_leg.values():
        meetings.sort(key=lambda meeting: meeting.run)
        first = meetings[0]
        if first.corner and len(meetings) == len(own) > 1:
            other, inward = (
                first.other,
                1 if first.along < sum(first.other.face.bounds[::2]) / 2 else -1,
            )
            inside = other.line.at(first.along + inward * 2 * (leaf.body[1] - leaf.body[0]))
            ranked = sorted(own, key=lambda each: abs(each.line.find(inside)[1]))
            yield meetings[ranked.index(leaf)]
        elif first.gap <= PLASTER_MM or (first.corner and len(meetings) == len(own)):
            yield first


def _run_on(face: Any, leaf: Leaf, way: int, meeting: Meeting, bodies: Sequence[Body]) -> Any:
    """A face with one end moved to where a meeting puts it, at the heights of both leaves."""
    end, other = leaf.end if way == 1 else leaf.start, meeting.other
    there = min(max(meeting.along, other.start + SAME_MM), other.end - SAME_MM)
    theirs = heights_at(other.face, there)
    if meeting.run < 0:
        # Only a leaf that would reach into the other's cavity or finishes is cut back.
        if other.body[1] - other.body[0] > other.thickness + PLASTER_MM:
            start, stop = sorted((end + way, end + way * meeting.run))
            for bottom, top in theirs:
                face -= Patch(start, stop, bottom, top).polygon
        return face
    start, stop = sorted((end - way * SAME_MM, end + way * meeting.run))
    for bottom, top in heights_at(leaf.face, end - way * SAME_MM):
        for low, high in theirs:
            patch = Patch(start, stop, max(bottom, low), min(top, high))
            crossing = other.line.at(meeting.along)._replace(z=(patch.bottom + patch.top) / 2)
            if patch.height > SAME_MM and (not bodies or _is_wall(crossing, bodies)):
                face |= patch.polygon
    return face


def _is_wall(place: Pose, bodies: Sequence[Body]) -> bool:
    """It looks a little to each side, since the place may be on a mitre between two walls."""
    points = np.array([place.turned(turn).shifted(PLASTER_MM / 2)[:3] for turn in (10, 130, 250)])
    for body in bodies:
        local = body.line.local(points)
        if ((local > body.low) & (local < body.high)).all(axis=1).any() and body.holds(local).any():
            return True
    return False
