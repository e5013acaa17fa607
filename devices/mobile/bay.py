"""The calibration bay: what a crew sets out round the platform, and surveys."""

from __future__ import annotations

from pydantic import Field, PositiveFloat

from bondwork.devices.masonry.layout import Place
from bondwork.devices.settings import Section

# No part of the machine, and nothing of the bay, is further than this from the bay's middle.
BAY_RADIUS = 3600.0


class Bay(Section):
    """Places count from where the platform parks, with x ahead of it. Heights are the site's."""

    TABLE = "bay"

    # The top centre of each square post, and the direction of one of its sides.
    posts: tuple[Place, ...] = Field(
        (
            Place(x=0, y=-1500, z=400),
            Place(x=1800, y=-1800, z=1900, yaw=45),
            Place(x=1500, y=0, z=1900),
            Place(x=2300, y=1300, z=400, yaw=30),
            Place(x=0, y=2600, z=1100),
        ),
        min_length=4,
    )
    # The length of a post's side. [mm]
    post_width: PositiveFloat = 200.0
    # The centres of the bay's own reflectors.
    reflectors: tuple[Place, ...] = Field(
        (
            Place(x=3300, y=-600),
            Place(x=1200, y=3200),
            Place(x=-3200, y=1100),
            Place(x=-1500, y=-3000),
        ),
        min_length=3,
    )
    # The middle of the reference block's bed, which is level. Its size is in `[marks]`.
    reference: Place = Place(x=1100, y=1200, yaw=135)
