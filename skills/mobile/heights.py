"""The height of a held block, by the ranger that looks up from under the profiler."""

from __future__ import annotations

import math

from bondwork.devices.ranger import Ranger
from bondwork.skills.masonry.grip import Grip
from bondwork.skills.mobile.rangers import steady_range
from bondwork.skills.mobile.tool import MobileTool

# The pod is shown this much higher than the bed was, so that a stuck reading cannot pass.
HIGHER_MM = 12.0


async def held_height(tool: MobileTool, ranger: Ranger, grip: Grip, samples: int = 7) -> float:
    """Read the block's bed, and then the underside of the pod from much the same distance.

    The ranger's bias and gain, and the air's temperature, drop out of the difference.
    """
    hand, shown = tool.hand, tool.arm.forward(tool.arm.goal)
    bed = await steady_range(ranger, samples, 2.0) or math.inf
    lower = grip.size.height + grip.drop - hand.pod_depth - tool.calibration.bed_ranger - HIGHER_MM
    # After a quarter turn the block is beside the ranger, and no further from the platform.
    aside = shown.turned(yaw=90.0).shifted(0.0, -(hand.pod_near + hand.pod_far) / 2, -lower)
    await tool.hasty.move(aside)
    pod = await steady_range(ranger, samples, 2.0) or -math.inf
    await tool.hasty.move(shown)
    return grip.size.height + pod - bed - HIGHER_MM
