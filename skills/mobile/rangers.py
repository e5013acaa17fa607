"""Reading the hand's rangers, and feeling for the end of a block with them."""

from __future__ import annotations

from statistics import fmean

from bondwork.devices.arm import Arm
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.masonry.grip import caught_up
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.search.probing import Probe, find_edge, search

EDGE_MM = 0.8


async def steady_range(ranger: Ranger, samples: int, scatter: float) -> float | None:
    """The mean of the middle readings. None if they have no echo, or differ by over `scatter`."""
    readings = sorted(await caught_up(ranger, samples))
    middle = readings[samples // 4 : samples - samples // 4]
    return fmean(middle) if middle[0] and middle[-1] - middle[0] <= scatter else None


async def feel_end(
    arm: Arm,
    ringing: Ringing,
    face: Probe[float],
    inside: Pose,
    outside: Pose,
    within: float = EDGE_MM,
) -> Pose | None:
    """Where a face is last heard between two wrist poses, or None if that is not a clean edge."""
    edge = await find_edge(arm, ringing, face, inside, outside, within)
    margin = 4 * EDGE_MM / inside.distance(outside)
    change = [(b - a) * margin for a, b in zip(inside[:2], outside[:2], strict=True)]
    after, before = (
        edge._replace(x=edge.x + way * change[0], y=edge.y + way * change[1]) for way in (1, -1)
    )
    if await search(arm, ringing, face, [after]) or not await search(arm, ringing, face, [before]):
        return None
    return edge
