"""A block of a masonry job."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box


@dataclass(frozen=True, slots=True)
class Block:
    """An item of the job: a block for the robot, or a lintel or a piece for the operator.

    x, y and z are its centre, and the sizes are nominal. Yaw points to its front end.
    The fields after `kind` come from the laying order, which may also turn `yaw` by 180°.
    """

    id: str
    x: float
    y: float
    z: float
    yaw: float
    length: float
    width: float
    height: float
    # The operator sets a lintel, and lays a piece: a unit that the robot cannot lay.
    kind: Literal["block", "lintel", "piece"] = "block"
    butter_front: bool = False
    butter_back: bool = False
    # Where it comes down, in x and y from its place, before it moves over to close its perpends.
    approach: tuple[float, float] = (0.0, 0.0)
    # The height of the highest work that stands when this block is laid.
    over: float = 0.0
    # The joints as they are drawn, or None for the cell's own. That of a buttered end is its mean
    # thickness, which for a wedge is well over the thinnest.
    joint_bed: float | None = None
    joint_front: float | None = None
    joint_back: float | None = None
    # For an item of the operator's, the ids of all that are set at the same call, in order.
    batch: tuple[str, ...] = ()
    # How far its front is raised, in the coordinates of an arm that does not stand quite level.
    roll: float = 0.0

    @property
    def by_hand(self) -> bool:
        """Whether the operator sets it."""
        return self.kind != "block"

    @property
    def top(self) -> Pose:
        """The centre of its top face."""
        return Pose(self.x, self.y, self.z + self.height / 2, self.yaw, self.roll)

    @property
    def box(self) -> Box:
        half = self.height / 2
        return Box(self.x, self.y, self.yaw, self.length, self.width, self.z - half, self.z + half)

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"
