"""The gripper, and the block that it holds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Protocol

from bondwork.devices import Pose
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.pose import wrap
from bondwork.devices.sim import Module, World, chore, fault
from bondwork.devices.sim.faults import Undo
from bondwork.devices.sim.wrist import MM_PER_DEG
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import NEAR_MM, Site

# How the built gripper differs from its drawing: along, across and up.
TOOL_ERROR = (0.7, -0.6, -0.8)
# Boxes stand upright, so a touch shallower than this is within their error.
GRAZE_MM = -0.3
# What a gauge still reads at its end stop.
HOME_MM = 0.1
OPEN, CLOSE = 1, 2
# Up to this roll the hand is taken to be level.
LEVEL_DEG = 10.0


def mount(world: World, device: str) -> tuple[float, float, float]:
    """How far a part of the hand is from its drawn place: ahead, to the left and up."""
    along, across, up = (world.error(device, key) for key in ("along", "across", "up"))
    return along, across, up


class Supply(Protocol):
    """Where blocks wait to be picked. `SOLID` is the name of the one on offer, in the site."""

    SOLID: str

    def offered(self) -> Piece | None: ...
    def take(self) -> None: ...


@dataclass
class Hold:
    """A piece's top centre, from the grip point."""

    along: float
    drop: float
    tilt: float


