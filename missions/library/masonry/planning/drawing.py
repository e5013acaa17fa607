"""A block job as sketches."""

from __future__ import annotations

import math
from collections.abc import Iterable

from bondwork.devices import Pose
from bondwork.devices.masonry.block import Block
from bondwork.missions import Shape, Sketch

SPACING = 400.0


def sketch_blocks(blocks: Iterable[Block]) -> list[Sketch]:
    """The plan, and the elevation of each line of wall, unfolded side by side."""
    rising = sorted(blocks, key=lambda block: block.z)
    plan = [Shape(block.box.corners(), block.id) for block in rising]
    return [Sketch("Plan", plan), Sketch("Elevation", _unfold(_faces(rising)))]


def _faces(blocks: list[Block]) -> list[list[tuple[Block, float, float]]]:
    """Each line's blocks, with where they start and end along it.

    A block that shows its end in a line's face, at a corner or as a header, is drawn there too.
    """
    frames: dict[float, Pose] = {}
    lines: dict[tuple[float, int], list[Block]] = {}
    for block in blocks:
        yaw = round(block.yaw % 180, 1) % 180
        frame = frames.setdefault(yaw, Pose(0, 0, 0, yaw))
        lines.setdefault((yaw, round(frame.local(block.x, block.y)[1] / 5)), []).append(block)
    faces = {}
    for (yaw, offset), members in sorted(lines.items()):
        spans = [(each, frames[yaw].local(each.x, each.y)[0], each.length / 2) for each in members]
        face = [(each, at - half, at + half) for each, at, half in spans]
        # Headers one above another are a line of their own, but no wall.
        if (
            max(end for *_, end in face) - min(start for _, start, _ in face) > 450
            or len(lines) == 1
        ):
            faces[yaw, offset] = face
    for (yaw, offset), face in faces.items():
        low, high = min(start for _, start, _ in face), max(end for *_, end in face)
        for (other_yaw, _), members in lines.items():
            along = frames[yaw].local(members[0].x, members[0].y)[0]
            if abs(abs(other_yaw - yaw) - 90) > 0.2 or not low - 300 < along < high + 300:
                continue
            for block in members:
                if abs(frames[yaw].local(block.x, block.y)[1] - 5 * offset) < block.length / 2:
                    face.append((block, along - block.width / 2, along + block.width / 2))
    return list(faces.values()) or [[(block, 0.0, block.length) for block in blocks]]


def _unfold(faces: list[list[tuple[Block, float, float]]]) -> list[Shape]:
    """Lay the faces out in rows, about three times as wide as they are high in all."""
    spans = [(min(each[1] for each in face), max(each[2] for each in face)) for face in faces]
    pitch = max((block.top.z for face in faces for block, *_ in face), default=0.0) + SPACING
    width = math.sqrt(3 * pitch * sum(high - low + SPACING for low, high in spans))
    shapes, x, y = [], 0.0, 0.0
    for face, (low, high) in zip(faces, spans, strict=True):
        if x and x + (high - low) / 2 > width:
            x, y = 0.0, y - pitch
        for block, start, end in face:
            left, right = x + start - low, x + end - low
            bottom, top = y + block.top.z - block.height, y + block.top.z
            corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
            shapes.append(Shape(corners, block.id))
        x += high - low + SPACING
    return shapes
