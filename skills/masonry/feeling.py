"""Finding a standing block's side and ends with the side ranger, from the check height."""

from __future__ import annotations

import math

from bondwork.behaviours import Failure
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.pose import Pose
from bondwork.skills.masonry.grip import BEAM_RADIUS, Size
from bondwork.skills.masonry.tool import Tool
from bondwork.skills.search.probing import find_edge

# A face that is further than this from where it should be is another block's.
FACE_MM = 35.0


def probe_span(hand: Hand, size: Size) -> float:
    """How far apart the side ranger's two readings are taken.

    Near the block's ends, one of them misses a block whose centre the jaws would miss.
    """
    return min(max(size.length - 60.0, 0.65 * size.length), hand.probe_span)


async def feel_side(
    tool: Tool, top: Pose, size: Size, stand_off: float, samples: int = 4
) -> tuple[float, float]:
    """How far to the left of `top` a block's left side puts it, and by how many degrees askew."""
    span, offsets = probe_span(tool.hand, size), []
    for along in (span / 2, -span / 2):
        await tool.move(tool.wrist(top, tool.hand.check_height, along, stand_off))
        if (face := await tool.beside(samples)) is None:
            raise Failure("block_not_found", "the block's side gives no echo")
        offsets.append(face + stand_off - size.width / 2)
    return sum(offsets) / 2, math.degrees(math.atan2(offsets[0] - offsets[1], span))


async def feel_ends(
    tool: Tool, top: Pose, size: Size, window: float, times: int = 1
) -> tuple[float, float]:
    """How far ahead of `top` a block's middle is, and its length. Each end is within `window`."""
    hand, ends = tool.hand, []

    async def own_side() -> float | None:
        face = await tool.beside(1)
        near = face is not None and abs(face + hand.probe_stand_off - size.width / 2) < FACE_MM
        return 1.0 if near else None

    def wrist(along: float) -> Pose:
        along -= tool.calibration.side_along
        return tool.wrist(top, hand.check_height, along, hand.probe_stand_off)

    for end in (-1, 1):
        edge, found = end * (size.length / 2 + BEAM_RADIUS), []
        # The beam's edge is not sharp, so each further search starts from the last one's answer.
        for reach in (window, *[1.5] * (times - 1)):
            inside, outside = wrist(edge - end * reach), wrist(edge + end * reach)
            at = await find_edge(tool.arm, tool.ringing, own_side, inside, outside, 0.2)
            edge += wrist(edge).local(*at[:3])[0]
            found.append(edge)
        ends.append(sum(found) / times)
    return sum(ends) / 2, ends[1] - ends[0] - 2 * BEAM_RADIUS