class Jaws(Module):
    """`set_down` is given each block that is let go, with its `top` where it is."""

    def __init__(
        self,
        world: World,
        site: Site,
        wrist: Callable[[], Pose],
        supply: Supply,
        set_down: Callable[[Piece], None],
    ) -> None:
        self.world = world
        self.site = site
        self.wrist = wrist
        self.supply = supply
        self.set_down = set_down
        self.hand = world.config.section(Hand)
        self.opening = self._opens_to = self.hand.opening
        self.width = 0.0
        self.command = 0
        along, across, up = (
            a + b for a, b in zip(TOOL_ERROR, mount(world, "gripper"), strict=True)
        )
        self._from_wrist = along, across, up - self.hand.reach
        self._gauges_up = world.error("gauges", "up")
        self.error = 0
        self.piece: Piece | None = None
        self.hold = Hold(0.0, 0.0, 0.0)
        # The wrist's pose, and the grip point that was last worked out from it.
        self._placed = Pose(0, 0), Pose(0, 0)
        self._jammed = False
        self._kick = 0.0
        self.slip_due: tuple[float, float] | None = None
        self.drop_due = False

    @property
    def jaws(self) -> int:
        if self.command:
            return 0
        return 2 if self.piece else 1 if self.opening >= self._opens_to else 3

    @property
    def grip(self) -> Pose:
        # Every sensor and collision test of a step asks for this.
        if (wrist := self.wrist()) is not self._placed[0]:
            self._placed = wrist, wrist.shifted(*self._from_wrist)
        return self._placed[1]

    @property
    def held_top(self) -> Pose:
        hold = self.hold
        return self.grip.shifted(hold.along, 0.0, -hold.drop).turned(roll=hold.tilt)

    def written(self, name: str, value: float) -> None:
        if name == "clear":
            self.error = 0
        elif name == "width":
            self.width = value
        elif not self.error:
            self.command = int(value)
            if self.command == OPEN:
                self._opens_to = min(self.width or math.inf, self.hand.opening)

    def step(self, seconds: float) -> None:
        if self.command and self._jammed:
            self.command, self.error = 0, 1
        elif self.command == OPEN:
            self._open(self.hand.jaw_speed * seconds)
        elif self.command == CLOSE:
            self._close(self.hand.jaw_speed * seconds)
        if self.piece and (self.slip_due or self.drop_due):
            self._lose_grip(self.piece)

    def collide(self) -> float:
        """Record what the hand or its block strikes. Returns how far it is from striking more."""
        hand, piece, wrist = self.hand, self.piece, self.wrist()
        level = abs(wrist.roll) < LEVEL_DEG
        depth = hand.reach + (piece.height + self.hold.drop if piece else hand.pod_depth) + 3
        radius = max(hand.pod_far + 5, piece.length / 2 + abs(self.hold.along) + 10 if piece else 0)
        if not level:
            radius = depth = math.hypot(radius, depth)
        room = min(MM_PER_DEG * abs(abs(wrist.roll) - LEVEL_DEG), max(NEAR_MM - radius, 0.0))
        near = list(self.site.near(wrist.x, wrist.y, radius + room, wrist.z - depth - room))
        if not near and wrist.z > depth + room:
            return room
        for part, box in self._boxes(level):
            if box.bottom < GRAZE_MM:
                self.world.violate("collision", f"{part} struck the floor")
            room = min(room, box.bottom)
            for name, solid in near:
                if (gap := box.gap(solid, max(room, 0.0))) < room:
                    room = gap
                if gap < GRAZE_MM:
                    self.world.violate("collision", f"{part} struck {name}")
        if piece:
            return room
        # The gauges stand out below the palm, and a tilted block reaches above its box.
        room -= 2 * hand.gauge_nominal + 20
        if room <= 0 and self._most_pressed() < 0:
            self.world.violate("collision", f"the gripper pressed on {self.supply.SOLID}")
        return room

    def gauge(self, along: float) -> float:
        """What a contact gauge at this place on the gripper is pressed to."""
        piece = self.piece or self.supply.offered()
        if piece is None:
            return self.hand.gauge_free
        top = self.held_top if self.piece else piece.top
        at, across, up = top.local(*self.grip.shifted(along)[:3])
        if abs(at) > piece.length / 2 or abs(across) > piece.width / 2:
            return self.hand.gauge_free
        return min(self.hand.gauge_nominal + self._gauges_up + up, self.hand.gauge_free)

    def clear_of(self, box: Box, margin: float = 200.0) -> bool:
        """Whether the hand is well above or beside a solid."""
        grip = self.grip
        depth = self.piece.height if self.piece else self.hand.pod_depth
        return grip.z - depth > box.top + margin or box.distance_in_plan(*grip[:2]) > 2 * margin

    def take(self, piece: Piece, hold: Hold) -> None:
        self.piece, self.hold, self.opening, self.command = piece, hold, piece.width, 0

    def sink(self, mm: float) -> None:
        """The hand is about to sink. A held block that stands on something slides up the jaws."""
        if (piece := self.piece) and abs(self.held_top.roll) < 45:
            self.hold.drop -= min(max(mm - self._room_under(piece), 0.0), mm)

    def state(self) -> dict[str, Any]:
        piece = self.piece and self.piece.state()
        hold = asdict(self.hold)
        return {"piece": piece, "hold": hold, "opening": self.opening, "command": self.command}

    def restore(self, state: dict[str, Any]) -> None:
        self.piece = state["piece"] and Piece.restored(state["piece"])
        self.hold = Hold(**state["hold"])
        self.opening, self.command = state["opening"], state["command"]
        if not self.piece and not self.command and self.opening > self.hand.closed:
            self._opens_to = self.opening

    @fault("gripper.uneven", degrees=(2.0, 5.0))
    def grip_unevenly(self, degrees: float = 4.8) -> None:
        """At the next grip the block rocks onto a chip, so that the gauges differ."""
        self._kick = degrees

    @fault("gripper.slip", mm=(3, 20), along=(-15, 15))
    def slip(self, mm: float = 12.0, along: float = 0.0) -> None:
        """The block slides down, and along the jaws, when it next hangs free."""
        self.slip_due = (mm, along)

    @fault("gripper.drop")
    def drop(self) -> None:
        """The block falls out of the jaws when it next hangs free."""
        self.drop_due = True

    @fault("gripper.jam", "machine")
    def jam(self) -> Undo:
        """The jaws will not move."""
        self._jammed = True
        return self.free_jaws

    @chore("check_devices")
    def free_jaws(self) -> None:
        self._jammed = False

    @chore("clear_dropped_block", 20.0)
    def clear_dropped_block(self) -> None:
        self.site.loose.pop("a dropped block", None)

    def _open(self, stroke: float) -> None:
        if piece := self.piece:
            piece.top, self.piece = self.held_top, None
            self.set_down(piece)
        self.opening = min(max(self._opens_to, self.opening - stroke), self.opening + stroke)
        if self.opening == self._opens_to:
            self.command = 0

    def _close(self, stroke: float) -> None:
        piece = self.piece or self._between_jaws()
        self.opening = max(self.opening - stroke, self.hand.closed)
        if self.piece:
            self.take(self.piece, self.hold)
        elif piece and self.opening <= piece.width:
            self._clamp(piece)
        elif self.opening == self.hand.closed:
            self.command = 0

    def _between_jaws(self) -> Piece | None:
        piece = self.supply.offered()
        if piece is None:
            return None
        along, across, up = self.grip.local(*piece.top[:3])
        inside = abs(along) < (piece.length + self.hand.jaw_length) / 2 - 20 and abs(across) < 12
        return piece if inside and -self.hand.jaw_depth < up < 20 else None

    def _clamp(self, piece: Piece) -> None:
        grip = self.grip
        if self._kick:
            self._rock(piece)
        along, across, up = grip.local(*piece.top[:3])
        facing = 1.0 if abs(wrap(piece.top.yaw - grip.yaw)) < 90 else -1.0
        piece.slant = max(-3.0, min(across, 3.0))
        self.supply.take()
        self.take(piece, Hold(along, -up, facing * piece.top.roll - grip.roll))

    def _rock(self, piece: Piece) -> None:
        """The block turns until it lies on the chip, or has pressed a gauge home."""
        stood, turn, self._kick = piece.top, self._kick, 0.0
        piece.top = stood.turned(roll=turn)
        while abs(turn) > 0.1 and self._most_pressed() < HOME_MM:
            turn *= 0.98
            piece.top = stood.turned(roll=turn)

    def _most_pressed(self) -> float:
        return min(self.gauge(end * self.hand.gauge_span / 2) for end in (1, -1))

    def _room_under(self, piece: Piece) -> float:
        x, y, z, *_ = self.held_top
        return z - piece.height - self.site.height_at(x, y, piece.length / 2, z - piece.height + 20)

    def _lose_grip(self, piece: Piece) -> None:
        top = self.held_top
        if (room := self._room_under(piece)) < 50:
            return
        if self.drop_due:
            below = top.z - piece.height - room
            piece.top = Pose(top.x, top.y, below + piece.width, top.yaw)
            box = Box(top.x, top.y, top.yaw, piece.length, piece.height, below, piece.top.z)
            self.site.loose["a dropped block"] = box
            self.piece, self.drop_due, self.command = None, False, CLOSE
        elif self.slip_due and abs(top.roll) < 45:
            self.hold.drop += self.slip_due[0]
            self.hold.along += self.slip_due[1]
            self.slip_due = None

    def _boxes(self, level: bool) -> list[tuple[str, Box]]:
        hand, grip = self.hand, self.grip
        if level:
            boxes = [("the gripper", box) for box in hand.outline(grip, self.opening + 0.1)]
            palm = grip.z + 2 * hand.gauge_nominal
            body = Box(grip.x, grip.y, grip.yaw, hand.jaw_length, hand.opening, palm, palm + 200)
        else:
            boxes = []
            body = _rolled_box(grip, hand.jaw_length, 2 * hand.pod_far, hand.pod_depth)
        boxes.append(("the gripper", body))
        if piece := self.piece:
            box = _rolled_box(self.held_top, piece.length, piece.width, piece.height, level)
            boxes.append(("the held block", box))
        return boxes


def _rolled_box(top: Pose, length: float, width: float, depth: float, level: bool = False) -> Box:
    """The upright box around a block that hangs from `top`. A small roll is left out."""
    x, y, z, yaw, roll = top.shifted(up=-depth / 2)
    if not level:
        cos, sin = abs(math.cos(math.radians(roll))), abs(math.sin(math.radians(roll)))
        length, depth = length * cos + depth * sin, length * sin + depth * cos
    return Box(x, y, yaw, length, width, z - depth / 2, z + depth / 2)
